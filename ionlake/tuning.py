"""Settings for our own processes, which a library must not impose on its host."""

import gc
import os


def tune_process() -> None:
    """Sets up a process that is ours alone. It must come before numpy and polars are imported."""
    # Our matrices are small; BLAS threads would only spin beside the workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # polars' allocator hands freed memory back within a second, and large blocks at once, only to
    # fault it in again for the next file. With fewer arenas, one thread reuses what another freed,
    # and the last option lets it cut a small block from a large free one.
    arenas = max((os.cpu_count() or 1) // 2, 1)
    keeping = "dirty_decay_ms:60000,muzzy_decay_ms:0,oversize_threshold:0"
    reusing = f"narenas:{arenas},lg_extent_max_active_fit:20"
    os.environ.setdefault("_RJEM_MALLOC_CONF", f"{keeping},{reusing}")
    # Searching freshly imported modules for garbage, now and at exit, is a fifth of a short run.
    gc.set_threshold(50_000)
