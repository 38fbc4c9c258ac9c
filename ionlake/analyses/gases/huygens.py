"""Spectra of Titan's atmosphere through the two leaks of the Huygens GCMS."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import polars as pl

from ionlake.analyses.gases.observation import Observation, Patterns, binned, samples_in
from ionlake.analyses.gases.selection import BIN_SQL, CHOSEN_SQL, Selection
from ionlake.definitions.open_lake import OpenLake
from ionlake.errors import QueryError, UsageError
from ionlake.transforms.gases.ratios import Sensitivity

_LANDING_S = 8870  # from T0, within the step in which HASI's altitude reaches 0
_LEAKS = {"L1": 1, "L2": 2}

# The background's variance is that of a phase's net rate less that of the phase's own mean.
# If the instrument cuts off the root of a count instead of rounding it, every sample is half a step
# too low, which is sqrt(3) rounding errors. Averaging shrinks neither of the two.
# High rates without a known dead time stay in the means: without them, a mass would stand for the
# start of a phase only.
_SAMPLES = f"""
    WITH direct AS (
        SELECT campaign, phase, time, seconds_from_t0, altitude_km, pressure_hpa, product,
            NULL::VARCHAR AS leg, mass_per_charge AS mass, rounding_err_hz,
            count_rate_hz - coalesce(background_hz, 0) AS signal,
            counting_err_hz ** 2 + rounding_err_hz ** 2 AS variance,
            net_rate_err_hz ** 2 - avg(variance) OVER series / count(*) OVER series
                AS shared_variance,
            nullif(sample.problem, 'unknown dead time') AS problem,
            coalesce(sample.problem, if(background_hz IS NULL, 'no background', NULL)) AS doubt
        FROM gcms_spectra AS sample
        LEFT JOIN gcms_net_spectra()
            USING (campaign, phase, electron_energy_ev, mass_step, mass_per_charge)
        WHERE ion_source = 1 AND phase IN ('L1', 'L2') AND electron_energy_ev = 75 AND mass_step = 1
            AND mass_per_charge >= 2 AND count_rate_hz IS NOT NULL
        WINDOW series AS (PARTITION BY campaign, phase, mass_per_charge)
    ), placed AS (
        SELECT *,
            CASE WHEN {CHOSEN_SQL} AND ($start IS NOT NULL OR seconds_from_t0 <= {_LANDING_S})
                THEN {BIN_SQL} END AS bin,
            (phase, bin, mass) AS batch
        FROM direct
    )
    SELECT phase, bin, epoch(time) AS seconds, mass, signal, sqrt(variance) AS error,
        1 / _gcms_setting('integration_period_s') AS one_count, 60 AS longest_gap_s, 1 AS periods,
        sqrt(greatest(shared_variance, 0) + 3 * rounding_err_hz ** 2) AS shared_err,
        altitude_km, pressure_hpa, leg,
        coalesce(problem, max(doubt) OVER (PARTITION BY batch)) AS problem, product
    FROM _rows_to_average('placed')
    ORDER BY time, mass, signal, product"""
_METHANE = """
    SELECT epoch(time) AS seconds, ch4 / n2 AS ratio, _gcms_phase_at(time) AS phase
    FROM gcms_mole_fractions WHERE ch4 > 0 AND n2 > 0 ORDER BY time"""


def observations(lake: OpenLake, chosen: Selection, patterns: Patterns) -> Iterator[Observation]:
    """The spectra of each leak and bin. Only a time range reaches beyond the landing."""
    if chosen.leg:
        raise UsageError("a descent has no legs")
    rows = lake.sql(_SAMPLES, chosen.parameters).pl()
    if rows.is_empty():
        raise QueryError("the lake has no sweeps of the descent; `ionlake fetch gcms` brings them")
    if chosen.by_altitude and not rows["altitude_km"].count():
        raise QueryError("altitudes need HASI's pressure table; ingest it, or use bin_s")
    if not rows["bin"].count():
        raise QueryError("no sweep of the atmosphere lies in this selection; see `gcms_phases`")
    archived = lake.sql(_METHANE).pl()
    for (phase,), own in rows.group_by("phase", maintain_order=True):
        sensitivities = {"N2": Sensitivity(1, 0, "the reference gas")}
        sensitivities |= _methane(own, archived.filter(pl.col("phase") == phase), patterns)
        for each in binned(own, samples_in(own), chosen, "TITAN", inlet=_LEAKS[phase]):
            yield replace(each, sensitivities=sensitivities)


def _methane(
    rows: pl.DataFrame, archived: pl.DataFrame, patterns: Patterns
) -> Mapping[str, Sensitivity]:
    """The sensitivity to CH4 that makes one leak's sweeps match the archive's mole fractions."""
    if archived.is_empty():
        return {}
    seconds = archived["seconds"].to_numpy()
    # A table's time may have lost its fraction of a second.
    shared = rows.filter(pl.col("seconds").is_between(seconds[0] - 1, seconds[-1] + 1))
    whole = shared.with_columns(bin=0)
    found = next(binned(whole, samples_in(whole), Selection("huygens"), "TITAN"), None)
    if found is None:
        return {}
    fit = found.fit(found.patterns(patterns, (), ()))
    pair = [fit.gases.index("CH4"), fit.gases.index("N2")]
    if not fit.detected[pair].all():
        return {}
    # The spectrum is a sum over time, so the table's ratios weigh by the signal of their moment.
    nitrogen = whole.filter(pl.col("mass") == 28, pl.col("signal") > 0)
    if nitrogen.is_empty():
        return {}
    ratios = np.interp(nitrogen["seconds"], seconds, archived["ratio"])
    value = np.divide(*fit.amplitude[pair]) / np.average(ratios, weights=nitrogen["signal"])
    error = np.hypot(*(fit.error[pair] / fit.amplitude[pair]))
    return {"CH4": Sensitivity(value, error, "the archive's mole fractions of CH4")}
