import gzip

import pytest
from ingest.pds3.products import (
    THREE_ROWS,
    THREE_VALUES,
    block,
    column,
    label,
    read,
    refusal,
    table,
    two_columns,
    write,
)

from ionlake.errors import InputError, Pds3Warning
from ionlake.ingest.pds3 import data_files, read_label, read_pds3, read_product

TITLE = "A title   \r\n"
COLUMNS = column("N", "ASCII_INTEGER", 1, 3) + column("V", "ASCII_REAL", 5, 6)


def including(name, **more):
    return label(table(f'^STRUCTURE = "{name}"\n', rows=3, row_bytes=12), **more)


@pytest.mark.parametrize(
    ("pointer", "before", "keywords"),
    [
        ('("X.TAB", 2)', TITLE, {"record_bytes": 12}),
        ('("x.tab",13<bytes>)', TITLE, {}),
        ('("X.TAB",\n 3)', "one\r\nand another\r\n", {"record_type": "STREAM", "record_bytes": 80}),
        ('("X.TAB", 21 <BYTES>)', " " * 20, {}),
        ("X.TAB", "", {}),
        ('{"X.TAB;1"}', "", {}),
    ],
)
def test_forms_of_pointer(tmp_path, pointer, before, keywords):
    text = label(two_columns(), pointer=f"^TABLE = {pointer}", **keywords)
    assert read(write(tmp_path, text, before + THREE_ROWS)) == (THREE_VALUES, "")


@pytest.mark.parametrize(
    ("pointer", "data", "told"),
    [
        ('^TABLE = ("X.TAB", 2)', "short\r\n" + THREE_ROWS, "starts at byte 8"),
        ('^TABLE = ("X.TAB", 2)', "a longer title\r\n" + THREE_ROWS, "starts at byte 17"),
        ('^TABLE = ("X.TAB", 12 <BYTES>)', TITLE + THREE_ROWS, "starts at byte 13"),
        ('^TABLE = ("X.TAB", 13)', TITLE + THREE_ROWS, "starts at byte 13"),
        # Without the CRs, the declared byte is the start of the wrong line.
        ('^TABLE = ("X.TAB", 12)', (TITLE * 11 + THREE_ROWS).replace("\r", ""), "byte 122"),
        ('^TABLE = "OLD NAME.TAB"', THREE_ROWS, "OLD NAME.TAB, which is missing; read X.TAB"),
        ('^TABEL = "X.TAB"', THREE_ROWS, "followed ^TABEL"),
    ],
)
def test_wrong_pointers_are_mended_and_told(tmp_path, pointer, data, told):
    values, warnings = read(
        write(tmp_path, label(two_columns(), pointer=pointer, record_bytes=12), data)
    )
    assert values == THREE_VALUES and told in warnings


@pytest.mark.parametrize(
    ("pointer", "cause"),
    [
        ('^TABLE = "Y.DAT"', "Y.DAT is missing; looked in"),
        ('^TABLE = ("X.TAB", 900 <BYTES>)', "byte 900 of a file of 36"),
        ('^TABLE = ("X.TAB", 6 <BYTES>)', "middle of a line"),
        ('^TABLE = ("X.TAB", -1)', "impossible position"),
        ("", "no pointer"),
        ("^TABLE = 1", "inside the label"),
    ],
)
def test_pointers_that_lead_nowhere(tmp_path, pointer, cause):
    assert cause in refusal(write(tmp_path, label(two_columns(), pointer=pointer), THREE_ROWS))


def test_an_attached_label(tmp_path):
    path = tmp_path / "X.TAB"
    text = label(two_columns(), pointer="^TABLE = 51", record_bytes=12)
    path.write_bytes((text.ljust(600) + THREE_ROWS).encode())
    assert read_pds3(path)["TABLE"].to_pydict() == THREE_VALUES
    assert data_files(read_label(path)) == [path]


def test_a_data_file_leads_to_its_label(tmp_path):
    path = write(tmp_path, label(two_columns()), THREE_ROWS)
    assert read_pds3(tmp_path / "X.TAB")["TABLE"].to_pydict() == THREE_VALUES
    path = path.rename(tmp_path / "other.lbl")
    assert read_pds3(str(tmp_path / "X.TAB"))["TABLE"].to_pydict() == THREE_VALUES
    path.unlink()
    assert "no label beside it" in refusal(tmp_path / "X.TAB")
    assert "cannot be read" in refusal(path)


def test_file_blocks_and_one_unreadable_table(tmp_path):
    files = [
        block("FILE", '^TABLE = "X.TAB"\n', two_columns()),
        block("FILE", '^TABLE = "GONE.TAB"\n', two_columns()),
        block("FILE", two_columns(rows=1), file_name='"Y.TAB"'),
    ]
    (tmp_path / "Y.TAB").write_bytes(b"  7,  0.50\r\n")
    path = write(tmp_path, label(*files, pointer=""), THREE_ROWS)
    with pytest.warns(Pds3Warning, match="TABLE_1 cannot be read: the data file GONE.TAB"):
        tables = read_pds3(path)
    assert {name: each["N"].to_pylist() for name, each in tables.items()} == {
        "TABLE_0": [1, 22, 333],
        "TABLE_2": [7],
    }
    assert [file.name for file in data_files(read_label(path))] == ["X.TAB", "Y.TAB"]


