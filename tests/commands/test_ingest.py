import os
import pty
import shutil
from datetime import UTC

import pytest
from support import T5, T32, cli, column, fetch, spawn, write_hour, write_l1a

from ionlake.definitions.reference_data import REFERENCE_DATA
from ionlake.instruments import INSTRUMENTS
from ionlake.simulate.inms import write_cruise_hour

LABEL = (
    """PDS_VERSION_ID = PDS3\r\nRECORD_TYPE = FIXED_LENGTH\r\nRECORD_BYTES = 4\r\n{}\r\nEND\r\n"""
)
TABLE = """DATA_SET_ID = "X-Y-Z"
^TABLE = "DATA.TAB"
OBJECT = TABLE
  ROWS = 2
  ROW_BYTES = 4
  INTERCHANGE_FORMAT = ASCII
  OBJECT = COLUMN
    NAME = N
    DATA_TYPE = ASCII_INTEGER
    START_BYTE = 1
    BYTES = 2
  END_OBJECT
END_OBJECT"""
IMAGE = '^IMAGE = "PICTURE.IMG"\r\nOBJECT = IMAGE\r\nLINES = 1\r\nEND_OBJECT'


def test_bad_files_fail_alone_and_the_run_ends_with_a_summary(lake, tmp_path):
    good = write_hour(tmp_path)
    word = write_l1a(tmp_path / "word.csv", [{}, {"c1counts": "many"}], T32)
    cut = write_l1a(tmp_path / "cut.csv", [{}, {}], T32)
    cut.write_bytes(cut.read_bytes()[:-40])
    (empty := tmp_path / "empty.csv").touch()
    result = cli("ingest", word, cut, empty, tmp_path / "absent.csv", good, "--lake", lake.path)
    errors = [line for line in result.stderr.splitlines() if line.startswith("error: ")]
    for expected in (
        "word.csv, line 5, column c1counts",
        "cut.csv, line 5",
        "empty.csv: the file is empty",
        "absent.csv: no such file",
    ):
        assert sum(expected in line for line in errors) == 1
    assert (result.exit_code, len(errors)) == (1, 4)
    assert "1 added, 4 failed" in result.stdout
    assert (len(column(lake, "time")), lake.verify()) == (6, [])


def volume(folder):
    folder.mkdir()
    (folder / "OTHER_NAME.LBL").write_text(LABEL.format(TABLE))
    (folder / "data.tab").write_bytes(b"11\r\n22\r\n")
    (folder / "PICTURE.LBL").write_text(LABEL.format(IMAGE))
    (folder / "PICTURE.IMG").write_bytes(bytes(4))
    (folder / "AAREADME.TXT").write_text("About this volume")
    (folder / "guide.pdf").write_bytes(b"%PDF")
    return folder


def test_a_folder_gives_each_product_once_and_counts_the_rest(lake, tmp_path):
    folder = volume(tmp_path / "volume")
    (folder / "loop").symlink_to(folder)
    first, again = (lake.ingest([folder, folder / "OTHER_NAME.LBL"]) for _ in range(2))
    assert (len(first.added), first.unchanged, first.passed_over) == (1, [], 4)
    assert (again.unchanged, again.passed_over) == (first.added, 4)
    ((view,),) = fetch(lake, "select unnest(tables) from products")
    assert fetch(lake, f"select n from {view}") == [(11,), (22,)]
    assert view in cli("describe", "--all", "--lake", lake.path).stdout
    assert "  x_y_z_table " in cli("describe", "--lake", lake.path).stdout


def test_a_named_file_is_never_passed_over(lake, tmp_path):
    folder = volume(tmp_path / "volume")
    report = lake.ingest([folder / "PICTURE.LBL", folder / "AAREADME.TXT"], check=False)
    assert ["no table" in report.failures[0], "no PDS3 label" in report.failures[1]] == [True, True]


