"""Tables that the label miscounts, or that hold a stray cell."""

import struct

import pytest
from ingest.pds3.products import (
    THREE_ROWS,
    THREE_VALUES,
    block,
    column,
    field,
    label,
    read,
    refusal,
    table,
    two_columns,
    write,
)

from ionlake.ingest.pds3 import read_label, read_product

PREFIXED = b"".join(struct.pack(">3h", 900 + n, 10 * n + 1, 10 * n + 2) for n in range(4))


@pytest.mark.parametrize("record_bytes", [6, None])
@pytest.mark.parametrize(("row_bytes", "start"), [(4, 1), (6, 3), (6, 1), (4, 3)])
def test_a_prefix_counts_once(tmp_path, row_bytes, start, record_bytes):
    parts = column("A", "MSB_INTEGER", start, 2), column("B", "MSB_INTEGER", start + 2, 2)
    described = table(*parts, rows=4, row_bytes=row_bytes, form="BINARY", row_prefix_bytes=2)
    values, warnings = read(write(tmp_path, label(described, record_bytes=record_bytes), PREFIXED))
    assert values == {"A": [1, 11, 21, 31], "B": [2, 12, 22, 32]}
    assert ("ROW_BYTES" in warnings, "START_BYTE" in warnings) == (row_bytes == 6, start == 3)


def test_a_spare_after_the_prefix_is_not_the_prefix(tmp_path):
    described = table(
        column("B", "MSB_INTEGER", 3, 2), rows=4, row_bytes=4, form="BINARY", row_prefix_bytes=2
    )
    assert read(write(tmp_path, label(described), PREFIXED)) == ({"B": [2, 12, 22, 32]}, "")


def sheet(folder, text, rows=3, pointer=2):
    parts = field("N", "ASCII_INTEGER"), field("V", "ASCII_REAL")
    described = block("SPREADSHEET", *parts, rows=rows, field_delimiter="COMMA")
    pointers = f'^HEADER = ("X.TAB", 1)\n^SPREADSHEET = ("X.TAB", {pointer})'
    return write(folder, label(described, pointer=pointers, record_type="STREAM"), text)


@pytest.mark.parametrize("pointer", [2, "6 <BYTES>"])
def test_an_absent_header_costs_no_row(tmp_path, pointer):
    values, warnings = read(sheet(tmp_path, THREE_ROWS, pointer=pointer), "SPREADSHEET")
    assert values == THREE_VALUES and "header before ^SPREADSHEET is absent" in warnings


@pytest.mark.parametrize(("header", "rows"), [("7,8\r\n", 3), ("N,V\r\n", 4)])
def test_a_header_that_is_there_is_no_row(tmp_path, header, rows):
    assert read(sheet(tmp_path, header + THREE_ROWS, rows), "SPREADSHEET")[0] == THREE_VALUES


@pytest.mark.parametrize(
    ("text", "second", "told"),
    [
        ("1,1.5\n2,2.5,#REF!\n3,3.5\n", 2.5, "1 line with a stray cell"),
        ("1,1.5,\n2,2.5,99\n3,3.5,\n", 2.5, "1 line with a stray cell"),
        ("1,1.5\n2,2,5\n3,3.5\n", None, "1 line with too many fields"),
    ],
)
def test_a_stray_cell_does_not_cost_the_table(tmp_path, text, second, told):
    values, warnings = read(sheet(tmp_path, "N,V\n" + text), "SPREADSHEET")
    assert values["V"] == [1.5, second, 3.5] and told in warnings


def test_a_cell_too_many_in_most_lines_is_a_wrong_label(tmp_path):
    assert "3 fields" in refusal(sheet(tmp_path, "N,V\n1,1,a\n2,2,b\n3,3\n"))


def test_a_remark_after_a_row_of_fixed_width(tmp_path):
    data = THREE_ROWS.replace("-22.50", "-22.50,#REF!")
    values, warnings = read(write(tmp_path, label(two_columns()), data))
    assert values == THREE_VALUES and "no column describes" in warnings


@pytest.mark.parametrize(
    ("folder", "name", "rows"),
    [
        ("go_pws_waveform", "TIME_SERIES", 23),
        ("msl_chemin_nohdr", "SPREADSHEET", 1284),
        ("msl_chemin_extrafield", "SPREADSHEET", 980),
    ],
)
def test_real_products(real, folder, name, rows):
    (path,) = (real / "pds3_faults" / folder).glob("*.lbl")
    found = read_product(read_label(path)).tables[name]
    assert (found.num_rows, found.column(0).null_count) == (rows, 0)
    if name == "TIME_SERIES":
        last_record = next(path.parent.glob("*.DAT")).read_bytes()[-4350:]
        assert b"".join(found.column(0)[-1].as_py()) == last_record[30:]
