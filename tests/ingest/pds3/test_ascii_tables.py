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


@pytest.mark.parametrize(
    ("keywords", "data", "told"),
    [
        ({}, THREE_ROWS, ""),
        ({}, THREE_ROWS.rstrip(), ""),
        ({}, THREE_ROWS + "    \r\n\0\0\x1a", ""),
        ({}, "\xef\xbb\xbf" + THREE_ROWS, ""),
        ({}, THREE_ROWS.replace("\r\n", "\r\n\r\n"), ""),
        ({"row_bytes": 10}, THREE_ROWS.replace("\r\n", ""), ""),
        ({}, THREE_ROWS.encode("utf-16"), "UTF-16"),
        ({"row_bytes": 10}, THREE_ROWS, "12 bytes long, not 10"),
        ({"row_bytes": 13}, THREE_ROWS, "12 bytes long, not 13"),
        ({"row_bytes": 24}, THREE_ROWS, "12 bytes long, not 24"),
        ({}, THREE_ROWS.replace("\r", ""), "LF, not CR LF"),
        ({}, THREE_ROWS.replace("\n", ""), "11 bytes long"),
        ({}, THREE_ROWS.replace("\r", "\r\r"), "13 bytes long"),
        ({}, THREE_ROWS.replace("50", "50   "), "12 to 15 bytes"),
        ({"rows": 2}, THREE_ROWS, "ROWS = 2, but the data holds 3"),
        ({"rows": 0}, THREE_ROWS, "ROWS = 0, but the data holds 3"),
        ({"rows": 5000}, THREE_ROWS, "ROWS = 5,000, but the data holds 3"),
        ({"rows": 4}, "NUM,VOLTS \r\n" + THREE_ROWS, "skipped 1 header line"),
        ({"rows": 3}, "A title, long as it is\r\nn,v\r\n" + THREE_ROWS, "skipped 2 header lines"),
        ({"rows": 3}, THREE_ROWS + "END\r\n", "1 line after the table"),
        ({"rows": 4}, THREE_ROWS + "444,44", "ends inside a row"),
        ({}, "1,1.25\r\n22,-22.5\r\n333,333.75\r\n", "split at each COMMA"),
        ({}, THREE_ROWS.replace("-22.50", "-22.50000"), "12 to 15 bytes"),
        ({}, THREE_ROWS.replace(" 22,", "   22,").replace(",", " "), "split at each SPACE"),
    ],
)
def test_rows_are_found_whatever_the_label_says(tmp_path, keywords, data, told):
    values, warnings = read(write(tmp_path, label(two_columns(**keywords)), data))
    assert values == THREE_VALUES
    assert told in warnings and bool(told) == bool(warnings)


def test_a_header_row_that_rows_counts_but_the_pointer_skips(tmp_path):
    text = label(two_columns(rows=4), pointer='^TABLE = ("X.TAB", 2)', record_bytes=12)
    values, warnings = read(write(tmp_path, text, "NUM,VOLTS \r\n" + THREE_ROWS))
    assert values == THREE_VALUES and "ROWS = 4, but the data holds 3" in warnings


@pytest.mark.parametrize(
    ("first", "kept"),
    [
        ("UTC     ,  2", False),
        ("Time    ,amu", False),
        ("UNK     ,  2", True),
        ("2005-001,TBD", True),
    ],
)
def test_a_header_is_told_from_a_row_when_rows_counts_it(tmp_path, first, kept):
    parts = column("UTC_TIME", "CHARACTER", 1, 8), column("M2", "ASCII_REAL", 10, 3)
    text = label(table(*parts, rows=3, row_bytes=14))
    values, _ = read(write(tmp_path, text, f"{first}\r\n2005-002,1.5\r\n2005-003,UNK\r\n"))
    assert values["UTC_TIME"] == [first[:8].strip()] * kept + ["2005-002", "2005-003"]


def test_a_damaged_first_row_is_no_header(tmp_path):
    path = write(tmp_path, label(two_columns()), THREE_ROWS.replace("  1,", "bad,"))
    values, warnings = read(path)
    assert values == THREE_VALUES | {"N": [None, 22, 333]} and "1 cell not a number" in warnings


