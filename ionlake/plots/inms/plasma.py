"""INMS beside the plasma instruments: potentials, and ions over electrons (Mandt et al. 2012)."""
# ruff: noqa: RUF001 (labels are typeset)

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from ionlake.errors import QueryError
from ionlake.plots import style
from ionlake.plots.data import Flybys, Queryable, Rows, fetch
from ionlake.plots.inms import series
from ionlake.plots.inms.altitudes import altitude_range, in_range, top_of_signal
from ionlake.plots.inms.selection import IN_SET, name_lacking, some_or_all_flybys

_CALIBRATION_KM = (1100, 1350)  # where the paper matched ions to electrons (its figure 6)


def measurements(lake: Queryable, flybys: list[str] | None) -> Rows:
    """The plasma values measured during flybys, each with the altitude and leg at its time."""
    query = f"""
        WITH track AS (
            SELECT flyby, avg(epoch_ms(time)) AS ms, avg(alt_t) AS km, avg(time_ca) AS time_ca
            FROM inms WHERE {IN_SET} AND flyby <> 'none' AND alt_t IS NOT NULL
            GROUP BY flyby, epoch_ms(time) // 1000
        ), steps AS (
            SELECT *, lead(ms) OVER in_time - ms AS gap, lead(km) OVER in_time - km AS rise
            FROM track WINDOW in_time AS (PARTITION BY flyby ORDER BY ms)
        ), measured AS (
            SELECT quantity, epoch_ms(time)::DOUBLE AS ms, avg(value) AS value FROM plasma
            WHERE value IS NOT NULL GROUP BY ALL
        )
        SELECT flyby, quantity, value, measured.ms,
            km + rise * (measured.ms - steps.ms) / gap AS altitude_km,
            if(time_ca + measured.ms - steps.ms < 0, 'inbound', 'outbound') AS leg
        FROM measured ASOF JOIN steps ON measured.ms >= steps.ms
        WHERE gap <= {style.GAP_MINUTES * 60000} ORDER BY measured.ms, quantity"""
    return fetch(lake, query, flybys=flybys)


def shade_calibration(panel: Axes) -> None:
    """Shades the altitudes of the paper's calibration, without widening the axis to them."""
    limits = panel.get_ylim()
    if limits[0] < _CALIBRATION_KM[1] and limits[1] > _CALIBRATION_KM[0]:
        label = "The paper's calibration range"
        panel.axhspan(*_CALIBRATION_KM, color=style.ORANGE, alpha=0.12, lw=0, zorder=0, label=label)
        panel.set_ylim(limits)


def potentials(lake: Queryable, flyby: Flybys) -> Figure:
    """Each CAPS-IBS potential against RPWS's at its time; of some flybys or all (figure 5)."""
    chosen = some_or_all_flybys(lake, flyby)
    measured, pairs = measurements(lake, chosen.flybys), {}
    for name in dict.fromkeys(measured["flyby"]):
        own = measured.having("flyby", name)
        caps, rpws = (own.having("quantity", f"{each}_potential_v") for each in ("caps", "rpws"))
        if len(caps) and len(rpws):
            beside = _at_times(rpws, caps["ms"], 1000 * _longest_gap_s(lake, str(name)))
            if (both := np.isfinite(beside)).any():
                pairs[name] = np.array([beside[both], caps["value"][both]])
    if not pairs:
        raise QueryError(f"{chosen.name} has no potentials of both RPWS and CAPS-IBS at one time")

    figure, (panel,) = style.new_figure(chosen.title, chosen.simulated, 5)
    for number, (name, (x, y)) in enumerate(pairs.items()):
        style.points(panel, x, y, label=name, markersize=3.5, **style.nth_look(number))
    x, y = np.hstack(list(pairs.values()))
    ends, offset = np.array([min(x.min(), y.min()) - 0.1, max(x.max(), y.max()) + 0.1]), y - x
    panel.plot(ends, ends, color=style.BLACK, lw=0.8, label="Equal")
    panel.plot(ends, ends + offset.mean(), "--", color=style.GREY, lw=0.9, label="Mean offset")
    scatter = f" ± {offset.std(ddof=1):.2f}" if len(offset) > 1 else ""
    found = f"{offset.mean():z.2f}{scatter} V".replace("-", "−")
    style.name_panel(panel, f"CAPS-IBS less RPWS: {found} (mean and scatter of {len(offset):,})")
    panel.set(xlabel="Potential from RPWS (V)", ylabel="Potential from CAPS-IBS (V)")
    name_lacking(figure, chosen, np.array([*pairs]), "pair")
    style.add_legend(figure, columns=8)
    return figure


