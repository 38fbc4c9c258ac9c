"""Up to four requests at once, with their results in order."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from typing import Generic, TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")

CONNECTIONS = 4  # the archives state no limit, and one is known to reset connections


class InOrder(Generic[Job, Result]):
    """Works through jobs in the background, at most `ahead` of those the caller has dealt with.

    The threads are daemons, unlike a ThreadPoolExecutor's: Ctrl-C waits for no stalled server.
    """

    def __init__(
        self, work: Callable[[Job], Result], jobs: Sequence[Job], ahead: int | None = None
    ) -> None:
        self._work, self._jobs, self._ahead = work, jobs, ahead or len(jobs)
        self._results: dict[int, Future[Result]] = {}
        self._started = self._dealt_with = 0
        self._over = False
        self._change = threading.Condition()

    def batches(self, most: int | None = None) -> Iterator[list[tuple[Job, Result]]]:
        """Each time, the next job with its result, and those after it that are also done."""
        for _ in range(min(CONNECTIONS, len(self._jobs))):
            threading.Thread(target=self._serve, name="ionlake-fetch", daemon=True).start()
        try:
            while self._dealt_with < len(self._jobs):
                batch = self._next_batch(most or len(self._jobs))
                yield batch
                with self._change:
                    self._dealt_with += len(batch)
                    self._change.notify_all()
        finally:
            with self._change:
                self._over = True
                self._change.notify_all()

    def results(self) -> list[Result]:
        return [result for batch in self.batches() for _, result in batch]

    def _next_batch(self, most: int) -> list[tuple[Job, Result]]:
        batch: list[tuple[Job, Result]] = []
        with self._change:
            while self._dealt_with not in self._results:
                self._change.wait(0.2)  # Windows delivers Ctrl-C only between waits
            while (number := self._dealt_with + len(batch)) in self._results and len(batch) < most:
                batch.append((self._jobs[number], self._results.pop(number).result()))
        return batch

    def _serve(self) -> None:
        while True:
            with self._change:
                self._change.wait_for(
                    lambda: self._over or self._started < self._dealt_with + self._ahead
                )
                if self._over or self._started == len(self._jobs):
                    return
                number, self._started = self._started, self._started + 1
            result: Future[Result] = Future()
            try:
                result.set_result(self._work(self._jobs[number]))
            except BaseException as error:  # raised again in the caller's thread
                result.set_exception(error)
            with self._change:
                self._results[number] = result
                self._change.notify_all()
