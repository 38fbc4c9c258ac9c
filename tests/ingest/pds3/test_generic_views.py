"""A general product is counted once, is dated, and is found under a name that its label gives."""

import gzip
import hashlib
import json
from datetime import UTC, datetime

import duckdb
import pytest
from ingest.pds3.products import THREE_ROWS, block, column, field, label, table, two_columns, write
from support import cli, fetch

import ionlake
from ionlake.ingest.readers import generic
from ionlake.sql import table_files

KEYS = {"data_set_id": '"ZZ-DEMO-V1.0"', "product_id": "X", "start_time": "2005-001"}
VIEW = "zz_demo_v1_0_table"


@pytest.fixture
def lake(tmp_path):
    return ionlake.open(tmp_path / "lake")


def product(folder, columns, rows, name="X"):
    """`columns` are 'NAME TYPE' or 'NAME TYPE UNIT'."""
    parts = [
        field(n, kind, unit="".join(unit) or None) for n, kind, *unit in map(str.split, columns)
    ]
    described = block("TABLE", *parts, rows=len(rows), field_delimiter="COMMA")
    text = label(described, pointer=f'^TABLE = "{name}.TAB"', **KEYS | {"product_id": name})
    return write(folder, text, "".join(f"{row}\r\n" for row in rows), name)


def format_1_name(*columns):
    described = json.dumps(["ZZ-DEMO-V1.0", "TABLE", [[*each, ""] for each in columns]])
    return f"{VIEW}_{hashlib.sha256(described.encode()).hexdigest()[:8]}"


def times(lake, view=VIEW):
    return lake.sql(f"select time from {view}").pl()["time"].to_list()


def zipped(path):
    path.with_suffix(".TAB.gz").write_bytes(gzip.compress(path.with_suffix(".TAB").read_bytes()))
    path.with_suffix(".TAB").unlink()


def with_line_feeds(*suffixes):
    def convert(path):
        for each in map(path.with_suffix, suffixes):
            each.write_bytes(each.read_bytes().replace(b"\r", b""))

    return convert


@pytest.mark.parametrize("keys", [KEYS, {"data_set_id": KEYS["data_set_id"]}])
def test_copies_count_once(tmp_path, lake, keys):
    changes = (zipped, str, with_line_feeds(".LBL"), with_line_feeds(".LBL", ".TAB"))
    for number, change in enumerate(changes):
        change(write(tmp_path / "in" / str(number), label(two_columns(), **keys), THREE_ROWS))
    assert lake.ingest([tmp_path / "in"]).added == ["X"]
    assert fetch(lake, f"select count(*) from {VIEW}") == [(3,)]


@pytest.mark.parametrize(
    "versions", [("A", "B"), ("V1.9", "V1.10"), ("1A", "1B"), ("Rev A", "Rev B")]
)
@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_the_later_version_stays_wherever_it_lies(tmp_path, lake, versions, order):
    for which in order:
        text = label(two_columns(), product_version_id=f'"{versions[which]}"', **KEYS)
        lake.ingest([write(tmp_path / str(which), text, THREE_ROWS.replace("333,", f"50{which},"))])
    assert fetch(lake, f"select max(n), count(*) from {VIEW}") == [(501, 3)]


@pytest.mark.parametrize(
    ("kind", "bad"),
    [
        ("CHARACTER", "2011-01-02T25:00:00"),
        ("TIME", "0000-01-01T00:00:00"),
        ("TIME", "-1"),
    ],
)
def test_bad_times_are_null_in_the_same_view(tmp_path, lake, kind, bad):
    columns = (f"UTC {kind}", "V ASCII_INTEGER")
    product(tmp_path / "in", columns, ["2011-001,1"], "A")
    product(tmp_path / "in", columns, [f"{bad},2", f"{bad},3", "2011-003,4"], "B")
    (warning,) = lake.ingest([tmp_path / "in"]).warnings
    assert "B.TAB" in warning and "null" in warning
    assert [time and time.day for time in times(lake)] == [1, None, None, 3]
    assert len(list((tmp_path / "lake").glob("zz*"))) == 1
    former = format_1_name(("utc", "VARCHAR"), ("v", "BIGINT"))
    assert fetch(lake, f"select sum(v) from {former} where product = 'B'") == [(9,)]
    listed = cli("describe", "--lake", lake.path).stdout
    assert [word for word in listed.split() if word.startswith("zz_")] == [VIEW]


