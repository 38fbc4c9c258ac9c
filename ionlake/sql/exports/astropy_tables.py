"""A result as an astropy Table, and as the FITS, VOTable and ECSV files that astropy writes."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from astropy import units
from astropy.io import fits, votable
from astropy.table import Column, MaskedColumn, Table
from astropy.time import Time

from ionlake.definitions.units import vo_unit
from ionlake.errors import QueryError
from ionlake.sql.exports.arrays import Array, as_json, ascii_text, renamed

_FITS_KEYWORDS = {"software": "CREATOR", "simulated": "SIMULATD"}  # eight letters at most
_MOST_FITS_COLUMNS = 999


def table(arrays: Sequence[Array], origin: Mapping[str, str]) -> Table:
    """The result, with nulls masked and times as `Time`."""
    return Table({array.name: _column(array) for array in arrays}, meta=dict(origin), copy=False)


def _column(array: Array) -> Any:
    if array.kind == "M":
        text = np.datetime_as_string(array.values, "us")
        with warnings.catch_warnings():  # about years whose leap seconds are not known
            warnings.filterwarnings("ignore", ".*dubious year")
            times = Time(text, format="isot", scale="utc", precision=6)
        if array.nulls.any():
            times[array.nulls] = np.ma.masked
        times.info.description = array.meaning or None
        return times
    about = {"unit": array.unit or None, "description": array.meaning or None}
    if not array.nulls.any():
        return Column(array.values, **about)
    # Code that drops the mask must not find a zero that looks like a measurement.
    fill = array.unused_integer() if array.kind == "i" else np.nan if array.kind == "f" else None
    values = array.values if fill is None else array.filled(fill)
    return MaskedColumn(values, mask=array.nulls, fill_value=fill, **about)


def write_ecsv(arrays: Sequence[Array], origin: Mapping[str, str], path: Path) -> None:
    if not len(arrays[0].values):  # astropy cannot read a column of lists that has no rows
        arrays = [replace(a, values=a.values.ravel(), nulls=a.nulls.ravel()) for a in arrays]
    # astropy's reader takes a line that starts with # for a comment, and strips text. JSON is safe.
    result = table(renamed(arrays, lambda name: re.sub(r"^[#\s]|\s$|[^\S ]", "_", name)), origin)
    for number, (name, array) in enumerate(zip(result.colnames, arrays, strict=True)):
        altered = re.compile(r"^\s|\s$|[^\S ]" + ("|^#" if number == 0 else ""))
        if (array.kind, array.values.ndim) == ("U", 1) and any(map(altered.search, array.values)):
            result[name] = result[name].astype(object)
    with path.open("w", encoding="utf-8", newline="") as file:
        result.write(file, format="ascii.ecsv")


def write_fits(arrays: Sequence[Array], origin: Mapping[str, str], path: Path) -> None:
    if len(arrays) > _MOST_FITS_COLUMNS:
        raise QueryError(f"FITS holds {_MOST_FITS_COLUMNS} columns at most; select fewer")
    arrays = renamed([*map(_for_fits, arrays)], _fits_name)
    table(arrays, {}).write(path, format="fits")
    with fits.open(path, mode="update") as file:
        header = file[1].header
        header["EXTNAME"], header["TIMESYS"], header["LONGSTRN"] = "RESULT", "UTC", "OGIP 1.0"
        for number, array in enumerate(arrays, 1):
            if array.meaning:  # astropy keeps its own copy, which other readers do not know
                header[f"TCOMM{number}"] = array.meaning
        for name, text in origin.items():
            text = text.replace("\n", " ") if name == "products" else text  # it stays JSON
            header[_FITS_KEYWORDS.get(name, name.upper())] = ascii_text(text)


def _fits_name(name: str) -> str:
    """Letters, digits and underscores, as the standard advises: `sum(x)` becomes `sum_x`."""
    return "_".join(re.findall(r"[A-Za-z0-9_]+", name))[:60] or "column"


def _for_fits(array: Array) -> Array:
    """The array in a type, and with a unit and a meaning, that FITS can hold."""
    if array.kind == "M":
        array = array.as_iso_text()
    if array.kind == "U":
        text = np.char.encode(array.values, "utf-8") if array.values.size else array.values
        array = replace(array, values=text.astype("S"), nulls=np.zeros_like(array.nulls))
    if array.kind == "b" and array.nulls.any():  # astropy would write each null as true
        array = array.as_integers()
    try:
        units.Unit(array.unit).to_string("fits")
    except ValueError:
        array = replace(array, unit="", meaning=f"{array.meaning} Unit: {array.unit}.".lstrip())
    return replace(array, meaning=ascii_text(array.meaning))


def write_votable(arrays: Sequence[Array], origin: Mapping[str, str], path: Path) -> None:
    times = [(array.kind, array.values.ndim) == ("M", 1) for array in arrays]
    arrays = renamed([*map(_for_votable, arrays)], _xml_text)
    with warnings.catch_warnings():  # about names that are no XML identifiers, which is allowed
        warnings.simplefilter("ignore", votable.exceptions.VOWarning)
        file = votable.from_table(table([replace(array, unit="") for array in arrays], {}))
        result = file.get_first_table()
        result.name = "result"
        result.description = _xml_text(origin.get("warning", "")) or None
        for field, array, is_time in zip(result.fields, arrays, times, strict=True):
            if array.unit:
                field.unit = units.UnrecognizedUnit(vo_unit(array.unit))  # written as it stands
            if is_time:
                field.xtype = "timestamp"
            if array.kind == "i" and array.nulls.any():
                field.values.null = int(array.unused_integer())
        for name, text in origin.items():
            # An attribute of XML cannot keep a line break, which ends a comment in SQL.
            info = votable.tree.Info(name=name, value=_xml_text(" ".join(text.split())))
            info.content = _xml_text(text) if name == "query" and "\n" in text else None
            result.infos.append(info)
        file.to_xml(str(path), tabledata_format="binary2")


def _for_votable(array: Array) -> Array:
    """The array in a type that astropy can write to a VOTable."""
    if array.kind == "M":
        array = array.as_iso_text()
    if array.kind == "U" and array.values.ndim > 1:
        lists = np.ma.MaskedArray(array.values, array.nulls).tolist()
        text = np.array(as_json(lists).to_pylist(), str)
        array = replace(array, values=text, nulls=np.zeros(len(text), bool))
    if array.kind == "b" and array.values.ndim > 1:
        array = array.as_integers()
    return replace(array, meaning=_xml_text(array.meaning))


def _xml_text(text: str) -> str:
    """The text without the control characters that XML forbids."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]", " ", text)
