"""A cell means the same in a CSV file and in a labelled table."""

import gzip
import zipfile
from datetime import UTC, datetime

import pytest
from ingest.pds3.products import column, label, read, refusal, table, write

from ionlake.ingest.csv.delimited import read_delimited
from ionlake.ingest.text.file_kind import kind_of_file

PAGE = "<!DOCTYPE HTML>\n<html><head>\n<title>404 Not Found</title></head></html>\n\n\n\n"


def both_ways(folder, data_type, cells):
    width = max(map(len, cells))
    parts = column("KEY", "ASCII_INTEGER", 1, 1), column("A", data_type, 3, width)
    rows = "".join(f"1,{cell:>{width}}\r\n" for cell in cells)
    path = write(folder, label(table(*parts, rows=len(cells), row_bytes=width + 4)), rows)
    (folder / "a.csv").write_bytes(f"key,a\r\n{rows}".encode("latin-1"))
    text = read_delimited(folder / "a.csv", lambda names: "key" in names)
    convert = {"TIME": text.times, "ASCII_REAL": text.numbers, "CHARACTER": text.cells.get_column}
    values, warnings = read(path)
    assert convert[data_type]("a").to_list() == values["A"]
    return values["A"], warnings


TIMES = {
    "2005-04-16T24:00:00": (2005, 4, 17),
    "2005-106T19:11:60.000": (2005, 4, 16, 19, 12),
    "2005-04-16T19:11:46+01:00": (2005, 4, 16, 18, 11, 46),
    "2005-04-16T19Z": (2005, 4, 16, 19),
    "16-Apr-2005 19:11": (2005, 4, 16, 19, 11),
    "1985-09-15T23:59:60": (1985, 9, 16),
    "2004-12-31T23:59:60.25": (2005, 1, 1, 0, 0, 0, 250_000),
    "1985-06-30T23:59:60": (1985, 6, 30, 23, 59, 59, 999_000),
    "2017-01-01T00:59:60.5+01:00": (2016, 12, 31, 23, 59, 59, 999_500),
}


@pytest.mark.parametrize("cells", [*([text] for text in TIMES), list(TIMES)])
def test_times(tmp_path, cells):
    times, warnings = both_ways(tmp_path, "TIME", cells)
    assert times == [datetime(*TIMES[cell], tzinfo=UTC) for cell in cells]
    assert ("leap second" in warnings) == any(time.second == 59 for time in times)


def test_numbers(tmp_path):
    cells = ["+3", ".5D+02", "1.d-1", "1.5-100", "2.E 01"]
    assert both_ways(tmp_path, "ASCII_REAL", cells) == ([3, 50, 0.1, 1.5e-100, 20], "")


def test_letters(tmp_path):
    cells = ["\x93\xe9t\xe9\x94", "5 \x80", "x"]
    assert both_ways(tmp_path, "CHARACTER", cells)[0] == ["\u201cété\u201d", "5 €", "x"]


@pytest.mark.parametrize("form", ["ASCII", "BINARY"])
@pytest.mark.parametrize("page", [PAGE, "\r\n<html>\n<h1>Busy</h1>", "<?xml ?>\n<!-- a -->" + PAGE])
def test_a_web_page_is_not_read_as_a_table(tmp_path, form, page):
    described = table(column("A", "MSB_INTEGER", 1, 1), rows=500, row_bytes=1, form=form)
    assert "X.TAB is a web page" in refusal(write(tmp_path, label(described), page))


def test_files_are_known_by_their_first_bytes(tmp_path):
    with zipfile.ZipFile(tmp_path / "book.csv", "w") as book:
        book.writestr("[Content_Types].xml", "<Types/>")
        book.writestr("xl/workbook.xml", "<workbook/>")
    (tmp_path / "page.gz").write_bytes(gzip.compress(PAGE.encode("utf-16")))
    (tmp_path / "label.xml").write_text('<?xml version="1.0"?>\n<Product_Observational>')
    assert "workbook" in kind_of_file(tmp_path / "book.csv")
    assert "web page" in kind_of_file(tmp_path / "page.gz")
    assert kind_of_file(tmp_path / "label.xml") is None
