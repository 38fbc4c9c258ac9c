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
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ionlake._version import __version__
from ionlake.errors import IonlakeError
from ionlake.tuning import tune_process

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
    """A worker that runs the code that this process does; None if no such one comes up."""
    # A relative entry may by now lead to another folder than it did when we were imported.
    paths = [path for path in map(os.fsdecode, sys.path) if Path(path).is_absolute()]
    paths.append(str(Path(__file__).parents[2]))
    try:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if sys.__stderr__ else subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(paths), "POLARS_MAX_THREADS": "1"},
            start_new_session=True,  # Ctrl-C is for the parent to act on
        )
    except OSError:
        return None
    if process.stdout and process.stdout.readline() == _greeting():
        return process
    _stop(process)
    return None


def _greeting() -> bytes:
    """A line that two processes share only if they have the same packages and instruments."""
    from ionlake.instruments import INSTRUMENTS

    known = [(name, each.revision, each.reader_revision) for name, each in INSTRUMENTS.items()]
    specs = map(find_spec, ("ionlake", "numpy", "polars", "pyarrow"))
    places = [spec and spec.origin and os.path.realpath(spec.origin) for spec in specs]
    return f"{__version__} {places!a} {known!a}\n".encode()


def _stop(process: Process) -> None:
    """Kills a worker, which has nothing to save between tasks."""
    process.kill()
    with suppress(OSError):
        process.communicate()


def _serve() -> None:
    """Answers each task with its result, or with the exception that it raised."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Windows has no sessions to keep Ctrl-C away
    tune_process()
    answers = os.dup(1)
    os.dup2(2, 1)  # or a library's message would pass for an answer
    import_module("ionlake.pipeline.tasks")  # a worker that cannot load them must not greet
    with suppress(EOFError, OSError, pickle.UnpicklingError), os.fdopen(answers, "wb") as out:
        out.write(_greeting())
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
