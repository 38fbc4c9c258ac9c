"""Draws a day of counters and events."""

from dataclasses import dataclass
from datetime import UTC, date, datetime

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ionlake.simulate.fips.plasma import MASSES, ion_rates
from ionlake.simulate.fips.scenario import Scenario
from ionlake.transforms.noise.arrays import Floats

Ints = NDArray[np.int64]

NOISE_SOURCES = ("harp", "field", "tail", "desorption", "particle")

_MET_ZERO = datetime(2004, 8, 3, 5, 59, 16, tzinfo=UTC)
_DALTON = 1040.0  # keV ns^2 / cm^2
_CHANNELS = 1024
_PROTONS_SENT = 0.002


@dataclass(frozen=True)
class SimulatedDay:
    day: date
    scans: pl.DataFrame  # the columns of a rate file, and `time`
    events: pl.DataFrame  # those of a calibrated file, `time`, and the truth: `event`, `source`
    counted: pl.DataFrame  # `source` and `mass_per_charge` of all events, sent or not
    expected: pl.DataFrame  # `time` and `fips_scantype` of each scan, and its mean of each ion


def simulate_day(scenario: Scenario, day: date, seed: int = 0) -> SimulatedDay:
    random = np.random.default_rng([seed, day.toordinal()])
    number = np.arange(scenario.scans)
    burst = (number >= scenario.burst_scans[0]) & (number < scenario.burst_scans[1])
    midnight = datetime(day.year, day.month, day.day, tzinfo=UTC)
    elapsed = np.cumsum(np.where(burst, 8, 64)) - 4
    scans = pl.DataFrame(
        {"met": elapsed + int((midnight - _MET_ZERO).total_seconds()), "fips_scantype": 2 * burst}
    ).with_columns(time=pl.lit(midnight) + pl.duration(seconds=pl.lit(elapsed)))
    energy = np.where(burst[:, None], scenario.energies_kev(True), scenario.energies_kev())
    times = scenario.accumulation_times_s
    dwell = np.where(burst[:, None], times(True), times()) / scenario.accumulation_s[0]
    dark = dwell * random.uniform(0.8, 1.25)  # the background changes from day to day
    first, end, factor = scenario.background_change
    dark[first:end] *= factor

    proton_rate, rates = ion_rates(scenario, energy, random)
    protons = random.poisson(proton_rate * dwell)
    counts = {name: random.poisson(rate * dwell) for name, rate in rates.items()}
    ions = protons + sum(counts.values())
    starts = ions + random.poisson(ions)
    counts |= {
        "harp": random.poisson(scenario.event_background * (1 - scenario.field_share) * dark),
        "field": random.poisson(scenario.event_background * scenario.field_share * dark),
        "tail": random.poisson(scenario.tail_share * protons * (1 + energy) ** -0.3),
        "desorption": random.poisson(scenario.desorption_share * starts),
    }
    particles = scenario.start_background * dwell * _particle_flux(scenario)[:, None]
    counts["particle"] = random.poisson(scenario.particle_coincidences * particles)
    heavy_share = sum(count.mean() for count in counts.values())
    counts["junk"] = random.poisson(scenario.bad_share * heavy_share * (dwell > 0))
    counts["H+"] = random.binomial(protons, _PROTONS_SENT)
    events = pl.concat(
        _events(scenario, source, count, energy, random) for source, count in counts.items()
    )

    heavy = events.filter(pl.col("source") != "H+")["cell"].to_numpy()
    protons += random.poisson(scenario.proton_background * dark)
    valid = protons + np.bincount(heavy, minlength=energy.size).reshape(energy.shape)
    lone_stops = 0.3 * ions + 0.4 * scenario.start_background * dark + particles
    rates_by_name = {
        "start_rate": starts + random.poisson(scenario.start_background * dark + particles),
        "stop_rate": valid + random.poisson(lone_stops),
        "valid_evt_rate": valid,
        "proton_rate": protons,
        "evt_proc_rate": valid,
    }
    return SimulatedDay(
        day,
        scans.with_columns(
            pl.Series(name, _compressed(rate, scenario)) for name, rate in rates_by_name.items()
        ),
        _as_sent(events, scans, scenario, random),
        events.select("source", "mass_per_charge"),
        scans.select(
            "time",
            "fips_scantype",
            *(pl.Series(name, (rate * dwell).sum(axis=1)) for name, rate in rates.items()),
        ),
    )


def _particle_flux(scenario: Scenario) -> Floats:
    """The starts that penetrating particles cause in each scan, over the usual background."""
    onset, peak, decay = scenario.particle_event
    since = np.maximum(np.arange(scenario.scans) - onset, 0) / decay
    return np.asarray(peak * np.minimum(10 * since, 1) * np.exp(-np.maximum(since - 0.1, 0)))


