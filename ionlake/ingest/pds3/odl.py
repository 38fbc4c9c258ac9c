"""A lenient parser of the Object Description Language, in which labels are written."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from ionlake.errors import InputError
from ionlake.ingest.pds3 import limits
from ionlake.ingest.pds3.block import Block
from ionlake.ingest.text.findings import excerpt

# A comment that is not closed before the next one opens ends with its line.
_COMMENT = r"/\*(?:(?:[^*/]++|\*(?!/)|/(?!\*))*+\*/|[^\r\n]*+)"
GAP = rf"(?:[\s\0;]++|{_COMMENT}|\#[^\r\n]*+)*+"
_KEY = r"\^?[A-Za-z][\w:.-]{0,99}+"
_NEXT = rf"(?:{_KEY}[ \t]*+=|(?i:END(?:_OBJECT|_GROUP)?)[ \t]*+(?:[\r\n;\0]|/\*|\Z))"
_AFTER_VALUE = rf"(?=[ \t]*+(?:[\r\n;\0<]|/\*|\Z)|[ \t]++{_NEXT})"
# Nearly every statement is one word or one quoted text, and is taken in a single match.
_SIMPLE = re.compile(
    rf'{GAP}({_KEY})[ \t]*+=[ \t]*+("[^"]*+"|[\w.+:#-]++)[ \t]*+(?=[\r\n])', re.ASCII
)
_STATEMENT = re.compile(rf"({_KEY})(\s*+=)?", re.ASCII)
_SKIP = re.compile(GAP, re.ASCII)
_SPACE = re.compile(rf"(?:\s++|{_COMMENT})*+", re.ASCII)
_STARTS_STATEMENT = re.compile(_NEXT, re.ASCII)
_LINE = re.compile(r"[^\r\n]*")
_BARE = re.compile(rf"(?:[^\s/;\0]++|/(?!\*)|[ \t]++(?!{_NEXT}))*+", re.ASCII)
_CLOSING_QUOTE = re.compile(rf'"{_AFTER_VALUE}', re.ASCII)
_OPENING_QUOTE = re.compile(r'[\r\n][ \t]*+\^?[A-Z_]{3,40}+[ \t]*+=[ \t]*+\(?"')
_STATEMENT_LINE = re.compile(r"[\r\n][ \t]*+(?:\^?[A-Z_]{3,40}+[ \t]*+=|END_OBJECT\b)")
_IN_BRACKETS = re.compile(rf'"[^"]*+"|{_COMMENT}|[(){{}}=]')
_SFDU = re.compile(r"\s*+(?:(?:CCSD|NJPL)[0-9A-Z$]{16})++(?:[ \t]*+=[ \t]*+\w++)?")
_LEAVES = ("COLUMN", "FIELD", "BIT_COLUMN")


class CutShort(InputError):
    """The text ends inside a value."""


@dataclass
class Parsed:
    root: Block
    end: int | None = None  # just past END, if there is one
    unclosed: str | None = None  # an object still open where the text ends
    warnings: list[str] = field(default_factory=list)


def parse(text: str, path: Path) -> Parsed:
    """Statements up to END. `text` is the file's bytes as Latin-1, so positions are bytes."""
    return _Parser(text, path).run()


