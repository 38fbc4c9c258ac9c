"""The result of an analysis for a terminal, which is too narrow for all of its columns."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from ionlake.terminal import format_table, inert, say

_MAIN_COLUMNS = {
    "gases": ("species", "mixing_ratio", "problem"),
    "isotopes": ("isotopes", "species", "ratio", "problem", "assumes"),
    "model": ("species", "density_cm3", "problem"),
}
_PLACE = ("flyby", "leg", "inlet", "altitude_km")
_PLACE_OF_A_TIME_BIN = ("flyby", "inlet", "time")


def print_main_columns(
    analysis: str, result: Any, in_time_bins: bool, max_rows: int, width: int
) -> bool:
    """Prints the main columns, under a line with the place that all rows share.

    Returns False, and prints nothing, if there is no row or the analysis has no main columns.
    """
    if analysis not in _MAIN_COLUMNS or not (rows := result.to_arrow_table().to_pylist()):
        return False
    place = _PLACE_OF_A_TIME_BIN if in_time_bins else _PLACE
    values = {name: {_cell(row, name) for row in rows} for name in place if name in rows[0]}
    shared = {name: min(found) for name, found in values.items() if len(found) == 1}
    if heading := ", ".join(f"{name} {value}" for name, value in shared.items() if value):
        print(inert(heading), end="\n\n")
    names = [*(name for name in values if name not in shared), *_MAIN_COLUMNS[analysis]]
    cells = [[_cell(row, name) for name in names] for row in rows[:max_rows]]
    print(format_table(names, cells, [False] * len(names), width), flush=True)
    if len(rows) > max_rows:
        say(f"Only the first {max_rows:,} rows; see --max-rows.")
    say("These are the main columns; `--format table` or `-o FILE` gives them all.")
    return True


def _cell(row: Mapping[str, Any], name: str) -> str:
    """A value as text, with its error or as an upper limit if the row says so."""
    value, error = row[name], row.get(f"{name}_err")
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M:%S}"
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if f"{name}_err" not in row:
        return f"{value:.6g}"
    if row.get("upper_limit"):
        return f"< {value:.2e}"
    if not error:
        return f"{value:.4g}"
    return f"{value:.3e} +- {error:.1e}" if abs(value) < 1 else f"{value:.4g} +- {error:.2g}"
