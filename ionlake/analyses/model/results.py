"""The rows of `model`: the chemistry of a flyby's levels, beside what INMS measured there."""

import logging
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from os import PathLike

import numpy as np
import polars as pl
import pyarrow as pa

from ionlake.analyses.model import surroundings
from ionlake.analyses.model.atmosphere import STEP_KM, Atmosphere, atmosphere_of
from ionlake.analyses.model.options import Gases
from ionlake.definitions.cassini_flybys import canonical_flyby
from ionlake.definitions.chemistry.species import ELECTRON, mass_da
from ionlake.definitions.chemistry.tables import MODEL_COLUMNS
from ionlake.definitions.open_lake import OpenLake
from ionlake.definitions.types import polars_schema
from ionlake.errors import QueryError, UsageError
from ionlake.transforms.chemistry.equilibrium import (
    Reaction,
    equilibrium,
    ion_reactions,
    transport_time_s,
)
from ionlake.transforms.chemistry.sunlight import photoionisation, photon_flux, saturn_distance_au

log = logging.getLogger("ionlake")

_HIGHEST_KM = 2500  # far above the exobase
_HEAVIEST_DA = 42  # UMIST lacks Titan's chemistry beyond it
_ASSUMED_NEUTRAL_K, _ASSUMED_ELECTRON_K = 150.0, 600.0  # our choices for 1,100 km
_GAS_NAMES = {"CH3CH3": "C2H6", "CH3CCH": "C3H4", "CH3CH2CH3": "C3H8"}  # UMIST's, and ours
_NETWORK = """
    SELECT network, reactant, partner, products,
        list([alpha, beta, gamma_k, min_temperature_k, max_temperature_k]
            ORDER BY min_temperature_k, max_temperature_k, alpha, beta, gamma_k)
    FROM reactions GROUP BY network, reaction, reactant, partner, products
    ORDER BY reaction, reactant, partner, products"""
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


def model_table(
    lake: OpenLake,
    flyby: str,
    given: Mapping[str, float],
    series: str | None,
    ratios: Gases,
    neutrals: str | PathLike[str] | None,
) -> pa.Table:
    """The result of `model`. The numbers that were `given` replace the columns of their names."""
    if not isinstance(flyby, str):
        raise UsageError("name one Titan flyby, such as T40")
    flyby = canonical_flyby(flyby)
    track = surroundings.track_of(lake, flyby)
    closest = datetime.fromtimestamp(track["epoch_s"][0], UTC)
    f107, source = given.get("f107"), "your option"
    if f107 is None:
        f107, source = surroundings.solar_index(lake, series, closest)
    distance_au = given.get("sun_distance_au") or saturn_distance_au(closest)
    network, reactions = _network(lake)
    known_k = given.get("neutral_temperature_k") or surroundings.neutral_temperature_k(lake, flyby)
    kelvin = known_k or _ASSUMED_NEUTRAL_K
    reacting = {"N2", "CH4", *(each.partner for each in reactions)} - {ELECTRON}
    air = atmosphere_of(lake, flyby, kelvin, reacting, ratios, neutrals)

    levels = pl.concat(_levels(own, air) for own in track.partition_by("leg"))
    if levels.is_empty():
        raise QueryError(f"the profile of N2 lies above {_HIGHEST_KM:,} km, where the model ends")
    rpws_k = pl.Series(surroundings.electron_temperature_k(lake, levels["epoch_s"].to_list()))
    levels = levels.with_columns(electron_temperature_k=rpws_k.fill_nan(None))
    levels = levels.with_columns(
        **{**given, "f107": f107, "sun_distance_au": distance_au, "neutral_temperature_k": kelvin}
    )
    if levels["sza_deg"].has_nulls():
        raise QueryError(f"the rows of {flyby} have no solar zenith angle; give sza_deg")
    log.info(
        f"{flyby}: F10.7 is {f107:.4g}, from {source}, at {distance_au:.3g} AU. Network: {network}."
    )
    levels = _with_assumptions(levels, air, given, bool(known_k))

    key = ["leg", "altitude_km", "mass_per_charge"]
    rows = pl.concat(_ions(own, air, reactions) for own in levels.partition_by("leg"))
    rows = rows.join(lake.sql(_MEASURED_IONS, [flyby]).pl(), on=key, how="left").with_columns(
        good=pl.col("problem").is_null(),
        model_over_data=pl.col("density_cm3").sum().over(key) / pl.col("measured_cm3"),
    )
    schema = polars_schema(MODEL_COLUMNS)
    return rows.sort(*key, "species").select(*schema).cast(pl.Schema(schema)).to_arrow()


def _network(lake: OpenLake) -> tuple[str, list[Reaction]]:
    """The name of the network in force, and its reactions of positive ions."""
    rows = lake.sql(_NETWORK).fetchall()
    reactions = ion_reactions(
        (ion, _GAS_NAMES.get(partner, partner), made, ranges)
        for _, ion, partner, made, ranges in rows
    )
    return rows[0][0], reactions


