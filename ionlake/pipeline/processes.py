"""Worker processes, for many small files: their time goes to Python, which threads take turns at.

`multiprocessing` would run the user's script again in each worker, or fork a process that has
threads. These workers are plain `python -m` commands instead. Each reads pickled tasks from its
standard input, and so ends by itself when its parent does, even if that is killed.
"""

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ionlake.errors import IonlakeError
from ionlake.tuning import tune_process

_READY = b"ionlake worker\n"

Process = subprocess.Popen[bytes]


class WorkerProcesses:
    """Lends a process to each thread that calls `run`. They are started when first needed."""

    def __init__(self) -> None:
        self._idle: list[Process] = []
        # Where Python is embedded in another program, `sys.executable` may be that program.
        self._can_start = Path(sys.executable or "").name.lower().startswith("python")

    def run(self, task: Callable[[Any], Any], job: Any) -> Any:
        """`task(job)` in a worker process, or in this one if none can be started."""
        request = pickle.dumps((task, job))
        if (process := self._borrow()) is None:
            return task(job)
        assert process.stdin and process.stdout
        try:
            process.stdin.write(request)
            process.stdin.flush()
            result, error = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            _stop(process)
            return IonlakeError("its worker died, perhaps for lack of memory; try --workers 1")
        self._idle.append(process)
        if error:
            raise error
        return result

    def close(self) -> None:
        """Stops the processes. No call of `run` may still be under way."""
        while self._idle:
            _stop(self._idle.pop())

    def _borrow(self) -> Process | None:
        with suppress(IndexError):
            return self._idle.pop()
        process = _started() if self._can_start else None
        self._can_start &= process is not None
        return process


def _started() -> Process | None:
    """A worker that imports what this process does; None if it does not come up."""
    paths = os.pathsep.join(os.fsdecode(path) or os.curdir for path in sys.path)
    try:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": paths, "POLARS_MAX_THREADS": "1"},
        )
    except OSError:
        return None
    if process.stdout and process.stdout.readline() == _READY:
        return process
    _stop(process)
    return None


def _stop(process: Process) -> None:
    """Kills a worker, which has nothing to save between tasks."""
    process.kill()
    with suppress(OSError):
        process.communicate()


def _serve() -> None:
    """Answers each task with its result, or with the exception that it raised."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on
    tune_process()
    answers = os.dup(1)
    os.dup2(2, 1)  # or a library's message would pass for an answer
    with suppress(EOFError, OSError, pickle.UnpicklingError), os.fdopen(answers, "wb") as out:
        out.write(_READY)
        while True:
            out.flush()
            task, job = pickle.load(sys.stdin.buffer)
            answer: tuple[Any, Exception | None]
            try:
                answer = task(job), None
            except Exception as error:
                answer = None, error
            pickle.dump(answer, out)


if __name__ == "__main__":
    _serve()
