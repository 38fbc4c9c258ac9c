import subprocess
import sys

import pytest
from ingest.pds3.products import THREE_ROWS, THREE_VALUES, block, label, read, two_columns, write

from ionlake.errors import InputError
from ionlake.ingest.pds3 import has_label, has_tables, limits, read_label

SFDU = "CCSD3ZF0000100000001NJPL3IF0PDSX00000001"


def parsed(tmp_path, text):
    path = tmp_path / "X.LBL"
    path.write_bytes(text if isinstance(text, bytes) else text.encode("latin-1"))
    return read_label(path)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a = 1", "1"),
        ('A = "two\r\n   lines"', "two lines"),
        ("A = 'literal'", "literal"),
        ("A = 80 <BYTES> /* a comment = no value */", "80 <BYTES>"),
        ("/* spans\nA = 0\nlines */ A = 1", "1"),
        ("/* never closed\nA = 1\n/* next */", "1"),
        ('A = "/* no comment */"', "/* no comment */"),
        ('A = {"x)", y,\n z}', '{"x)", y, z}'),
        ("A =", ""),
        ("A =\n  below", "below"),
        ("A = N/A", "N/A"),
        ("A = MSB INTEGER", "MSB INTEGER"),
        ("Z = 0 A = 1 Y = 2", "1"),
        ("A = 1;", "1"),
        ('A = "20 \xb0C"', "20 °C"),
        ('A = "20 \xc2\xb0C"', "20 °C"),
        ('A = "the "best" one"', 'the "best" one'),
        ('A = "ends\nEND\nhere"', "ends END here"),
        ('A = "\x1b[2Jbell\x07"', "[2Jbell"),
        (f"{SFDU}\nA = 1", "1"),
        (f"{SFDU} = SFDU_LABEL\nA = 1", "1"),
        ("GROUP = G\nA = 0\nEND_GROUP\nOBJECT = O\nEND_OBJECT\nA = 1", "1"),
    ],
)
def test_forms_of_statement(tmp_path, text, value):
    found = parsed(tmp_path, f"{text}\nLAST = 9\nEND\nAFTER = 1")
    assert (found.get("a"), found.get("LAST"), found.get("AFTER")) == (value, "9", None)
    assert found.warnings == ()


@pytest.mark.parametrize(
    ("line", "told"),
    [
        ('NOTE = "left open', "quotation mark"),
        ("NOTE = (1, 2", "bracket"),
        ("stray words", "stray"),
    ],
)
def test_a_broken_line_does_not_swallow_the_next(tmp_path, line, told):
    found = parsed(tmp_path, f'A = 1\n{line}\nROWS = 5\nNAME = "X"\nEND\n')
    assert (found.get("ROWS"), found.get("NAME")) == ("5", "X")
    assert "line 2" in found.warnings[0] and told in found.warnings[0]


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.lower().encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: "".join(line.ljust(80) for line in text.splitlines()).encode(),
        lambda text: text.replace("END_OBJECT = COLUMN\n", "").encode(),
        lambda text: text.replace("END_OBJECT = COLUMN\n", "END_OBJECT = COLUMN\n" * 2).encode(),
        lambda text: text.removesuffix("END\n").encode(),
    ],
)
def test_the_same_table_from_other_forms_of_its_label(tmp_path, resave):
    path = write(tmp_path, "", THREE_ROWS)
    path.write_bytes(resave(label(two_columns())))
    assert has_label(path.read_bytes())
    assert list(read(path)[0].values()) == list(THREE_VALUES.values())


def test_the_data_behind_a_label_is_not_read(tmp_path):
    path = tmp_path / "X.IMG"
    with path.open("wb") as file:
        file.write(b"PDS_VERSION_ID = PDS3\r\nEND\r\n")
        file.truncate(10 * limits.LABEL_BYTES)
    assert read_label(path).text == "PDS_VERSION_ID = PDS3\r\nEND"


@pytest.mark.parametrize("padding", range(32_700, 32_770, 3))
def test_a_label_is_whole_wherever_the_first_read_ends(tmp_path, padding):
    text = f'N = "\nEND\n{"x" * padding}"\nOBJECT = A\nEND_OBJECT = A\nB = "one two"\nEND\n'
    assert parsed(tmp_path, text).get("B") == "one two"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no KEYWORD"),
        ("A = 1\nOBJECT = TABLE\nROWS = 1", "cut short"),
        ('A = 1\nB = "open', "line 2: a quoted value is never closed"),
        ("OBJECT = A\n" * 17 + "END", "nested more than 16"),
        ("words\n" * 200, "not a PDS3 label"),
        ("A = 1\n" * 800_000, "limit on a label's size"),
    ],
    ids=range(6),
)
def test_what_is_no_label_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        parsed(tmp_path, text)


@pytest.mark.parametrize(
    ("head", "expected"),
    [
        ("PDS_VERSION_ID = PDS3", True),
        (f"{SFDU}PDS_VERSION_ID = PDS3", True),
        (f"{SFDU} = SFDU_LABEL", True),
        ("/* first */\nrecord_type = STREAM", True),
        ('^TABLE = "X.TAB"', True),
        ("OBJECT = COLUMN\nNAME = X", False),
        ("CCSD1Z00000100000480NJPL1K00KL0000000366PRODUCT_FILE_NAME=X", False),
        ("A label starts with\nPDS_VERSION_ID = PDS3", False),
        ("sclk,uttime\n1,2", False),
        ("", False),
    ],
)
def test_has_label(head, expected):
    assert has_label(head.encode()) is expected


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (two_columns(kind="ANY_NAME"), True),
        (block("SERIES", '^STRUCTURE = "A.FMT"\n'), True),
        (block("IMAGE", lines=3), False),
        (block("QUBE", '^STRUCTURE = "BAND_BIN.FMT"\n'), False),
        (block("TEXT", note='"OBJECT = TABLE"'), False),
    ],
)
def test_has_tables(tmp_path, body, expected):
    assert has_tables(parsed(tmp_path, label(body))) is expected


def test_labels_need_no_heavy_library(tmp_path):
    code = (
        "import sys, ionlake.ingest.pds3 as p; l = p.read_label(sys.argv[1]);"
        "print(p.has_tables(l), len(p.data_files(l)), {'numpy', 'pyarrow'} & set(sys.modules))"
    )
    path = write(tmp_path, label(two_columns()), THREE_ROWS)
    assert subprocess.check_output([sys.executable, "-c", code, path]).strip() == b"True 1 set()"
