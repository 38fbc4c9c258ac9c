"""The count rate of each FIPS species against time."""
# ruff: noqa: RUF001 (labels are typeset)

import datetime

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from ionlake.errors import UsageError
from ionlake.plots import style
from ionlake.plots.data import Queryable, Rows, fetch
from ionlake.plots.fips.choices import chosen_days, chosen_species, typeset

_SCAN_NAMES = {0: "Normal scans", 2: "Burst scans"}
_MS_PER_MINUTE = 60_000


def fips_time(
    lake: Queryable,
    date: str | datetime.date | None = None,
    species: str | None = None,
    interval: float = 20,
) -> Figure:
    """Count rates less noise, averaged over `interval` minutes; all days unless one is named.

    If an accumulation time is unknown, it draws ions per scan, which differ between scan types.
    """
    if not 1 / 60 <= interval <= 1440:
        raise UsageError("the interval must be from one second (1/60) to 1440 minutes")
    days = chosen_days(lake, date, "fips_scan_counts")
    query = """
        SELECT epoch_ms(time) AS start, species, scan_type, scans, exposure_s, ions, ions_err,
            nullif(problem, 'no accumulation time') AS problem
        FROM fips_rates(minutes := $interval::DOUBLE)
        WHERE $day::DATE IS NULL OR epoch(time) - epoch($day::DATE) BETWEEN 0 AND 86399.999"""
    rows = fetch(lake, query, day=days.day, interval=interval)
    shown = chosen_species(rows, species)
    per_second = bool(np.isfinite(rows["exposure_s"][rows["scans"] > 0]).all())
    figure, panels = style.new_figure(
        f"{days.title}, {interval:g}-minute means",
        days.simulated,
        1.6 + 1.2 * len(shown),
        rows=len(shown),
        sharex=True,
    )
    for panel, name in zip(panels, shown, strict=True):
        _one_species(panel, rows.having("species", name), per_second, interval * _MS_PER_MINUTE)
        style.name_panel(panel, typeset(name))
        panel.set_ylabel("Rate (s⁻¹)" if per_second else "Ions (per scan)")
    locator = AutoDateLocator(tz=datetime.UTC)  # type: ignore[no-untyped-call]
    panels[-1].xaxis.set_major_locator(locator)
    dates = ConciseDateFormatter(locator, datetime.UTC, show_offset=False)  # type: ignore[no-untyped-call]
    panels[-1].xaxis.set_major_formatter(dates)
    panels[-1].set_xlabel("Time (UTC)")
    if not per_second:
        note = "No rates: the lake lacks the accumulation times"
        panels[0].set_title(note, loc="right", fontsize=style.SMALL)
    figure.align_ylabels()
    style.add_legend(figure, columns=3)
    return figure


def _one_species(panel: Axes, rows: Rows, per_second: bool, width_ms: float) -> None:
    panel.axhline(0, color=style.GREY, linewidth=0.6)
    scored = rows.where(rows["scans"] > 0)
    for scan_type, problem in sorted({*zip(scored["scan_type"], scored["problem"], strict=True)}):
        own = scored.having("scan_type", scan_type).having("problem", problem)
        divisor = own["exposure_s" if per_second else "scans"]
        name = _SCAN_NAMES.get(int(scan_type), f"Scan type {scan_type:g}")
        style.points(
            panel,
            _times(own["start"] + width_ms / 2),
            own["ions"] / divisor,
            yerr=own["ions_err"] / divisor,
            label=f"{name}: {problem}" if problem else f"{name} (1σ errors)",
            **style.nth_look(int(scan_type) // 2 + 4 * (int(scan_type) % 2)),
            markerfacecolor="white" if problem else None,
        )
    if len(spoiled := rows.having("problem", "particle event")):
        panel.bar(
            _times(spoiled["start"]),
            1,
            np.timedelta64(int(width_ms), "ms"),
            align="edge",
            transform=panel.get_xaxis_transform(),
            color=style.PALE,
            antialiased=False,
            label="Particle event, not scored",
        )


def _times(epoch_ms: np.ndarray) -> np.ndarray:
    return epoch_ms.astype(np.int64).astype("M8[ms]")
