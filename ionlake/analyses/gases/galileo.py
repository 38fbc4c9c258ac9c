"""Spectra of Jupiter's atmosphere through the two inlets of the Galileo probe."""

import logging
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from ionlake.analyses.gases.observation import Observation, Patterns, binned
from ionlake.analyses.gases.selection import BIN_SQL, CHOSEN_SQL, Selection
from ionlake.definitions.open_lake import OpenLake
from ionlake.errors import QueryError, UsageError
from ionlake.transforms.gpms import descent
from ionlake.transforms.gpms.laboratory import at_inlet, laboratory_sensitivities

_STEPS = f"""
    SELECT *, CASE WHEN {CHOSEN_SQL} THEN {BIN_SQL} END AS bin
    FROM (SELECT *, NULL::DOUBLE AS altitude_km, NULL::VARCHAR AS leg, 0 AS shared_err FROM gpms)"""


def steps_in(lake: OpenLake, chosen: Selection) -> pl.DataFrame:
    """The usable steps of the whole descent. Those of the selection have a `bin`."""
    if chosen.by_altitude or chosen.leg:
        raise UsageError("the Galileo probe's table has no altitudes or legs; use bin_s or times")
    steps = descent.usable_steps(lake.sql(_STEPS, chosen.parameters).pl())
    if steps.is_empty():
        raise QueryError("the lake has no Galileo probe descent; `ionlake fetch galileo` brings it")
    return steps


def observations(lake: OpenLake, chosen: Selection, patterns: Patterns) -> Iterator[Observation]:
    """The spectra of each inlet and bin."""
    steps = steps_in(lake, chosen)
    direct = steps.drop_nulls("inlet")
    if not direct["bin"].count():
        raise QueryError("the probe did not sample the atmosphere alone in this time; see `gpms`")
    scans = lake.sql("FROM gpms_laboratory").pl()
    uncertainty = lake.calibration("gpms").constants.laboratory_uncertainty
    found = laboratory_sensitivities(scans, patterns, uncertainty)
    logging.getLogger("ionlake").info(
        "Sensitivities come from laboratory scans of 1985, which the archive calls qualitative."
        if found
        else "Mixing ratios need the laboratory scans; `ionlake fetch galileo` brings them."
    )
    for (inlet,), own in direct.group_by("inlet", maintain_order=True):
        sensitivities, background = at_inlet(found, inlet), descent.background_before(steps, inlet)
        for each in binned(own, descent.samples_of(own), chosen, "JUPITER", inlet=inlet):
            yield replace(each, sensitivities=sensitivities, background=background)
