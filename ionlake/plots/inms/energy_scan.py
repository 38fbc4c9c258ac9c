"""Energy scans with their fitted lines, and how centre and width follow the ion's energy."""
# ruff: noqa: RUF001 (labels are typeset)

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ionlake.errors import QueryError
from ionlake.plots import style
from ionlake.plots.data import (
    Flybys,
    Masses,
    Queryable,
    Rows,
    chosen_masses,
    fetch,
    is_simulated,
    listed,
)
from ionlake.plots.inms.selection import IN_SET, name_lacking, some_or_all_flybys

_SHOWN = 3
_OF_FLYBY = f"FROM energy_scans WHERE {IN_SET}"


def energy_scan(lake: Queryable, flyby: Flybys, mass: Masses = None) -> Figure:
    """The strongest scan of up to three masses, and every good scan; of some flybys or all."""
    chosen = some_or_all_flybys(lake, flyby)
    query = f"""
        SELECT * EXCLUDE (time), epoch_us(time) AS start {_OF_FLYBY}
        ORDER BY good DESC, peak_counts DESC NULLS LAST, time, mass_per_charge"""
    scans = fetch(lake, query, flybys=chosen.flybys)
    if not len(scans):
        others = fetch(lake, "SELECT flyby FROM energy_scans GROUP BY 1 ORDER BY min(time), 1")[
            "flyby"
        ]
        raise QueryError(
            f"{chosen.name} has no energy scan; flybys that have some: {listed(others)}"
        )
    good = scans.having("good", 1)
    masses = chosen_masses(mass, scans["mass_per_charge"], "energy scans", _SHOWN)
    if not masses:  # the lightest, the heaviest and one between
        every = np.unique((good if len(good) else scans)["mass_per_charge"])
        masses = np.unique(every[np.linspace(0, len(every) - 1, _SHOWN).astype(int)]).tolist()

    simulated = is_simulated(lake, f"SELECT product {_OF_FLYBY}", flybys=chosen.flybys)
    mosaic = [[n for n in range(len(masses)) for _ in range(6 // len(masses))], [*"cccwww"]]
    figure, panels = style.new_figure(chosen.title, simulated, 5.6, mosaic=mosaic)
    for panel, each in zip(panels, masses, strict=False):
        _one_scan(lake, panel, scans.having("mass_per_charge", each))
    panels[0].set_ylabel("Counts per integration period")
    only = chosen.flybys[0] if chosen.flybys and len(chosen.flybys) == 1 else None
    _against_energy(lake, panels[-2], panels[-1], good, only)
    name_lacking(figure, chosen, scans["flyby"], "scan")
    style.add_legend(figure)
    return figure


def _one_scan(lake: Queryable, panel: Axes, scans: Rows) -> None:
    scan = {name: values[0] for name, values in scans.columns.items()}
    query = """
        SELECT qp_lens3 AS volts, corrected_counts / coadd_cnt AS counts,
            sqrt(corrected_counts) / coadd_cnt AS error
        FROM inms WHERE flyby = $flyby AND epoch_us(energy_scan_start) = $start AND NOT saturated"""
    rows = fetch(lake, query, flyby=str(scan["flyby"]), start=int(scan["start"]))
    label = "Samples with counts (1σ)"
    counted = rows.where(rows["counts"] > 0)
    if len(counted):
        style.points(panel, counted["volts"], counted["counts"], yerr=counted["error"], label=label)
    verdict = "no line found"
    if len(rows) and np.isfinite(scan["centre_v"]):
        volts = np.linspace(np.nanmin(rows["volts"]), np.nanmax(rows["volts"]), 300)
        line = np.exp(-0.5 * ((volts - scan["centre_v"]) / scan["width_v"]) ** 2)
        fitted = scan["floor_counts"] + scan["peak_counts"] * line
        panel.plot(volts, fitted, color=style.VERMILION, linewidth=1, label="Gaussian fit")
        verdict = f"{scan['centre_v']:.2f} V, σ {scan['width_v']:.2f} V".replace("-", "−")
        verdict += "" if scan["good"] else f"\n(doubtful: {scan['problem'] or 'poor fit'})"
    style.name_panel(panel, f"Mass {scan['mass_per_charge']:g}, {scan['flyby']}\n{verdict}")
    panel.set(xlabel="Lens 3 voltage (V)", yscale="log")
    panel.locator_params(axis="x", nbins=4, integer=True)
    panel.set_ylim(style.log_limits([rows["counts"]], decades=5))


def _against_energy(
    lake: Queryable, centre: Axes, width: Axes, scans: Rows, flyby: str | None
) -> None:
    centre.set(xlabel="Ion energy (eV)", ylabel="Line centre (V)")
    width.set(xlabel="Ion energy (eV)", ylabel="Line width, σ (V)")
    energy = scans["ion_energy_ev"]
    if not np.isfinite(energy).any():
        for panel in (centre, width):
            style.say_empty(panel, "no good scan")
        return
    query = """
        SELECT arg_max(value, flyby IS NOT NULL) AS value FROM calibration
        WHERE key IN ('lens_a0_v', 'lens_a1_v_per_ev', 'lens_b0_v', 'lens_b1')
            AND (flyby IS NULL OR flyby = $flyby::VARCHAR)
        GROUP BY key ORDER BY key"""
    a0, a1, b0, b1 = fetch(lake, query, flyby=flyby)["value"]
    smooth = np.linspace(0.8 * np.nanmin(energy), 1.1 * np.nanmax(energy), 100)
    for panel, name, model in (
        (centre, "centre", a0 + a1 * smooth),
        (width, "width", b0 * smooth**b1),
    ):
        fitted, error = scans[f"{name}_v"], scans[f"{name}_err_v"]
        style.points(panel, energy, fitted, 2, yerr=error, label="Good scans", markersize=3.5)
        panel.plot(smooth, model, "--", color=style.BLACK, lw=0.9, label="Calibration in use")