def _levels(track: pl.DataFrame, air: Atmosphere) -> pl.DataFrame:
    """A row for every 25 km of one leg that has N2, with its time and zenith angle."""
    leg, track_km = track["leg"][0], track["altitude_km"].to_numpy()
    n2_km = air.points_of("N2", leg)["altitude_km"]
    km = STEP_KM * np.arange(n2_km[0] // STEP_KM, round(min(n2_km[-1], _HIGHEST_KM) / STEP_KM) + 1)
    if air.origins["N2"] == "measured":  # then the leg has only the levels that it flew through
        km = km[abs(track_km - km[:, None]).min(axis=1) <= STEP_KM + 5]
    known = track.select("altitude_km", "sza_deg").drop_nulls().to_numpy().T
    sza_deg = np.interp(km, *known) if known.size else np.full(len(km), np.nan)
    epoch_s = np.interp(km, track_km, track["epoch_s"])
    levels = pl.DataFrame({"altitude_km": km, "sza_deg": sza_deg, "epoch_s": epoch_s})
    return levels.fill_nan(None).with_columns(leg=pl.lit(leg))


def _with_assumptions(
    levels: pl.DataFrame, air: Atmosphere, given: Mapping[str, float], neutral_k_known: bool
) -> pl.DataFrame:
    """Fills in the electron temperature and the column `assumed`, and logs each input's origin."""

    def origin(option: str, known: bool = True) -> str:
        return "given" if option in given else "measured" if known else "assumed"

    inputs: dict[str, list[str]] = {"measured": [], "given": [], "assumed": []}
    neutral = f"neutral temperature {levels['neutral_temperature_k'][0]:.0f} K"
    inputs[origin("neutral_temperature_k", neutral_k_known)].append(neutral)
    inputs[origin("sza_deg")].append("zenith angle")
    for gas in sorted(air.origins, key=mass_da):
        amount = f"{air.over_n2[gas]:.2g} of N2" if gas in air.over_n2 else "profile"
        inputs[air.origins[gas]].append(f"{gas} {amount}")
    electron_k = levels["electron_temperature_k"]
    electrons = f"electron temperature {_ASSUMED_ELECTRON_K:g} K"
    assumed = [
        ", ".join([*inputs["assumed"], *([] if known else [electrons])]) or None
        for known in electron_k
    ]
    if electron_k.count():
        inputs[origin("electron_temperature_k")].append("electron temperature")
    if electron_k.has_nulls():
        inputs["assumed"].append(
            f"{electrons} at {electron_k.null_count()} of {len(levels)} levels"
        )
    for kind, names in inputs.items():
        if names:
            log.info("%s: %s.", kind.title(), ", ".join(names))
    return levels.with_columns(
        electron_k.fill_null(_ASSUMED_ELECTRON_K), assumed=pl.Series(assumed, dtype=pl.String)
    )


def _ions(levels: pl.DataFrame, air: Atmosphere, reactions: Sequence[Reaction]) -> pl.DataFrame:
    """A row for each ion at each level of one leg."""
    leg, f107, distance_au = levels.select("leg", "f107", "sun_distance_au").row(0)
    km, sza_deg = levels["altitude_km"].to_numpy(), levels["sza_deg"].to_numpy()
    gases = {gas: air.profile(gas, leg) for gas in air.origins}
    every = photoionisation(gases, km, sza_deg, photon_flux(f107, distance_au), air.radius_km)
    in_network = {each.ion for each in reactions}
    if not (made := {key: rate for key, rate in every.items() if key[1] in in_network}):
        raise QueryError("the network has no reaction of an ion that sunlight makes, such as N2+")
    present = {gas: cm3 for gas, profile in gases.items() if (cm3 := profile(km)).any()}
    kelvins = [levels[f"{kind}_temperature_k"].to_numpy() for kind in ("neutral", "electron")]
    levels = levels.with_columns(
        incomplete=np.asarray(sum(made.values()) < 0.9 * sum(every.values())),
        transport_s=transport_time_s(present["N2"], *kelvins),
        # These two gases make every ion.
        doubt=air.problems("N2", leg, km).fill_null(air.problems("CH4", leg, km)),
    )
    rows = equilibrium(reactions, made, present, *kelvins).join(
        levels.with_row_index("level"), on="level"
    )
    # Ions that can only recombine pile up, so results hold up to the heaviest that reacts on.
    heaviest = max((mass_da(each.ion) for each in reactions if each.product), default=0)
    reasons = {
        "night side": pl.col("sza_deg") > 90,
        "the network lacks primary ions": pl.col("incomplete"),
        "beyond the network's masses": pl.col("mass_per_charge") > min(heaviest, _HEAVIEST_DA),
        "transport": pl.col("age_s") > pl.col("transport_s"),
    }
    problems = (pl.when(holds).then(pl.lit(words)) for words, holds in reasons.items())
    return rows.with_columns(problem=pl.coalesce(*problems, "doubt"))
