"""What a download can leave in place of the data is named as what it is."""

import zipfile

import pytest
from support import write_hour

PAGE = "<!DOCTYPE html>\n<html><head><title>404 Not Found</title></head></html>\n"


@pytest.mark.parametrize("ending", [".crdownload", ".part", ".download/NAME"])
def test_an_unfinished_download_is_not_ingested(lake, tmp_path, ending):
    whole = write_hour(tmp_path / "in")
    path = whole.parent / (whole.name + ending.replace("NAME", whole.name))
    path.parent.mkdir(exist_ok=True)
    whole.rename(path)
    report = lake.ingest(tmp_path / "in")
    assert report.added == []
    assert report.warnings == [f"{path}: passed over: it is a download that has not finished"]
    assert "has not finished" in lake.ingest(path, check=False).failures[0]


@pytest.mark.parametrize("name", ["200510619_L1A_05.CSV", "X.TAB", "X.LBL", "x.xml", "x.lblx"])
def test_a_web_page_under_the_name_of_data_fails(lake, tmp_path, name):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/index.html").write_text(PAGE)
    (tmp_path / "in" / name).write_text(PAGE)
    (failure,) = lake.ingest(tmp_path / "in", check=False).failures
    assert failure.startswith(f"{tmp_path / 'in' / name}: it is a web page")


def test_a_workbook_is_named(lake, tmp_path):
    (tmp_path / "in").mkdir()
    with zipfile.ZipFile(path := tmp_path / "in/rows.xlsx", "w") as workbook:
        workbook.writestr("[Content_Types].xml", "<Types/>")
        workbook.writestr("xl/workbook.xml", "<workbook/>")
    assert "spreadsheet workbook" in lake.ingest(path.parent).warnings[0]
    assert "spreadsheet workbook" in lake.ingest(path, check=False).failures[0]
