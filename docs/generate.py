"""Writes columns.md and settings.md from the definitions in the package: `make docs`."""

import tempfile
from itertools import groupby
from pathlib import Path

import ionlake

NOTE = "Generated from the package's definitions by `make docs`."

# The settings that a scientist is most likely to change, which their page shows first.
FIRST = (
    "inms.potential_shift_v",
    "inms.sc_potential_v",
    "inms.rpws_offset_v",
    "inms.wind_km_s",
    "inms.good_transmission",
    "inms.good_ram_angle_deg",
    "inms.counter_ratio",
    "inms.neutral_recalibration",
    "ibs.ion_temperature_k",
    "gcms.dead_time_s",
    "fips.window_days",
    "fips.noise_method",
)
# The settings that only steer an algorithm, which it shows last.
TUNING = {
    "fips": """
        scan_quotas scan_match_s label_slack_s voltage_reach_s same_within gap_events
        counter_mismatch alpha_classes least_count_scatter lightest_ion track_margin widest_band
        tof_bins mass_scale_step stray_share faint_steps faint_sigmas excess_sigmas excess_events
        nearby_scans nearby_bins dark_excess level_ratio level_events widest_kernel kernel_events
        harp_reach hot_contrast hot_sigmas desorption_delay_ns wind_free_share tail_lightest
        tail_heaviest tail_cell tail_knots tail_energy_knots tail_bend tail_drift tail_freedom
        unnamed_track model_error steps_alike scans_alike clear_sigmas noise_seed
    """,
    "gcms": """
        nitrogen_spread nitrogen_doubt rate_rounding_hz rate_rounding_share period_search_share
        period_warning_share least_fitting_share root_noise most_root_noise noise_sweeps
        significant_sigmas neighbour_sweeps background_root signal_root longest_dropout_sweeps
        event_masses large_step gap_s gap_drift_per_s jump_chance shared_jump_chance edge_sweeps
        likely_odds unlikely_odds corrected_odds unusual_odds tracker_reach_da like_size_ratio
        tracker_slip tracker_drift jump_match_gain tracker_switch tracker_lapse trial_loads
        untracked_odds leave_above wild_step busy_load branch_misfit highest_load
    """,
    "ibs": """
        beam_search_deg max_track_gap_s
    """,
    "inms": """
        counter_ratio_min_counts saturation_sigma energy_scan_min_steps energy_scan_max_pause_s
        background_window_s background_quiet_altitude_km shared_window_s flyby_window_s
        neutral_cycle_s
    """,
    "ngims": """
        collapse_deficit_hz
    """,
}


def table(header: tuple[str, ...], rows) -> str:
    lines = [header, ["---"] * len(header), *rows]
    cells = ([str(cell).replace("|", "\\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def columns_page(lake: ionlake.Lake) -> str:
    parts = [
        f"# Views and columns\n\n{NOTE} `ionlake describe` prints the same, and adds the views "
        "that take their layout from a label. A column marked * is stored in the Parquet and "
        "recomputed by `rebuild`."
    ]
    with lake._session() as session:
        for definition in session.public():
            parts.append(f"## `{definition.name}`")
            if definition.signature != definition.name:
                parts.append(f"`{definition.signature}`")
            parts.append(definition.meaning)
            rows = [
                (f"`{name}`{' *' * derived}", kind, unit, meaning)
                for _, name, kind, unit, meaning, derived in session.column_rows(definition.name)
            ]
            if rows:
                parts.append(table(("Column", "Type", "Unit", "Meaning"), rows))
    bits = lake.sql("from inms_quality_bits").fetchall()
    parts += ["## Bits of `inms.quality`", table(("Bit", "Name", "Set when"), bits)]
    return "\n\n".join(parts) + "\n"


def settings_page(lake: ionlake.Lake) -> str:
    query = (
        "select instrument || '.' || key, coalesce(value_text, 'not set'), unit, source, meaning "
        "from calibration"
    )
    settings = {name: about for name, *about in lake.sql(query).fetchall()}
    tuning = {f"{instrument}.{key}" for instrument, keys in TUNING.items() for key in keys.split()}
    assert {*FIRST, *tuning} <= set(settings), {*FIRST, *tuning} - set(settings)
    header = ("Setting", "Default", "Unit", "Source", "Meaning")

    def rows(names):
        return table(header, ((f"`{name}`", *settings[name]) for name in names))

    def by_instrument(names, heading):
        for instrument, own in groupby(names, key=lambda name: name.partition(".")[0]):
            yield from (f"### {heading} `[{instrument}]`", rows(own))

    parts = [
        f"# Settings\n\n{NOTE} A setting such as `inms.wind_km_s` is the key `wind_km_s` under "
        "`[inms]` in the lake's `calibration.toml`. [Commands](commands.md#ask-what-if) shows how "
        "to try a value with `compare`, and how to keep it. The [bibliography](bibliography.md) "
        "gives the sources in full. A source of *our choice* means that no document gives the "
        "value. The terms are explained on the pages of the methods: [INMS ions](inms.md), "
        "[neutrals](neutrals.md), [CAPS-IBS](ibs.md), [GCMS](gcms.md), [Galileo](galileo.md), "
        "[FIPS](fips.md) and [NGIMS](ngims.md).",
        "## The ones that you are likely to change",
        rows(FIRST),
        "## Other constants and choices",
        "These are the instruments' published constants, and the limits that decide which rows "
        "are good.",
        *by_instrument((n for n in settings if n not in {*FIRST, *tuning}), "Constants of"),
        "## Solver tuning",
        "These steer our own algorithms, and were chosen on simulated data. You should not need to "
        "change them. If you do, the figures in [Validation](validation.md) no longer apply.",
        *by_instrument((name for name in settings if name in tuning), "Tuning of"),
    ]
    return "\n\n".join(parts) + "\n"


def pages() -> dict[str, str]:
    with tempfile.TemporaryDirectory() as empty:
        lake = ionlake.open(empty)
        return {"columns.md": columns_page(lake), "settings.md": settings_page(lake)}


if __name__ == "__main__":
    for name, text in pages().items():
        Path(__file__).with_name(name).write_text(text, encoding="utf-8")
