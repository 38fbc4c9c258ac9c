import math
import struct

import pytest
from ingest.pds3.products import bits, column, container, label, read, refusal, table, write


def binary(folder, data, *parts, rows=1, row_bytes=None, record_bytes=None, **more):
    row_bytes = row_bytes or len(data) // rows
    text = table(*parts, rows=rows, row_bytes=row_bytes, form="BINARY", **more)
    return write(folder, label(text, record_bytes=record_bytes), data)


@pytest.mark.parametrize(
    ("data_type", "stored", "value"),
    [
        ("MSB_INTEGER", "fffe", -2),
        ("SUN_INTEGER", "ff0000", -65536),
        ("INTEGER", "80", -128),
        ("VAX_INTEGER", "feff", -2),
        ("PC_UNSIGNED_INTEGER", "0102030405", 0x0504030201),
        ('"MSB UNSIGNED INTEGER"', "ff" * 8, 2**64 - 1),
        ("LSB_BIT_STRING", "0180", 0x8001),
        ("FLOAT", "3fc00000", 1.5),
        ("PC_REAL", "000000000000f8bf", -1.5),
        ("IEEE_REAL", "c000a000000000000000", -2.5),
        ("VAX_REAL", "80400000", 1.0),
        ("VAX_REAL", "20c10000", -2.5),
        ("VAX_REAL", "00000000", 0.0),
        ("VAX_REAL", "4941da0f21a2c268", math.pi),
        ("VAXG_REAL", "2940fb214454182d", math.pi),
        ("IBM_REAL", "c276a000", -118.625),
        ("IBM_REAL", "413243f6a8885a30", math.pi),
        ("IEEE_COMPLEX", "3f800000c0000000", [1.0, -2.0]),
        ("BOOLEAN", "0002", True),
        ("EBCDIC_CHARACTER", "c1f240", "A2"),
        ("CHARACTER", "303032300000", "0020"),
        ("CHARACTER", "b043", "°C"),
        ("ASCII_REAL", b" 1.5D1".hex(), 15.0),
        ('"N/A"', "00ff", b"\0\xff"),
    ],
)
def test_data_types(tmp_path, data_type, stored, value):
    data = bytes.fromhex(stored)
    assert read(binary(tmp_path, data, column("A", data_type, 1, len(data)))) == (
        {"A": [value]},
        "",
    )


@pytest.mark.parametrize(("data_type", "size"), [("BINARY_CODED_DECIMAL", 2), ("IEEE_REAL", 3)])
def test_undecodable_bytes_are_kept_and_told(tmp_path, data_type, size):
    values, warnings = read(binary(tmp_path, b"\1" * size, column("A", data_type, 1, size)))
    assert values == {"A": [b"\1" * size]} and "no decoding is known" in warnings


@pytest.mark.parametrize(
    ("data_type", "stored", "keywords", "value"),
    [
        ("IEEE_REAL", "ff7ffffb", {"missing_constant": "16#FF7FFFFB#"}, None),
        ("PC_REAL", "fbff7fff", {"null_constant": "16#FF7FFFFB#"}, None),
        ("IEEE_REAL", struct.pack(">f", -999.9).hex(), {"invalid_constant": -999.9}, None),
        ("IEEE_REAL", "ff7fffff", {"missing_constant": "-3.40282E+38"}, None),
        ("IEEE_REAL", "00000000", {"missing_constant": "-9.999E-99"}, 0.0),
        ("VAX_REAL", "cc3ecdcc", {"missing_constant": 0.1}, None),
        ("MSB_INTEGER", "ffff", {"unknown_constant": "16#FFFF#"}, None),
        ("MSB_INTEGER", "ffff", {"missing": 65535}, None),
        ("MSB_INTEGER", "0009", {"not_applicable_constant": "{8, 9}", "offset": 1}, None),
        ("MSB_INTEGER", "0008", {"missing_constant": 9, "offset": 1}, 9.0),
        ("MSB_INTEGER", "d8f1", {"missing_constant": -999.9, "scaling_factor": 0.1}, None),
        ("UNSIGNED_INTEGER", "f1", {"missing_constant": -9999}, 241),
        ("UNSIGNED_INTEGER", "ff", {"scaling_factor": 2, "offset": "-1 <V>"}, 509.0),
        ("UNSIGNED_INTEGER", "ff", {"scaling_factor": '"N/A"'}, 255),
        ("UNSIGNED_INTEGER", "ff", {"scaling_factor": 0}, 255),
        ("UNSIGNED_INTEGER", "f5", {"bit_mask": "2#00001111#"}, 5),
    ],
)
def test_fills_then_scaling(tmp_path, data_type, stored, keywords, value):
    data = bytes.fromhex(stored)
    path = binary(tmp_path, data, column("A", data_type, 1, len(data), **keywords))
    assert read(path)[0] == {"A": [value]}


