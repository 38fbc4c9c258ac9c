"""A result as a NASA CDF file, with the attribute names of the ISTP guidelines."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from cdflib import cdfepoch
from cdflib.cdfwrite import CDF

from ionlake.definitions.columns import TIME
from ionlake.errors import QueryError
from ionlake.sql.exports.arrays import Array, ascii_text, renamed

# By numpy's name: the CDF type, and the FORMAT in which to print it.
_TYPES = {
    "int16": ("CDF_INT2", "I6"),
    "int32": ("CDF_INT4", "I11"),
    "int64": ("CDF_INT8", "I20"),
    "float32": ("CDF_REAL4", "E14.7"),
    "float64": ("CDF_REAL8", "E23.16"),
}
_FLOAT_FILL = -1e31
_TIME_FILL = np.iinfo(np.int64).min
_TT2000_YEARS = np.datetime64("1708"), np.datetime64("2292")


def write(arrays: Sequence[Array], origin: Mapping[str, str], path: Path) -> None:
    arrays = renamed(arrays, lambda name: ascii_text(name).strip()[:200] or "_")
    times = [a.name for a in arrays if (a.kind, a.values.ndim) == ("M", 1)]
    epoch = TIME.name if TIME.name in times else next(iter(times), None)
    with CDF(path, {"Majority": "row_major"}) as file:
        file.write_globalattrs(_global_attributes(origin))
        for array in arrays:
            kind, values, attributes = _encoded(array)
            attributes |= {
                "FIELDNAM": array.name,
                "CATDESC": ascii_text(array.meaning) or array.name,
                "LABLAXIS": array.name,
                "UNITS": "ns" if array.kind == "M" else array.unit or " ",  # ISTP's blank
                "VAR_TYPE": "data" if array.kind in "bif" else "support_data",
            }
            if epoch and array.name != epoch:
                attributes |= {"DEPEND_0": epoch, "DISPLAY_TYPE": "time_series"}
            specification = {
                "Variable": array.name,
                "Data_Type": getattr(CDF, kind),
                "Num_Elements": values.itemsize if kind == "CDF_CHAR" else 1,
                "Rec_Vary": True,
                "Dim_Sizes": list(values.shape[1:]),
                "Compress": 0,
            }
            content = values.tobytes() if kind == "CDF_CHAR" else values
            file.write_var(specification, attributes, content if len(values) else None)


def _global_attributes(origin: Mapping[str, str]) -> dict[str, dict[int, str]]:
    """The origin under our own names, and again under ISTP's where it has one."""
    products = json.loads(origin.get("products", "[]"))
    entries = {name: [text] for name, text in origin.items()} | {
        "Discipline": ["Planetary Physics>Particles"],
        "Logical_source": ["ionlake_result"],
        "Logical_source_description": ["The result of a query, made by ionlake"],
        "Generated_by": [origin["software"]],
        "Software_version": [origin["software"].split()[-1]],
        "Source_name": sorted({p["data_set_id"] or p["instrument"] for p in products}),
        "Descriptor": sorted({product["instrument"] for product in products}),
        "Parents": [product["source"] for product in products],
        "TEXT": [origin[name] for name in ("warning", "query") if name in origin],
    }
    # cdflib would cut an attribute short by a byte for each character beyond ASCII.
    return {
        name: {n: text.encode("ascii", "backslashreplace").decode() for n, text in enumerate(texts)}
        for name, texts in entries.items()
        if texts
    }


def _encoded(array: Array) -> tuple[str, Any, dict[str, Any]]:
    """The CDF type, the values to store, and the attributes that say how to read them."""
    if array.kind == "U":
        text = np.char.encode(array.values, "utf-8") if array.values.size else array.values
        text = text.astype(f"S{max(text.itemsize, 1)}")
        return "CDF_CHAR", text, {"FILLVAL": " ", "FORMAT": f"A{text.itemsize}"}
    if array.kind == "M":
        kind = "CDF_TIME_TT2000"
        return kind, _tt2000(array), {"FILLVAL": [_TIME_FILL, kind], "TIME_BASE": "J2000"}
    attributes: dict[str, Any] = {}
    if array.kind == "b":
        array, attributes = array.as_integers(), {"VAR_NOTES": "0 is false and 1 is true."}
    kind, format = _TYPES[array.values.dtype.name]
    fill = _FLOAT_FILL if array.kind == "f" else int(array.unused_integer())
    return kind, array.filled(fill), attributes | {"FILLVAL": [fill, kind], "FORMAT": format}


def _tt2000(array: Array) -> Any:
    """Nanoseconds since J2000. cdflib counts the leap seconds up to each day's start."""
    times = array.values[~array.nulls]
    if ((times < _TT2000_YEARS[0]) | (times >= _TT2000_YEARS[1])).any():
        raise QueryError(f"{array.name} has a time outside 1708 to 2291, which CDF cannot hold")
    days, day_of_time = np.unique(times.astype("datetime64[D]"), return_inverse=True)
    dates = ([day.year, day.month, day.day, 0, 0, 0, 0, 0, 0] for day in days.tolist())
    midnights = np.array([cdfepoch.compute_tt2000(date) for date in dates], np.int64).ravel()
    since_midnight = (times - days[day_of_time]).astype("timedelta64[ns]").astype(np.int64)
    values = np.full(array.values.shape, _TIME_FILL)
    values[~array.nulls] = midnights[day_of_time] + since_midnight
    return values
