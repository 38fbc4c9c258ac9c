"""MESSENGER FIPS: species, weights and noise probabilities. docs/fips.md has the method."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta

import polars as pl

from ionlake.definitions.fips.settings import STEPS, FipsConstants
from ionlake.transforms.context import Context
from ionlake.transforms.fips import advice
from ionlake.transforms.fips.counting import with_counting
from ionlake.transforms.fips.day import SCAN_COLUMNS, Day, assemble_day, merged, with_activity
from ionlake.transforms.fips.events import EVENT_COLUMNS, species, with_units
from ionlake.transforms.fips.model import fit_model
from ionlake.transforms.fips.model_tables import model_tables
from ionlake.transforms.fips.scoring import score
from ionlake.transforms.fips.tuning import ENERGY_COLUMNS, VOLTAGE_COLUMNS, Tuning

_SCORES = pl.Schema({"event": pl.Int32, "p_noise": pl.Float64, "is_noise": pl.Boolean})
_UNITS = ("energy_per_charge_kev", "tof_ns", "mass_per_charge_da")


def input_windows(
    start: datetime, stop: datetime, constants: FipsConstants
) -> dict[str, tuple[datetime, datetime]]:
    """The times to read from each table: whole days, so that a day's files all see the same."""
    reach = timedelta(days=int(constants.window_days))
    first = datetime.combine(start.date(), time.min, start.tzinfo) - reach
    last = datetime.combine(stop.date(), time.max, stop.tzinfo) + reach
    # Whether a day starts or ends quiet depends on the scans beyond it.
    lull = timedelta(seconds=constants.quiet_scans * STEPS * constants.normal_step_s)
    held = timedelta(seconds=constants.voltage_reach_s)
    return {
        "fips_events": (first, last),
        "fips_scans": (first - lull, last + lull),
        "fips_voltages": (first - held, last + held),
        "fips_energies": (first, last),
    }


def derive(
    raw: dict[str, pl.DataFrame], context: Context[FipsConstants]
) -> dict[str, pl.DataFrame]:
    """Scores one event file. It is fitted together with the other event files of its day."""
    if "fips_events" not in raw:
        return {}
    constants, own = context.constants, raw["fips_events"].sort("event")
    voltages = context.inputs("fips_voltages", VOLTAGE_COLUMNS)
    tuning = Tuning(voltages, context.inputs("fips_energies", ENERGY_COLUMNS), constants)
    scans = with_activity(context.inputs("fips_scans", SCAN_COLUMNS), constants)
    scans = scans.with_columns(kv=tuning.acceleration_kv(scans).fill_null(0))
    scans = with_counting(scans, tuning, constants)
    others = context.inputs("fips_events", ("product", *EVENT_COLUMNS))
    files, today = _by_day([own, *others.partition_by("product")]), _day_of(own)

    def read(day: date) -> tuple[pl.DataFrame, pl.DataFrame]:
        each = [with_units(f.select(EVENT_COLUMNS), tuning, constants) for f in files[day]]
        return merged(each, scans, constants)

    def neighbours() -> Iterator[Day]:
        for other in sorted(d for d in files if 0 < abs((d - today).days) <= constants.window_days):
            events, own_scans = read(other)
            if len(own_scans):
                yield assemble_day(events, own_scans, constants)

    file = [each is own for each in files[today]].index(True)
    events, own_scans = read(today)
    tables: dict[str, pl.DataFrame] = {}
    scores, weight = _SCORES.to_frame(), pl.lit(None, pl.Float64)
    idle = particles = pl.lit(False)
    if len(own_scans):
        day = assemble_day(events, own_scans, constants)
        weight = pl.lit(pl.Series(day.sampling.weight.ravel())).gather("cell")
        idle = pl.lit(pl.Series(day.live.ravel() == 0)).gather("cell")
        particles = pl.lit(day.scans["particles"]).gather("scan")
        context.warnings += advice.about_sampling(day.sampling, constants)
        if model := fit_model(day, neighbours(), constants):
            scores, tables = score(day, model, file, constants)
            for name, table in model_tables(day, model, constants).items():
                tables[name] = table.with_columns(date=today)

    good = pl.col("unscored_reason").is_null()
    events = events.filter(file=file).join(scores, on="event", how="left", maintain_order="left")
    events = own.with_columns(
        events.select(
            *_UNITS,
            *("active", "p_noise", "is_noise", _reason(idle, particles)),
            species=pl.when(good).then(species(constants)),
            sample_weight=pl.when(good).then(weight),
        )
    )
    context.warnings += advice.about_events(events, today, tuning)
    return {"fips_events": events, **tables}


def _day_of(events: pl.DataFrame) -> date:
    """The UTC day of a file's middle event."""
    return events["time"].dt.date().sort()[len(events) // 2] if len(events) else date.min


def _by_day(files: list[pl.DataFrame]) -> dict[date, list[pl.DataFrame]]:
    """The event files of each day, highest priority first: the same order from every file."""
    days: dict[date, list[pl.DataFrame]] = {}
    rank = pl.col("priority_decimation").max().fill_null(-1), pl.col("met").min().fill_null(0)
    for events in sorted(files, key=lambda events: events.select(rank).row(0)):
        days.setdefault(_day_of(events), []).append(events)
    return days


def _reason(idle: pl.Expr, particles: pl.Expr) -> pl.Expr:
    """The first reason that applies to each event, once the scores are known."""
    tests = {
        "no_rates": pl.col("scan").is_null(),
        "particle_event": particles,
        "idle_step": idle,
        "no_mass": pl.any_horizontal(pl.col("mass_per_charge_da", "tof_ns").is_null()),
        "no_background": pl.col("p_noise").is_null(),
    }
    return pl.coalesce("unscored_reason", *(pl.when(t).then(pl.lit(n)) for n, t in tests.items()))