@pytest.mark.parametrize(
    ("keywords", "data", "cause"),
    [
        ({"rows": 10**9}, THREE_ROWS, "ROWS = 1,000,000,000, but the data holds 3 rows"),
        ({}, "", "ROWS = 3, but the data holds 0 rows"),
        ({}, "1\r\n2\r\n3\r\n", "column V does not fit"),
        ({}, THREE_ROWS.replace(" 22,", " 22, 9 x,"), "line 2 of the table is longer"),
        ({}, THREE_ROWS.replace(" 22,", " 22"), "line 2 of the table is shorter"),
        ({}, "version https://git-lfs\n", "Git LFS pointer"),
    ],
)
def test_what_the_bytes_do_not_settle_is_refused(tmp_path, keywords, data, cause):
    assert cause in refusal(write(tmp_path, label(two_columns(**keywords)), data))


def numbers(folder, lines, *places, **more):
    parts = [column(f"C{n}", "ASCII_REAL", *place, **more) for n, place in enumerate(places)]
    text = label(table(*parts, rows=len(lines), row_bytes=len(lines[0]) + 2))
    values, warnings = read(write(folder, text, "".join(f"{line}\r\n" for line in lines)))
    return [list(row) for row in zip(*values.values(), strict=True)], warnings


@pytest.mark.parametrize("delimiter", [",", " "])
@pytest.mark.parametrize(
    "places",
    [
        [(1, 3), (6, 5)],  # the last digit is left out
        [(1, 4), (7, 4)],  # the sign is
        [(2, 4), (7, 5)],  # all one too far right
        [(1, 3), (4, 7)],  # the second starts inside the first
        [(1, 6), (7, 4)],  # the first ends inside the second
    ],
)
def test_misplaced_columns(tmp_path, places, delimiter):
    lines = [f"1234{delimiter}-56.7", f"   8{delimiter}  9.1"]
    rows, warnings = numbers(tmp_path, lines, *places)
    assert rows == [[1234, -56.7], [8, 9.1]] and "column" in warnings


@pytest.mark.parametrize(
    ("lines", "places", "rows"),
    [
        (["1997-11-01"], [(1, 4), (6, 2), (9, 2)], [[1997, 11, 1]]),
        (["12:30:45.5"], [(1, 2), (4, 2), (7, 2), (10, 1)], [[12, 30, 45, 5]]),
        (["12.5-13.5", " 1.5  2.5"], [(1, 4), (5, 5)], [[12.5, -13.5], [1.5, 2.5]]),
        (["12, 34,", " 5,  6,"], [(1, 3), (4, 4)], [[12, 34], [5, 6]]),
        (["1.5UNK  ", "2.5    7"], [(1, 3), (4, 5)], [[1.5, None], [2.5, 7]]),
    ],
)
def test_columns_that_touch_are_left_alone(tmp_path, lines, places, rows):
    assert numbers(tmp_path, lines, *places) == (rows, "")


def test_digits_between_columns(tmp_path):
    assert numbers(tmp_path, ["12-34", " 5  6"], (1, 2), (4, 2))[0] == [[12, -34], [5, 6]]
    assert numbers(tmp_path, ["     7 "], (1, 3), format="I6")[0] == [[7]]
    assert "bytes 4-5 hold text that no column" in numbers(tmp_path, ["12 34"], (1, 2))[1]
    parts = column("A", "ASCII_REAL", 1, 2), column("B", "ASCII_REAL", 4, 2)
    path = write(tmp_path, label(table(*parts, rows=2, row_bytes=7)), "12345\r\n 1  5\r\n")
    assert "byte 3 holds digits that may belong to A or the next" in refusal(path)


@pytest.mark.parametrize("place", [(2, 4), (1, 6), (1, 4), (2, 6), (2, 3), (1, 7)])
def test_quotes_inside_or_outside_a_column(tmp_path, place):
    parts = column("S", "CHARACTER", *place), column("N", "ASCII_INTEGER", 8, 1)
    text = label(table(*parts, rows=2, row_bytes=10))
    values, _ = read(write(tmp_path, text, '"a,bc",1\r\n"d   ",2\r\n'))
    assert values == {"S": ["a,bc", "d"], "N": [1, 2]}


