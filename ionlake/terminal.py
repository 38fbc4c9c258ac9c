"""Text for a terminal. Whatever comes from a file is shown, never obeyed."""

import logging
import signal
import socket
import sys
import textwrap
import threading
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

Update = Callable[[int, int], None]  # done, total

_GAP = "  "
_NARROWEST_WRAP = 24


def inert(text: str, keep: str = "") -> str:
    """Control characters as escapes such as \\x1b, except those in `keep`."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c in keep else ascii(c)[1:-1] for c in text)


def write_text(text: str) -> None:
    """Writes to standard output as UTF-8, and on a terminal with control characters inert."""
    shown = inert(text, keep="\n\t") if sys.stdout.isatty() else text
    sys.stdout.buffer.write(shown.encode(errors="surrogateescape"))


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def format_table(
    names: Sequence[str],
    rows: Sequence[Sequence[str]],
    numeric: Sequence[bool],
    width: int | None = None,
) -> str:
    """Aligned columns. Past `width`, the last column wraps, or else each row becomes a list."""
    head, *body = [[inert(cell) for cell in row] for row in (names, *rows)]
    widths = [max(map(_width, column)) for column in zip(head, *body, strict=True)]
    indent = sum(widths[:-1]) + len(_GAP) * (len(widths) - 1)
    if width and indent + widths[-1] > width:
        if numeric[-1] or width - indent < _NARROWEST_WRAP:
            return _as_lists(head, body)
        widths[-1] = width - indent
        for row in body:
            row[-1] = ("\n" + " " * indent).join(textwrap.wrap(row[-1], widths[-1]))

    def line(cells: Sequence[str]) -> str:
        padding = (" " * (size - _width(cell)) for cell, size in zip(cells, widths, strict=True))
        aligned = zip(cells, padding, numeric, strict=True)
        return _GAP.join(pad + c if right else c + pad for c, pad, right in aligned).rstrip()

    return "\n".join(map(line, [head, ["-" * size for size in widths], *body]))


def _as_lists(names: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    size = max(map(len, names))
    lists = (zip(names, row, strict=True) for row in rows or [[""] * len(names)])
    return "\n\n".join("\n".join(f"{n:<{size}}{_GAP}{c}".rstrip() for n, c in row) for row in lists)


def say(message: str) -> None:
    print(inert(message, keep="\n"), file=sys.stderr)


class Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        text = inert(record.getMessage())
        is_note = record.levelno <= logging.INFO
        say(text[:1].upper() + text[1:] if is_note else f"{record.levelname.lower()}: {text}")


@contextmanager
def progress_bar(title: str) -> Iterator[Update | None]:
    """A function that moves a bar on the terminal; None if there is no terminal."""
    with progress_bars(title) as (update, _):
        yield update


@contextmanager
def progress_bars(title: str) -> Iterator[tuple[Update, Update] | tuple[None, None]]:
    """As `progress_bar`, with a second bar for downloaded bytes that shows once it moves."""
    if not sys.stderr.isatty():
        yield None, None
        return
    from rich.console import Console
    from rich.filesize import decimal
    from rich.progress import Progress, TextColumn

    console = Console(stderr=True, soft_wrap=True)
    columns = (*Progress.get_default_columns(), TextColumn("{task.fields[count]}"))
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bars:

        def bar(name: str, visible: bool, text: Callable[[int], str]) -> Update:
            task = bars.add_task(name, total=None, visible=visible, count="")
            return lambda done, total: bars.update(
                task, completed=done, total=total, visible=True, count=f"{text(done)}/{text(total)}"
            )

        downloads = bar("Downloading", False, decimal)
        yield bar(title, True, str), downloads


@contextmanager
def on_interrupt(stop: Callable[[], None]) -> Iterator[None]:
    """Calls `stop` on Ctrl-C. Python's own handler cannot run while DuckDB works."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    signals, wake = socket.socketpair()  # Windows sends signals to no pipe
    wake.setblocking(False)

    def watch() -> None:
        while received := signals.recv(1):
            if received[0] == signal.SIGINT:
                stop()
        signals.close()

    threading.Thread(target=watch, daemon=True).start()
    before = signal.set_wakeup_fd(wake.fileno())
    try:
        yield
    except RuntimeError as error:  # what DuckDB makes of Ctrl-C when it does notice
        raise KeyboardInterrupt if "interrupted" in str(error) else error from None
    finally:
        signal.set_wakeup_fd(before)
        wake.close()
