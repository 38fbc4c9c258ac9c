"""The neutral gases of a flyby, as profiles that reach any altitude."""

import logging
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ionlake.analyses.gases import gases
from ionlake.analyses.model.options import ASSUMED_OVER_N2, Options
from ionlake.definitions.chemistry.species import mass_da
from ionlake.definitions.open_lake import OpenLake
from ionlake.errors import QueryError, UsageError
from ionlake.ingest.readers.ion_model import read_neutral_profiles
from ionlake.transforms.chemistry.sunlight import Floats, Profile

STEP_KM = 25.0
_KM2_S2_PER_KELVIN_DA = 8.314462618e-3
_SAMPLES = f"""
    WITH candidates AS (
        SELECT leg, species, altitude_km, density_cm3, density_err_cm3, problem,
            round(altitude_km / {STEP_KM}) AS bin, (leg, species, bin) AS batch
        FROM neutral_densities
        WHERE flyby = ? AND species IN ('N2', 'CH4', 'H2') AND _is_usable(problem)
            AND altitude_km IS NOT NULL
    )
    SELECT * EXCLUDE (batch) FROM _rows_to_average('candidates')"""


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
        """It is interpolated between the points, and follows the barometric law beyond them."""
        if gas in self.over_n2:
            return lambda km: self.over_n2[gas] * self.profile("N2", leg)(km)
        known_km, excess = self.points_of(gas, leg).select("altitude_km", "excess").to_numpy().T
        return lambda km: (
            np.exp(np.interp(km, known_km, np.log(excess)))
            * _barometric(mass_da(gas), km, self.radius_km, self.fall_km)
        )

    def problem(self, leg: str, altitude_km: float) -> str | None:
        """What is wrong with the N2 or the CH4 of a level, which between them make every ion."""
        for gas in (gas for gas in ("N2", "CH4") if gas not in self.over_n2):
            points = self.points_of(gas, leg)
            distance = abs(points["altitude_km"].to_numpy() - altitude_km)
            if self.origins[gas] == "measured" and distance.min() > 2 * STEP_KM:
                return f"{gas} not measured here"
            if doubt := points["problem"][int(distance.argmin())]:
                return f"{gas}: {doubt}"
        return None


def atmosphere_of(
    lake: OpenLake, flyby: str, kelvin: float, options: Options, reacting: Collection[str]
) -> Atmosphere:
    """The gases among those `reacting`: as given, else as measured, else as assumed."""
    titan: Any = lake.calibration("inms").constants_for(flyby)
    radius_km = titan.titan_radius_km
    fall_km = titan.titan_gm_km3_s2 / (_KM2_S2_PER_KELVIN_DA * kelvin)
    over_n2 = options.mixing_ratios(reacting)
    tabled: dict[str, tuple[Floats, Floats]] = {}
    if options.neutrals is not None:
        tabled, warnings = read_neutral_profiles(Path(options.neutrals).expanduser(), reacting)
        for warning in warnings:
            logging.getLogger("ionlake").warning("%s: %s", options.neutrals, warning)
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
        own = {"species": gas, "altitude_km": km, "lowest_km": km, "excess": excess}
        parts.append(pl.DataFrame(own))

    worth_fitting = "N2" in measured["species"] and set(reacting) - set(origins)
    fitted = _minor_gases(lake, flyby) if worth_fitting else {}
    for origin, ratios in (("measured", fitted), ("assumed", ASSUMED_OVER_N2)):
        for gas in [gas for gas in ratios if gas in reacting and gas not in origins]:
            over_n2[gas], origins[gas] = ratios[gas], origin
    return Atmosphere(
        pl.concat(parts, how="diagonal_relaxed"), over_n2, origins, radius_km, fall_km
    )


def _bin_means(samples: pl.DataFrame, radius_km: float, fall_km: float) -> pl.DataFrame:
    """The points of the bins in which a gas is over three counting errors.

    A density falls by a third within a bin, so a sample is compared with the barometric law at its
    own altitude.
    """
    masses, km = np.array([*map(mass_da, samples["species"])]), samples["altitude_km"].to_numpy()
    law, density = pl.col("law"), pl.col("density_cm3").sum()
    bins = samples.with_columns(law=_barometric(masses, km, radius_km, fall_km))
    means = bins.group_by("leg", "species", "bin", "problem").agg(
        lowest_km=pl.col("altitude_km").min(),
        altitude_km=(law * pl.col("altitude_km")).sum() / law.sum(),
        excess=density / law.sum(),
        detected=density > 3 * (pl.col("density_err_cm3") ** 2).sum().sqrt(),
    )
    return means.filter("detected").sort("altitude_km")


def _barometric(da: Floats | int, altitude_km: Floats, radius_km: float, fall_km: float) -> Floats:
    """The density of an isothermal gas over that at the surface."""
    return np.exp(da * fall_km * (1 / (radius_km + altitude_km) - 1 / radius_km))


def _minor_gases(lake: OpenLake, flyby: str) -> dict[str, float]:
    """The ratios to N2 that `gases` detects without a problem."""
    rows = pl.DataFrame(gases(lake, flyby, relative_to="N2")).filter("good", upper_limit=False)
    return dict(rows.select("species", "mixing_ratio").drop_nulls().iter_rows())
