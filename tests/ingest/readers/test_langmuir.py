"""The archive's RPWS Langmuir-probe layout, and tables that are another mission's."""

import gzip
from datetime import UTC, datetime

import polars as pl
import pytest

import ionlake
from ionlake.simulate.inms import write_langmuir

NAME = "RPWS_LP_T_2014137_T101_V1.TAB"
TABLE = (
    "2014-05-17T16:12:00.000Z, 2.16000000E+00, 1.23450000E+03, 1.10000000E-01,-7.50000000E-01\r\n"
    "2014-05-17T16:12:24.000Z, 2.15000000E+00,-1.00000000E+32,-1.00000000E+32,-1.25000000E+00\r\n"
)
TIMES = [datetime(2014, 5, 17, 16, 12, second, tzinfo=UTC) for second in (0, 24)]
ROWS = pl.DataFrame(
    {
        "time": TIMES,
        "radial_distance_rt": [2.16, 2.15],
        "electron_density_cm3": [1234.5, None],
        "electron_temperature_ev": [0.11, None],
        "rpws_potential_v": [-0.75, -1.25],
    }
)
STORED = [
    (TIMES[0], "electron_density_cm3", 1234.5),
    (TIMES[0], "rpws_potential_v", -0.75),
    (TIMES[1], "rpws_potential_v", -1.25),
]


@pytest.fixture
def lake(tmp_path):
    return ionlake.open(tmp_path / "lake")


def stored(lake):
    return lake.sql("select time, quantity, value from plasma order by all").pl().rows()


def test_a_labelled_table(tmp_path, lake):
    path = write_langmuir(tmp_path / "in", "T101", ROWS)
    assert (path.name, path.read_bytes()) == (NAME, TABLE.encode())
    assert lake.ingest([path.parent]).warnings == []
    assert stored(lake) == STORED


@pytest.mark.parametrize(
    ("name", "content"),
    [
        (NAME, TABLE.encode()),
        (f"{NAME.lower()}.gz", gzip.compress(TABLE.encode())),
        (NAME.replace(".TAB", " (1).TAB.txt"), TABLE.replace(" ", "").replace("\r", "").encode()),
    ],
    ids=["as archived", "gzipped", "saved again"],
)
def test_without_its_label_the_name_tells_the_layout(tmp_path, lake, name, content):
    (tmp_path / name).write_bytes(content)
    assert lake.ingest([tmp_path / name]).warnings == []
    assert stored(lake) == STORED
    assert lake.sql("select max(electron_temperature) from plasma_extra").fetchall() == [(0.11,)]


def test_another_layout_under_that_name_is_refused(tmp_path, lake):
    (tmp_path / NAME).write_text(TABLE.replace("Z,", "Z, 1.0,"))
    assert "6 fields" in lake.ingest([tmp_path / NAME], check=False).failures[0]


def test_a_later_version_replaces_and_low_densities_are_told(tmp_path, lake):
    thin = ROWS.with_columns(electron_density_cm3=0.5)
    lake.ingest([write_langmuir(tmp_path, "T101", ROWS, label=False)])
    report = lake.ingest([write_langmuir(tmp_path, "T101", thin, version=2)])
    assert "doubtful: 2" in str(report.warnings)
    assert [row[2] for row in stored(lake)] == [0.5, -0.75, 0.5, -1.25]


CSV = "utc,spacecraft_potential_v\n2005-04-16T19:11:00,-9\n"


@pytest.mark.parametrize(
    "files",
    [
        {"a.csv": "# Mars Express ASPERA\n" + CSV},
        {"mvn_lpw_l2.csv": CSV},
        {"a.csv": "utc,spacecraft_potential_v,mission\n2005-04-16T19:11:00,-9,Rosetta\n"},
        {"a.csv": CSV, "a.xml": "<Product_Observational><Identifica"},
    ],
)
def test_another_missions_table_is_kept_out(tmp_path, lake, files):
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    table = tmp_path / next(iter(files))
    assert "# Cassini" in str(lake.ingest([table], check=False).failures)
    assert stored(lake) == []
    table.write_text("# Cassini\n" + table.read_text())
    lake.ingest([table], check=False)
    assert len(stored(lake)) == 1
