"""UTC from the spacecraft clock, anchored at the label's own pair of readings.

The clock drifts, and it restarted on 2013-01-08, so no fixed epoch will do.
"""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import polars as pl

from ionlake.errors import InputError
from ionlake.ingest.pds3 import Label
from ionlake.ingest.text.times import parse_times

_COUNT = re.compile(r"(?:([12])/)?(\d{1,10})(?:[:.]\d*)?")
_AFTER_RESTART = datetime(2013, 1, 9, tzinfo=UTC)
_DRIFT_S = 5  # more than a day's drift and a leap second
_STRAY = timedelta(days=1)


@dataclass(frozen=True)
class _Anchor:
    partition: int
    count: int
    time: datetime

    def utc(self) -> pl.Expr:
        return pl.lit(self.time) + pl.duration(seconds=pl.col("met") - self.count)

    def distance(self) -> pl.Expr:
        return (pl.col("met") - self.count).abs()


def with_time(rows: pl.DataFrame, label: Label, warnings: list[str]) -> pl.DataFrame:
    """Fills `time` where the file gave none, and adds `clock_partition` and `date`."""
    anchors = [anchor for end in ("START", "STOP") if (anchor := _anchor(label, end))]
    if not anchors:
        if rows["time"].has_nulls():
            raise InputError(
                label.path,
                "MET cannot be turned into UTC without START_TIME and SPACECRAFT_CLOCK_START_COUNT",
            )
        return rows.with_columns(
            clock_partition=pl.lit(None, pl.Int8), date=pl.col("time").dt.date()
        )

    start, stop = anchors[0], anchors[-1]
    restarted = stop.partition != start.partition or stop.count < start.count
    late = (stop.distance() < start.distance()) & restarted
    miss = abs((stop.time - start.time).total_seconds() - (stop.count - start.count))
    if miss > _DRIFT_S and not restarted and rows["time"].has_nulls():
        warnings.append(
            f"the label's times and clock counts disagree by {miss:,.0f} s; START_TIME was used"
        )
    rows = rows.with_columns(
        time=pl.coalesce("time", pl.when(late).then(stop.utc()).otherwise(start.utc())),
        clock_partition=pl.when(late).then(2).otherwise(start.partition).cast(pl.Int8),
    )
    stray = ~rows["time"].is_between(start.time - _STRAY, stop.time + _STRAY)
    if stray.any():
        first = stray.arg_true()[0]
        warnings.append(
            f"{stray.sum():,} rows lie over a day outside the label's times, "
            f"first row {first + 1} (MET {rows['met'][first]})"
        )
    return rows.with_columns(date=pl.col("time").dt.date())


def _anchor(label: Label, end: str) -> _Anchor | None:
    count = _COUNT.fullmatch((label.get(f"SPACECRAFT_CLOCK_{end}_COUNT") or "").strip())
    text = label.get(f"{end}_TIME") or ""
    if count is None or not re.match(r"\d{4}-", text):
        return None
    time = parse_times(pl.Series([text]))["time"][0]
    if time is None:
        return None
    return _Anchor(int(count[1] or 1 + (time >= _AFTER_RESTART)), int(count[2]), time)
