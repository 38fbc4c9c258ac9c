"""What reading a table turns up: defects that were mended, and conflicts that cannot be."""

NAMES_SHOWN = 6


class Conflict(Exception):
    """The label contradicts itself or the bytes, and nothing settles which is right."""


class Findings:
    """The warnings of one table. A defect that many columns share is told once."""

    def __init__(self) -> None:
        self._columns: dict[str, list[str]] = {}
        self.unparsable_cells = 0
        self.positions_in_doubt = False

    def add(self, message: str, column: str | None = None) -> None:
        names = self._columns.setdefault(message, [])
        if column is not None:
            names.append(column)

    def extend(self, other: "Findings") -> None:
        for message, names in other._columns.items():
            self._columns.setdefault(message, []).extend(names)
        self.unparsable_cells += other.unparsable_cells

    def messages(self) -> list[str]:
        return [_about(list(dict.fromkeys(names))) + text for text, names in self._columns.items()]


def excerpt(text: str | bytes) -> str:
    """Text from a file, short and safe to print."""
    text = (text.decode("latin-1") if isinstance(text, bytes) else text).strip()
    return repr(text if len(text) <= 40 else text[:40] + "...")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _about(names: list[str]) -> str:
    if not names:
        return ""
    more = f" and {len(names) - NAMES_SHOWN} more" if len(names) > NAMES_SHOWN else ""
    return f"column{'s' * (len(names) > 1)} {', '.join(names[:NAMES_SHOWN])}{more}: "
