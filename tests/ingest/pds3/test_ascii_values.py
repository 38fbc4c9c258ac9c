from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st
from ingest.pds3.products import column, label, read, table, write

from ionlake.ingest.pds3 import read_pds3


def product(folder, data_type, cells, **keywords):
    width = max(map(len, cells))
    parts = column("ROW", "ASCII_INTEGER", 1, 1), column("A", data_type, 3, width, **keywords)
    text = label(table(*parts, rows=len(cells), row_bytes=width + 4))
    return write(folder, text, "".join(f"1,{cell:>{width}}\r\n" for cell in cells))


def cells_read(folder, data_type, cells, **keywords):
    values, warnings = read(product(folder, data_type, cells, **keywords))
    return values["A"], warnings


def utc(*parts):
    return datetime(*parts, tzinfo=UTC)


@pytest.mark.parametrize(
    ("data_type", "cells", "values"),
    [
        ("ASCII_INTEGER", ["+7", "-0", "007", "UNK", "n/a", "NULL", ""], [7, 0, 7] + [None] * 4),
        ("ASCII_INTEGER", ["1.000", "2E1", "UNK"], [1, 20, None]),
        ("INTEGER", ["9007199254740993", "18446744073709551615"], [2**53 + 1, 2**64 - 1]),
        ("ASCII_REAL", [".5D+02", "1.d-1", "+3", "1.5-100", "2.E 01"], [50, 0.1, 3, 1.5e-100, 20]),
        ("ASCII_REAL", ['"1.5"', '"UNK"'], [1.5, None]),
        ("CHARACTER", ["0020", "N/A", "", "a, b"], ["0020", "N/A", "", "a, b"]),
        ("CHARACTER", ['"a "', '" b"'], ["a", "b"]),
        ("CHARACTER", ['"abc"', '"d"  '], ["abc", "d"]),
        ("CHARACTER", ["\xe9t\xe9", "x"], ["été", "x"]),
        ("BOOLEAN", ["T", "false", "UNK"], [True, False, None]),
        ("ASCII_NUMERIC_BASE16", ["10", "fF", "0x1A"], [16, 255, 26]),
        ("ASCII_NUMERIC_BASE2", ["101", ""], [5, None]),
        ("DATE", ["2004-366", "2004-02-29"], [utc(2004, 12, 31), utc(2004, 2, 29)]),
        (
            "TIME",
            ["2005-014T09Z", "2005-01-14 09:10"],
            [utc(2005, 1, 14, 9), utc(2005, 1, 14, 9, 10)],
        ),
        ("TIME", ["2005-014T09:10:20.76", "UNK"], [utc(2005, 1, 14, 9, 10, 20, 760_000), None]),
        (
            "TIME",
            ["1969-365T24:00:00", "1969-365T00:00:60.0"],
            [utc(1970, 1, 1), utc(1969, 12, 31, 0, 1)],
        ),
    ],
)
def test_sound_cells(tmp_path, data_type, cells, values):
    assert cells_read(tmp_path, data_type, cells) == (values, "")


