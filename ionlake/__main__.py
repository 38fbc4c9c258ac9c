"""The process behind the `ionlake` command."""

import gc
import io
import sys

from ionlake.tuning import tune_process


def main() -> None:
    tune_process()
    if sys.stderr is None:  # closed, as by 2>&-
        sys.stderr = io.StringIO()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a legacy code page has no Greek letters
        sys.stdout.reconfigure(errors="backslashreplace")
    from ionlake.cli import app

    try:
        app(prog_name="ionlake")
    finally:
        gc.freeze()


if __name__ == "__main__":
    main()
