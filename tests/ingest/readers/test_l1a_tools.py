"""L1A files that went through pandas, R or MATLAB give the clean file's rows."""

import csv
import io
import re

import pytest
from ingest.readers.l1a_text import l1a_text, make_rows, read_content, read_parts

from ionlake.errors import InputError

ROWS = make_rows()
CLEAN = l1a_text(ROWS)
LINES = list(csv.reader(io.StringIO(CLEAN)))


def written(lines, quoting=csv.QUOTE_MINIMAL):
    file = io.StringIO()
    csv.writer(file, quoting=quoting).writerows(lines)
    return file.getvalue()


def numbered(lines, first):
    return [["", *lines[0]], *([number, *line] for number, line in enumerate(lines[1:], first))]


def mangled(mangle):
    return [[mangle(name) for name in LINES[2]], *LINES[3:]]


def by_r(name):
    return re.sub(r"[^\w.]", ".", name)


SAVED = {
    "pandas": written(numbered(LINES, 0)),
    "pandas, joined files": written(numbered([*LINES[:5], *LINES[:3], *LINES[5:]], 0)),
    "pandas twice": written(numbered(numbered(LINES, 0), 0)).replace(",,", ",Unnamed: 0,", 1),
    "pandas, third header row": "Unnamed: 0" + written(numbered(LINES[2:], 0)),
    "R": written(numbered(LINES, 1), csv.QUOTE_ALL),
    "R, third header row": written(numbered(mangled(by_r), 1), csv.QUOTE_ALL),
    "MATLAB": written(mangled(lambda name: re.sub(r"\W", "_", name.replace(" ", "")))),
    "snake case": written(mangled(lambda name: re.sub(r"\W+", "_", name).strip("_"))),
}


@pytest.mark.parametrize("form", SAVED)
def test_the_rows_are_the_clean_files(tmp_path, form):
    (tmp_path / "a.csv").write_text(SAVED[form], newline="")
    (part,), product = read_parts(tmp_path / "a.csv")
    assert (list(part), product.warnings) == (["inms"], [])
    assert part["inms"].drop("time").to_dicts() == ROWS


def test_a_mangled_name_still_shows_a_converted_unit(tmp_path):
    with pytest.raises(InputError, match="column alt_t: the unit is m, where"):
        read_content(tmp_path, written(mangled(by_r)).replace("alt_t..km.", "alt_t..m."))


def test_a_longer_name_is_another_column(tmp_path):
    frame, _ = read_content(tmp_path, written([LINES[0], *LINES[3:]]).replace("alt_t", "alt_t_err"))
    assert frame["alt_t"].count() == 0