@pytest.mark.parametrize(
    ("data_type", "cells", "values", "told"),
    [
        (
            "ASCII_REAL",
            ["1", "3a9.06", "2"],
            [1, None, 2],
            "1 cell not a number, now null (first in row 2: '3a9.06')",
        ),
        ("ASCII_INTEGER", ["99", "**", "**"], [99, None, None], "2 cells of overflow stars"),
        ("ASCII_INTEGER", ["1", "2.5"], [1, 2.5], "holds reals"),
        ("ASCII_INTEGER", ["1" * 25], ["1" * 25], "kept as text"),
        ("MSB_INTEGER", ["open", "closed", "7"], ["open", "closed", "7"], "kept as text"),
        ("PC_REAL", ["81.2062"], [81.2062], "a binary type in an ASCII table"),
        ("VOLT", ["1.5"], [1.5], "VOLT is unknown"),
        ("TIME", ["884908824."], [884908824], "declared TIME, but holds numbers"),
        ("DATE", ["2005-01-01", "0000-01-01"], [utc(2005, 1, 1), None], "1 cell not a time"),
        ("DATE", ["2005-01-01", "2005-04-31"], [utc(2005, 1, 1), None], "1 cell not a time"),
        ("TIME", ["2005-12-31T23:59:60Z"], [utc(2005, 12, 31, 23, 59, 59, 999_000)], "leap second"),
        ("TIME", ["03/04/2005"], ["03/04/2005"], "kept as text"),
        ("TIME", ["2005-001", "2005-366"], [utc(2005, 1, 1), None], "1 cell not a time"),
        ("TIME", ["2005-001", "2005-02-29"], [utc(2005, 1, 1), None], "1 cell not a time"),
        ("TIME", ["2005-001T00:00:00.0000019"], [utc(2005, 1, 1, 0, 0, 0, 1)], "cut to the micro"),
        ("TIME", ["2005-365T23:59:60.25"], [utc(2005, 12, 31, 23, 59, 59, 999_250)], "leap second"),
    ],
)
def test_unsound_cells_are_told(tmp_path, data_type, cells, values, told):
    found, warnings = cells_read(tmp_path, data_type, cells)
    assert found == values and told in warnings


@pytest.mark.parametrize(
    ("data_type", "cells", "keywords", "values"),
    [
        (
            "ASCII_REAL",
            ["1.000E+32", "4"],
            {"missing_constant": "+1.E32", "scaling_factor": 0.5},
            [None, 2],
        ),
        ("ASCII_INTEGER", ["-999", "-99"], {"null_constant": "-999."}, [None, -99]),
        ("ASCII_REAL", ["---", "1"], {"missing_constant": '"---"'}, [None, 1]),
        ("CHARACTER", ["999", "0999"], {"missing_constant": 999}, [None, "0999"]),
        ("DATE", ["0000-00-00"], {"null_constant": "0000-00-00"}, [None]),
        ("TIME", ["1980-001T00:00:00.000"], {"missing_constant": "1980-01-01T00:00"}, [None]),
        ("ASCII_INTEGER", ["0010"], {"format": "Z4"}, [16]),
    ],
)
def test_what_the_label_says_of_values(tmp_path, data_type, cells, keywords, values):
    found, warnings = cells_read(tmp_path, data_type, cells, **keywords)
    assert found == values and "now null" not in warnings


def test_units_and_descriptions_are_kept(tmp_path):
    path = product(tmp_path, "ASCII_REAL", ["1"], unit='"KM/S"', description='"Its\n  speed."')
    metadata = read_pds3(path)["TABLE"].schema.field("A").metadata
    assert metadata == {b"unit": b"KM/S", b"description": b"Its speed."}


@given(st.lists(st.tuples(st.datetimes(datetime(1000, 1, 1)), st.booleans()), min_size=1))
def test_times_agree_with_the_standard_library(tmp_path_factory, times):
    cells = [f"{t:%Y-%jT%H:%M:%S.%f}" if by_day else t.isoformat() for t, by_day in times]
    found = cells_read(tmp_path_factory.mktemp("times"), "TIME", cells)
    assert found == ([time.replace(tzinfo=UTC) for time, _ in times], "")


def test_infinite_fills_partial_dates_and_a_final_quote(tmp_path):
    assert cells_read(tmp_path, "ASCII_REAL", ["1.5", "INF"], missing_constant="INF")[0] == [
        1.5,
        None,
    ]
    assert cells_read(tmp_path, "DATE", ["1997-03", "1998"])[0] == [
        utc(1997, 3, 1),
        utc(1998, 1, 1),
    ]
    assert cells_read(tmp_path, "TIME", ["1230", "1415"])[0] == [1230, 1415]
    assert cells_read(tmp_path, "CHARACTER", ['12.5"', '13.5"']) == (['12.5"', '13.5"'], "")


def test_a_value_outside_the_valid_range_is_kept_with_a_warning(tmp_path):
    values, said = cells_read(tmp_path, "ASCII_INTEGER", ["2", "0"], valid_minimum=2)
    assert values == [2, 0] and "1 value outside the valid range from 2, kept" in said
