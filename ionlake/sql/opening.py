"""Opens a session on a lake's folder, and explains the errors of DuckDB."""

import re
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import duckdb

from ionlake.definitions.columns import RowTable
from ionlake.errors import QueryError
from ionlake.lake.snapshot import Snapshot
from ionlake.sql.session import MISSING_VIEW, Session

# DuckDB takes these in a path for a pattern or a partition.
_AWKWARD = re.compile(r"[*?\[\]{}=\\\n\udc80-\udcff]")


@contextmanager
def session(snapshot: Snapshot, row_tables: Iterable[RowTable]) -> Iterator[Session]:
    """A session on the snapshot. DuckDB's errors inside the block become QueryError."""
    with ExitStack() as stack:
        root = snapshot.folder.root
        if _AWKWARD.search(root.as_posix()):
            alias = Path(stack.enter_context(tempfile.TemporaryDirectory()), "lake")
            try:
                alias.symlink_to(root, target_is_directory=True)
            except OSError:  # Windows keeps links for administrators
                raise QueryError(f"DuckDB would misread {root}; take *?[]{{}}= out of it") from None
            root = alias
        opened = Session(snapshot, root.as_posix(), row_tables)
        with explaining_errors(opened, root.as_posix()):
            yield opened


@contextmanager
def explaining_errors(opened: Session, root: str) -> Iterator[None]:
    """DuckDB's errors inside the block become QueryError. `root` starts the tables' paths."""
    try:
        yield
    except duckdb.Error as error:
        raise QueryError(_explained(error, opened, root)) from None


def _explained(error: duckdb.Error, opened: Session, root: str) -> str:
    """DuckDB's message, with what to do about it where we know."""
    message = str(error).rstrip()
    if missing := MISSING_VIEW.match(message):
        from difflib import get_close_matches

        names = [definition.name for definition in opened.public()]
        close = get_close_matches(missing[1].lower(), names, n=1)
        hint = f" Did you mean {opened.definitions[close[0]].signature}?" if close else ""
        return f"there is no view or macro {missing[1]}.{hint} `ionlake describe` lists them."
    if locked := re.search(r'option "(\w+)" - the configuration has been locked', message):
        return f"setting {locked[1]} is refused, as it is not known to leave files alone"
    if "Persistent secrets are disabled" in message:
        return "a persistent secret is refused: queries write no files"
    if f"{root}/" in message and ".parquet" in message:
        return f"{message}\nA file of the lake may be damaged; run `ionlake verify`."
    return message