@pytest.mark.parametrize("line_end", ["\r\n", "\n"])
def test_tables_of_one_file_end_where_the_next_begins(tmp_path, line_end):
    pointers = '^A = ("X.TAB", 1)\n^NONE = ("X.TAB", 3)\n^B = ("X.TAB", 3)'
    tables = two_columns(2, kind="A"), two_columns(0, kind="NONE"), two_columns(1, kind="B")
    text = label(*tables, pointer=pointers, record_bytes=12)
    path = write(tmp_path, text, THREE_ROWS.replace("\r\n", line_end))
    assert [read(path, name)[0]["N"] for name in ("A", "NONE", "B")] == [[1, 22], [], [333]]


def test_nested_structures_beside_the_label_and_in_the_volume(tmp_path):
    path = write(tmp_path / "data" / "2005", including("OUTER.FMT"), THREE_ROWS)
    outer, inner = path.with_name("outer.fmt"), tmp_path / "Label" / "Inner.Fmt"
    inner.parent.mkdir()
    outer.write_text('^STRUCTURE = "INNER.FMT"\n' + column("V", "ASCII_REAL", 5, 6))
    message = refusal(path)
    assert "INNER.FMT" in message and f"{path.parent} and {inner.parent}" in message
    inner.write_text(block("TABLE", column("N", "ASCII_INTEGER", 1, 3), rows=99))
    assert read(path) == (THREE_VALUES, "")
    assert read_product(read_label(path)).structure_files == [outer, inner]


def test_line_prefixes_described_only_by_a_structure(tmp_path):
    parts = table(
        column("N", "MSB_INTEGER", 1, 1), rows=2, row_bytes=1, form="BINARY", row_suffix_bytes=2
    )
    (tmp_path / "P.FMT").write_text(parts)
    image = block("IMAGE", '^LINE_PREFIX_STRUCTURE = "P.FMT"\n')
    text = label(image, pointer='^IMAGE = "X.TAB"\n^LINE_PREFIX_TABLE = "X.TAB"')
    assert read(write(tmp_path, text, b"\1..\2.."), "LINE_PREFIX_TABLE") == ({"N": [1, 2]}, "")


def test_structure_cycles_and_bombs(tmp_path):
    (tmp_path / "A.FMT").write_text('^STRUCTURE = "B.FMT"\n')
    (tmp_path / "B.FMT").write_text('^STRUCTURE = "a.fmt"\n')
    assert "A.FMT -> B.FMT -> A.FMT" in refusal(write(tmp_path, including("A.FMT"), THREE_ROWS))
    for copies, levels, cause in ((10, 9, "20,000 columns"), (1, 20, "more than 16 deep")):
        for level in range(levels):
            (tmp_path / f"{level}.FMT").write_text(f'^STRUCTURE = "{level + 1}.FMT"\n' * copies)
        (tmp_path / f"{levels}.FMT").write_text(COLUMNS)
        assert cause in refusal(write(tmp_path, including("0.FMT"), THREE_ROWS))


@pytest.mark.parametrize(
    "name", ["../../other/A.FMT", "..\\..\\other\\A.FMT", "LINK.FMT", "DIR/A.FMT"]
)
def test_a_pointer_stays_inside_its_volume(tmp_path, name):
    path = write(tmp_path / "volume" / "data", including(name), THREE_ROWS)
    (tmp_path / "volume" / "VOLDESC.CAT").touch()
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / "A.FMT").write_text(COLUMNS)
    path.with_name("LINK.FMT").symlink_to(tmp_path / "other" / "A.FMT")
    path.with_name("DIR").symlink_to(tmp_path / "other")
    assert "outside the volume" in refusal(path)
    write(path.parent, including(tmp_path / "other" / "A.FMT"), THREE_ROWS)
    assert "is missing" in refusal(path)


@pytest.mark.parametrize("name", ["../FORMATS/A.FMT", "[FORMATS]A.FMT", "/formats/a.fmt"])
def test_a_pointer_may_cross_its_volume(tmp_path, name):
    (tmp_path / "voldesc.cat").touch()
    (tmp_path / "FORMATS").mkdir()
    (tmp_path / "FORMATS" / "A.FMT").write_text(COLUMNS)
    assert read(write(tmp_path / "data", including(name), THREE_ROWS)) == (THREE_VALUES, "")


def test_gzip_and_its_limit(tmp_path, monkeypatch):
    path = write(tmp_path, label(two_columns()), "")
    zipped = (tmp_path / "X.TAB").rename(tmp_path / "x.tab.gz")
    zipped.write_bytes(gzip.compress(THREE_ROWS.encode()))
    assert read(path) == (THREE_VALUES, "")
    zipped.write_bytes(zipped.read_bytes()[:-9])
    assert "x.tab.gz: the gzip data are damaged or cut off" in refusal(path)
    monkeypatch.setattr("ionlake.ingest.text.decoding.EXPANSION_CHECKED_FROM", 2**20)
    zipped.write_bytes(gzip.compress(bytes(2**23)))
    with pytest.raises(InputError, match="decompressed size is past the limit"):
        read_pds3(path)