@pytest.mark.parametrize(
    "keywords",
    [
        {"item_bytes": 2, "item_offset": 3},
        {"item_bytes": 2},
        {},
        {"item_bytes": 2, "item_offset": 1},
    ],
)
def test_delimited_items(tmp_path, keywords):
    text = label(
        table(column("A", "ASCII_INTEGER", 1, 8, items=3, **keywords), rows=2, row_bytes=10)
    )
    assert read(write(tmp_path, text, "11, 2,33\r\n 4,55,-6\r\n"))[0] == {
        "A": [[11, 2, 33], [4, 55, -6]]
    }


@pytest.mark.parametrize("line_end", ["\r\n", "\n"])
@pytest.mark.parametrize("rows", [2, 4])
def test_rows_that_span_lines(tmp_path, line_end, rows):
    parts = column("A", "ASCII_INTEGER", 1, 3), column("B", "ASCII_INTEGER", 6, 5)
    data = line_end.join(["  1", "    2", "  3", "44444", ""])
    values, _ = read(write(tmp_path, label(table(*parts, rows=rows, row_bytes=12)), data))
    assert values == {"A": [1, 3], "B": [2, 44444]}


def test_prefix_and_suffix_are_not_data(tmp_path):
    part = column("A", "ASCII_INTEGER", 1, 2)
    text = label(table(part, rows=2, row_bytes=2, row_prefix_bytes=1, row_suffix_bytes=3))
    assert read(write(tmp_path, text, "9129\r\n8348\r\n")) == ({"A": [12, 34]}, "")


def test_a_placeholder_line_is_no_row(tmp_path):
    part = column("A", "ASCII_INTEGER", 1, 2, missing_constant=-9)
    values, warnings = read(write(tmp_path, label(table(part, rows=0, row_bytes=4)), "-9\r\n"))
    assert values == {"A": []} and "placeholder" in warnings


def test_a_table_large_enough_to_be_mapped_and_shared_between_threads(tmp_path):
    data = THREE_ROWS * 40_000 + "444,   x.5\r\n"
    values, warnings = read(write(tmp_path, label(two_columns(rows=120_001)), data))
    assert values["N"] == [*THREE_VALUES["N"] * 40_000, 444]
    assert values["V"] == [*THREE_VALUES["V"] * 40_000, None] and "row 120,001" in warnings


FIELDS = (
    field("PAIR", "ASCII_REAL", field_number=2, items=2),
    field("NOTE", "CHARACTER", field_number=1),
)
SHEET = '"a|""b""|c"| 1.5|2\r\n 0020 ||3\r\n|4|UNK\r\n'


def spreadsheet(folder, data, delimiter="VERTICAL_BAR", rows=3):
    sheet = block("SPREADSHEET", *FIELDS, rows=rows, field_delimiter=delimiter)
    return write(folder, label(sheet, pointer='^SPREADSHEET = "X.TAB"', record_type="STREAM"), data)


@pytest.mark.parametrize(
    ("name", "mark", "data", "told"),
    [
        ("COMMA", ",", SHEET, ""),
        ("SEMICOLON", ";", SHEET.rstrip(), ""),
        ("TAB", "\t", SHEET.replace("\r", ""), ""),
        ("VERTICAL_BAR", "|", SHEET.replace("\r", "|\r"), ""),
        ("COMMA", ";", SHEET, "the data has SEMICOLON"),
        ("COMMA", ",", "note|x|y\r\n" + SHEET, "skipped 1 header line"),
        ("COMMA", ",", SHEET + "cut|1", "ends inside a row"),
    ],
)
def test_spreadsheets(tmp_path, name, mark, data, told):
    values, warnings = read(spreadsheet(tmp_path, data.replace("|", mark), name), "SPREADSHEET")
    assert values == {
        "NOTE": [f'a{mark}"b"{mark}c', "0020", None],
        "PAIR": [[1.5, 2], [None, 3], [4, None]],
    }
    assert told in warnings and bool(told) == bool(warnings)


def test_an_empty_spreadsheet(tmp_path):
    assert read(spreadsheet(tmp_path, "", rows=0), "SPREADSHEET") == ({"NOTE": [], "PAIR": []}, "")


@pytest.mark.parametrize(("line", "count"), [("x|1", 2), ("x|1|2|3\r\nx|1|2|3", 4)])
def test_a_line_with_other_fields_is_refused(tmp_path, line, count):
    message = refusal(spreadsheet(tmp_path, f"{SHEET}{line}\r\n", rows=4))
    assert f"line 4 of the table has {count} fields where the label has 3" in message
