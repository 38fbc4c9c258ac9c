"""Labels that are damaged, re-saved, oversized or at odds with their bytes."""

import pytest
from ingest.pds4.labels import (
    area,
    columns,
    counts_product,
    field,
    group,
    header,
    product,
    read_with_warnings,
    table,
    write_label,
)

from ionlake import InputError, read_pds4

BYTE = field("N", "UnsignedByte", 1, 1)
PAIR = [field("A", "ASCII_Integer"), field("B", "ASCII_Integer")]


def edited(label, old, new):
    assert old in label.read_text()
    label.write_text(label.read_text().replace(old, new))
    return label


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_label_saved_in_another_encoding(tmp_path, encoding):
    label = edited(counts_product(tmp_path), ">N<", ">Å<")
    label.write_bytes(("\r\n" + label.read_text()).encode(encoding))
    assert columns(label) == {"Å": [11, 22]}


def test_elements_may_have_a_prefix(tmp_path):
    label = edited(counts_product(tmp_path), "\n<", "\n<pds:")
    label.write_text(label.read_text().replace("<pds:/", "</").replace("</", "</pds:"))
    assert columns(label) == {"N": [11, 22]}


@pytest.mark.parametrize(
    "declaration", ['[<!ENTITY e SYSTEM "{}">]', 'SYSTEM "{}"', '[<!ENTITY e "text">]']
)
def test_no_entity_is_resolved(tmp_path, declaration):
    (tmp_path / "other").write_text('<!ENTITY e "private">')
    doctype = f"<!DOCTYPE Product_Observational {declaration.format(tmp_path / 'other')}>"
    label = edited(edited(counts_product(tmp_path), "?>", "?>" + doctype), ">N<", ">&e;<")
    with pytest.raises(InputError, match="entities are never resolved") as error:
        read_pds4(label)
    assert "private" not in str(error.value)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("</Product_Observational>", "", r"line \d+: the label's XML is damaged or cut short"),
        ("Product_Observational", "svg", "not a PDS4 label"),
        ("Made up", "x" * 2**22, "larger than 4 MiB"),
        ("Made up", "<a>" * 99 + "</a>" * 99, "nested more than 64 deep"),
        ("</File>", "</File>" + header(0) * 1001, "more than 1,000 data objects"),
        ("x.tab", "y.dat", "the data file y.dat is missing"),
        ("x.tab", "../x.tab", "leads outside"),
        ("<offset>0", "<offset>500", "<offset> leads to byte 501 of a file of 8"),
        ("<offset>0", "<offset>-1", "impossible <offset> '-1'"),
        ("<records>2", "<records>99999999999", "<records> = 99,999,999,999, but the data holds 2"),
        ("<field_length>2</field_length>", "", "Field_Character N has no <field_length>"),
        ("<record_length>4", "<record_length>9999999999", "the limit"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals_name_the_cause(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read_pds4(edited(counts_product(tmp_path), old, new))


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("<records>2", "<records>3", "<records> = 3, but the data holds 2; read 2"),
        ("<records>2", "<records>1", "<records> = 1, but the data holds 2; read 2"),
        ("<record_length>4", "<record_length>3", "rows are 4 bytes long, not 3"),
        ("<fields>1", "<fields>5", "<fields> is 5, but the label describes 1"),
    ],
)
def test_the_bytes_settle_a_wrong_label(tmp_path, old, new, warning):
    tables, (said,) = read_with_warnings(edited(counts_product(tmp_path), old, new))
    assert tables["TABLE_0"]["N"].to_pylist() == [11, 22]
    assert said.startswith("TABLE_0: ")
    assert warning in said


@pytest.mark.parametrize("offset", [0, 4, 5])
def test_a_header_that_lost_its_carriage_return(tmp_path, offset):
    label = product(tmp_path, "A,B\n1,2\n3,4\n", table("Delimited", 2, PAIR, offset=offset))
    assert read_with_warnings(label)[0]["TABLE_0"].to_pydict() == {"A": [1, 3], "B": [2, 4]}


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        (group(3, [BYTE], 1, 4), "4 bytes do not divide into 3 repetitions"),
        (group(2, [field("N", "UnsignedByte", 3, 1)], 1, 4), "its columns take 3"),
        (group(10**12, [BYTE], 1, 10**12), "do not fit"),
    ],
    ids=["group length", "outside its group", "huge group"],
)
def test_a_table_in_conflict_does_not_hide_the_next(tmp_path, part, cause):
    bad, good = table("Binary", 1, [part], 4, name="bad"), table("Binary", 1, [BYTE], 1, offset=4)
    tables, (said,) = read_with_warnings(product(tmp_path, bytes([1, 2, 3, 4, 5]), bad, good))
    assert {name: each.to_pydict() for name, each in tables.items()} == {"TABLE_1": {"N": [5]}}
    assert said.startswith("bad cannot be read: ")
    assert cause in said


def test_a_group_length_of_one_repetition(tmp_path):
    label = product(tmp_path, b"\1\2\3", table("Binary", 1, [group(3, [BYTE], 1, 1)], 3))
    tables, (said,) = read_with_warnings(label)
    assert (tables["TABLE_0"]["N"].to_pylist(), "one repetition" in said) == ([[1, 2, 3]], True)


def test_a_binary_file_that_ends_inside_a_record(tmp_path):
    label = product(
        tmp_path, bytes(range(7)), table("Binary", 3, [field("N", "SignedMSB4", 1, 4)], 4)
    )
    with pytest.raises(InputError, match="3 records of 4 bytes make 12, but the data has 7"):
        read_pds4(label)


def test_a_label_without_tables_and_a_file_without_a_label(tmp_path):
    with pytest.raises(InputError, match="describes no table"):
        read_pds4(write_label(tmp_path / "x.xml", area("x.img", header(4))))
    (tmp_path / "y.tab").write_text("1\n")
    with pytest.raises(InputError, match="not a PDS4 label, and none beside it"):
        read_pds4(tmp_path / "y.tab")
