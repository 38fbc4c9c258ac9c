"""Failures that a user can put right. The command line prints them without a traceback."""

import errno
from os import PathLike


class IonlakeError(Exception):
    """Base of every error that ionlake raises on purpose."""


class InputError(IonlakeError):
    """A file cannot be read as it stands."""

    def __init__(
        self,
        path: str | PathLike[str],
        cause: str,
        line: int | None = None,
        column: str | None = None,
    ) -> None:
        super().__init__(path, cause, line, column)
        self.path, self.cause, self.line, self.column = path, cause, line, column

    def __str__(self) -> str:
        line = f", line {self.line}" if self.line is not None else ""
        column = f", column {self.column}" if self.column is not None else ""
        return f"{self.path}{line}{column}: {self.cause}"


class LakeError(IonlakeError):
    """The lake is missing, damaged, busy or cannot be written."""


class FetchError(IonlakeError):
    """An archive cannot be reached, or does not have what was asked for."""


class QueryError(IonlakeError):
    """A query is wrong, or selects nothing where something is needed."""


class UsageError(QueryError, ValueError):
    """A kind, an option or a file's suffix is wrong, whatever the lake holds."""


class Pds3Warning(UserWarning):
    """A label disagreed with its bytes, or one of its tables could not be read."""


class Pds4Warning(Pds3Warning):
    """The same for a PDS4 label. A filter on `Pds3Warning` catches both."""


def as_input_error(path: str | PathLike[str], error: BaseException) -> InputError:
    """Whatever went wrong with one input, as a failure of that input alone."""
    if isinstance(error, InputError):
        return InputError(*error.args)  # without its traceback, which holds the file's rows
    if isinstance(error, IonlakeError):
        return InputError(path, str(error))
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return InputError(path, "ran out of memory; free some, or run it with --workers 1")
    if isinstance(error, OSError):
        return InputError(error.filename or path, error.strerror or str(error))
    return InputError(path, f"ionlake failed on it, which is a bug: {error!r}")
