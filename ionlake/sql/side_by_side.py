"""Two results of one query, paired row by row, with the ratio of each pair of numbers."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

import polars as pl

from ionlake.definitions.columns import Column
from ionlake.errors import QueryError, UsageError

_VERDICTS = ("good", "problem")  # results of the calibration, and never the name of a row
_ROUND_STEPS = 8  # mass spectrometers step by eighths of a dalton at the finest
_ROW = "_ionlake_row"


def pairing_columns(old: pl.DataFrame, new: pl.DataFrame, given: Sequence[str]) -> list[str]:
    """The columns that say which row is which: those given, else the first few that do."""
    if unknown := [name for name in given if name not in old.columns]:
        raise UsageError(f"the result has no column {unknown[0]}; it has {', '.join(old.columns)}")
    if given and not _name_each_row(given, old, new):
        raise QueryError(f"several rows have the same {' and '.join(given)}; add a column to --on")

    def is_label(name: str) -> bool:
        same = set(old[name]) == set(new[name]) if old[name].dtype == pl.String else False
        return same and name not in _VERDICTS

    labels = [name for name in old.columns if is_label(name)]
    keys, passed_a_value = list(given or takewhile(is_label, old.columns)), False
    # Where text tells the rows apart, a number that differs is a result, however round it is.
    is_result = _differ if _name_each_row(labels, old, new) else _has_moved
    for name, kind in old.schema.items():
        if _name_each_row(keys, old, new):
            break
        if name in (*keys, *_VERDICTS) or kind.is_nested():
            continue
        if kind.is_numeric() and (passed_a_value or is_result(old[name], new[name])):
            passed_a_value = True  # a later number, such as a count, may be unique only by chance
        else:
            keys.append(name)
    if not _name_each_row(keys, old, new):
        raise QueryError(
            "cannot tell which rows of the two results belong together; name the columns that "
            "identify a row with --on, such as the time, or the mass and the altitude"
        )
    return keys


def _name_each_row(keys: Sequence[str], *results: pl.DataFrame) -> bool:
    return all(
        rows.height <= 1 or (keys and rows.n_unique(keys) == rows.height) for rows in results
    )


def _differ(old: pl.Series, new: pl.Series) -> bool:
    return not old.equals(new)


def _has_moved(old: pl.Series, new: pl.Series) -> bool:
    """Whether the numbers are results of the calibration, rather than labels such as a mass.

    Labels can come and go on both sides, but most of them stay, and they are round numbers.
    """
    before, after = set(old), set(new)
    if before <= after or after <= before:
        return False
    are_round = all(value is None or value * _ROUND_STEPS % 1 == 0 for value in before | after)
    return not (are_round and 2 * len(before & after) > min(len(before), len(after)))


def side_by_side(
    results: Sequence[pl.DataFrame],
    on_same_rows: Sequence[pl.DataFrame],
    keys: Sequence[str],
    about: Sequence[Column],
) -> tuple[pl.DataFrame, list[Column]]:
    """The paired rows and a description of their columns.

    `results` are the old and the new result. `on_same_rows` are those two again, without the
    measurements that are good under one calibration only. A row that one side lacks is null there.
    """
    labels = pl.concat(
        rows.with_columns(pl.lit(0).alias(_ROW)).select(_ROW, *keys) for rows in results
    )
    labels = labels.unique(maintain_order=True)

    def aligned(rows: pl.DataFrame) -> pl.DataFrame:
        rows = rows.with_columns(pl.lit(0).alias(_ROW))
        return labels.join(rows, labels.columns, "left", nulls_equal=True, maintain_order="left")

    old, new, same_old, same_new = map(aligned, (*results, *on_same_rows))
    columns = [(column, old[column.name]) for column in about if column.name in keys]
    for column in (column for column in about if column.name not in keys):
        name = column.name
        changed = replace(column, name=f"{name}_new", meaning=f"`{name}` with the new settings.")
        columns += [(column, old[name]), (changed, new[name])]
        if old[name].dtype.is_numeric():
            meaning = f"`{name}_new` over `{name}`"
            same = f"{meaning}, leaving out the measurements that entered or left `good`."
            columns += [
                (Column(f"{name}_ratio", "", "", f"{meaning}."), _ratio(new[name], old[name])),
                (
                    Column(f"{name}_ratio_same_rows", "", "", same),
                    _ratio(same_new[name], same_old[name]),
                ),
            ]
    names = [column.name for column, _ in columns]
    if twice := [name for name in names if names.count(name) > 1]:
        raise QueryError(f"comparing adds a column {twice[0]}, so give the query's another name")
    return pl.DataFrame(values.alias(c.name) for c, values in columns), [c for c, _ in columns]


def _ratio(new: pl.Series, old: pl.Series) -> pl.Series:
    return new.cast(pl.Float64) / old.cast(pl.Float64).replace(0.0, None)


def are_alike(old: pl.Series, new: pl.Series) -> bool:
    """Whether the two differ by no more than the order of a sum can cause."""
    if old.dtype.is_float():
        return bool((old.eq_missing(new) | old.is_close(new, rel_tol=1e-9).fill_null(False)).all())
    return old.equals(new)
