"""A mean spectrum with all that is needed to fit it, whichever instrument took it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Any

import numpy as np
import polars as pl

from ionlake.analyses.gases.selection import Selection
from ionlake.definitions.arrays import Floats
from ionlake.definitions.gases.patterns import Pattern
from ionlake.definitions.gases.targets import gases_at
from ionlake.definitions.open_lake import OpenLake
from ionlake.transforms.gases.fit import Fit, fit_gases
from ionlake.transforms.gases.ratios import Sensitivity, less_background, with_measured_nitrogen
from ionlake.transforms.gases.spectrum import Samples, Spectrum

Patterns = Mapping[str, Pattern]


@dataclass(frozen=True)
class Observation:
    """One pass, inlet or bin."""

    place: Mapping[str, Any]  # values of the columns that say where and when
    target: str | None
    spectrum: Spectrum
    doubts: Mapping[float, str]  # by mass: why its signal is not to be trusted
    products: frozenset[str]
    sensitivities: Mapping[str, Sensitivity] = field(default_factory=dict)
    # Gas that was in the instrument before the inlet opened, if it has not been subtracted yet.
    background: Spectrum | None = None

    def patterns(self, known: Patterns, named: Sequence[str], without: Sequence[str]) -> Patterns:
        """The patterns of the target's usual gases and of the named ones."""
        gases = (gas for gas in (*gases_at(self.target), *named) if gas not in without)
        patterns = {gas: known[gas] for gas in gases}
        return (
            with_measured_nitrogen(patterns, self.spectrum) if self.target == "TITAN" else patterns
        )

    def fit(self, patterns: Patterns) -> Fit:
        """Fits the gases. A gas whose major peak is doubtful gets that peak's problem."""
        fit = fit_gases(*self.spectrum, patterns)
        if self.background:
            fit = less_background(fit, fit_gases(*self.background, patterns))
        doubts = (self.doubt(pattern.major_mass) for pattern in patterns.values())
        problems = (
            "; ".join(filter(None, both)) or None for both in zip(doubts, fit.problems, strict=True)
        )
        return replace(fit, problems=tuple(problems))

    def doubt(self, mass: float) -> str | None:
        return f"mass {mass:g}: {self.doubts[mass]}" if mass in self.doubts else None


def patterns_in(lake: OpenLake, instrument: str) -> dict[str, Pattern]:
    """The patterns in force for an instrument."""
    query = """
        SELECT species, list(mass_per_charge), list(response), max(uncertainty)
        FROM gas_patterns WHERE instrument = ? GROUP BY species ORDER BY species"""
    return {
        gas: Pattern(dict(zip(masses, responses, strict=True)), uncertainty)
        for gas, masses, responses, uncertainty in lake.sql(query, [instrument]).fetchall()
    }


def binned(
    rows: pl.DataFrame, samples: Samples, chosen: Selection, target: str | None, **place: Any
) -> Iterator[Observation]:
    """An observation for each `bin` of the rows that `samples` was made of.

    Rows with a null `bin` only help to follow the density. Other columns are `product`, `problem`,
    `shared_err` (which averaging does not shrink), `altitude_km`, `pressure_hpa` and `leg`.
    """
    numbers = ("shared_err", "altitude_km", "pressure_hpa")
    shared_err, altitude_km, pressure_hpa = (
        rows[name].cast(pl.Float64).to_numpy() for name in numbers
    )
    doubtful = pl.col("problem").is_not_null() & pl.col("mass").is_first_distinct()
    bins = (
        rows.with_columns(row=pl.int_range(pl.len()), mass=samples.mass)
        .drop_nulls("bin")
        .group_by("bin")
        .agg(
            "row",
            pl.col("leg", "product").unique(),
            pl.col("mass", "problem").filter(doubtful),
        )
        .sort("bin")
    )
    for index, (number, legs, products, masses, problems) in enumerate(bins.drop("row").rows()):
        spectrum, used = samples.mean_spectrum(bins["row"][index].to_numpy())
        at = np.searchsorted(spectrum.mass, samples.mass[used]).clip(max=len(spectrum.mass) - 1)
        shared = np.bincount(at, shared_err[used]) / np.bincount(at)
        mean_km = _mean(altitude_km[used])
        where = {
            **place,
            "leg": legs[0] if len(legs) == 1 else None,
            "time": datetime.fromtimestamp(round(samples.seconds[used].mean(), 3), UTC),
            "altitude_km": (number + 0.5) * chosen.bin_km if chosen.bin_km else mean_km,
            "mean_altitude_km": mean_km,
            "pressure_hpa": _mean(pressure_hpa[used]),
        }
        spectrum = spectrum._replace(error=np.hypot(spectrum.error, shared))
        doubts = dict(zip(masses, problems, strict=True))
        yield Observation(where, target, spectrum, doubts, frozenset(products))


def _mean(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else np.nan


def samples_in(rows: pl.DataFrame) -> Samples:
    """The samples of a query's result, whose columns have the names of their fields."""
    names = ("seconds", "mass", "signal", "error", "one_count", "longest_gap_s", "periods")
    return Samples(*(rows[name].cast(pl.Float64).to_numpy() for name in names))  # type: ignore[arg-type]
