"""A label that is consistent with its file is believed, and no valid value is lost."""

import csv
import io
import math
import struct
import sys
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st
from ingest.pds4.labels import columns, field, header, product, read_with_warnings, table, tags


def read(folder, data, *objects):
    """The columns of a product's one table, and its warnings as one text."""
    tables, said = read_with_warnings(product(folder, data, *objects))
    return tables["TABLE_0"].to_pydict(), "; ".join(said)


def delimited(folder, cells, data_type, **more):
    parts = [field("N", "ASCII_Integer"), field("V", data_type, **more)]
    data = "".join(f"1,{cell}\r\n" for cell in cells)
    values, said = read(folder, data, table("Delimited", len(cells), parts))
    return values["V"], said


@pytest.mark.parametrize("ending", ["\r\n", "\n"])
@pytest.mark.parametrize(("power", "watts"), [("2.5", 2.5), ("bad", None)])
def test_fields_need_not_cover_the_record(tmp_path, ending, power, watts):
    parts = [
        field("station", "ASCII_Integer", 5, 2),
        field("hour", "ASCII_Integer", 8, 2),
        field("minute", "ASCII_Integer", 10, 2),
        field("power", "ASCII_Real", 15, 3),
    ]
    data = f"DSS-14 041126 1.5{ending}DSS-43 051207 {power}{ending}"
    values, said = read(tmp_path, data, table("Character", 2, parts, 19))
    assert [*values.values()] == [[14, 43], [4, 5], [11, 12], [1.5, watts]]
    assert "column minute: its text runs on" in said and "station" not in said


@given(st.lists(st.text("0123456789", min_size=9, max_size=9), min_size=1, max_size=4), st.data())
def test_any_part_of_a_record_can_be_a_field(tmp_path_factory, rows, data):
    start, stop = sorted(data.draw(st.sets(st.integers(0, 9), min_size=2, max_size=2)))
    described = table(
        "Character", len(rows), [field("N", "ASCII_Integer", start + 1, stop - start)], 11
    )
    values, _ = read(tmp_path_factory.mktemp("part"), "\r\n".join([*rows, ""]), described)
    assert values == {"N": [int(row[start:stop]) for row in rows]}


@pytest.mark.parametrize(("at", "length", "value"), [(4, 7, 250), (3, 4, -2.5), (3, 2, -2)])
def test_a_number_that_the_label_cuts_gives_a_warning(tmp_path, at, length, value):
    described = table("Character", 1, [field("V", "ASCII_Real", at, length)], 12)
    values, said = read(tmp_path, "7,-2.5E+02\r\n", described)
    assert values == {"V": [value]} and "column V: its text runs on" in said


def test_positions_that_cannot_be_right_are_still_repaired(tmp_path):
    parts = [field("A", "ASCII_Real", 2, 4), field("B", "ASCII_Real", 6, 2)]
    values, said = read(tmp_path, "1.5,2.5\r\n3.5,4.5\r\n", table("Character", 2, parts, 9))
    assert values == {"A": [1.5, 3.5], "B": [2.5, 4.5]} and "not where the label says" in said


@pytest.mark.parametrize(
    "texts", [['12.5"', '13.5"'], ["Ames,", "Kiel,"], ['"A" B', '"Big"', "plain"]]
)
def test_marks_in_a_text_field_are_text(tmp_path, texts):
    parts = [field("T", "ASCII_String", 1, 5), field("N", "ASCII_Integer", 7, 1)]
    data = "".join(f"{text} 1\r\n" for text in texts)
    assert columns(product(tmp_path, data, table("Character", len(texts), parts, 9)))["T"] == texts


def test_words_among_times_in_text_fields_are_no_header(tmp_path):
    parts = [field("A", "ASCII_String"), field("B", "ASCII_String")]
    data = "unknown,unknown\r\n2005-01-01,2005-01-02\r\n"
    values = columns(product(tmp_path, data, table("Delimited", 2, parts)))
    assert values["A"] == ["unknown", "2005-01-01"]


@pytest.mark.parametrize(
    ("trailer", "warning"),
    [
        (b"\xde\xad\xbe\xef", "did not read 4 bytes after the last of <records>"),
        (
            b"END OF THE FILE ",
            "did not read 16 bytes after the last of <records>, enough for 2 more records",
        ),
        (bytes(8), "did not read 8 bytes after the last of <records>, enough for 1 more record"),
        (bytes(4), ""),
    ],
)
def test_the_count_of_binary_records_decides(tmp_path, trailer, warning):
    parts = [field("A", "SignedMSB4", 1, 4), field("B", "SignedMSB4", 5, 4)]
    data = struct.pack(">8i", 1, 5, 2, 6, 3, 7, 4, 8) + trailer
    values, said = read(tmp_path, data, table("Binary", 4, parts, 8))
    assert values == {"A": [1, 2, 3, 4], "B": [5, 6, 7, 8]}
    assert said.removeprefix("TABLE_0: ") == warning


def test_binary_numbers_that_look_like_digits_stay_binary(tmp_path):
    data = b"1001100210031004"
    values, said = read(tmp_path, data, table("Binary", 4, [field("N", "SignedMSB4", 1, 4)], 4))
    assert values == {"N": [*struct.unpack(">4i", data)]} and "the bytes are text" in said