class _Parser:
    def __init__(self, text: str, path: Path) -> None:
        self.text, self.path = text, path
        self.stack = [Block("")]
        self.result = Parsed(self.stack[0])
        sfdu = _SFDU.match(text)
        self.at = sfdu.end() if sfdu else 0

    def run(self) -> Parsed:
        text, stack, simple = self.text, self.stack, _SIMPLE.match
        while True:
            if match := simple(text, self.at):
                key, value = match.groups()
                key, self.at = key.upper(), match.end()
            elif statement := self._statement():
                key, value = statement
            else:
                break
            if key in ("OBJECT", "GROUP", "BEGIN_OBJECT", "BEGIN_GROUP"):
                self._open(_object_name(value))
            elif key in ("END_OBJECT", "END_GROUP"):
                self._close(_object_name(value))
            else:
                stack[-1].add(key, value)
        if len(stack) > 1:
            self.result.unclosed = stack[-1].kind
        return self.result

    def _statement(self) -> tuple[str, str] | None:
        while (start := _end_of(_SKIP, self.text, self.at)) < len(self.text):
            self.at = start
            if match := _STATEMENT.match(self.text, start):
                key = match[1].upper()
                if key == "END" and not match[2]:
                    self.result.end = match.end()
                    return None
                if match[2] or key in ("END_OBJECT", "END_GROUP"):
                    self.at = match.end()
                    return key, self._value() if match[2] else ""
            line_end = _end_of(_LINE, self.text, start)
            line = self.text[start:line_end]
            if line.strip("\x1a\xa0 \t"):
                self._mended(f"skipped {excerpt(line)}, which is not KEYWORD = value")
            self.at = line_end
        return None

    def _value(self) -> str:
        text = self.text
        start = _end_of(_SPACE, text, self.at)
        gap = text[self.at : start]
        if ("\n" in gap or "\r" in gap) and _STARTS_STATEMENT.match(text, start):
            return ""
        self.at = start
        if text.startswith('"', start):
            return self._quoted()
        if text.startswith(("(", "{"), start):
            self.at = self._end_of_brackets()
        self.at = _end_of(_BARE, text, self.at)
        return text[start : self.at].strip()

    def _quoted(self) -> str:
        """Text may hold quotation marks of its own, or lack its closing one."""
        text, start = self.text, self.at
        closing = _CLOSING_QUOTE.search(text, start + 1)
        stop = closing.end() if closing else len(text)
        if not closing or _OPENING_QUOTE.search(text, start, stop):
            following = _STATEMENT_LINE.search(text, start, stop)
            if following is None:
                raise CutShort(self.path, "a quoted value is never closed", self._line())
            self._mended("a closing quotation mark is missing; the text ends at the next keyword")
            self.at = following.start()
            return text[start : self.at].rstrip() + '"'
        self.at = _end_of(_BARE, text, stop)  # a unit may follow
        return text[start:stop]

    def _end_of_brackets(self) -> int:
        depth = 0
        for token in _IN_BRACKETS.finditer(self.text, self.at):
            if token[0] == "=":
                self._mended("a closing bracket is missing; the value ends with its line")
                return _end_of(_LINE, self.text, self.at)
            depth += (token[0] in "({") - (token[0] in ")}")
            if depth == 0:
                return token.end()
        raise CutShort(self.path, "a bracket is never closed", self._line())

    def _open(self, kind: str) -> None:
        if kind in _LEAVES and self.stack[-1].kind == kind:
            self.stack.pop()  # its END_OBJECT was left out; a column cannot hold a column
        if len(self.stack) > limits.NESTING_DEPTH:
            cause = f"objects are nested more than {limits.NESTING_DEPTH} deep"
            raise InputError(self.path, cause, self._line())
        block = Block(kind)
        self.stack[-1].children.append(block)
        self.stack.append(block)

    def _close(self, kind: str) -> None:
        stack = self.stack
        for depth in range(len(stack) - 1, 0, -1):
            if stack[depth].kind == kind:
                del stack[depth:]
                return
        # Closing the table on a doubled END_OBJECT = COLUMN would lose its later columns.
        if len(stack) > 1 and (kind not in _LEAVES or stack[-1].kind in _LEAVES):
            stack.pop()

    def _mended(self, defect: str) -> None:
        if len(self.result.warnings) >= limits.SKIPPED_LINES:
            cause = f"not a PDS3 label, or one without END: {self.result.warnings[0]}"
            raise InputError(self.path, f"{cause}, and {limits.SKIPPED_LINES} more defects follow")
        self.result.warnings.append(f"{self.path.name}, line {self._line()}: {defect}")

    def _line(self) -> int:
        return (self.text.count("\n", 0, self.at) or self.text.count("\r", 0, self.at)) + 1


def _end_of(pattern: re.Pattern[str], text: str, start: int) -> int:
    match = pattern.match(text, start)
    return match.end() if match else start


def _object_name(value: str) -> str:
    return value.strip("\"' \t").upper()
