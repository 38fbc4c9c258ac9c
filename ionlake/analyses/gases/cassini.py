"""Spectra of the closed source of Cassini INMS."""

import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ionlake.analyses.gases.observation import Observation, Patterns, binned, samples_in
from ionlake.analyses.gases.selection import BIN_SQL, CHOSEN_SQL, Selection
from ionlake.definitions.cassini_flybys import canonical_flyby, flybys, known_flyby
from ionlake.definitions.gases.patterns import MOLECULAR_MASS_DA
from ionlake.definitions.open_lake import OpenLake
from ionlake.errors import QueryError, UsageError
from ionlake.transforms.gases.ratios import Sensitivity

# A signal is a rate times the ram factor, and so a density times sensitivity * sqrt(mass).
# Mass 1 is left out, because there a quadrupole passes other ions too. `longest_gap_s` is two
# cycles of eight mass tables. Faint samples with an unknown background stay in the means, which
# would otherwise be too high.
_SAMPLES = f"""
    WITH usable AS MATERIALIZED (
        SELECT flyby, pass, target, time, altitude_km, leg, product, coadd_cnt,
            nullif(problem, 'unknown background') AS problem,
            problem IS NOT DISTINCT FROM 'unknown background' AS faint,
            mass_per_charge AS mass, ram_factor * rate_hz AS signal,
            ram_factor * sqrt(rate_variance) AS error, ram_factor * one_count_hz AS one_count,
            ram_factor * sqrt(ratio_err_hz ** 2 + residual_err_hz ** 2) AS shared_err
        FROM _closed_source AS sample
        WHERE {{flybys}}
            AND (_is_usable(sample.problem) OR sample.problem = 'unknown background')
            AND ($target::VARCHAR IS NULL OR target = $target)
            AND mass_per_charge >= 2 AND mass_per_charge % 1 = 0
    ), peaks AS (
        SELECT flyby, pass, max(signal) AS peak
        FROM usable
        WHERE coalesce(problem, '') NOT IN ('radiation', 'thruster burst')
        GROUP BY ALL
    ), cores AS (
        SELECT flyby, pass, min(time) AS core_start, max(time) AS core_stop
        FROM usable JOIN peaks USING (flyby, pass)
        WHERE signal >= peak / 10 AND coalesce(problem, '') NOT IN ('radiation', 'thruster burst')
        GROUP BY ALL
    ), placed AS (
        SELECT *,
            CASE WHEN {CHOSEN_SQL}
                AND NOT ($core AND coalesce(time NOT BETWEEN core_start AND core_stop, false))
            THEN {BIN_SQL} END AS bin,
            (flyby, pass, bin, mass) AS batch
        FROM usable LEFT JOIN cores USING (flyby, pass)
    )
    SELECT flyby, pass, target, bin, epoch(time) AS seconds, mass, signal, error, one_count,
        40 * coadd_cnt AS longest_gap_s, coadd_cnt AS periods, shared_err, altitude_km,
        NULL::DOUBLE AS pressure_hpa, leg, product,
        coalesce(problem, CASE WHEN avg(faint::INTEGER) OVER (PARTITION BY batch) > 0.5
            THEN 'unknown background' END) AS problem
    FROM _rows_to_average('placed')
    ORDER BY time, mass, signal, product"""
_SENSITIVITIES = """
    SELECT species, flyby, mass_per_charge, sensitivity, taken_from, mol_wt
    FROM _inms_gas_sensitivities
    ORDER BY flyby IS NULL, preference NULLS LAST, species, flyby"""


