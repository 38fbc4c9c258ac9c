"""The energy scans of one mass laid over each other: figure 2 of Mandt et al. 2012."""
# ruff: noqa: RUF001 (labels are typeset)

import numpy as np
from matplotlib.figure import Figure

from ionlake.errors import QueryError
from ionlake.plots import style
from ionlake.plots.data import Flybys, Masses, Queryable, chosen_masses, fetch, listed
from ionlake.plots.inms.selection import IN_SET, name_lacking, some_or_all_flybys

_GOOD_SCANS = f"(FROM energy_scans WHERE good AND {IN_SET})"
_PAPERS_MASS = 28.0


def scans(lake: Queryable, flyby: Flybys, mass: Masses = None) -> Figure:
    """Good scans as counted, and with their centres and heights aligned; of some flybys or all."""
    chosen = some_or_all_flybys(lake, flyby)
    query = f"SELECT mass_per_charge FROM {_GOOD_SCANS} GROUP BY 1 ORDER BY count(*) DESC, 1"
    scanned = fetch(lake, query, flybys=chosen.flybys)["mass_per_charge"]
    if not len(scanned):
        query = "SELECT flyby FROM energy_scans WHERE good GROUP BY 1 ORDER BY min(time), 1"
        others = listed(fetch(lake, query)["flyby"])
        raise QueryError(f"{chosen.name} has no good energy scan; flybys that have some: {others}")
    usual = _PAPERS_MASS if _PAPERS_MASS in scanned else float(scanned[0])
    (shown,) = chosen_masses(mass, scanned, "good energy scans", 1) or [usual]
    query = f"""
        SELECT flyby, epoch_ms(scan.time) AS scan, width_v, qp_lens3 AS volts,
            corrected_counts / coadd_cnt AS counts, volts - centre_v AS from_centre,
            (counts - floor_counts) / peak_counts AS share
        FROM {_GOOD_SCANS} AS scan JOIN inms USING (flyby, mass_per_charge)
        WHERE energy_scan_start = scan.time AND mass_per_charge = $mass AND NOT saturated
            AND coalesce(data_reliability, 0) = 0
        ORDER BY scan.time, volts, counts"""
    rows = fetch(lake, query, flybys=chosen.flybys, mass=shown)

    figure, (raw, aligned) = style.new_figure(chosen.title, chosen.simulated, 4, columns=2)
    for number, name in enumerate(dict.fromkeys(rows["flyby"])):
        of_flyby, look = rows.having("flyby", name), style.nth_look(number)
        for start in np.unique(of_flyby["scan"]):
            own = of_flyby.having("scan", start)
            style.points(
                raw, own["volts"], own["counts"], linestyle="-", lw=0.5, label=name, **look
            )
        style.points(aligned, of_flyby["from_centre"], of_flyby["share"], **look)
    widths = rows["width_v"][np.unique(rows["scan"], return_index=True)[1]]
    width = float(np.median(widths))
    volts = np.linspace(-5 * width, 5 * width, 200)
    label = f"Gaussian of the median width, σ {width:.2f} V"
    aligned.plot(volts, np.exp(-0.5 * (volts / width) ** 2), color=style.BLACK, lw=0.9, label=label)
    style.name_panel(raw, f"Mass {shown:g}: {len(widths)} good scan{'s' * (len(widths) > 1)}")
    style.name_panel(aligned, "Aligned, less the floor")
    raw.set(xlabel="Lens 3 voltage (V)", ylabel="Signal (counts per period)")
    aligned.set(xlabel="Voltage from the line's centre (V)", ylabel="Share of the fitted height")
    aligned.set_xlim(volts[0], volts[-1])
    name_lacking(figure, chosen, rows["flyby"], "such scan")
    style.add_legend(figure, columns=5)
    return figure
