"""Each kind of table, against values that the test writes itself."""

import struct
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st
from ingest.pds4.labels import (
    area,
    bits,
    columns,
    field,
    group,
    header,
    product,
    read_with_warnings,
    table,
    tags,
    write_label,
)
from ingest.pds4.peer import differences

import ionlake

NUMBERS = {
    "SignedByte": "b",
    "UnsignedByte": "B",
    **{
        f"{sign}{order}{size}": mark + (code if sign == "Signed" else code.upper())
        for sign in ("Signed", "Unsigned")
        for order, mark in (("MSB", ">"), ("LSB", "<"))
        for size, code in ((2, "h"), (4, "i"), (8, "q"))
    },
    "IEEE754MSBSingle": ">f",
    "IEEE754LSBSingle": "<f",
    "IEEE754MSBDouble": ">d",
    "IEEE754LSBDouble": "<d",
}


def one_field(folder, cells, data_type, **more):
    described = table(
        "Delimited", len(cells), [field("N", "ASCII_Integer"), field("V", data_type, **more)]
    )
    return columns(product(folder, "".join(f"1,{cell}\r\n" for cell in cells), described))["V"]


@pytest.mark.parametrize("data_type", NUMBERS)
def test_binary_numbers(tmp_path, data_type):
    size = struct.calcsize(NUMBERS[data_type])
    data = bytes(range(0xC1, 0xC1 + size)) + bytes(range(1, size + 1))
    label = product(tmp_path, data, table("Binary", 2, [field("V", data_type, 1, size)], size))
    assert columns(label) == {"V": [v for (v,) in struct.iter_unpack(NUMBERS[data_type], data)]}


def test_complex_numbers_and_text_in_a_binary_table(tmp_path):
    parts = [
        field("A", "ComplexMSB8", 1, 8),
        field("B", "ComplexLSB16", 9, 16),
        field("OK", "ASCII_Boolean", 25, 5),
        field("WHO", "UTF8_String", 30, 6),
    ]
    data = struct.pack(">2f", 1, -2) + struct.pack("<2d", 3, 4) + "falseÅke  ".encode()
    label = product(tmp_path, data, table("Binary", 1, parts, 35))
    assert columns(label) == {"A": [[1, -2]], "B": [[3, 4]], "OK": [False], "WHO": ["Åke"]}


@pytest.mark.parametrize(
    ("data_type", "cell", "value"),
    [
        ("ASCII_NonNegative_Integer", "18446744073709551615", 2**64 - 1),
        ("ASCII_Real", "-1.5e3", -1500.0),
        ("ASCII_Boolean", "true", True),
        ("ASCII_Boolean", "0", False),
        ("ASCII_Numeric_Base16", "1f", 31),
        ("ASCII_Numeric_Base8", "17", 15),
        ("ASCII_Numeric_Base2", "101", 5),
        ("ASCII_String", '"a, b"', "a, b"),
        ("ASCII_String", "007", "007"),
        ("ASCII_LIDVID", "urn:a:b::1.0", "urn:a:b::1.0"),
        ("ASCII_Time", "05:06:07", "05:06:07"),
        ("ASCII_Date_DOY", "2012-032", datetime(2012, 2, 1, tzinfo=UTC)),
        ("ASCII_Date_Time_YMD_UTC", "2012-02-01T05:06Z", datetime(2012, 2, 1, 5, 6, tzinfo=UTC)),
        ("ASCII_Integer", "", None),
    ],
)
def test_text_types(tmp_path, data_type, cell, value):
    assert one_field(tmp_path, [cell], data_type) == [value]


def test_special_constants_are_null_and_the_rest_is_scaled(tmp_path):
    constants = tags(
        missing_constant=-9,
        error_constant=-8,
        saturated_constant=99,
        valid_minimum=0,
        valid_maximum=6,
    )
    more = {"scaling_factor": 0.5, "value_offset": 10, "Special_Constants": constants}
    values = one_field(tmp_path, [-9, -8, 99, 0, 4, 6], "ASCII_Integer", **more)
    assert values == [None, None, None, 10, 12, 13]


def test_a_constant_is_in_the_base_of_its_field(tmp_path):
    more = {"Special_Constants": tags(missing_constant=99)}
    assert one_field(tmp_path, ["99", "63"], "ASCII_Numeric_Base16", **more) == [None, 0x63]


@pytest.mark.parametrize("constant", ["0xFF7FFFFB", "16#FF7FFFFB#", "FF7FFFFB"])
def test_a_constant_may_be_a_bit_pattern(tmp_path, constant):
    value = field("V", "IEEE754MSBSingle", 1, 4, Special_Constants=tags(missing_constant=constant))
    data = bytes.fromhex("FF7FFFFB") + struct.pack(">f", 2)
    assert columns(product(tmp_path, data, table("Binary", 2, [value], 4))) == {"V": [None, 2]}


