"""Single events: physical units, species, and whether each can be scored at all."""

import polars as pl

from ionlake.definitions.fips.settings import SCAN_TYPES, STEPS, FipsConstants
from ionlake.transforms.fips.tuning import Tuning

# The raw columns that the noise model reads.
EVENT_COLUMNS = (
    *("time", "met", "event", "fips_scantype", "priority_decimation", "step_num", "x", "y"),
    *("time_of_flight", "data_quality", "energy_per_charge", "time_of_flight_ns"),
    "mass_per_charge",
)
CHANNELS = 2048  # the time of flight has 11 bits at most
SIDE = 128  # the largest value of the specification's formulas for X and Y
NOWHERE = SIDE * SIDE  # the pixel of an event without a position
NO_SCAN_TYPE = 99  # before September 2007


def mass_per_charge_da(
    energy_kev: pl.Expr, tof_ns: pl.Expr, acceleration_kv: pl.Expr, path_cm: float, constant: float
) -> pl.Expr:
    """2 (E/q + |Va|) TOF^2 / (1040 d^2), EPPS EDR specification 5.2.2.1.

    3 keV/e and 100 ns, with 10 kV and 10 cm, give 2.5 Da/e. Energy lost in the foil is ignored.
    """
    return 2 * (energy_kev + acceleration_kv.abs()) * tof_ns**2 / (constant * path_cm**2)


def is_calibrated(events: pl.DataFrame) -> bool:
    """Whether one product's events come from a calibrated file."""
    return any(events[name].count() for name in ("mass_per_charge", "data_quality"))


def with_units(events: pl.DataFrame, tuning: Tuning, constants: FipsConstants) -> pl.DataFrame:
    """Adds energy, time of flight, mass, pixel and `unscored_reason` to one product's events."""
    scan_type, x, y = pl.col("fips_scantype"), pl.col("x"), pl.col("y")
    bad = (
        (pl.col("data_quality") != 0).fill_null(False)
        | ~pl.col("step_num").is_between(0, STEPS - 1).fill_null(False)
        | (~scan_type.is_between(0, 2 * SCAN_TYPES - 1) & (scan_type != NO_SCAN_TYPE))
    )
    proton = scan_type.is_between(SCAN_TYPES, 2 * SCAN_TYPES - 1)
    bad_quality = pl.when(bad).then(pl.lit("bad_quality"))
    placed = x.is_between(0, SIDE - 1) & y.is_between(0, SIDE - 1)
    energy, tof, mass = _given() if is_calibrated(events) else _computed(events, tuning, constants)
    return events.with_columns(
        energy_per_charge_kev=energy,
        tof_ns=tof,
        mass_per_charge_da=mass,
        pixel=pl.when(placed).then(x * SIDE + y).cast(pl.Int64),
        unscored_reason=pl.when(proton).then(pl.lit("proton")).otherwise(bad_quality),
    )


def species(constants: FipsConstants) -> pl.Expr:
    """The name of the mass window that holds an event; null between the windows."""
    return pl.coalesce(
        pl.when(pl.col("mass_per_charge_da").is_between(low, high, "left")).then(pl.lit(name))
        for name, (low, high) in constants.species_windows.items()
    )


def _given() -> list[pl.Expr]:
    """Energy, time of flight and mass of a calibrated file, whose fill is negative."""
    columns = map(pl.col, ("energy_per_charge", "time_of_flight_ns", "mass_per_charge"))
    return [pl.when(column.is_finite() & (column > 0)).then(column) for column in columns]


def _computed(events: pl.DataFrame, tuning: Tuning, constants: FipsConstants) -> list[pl.Expr]:
    """Energy, time of flight and mass of a raw file; null where a value for them is missing."""
    energy, channel = pl.lit(tuning.energy_kev(events)), pl.col("time_of_flight")
    width = pl.lit(constants.channel_width_ns, pl.Float64)
    tof = pl.when(channel.is_between(1, CHANNELS - 1)).then(channel * width)
    if constants.flight_path_cm is None:
        return [energy, tof, pl.lit(None, pl.Float64)]
    voltage = pl.lit(tuning.acceleration_kv(events))
    path, dalton = constants.flight_path_cm, constants.mass_constant
    return [energy, tof, mass_per_charge_da(energy, tof, voltage, path, dalton)]
