"""Runs tasks on threads, processes or a Dask cluster; nothing else knows the difference."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from ionlake.errors import IonlakeError
from ionlake.pipeline.processes import WorkerProcesses

Job = TypeVar("Job")
Result = TypeVar("Result")

_MOST_THREADS = 4  # polars spreads a large file over all cores; more workers only add memory
_MOST_PROCESSES = 8  # one coordinator commits for about so many
_MANY_FILES = 64  # fewer do not repay the start of a process
_SMALL_BYTES = 8_000_000
_QUEUED_PER_WORKER = 8
_CONNECT_TIMEOUT_S = 10


@dataclass(frozen=True)
class Workers:
    """Threads, processes or a Dask cluster, behind one interface."""

    submit: Callable[..., Any]
    slots: Callable[[], int]
    result: Callable[[Any], Any] = lambda future: future.result()
    for_small_files: "Workers | None" = None

    def suited_to(self, source_bytes: Sequence[int]) -> "Workers":
        """The workers for sources of these sizes."""
        many = len(source_bytes) >= _MANY_FILES
        small = sum(source_bytes) <= _SMALL_BYTES * len(source_bytes)
        return self.for_small_files if self.for_small_files and many and small else self

    def warm_up(self, source_bytes: Sequence[int]) -> None:
        """Starts the processes that such sources would go to, if any, without waiting."""
        if (suited := self.suited_to(source_bytes)) is not self:
            for _ in range(suited.slots()):
                suited.submit(bool, None)  # any task will do

    def map(
        self, task: Callable[[Job], Result], jobs: Iterable[Job]
    ) -> Iterator[tuple[Job, Result | IonlakeError]]:
        """Results come in the order of `jobs`, so the lake never depends on who finished first."""
        running: deque[tuple[Job, Any]] = deque()
        for job in jobs:
            running.append((job, self.submit(task, job)))
            if len(running) > _QUEUED_PER_WORKER * self.slots():
                first, future = running.popleft()
                yield first, self.result(future)
        while running:
            first, future = running.popleft()
            yield first, self.result(future)


def _default_workers() -> tuple[int, int]:
    """The numbers of threads and of processes to use unless the user gives one."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # A spare process keeps the cores busy while another waits for the disk. A spare thread gains
    # no time, and holds another large file in memory.
    return min(max(cores or 1, 2), _MOST_THREADS), min((cores or 1) + 1, _MOST_PROCESSES)


@contextmanager
def local_workers(count: int | None) -> Iterator[Workers]:
    """Threads, and processes for small files. Jobs that have not begun are cancelled at the end."""
    threads, helpers = (count, count) if count else _default_workers()
    with ExitStack() as stack:
        processes = stack.enter_context(closing(WorkerProcesses()))
        here, waiting = (ThreadPoolExecutor(n, "ionlake") for n in (threads, helpers))
        for pool in (here, waiting):
            stack.callback(pool.shutdown, cancel_futures=True)
        apart = Workers(lambda task, job: waiting.submit(processes.run, task, job), lambda: helpers)
        yield Workers(here.submit, lambda: threads, for_small_files=apart if helpers > 1 else None)


@contextmanager
def cluster_workers(scheduler: Any) -> Iterator[Workers]:
    """`scheduler` is an address or a `distributed.Client`, which stays open."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise IonlakeError("a scheduler needs Dask: install ionlake's extra `cluster`") from None

    def result(future: Any) -> Any:
        try:
            return future.result()
        except KilledWorker:
            return IonlakeError("several workers died on it; they may need more memory")
        except IonlakeError:
            raise
        except Exception as error:
            raise IonlakeError(f"the Dask cluster failed: {error!r}") from error

    with ExitStack() as stack:
        client = scheduler
        try:
            if isinstance(scheduler, str):
                opened = Client(scheduler, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
                client = stack.enter_context(opened)
            threads = _cluster_threads(client)
        except (OSError, ValueError) as error:
            raise IonlakeError(f"cannot reach the Dask scheduler {scheduler}: {error}") from None
        yield Workers(partial(client.submit, pure=False), threads, result)


def _cluster_threads(client: Any) -> Callable[[], int]:
    """Workers of a batch queue arrive late, so their number is asked again now and then."""
    import logging
    import time
    from functools import lru_cache

    @lru_cache(maxsize=1)
    def threads(_moment: int) -> int:
        return sum(client.nthreads().values())

    def current() -> int:
        return threads(int(time.monotonic()) // 5)

    if not current():
        logging.getLogger("ionlake").warning("the scheduler has no workers yet; waiting for one")
    return lambda: current() or 1
