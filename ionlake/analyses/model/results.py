"""The rows of `model`: the chemistry of a flyby's levels, beside what INMS measured there."""

import logging
import math
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

import numpy as np
import polars as pl
import pyarrow as pa

from ionlake.analyses.model import surroundings
from ionlake.analyses.model.atmosphere import STEP_KM, Atmosphere, atmosphere_of
from ionlake.analyses.model.options import ASSUMED_ELECTRON_K, ASSUMED_NEUTRAL_K, Options
from ionlake.definitions.cassini_flybys import canonical_flyby
from ionlake.definitions.chemistry.published import BUILT_IN
from ionlake.definitions.chemistry.species import ELECTRON, mass_da
from ionlake.definitions.chemistry.tables import MODEL_COLUMNS
from ionlake.definitions.open_lake import OpenLake
from ionlake.definitions.types import polars_schema
from ionlake.errors import QueryError, UsageError
from ionlake.transforms.chemistry.equilibrium import (
    Ion,
    Reaction,
    equilibrium,
    ion_reactions,
    transport_time_s,
)
from ionlake.transforms.chemistry.sunlight import photoionisation, photon_flux, saturn_distance_au

log = logging.getLogger("ionlake")

_HIGHEST_KM = 2500  # far above the exobase
_GAS_NAMES = {"CH3CH3": "C2H6", "CH3CCH": "C3H4", "CH3CH2CH3": "C3H8"}  # UMIST's, and ours
_NETWORK = """
    SELECT network, reactant, partner, products,
        list([alpha, beta, gamma_k, min_temperature_k, max_temperature_k])
    FROM reactions GROUP BY network, reaction, reactant, partner, products ORDER BY reaction"""
_MEASURED_IONS = f"""
    WITH candidates AS (
        SELECT *, _leg(time_ca) AS leg, {STEP_KM} * round(alt_t / {STEP_KM})::DOUBLE AS altitude_km,
            (leg, altitude_km, mass_per_charge) AS batch, _problem(quality) AS problem
        FROM _chosen_ions(?, NULL, {_HIGHEST_KM}, NULL, NULL, NULL, NULL)
    ), means AS (
        SELECT leg, altitude_km, mass_per_charge::DOUBLE AS mass_per_charge,
            _period_mean(ion_density_cm3, coadd_cnt) AS mean,
            _period_mean_err(ion_density_cm3, ion_density_err_cm3, coadd_cnt) AS error,
            _period_mean(noise_counts * per_count / transmission, coadd_cnt) AS background
        FROM _rows_to_average('candidates') WHERE problem IS NULL GROUP BY 1, 2, 3
    )
    SELECT leg, altitude_km, mass_per_charge, mean AS measured_cm3 FROM means
    WHERE coalesce(_detected(mean, error, background), mean > 3 * error)
        AND _background_problem(mean, error, background) IS NULL"""


def model_table(lake: OpenLake, typed: str, options: Options) -> pa.Table:
    """The result of `model`."""
    if not isinstance(typed, str):
        raise UsageError("name one Titan flyby, such as T40")
    flyby = canonical_flyby(typed)
    track = surroundings.track_of(lake, flyby)
    closest = datetime.fromtimestamp(track["epoch_s"][0], UTC)
    f107, f107_origin = surroundings.solar_index(lake, options.f107, closest)
    distance_au = options.sun_distance_au or saturn_distance_au(closest)
    network, reactions = _network(lake)
    known_k = options.neutral_temperature_k or surroundings.neutral_temperature_k(lake, flyby)
    kelvin = known_k or ASSUMED_NEUTRAL_K
    reacting = {"N2", "CH4", *(each.partner for each in reactions)} - {ELECTRON}
    air = atmosphere_of(lake, flyby, kelvin, options, reacting)
    levels = _levels(lake, flyby, track, air, options).with_columns(
        f107=f107, sun_distance_au=distance_au, neutral_temperature_k=kelvin
    )
    heaviest = options.max_good_mass or (30 if network == BUILT_IN else 42)
    rows = pl.concat(_ions(own, air, reactions, heaviest) for own in levels.partition_by("leg"))

    origins = {
        "neutral temperature": "measured" if known_k else "assumed",
        **{gas: air.origins[gas] for gas in sorted(air.origins, key=mass_da)},
    }
    origins |= {"neutral temperature": "given"} if options.neutral_temperature_k else {}
    values = {gas: f"{ratio:.2g} of N2" for gas, ratio in air.over_n2.items()}
    named = _by_origin(origins, values | {"neutral temperature": f"{kelvin:.0f} K"})
    log.info(
        "%s: F10.7 is %.4g (%s), at %.3g AU. Network: %s.",
        flyby,
        f107,
        f107_origin,
        distance_au,
        network,
    )
    _log_inputs(named, levels, options)
    return _beside_data(rows, lake.sql(_MEASURED_IONS, [flyby]).pl(), named["assumed"])


