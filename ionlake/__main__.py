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

    # Working out the options of every other command would add a twentieth to a short query.
    asked = [
        c for c in app.registered_commands if [getattr(c.callback, "__name__", "")] == sys.argv[1:2]
    ]
    app.registered_commands = asked or app.registered_commands
    try:
        app(prog_name="ionlake")
    finally:
        gc.freeze()


if __name__ == "__main__":
    main()
