"""The fitted model as tables."""

from datetime import date

import numpy as np
import polars as pl

from ionlake.calibration.fips import STEPS, FipsConstants
from ionlake.transforms.fips.model import NoiseModel
from ionlake.transforms.fips.positions import SIDE

_TAIL_SAMPLES = 48  # evenly in the logarithm of the time of flight


def model_tables(model: NoiseModel, day: date, constants: FipsConstants) -> dict[str, pl.DataFrame]:
    tables = {
        "fips_noise_model": _rates(model, constants),
        "fips_noise_tof": _tof_shapes(model),
        "fips_noise_tail": _tail(model, constants),
        "fips_noise_map": _map(model),
    }
    return {name: table.with_columns(date=day) for name, table in tables.items()}


def _rates(model: NoiseModel, constants: FipsConstants) -> pl.DataFrame:
    start, stop, proton, valid = model.counter_backgrounds.T
    step_times = {0: constants.normal_step_s, 2: constants.burst_step_s}
    by_type = {
        "scan_type": model.axes.scan_types,
        "start_background": start,
        "stop_background": stop,
        "proton_background": proton,
        "valid_background": valid,
        "event_background": model.background_rate[::STEPS],
    }
    return (
        pl.DataFrame(by_type)
        .filter(pl.col("start_background").is_not_nan())
        .with_columns(
            days=model.days,
            background_events=model.background.events,
            step_time_s=pl.col("scan_type").replace_strict(step_times, default=None),
            field_share=float(model.background.field.sum()),
            tail_exponent=pl.lit(model.tail.exponent).fill_nan(None),
            desorption_shift_ns=model.desorption.shift_ns,
            desorption_scale=model.desorption.scale,
        )
    )


def _tof_shapes(model: NoiseModel) -> pl.DataFrame:
    harp, field = model.background.harp, model.background.field
    return pl.DataFrame(
        {
            "tof_ns": model.axes.tof,
            "harp": harp / harp.sum(),
            "field": field / (field.sum() or 1),
            "desorption": model.desorption.shape,
        }
    )


def _tail(model: NoiseModel, constants: FipsConstants) -> pl.DataFrame:
    axes = model.axes
    sampled = np.zeros(len(axes.tof), np.bool_)
    sampled[np.geomspace(len(sampled) / 32, len(sampled) - 1, _TAIL_SAMPLES).astype(int)] = True
    rows, bins = np.nonzero(sampled & (axes.mass >= constants.lightest_ion))
    return pl.DataFrame(
        {
            "scan_type": axes.scan_types[rows // STEPS],
            "step_num": rows % STEPS,
            "energy_per_charge_kev": axes.energy[rows],
            "tof_ns": axes.tof[bins],
            "tail_per_ns": model.tail.per_proton[rows, bins] / np.diff(axes.tof_edges)[bins],
        }
    )


def _map(model: NoiseModel) -> pl.DataFrame:
    image = model.background.image
    pixel = np.flatnonzero(image.hot_spot | (image.harp > 0))
    return pl.DataFrame(
        {
            "x": pixel // SIDE,
            "y": pixel % SIDE,
            "hot_spot": image.hot_spot[pixel],
            "harp": image.harp[pixel],
            "field": image.field[pixel],
        }
    )
