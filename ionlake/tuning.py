"""Settings for our own processes, which a library must not impose on its host."""

import gc
import os


def tune_process() -> None:
    """Sets up a process that is ours alone. It must come before numpy and polars are imported."""
    # Our matrices are small; BLAS threads would only spin beside the workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # polars hands freed memory back within a second, only to fault it in again for the next file.
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:10000,muzzy_decay_ms:0")
    # Searching freshly imported modules for garbage, now and at exit, is a fifth of a short run.
    gc.set_threshold(50_000)
