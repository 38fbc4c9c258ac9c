"""HASI's tables, as archived and as people save them."""

import shutil

import pytest

from ionlake.definitions import SIMULATED_MARK
from ionlake.ingest.readers import hasi
from ionlake.simulate.hasi import write_volume

PRESSURE = '   60000;"P37";   290.000;   280.000; 146000.0; 44.00\n'
PRESSURE += ' 8900000;"P27";146700.000;146700.000;      0.0;  0.00'
TEMPERATURE = '   60000; 146000.0; 167.000; 1.00;"FINE1"\n'
NAME = "HASI_L4_PPI_PRESSURE_VEL.TAB"


def written(folder, name, text):
    (folder / name).write_bytes(text.encode())
    return folder / name


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (NAME, PRESSURE),
        ("renamed.txt", PRESSURE.replace("\n", "\r\n")),
        (NAME, "\n".join('"' + row.replace('"', '""') + '"' for row in PRESSURE.split("\n"))),
        (NAME.lower(), PRESSURE.replace("\n", "\r   \r").replace(".", ",")),
        (f"{NAME}.csv", "Time (ms),Sensor,P,P,Altitude,Speed\n" + PRESSURE.replace(";", ",")),
    ],
)
def test_a_table_without_a_label_is_read_in_our_units(tmp_path, lake, name, text):
    files = [written(tmp_path, name, text), written(tmp_path, "tem.txt", TEMPERATURE)]
    assert list(lake.ingest(files).warnings) == []
    query = "select time::varchar, * exclude (time, product) from hasi order by product, time"
    assert lake.sql(query).fetchall() == [
        ("2005-01-14 09:11:20.76+00", 60, "P37", 146, 2.8, None, None),
        ("2005-01-14 11:38:40.76+00", 8900, "P27", 0, 1467, None, None),
        ("2005-01-14 09:11:20.76+00", 60, "FINE1", 146, None, 167, 1),
    ]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("   60000", "60", "ms from T0"),
        ("280.000", "2.8", "Pa"),
        ("146000.0", "146.0", "must be in metres"),
        (";      0.0;  0.00", "", "4 fields"),
        ("8900000", "60000", "too low"),
        ("   60000", "8900000", "recurs"),
        (PRESSURE, "no numbers\n", "no row"),
    ],
)
def test_a_table_in_other_units_or_cut_short_is_refused(tmp_path, lake, old, new, cause):
    path = written(tmp_path, NAME, PRESSURE.replace(old, new))
    (failure,) = lake.ingest([path], check=False).failures
    assert NAME in failure and cause in failure


@pytest.mark.parametrize("second", ["volume", "copy"])
def test_a_lake_that_held_them_as_general_tables_keeps_those_views(
    tmp_path, lake, monkeypatch, second
):
    write_volume(tmp_path / "volume")
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(hasi, "recognises", lambda source: False)
        lake.ingest([tmp_path / "volume"])
    views = [path.name for path in lake.path.glob("pds3_*")]
    before = [lake.sql(f"from {view} order by all").fetchall() for view in views]
    shutil.copytree(tmp_path / "volume", tmp_path / "copy")
    for path in tmp_path.glob("volume/DATA/*/*"):
        path.touch()
    lake.ingest([tmp_path / second])
    assert len(views) == 2
    assert [lake.sql(f"from {view} order by all").fetchall() for view in views] == before
    assert lake.sql("select count(*) from hasi").fetchall() == [(2 * len(before[0]),)]


def test_a_copy_without_a_label_does_not_take_away_the_general_view(tmp_path, lake):
    label = write_volume(tmp_path / "volume")[0]
    label.write_bytes(label.read_bytes().replace(SIMULATED_MARK.encode(), b""))
    lake.ingest([label])
    lake.ingest([shutil.copy(label.with_suffix(".TAB"), tmp_path)])
    (view,) = lake.path.glob("pds3_*")
    assert lake.sql(f"select count(*) from {view.name}").fetchall() == [(1074,)]
    assert lake.sql("select count(*) from hasi").fetchall() == [(1074,)]