@pytest.mark.parametrize(("order", "stored"), [("MSB", "b6c1"), ("LSB", "c1b6")])
def test_bit_columns(tmp_path, order, stored):
    parts = (  # 101 1011011 00 00 01
        bits("A", 1, 3),
        bits("SIGNED", 4, 7, "MSB_INTEGER"),
        bits("PAIRS", 11, 6, items=3, item_bits=2),
    )
    path = binary(tmp_path, bytes.fromhex(stored), column("A", f"{order}_BIT_STRING", 1, 2, *parts))
    assert read(path) == ({"A": [0xB6C1], "A_2": [5], "SIGNED": [-37], "PAIRS": [[0, 0, 1]]}, "")


@pytest.mark.parametrize(
    ("size", "keywords", "values"),
    [
        (6, {"item_bytes": 2}, [0x0001, 0x0203, 0x0405]),
        (6, {}, [0x0001, 0x0203, 0x0405]),
        (2, {}, [0x0001, 0x0203, 0x0405]),  # BYTES of one item, as in old labels
        (5, {"item_bytes": 1, "item_offset": 2}, [0, 2, 4]),
        (5, {"item_offset": 2}, [0, 2, 4]),
        (3, {"item_bytes": 1}, [0, 1, 2]),
    ],
)
def test_items(tmp_path, size, keywords, values):
    path = binary(
        tmp_path, bytes(range(6)), column("A", "MSB_INTEGER", 1, size, items=3, **keywords)
    )
    assert read(path)[0] == {"A": [values]}


@pytest.mark.parametrize(("size", "told"), [(3, ""), (6, "BYTES of all 2 repetitions")])
def test_nested_containers(tmp_path, size, told):
    inner = container("IN", 2, 1, 2, column("B", "MSB_INTEGER", 1, 1))
    outer = container("OUT", 2, size, 2, column("A", "MSB_INTEGER", 1, 1), inner)
    values, warnings = read(binary(tmp_path, bytes(range(7)), column("A", "INTEGER", 1, 1), outer))
    assert values == {"A": [0], "A_2": [[1, 4]], "B": [[[2, 3], [5, 6]]]}
    assert told in warnings and bool(told) == bool(warnings)


def test_repeated_names_never_take_a_real_one(tmp_path):
    parts = [column(name, "INTEGER", n + 1, 1) for n, name in enumerate(["A", "A", "A_2"])]
    assert read(binary(tmp_path, b"\1\2\3", *parts))[0] == {"A": [1], "A_3": [2], "A_2": [3]}


FIVE = b"".join(struct.pack(">hxx", n) for n in range(1, 6))


@pytest.mark.parametrize(
    ("data", "keywords", "count", "told"),
    [
        (FIVE, {"rows": 4, "row_bytes": 4, "record_bytes": 4}, 5, "ROWS = 4, but the data holds 5"),
        (FIVE, {"rows": 9, "row_bytes": 4}, 5, "ROWS = 9, but the data holds 5"),
        (FIVE, {"rows": "UNK", "row_bytes": 4}, 5, "ROWS is not given"),
        (FIVE, {"rows": 5, "row_bytes": 3}, 5, "read rows of 4 bytes"),
        (FIVE, {"rows": 5, "row_bytes": 2, "record_bytes": 4}, 5, "read rows of 4 bytes"),
        (FIVE, {"rows": 5, "row_bytes": 4, "row_suffix_bytes": 2}, 5, "read rows of 4 bytes"),
        (FIVE + b"trailer", {"rows": 5, "row_bytes": 4}, 5, "last 7 bytes were not read"),
        (FIVE + bytes(44), {"rows": 5, "row_bytes": 4, "record_bytes": 64}, 5, ""),
        (b"", {"rows": 0, "row_bytes": 4}, 0, ""),
    ],
)
def test_rows_are_checked_against_the_size(tmp_path, data, keywords, count, told):
    values, warnings = read(binary(tmp_path, data, column("A", "MSB_INTEGER", 1, 2), **keywords))
    assert values == {"A": list(range(1, count + 1))}
    assert told in warnings and bool(told) == bool(warnings)