@given(st.binary(min_size=12, max_size=12), st.integers(1, 96), st.integers(1, 64), st.booleans())
def test_packed_bits(tmp_path_factory, data, start, count, signed):
    stop = min(start + count - 1, 96)
    part = bits("B", start, stop, "SignedBitString" if signed else "UnsignedBitString")
    whole = field("W", "UnsignedBitString", 1, 12, Packed_Data_Fields=part)
    label = product(tmp_path_factory.mktemp("bits"), data, table("Binary", 1, [whole], 12))
    digits = f"{int.from_bytes(data):096b}"[start - 1 : stop]
    value = int(digits, 2) - (signed and digits[0] == "1") * 2 ** len(digits)
    assert columns(label) == {"W": [data], "B": [value]}


def test_bits_of_a_little_endian_field_count_through_the_stored_bytes(tmp_path):
    whole = field("W", "UnsignedLSB2", 1, 2, Packed_Data_Fields=bits("B", 1, 4))
    tables, (said,) = read_with_warnings(
        product(tmp_path, b"\xa1\x02", table("Binary", 1, [whole], 2))
    )
    assert (tables["TABLE_0"]["W"].to_pylist(), tables["TABLE_0"]["B"].to_pylist()) == (
        [0x2A1],
        [10],
    )
    assert "little-endian" in said


SHAPES = st.lists(
    st.recursive(
        st.none(),
        lambda inner: st.tuples(st.integers(1, 3), st.lists(inner, min_size=1, max_size=2)),
        max_leaves=4,
    ),
    min_size=1,
    max_size=3,
)


