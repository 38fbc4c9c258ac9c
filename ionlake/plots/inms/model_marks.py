"""How a model is drawn: as lines in a profile, and as markers and ratios in a spectrum."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from ionlake.plots import style
from ionlake.plots.data import LEGS, Rows
from ionlake.plots.inms.altitudes import altitude_range, in_range
from ionlake.plots.inms.models import Model
from ionlake.plots.inms.series import doubts_label, on_leg

_LINES = ("-", "--", ":", "-.")
_COLOURS = (style.BLACK, style.PURPLE, style.GREEN, style.BLUE)
_DOES_NOT_HOLD = "Model does not hold"


def draw_lines(
    panel: Axes, models: Sequence[Model], leg: str, masses: Sequence[float]
) -> tuple[list[np.ndarray], set[str]]:
    """Draws each model in the colours of the masses, and pale where it has a problem.

    Returns the densities and the problems that are in view.
    """
    bottom, top = panel.get_ylim()
    shown, problems = [], set[str]()
    for whole, line in zip(models, _LINES, strict=False):
        look: dict[str, Any] = {"linestyle": line, "linewidth": 1.1, "zorder": 3}
        model, in_view = whole.on_leg(leg), 0
        if not len(model.levels):
            continue
        if len(in_range(model.levels, bottom, top).having("problem", "")) or set(
            model.levels["problem"]
        ) == {""}:
            panel.plot([], [], color=style.BLACK, label=model.label, **look)
        for mass, colour in zip(masses, style.COLOURS, strict=False):
            levels = model.levels.having("mass", mass)
            density, km = levels["density"], levels["altitude_km"]
            density, good = np.where(density > 0, density, np.nan), levels["problem"] == ""
            look["marker"] = "*" if len(levels) == 1 else ""
            if not good.all():
                panel.plot(density, km, color=colour, alpha=0.3, **look)
            panel.plot(np.where(good, density, np.nan), km, color=colour, **look)
            seen = in_range(levels, bottom, top)
            # A model's empty reaches must not squeeze the data into a corner.
            held = seen.having("problem", "")["density"]
            shown.append(np.maximum(held, held.max(initial=0) / 100))
            problems |= set(seen["problem"]) - {""}
            in_view += len(seen) or np.isfinite(model.at(mass, np.array([bottom]))).sum()
        if not in_view:
            raise model.nothing_at(f"{bottom:.0f} to {top:.0f} km")
    return shown, problems


def explain_pale_lines(panel: Axes, problems: set[str]) -> None:
    """Adds the legend's entry for the stretches with these problems."""
    if problems:
        label = doubts_label(_DOES_NOT_HOLD, problems)
        panel.plot([], [], color=style.BLACK, alpha=0.3, linewidth=1.1, label=label)


def mean_spectrum(model: Model, samples: Rows, low: float | None, high: float | None) -> Rows:
    """The model's `mass`, `mean` and `problem`, averaged as the `samples` of the data are."""
    masses = model.masses[model.masses < 100]  # the heaviest that INMS samples is 99
    found = [_mean(model, mass, samples, low, high) for mass in masses]
    means = np.array([mean for mean, _ in found])
    if np.isnan(means).all():
        raise model.nothing_at(altitude_range(low, high))
    return Rows({"mass": masses, "mean": means, "problem": np.array([each for _, each in found])})


def _mean(
    model: Model, mass: float, samples: Rows, low: float | None, high: float | None
) -> tuple[float, str]:
    """The mean over the altitudes at which the mass was sampled, and the levels' first problem.

    If the levels do not span those, the mean of the levels in the range; NaN if there are none.
    """
    own = samples.having("mass", mass) if mass in samples["mass"] else samples
    legs = {leg: rows for leg in LEGS if len(rows := on_leg(own, leg))}
    low = samples["altitude_km"].min(initial=np.inf) if low is None else low
    high = samples["altitude_km"].max(initial=-np.inf) if high is None else high
    densities, periods, tabled, problems = [], [], [], []
    for leg, rows in legs.items():
        levels = model.on_leg(leg).levels.having("mass", mass)
        densities += model.on_leg(leg).at(mass, rows["altitude_km"]).tolist()
        periods += rows["periods"].tolist()
        tabled += in_range(levels, low, high)["density"].tolist()
        if len(levels):
            nearest = abs(levels["altitude_km"] - rows["altitude_km"][:, None]).argmin(axis=1)
            problems += levels["problem"][nearest].tolist()
    doubts = [each for each in problems if each]
    problem = doubts[0] if 5 * len(doubts) > len(problems) else ""  # as for a mean of the data
    if densities and np.isfinite(densities).all():
        return float(np.average(densities, weights=periods)), problem
    return float(np.mean(tabled)) if tabled else np.nan, problem


def draw_means(
    spectrum: Axes, ratios: Axes, data: Rows, means: Sequence[tuple[Model, Rows]]
) -> None:
    """Draws each model's mean spectrum, and in a second panel its ratio to the good data."""
    data = data.where((data["mean"] > 0) & (data["detected"] != 0) & (data["problem"] == ""))
    shown = [np.array([0.8, 1])]
    for number, (model, rows) in enumerate(means):
        look: dict[str, Any] = {
            "color": _COLOURS[number],
            "markersize": 4,
            "fillstyle": "none",
            "zorder": 4,
        }
        rows = rows.where(rows["mean"] > 0)
        good, doubtful = rows.having("problem", ""), rows.where(rows["problem"] != "")
        if len(good):
            style.points(spectrum, good["mass"], good["mean"], number, label=model.label, **look)
        if len(doubtful):
            label = doubts_label(
                _DOES_NOT_HOLD + f" ({model.name})" * (len(means) > 1), doubtful["problem"]
            )
            pale: dict[str, Any] = look | {
                "color": style.GREY,
                "marker": "1234"[number],
                "markersize": 6,
            }
            style.points(spectrum, doubtful["mass"], doubtful["mean"], label=label, **pale)
        masses, ours, theirs = np.intersect1d(good["mass"], data["mass"], return_indices=True)
        shown.append(good["mean"][ours] / data["mean"][theirs])
        style.points(ratios, masses, shown[-1], number, **look)
    if len(np.concatenate(shown)) == len(shown[0]):
        style.say_empty(ratios, "no mass at which both the model and the data are good")
    ratios.axhline(1, color=style.BLACK, linewidth=0.8)
    if "overall" in data.columns and len(data):
        share = float(np.max(data["overall"] / data["mean"]))
        band = (1 / (1 + share), 1 / max(1 - share, 1e-3))
        ratios.axhspan(
            *band,
            color=style.tint(style.BLUE),
            lw=0,
            zorder=0,
            label="Overall uncertainty of a ratio",
        )
    ratios.set(yscale="log", ylim=style.log_limits(shown), ylabel="Model over\ndata")
    ratios.yaxis.set_major_locator(LogLocator(numticks=7))
    ratios.yaxis.set_major_formatter("{x:g}")
    ratios.yaxis.set_minor_formatter("")
