"""The process behind the `ionlake` command: settings that a library must not impose on its host."""

import gc
import io
import os
import sys


def tune_process() -> None:
    """Sets up a process that is ours alone. It must come before numpy and polars are imported."""
    # Our matrices are small; BLAS threads would only spin beside the workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # polars hands freed memory back within a second, only to fault it in again for the next file.
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:10000,muzzy_decay_ms:0")
    # Searching freshly imported modules for garbage, now and at exit, is a fifth of a short run.
    gc.set_threshold(50_000)


def main() -> None:
    tune_process()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a legacy code page has no Greek letters
        sys.stdout.reconfigure(errors="backslashreplace")
    from ionlake.cli import app

    try:
        app(prog_name="ionlake")
    finally:
        gc.freeze()


if __name__ == "__main__":
    main()
