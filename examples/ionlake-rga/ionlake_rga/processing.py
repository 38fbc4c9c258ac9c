"""Reads the analyser's log files, and turns their currents into pressures."""

import polars as pl

from ionlake import InputError
from ionlake.plugin import Context, RawProduct, Source, Transform
from ionlake_rga import Settings

_TYPES = {"time": pl.Datetime("us", "UTC"), "mass_per_charge": pl.Float64, "current_a": pl.Float64}


def recognises(source: Source) -> bool:
    return source.path.suffix == ".rga"


def read(source: Source) -> RawProduct:
    try:
        rows = pl.read_csv(source.path, comment_prefix="#", schema_overrides=_TYPES)
        return RawProduct(source.path.stem, [{"rga": rows.select(*_TYPES)}])
    except pl.exceptions.PolarsError as error:
        raise InputError(source.path, str(error).splitlines()[0]) from None


def derive(raw: dict[str, pl.DataFrame], context: Context[Settings]) -> dict[str, pl.DataFrame]:
    pressure = pl.col("current_a") / context.constants.sensitivity_a_per_pa
    return {"rga": raw["rga"].with_columns(pressure_pa=pressure)}


TRANSFORM = Transform(derive)