def test_a_view_joins_layouts_without_mixing_units_or_losing_text(tmp_path, lake):
    product(tmp_path / "in", ["N ASCII_INTEGER", "U ASCII_REAL V"], ["1,1.5"], "A")
    product(tmp_path / "in", ["N ASCII_INTEGER", "U ASCII_REAL V"], ["2.5,2"], "B")
    product(tmp_path / "in", ["N ASCII_INTEGER", "U ASCII_REAL mV"], ["x1,3", "y1,4", "7,5"], "C")
    lake.ingest([tmp_path / "in"])
    query = f'select n, "n (text)", "u (V)", "u (mV)" from {VIEW} order by product, 4'
    assert fetch(lake, query) == [
        (1, None, 1.5, None),
        (2.5, None, 2, None),
        (None, "x1", None, 3),
        (None, "y1", None, 4),
        (7, "7", None, 5),
    ]


def test_a_readable_name_never_hides_a_built_in_view(tmp_path, lake):
    text = label(two_columns(kind="SCANS"), pointer='^SCANS = "X.TAB"', data_set_id="ENERGY")
    lake.ingest([write(tmp_path / "in", text, THREE_ROWS)])
    assert "flyby" in lake.sql("from energy_scans").columns


@pytest.mark.parametrize(
    ("names", "row"),
    [
        ("YEAR DAY_OF_YEAR HOUR MINUTE SECOND", "2012,32,5,6,30.5"),
        ("YEAR MONTH DAY HR MIN SEC MSEC", "2012,2,1,5,6,30,500"),
        ("YEAR MONTH DATE HOUR RA_HOUR RA_MINUTE", "2012,2,1,5.108472222222,14,37.5"),
        ("STOP_YEAR STOP_DOY START_YEAR START_DOY START_SECONDS", "2013,1,2012,32,18390.5"),
        ("SCET_YEAR SCET_DAY MILLISECOND_OF_DAY", "2012,32,18390500"),
        ("YEAR DECIMAL_DOY", "2012,32.212853009259"),
        ("YEAR:CHARACTER MONTH:CHARACTER DAY UT:CHARACTER", "2012,FEB,1,05:06:30.5"),
        ("DATE:DATE TIME:CHARACTER", "2012-02-01,05:06:30.5"),
        ("OBS_DATE:CHARACTER OBS_TIME:CHARACTER", "2012-032,05:06:30.5"),
    ],
)
def test_a_date_in_separate_columns(tmp_path, lake, names, row):
    columns = [n.replace(":", " ") if ":" in n else f"{n} ASCII_REAL" for n in names.split()]
    lake.ingest([product(tmp_path / "in", columns, [row])])
    assert times(lake) == [datetime(2012, 2, 1, 5, 6, 30, 500_000, UTC)]


@pytest.mark.parametrize("prefix", ["ET_", "LOCAL_", "CREATION_"])
def test_parts_of_another_time_date_no_row(tmp_path, lake, prefix):
    columns = [f"{prefix}{name} ASCII_INTEGER" for name in ("YEAR", "DOY", "HOUR")]
    lake.ingest([product(tmp_path / "in", columns, ["2012,32,5"])])
    assert "time" not in lake.sql(f"from {VIEW}").columns


def test_parts_that_make_no_time_give_null(tmp_path, lake):
    columns = [f"{name} ASCII_INTEGER" for name in ("YEAR", "DOY", "HOUR", "MINUTE", "SECOND")]
    rows = ["2011,366,0,0,0", "12,1,0,0,0", "2011,1,0,99,0", "2011,1,-1,0,0", "2011,1,23,59,60"]
    (warning,) = lake.ingest([product(tmp_path / "in", columns, rows)]).warnings
    assert times(lake) == [None] * 4 + [datetime(2011, 1, 2, tzinfo=UTC)]
    assert "4 rows with no time" in warning


