"""The neutral gases of a flyby, as profiles that reach any altitude."""

import logging
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ionlake.analyses.gases import gases
from ionlake.analyses.model.options import Gases, given_ratios
from ionlake.definitions.arrays import Floats
from ionlake.definitions.chemistry.species import mass_da
from ionlake.definitions.open_lake import OpenLake
from ionlake.definitions.physics import GAS_CONSTANT_KM2_DA_PER_S2_K
from ionlake.errors import QueryError, UsageError
from ionlake.transforms.chemistry.sunlight import Profile

STEP_KM = 25.0
# Our choices for Titan near 1,100 km, for what a flyby does not measure.
_ASSUMED_OVER_N2 = {"H2": 4e-3, "HCN": 2e-4, "C2H2": 3e-4, "C2H4": 4e-4, "C2H6": 5e-5}
_MINOR_GASES_KM = 150  # they are fitted over the lowest two scale heights, where they are densest
# A disturbed bin would spoil the levels beside it and shade those below, so profiles pass over it.
_SOUND = pl.col("problem").is_null() | (pl.col("problem") == "assumed counter ratio")
_SAMPLES = f"""
    WITH candidates AS (
        SELECT leg, species, altitude_km, density_cm3, density_err_cm3,
            _unless_faint(problem) AS problem,
            round(altitude_km / {STEP_KM}) AS bin, (leg, species, bin) AS batch
        FROM neutral_densities
        WHERE flyby = ? AND species IN ('N2', 'CH4', 'H2')
            AND _is_usable(_unless_faint(problem)) AND altitude_km IS NOT NULL
    )
    SELECT * EXCLUDE (batch) FROM _rows_to_average('candidates') ORDER BY ALL"""


@dataclass(frozen=True)
class Atmosphere:
    """Gases with a profile of their own, and gases that have a fixed ratio to N2."""

    points: pl.DataFrame  # leg, species, altitude_km, `excess` over the barometric law, problem
    over_n2: Mapping[str, float]
    origins: Mapping[str, str]  # for each gas: 'measured', 'given' or 'assumed'
    radius_km: float
    fall_km: float  # GM/kT for a mass of 1 Da

    def points_of(self, gas: str, leg: str) -> pl.DataFrame:
        """The gas's points on this leg, or if there are none, all that it has."""
        every = self.points.filter(species=gas)
        return own if len(own := every.filter(leg=leg)) else every

    def profile(self, gas: str, leg: str) -> Profile:
        """The gas's density: interpolated between its points, and barometric beyond them."""
        if gas in self.over_n2:
            return lambda km: self.over_n2[gas] * self.profile("N2", leg)(km)
        points = self.points_of(gas, leg)
        points = sound if len(sound := points.filter(_SOUND)) else points
        known_km, excess = points.select("altitude_km", "excess").to_numpy().T
        return lambda km: (
            np.exp(np.interp(km, known_km, np.log(excess)))
            * _barometric(mass_da(gas), km, self.radius_km, self.fall_km)
        )

    def problems(self, gas: str, leg: str, altitude_km: Floats) -> pl.Series:
        """What is wrong with the gas at each level: it is doubtful there, or only inferred."""
        if gas in self.over_n2:
            return pl.Series([None] * len(altitude_km), dtype=pl.String)
        points, origin = self.points_of(gas, leg), self.origins[gas]
        known_km = points["altitude_km"].to_numpy()
        nearest = abs(known_km - altitude_km[:, None]).argmin(axis=1)
        if origin == "given":  # a user's profile may have wide steps
            inferred = abs(altitude_km.clip(known_km[0], known_km[-1]) - altitude_km) > 2 * STEP_KM
        else:
            inferred = (abs(known_km[nearest] - altitude_km) > 2 * STEP_KM) | (
                leg not in points["leg"]
            )
        doubts = f"{gas}: " + points["problem"].gather(nearest)
        return doubts.set(pl.Series(inferred), f"{gas} not {origin} here")


