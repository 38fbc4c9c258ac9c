"""What a run of `ingest` or `rebuild` did."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field

from ionlake.errors import IonlakeError

_log = logging.getLogger("ionlake")

Progress = Callable[[int, int], None]  # done, total


@dataclass
class Report:
    """The first five lists hold product names."""

    added: list[str] = field(default_factory=list)
    replaced: list[str] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    superseded: list[str] = field(default_factory=list)  # offered in an older version
    rebuilt: list[str] = field(default_factory=list)
    rows: int = 0  # in the products added and replaced
    passed_over: int = 0  # documents, images and other files that hold no table
    warnings: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    packed_files: int = 0  # small files that `compact` replaced
    packs: int = 0  # by this many large ones

    def __str__(self) -> str:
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
        if self.passed_over:
            lines.append(f"Other files passed over: {self.passed_over:,}.")
        return " ".join(lines)

    def __repr__(self) -> str:
        return f"<Report {self}>"


class RunError(IonlakeError):
    """Some products failed. The others are in the lake; `report` lists both."""

    def __init__(self, report: Report) -> None:
        super().__init__(report)
        self.report = report

    def __str__(self) -> str:
        return "\n".join([*self.report.failures, str(self.report)])


def warn(report: Report, message: str) -> None:
    report.warnings.append(_encodable(message))
    _log.warning("%s", report.warnings[-1])


def fail(report: Report, message: str) -> None:
    report.failures.append(_encodable(message))
    _log.error("%s", report.failures[-1])


def _encodable(message: str) -> str:
    """A file name that is not UTF-8 would fail whoever prints it."""
    return message.encode(errors="backslashreplace").decode()