def observations(lake: OpenLake, chosen: Selection, patterns: Patterns) -> Iterator[Observation]:
    """The spectra of each pass and bin, in order of time."""
    names, target = _flybys(lake, chosen)
    listed = {f"flyby_{number}": name for number, name in enumerate(names)}
    only_core = not (chosen.by_altitude or chosen.bin_s or chosen.period)
    # Only an equality passes through the joins of `_closed_source` to rule out other flybys' files.
    among = f"flyby IN (${', $'.join(listed)})" if len(names) > 1 else "flyby = $flyby_0"
    query = _SAMPLES.format(flybys=among)
    rows = lake.sql(query, chosen.parameters | listed | {"target": target, "core": only_core}).pl()
    if not rows["bin"].count():
        raise QueryError(
            _why_empty(lake, chosen, names, rows["altitude_km"].drop_nulls().to_list())
        )
    if only_core:
        logging.getLogger("ionlake").info(
            "Used the part of the pass where the signal is at least a tenth of its peak."
        )
    fitted = {*rows.drop_nulls("bin")["flyby"].unique(), "none"}
    if left_out := sorted(name for name in names if name not in fitted):
        logging.getLogger("ionlake").info(
            "No usable closed-source sample in this selection: %s.", ", ".join(left_out)
        )
    offered = lake.sql(_SENSITIVITIES).fetchall()
    calibration = lake.calibration("inms")
    for (flyby, _, body), own in rows.group_by("flyby", "pass", "target", maintain_order=True):
        settings = calibration.constants_for(flyby)
        sensitivities = _sensitivities(offered, flyby, patterns, settings)
        for each in binned(own, samples_in(own), chosen, body, flyby=flyby):
            yield replace(each, sensitivities=sensitivities)


def _flybys(lake: OpenLake, chosen: Selection) -> tuple[list[str], str | None]:
    """The flybys whose files may hold the selection, and the target if one was named."""
    word = chosen.what.strip().upper()
    if name := known_flyby(chosen.what):
        return [name], None
    if chosen.period:
        condition, values = "time BETWEEN ? AND ?", [chosen.period.start, chosen.period.stop]
    elif word == "SATURN":
        condition, values = "distance_s < 100000 OR target = 'SATURN'", []
    elif word in {flyby.target for flyby in flybys().values()}:
        condition, values = "target = ? AND flyby <> 'none'", [word]  # type: ignore[list-item]
    else:
        raise UsageError(
            f"cannot tell what {chosen.what} is. Give a flyby such as T40, a target such as titan, "
            "a time range such as 2017-09-15T10:29..2017-09-15T10:32, huygens or galileo"
        )
    found = lake.sql(
        f"SELECT DISTINCT flyby FROM inms WHERE {condition} ORDER BY 1", values or None
    ).fetchall()
    if not found:
        raise QueryError(f"the lake has no INMS rows of {chosen.what}; see `flyby_summary`")
    return [name for (name,) in found], None if chosen.period else word


def _why_empty(
    lake: OpenLake, chosen: Selection, names: Sequence[str], altitudes_km: Sequence[float]
) -> str:
    """What to tell a user whose selection has no usable sample."""
    if altitudes_km:
        return (
            f"no usable closed-source sample of {chosen.what} lies in this selection; "
            f"the lake has some from {min(altitudes_km):,.0f} to {max(altitudes_km):,.0f} km"
        )
    query = f"""
        SELECT problem, count(*) AS samples FROM _closed_source
        WHERE flyby IN ({", ".join("?" * len(names))}) AND problem IS NOT NULL
        GROUP BY problem ORDER BY samples DESC, problem"""
    if causes := lake.sql(query, list(names)).fetchall():
        counted = ", ".join(f"{problem} ({samples:,})" for problem, samples in causes)
        return f"no closed-source sample of {chosen.what} is usable: {counted}"
    name = canonical_flyby(chosen.what)
    return f"the lake has no closed-source rows of {name}; `flyby_summary` shows what it has"


def _sensitivities(
    offered: Sequence[tuple[Any, ...]], flyby: str, patterns: Patterns, settings: Any
) -> Mapping[str, Sensitivity]:
    """Each gas's first sensitivity that applies, as the signal at its major peak for 1 cm^-3."""
    found: dict[str, Sensitivity] = {}
    for gas, only_for, mass, sensitivity, source, tabled_da in offered:
        response = patterns[gas].peaks.get(mass) if gas in patterns else None
        mass_da = getattr(settings, f"{gas.lower()}_mass_da", MOLECULAR_MASS_DA.get(gas, tabled_da))
        if only_for in (None, flyby) and response and mass_da:
            found.setdefault(
                gas, Sensitivity(sensitivity / response * math.sqrt(mass_da), 0, source)
            )
    return found