@pytest.mark.parametrize("kind", ["Character", "Binary", "Delimited"])
@given(shape=SHAPES)
def test_groups_are_nested_lists(tmp_path_factory, kind, shape):
    """A shape is a list of fields (None) and groups (repetitions, shape). Cells count upwards."""
    width = {"Character": 5, "Binary": 2, "Delimited": 0}[kind]
    data_type = "UnsignedMSB2" if kind == "Binary" else "ASCII_Integer"

    def describe(parts, prefix):
        texts, at = [], 1
        for number, part in enumerate(parts):
            name, size = f"{prefix}{number}", width
            if part:
                inner, size = describe(part[1], name)
                size *= part[0]
                texts.append(group(part[0], inner, *((at, size) if width else ())))
            else:
                texts.append(field(name, data_type, *((at, size) if width else ())))
            at += size
        return texts, at - 1

    def fill(parts, prefix, cells):
        values = {}
        for number, part in enumerate(parts):
            if part:
                repeated = [fill(part[1], f"{prefix}{number}", cells) for _ in range(part[0])]
                values |= {name: [each[name] for each in repeated] for name in repeated[0]}
            else:
                cells.append(next(counter))
                values[f"{prefix}{number}"] = cells[-1]
        return values

    counter, rows, data = iter(range(1, 10_000)), [], b""
    for _ in range(2):
        rows.append(fill(shape, "F", cells := []))
        if kind == "Binary":
            data += struct.pack(f">{len(cells)}H", *cells)
        else:
            data += ("" if width else ",").join(f"{c:{width}}" for c in cells).encode() + b"\r\n"
    described = table(kind, 2, describe(shape, "F")[0], len(data) // 2 if width else None)
    label = product(tmp_path_factory.mktemp("groups"), data, described)
    assert columns(label) == {name: [row[name] for row in rows] for name in rows[0]}


@pytest.mark.parametrize(
    ("name", "mark"), [("Horizontal Tab", "\t"), ("semicolon", ";"), ("Vertical Bar", "|")]
)
def test_delimiters(tmp_path, name, mark):
    parts = [field("A", "ASCII_String"), field("B", "ASCII_Real")]
    label = product(tmp_path, f"a,b{mark}1.5\n", table("Delimited", 1, parts, delimiter=name))
    assert columns(label) == {"A": ["a,b"], "B": [1.5]}


def test_tables_of_several_files_come_in_label_order(tmp_path):
    digit = [field("N", "ASCII_Integer", 1, 1, unit="cm**-3", description="Å\n  count")]
    (tmp_path / "a.tab").write_bytes(b"N\r\n1\r\n2\r\n3\r\n")
    (tmp_path / "B.DAT").write_bytes(b"\x04")
    label = write_label(
        tmp_path / "x.lblx",
        area(
            "a.tab",
            header(3),
            table("Character", 1, digit, 3, offset=9, name="late", local_identifier="z"),
            table("Character", 2, digit, 3, offset=3, name="early"),
        ),
        area("b.dat", table("Binary", 1, [field("N", "UnsignedByte", 1, 1)], 1)),
    )
    tables = ionlake.read_pds4(label)
    assert [(name, each["N"].to_pylist()) for name, each in tables.items()] == [
        ("z", [3]),
        ("early", [1, 2]),
        ("TABLE_2", [4]),
    ]
    assert tables["z"].field("N").metadata == {
        b"unit": b"cm**-3",
        b"description": "Å count".encode(),
    }
    assert list(ionlake.read_pds4(tmp_path / "B.DAT")) == list(tables)


def test_what_follows_a_table_in_a_fits_file_is_not_rows(tmp_path):
    described = table("Binary", 2, [field("N", "UnsignedByte", 1, 1)], 1, offset=4)
    label = product(tmp_path, b"head\x01\x02\0\0XTENSION", header(4, "FITS 3.0"), described)
    assert columns(label) == {"N": [1, 2]}


def test_real_products_equal_the_reading_of_pds4_tools(real):
    listed = [
        line.split("\t") for line in (real / "pds4/PRODUCTS.tsv").read_text().splitlines()[1:]
    ]
    assert len(listed) >= 16
    for folder, name, _, rows, *_ in listed:
        tables, _ = read_with_warnings(label := real / "pds4" / folder / name)
        assert ",".join(str(each.num_rows) for each in tables.values()) == rows
        wrong, cells = differences(label, tables)
        assert (folder, wrong, cells > 0) == (folder, [], True)


@pytest.mark.parametrize(
    ("data_type", "first", "value"),
    [("ASCII_Boolean", "true", True), ("ASCII_Numeric_Base16", "AB", 171)],
)
def test_values_written_in_letters_are_no_header(tmp_path, data_type, first, value):
    described = table("Delimited", 3, [field("A", data_type), field("B", data_type)])
    label = product(tmp_path, f"{first},{first}\r\n1,0\r\n1,0\r\n", described)
    assert columns(label) == {"A": [value, 1, 1], "B": [value, 0, 0]}


def test_text_after_binary_data_that_holds_a_line_feed(tmp_path):
    binary = table("Binary", 2, [field("N", "UnsignedByte", 1, 1)], 1)
    text = table("Character", 1, [field("N", "ASCII_Integer", 1, 1)], 3, offset=2)
    tables, said = read_with_warnings(product(tmp_path, b"\n\x007\r\n", binary, text))
    assert ([each["N"].to_pylist() for each in tables.values()], said) == ([[10, 0], [7]], [])


def test_unsigned_integers_as_fits_stores_them(tmp_path):
    described = table("Binary", 2, [field("N", "SignedMSB8", 1, 8, value_offset=2**63)], 8)
    data = struct.pack(">2q", 5 - 2**63, 2**63 - 1)
    assert columns(product(tmp_path, data, described)) == {"N": [5, 2**64 - 1]}


def test_a_label_that_describes_one_stretch_of_its_file(tmp_path):
    described = table("Character", 2, [field("N", "ASCII_Integer", 1, 1)], 3, offset=12)
    label = product(tmp_path, "".join(f"{n}\r\n" for n in range(9)), described)
    label.write_text(label.read_text().replace("</File>", tags(file_size=27) + "</File>"))
    tables, (said,) = read_with_warnings(label)
    assert (tables["TABLE_0"]["N"].to_pylist(), said.endswith("; 9 follow")) == ([4, 5], True)


@pytest.mark.parametrize("ending", ["\r\n", "\n"])
def test_tables_with_titles_between_them_that_no_object_describes(tmp_path, ending):
    lines = ["FIRST", "a,b", "1,2", "SECOND", "c,d", "3,4", "5,6", "THIRD", "e,f", "7,8"]
    parts = [field("A", "ASCII_Integer"), field("B", "ASCII_Integer")]
    offsets = {n: sum(len(line) + 2 for line in lines[:n]) for n in (2, 9, 5)}
    described = [table("Delimited", 1 + (n == 5), parts, offset=at) for n, at in offsets.items()]
    tables, _ = read_with_warnings(product(tmp_path, ending.join([*lines, ""]), *described))
    assert [each["A"].to_pylist() for each in tables.values()] == [[1], [7], [3, 5]]


def test_binary_numbers_that_happen_to_look_like_a_line(tmp_path):
    label = product(tmp_path, b"123\n", table("Binary", 4, [field("N", "UnsignedByte", 1, 1)], 1))
    assert columns(label) == {"N": [49, 50, 51, 10]}
