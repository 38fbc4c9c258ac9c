"""Spectra, housekeeping and energy tables, of which the noise model needs a few columns.

Such a product is stored whole as a generic table, and those columns again in a FIPS table.
"""

import re
from collections.abc import Iterable, Iterator
from datetime import date, datetime

import polars as pl

from ionlake.definitions.fips.settings import SCAN_TYPES, STEPS
from ionlake.definitions.fips.tables import FIPS_ENERGIES, FIPS_SCANS
from ionlake.definitions.types import polars_schema
from ionlake.errors import InputError
from ionlake.ingest.labels import read_product
from ionlake.ingest.pds3 import Label
from ionlake.ingest.readers.fips.clock import with_time
from ionlake.ingest.readers.fips.columns import scan_rows, voltage_rows

# The archive's FIPS_EQ.FMT has STEP, and an EQ_TABLE_n and an ACCUM_TIME_n for each scan type n.
_ENERGY = re.compile(r"(?:e_?q|energy|e_per_q)(?:_[a-z_]+?)?(?:_?([0-7]))?")
_MOST_KEV = 50  # FIPS ends at 20 keV/e, so a table that goes past this is in another unit
_ACCUMULATION = re.compile(r"accum(?:ulation)?_time_?([0-7])?")
_SECONDS = {r"s|sec(ond)?s?": 1.0, r"ms|(m|milli)sec(ond)?s?": 1e-3}  # in each unit
_LONGEST_STEP_S = 10  # a step takes about 1 s, so a table that goes past this is in another unit


def with_extract(
    parts: Iterable[dict[str, pl.DataFrame]], table: str, label: Label, warnings: list[str]
) -> Iterator[dict[str, pl.DataFrame]]:
    """Adds `table` to a generic product's part, or a warning that says why it cannot be made."""
    for part in parts:
        frame = next(iter(part.values()))
        frame = frame.rename(lambda name: re.sub(r"[\s/-]+", "_", name).removesuffix("_element"))
        try:
            if table == FIPS_ENERGIES.name:
                part[table] = _energy_rows(frame, label, warnings)
            elif table == FIPS_SCANS.name:
                packet = "high" if "mass_dist_hist" in frame.columns else "medium"
                rows = scan_rows(frame, label.path, []).with_columns(packet=pl.lit(packet))
                part[table] = with_time(rows, label, warnings)
            else:
                part[table] = with_time(voltage_rows(frame, label.path), label, warnings)
        except InputError as error:
            warnings.append(f"stored as a generic table, but not in `{table}`: {error}")
        yield part


def _energy_rows(frame: pl.DataFrame, label: Label, warnings: list[str]) -> pl.DataFrame:
    """A row per scan type and step. An energy column that names no scan type holds for all."""
    step = next((name for name in ("step", "step_num") if name in frame.columns), None)
    numeric = frame.select(pl.selectors.numeric()).columns
    energies = {name: found[1] for name in numeric if (found := _ENERGY.fullmatch(name))}
    if step is None or not energies:
        raise InputError(label.path, "its table lacks the columns STEP and EQ_TABLE_0")
    if set(frame[step]) != set(range(STEPS)):
        raise InputError(label.path, f"its steps are not 0 to {STEPS - 1}", column=step.upper())
    own_type = [pl.col(name) for name in ("fips_scantype", "scan_type") if name in frame.columns]
    times = _accumulation_times(frame, label, warnings)
    rows = pl.concat(
        frame.select(
            valid_from=pl.lit(_first_day(label)),
            scan_type=scan_type,
            step_num=step,
            energy_per_charge_kev=name,
            accumulation_s=times.get(str(scan_type), times.get(None)),
        ).cast(pl.Schema(polars_schema(FIPS_ENERGIES.raw_columns)))
        for name, number in energies.items()
        for scan_type in ([int(number)] if number else own_type or range(SCAN_TYPES))
    )
    energy = pl.col("energy_per_charge_kev")
    rows = rows.with_columns(pl.when(energy.is_finite(), energy > 0).then(energy)).filter(
        energy.is_not_null() | (pl.col("accumulation_s") == 0),  # an idle step needs no energy
        pl.col("scan_type").is_in(range(SCAN_TYPES)),
    )
    if rows.select("scan_type", "step_num").is_duplicated().any():
        raise InputError(label.path, "it gives a step more than one energy")
    if len(rows.filter(energy > _MOST_KEV)):
        raise InputError(label.path, "its energies are too high to be in keV/e")
    return rows


def _accumulation_times(
    frame: pl.DataFrame, label: Label, warnings: list[str]
) -> dict[str | None, pl.Series]:
    """Each ACCUM_TIME column in seconds, by the scan type in its name. A negative is a fill."""
    (table, *_) = read_product(label).tables.values()
    times, assumed = {}, set()
    for name, field in zip(frame.columns, table.schema, strict=False):
        if not (found := _ACCUMULATION.fullmatch(name)):
            continue
        values = frame[name].cast(pl.Float64, strict=False).fill_nan(None)
        values = values.set(values < 0, None)
        unit = (field.metadata or {}).get(b"unit", b"").decode().strip().lower()
        factor = next((each for form, each in _SECONDS.items() if re.fullmatch(form, unit)), None)
        if unit in ("", "n/a", "none", "unk"):
            # A step lasts about 1 s at most, so larger numbers cannot be seconds.
            factor = 1e-3 if (values > 2).any() else 1.0
            assumed.add("seconds" if factor == 1 else "milliseconds")
        if factor and not (values * factor > _LONGEST_STEP_S).any():
            times[found[1]] = values * factor
        else:
            warnings.append(
                f"{name.upper()} is not used: it does not hold times of up to 10 s, in s or ms"
            )
    if assumed:
        read_as = " or ".join(sorted(assumed))
        warnings.append(f"the label gives no unit for ACCUM_TIME, which was read as {read_as}")
    return times


def _first_day(label: Label) -> date | None:
    """The day in the table's name, or else that of its START_TIME."""
    start = label.get("START_TIME") or ""
    for text, form in ((label.stem[6:13], "%Y%j"), (start[:10], "%Y-%m-%d"), (start[:8], "%Y-%j")):
        try:
            return datetime.strptime(text, form).date()
        except ValueError:
            continue
    return None
