"""Single events: physical units, species, and whether each can be scored at all."""

import numpy as np
import polars as pl

from ionlake.calibration.fips import SCAN_TYPES, STEPS, FipsConstants

# The raw columns that the noise model reads.
EVENT_COLUMNS = (
    "product",
    "time",
    "met",
    "event",
    "fips_scantype",
    "step_num",
    "x",
    "y",
    "time_of_flight",
    "data_quality",
    "energy_per_charge",
    "time_of_flight_ns",
    "mass_per_charge",
)
RAW_SETTINGS = ("flight_path_cm", "acceleration_kv", "channel_width_ns", "step_energies_kev")
CHANNELS = 2048  # the time of flight has 11 bits at most
_NO_SCAN_TYPE = 99


def mass_per_charge_da(
    energy_kev: pl.Expr, tof_ns: pl.Expr, acceleration_kv: float, path_cm: float, constant: float
) -> pl.Expr:
    """2 (E/q + |Va|) TOF^2 / (1040 d^2), EPPS EDR specification 5.2.2.1.

    3 keV/e and 100 ns, with 10 kV and 10 cm, give 2.5 Da/e. Energy lost in the foil is ignored.
    """
    return 2 * (energy_kev + abs(acceleration_kv)) * tof_ns**2 / (constant * path_cm**2)


def is_calibrated(events: pl.DataFrame) -> bool:
    return any(events[name].count() for name in ("mass_per_charge", "data_quality"))


def with_units(events: pl.DataFrame, constants: FipsConstants) -> pl.DataFrame:
    """Adds energy, time of flight, mass, species and `unscored_reason` to one product's events."""
    scan_type = pl.col("fips_scantype")
    unknown_type = ~scan_type.is_between(0, 2 * SCAN_TYPES - 1) & (scan_type != _NO_SCAN_TYPE)
    bad = (
        (pl.col("data_quality") != 0).fill_null(False)
        | ~pl.col("step_num").is_between(0, STEPS - 1).fill_null(False)
        | unknown_type
    )
    proton = scan_type.is_between(SCAN_TYPES, 2 * SCAN_TYPES - 1).fill_null(False)
    units = _from_file() if is_calibrated(events) else _from_settings(constants)
    events = events.with_columns(
        **units,
        unscored_reason=pl.when(proton)
        .then(pl.lit("proton"))
        .when(bad)
        .then(pl.lit("bad_quality")),
    )
    heavy = pl.col("unscored_reason").is_null()
    species = pl.coalesce(
        pl.when(heavy & pl.col("mass_per_charge_da").is_between(low, high, "left")).then(
            pl.lit(name)
        )
        for name, (low, high) in constants.species_windows.items()
    )
    return events.with_columns(species=species)


def _from_file() -> dict[str, pl.Expr]:
    def measured(name: str) -> pl.Expr:  # the fill is negative
        return pl.when(pl.col(name).is_finite() & (pl.col(name) > 0)).then(name)

    return {
        "energy_per_charge_kev": measured("energy_per_charge"),
        "tof_ns": measured("time_of_flight_ns"),
        "mass_per_charge_da": measured("mass_per_charge"),
    }


def _from_settings(constants: FipsConstants) -> dict[str, pl.Expr]:
    energy = tof = mass = pl.lit(None, pl.Float64)
    if table := constants.step_energies_kev:
        step, scan_type = pl.col("step_num"), pl.col("fips_scantype")
        index = pl.when(step.is_between(0, STEPS - 1)).then(step)
        if len(table) > STEPS:
            known = scan_type.is_between(0, 2 * SCAN_TYPES - 1)
            index = pl.when(known).then(index + scan_type % SCAN_TYPES * STEPS)
        energy = pl.lit(pl.Series(np.array(table, np.float64))).gather(index)
    if constants.channel_width_ns is not None:
        channel = pl.col("time_of_flight")
        tof = pl.when(channel.is_between(1, CHANNELS - 1)).then(
            channel * constants.channel_width_ns
        )
    if constants.acceleration_kv is not None and constants.flight_path_cm is not None:
        mass = mass_per_charge_da(
            energy,
            tof,
            constants.acceleration_kv,
            constants.flight_path_cm,
            constants.mass_constant,
        )
    return {"energy_per_charge_kev": energy, "tof_ns": tof, "mass_per_charge_da": mass}