def _compressed(counts: Ints, scenario: Scenario) -> Ints:
    """Counts as they come back from a logarithmic code."""
    if scenario.rounding is None:
        return counts
    unit = 2 ** np.maximum(np.frexp(counts)[1].astype(np.int64) - scenario.mantissa_bits, 0)
    before, after = {"down": (0, 0), "nearest": (1, 0), "middle": (0, 1)}[scenario.rounding]
    return np.asarray((counts + before * unit // 2) // unit * unit + after * unit // 2)


def _events(
    scenario: Scenario, source: str, counts: Ints, energies: Floats, random: np.random.Generator
) -> pl.DataFrame:
    cell = np.repeat(np.arange(counts.size), counts.ravel())
    energy = energies.ravel()[cell]
    proton_ns = scenario.flight_path_cm * np.sqrt(_DALTON / 2 / (energy + scenario.acceleration_kv))
    tof = _flight_times(scenario, source, proton_ns, random)
    channel = np.rint(tof / scenario.channel_width_ns).astype(np.int64)
    if scenario.whole_channels:
        tof = channel * scenario.channel_width_ns
    x, y = _positions(scenario, source, len(cell), random)
    events = pl.DataFrame(
        {
            "cell": cell,
            "x": x,
            "y": y,
            "time_of_flight": channel,
            "energy_per_charge": energy,
            "time_of_flight_ns": tof,
            "mass_per_charge": (tof / proton_ns) ** 2,
        }
    )
    heavy = (pl.col("mass_per_charge") >= scenario.tail_start) | (source == "H+")
    return events.with_columns(source=pl.lit(source)).filter(
        heavy & pl.col("time_of_flight").is_between(1, _CHANNELS - 1)
    )


def _flight_times(
    scenario: Scenario, source: str, proton_ns: Floats, random: np.random.Generator
) -> Floats:
    size = len(proton_ns)
    if source in MASSES or source == "H+":
        blur = np.exp(random.normal(0, scenario.mass_resolution / 2, size))
        return np.asarray(proton_ns * MASSES.get(source, 1) ** 0.5 * blur)
    if source == "tail":
        beyond = {
            "kappa": 0.5 * random.pareto(scenario.tail_index, size),
            "power": scenario.tail_start**0.5 * random.pareto(scenario.tail_index, size),
            "exponential": random.exponential(1 / scenario.tail_index, size),
        }[scenario.tail_form]
        return np.asarray(proton_ns * (scenario.tail_start**0.5 + beyond))
    if source == "particle":  # start and stop are unrelated, so any time of flight is as likely
        return random.uniform(0, _CHANNELS * scenario.channel_width_ns, size)
    centres, sigmas, weights = np.array(scenario.harp_peaks).T
    peak = np.searchsorted(np.cumsum(weights), random.random(size))
    at_peak = random.normal(centres.take(peak, mode="clip"), sigmas.take(peak, mode="clip"))
    tof = np.where(peak < len(weights), at_peak, random.uniform(20, 550, size))
    if source == "field":
        tof *= np.where(random.random(size) < 0.5, scenario.field_fraction, 1)
    return tof + scenario.desorption_shift_ns * (source == "desorption")


def _positions(scenario: Scenario, source: str, size: int, random: np.random.Generator) -> Ints:
    if source == "field":
        place = random.normal(scenario.hot_spot[:2], scenario.hot_spot[2], (size, 2)).T
    elif source in ("H+", "tail", "desorption", "He2+", "O6+", "Fe9+"):  # from the Sun
        place = random.normal((24, 38), 5, (size, 2)).T
    else:
        radius = (30 if source == "harp" else 24) * np.sqrt(random.random(size))
        angle = random.uniform(0, 2 * np.pi, size)
        place = 32 + radius * np.array([np.cos(angle), np.sin(angle)])
    return np.clip(np.rint(place), 0, 63).astype(np.int64)


def _as_sent(
    events: pl.DataFrame, scans: pl.DataFrame, scenario: Scenario, random: np.random.Generator
) -> pl.DataFrame:
    """In telemetry order: scan by scan, one event from each step in turn, up to the quota."""
    proton, junk = pl.col("source") == "H+", pl.col("source") == "junk"
    events = (
        events[random.permutation(len(events))]
        .with_columns(scan=pl.col("cell") // 64, step_num=pl.col("cell") % 64, proton=proton)
        .with_columns(turn=pl.int_range(pl.len()).over("cell", "proton"))
        .sort("scan", "proton", "turn", "step_num")
    )
    if scenario.step_buffer:
        events = events.filter(proton | (pl.col("turn") < scenario.step_buffer))
    if scenario.quota:
        events = events.filter(proton | (pl.int_range(pl.len()).over("scan") < scenario.quota))
    across, along = pl.col("x") - 32, pl.col("y") - 32
    return events.hstack(scans[events["scan"]]).select(
        pl.int_range(1, pl.len() + 1).alias("event"),
        "source",
        "time",
        "met",
        pl.col("fips_scantype") + 8 * proton,
        pl.when(proton).then(0).otherwise(99).alias("priority_decimation"),
        "step_num",
        "x",
        "y",
        "time_of_flight",
        *(pl.lit(9999).alias(name) for name in ("wedge", "strip", "zigzag")),
        junk.cast(pl.Int64).alias("data_quality"),
        "energy_per_charge",
        (15 + 2 * (across**2 + along**2).sqrt()).alias("zenith_angle"),
        (pl.arctan2(along, across).degrees() % 360).alias("azimuthal_angle"),
        "time_of_flight_ns",
        pl.when(junk).then(-9999.0).otherwise("mass_per_charge").alias("mass_per_charge"),
        pl.lit(1.0).alias("weight"),
    )
