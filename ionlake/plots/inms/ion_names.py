"""The likely ion at each mass, as a label. The names hold only for Titan."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ionlake.definitions.inms.mandt2012 import likely_species
from ionlake.plots import style
from ionlake.plots.data import Queryable, Selection, fetch

NOTE = "likely ions after Mandt et al. 2012"
_TYPESET = str.maketrans("0123456789+", "₀₁₂₃₄₅₆₇₈₉⁺")
_SPACING = 0.0205  # between two labels, as a share of the panel's width


def likely_ions() -> dict[float, str]:
    """The first ion that the paper's Table 4 lists for each mass, and CH4+ from its section 4."""
    firsts = {mass: formulas[0] for mass, formulas in likely_species().items()} | {16: "CH4+"}
    return {mass: firsts[mass].translate(_TYPESET) for mass in sorted(firsts)}


def ions_of(lake: Queryable, chosen: Selection, mode: str = "osi") -> dict[float, str]:
    """The likely ions, if these rows are of Titan's ions alone; else none."""
    query = f"SELECT DISTINCT target FROM inms WHERE {Selection.WHERE} AND target IS NOT NULL"
    at_titan = mode == "osi" and fetch(lake, query, **chosen.params)["target"].tolist() == ["TITAN"]
    return likely_ions() if at_titan else {}


def mass_label(mass: float, ions: dict[float, str]) -> str:
    """Such as 'Mass 28 (HCNH+)'."""
    return f"Mass {mass:g} ({ions[mass]})" if mass in ions else f"Mass {mass:g}"


def name_along_top(panel: Axes, ions: dict[float, str], shown: np.ndarray) -> None:
    """Writes the ions of the `shown` masses above a finished spectrum, under its title."""
    left, right = panel.get_xlim()
    if not (masses := [mass for mass in ions if mass in shown and mass < right]):
        return
    places = _spread(np.array(masses, float), _SPACING * (right - left))
    line: Any = {"arrowstyle": "-", "lw": 0.4, "color": style.GREY, "relpos": (0.5, 0)}
    look: dict[str, Any] = {"rotation": 90, "ha": "center", "va": "bottom", "fontsize": 7}
    look["arrowprops"] = line | {"shrinkA": 0, "shrinkB": 0, "patchA": None}
    top = panel.get_xaxis_transform()
    for mass, place in zip(masses, places, strict=True):
        text = f" {mass:g} {ions[mass]}"
        panel.annotate(text, (mass, 1), (place, 1.045), xycoords=top, textcoords=top, **look)
        panel.axvline(mass, color="0.88", linewidth=0.4, zorder=0)
    title = panel.get_title("left")
    panel.set_title(title, loc="left", fontsize=9, parse_math=False, pad=66, y=1)


def _spread(places: np.ndarray, least: float) -> np.ndarray:
    """Spreads each cluster of sorted places about its middle, until they are `least` apart."""
    steps = least * np.arange(len(places))
    crowds: list[list[float]] = []
    for value in places - steps:
        crowds.append([value])
        while len(crowds) > 1 and np.mean(crowds[-2]) > np.mean(crowds[-1]):
            crowds[-2:] = [crowds[-2] + crowds[-1]]
    return np.asarray(steps + [np.mean(crowd) for crowd in crowds for _ in crowd])