def _network(lake: OpenLake) -> tuple[str, list[Reaction]]:
    """The name of the network in force, and its reactions of positive ions."""
    rows = lake.sql(_NETWORK).fetchall()
    reactions = ion_reactions(
        (ion, _GAS_NAMES.get(partner, partner), made, ranges)
        for _, ion, partner, made, ranges in rows
    )
    return rows[0][0], reactions


def _levels(
    lake: OpenLake, flyby: str, track: pl.DataFrame, air: Atmosphere, options: Options
) -> pl.DataFrame:
    """A row for every 25 km of each leg that has N2, with its zenith angle and electrons."""
    legs = []
    for (leg,), own in track.sort("leg", "altitude_km").group_by("leg", maintain_order=True):
        n2 = air.points_of("N2", leg)
        lowest = math.floor(n2["lowest_km"][0] / STEP_KM)
        highest = round(min(n2["altitude_km"][-1], _HIGHEST_KM) / STEP_KM)
        km, sunlit = STEP_KM * np.arange(lowest, highest + 1), own.drop_nulls("sza_deg")
        if options.sza_deg is not None:
            sza_deg = np.full(len(km), options.sza_deg)
        elif len(sunlit):
            sza_deg = np.interp(km, sunlit["altitude_km"], sunlit["sza_deg"])
        else:
            raise QueryError(f"the rows of {flyby} have no solar zenith angle; give sza_deg")
        # A leg has only the levels that it flew through, unless the neutrals are the user's own.
        flown = abs(own["altitude_km"].to_numpy() - km[:, None]).min(axis=1) <= STEP_KM + 5
        epoch_s = np.interp(km, own["altitude_km"], own["epoch_s"])
        every = pl.DataFrame({"leg": leg, "altitude_km": km, "sza_deg": sza_deg, "at": epoch_s})
        legs.append(every.filter(flown | (air.origins["N2"] == "given")))
    levels = pl.concat(legs)
    if levels.is_empty():
        raise QueryError(f"the profile of N2 lies above {_HIGHEST_KM:,} km, where the model ends")
    known_k = pl.lit(options.electron_temperature_k, pl.Float64)
    if options.electron_temperature_k is None:
        known_k = pl.lit(
            pl.Series(surroundings.electron_temperature_k(lake, levels["at"].to_numpy()))
        )
    known_k = known_k.fill_nan(None)
    return levels.with_columns(
        electron_temperature_k=known_k.fill_null(ASSUMED_ELECTRON_K),
        electrons_assumed=known_k.is_null(),
    )


