"""What reading a table turns up: defects that were repaired, and conflicts that cannot be."""

from collections import Counter

NAMES_SHOWN = 6


class Conflict(Exception):
    """A label contradicts itself or the bytes, and nothing settles which is right."""


class Findings:
    """The warnings of one table or file, each told once and in the order in which they arose."""

    def __init__(self) -> None:
        self._columns: dict[str, list[str]] = {}  # by message
        self._counts: Counter[str] = Counter()
        self._first_places: dict[str, str] = {}
        # Evidence that a reader weighs later.
        self.unparsable_cells = 0
        self.positions_in_doubt = False
        self.unended_line: int | None = None  # a last row without a line end

    def add(self, message: str, column: str | None = None) -> None:
        """Note a warning. The columns that share a message are listed before it."""
        names = self._columns.setdefault(message, [])
        if column is not None:
            names.append(column)

    def count(self, what: str, number: int, first: str) -> None:
        """Note `number` more cases of `what`, the first of them at the place `first`."""
        self.add(what)
        self._counts[what] += number
        self._first_places.setdefault(what, first)

    def extend(self, other: "Findings") -> None:
        """Take over the warnings of an attempt that was accepted."""
        for message, names in other._columns.items():
            self._columns.setdefault(message, []).extend(names)
        self._counts += other._counts
        self._first_places = other._first_places | self._first_places
        self.unparsable_cells += other.unparsable_cells

    def messages(self) -> list[str]:
        """The warnings as users read them."""
        totals = {
            what: f": {self._counts[what]:,} (first at {place})"
            for what, place in self._first_places.items()
        }
        return [
            _about(list(dict.fromkeys(names))) + text + totals.get(text, "")
            for text, names in self._columns.items()
        ]


def excerpt(text: str | bytes) -> str:
    """Text from a file, short and safe to print."""
    text = (text.decode("latin-1") if isinstance(text, bytes) else text).strip()
    return repr(text if len(text) <= 40 else text[:40] + "...")


def counted(number: int, noun: str) -> str:
    """'1 row', '2 rows'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _about(names: list[str]) -> str:
    if not names:
        return ""
    more = f" and {len(names) - NAMES_SHOWN} more" if len(names) > NAMES_SHOWN else ""
    return f"column{'s' * (len(names) > 1)} {', '.join(names[:NAMES_SHOWN])}{more}: "
