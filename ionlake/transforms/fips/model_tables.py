"""The fitted model as tables."""

import numpy as np
import polars as pl

from ionlake.definitions.fips.settings import STEPS, FipsConstants
from ionlake.transforms.fips.accumulation import energy_rank
from ionlake.transforms.fips.day import Day
from ionlake.transforms.fips.events import SIDE
from ionlake.transforms.fips.model import NoiseModel

_TAIL_SAMPLES = np.geomspace(1 / 32, 1, 48)  # as shares of the longest time of flight


def model_tables(day: Day, model: NoiseModel, constants: FipsConstants) -> dict[str, pl.DataFrame]:
    """The four `fips_noise_` tables, without their date. Each spectrum has a sum of 1."""
    (harp, field), images = model.background.shapes, model.background.images
    spectra = {"harp": harp / harp.sum(), "field": field / (field.sum() or 1)}
    spectra["desorption"] = model.desorption.shape
    pixel = np.flatnonzero(model.background.hot_spot | (images[0] > 0))
    place = {"x": pixel // SIDE, "y": pixel % SIDE, "hot_spot": model.background.hot_spot[pixel]}
    shares = {"harp": images[0, pixel], "field": images[1, pixel]}
    return {
        "fips_noise_model": _rates(day, model, constants),
        "fips_noise_tof": pl.DataFrame({"tof_ns": model.axes.tof, **spectra}),
        "fips_noise_tail": _tail(model, constants),
        "fips_noise_map": pl.DataFrame(place | shares),
    }


def _rates(day: Day, model: NoiseModel, constants: FipsConstants) -> pl.DataFrame:
    """The day's mean backgrounds, a row per scan type, and the parameters of the fit."""
    incident, background = model.incident, model.background
    lowest = energy_rank(model.axes)[incident.rows] < constants.background_steps
    events = (background.rates * background.shapes.sum(axis=1, keepdims=True)).sum(axis=0)
    step_times = {0: constants.normal_step_s, 2: constants.burst_step_s}
    types, known, rows = day.scans["fips_scantype"].to_numpy(), incident.level.any(axis=1), []
    for scan_type in np.unique(types[known]).tolist():
        scans = (types == scan_type) & known
        calm = incident.dark & lowest & scans[:, None] & (day.live > 0)
        means = {
            f"{name}_background": float(getattr(day, name)[calm].mean()) if calm.any() else None
            for name in ("start", "stop", "proton", "valid")
        }
        means["event_background"] = float(events[scans].mean())
        rows.append({"scan_type": scan_type, "step_time_s": step_times.get(scan_type), **means})
    table = pl.DataFrame(rows).with_columns(pl.exclude("scan_type").cast(pl.Float64).fill_nan(None))
    return table.with_columns(
        days=model.days,
        background_events=background.events,
        field_share=float(background.shapes[1].sum()),
        tail_exponent=pl.lit(model.tail.exponent).fill_nan(None),
        desorption_shift_ns=model.desorption.shift_ns,
        desorption_scale=model.desorption.scale,
    )


def _tail(model: NoiseModel, constants: FipsConstants) -> pl.DataFrame:
    """The tail of each step, at a sample of the times of flight."""
    axes = model.axes
    sampled = np.zeros(len(axes.tof), np.bool_)
    sampled[(_TAIL_SAMPLES * (len(sampled) - 1)).astype(int)] = True
    rows, bins = np.nonzero(sampled & (axes.mass >= constants.lightest_ion))
    return pl.DataFrame(
        {
            "scan_type": axes.modes["fips_scantype"].gather(rows // STEPS),
            "step_num": rows % STEPS,
            "energy_per_charge_kev": axes.energy[rows],
            "tof_ns": axes.tof[bins],
            "tail_per_ns": model.tail.per_proton[rows, bins] / np.diff(axes.tof_edges)[bins],
        }
    )