def _ions(
    levels: pl.DataFrame, air: Atmosphere, reactions: Sequence[Reaction], heaviest: float
) -> pl.DataFrame:
    """A row for each ion at each level of one leg."""
    first = levels.row(0, named=True)
    km, sza_deg = levels["altitude_km"].to_numpy(), levels["sza_deg"].to_numpy()
    gases = {gas: air.profile(gas, first["leg"]) for gas in air.origins}
    flux = photon_flux(first["f107"], first["sun_distance_au"])
    every = photoionisation(gases, km, sza_deg, flux, air.radius_km)
    in_network = {each.ion for each in reactions}
    if not (made := {key: rate for key, rate in every.items() if key[1] in in_network}):
        raise QueryError("the network has no reaction of an ion that sunlight makes, such as N2+")
    present = {gas: cm3 for gas, profile in gases.items() if (cm3 := profile(km)).any()}
    kelvins = [levels[f"{kind}_temperature_k"].to_numpy() for kind in ("neutral", "electron")]
    ions = equilibrium(reactions, made, present, *kelvins)

    transport_s = transport_time_s(gases["N2"](km), *kelvins)
    partial = np.asarray(sum(made.values()) < 0.9 * sum(every.values()))
    doubts = pl.Series([air.problem(first["leg"], each) for each in km], dtype=pl.String)

    def of_ion(name: str, ion: Ion) -> pl.DataFrame:
        reasons = {
            "night side": sza_deg > 90,
            "beyond the network's masses": np.full(len(km), mass_da(name) > heaviest),
            "transport": ion.age_s > transport_s,
            "the network lacks primary ions": partial,
        }
        problem = np.select(list(reasons.values()), list(reasons), "")
        return levels.with_columns(
            species=pl.lit(name),
            mass_per_charge=float(mass_da(name)),
            density_cm3=ion.density_cm3,
            production_cm3_s=ion.density_cm3 / ion.lifetime_s,
            lifetime_s=ion.lifetime_s,
            main_source=pl.Series(ion.main_source, dtype=pl.String),
            main_loss=pl.Series(ion.main_loss, dtype=pl.String),
            problem=pl.Series(problem).replace("", None).fill_null(doubts),
        )

    return pl.concat(of_ion(name, ion) for name, ion in ions.items())


def _by_origin(origins: Mapping[str, str], values: Mapping[str, str]) -> dict[str, list[str]]:
    """The inputs that were measured, given and assumed, each with its value if it has only one."""
    named: dict[str, list[str]] = {"measured": [], "given": [], "assumed": []}
    for name, origin in origins.items():
        named[origin].append(f"{name} {values.get(name, 'profile')}")
    return named


def _log_inputs(named: Mapping[str, list[str]], levels: pl.DataFrame, options: Options) -> None:
    """Says what was measured, what was given and what was assumed."""
    lines = {origin: list(names) for origin, names in named.items()}
    lines["measured" if options.sza_deg is None else "given"].append("zenith angle")
    assumed = int(levels["electrons_assumed"].sum())
    if known := len(levels) - assumed:
        origin = "given" if options.electron_temperature_k else "measured"
        lines[origin].append("electron temperature" + f" at {known} levels" * bool(assumed))
    if assumed:
        value = f"electron temperature {ASSUMED_ELECTRON_K:g} K"
        lines["assumed"].append(value + f" at {assumed} levels" * bool(known))
    for origin, names in lines.items():
        if names:
            log.info("%s: %s.", origin.title(), ", ".join(names))


def _beside_data(rows: pl.DataFrame, measured: pl.DataFrame, assumed: Sequence[str]) -> pa.Table:
    """The finished table. Ions of one mass are summed for the ratio, as INMS sees them."""
    key = ["leg", "altitude_km", "mass_per_charge"]
    electrons = pl.when("electrons_assumed").then(pl.lit("electron temperature"))
    listed = pl.concat_str(electrons, *map(pl.lit, assumed), separator=", ", ignore_nulls=True)
    rows = rows.join(measured, on=key, how="left").with_columns(
        good=pl.col("problem").is_null(),
        model_over_data=pl.col("density_cm3").sum().over(key) / pl.col("measured_cm3"),
        assumed=listed.replace("", None),
    )
    schema = polars_schema(MODEL_COLUMNS)
    return rows.sort(*key, "species").select(*schema).cast(pl.Schema(schema)).to_arrow()
