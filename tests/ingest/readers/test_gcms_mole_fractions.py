import numpy as np
import pytest

from ionlake.simulate.gcms import layouts
from ionlake.simulate.gcms.archive import clock_columns, write_table

HEADER = "UTC_ABS_TIME,CH4,Ar,XX\n"


def saved(tmp_path, text, name="copy.csv"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


def test_the_real_resaved_file(real, lake):
    lake.ingest([real / "gcms" / "mole_fraction_resaved.txt"])
    found = lake.sql("from gcms_mole_fractions order by time").pl()
    assert found.height == 1302
    assert found["seconds_from_t0"][0] == pytest.approx(62.552)
    assert found["n2"].gather([0, -1]).to_list() == pytest.approx([0.9859, 0.951])


def test_nitrogen_is_the_remainder(tmp_path, lake):
    lake.ingest([saved(tmp_path, HEADER + "2005-01-14T09:11:20.760, 0.05, 0.1, 0.2\n")])
    found = lake.sql("select seconds_from_t0, n2 from gcms_mole_fractions").fetchall()
    assert found == [(60, pytest.approx(0.65))]


@pytest.mark.parametrize("second", ["20.760", "20", "21"])
def test_a_copy_is_not_counted_beside_the_archives_file(tmp_path, lake, second):
    values = clock_columns(np.array([60.0, 70.0])) | {"CH4": 0.02}
    folder, name = tmp_path / "DTWG_MOLE_FRACTION", "GCMS_MOLE_FRACTION_STG2"
    label = write_table(folder, name, layouts.MOLE_FRACTION, values)
    copy = f"2005-01-14T09:11:{second},0.02,0,0\n2005-01-14T10:00:00,0.03,0,0\n"
    lake.ingest([saved(tmp_path, HEADER + copy), label])
    lake.ingest([saved(tmp_path, HEADER.lower() + copy, "again.csv")])
    found = lake.sql("select campaign from gcms_mole_fractions order by time").fetchall()
    assert found == [("DTWG_MOLE_FRACTION",), ("DTWG_MOLE_FRACTION",), (None,)]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2005-01-14T09:12:00,1.41,0,0", "line 3, column ch4: '1.41' is not a mole fraction"),
        ("2005-01-14T09:12:00,0.6,0.6,0", "add up to over 1"),
        ("2005-01-14T09:11:00,0.03,0,0", "recurs with other mole fractions"),
        ("2005-01-14T09:12:00,much,0,0", "is not a number"),
    ],
)
def test_impossible_rows_are_refused(tmp_path, lake, row, cause):
    path = saved(tmp_path, f"{HEADER}2005-01-14T09:11:00,0.02,0,0\n{row}\n")
    assert cause in lake.ingest([path], check=False).failures[0]


def test_percent_is_refused(tmp_path, lake):
    path = saved(tmp_path, "UTC,CH4 (%),Ar,XX\n2005-01-14T09:11:00,0.5,0,0\n")
    assert "the unit is %" in lake.ingest([path], check=False).failures[0]
