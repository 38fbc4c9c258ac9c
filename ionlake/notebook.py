"""HTML tables, as Jupyter shows a lake or a report. Data is shown as text, never obeyed."""

from collections.abc import Iterable, Sequence
from html import escape


def html_table(caption: str, names: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table under a caption."""

    def line(tag: str, cells: Iterable[object]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(str(cell))}</{tag}>' for cell in cells)}</tr>"

    body = "".join(line("td", row) for row in rows)
    heading = f"<caption>{escape(caption)}</caption>"
    return f"<table>{heading}<thead>{line('th', names)}</thead><tbody>{body}</tbody></table>"