@pytest.mark.parametrize(
    ("constant", "stored", "kept"),
    [
        ("INF", math.inf, -math.inf),
        ("-INF", -math.inf, math.inf),
        ("+Infinity", math.inf, -math.inf),
        ("1.79769313486232E308", sys.float_info.max, 1e308),
    ],
)
def test_an_infinite_constant_is_null(tmp_path, constant, stored, kept):
    more = {"Special_Constants": tags(missing_constant=constant)}
    described = table("Binary", 3, [field("V", "IEEE754MSBDouble", 1, 8, **more)], 8)
    assert read(tmp_path, struct.pack(">3d", 1.5, stored, kept), described) == (
        {"V": [1.5, None, kept]},
        "",
    )
    assert delimited(tmp_path, [1.5, stored, kept], "ASCII_Real", **more) == ([1.5, None, kept], "")


@pytest.mark.parametrize(
    ("cells", "dates"),
    [
        (["1997-03-05", "1997-03", "1998"], [(1997, 3, 5), (1997, 3, 1), (1998, 1, 1)]),
        (["1998", "2001Z"], [(1998, 1, 1), (2001, 1, 1)]),
        (["1997-12", "1900", "1900-02"], [(1997, 12, 1), None, (1900, 2, 1)]),
    ],
)
def test_a_date_to_the_month_or_year_is_its_start(tmp_path, cells, dates):
    more = {"Special_Constants": tags(missing_constant=1900)}
    values, said = delimited(tmp_path, cells, "ASCII_Date_YMD", **more)
    assert values == [date and datetime(*date, tzinfo=UTC) for date in dates]
    assert ("2 dates given only to the month or year" in said) == (cells[0] == "1997-03-05")


@given(st.lists(st.tuples(*[st.text(' a,"\n', max_size=5)] * 2), min_size=1, max_size=5))
def test_quoted_text_comes_back_as_python_wrote_it(tmp_path_factory, rows):
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows((a, 7, b) for a, b in rows)
    parts = [field("A", "ASCII_String"), field("N", "ASCII_Integer"), field("B", "ASCII_String")]
    described = table("Delimited", len(rows), parts)
    values = columns(product(tmp_path_factory.mktemp("quotes"), text.getvalue(), described))
    assert [*zip(values["A"], values["B"], strict=True)] == rows


def test_blanks_and_line_breaks_in_quotes_are_text(tmp_path):
    cells = ['" a "', '"b\r\nc"', "  d ", '12.5"']
    assert delimited(tmp_path, cells, "ASCII_String") == ([" a ", "b\r\nc", "d", '12.5"'], "")


def test_marks_that_enclose_no_field_hide_no_delimiter(tmp_path):
    parts = [field(name, "ASCII_String") for name in "ABC"]
    data = '1.5",2.5",x\r\n"a,b",3.5",y\r\n'
    values = columns(product(tmp_path, data, table("Delimited", 2, parts)))
    assert values == {"A": ['1.5"', "a,b"], "B": ['2.5"', '3.5"'], "C": ["x", "y"]}


def test_values_outside_the_valid_range_are_kept_with_a_warning(tmp_path):
    more = {"Special_Constants": tags(missing_constant=-9, valid_minimum=0, valid_maximum=3.14159)}
    assert delimited(tmp_path, [0, -9, math.pi], "ASCII_Real", **more) == ([0, None, math.pi], "")
    values, said = delimited(tmp_path, [1, 4, -1], "ASCII_Real", **more)
    assert values == [1, 4, -1]
    assert (
        "2 values outside the valid range from 0 up to 3.14159, kept (first in row 2: 4.0)" in said
    )


def test_a_valid_range_may_be_in_scaled_units(tmp_path):
    more = {"scaling_factor": 0.5, "Special_Constants": tags(valid_maximum=10)}
    assert delimited(tmp_path, [20], "ASCII_Integer", **more) == ([10], "")
    assert "1 value outside" in delimited(tmp_path, [20, 22], "ASCII_Integer", **more)[1]


@pytest.mark.parametrize("data_type", ["UnsignedByte", "SignedLSB2", "IEEE754MSBDouble"])
def test_a_field_of_another_length_than_its_type_stays_bytes(tmp_path, data_type):
    parts = [field("ID", data_type, 1, 4), field("V", "IEEE754MSBSingle", 5, 4)]
    data = struct.pack(">4sf4sf", b"\x14o\x11\x11", 0.5, b"\0\1\2\3", 1.5)
    values, said = read(tmp_path, data, table("Binary", 2, parts, 8))
    assert values == {"ID": [b"\x14o\x11\x11", b"\0\1\2\3"], "V": [0.5, 1.5]}
    assert f"field ID is {data_type}" in said


@pytest.mark.parametrize("kind", ["Delimited", "Character"])
@pytest.mark.parametrize("stated", [5, 9, 17, 22, 35, 200])
def test_a_stale_header_length(tmp_path, kind, stated):
    """The header has 13 bytes, and each row 15."""
    data = "KEV, COUNTS\r\n0.37773, 4.50\r\n0.38513, 4.25\r\n0.39254, 4.00\r\n"
    parts = [field("KEV", "ASCII_Real", 1, 7), field("COUNTS", "ASCII_Real", 10, 4)]
    values, said = read(tmp_path, data, header(stated), table(kind, 3, parts, 15, offset=stated))
    assert values == {"KEV": [0.37773, 0.38513, 0.39254], "COUNTS": [4.5, 4.25, 4.0]}
    assert "first line starts at byte 14" in said
