"""MAVEN NGIMS density profiles, averaged across orbits."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ionlake.errors import QueryError, UsageError
from ionlake.plots import style
from ionlake.plots.data import Queryable, Rows, fetch, is_simulated, listed

_ROWS = """FROM ngims_densities WHERE good AND altitude_km IS NOT NULL
    AND orbit BETWEEN coalesce($first, orbit) AND coalesce($last, orbit)"""


def ngims(
    lake: Queryable,
    species: str | Sequence[str] | None = None,
    first_orbit: int | None = None,
    last_orbit: int | None = None,
    leg: str | None = None,
) -> Figure:
    """Draws by default the most abundant gases and ions, over all orbits and both legs."""
    orbits = {"first": first_orbit, "last": last_orbit}
    query = f"""
        SELECT species, min(orbit) AS first, max(orbit) AS last {_ROWS}
        GROUP BY species ORDER BY max(density_cm3) DESC, species"""
    held = fetch(lake, query, **orbits)
    if not len(held):
        raise QueryError(
            "there are no good NGIMS densities in these orbits; see `ngims_orbits`, and `problem` "
            "in `ngims_densities`"
        )
    groups = _by_panel(held["species"].tolist(), species)
    first, last = int(held["first"].min()), int(held["last"].max())
    title = "MAVEN NGIMS, " + (f"orbit {first}" if first == last else f"orbits {first} to {last}")
    simulated = is_simulated(lake, f"SELECT product {_ROWS}", **orbits)
    figure, panels = style.new_figure(
        f"{title}, {leg or 'both legs'}", simulated, 4.6, columns=len(groups), sharey=True
    )
    query = "FROM ngims_profile($name, first_orbit := $first, last_orbit := $last, side := $leg)"
    for panel, (kind, names) in zip(panels, groups.items(), strict=True):
        _draw(panel, [fetch(lake, query, name=name, leg=leg, **orbits) for name in names])
        panel.set_xlabel(f"{kind} density (cm⁻³)")
        style.name_panel(panel, "Mean, and standard deviation between orbits")
    panels[0].set_ylabel(style.ALTITUDE_LABEL)
    return figure


def _by_panel(held: list[str], typed: str | Sequence[str] | None) -> dict[str, list[str]]:
    """The species to draw, under 'Neutral' and 'Ion'. Ions may be typed without their +."""
    known = {name.lower().removesuffix("+"): name for name in held}
    asked = [] if typed is None else [str(each).strip() for each in np.ravel(typed)]
    if unknown := [each for each in asked if each.lower().removesuffix("+") not in known]:
        raise QueryError(f"there are no good densities of {unknown[0]}; there are: {listed(held)}")
    groups: dict[str, list[str]] = {"Neutral": [], "Ion": []}
    for name in dict.fromkeys(known[each.lower().removesuffix("+")] for each in asked or held):
        groups["Ion" if name.endswith("+") else "Neutral"].append(name)
    most = len(style.COLOURS)
    if asked and max(map(len, groups.values())) > most:
        raise UsageError(f"at most {most} gases and {most} ions fit in this plot")
    return {kind: names[:most] for kind, names in groups.items() if names}


def _draw(panel: Axes, profiles: list[Rows]) -> None:
    """A line for each species, and a dashed one where a second mode measured it too.

    A doubtful mean is a hollow marker, off the line.
    """
    doubts: set[str] = set()
    for colour, marker, profile in zip(style.COLOURS, style.MARKERS, profiles, strict=False):
        modes = np.unique(profile["focusmode"])
        for number, mode in enumerate(modes):
            rows = profile.having("focusmode", mode)
            mean, altitude = rows["mean_density_cm3"], rows["mean_altitude_km"]
            label = rows["species"][0] + (f" ({mode})" if len(modes) > 1 else "")
            look = {"marker": marker, "markersize": 2, "linestyle": "--" if number else "-"}
            shown = np.where((mean > 0) & (rows["good"] == 1), mean, np.nan)
            panel.plot(shown, altitude, color=colour, linewidth=1, label=label, **look)  # type: ignore[arg-type]
            spread = (shown - rows["sd_cm3"], shown + rows["sd_cm3"])
            panel.fill_betweenx(altitude, *spread, color=colour, alpha=0.2, linewidth=0)
            if (doubtful := (mean > 0) & (rows["good"] == 0)).any():
                doubts |= set(rows["problem"][doubtful])
                panel.scatter(
                    mean[doubtful],
                    altitude[doubtful],
                    12,
                    "white",
                    marker=marker,
                    edgecolors=colour,
                    linewidths=0.7,
                )
    if doubts:
        label = "Doubtful:\n" + ",\n".join(sorted(doubts))
        panel.scatter([], [], 12, "white", edgecolors=style.GREY, label=label)
    panel.set(xscale="log", xlim=style.log_limits([p["mean_density_cm3"] for p in profiles]))
    if panel.lines:
        for text in panel.legend(fontsize=style.SMALL, frameon=False).get_texts():
            text.set_parse_math(False)
    else:
        style.say_empty(panel, "No good rows on this leg")
