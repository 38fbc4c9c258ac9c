"""Warnings that say why events went unscored or are in doubt, and what the user can do."""

from dataclasses import replace
from datetime import date

import polars as pl

from ionlake.definitions.fips.settings import FipsConstants
from ionlake.transforms.fips.events import is_calibrated
from ionlake.transforms.fips.sampling import Sampling
from ionlake.transforms.fips.tuning import Tuning

# The files that hold the counters from each day on (specification 5.2.2 and 8.13).
_RATE_FILES = {
    date.min: "FIPH_S and FIPM_S files",
    date(2008, 8, 19): "FIPS_R and FIPH_S files",
    date(2009, 8, 18): "FIPS_R file",
}


def about_events(events: pl.DataFrame, day: date, tuning: Tuning) -> list[str]:
    """A warning for each reason that left one product's events unscored, if the user can act."""
    files = _RATE_FILES[max(first for first in _RATE_FILES if first <= day)]
    times = events.filter(unscored_reason="particle_event")["time"].dt.strftime("%H:%M")
    causes = {
        "no_rates": f"the lake has no scan rates for them; ingest that day's {files} of the "
        f"raw (EDR) archive, such as {files[:6]}{day:%Y%j}EDR_V1 from mess-epps-fips-raw, or run "
        f"`ionlake fetch fips {day}`. Calibrated (CDR) scan files cannot take their place",
        "particle_event": f"between {times.first()!s} and {times.last()!s} UTC the background "
        "rose in all steps, as in a particle event, so those scans are left out (particle_ratio)",
        "idle_step": "by the energy table or the start counter, their step was not counting",
        "no_background": "no scan of their type shows the background alone "
        "(see background_start_ratio)",
    }
    overruled = [] if (calibrated := is_calibrated(events)) else _overruled(events, tuning)
    if not calibrated and (remedy := _remedy(events.filter(unscored_reason="no_mass"), tuning)):
        causes["no_mass"] = remedy
    counts = dict(events["unscored_reason"].value_counts().iter_rows())
    return overruled + [
        f"{counts[reason]:,} events have no noise probability: {cause}"
        for reason, cause in causes.items()
        if reason in counts
    ]


def about_sampling(sampling: Sampling, constants: FipsConstants) -> list[str]:
    """A warning if the event files hold more or fewer events than the counters show."""
    if sampling.surplus > constants.counter_mismatch:
        return [
            f"{sampling.surplus:.0%} of the day's events are more than its valid and proton "
            "counters allow, so no event is weighted and `ions` may be too low"
        ]
    if sampling.shortfall > constants.counter_mismatch:
        return [
            f"steps that had room lack {sampling.shortfall:.0%} of the events that were counted, "
            "so `ions` may be that much too low; is one of the day's event files missing?"
        ]
    return []


def _remedy(massless: pl.DataFrame, tuning: Tuning) -> str | None:
    """What raw events lack for a mass; None if it is their own time of flight."""
    lacks = {
        "flight_path_cm": tuning.constants.flight_path_cm is None,
        "acceleration_kv": tuning.acceleration_kv(massless).has_nulls(),
        "channel_width_ns": tuning.constants.channel_width_ns is None,
        "step_energies_kev": massless["energy_per_charge_kev"].has_nulls(),
    }
    unset = [name for name in lacks if lacks[name]]
    if unset == ["acceleration_kv"] and len(tuning.voltages):
        return "by the housekeeping, the acceleration voltage was off, changing or not read"
    remedy = (
        f"raw events have no mass; ingest the calibrated file, or set {', '.join(unset)} under "
        "[fips] in calibration.toml (housekeeping files and energy tables, once ingested, give "
        "the voltage and the energies)"
    )
    return remedy if unset else None


def _overruled(events: pl.DataFrame, tuning: Tuning) -> list[str]:
    """A warning for each setting that the archive's own tables contradict."""
    settings = replace(tuning, voltages=pl.DataFrame(), energies=pl.DataFrame())
    ratios = {
        "acceleration_kv": tuning.acceleration_kv(events) / settings.acceleration_kv(events),
        "step_energies_kev": tuning.energy_kev(events) / settings.energy_kev(events),
    }
    return [
        f"the setting {name} differs from the archive's own table, which was used instead"
        for name, ratio in ratios.items()
        if ((ratio - 1).abs() > tuning.constants.same_within).any()
    ]
