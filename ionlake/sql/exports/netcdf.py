"""A result as an xarray Dataset or a netCDF-4 file, by the CF conventions."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ionlake.definitions.columns import TIME
from ionlake.sql.exports.arrays import Array, renamed, unused_name


def dataset(arrays: Sequence[Array], origin: Mapping[str, str]) -> xr.Dataset:
    """The result as xarray would read it from our file, so it can be written again."""
    coder = xr.coders.CFDatetimeCoder(time_unit="us")
    return xr.decode_cf(_stored(arrays, origin), decode_times=coder, decode_timedelta=False).load()


def write(arrays: Sequence[Array], origin: Mapping[str, str], path: Path) -> None:
    stored = _stored(arrays, origin)
    numbers = (name for name, each in stored.variables.items() if each.dtype.kind in "bif")
    encoding = {name: {"zlib": True, "complevel": 1} for name in numbers}
    stored.to_netcdf(path, engine="netcdf4", encoding=encoding)


def _stored(arrays: Sequence[Array], origin: Mapping[str, str]) -> xr.Dataset:
    """The dataset as the file holds it: times are integers, and nulls are fill values."""
    arrays = renamed(arrays, _allowed_name)
    taken = {array.name.lower() for array in arrays}
    row, variables = unused_name("row", taken), {}
    for array in arrays:
        items = (unused_name(f"{array.name}_item", taken) for _ in array.values.shape[1:])
        values, attributes = _encoded(array)
        about = {"long_name": array.meaning, "units": array.unit}
        attributes = {key: text for key, text in about.items() if text} | attributes
        variables[array.name] = xr.Variable((row, *items), values, attributes)
    stored = xr.Dataset(variables, attrs={"Conventions": "CF-1.11", **origin})
    has_time = any((a.name, a.kind, a.values.ndim) == (TIME.name, "M", 1) for a in arrays)
    return stored.set_coords(TIME.name) if has_time else stored


def _allowed_name(name: str) -> str:
    return re.sub(r"^[^\w]|[/\x00-\x1f\x7f]|\s$", "_", name.encode()[:200].decode(errors="ignore"))


def _encoded(array: Array) -> tuple[Any, dict[str, Any]]:
    """The values to store, and the attributes that say how to read them."""
    attributes: dict[str, Any] = {}
    if array.kind == "f":
        return array.filled(np.nan), attributes
    if array.kind == "M":
        attributes = {"units": "microseconds since 1970-01-01", "calendar": "proleptic_gregorian"}
        array = Array(array.name, "", "", array.values.astype(np.int64), array.nulls)
    if array.kind == "U" or not array.nulls.any():
        return array.values, attributes
    if array.kind == "b":
        array = array.as_integers()
        attributes = {"flag_values": np.array([0, 1], np.int16), "flag_meanings": "false true"}
    fill = array.unused_integer()
    return array.filled(fill), attributes | {"_FillValue": fill}
