"""What a run of `fetch`, `ingest` or `rebuild` did."""

import logging
import re
from collections.abc import Callable
from dataclasses import dataclass, field

from ionlake.errors import IonlakeError
from ionlake.notebook import html_table

_log = logging.getLogger("ionlake")
_MOST_ALIKE = 5  # warnings that differ only in their numbers

Progress = Callable[[int, int], None]  # done, total


@dataclass
class Report:
    """What a call that changes the lake did. It prints as one line.

    Attributes:
        added: Products that are new to the lake.
        replaced: Products that took the place of an older edition.
        unchanged: Products that the lake already held.
        superseded: Products left out, because the lake has a later version.
        rebuilt: Products whose calibrated columns were recomputed.
        rows: Rows in the products added and replaced.
        passed_over: How many documents, images and other files held no table.
        warnings: Each warning, with the file that it concerns.
        failures: Each file that failed, with the cause.
        packed_files: How many small files `compact` replaced.
        packs: How many large files it made of them.
        downloaded_bytes: The size of the downloads.
        planned: A dry run's downloads: bytes, or None if unknown, by URL.
        summaries: Views that sum up what was fetched.
    """

    added: list[str] = field(default_factory=list)
    replaced: list[str] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    superseded: list[str] = field(default_factory=list)
    rebuilt: list[str] = field(default_factory=list)
    rows: int = 0
    passed_over: int = 0
    warnings: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    packed_files: int = 0
    packs: int = 0
    downloaded_bytes: int = 0
    planned: dict[str, int | None] = field(default_factory=dict)
    summaries: list[str] = field(default_factory=list)
    _alike: dict[str, int] = field(default_factory=dict, compare=False)

    def __str__(self) -> str:
        if self.planned:
            return _plan_text(self.planned)
        counts = {
            "added": len(self.added),
            "replaced": len(self.replaced),
            "unchanged": len(self.unchanged),
            "older than the lake's": len(self.superseded),
            "rebuilt": len(self.rebuilt),
            "failed": len(self.failures),
        }
        products = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
        lines = [f"Products: {products}."] if products else []
        if self.packs:
            lines.append(f"Files packed: {self.packed_files:,} into {self.packs:,}.")
        lines = lines or ["Nothing to do."]
        if self.rows:
            lines.append(f"Rows written: {self.rows:,}.")
        if self.downloaded_bytes:
            lines.append(f"Downloaded: {_size_text(self.downloaded_bytes)}.")
        if self.passed_over:
            lines.append(f"Other files passed over: {self.passed_over:,}.")
        return " ".join(lines)

    def __repr__(self) -> str:
        return f"<Report {self}>"

    def _repr_html_(self) -> str:
        lists = {name: items for name, items in vars(self).items() if isinstance(items, list)}
        rows = [
            (name, len(items), "; ".join([*map(str, items[:5]), *["..."] * (len(items) > 5)]))
            for name, items in lists.items()
            if items
        ]
        return html_table(str(self), ("", "count", "which"), rows)


def _plan_text(sizes: dict[str, int | None]) -> str:
    """A line for each file of a dry run, and their sum."""
    lines = [f"{_size_text(size):>10}  {address}" for address, size in sizes.items()]
    total = _size_text(sum(filter(None, sizes.values())))
    at_least = "at least " if None in sizes.values() else ""
    return "\n".join([*lines, f"Files: {len(sizes):,}, {at_least}{total}. Nothing was fetched."])


def _size_text(size: int | None) -> str:
    if size is None:
        return "unknown"
    for unit, scale in (("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if size >= scale:
            return f"{size / scale:,.1f} {unit}"
    return f"{size} B"


class RunError(IonlakeError):
    """Some products failed. The others are in the lake; `report` lists both."""

    def __init__(self, report: Report) -> None:
        super().__init__(report)
        self.report = report

    def __str__(self) -> str:
        return "\n".join([*self.report.failures, str(self.report)])


def warn(report: Report, message: str) -> None:
    """Adds a warning to the report, and logs it."""
    report.warnings.append(_encodable(message))
    _log.warning("%s", report.warnings[-1])


def warn_of_product(report: Report, source: object, warning: str) -> None:
    """Reports a warning that is stored with a product. Of many alike, only a few are logged."""
    kind = re.sub(r"\d[\d,.]*", "", warning.replace(str(source), ""))
    report._alike[kind] = report._alike.get(kind, 0) + 1
    if report._alike[kind] <= _MOST_ALIKE:
        warn(report, about(source, warning))
        return
    report.warnings.append(_encodable(about(source, warning)))
    if report._alike[kind] == _MOST_ALIKE + 1:
        _log.warning("more products warn alike; `select product, warnings from products` has all")


def about(source: object, message: str) -> str:
    """The message, beginning with the file or product that it concerns."""
    return message if message.startswith(str(source)) else f"{source}: {message}"


def fail(report: Report, message: str) -> None:
    """Adds a failure to the report, and logs it. The run goes on."""
    report.failures.append(_encodable(message))
    _log.error("%s", report.failures[-1])


def _encodable(message: str) -> str:
    """The message with escapes for bytes that are not UTF-8, which could not be printed."""
    return message.encode(errors="backslashreplace").decode()
