import gzip

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from ingest.readers.l1a_text import l1a_text, make_rows, read_content, read_parts, row_line

from ionlake.errors import InputError

ROWS = make_rows()
CLEAN = l1a_text(ROWS)
NAME = "200510619_L1A_05.CSV"
reusing_the_folder = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


def changed(**values):
    """The clean file with these values in its sixth line."""
    return l1a_text([*ROWS[:2], ROWS[2] | values, *ROWS[3:]])


def without(name, rows):
    return [{key: value for key, value in row.items() if key != name} for row in rows]


BAD = {
    "word": (changed(alt_t="high"), 6, "alt_t", "'high' is not a number"),
    "word in a count": (changed(c1counts="many"), 6, "c1counts", "'many' is not a number"),
    "infinity": (changed(alt_t=float("inf")), 6, "alt_t", "'inf' is not a number"),
    "fraction": (changed(c1counts=2.5), 6, "c1counts", "not a whole number"),
    "huge count": (changed(c1counts=2**40), 6, "c1counts", "too large"),
    "negative count": (changed(c2counts=-3), 6, "c2counts", "negative"),
    "day 366 of 2005": (changed(sclk="2005-366T00:00:00.000"), 6, "sclk", "not a time"),
    "past hour 24": (changed(sclk="2005-106T24:00:00.034"), 6, "sclk", "not a time"),
    "second 60 at noon": (changed(sclk="2005-106T12:00:60.500"), 6, "sclk", "not a time"),
    "no time": (changed(sclk=None), 6, "sclk", "an empty cell is not a time"),
    "lost date": (changed(sclk="11:46.1"), 6, "sclk", "lost its date"),
    "ambiguous date": (
        l1a_text([row | {"sclk": "03/04/2005 " + row["sclk"][9:]} for row in ROWS]),
        4,
        "sclk",
        "ambiguous",
    ),
    "minutes without uttime": (
        l1a_text([row | {"sclk": "2005-04-16 19:11"} for row in without("uttime", ROWS)]),
        4,
        "sclk",
        "cut to minutes",
    ),
    "minutes against uttime": (
        l1a_text([row | {"sclk": "2005-04-16 20:11"} for row in ROWS]),
        4,
        "sclk",
        "uttime disagrees",
    ),
    "cut-off last line": (CLEAN[: CLEAN.rindex('"osi"') - 3], 9, "targ_pos_z", "cut off"),
    "cut inside quotes": (CLEAN[: CLEAN.rindex('"osi"') + 2], 9, "source", "cut off"),
    "cut after the last comma": (CLEAN[: CLEAN.rindex(",") + 1], 9, "c2counts", "cut off"),
    "short line": (CLEAN.replace(",1202,77", ",1202"), 6, "c1counts", "75 fields"),
    "long line": (CLEAN.replace(",1202,", ",1202,1,"), 6, None, "77 fields"),
    "short line before an empty extra": (
        l1a_text([row | {"c1rate": None} for row in ROWS]).replace(",1202,77,", ",1202,7"),
        6,
        "c2counts",
        "76 fields",
    ),
    "line after a second header": (CLEAN + changed(alt_t="x"), 15, "alt_t", "not a number"),
    "clashing rows": (CLEAN + changed(c1counts=9), None, "c1counts", "(1202 and 9)"),
    "converted unit": (CLEAN.replace(",eV,km,", ",eV,m,"), 1, "alt_t", "the unit is m"),
    "column twice": (CLEAN.replace("sza_t", "alt_t"), 1, "alt_t", "twice"),
    "no sclk": (l1a_text(without("sclk", ROWS)), 1, None, "no sclk column"),
    "empty": ("", None, None, "empty"),
    "no header": (row_line(ROWS[0]) + "\n", None, None, "no row of column names"),
    "zeroed tail": (CLEAN + "\0" * 100, None, None, "zero bytes"),
    "cut-off gzip": (gzip.compress(CLEAN.encode())[:-20], None, None, "cut off"),
    "cut-off utf-16": (CLEAN.encode("utf-16")[:-5], None, None, "cut off"),
}


@pytest.mark.parametrize("case", BAD)
def test_bad_input_names_line_column_and_cause(tmp_path, case):
    content, line, column, cause = BAD[case]
    with pytest.raises(InputError) as caught:
        read_content(tmp_path, content, NAME)
    assert cause in caught.value.cause
    assert (caught.value.path.name, caught.value.line, caught.value.column) == (NAME, line, column)


def test_a_cut_inside_the_last_number_is_warned_of(tmp_path):
    _, (warning,) = read_content(tmp_path, CLEAN[:-3])
    assert warning.startswith("line 9 has no line end")


def test_a_cut_inside_the_last_number_is_refused_when_the_label_shows_it(tmp_path):
    (tmp_path / "a.csv").write_text(CLEAN[:-3], newline="")
    (tmp_path / "a.lbl").write_text("PDS_VERSION_ID = PDS3\nOBJECT = T\nROWS = 50\nEND_OBJECT\nEND")
    with pytest.raises(InputError, match="cut off"):
        read_parts(tmp_path / "a.csv", tmp_path / "a.lbl")


def test_a_padded_last_line_gives_up_its_last_value(tmp_path):
    last = ROWS[-1] | {"sc_att_angle_dec": 22, "sc_att_angle_tw": None}
    last |= {"c1counts": None, "c2counts": None}
    frame, (warning,) = read_content(tmp_path, [*ROWS[:-1], last])
    assert frame.drop("time").to_dicts() == [*ROWS[:-1], last | {"sc_att_angle_dec": None}]
    assert "line 9" in warning and "sc_att_angle_dec = 22" in warning


def test_a_row_without_counts_lands_with_a_warning(tmp_path):
    frame, warnings = read_content(tmp_path, changed(c1counts=None))
    assert frame["c1counts"].to_list() == [1200, 1201, None, 1203, 1204, 1205]
    assert warnings == ["rows with an empty counter: 1 (first at line 6)"]


def test_a_header_alone_is_a_product_without_rows(tmp_path):
    frame, warnings = read_content(tmp_path, CLEAN[: CLEAN.index("2005")])
    assert frame.shape == (0, 77)
    assert warnings == ["the file has a header and no rows"]


@settings(reusing_the_folder, max_examples=25)
@given(st.integers(CLEAN.index("2005") + 1, len(CLEAN) - 1))
def test_a_file_cut_anywhere_never_passes_a_wrong_row_in_silence(tmp_path, length):
    try:
        frame, warnings = read_content(tmp_path, CLEAN[:length])
    except InputError as error:
        assert "cut off" in error.cause
    else:
        assert warnings or frame.drop("time").to_dicts() == ROWS[: frame.height]


@settings(reusing_the_folder, max_examples=40)
@given(st.integers(0, len(CLEAN)), st.sampled_from([*b'",;\t\r\n\0\xff#e-. ']), st.booleans())
def test_a_damaged_byte_gives_rows_or_our_own_error(tmp_path, place, byte, inserted):
    content = CLEAN.encode()
    damaged = content[:place] + bytes([byte]) + content[place + (not inserted) :]
    try:
        frame, warnings = read_content(tmp_path, damaged, NAME)
    except InputError as error:
        assert error.path.name == NAME
    else:
        assert frame.height == len(ROWS) or warnings