def test_a_former_view_keeps_the_products_that_are_read_again(tmp_path, lake, monkeypatch):
    columns = ["YEAR ASCII_INTEGER", "DOY ASCII_INTEGER"]
    paths = [product(tmp_path / "in", columns, [f"2012,{day}"], f"D{day}") for day in (1, 2)]
    with monkeypatch.context() as undated:
        undated.setattr(generic, "datings", lambda *described: [])
        lake.ingest(paths)
    lake.ingest([product(tmp_path / "in", columns, ["2012,5"], "D2")])
    former = format_1_name(("year", "BIGINT"), ("doy", "BIGINT"))
    for view in (VIEW, former):
        query = f"select doy, day(time) from {view} order by doy"
        assert fetch(lake, query) == [(1, None), (5, 5)]
    assert lake.sql(f"from {former}").columns == ["year", "doy", "product", "time"]
    plain = duckdb.connect().execute(lake.views())
    for view in (VIEW, former):
        assert plain.sql(f"select doy from {view} order by doy").fetchall() == [(1,), (5,)]


def test_skipping_files_loses_no_row_of_a_former_view(tmp_path, lake, monkeypatch):
    columns = ["YEAR ASCII_INTEGER", "DOY ASCII_INTEGER"]
    paths = [product(tmp_path / "in", columns, [f"2012,{day}"], f"D{day}") for day in (1, 2, 3)]
    with monkeypatch.context() as undated:
        undated.setattr(generic, "datings", lambda *described: [])
        lake.ingest(paths[0])
    lake.ingest(paths[1:])
    monkeypatch.setattr(table_files, "_FEW_FILES", 0)
    former = format_1_name(("year", "BIGINT"), ("doy", "BIGINT"))
    query = (
        f"select count(*), (select sum(doy) from {former}) from {VIEW} where time >= '2012-01-03'"
    )
    assert fetch(lake, query) == [(1, 6)]


def test_more_than_a_thousand_columns(tmp_path, lake):
    parts = [column(f"C{n}", "MSB_UNSIGNED_INTEGER", n + 1, 1) for n in range(1100)]
    text = label(table(*parts, rows=2, row_bytes=1100, form="BINARY"), **KEYS)
    lake.ingest([write(tmp_path / "in", text, bytes(n % 251 for n in range(2200)))])
    assert fetch(lake, f"select c1099 from {VIEW}") == [(1099 % 251,), (2199 % 251,)]


def test_running_out_of_memory_is_named(tmp_path, lake, monkeypatch):
    monkeypatch.setattr(generic, "read_product", lambda label: bytearray(2**62))
    path = write(tmp_path / "in", label(two_columns()), THREE_ROWS)
    (failure,) = lake.ingest([path], check=False).failures
    assert "X.TAB: ran out of memory" in failure


def test_a_real_ephemeris_is_dated_as_its_julian_dates_say(lake, real):
    lake.ingest([real / "pds3_faults/ihw_ephem"])
    (folder,) = lake.path.glob("[a-z]*/")
    error = "max(abs(epoch(time) / 86400 + 2440587.5 - julian_date))"
    assert fetch(lake, f"select count(*) - count(time), {error} from {folder.name}") == [(0, 0)]


@pytest.mark.parametrize("again", [zipped, with_line_feeds(".LBL")])
def test_a_product_of_format_1_is_known_again_in_another_folder(tmp_path, lake, monkeypatch, again):
    """Format 1 hashed the label and the data as they lay on disk."""
    text = label(two_columns(), data_set_id=KEYS["data_set_id"])
    first, second = (write(tmp_path / folder, text, THREE_ROWS) for folder in "ab")
    with_line_feeds(".LBL")(first)
    with monkeypatch.context() as format_1:
        as_saved = hashlib.sha256(first.read_bytes().rstrip()).hexdigest()
        format_1.setattr(generic.editions, "label_digest", lambda *given: as_saved)
        format_1.setattr(generic.editions, "archived_sha256", lambda *given: None)
        lake.ingest([first])
    again(second)
    assert lake.ingest([second]).replaced == ["X"]
    assert fetch(lake, f"select count(*) from {VIEW}") == [(3,)]
