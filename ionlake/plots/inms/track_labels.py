"""The horizontal axis of a browse plot: UTC with the position beneath it, or one coordinate."""

from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from ionlake.plots import style
from ionlake.plots.data import Rows, utc_text
from ionlake.plots.inms.track import COORDINATES, Stretch

_dates: Any = dates  # it has no type annotations
_DAY_MINUTES = 1440


def in_time(span_minutes: np.ndarray) -> Stretch:
    """A time range as a stretch whose coordinate is the date, as matplotlib counts it."""
    return Stretch(
        span_minutes, _dates.date2num(np.datetime64(0, "s")) + span_minutes / _DAY_MINUTES
    )


def label_coordinate(
    panels: list[Axes], columns: list[Stretch], widths: np.ndarray, label: str
) -> None:
    """Labels each column of panels with the coordinate and the time at which it begins."""
    days = {utc_text(column.minutes[0] * 60000)[:10] for column in columns}
    several_flybys = len({column.flyby for column in columns}) > 1
    for panel, column, width in zip(panels, columns, widths, strict=True):
        began = utc_text(column.minutes[0] * 60000)[11 if len(days) == 1 else 0 : 16]
        narrow = width < 0.35
        text = f"{label}\nfrom {began}"
        text += f"\n{column.flyby.partition('_')[0]}" if several_flybys else ""
        panel.set_xlabel(text.replace(" (", "\n(") if narrow else text, fontsize=style.SMALL)
        panel.xaxis.set_major_locator(MaxNLocator(max(int(8 * width), 2), steps=[1, 2, 5, 10]))
        panel.ticklabel_format(axis="x", useOffset=False)
        if narrow and column.values.max() >= 1000:
            panel.tick_params(axis="x", labelrotation=90)


def label_time(panel: Axes, whole: Stretch, track: Rows) -> None:
    """Labels each tick with UTC and the position: at the target if it is known, else at Saturn."""
    locator = _dates.AutoDateLocator(minticks=3, maxticks=7, tz="UTC")
    panel.xaxis.set_major_locator(locator)
    ticks = [tick for tick in locator() if whole.values[0] <= tick <= whole.values[-1]]
    formatter = _dates.ConciseDateFormatter(locator, tz="UTC")
    formatter.formats[5] = formatter.zero_formats[5] = "%H:%M:%S"
    lines = {"Time (UTC)": formatter.format_ticks(ticks)}
    minutes = np.interp(ticks, whole.values, whole.minutes)
    if len(set(track["flyby"]) - {"none"}) > 1:  # an altitude may then be above either target
        near = [track["flyby"][abs(track["minute"] - each).argmin()] for each in minutes]
        known = [_value_at(track, "altitude", each) for each in minutes]
        names_only = [
            name.partition("_")[0] * bool(km) for name, km in zip(near, known, strict=True)
        ]
        lines |= {"Flyby": names_only} if any(names_only) else {}
    for names in (list(COORDINATES)[:3], list(COORDINATES)[3:]):
        places = {name: [_value_at(track, name, each) for each in minutes] for name in names}
        lines |= {COORDINATES[name].label: texts for name, texts in places.items() if any(texts)}
        if np.isfinite(track[names[0]]).all():
            break
    panel.set_xticks(ticks, ["\n".join(texts) for texts in zip(*lines.values(), strict=True)])
    # The names of the lines stand to their left. The layout makes no room there for a label.
    look: dict[str, Any] = {"ha": "right", "va": "top", "fontsize": style.SMALL + 0.5}
    beside = panel.transAxes + ScaledTranslation(-26 / 72, -7 / 72, panel.figure.dpi_scale_trans)
    time_name, *others = lines
    panel.set_xlabel(time_name, **look)
    panel.xaxis.set_label_coords(0, 0, beside)
    panel.text(0, 0, "\n".join(["", *others]), transform=beside, **look)


def _value_at(track: Rows, name: str, minute: float) -> str:
    """A coordinate at a time, as text; '' unless it is known shortly before and after."""
    after = int(np.searchsorted(track["minute"], minute))
    if not 0 < after < len(track):
        return ""
    minutes, values = (track[column][after - 1 : after + 1] for column in ("minute", name))
    if np.ptp(minutes) > 2 * style.GAP_MINUTES or not np.isfinite(values).all():
        return ""
    if not name.startswith("saturn") and track["flyby"][after - 1] != track["flyby"][after]:
        return ""
    if name.endswith("longitude"):
        return f"{np.interp(minute, minutes, np.unwrap(values, period=360)) % 360:.1f}"
    digits = 1 if name.endswith("latitude") else 0
    return f"{np.interp(minute, minutes, values):.{digits}f}".replace("-", "\N{MINUS SIGN}")