def test_an_unknown_csv_in_a_folder_is_named(lake, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/odd.csv").write_text("a,b\n1,2\n")
    assert "odd.csv: passed over" in lake.ingest(tmp_path / "in").warnings[0]


def test_a_lake_inside_the_folder_is_not_ingested(lake, tmp_path):
    lake.ingest(write_hour(tmp_path))
    shutil.copytree(lake.path, tmp_path / "backup")
    assert lake.ingest(tmp_path).passed_over == 0


def test_the_lake_comes_from_the_environment_else_the_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source = write_l1a(tmp_path / "a.csv", [{}], T5)
    cli("ingest", source, env={"IONLAKE": "named"})
    cli("ingest", source, env={"IONLAKE": None})
    assert (tmp_path / "named/inms").is_dir() and (tmp_path / "lake/inms").is_dir()


def test_a_terminal_gets_a_progress_bar(lake, tmp_path):
    ours, theirs = pty.openpty()
    environment = {**os.environ, "TERM": "xterm"}
    run = spawn("ingest", write_hour(tmp_path), "--lake", lake.path, stderr=theirs, env=environment)
    os.close(theirs)
    shown = b""
    while b"1/1" not in shown:
        shown += os.read(ours, 4096)  # fails once the process is gone
    assert "1 added" in run.communicate()[0]
    os.close(ours)


def test_a_label_corrected_in_place_replaces_its_product(lake, tmp_path):
    folder = volume(tmp_path / "volume")
    lake.ingest(folder)
    (folder / "OTHER_NAME.LBL").write_text(LABEL.format(TABLE.replace("X-Y-Z", "X-Y-W")))
    assert len(lake.ingest(folder).replaced) == 1
    assert ["x_y_w" in t for (t,) in fetch(lake, "select unnest(tables) from products")] == [True]


def test_a_warning_that_many_products_share_is_printed_a_few_times(lake, tmp_path):
    for day in range(1, 9):
        write_hour(tmp_path / "in", T32.replace(day=day, month=1))
    printed = cli("ingest", tmp_path / "in", "--lake", lake.path).stderr
    assert (printed.count("background at flyby none"), "more products warn" in printed) == (5, True)
    query = "from products where warnings::text like '%background at flyby none%'"
    assert len(lake.sql(query).fetchall()) == 8


def test_mixing_simulated_and_real_data_gets_a_warning(lake, tmp_path):
    simulated = write_cruise_hour(tmp_path / "demo", T32.replace(month=1, tzinfo=UTC), coadd=255)
    runs = lake.ingest(simulated.files), lake.ingest(write_hour(tmp_path))
    assert ["mixes simulated" in str(report.warnings) for report in runs] == [False, True]


@pytest.mark.parametrize(
    ("file", "text", "name"),
    [
        ("sun.csv", "date,f107\n2008-01-04,79\n2008-01-05,80\n", "sun"),
        ("one.rates", "1:DR:N2+:e-:N:N:::1:2e-7:0:0:10:300\n", None),
        ("patterns.csv", "species,mass,response\nCH4,16,100\nCH4,15,72\n", None),
    ],
)
def test_a_reference_table_beside_simulated_data_gets_no_warning(
    lake, tmp_path, caplog, file, text, name
):
    simulated = write_cruise_hour(tmp_path / "demo", T32.replace(month=1, tzinfo=UTC), coadd=255)
    lake.ingest(simulated.files)
    (tmp_path / file).write_text(text)
    report = lake.ingest(tmp_path / file, name=name)
    assert fetch(lake, "select simulated from products order by all") == [(False,), (True,)]
    assert "mixes" not in f"{report.warnings}{caplog.text}"
    assert lake.cite().startswith("Some of these data are simulated")
    assert lake.cite("from inms").startswith("All of these data are simulated")
    lake.publish(tmp_path / "copy")
    assert "Some of these data are simulated" in (tmp_path / "copy/index.html").read_text()
    assert "mixes simulated" in str(lake.ingest(write_hour(tmp_path)).warnings)


def test_reference_data_are_named_as_their_instruments_are():
    assert set(REFERENCE_DATA) < set(INSTRUMENTS)