def atmosphere_of(
    lake: OpenLake,
    flyby: str,
    kelvin: float,
    reacting: Collection[str],
    ratios: Gases,
    path: str | PathLike[str] | None,
) -> Atmosphere:
    """The gases among those `reacting`: as given, else as measured, else as assumed."""
    titan: Any = lake.calibration("inms").constants_for(flyby)
    radius_km = titan.titan_radius_km
    fall_km = titan.titan_gm_km3_s2 / (GAS_CONSTANT_KM2_DA_PER_S2_K * kelvin)
    over_n2 = given_ratios(ratios, reacting)
    tabled: dict[str, tuple[Floats, Floats]] = {}
    if path is not None:
        from ionlake.ingest.readers.ion_model import read_neutral_profiles  # slow to import

        tabled, warnings = read_neutral_profiles(Path(path).expanduser(), reacting)
        for warning in warnings:
            logging.getLogger("ionlake").warning("%s: %s", path, warning)
    if both := sorted(over_n2.keys() & tabled.keys()):
        raise UsageError(f"{both[0]} is given both as a gas and in the file of neutrals")
    origins = dict.fromkeys([*tabled, *over_n2], "given")

    measured = _bin_means(lake.sql(_SAMPLES, [flyby]).pl(), radius_km, fall_km)
    parts = [measured.filter(pl.col("species").is_in([*set(reacting) - set(origins)]))]
    origins |= dict.fromkeys(parts[0]["species"], "measured")
    if lacking := [gas for gas in ("N2", "CH4") if gas not in origins]:
        raise QueryError(
            f"{flyby} has no usable densities of {' or '.join(lacking)}, which the model needs. "
            "`problem` in neutral_densities says why, and the option `neutrals` takes your own"
        )
    for gas, (km, density) in tabled.items():
        excess = density / _barometric(mass_da(gas), km, radius_km, fall_km)
        parts.append(pl.DataFrame({"species": gas, "altitude_km": km, "excess": excess}))

    fitted = {}
    if "N2" in measured["species"] and set(reacting) - set(origins):
        top_km = measured.filter(species="N2")["altitude_km"][0] + _MINOR_GASES_KM
        rows = pl.DataFrame(gases(lake, flyby, relative_to="N2", max_altitude_km=top_km))
        detected = rows.filter("good", upper_limit=False).select("species", "mixing_ratio")
        fitted = dict(detected.drop_nulls().iter_rows())
    for gas, ratio in (_ASSUMED_OVER_N2 | fitted).items():
        if gas in reacting and gas not in origins:
            over_n2[gas], origins[gas] = ratio, "measured" if gas in fitted else "assumed"
    points = pl.concat(parts, how="diagonal_relaxed")
    return Atmosphere(points, over_n2, origins, radius_km, fall_km)


def _bin_means(samples: pl.DataFrame, radius_km: float, fall_km: float) -> pl.DataFrame:
    """The points of the bins in which a gas is over three counting errors.

    A density falls by a third within a bin, so a sample is compared with the barometric law at its
    own altitude.
    """
    masses, km = np.array([*map(mass_da, samples["species"])]), samples["altitude_km"].to_numpy()
    law, density = pl.col("law"), pl.col("density_cm3").sum()
    bins = samples.with_columns(law=_barometric(masses, km, radius_km, fall_km))
    means = bins.group_by("leg", "species", "bin", "problem").agg(
        altitude_km=(law * pl.col("altitude_km")).sum() / law.sum(),
        excess=density / law.sum(),
        detected=density > 3 * (pl.col("density_err_cm3") ** 2).sum().sqrt(),
    )
    # A level reports only the problems of N2 and CH4, so doubtful bins of H2 are dropped.
    return means.filter("detected", _SOUND | (pl.col("species") != "H2")).sort("altitude_km")


def _barometric(da: Floats | int, altitude_km: Floats, radius_km: float, fall_km: float) -> Floats:
    """The density of an isothermal gas over that at the surface."""
    return np.exp(da * fall_km * (1 / (radius_km + altitude_km) - 1 / radius_km))
