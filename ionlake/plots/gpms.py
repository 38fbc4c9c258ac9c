"""Count rates through the Galileo probe's descent."""

import numpy as np
from matplotlib.figure import Figure

from ionlake.definitions.open_lake import OpenLake
from ionlake.errors import QueryError
from ionlake.plots import style
from ionlake.plots.data import Masses, chosen_masses, fetch, is_simulated

_USUAL_MASSES = (2, 4, 16, 18, 34, 36)
_STEPS = """
    SELECT pressure_hpa / 1000 AS bar, mass_per_charge AS mass, count_rate_hz AS rate,
        count_rate_err_hz AS err, coalesce(inlet, 0) AS inlet
    FROM gpms
    WHERE good AND electron_energy_ev = 75 AND pressure_hpa IS NOT NULL
    ORDER BY time, mass, rate"""


def gpms(lake: OpenLake, mass: Masses = None) -> Figure:
    """Draws H2, He, CH4, H2O, H2S and 36Ar by default, and shades the direct samples of the air."""
    steps = fetch(lake, _STEPS)
    if not len(steps):
        raise QueryError("the lake has no Galileo probe descent; `ionlake fetch galileo` brings it")
    held = np.unique(steps["mass"])
    masses = chosen_masses(mass, held, "the descent", len(style.COLOURS))
    simulated = is_simulated(lake, "SELECT product FROM gpms")
    figure, (panel,) = style.new_figure("Galileo probe: the descent into Jupiter", simulated, 4.4)
    zeros = 0
    for series, each in enumerate(masses or [each for each in _USUAL_MASSES if each in held]):
        rows = steps.having("mass", each)
        seen = rows["rate"] > 0
        zeros += int((~seen).sum())
        bars, rates, errors = (rows[name][seen] for name in ("bar", "rate", "err"))
        style.points(panel, bars, rates, series, yerr=errors, label=f"Mass {each:g}")
    for inlet in (1, 2):
        if len(bars := steps.having("inlet", inlet)["bar"]):
            panel.axvspan(bars.min(), bars.max(), color="0.93", linewidth=0, zorder=0)
            upright = panel.get_xaxis_transform()
            panel.text(
                bars.mean(),
                0.99,
                f"Inlet {inlet}",
                fontsize=style.SMALL,
                transform=upright,
                ha="center",
                va="top",
            )
    panel.set(yscale="log", xlabel="Pressure (bar)", ylabel=style.RATE_LABEL)
    panel.margins(y=0.08)
    style.name_panel(panel, f"Shaded: the atmosphere alone. 75 eV; {style.errors_note(zeros)}")
    style.add_legend(figure, columns=6)
    return figure