@pytest.mark.parametrize(
    ("part", "keywords", "cause"),
    [
        (column("A", "INTEGER", 1, 2), {"rows": 10**15, "row_bytes": 4}, "but the data holds 5"),
        (column("A", "INTEGER", 1, 2), {"rows": 9, "row_bytes": 3}, "no whole number of rows"),
        (column("A", "INTEGER", 1, 2), {"rows": 5, "row_bytes": 5}, "either ROWS or ROW_BYTES"),
        (column("A", "INTEGER", 4, 2), {"rows": 5}, "A ends at byte 5 of a row of 4"),
        (column("A", "INTEGER", 0, 2), {"rows": 5}, "positions count from 1"),
        (column("A", "INTEGER", 1, "two"), {"rows": 5}, "not a number"),
        (column("A", "INTEGER", 1, 2, "BYTES = 4\n"), {"rows": 5}, "BYTES twice"),
        (column("A", "INTEGER", 1, 4, items=3), {"rows": 5}, "3 ITEMS do not fit"),
        (column("A", "INTEGER", 1, 4, items=2, item_bytes=1), {"rows": 5}, "do not make BYTES"),
        (column("A", "INTEGER", 1, 1, bits("B", 8, 2)), {"rows": 5}, "ends at bit 9 of 8"),
        (column("A", "ASCII_REAL", 1, 2), {"rows": 5}, "bytes are not text"),
        (column("A", "INTEGER", 1, 10**12), {"rows": 5}, "the limit"),
        (column("A", "INTEGER", 1, 4) * 17, {"rows": 5}, "more than 16 times"),
        (container("C", 1, 3, 3, column("A", "INTEGER", 1, 3)), {"rows": 5}, "do not fit in 4"),
    ],
    ids=range(14),
)
def test_conflicts_are_named(tmp_path, part, keywords, cause):
    assert cause in refusal(binary(tmp_path, FIVE, part, **keywords))


def test_bit_columns_of_an_lsb_integer_are_flagged(tmp_path):
    path = binary(tmp_path, b"\1\x80", column("A", "LSB_UNSIGNED_INTEGER", 1, 2, bits("B", 1, 2)))
    values, warnings = read(path)
    assert values == {"A": [0x8001], "B": [2]} and "count from the least" in warnings


def test_a_container_whose_columns_count_from_the_row(tmp_path):
    part = container("C", 3, 2, 2, column("A", "MSB_INTEGER", 3, 2))
    values, warnings = read(binary(tmp_path, b"..\0\1\0\2", part))
    assert values == {"A": [[1, 2]]} and "from the row" in warnings


def test_positions_counted_from_zero(tmp_path):
    parts = column("A", "INTEGER", 0, 2), column("B", "INTEGER", 2, 1)
    values, warnings = read(binary(tmp_path, b"\0\1\2", *parts))
    assert values == {"A": [1], "B": [2]} and "counts from 0" in warnings


def test_a_table_stored_by_column_is_refused(tmp_path):
    part = column("A", "INTEGER", 1, 2)
    path = binary(tmp_path, FIVE, part, rows=5, table_storage_type='"COLUMN MAJOR"')
    assert "COLUMN MAJOR is not supported" in refusal(path)


def test_text_under_a_binary_label(tmp_path):
    path = binary(tmp_path, b"  12\r\n-345\r\n", column("A", "MSB_INTEGER", 1, 4), rows=2)
    values, warnings = read(path)
    assert values == {"A": [12, -345]} and "lines of text" in warnings
    data = b"\0    1.25\0 -300.75"
    values, warnings = read(binary(tmp_path, data, column("A", "IEEE_REAL", 2, 8), rows=2))
    assert values == {"A": [1.25, -300.75]} and "the bytes are text" in warnings


def test_binary_under_an_ascii_label(tmp_path):
    text = label(table(column("A", "MSB_INTEGER", 1, 2), rows=5, row_bytes=4))
    values, warnings = read(write(tmp_path, text, FIVE))
    assert values == {"A": [1, 2, 3, 4, 5]} and "the data is binary" in warnings
