"""Views and macros from .sql files, with the comments that describe them."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path

from ionlake.definitions.columns import Column
from ionlake.sql.definitions import Definition, words

# Up to a semicolon outside comments and quotes. DuckDB's own parser would double a query's set-up.
_STATEMENT = re.compile(r"""(?:[^;'"/-]+|--[^\n]*|'[^']*'|"[^"]*"|/\*.*?\*/|[^;])+""", re.DOTALL)
_COMMENT = re.compile(r"(?:\s*--.*\n)*\s*")
_HEAD = re.compile(r'CREATE\s+(?:OR\s+REPLACE\s+)?(VIEW|MACRO|FUNCTION)\s+"?(\w+)"?', re.IGNORECASE)
_HEAD_IN_CAPITALS = re.compile(_HEAD.pattern)  # ignoring case makes a search ten times slower
_PARAMETERS = re.compile(r"\s*\((.*?)\)\s*AS(\s+TABLE\b)?", re.DOTALL | re.IGNORECASE)
_COLUMN_NOTE = re.compile(r"@(\w+)(?: \[(.*?)\])?: (.*)", re.DOTALL)


class Definitions(Mapping[str, Definition]):
    """Views and macros by name. A .sql file is parsed only when one of its own is asked for."""

    def __init__(self) -> None:
        self._ready: dict[str, Definition] = {}
        self._unparsed: dict[str, tuple[Path, str]] = {}

    def add(self, definition: Definition, instrument: str = "") -> None:
        """Adds a view or macro, in place of any earlier one of that name."""
        self._unparsed.pop(definition.name, None)
        self._ready[definition.name] = replace(definition, instrument=instrument)

    def add_file(self, path: Path, instrument: str) -> None:
        """As `add`, for all that the file creates."""
        for head in _HEAD_IN_CAPITALS.finditer(path.read_text(encoding="utf-8").upper()):
            self._unparsed[head[2].lower()] = path, instrument

    def add_macro(self, signature: str, expression: str, instrument: str) -> None:
        """As `add`, for a scalar macro that Python wrote."""
        self.add(_parsed(f"CREATE MACRO {signature} AS {expression}", Path(instrument)), instrument)

    def __getitem__(self, name: str) -> Definition:
        if name in self._unparsed:
            path, instrument = self._unparsed.pop(name)
            for definition in file_definitions(path):
                if definition.name == name:  # else it only stood in a comment
                    self.add(definition, instrument)
        return self._ready[name]

    def __iter__(self) -> Iterator[str]:
        return iter([name for name in {**self._ready, **self._unparsed} if name in self])

    def __len__(self) -> int:
        return sum(1 for _ in self)


@cache
def file_definitions(path: Path) -> tuple[Definition, ...]:
    """What the file creates. Any other kind of statement is an error."""
    statements = _STATEMENT.findall(path.read_text(encoding="utf-8"))
    return tuple(_parsed(each, path) for each in statements if re.sub(r"--.*", "", each).strip())


def _parsed(statement: str, path: Path) -> Definition:
    """One CREATE statement with the comment above it."""
    comment = _COMMENT.match(statement)
    head = comment and _HEAD.match(statement, comment.end())
    if not (comment and head):
        raise ValueError(f"{path}: only views and macros belong here, not: {statement.strip()}")
    name, body = head[2].lower(), statement[head.end() :]
    own_lines = comment[0].split("\n\n")[-1].splitlines()
    text = " ".join(line.strip()[2:].strip() for line in own_lines if line.strip())
    meaning, *notes = re.split(r" ?(?=@\w+(?: \[.*?\])?: )", text)
    columns = tuple(
        Column(note[1], "", note[2] or "", note[3])
        for note in map(_COLUMN_NOTE.match, notes)
        if note
    )
    kind, parameters = "view", []
    if head[1].upper() != "VIEW" and (call := _PARAMETERS.match(body)):
        kind = "table macro" if call[2] else "macro"
        # A comma inside a default such as [1, 2] separates no parameters.
        listed = re.split(r",(?![^\[(]*[\])])", re.sub(r"--.*", "", call[1]))
        parameters = [" ".join(each.split()) for each in listed if each.strip()]
    sql = f"CREATE {head[1].upper()} {name}{body};"
    if "--" in body.rpartition("\n")[2]:
        sql = f"{sql[:-1]}\n;"
    uses = words(re.sub(r"--.*|'[^']*'", "", body))
    return Definition(name, meaning, sql.__str__, columns, uses, kind, (*parameters,), typed=False)
