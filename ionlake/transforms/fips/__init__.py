"""MESSENGER FIPS: species and noise probabilities of events. docs/fips.md has the method."""

from collections.abc import Iterator
from datetime import datetime, timedelta

import polars as pl

from ionlake.calibration.fips import FipsConstants
from ionlake.transforms.context import Context, Windows
from ionlake.transforms.fips.day import SCAN_COLUMNS, Day, assemble_day, with_activity, with_scans
from ionlake.transforms.fips.events import EVENT_COLUMNS, RAW_SETTINGS, is_calibrated, with_units
from ionlake.transforms.fips.model import fit_model
from ionlake.transforms.fips.model_tables import model_tables
from ionlake.transforms.fips.scoring import score
from ionlake.transforms.fips.spectrogram import spectrogram_of

_LULL = timedelta(hours=2)  # whether a file starts or ends quiet depends on the scans beyond it
_SCORES = pl.Schema({"event": pl.Int32, "p_noise": pl.Float64, "is_noise": pl.Boolean})


def input_windows(start: datetime, stop: datetime, constants: FipsConstants) -> Windows:
    reach = max(timedelta(days=constants.window_days) - _LULL, _LULL)
    return dict.fromkeys(("fips_scans", "fips_events"), (start - reach, stop + reach))


def derive(
    raw: dict[str, pl.DataFrame], context: Context[FipsConstants]
) -> dict[str, pl.DataFrame]:
    if "fips_events" not in raw:
        return {}
    constants = context.constants
    events = with_units(raw["fips_events"].sort("event"), constants)
    scans = context.inputs("fips_scans", SCAN_COLUMNS)
    tables: dict[str, pl.DataFrame] = {}
    scores = _SCORES.to_frame()
    if events.is_empty() or scans.is_empty():
        events = events.with_columns(scan=pl.lit(None, pl.Int64), active=pl.lit(None, pl.Boolean))
    else:
        scans = with_activity(scans, constants)
        events, own_scans = with_scans(events, scans)
        day = assemble_day(events, own_scans, constants) if len(own_scans) else None
        axes = day and spectrogram_of(day, constants)
        if day and axes and (model := fit_model(day, _neighbours(context, scans), axes, constants)):
            scored = score(day, model, constants)
            scores = scored.events
            tables = model_tables(model, events["date"].sort()[len(events) // 2], constants)
            tables["fips_series"] = scored.series

    events = events.join(scores, on="event", how="left", maintain_order="left")
    events = events.with_columns(unscored_reason=_reason()).drop("scan")
    context.warnings += _warnings(events, constants)
    return {"fips_events": events, **tables}


def _neighbours(context: Context[FipsConstants], scans: pl.DataFrame) -> Iterator[Day]:
    """The other event files in the window that have rates, in time order."""
    if context.constants.window_days == 0:
        return
    others = context.inputs("fips_events", EVENT_COLUMNS)
    if others.is_empty():
        return
    starts = others.group_by("product").agg(pl.min("time")).sort("time", "product")
    for product in starts["product"]:
        events = others.filter(pl.col("product") == product).sort("event")
        events, own_scans = with_scans(with_units(events, context.constants), scans)
        if len(own_scans) and events["mass_per_charge_da"].count():
            yield assemble_day(events, own_scans, context.constants)


def _reason() -> pl.Expr:
    lacks_mass = pl.any_horizontal(pl.col("mass_per_charge_da", "tof_ns").is_null())
    return pl.coalesce(
        "unscored_reason",
        pl.when(pl.col("scan").is_null())
        .then(pl.lit("no_rates"))
        .when(lacks_mass)
        .then(pl.lit("no_mass"))
        .when(pl.col("p_noise").is_null())
        .then(pl.lit("no_background")),
    )


def _warnings(events: pl.DataFrame, constants: FipsConstants) -> list[str]:
    causes = {
        "no_rates": "the lake has no scan rates for them; ingest that day's FIPS_R file",
        "no_background": "no scan of their type shows the background alone "
        "(see background_start_ratio)",
    }
    unset = [name for name in RAW_SETTINGS if getattr(constants, name) in (None, ())]
    if unset and not is_calibrated(events):
        causes["no_mass"] = (
            "raw events have no mass; ingest the calibrated file, or set "
            f"{', '.join(unset)} under [fips] in calibration.toml"
        )
    counts = dict(events["unscored_reason"].value_counts().iter_rows())
    return [
        f"{counts[reason]:,} events have no noise probability: {cause}"
        for reason, cause in causes.items()
        if reason in counts
    ]