def electron_ratio(
    lake: Queryable,
    flyby: Flybys,
    min_altitude_km: float | None = None,
    max_altitude_km: float | None = None,
) -> Figure:
    """Total ion density against electron density, and their ratio by altitude (paper 3.1)."""
    altitudes = altitude_range(min_altitude_km, max_altitude_km)
    chosen = some_or_all_flybys(lake, flyby)
    query = f"""
        SELECT flyby, altitude_km, total_density_cm3 AS density, total_density_err_cm3 AS error,
            electron_density_cm3 AS electrons, ion_to_electron_ratio AS ratio,
            uncertainty_cm3 / density AS share, {series.TOTAL_PROBLEM}
        FROM ion_electron_densities
        WHERE {IN_SET} AND has_main_ions AND ratio > 0
        ORDER BY time, flyby, spectrum"""
    rows, high = fetch(lake, query, flybys=chosen.flybys), max_altitude_km
    if high is None:
        high = top_of_signal([rows], min_altitude_km)
    if not len(rows := in_range(rows, min_altitude_km, high)):
        raise QueryError(
            f"{chosen.name} has no whole ion spectrum with an electron density ({altitudes}); "
            "electron densities come from an ingested plasma table"
        )

    figure, (both, ratio) = style.new_figure(chosen.title, chosen.simulated, 4.6, columns=2)
    doubts = set[str]()
    plain = Rows({name: values for name, values in rows.columns.items() if name != "error"})
    for number, name in enumerate(dict.fromkeys(rows["flyby"])):
        own, look = plain.having("flyby", name), style.nth_look(number) | {"markersize": 3}
        doubts |= series.draw(both, series.Series(name, own, look), "electrons", "density")
        series.draw(ratio, series.Series(None, own, look), "ratio")
    ends = style.log_limits([rows["electrons"], rows["density"]])
    both.plot(ends, ends, color=style.BLACK, lw=0.8, label="Equal")
    both.set(xscale="log", yscale="log", xlim=ends, ylim=ends)
    both.set(xlabel="Electron density (cm⁻³)", ylabel="Total ion density (cm⁻³)")
    ratio.axvline(1, color=style.BLACK, lw=0.8)
    share = rows["share"].max()
    for edge in (1 - share, 1 + share):
        label = series.overall_label(np.array([share]), np.ones(1))
        ratio.axvline(edge, color=style.GREY, lw=0.8, linestyle="--", label=label)
    ratio.set(xscale="log", xlim=style.log_limits([rows["ratio"], np.array([1])]))
    ratio.set(xlabel="Ions over electrons", ylabel=style.ALTITUDE_LABEL)
    narrow = np.ptp(np.log10(ratio.get_xlim())) < 2
    ratio.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if narrow else (1,)))
    ratio.xaxis.set_major_formatter("{x:g}")
    ratio.xaxis.set_minor_formatter("")
    shade_calibration(ratio)
    series.explain_hollow(figure, doubts)
    if len(
        band := in_range(
            rows.where(np.isin(rows["problem"], ["", "lower bound"])), *_CALIBRATION_KM
        )
    ):
        median = f"Median {np.median(band['ratio']):.2f} where shaded"
        style.name_panel(ratio, f"{median}\n({len(band):,} good spectra)")
    name_lacking(figure, chosen, rows["flyby"], "electrons")
    style.add_legend(figure, columns=4)
    return figure


def _longest_gap_s(lake: Queryable, flyby: str) -> float:
    """The flyby's setting `plasma_max_gap_s`."""
    query = """
        SELECT arg_max(value, flyby IS NOT NULL) AS value FROM calibration
        WHERE instrument = 'inms' AND key = 'plasma_max_gap_s'
            AND coalesce(flyby, $flyby) = $flyby"""
    return float(fetch(lake, query, flyby=flyby)["value"][0])


def _at_times(measured: Rows, times_ms: np.ndarray, longest_gap_ms: float) -> np.ndarray:
    """The values interpolated in time; NaN past their ends and across a longer gap."""
    known = measured["ms"]
    after = np.searchsorted(known, times_ms).clip(max=len(known) - 1)
    before = (np.searchsorted(known, times_ms, side="right") - 1).clip(min=0)
    values = np.interp(times_ms, known, measured["value"], left=np.nan, right=np.nan)
    return np.where(known[after] - known[before] <= longest_gap_ms, values, np.nan)
