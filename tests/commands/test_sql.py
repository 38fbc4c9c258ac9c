import csv
import io
import json
import os
import shutil
import signal
import time

import pyarrow.parquet as pq
import pytest
from support import T32, cli, contents, fetch, spawn, write_hour, write_l1a

import ionlake


@pytest.fixture
def sql(lake, tmp_path):
    lake.ingest(write_hour(tmp_path / "in"))
    return lambda *arguments, **options: cli("sql", *arguments, "--lake", lake.path, **options)


def test_views_exist_on_an_empty_lake(lake, tmp_path):
    assert fetch(lake, "from inms") == fetch(lake, "from products") == []
    assert fetch(lake, "select count(*) from flybys") == [(163,)]
    assert not lake.path.exists()
    empty = fetch(lake, "describe inms")
    lake.ingest(write_hour(tmp_path))
    assert fetch(lake, "describe inms") == empty


def test_every_column_has_a_meaning(lake):
    assert fetch(lake, "select view_name, column_name from columns where meaning = ''") == []
    query = "select unit from columns where view_name = ? and column_name = ?"
    assert fetch(lake, query, ["inms", "ion_density_cm3"]) == [("cm^-3",)]


def test_table(sql):
    result = sql(
        "select flyby, sum(c1counts) as n, null as z from inms group by all order by 1; -- end"
    )
    assert result.stdout.splitlines() == [
        "flyby    n  z",
        "-----  ---  ----",
        "T5     300  NULL",
        "none   300  NULL",
    ]


def test_a_long_table_says_that_it_is_cut(sql):
    result = sql("from range(9)", "--max-rows", 3)
    assert (len(result.stdout.splitlines()), "first 3 rows" in result.stderr) == (5, True)


def test_formats_are_complete(sql, tmp_path):
    query = "select range as n, range / 3 as third, 'a,\"é\n' as text from range(5000)"
    expected = [{"n": n, "third": n / 3, "text": 'a,"é\n'} for n in range(5000)]
    assert json.loads(sql(query, "--format", "json").stdout) == expected
    rows = csv.DictReader(io.StringIO(sql(query, "--format", "csv").stdout))
    assert [{**r, "n": int(r["n"]), "third": float(r["third"])} for r in rows] == expected
    sql(query, "-o", tmp_path / "out.parquet")
    assert pq.read_table(tmp_path / "out.parquet").to_pylist() == expected


def test_empty_results_and_odd_numbers(sql):
    assert sql("select 1 as a where false", "--format", "csv").stdout == "a\n"
    assert json.loads(sql("select 1 where false", "--format", "json").stdout) == []
    odd = sql("select 'nan'::double as a, 0.1::float as b", "--format", "json")
    assert json.loads(odd.stdout) == [{"a": None, "b": 0.1}]
    total = sql("select sum(9007199254740993) as n", "--format", "parquet").stdout_bytes
    assert pq.read_table(io.BytesIO(total))["n"][0].as_py() == 9007199254740993


def test_csv_hands_a_spreadsheet_no_formula(sql):
    query = """select '=1+1' as "@h", '+A1', '-2+3', ' =x', chr(9), -1.5, '-1.5e3', 'a=b'"""
    header, row = csv.reader(io.StringIO(sql(query, "--format", "csv").stdout))
    assert header[0] == "'@h"
    assert row == ["'=1+1", "'+A1", "'-2+3", "' =x", "'\t", "-1.5", "-1.5e3", "a=b"]


def test_text_cannot_drive_the_terminal(sql):
    shown = sql("select chr(27) || '[31m[bold]x[/bold]' as a", color=True).stdout
    assert "\\x1b[31m[bold]x[/bold]" in shown


def test_query_from_a_file_or_standard_input(sql, tmp_path):
    (tmp_path / "q.sql").write_text("create macro two() as 2; select two() as é", encoding="utf-16")
    assert sql("-f", tmp_path / "q.sql", "--format", "csv").stdout == "é\n2\n"
    assert sql("-", "--format", "csv", input="select 3 as a").stdout == "a\n3\n"


@pytest.mark.parametrize(
    "query",
    [
        "copy (select 1) to '{file}'",
        "select 1; COPY inms TO '{file}'",
        "with é as (select 'é'), a as (/* */ copy (select 1) to '{file}') select 1",
        "explain analyze copy (select 1) to '{file}'",
        "export database '{lake}'",
        "attach '{lake}/new.db'",
        "delete from inms",
        "install httpfs",
        "set log_query_path = '{file}'; select 1",
        "pragma enable_profiling; pragma profiling_output = '{file}'; select 1",
        "from enable_profiling(save_location := '{lake}/p.json')",
        "call enable_logging(storage_path = '{lake}/inms'); select 1",
        "set temp_directory = '{lake}'; select 1",
        "set secret_directory = '{lake}'; select 1",
        "create persistent secret s (type http); select 1",
    ],
)
def test_a_query_cannot_alter_the_lake(sql, lake, query):
    before = contents(lake.path, "*")
    result = sql(query.format(lake=lake.path, file=next(lake.path.rglob("*.parquet"))))
    assert (result.exit_code, "is refused" in result.stderr) == (1, True)
    assert contents(lake.path, "*") == before


def test_settings_that_touch_no_file_are_allowed(lake):
    settings = "set enable_object_cache = true; set lambda_syntax = 'ENABLE_SINGLE_ARROW'"
    assert lake.sql(f"{settings}; select list_apply([1], x -> x + 1)").fetchall() == [([2],)]


def test_output_never_lands_in_the_lake_or_destroys_a_file_in_vain(sql, lake, tmp_path):
    assert "inside the lake" in sql("select 1", "-o", lake.path / "inms/x.parquet").stderr
    kept = tmp_path / "out/kept.csv"
    kept.parent.mkdir()
    kept.write_text("mine")
    assert sql("select error('no')", "-o", kept).exit_code == 1
    assert (kept.read_text(), list(kept.parent.iterdir())) == ("mine", [kept])


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("selec 1", "syntax"),
        ("from inm", "Did you mean inms?"),
        ("select x from inms", '"x"'),
        (" ", "empty"),
    ],
)
def test_wrong_sql(sql, query, cause):
    result = sql(query)
    assert (result.exit_code, result.stdout, cause in result.stderr) == (1, "", True)


def test_harmless_settings_can_be_changed(lake):
    query = "set threads = 1; set TimeZone = 'Asia/Tokyo'; select hour(to_timestamp(0))"
    assert fetch(lake, query) == [(9,)]


def test_wrong_usage_exits_2(sql):
    assert sql().exit_code == sql("select 1", "--format", "xml").exit_code == 2


def test_extensions_are_never_fetched(lake):
    query = "select current_setting('autoinstall_known_extensions')"
    assert fetch(lake, query) == [(False,)]


@pytest.mark.parametrize(
    "name", ['it\'s "a" b', "[x]*?{y}", "source=x", "flyby=T9", "é日本", "_;--"]
)
def test_awkward_paths_and_names(tmp_path, name):
    folder = tmp_path / name
    write_l1a(folder / "in" / f"{name}.csv", [{}])
    lake = ionlake.open(folder / name)
    lake.ingest(folder / "in")
    assert fetch(lake, "select flyby, source, c1counts from inms") == [("T5", "osi", 20000)]
    assert fetch(lake, "select source from products") == [(f"{name}.csv",)]
    lake.rebuild(all=True)
    lake.ingest(write_l1a(tmp_path / "other.csv", [{}], T32))
    assert pq.read_table(shutil.copytree(lake.path, tmp_path / "plain") / "inms").num_rows == 2
    lake.remove(f"{name}.csv")
    assert lake.verify() == []


@pytest.mark.parametrize("format", ["table", "csv", "json", "parquet"])
def test_an_empty_selection_says_what_is_available(sql, format):
    assert "in the lake: T5." in sql("from mean_spectrum('T9')", "--format", format).stderr
    assert sql("from mean_counts('t-05', 'osi')", "--format", format).stderr == ""


def test_a_name_that_is_not_utf8(tmp_path):
    folder = tmp_path / os.fsdecode(b"donn\xe9es")
    lake = ionlake.open(folder / "lake")
    lake.ingest(write_l1a(folder / os.fsdecode(b"caf\xe9.csv"), [{}]))
    assert fetch(lake, "select product from inms") == [("caf",)]


def test_ctrl_c_stops_a_query(lake):
    endless = "select sum(a.range * b.range) from range(10000000) a, range(10000000) b"
    # A child inherits an ignored SIGINT, which is what a job in the background has.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    query = spawn("sql", endless, "--lake", lake.path)
    signal.signal(signal.SIGINT, before)
    try:
        assert "no lake" in query.stderr.readline()
        time.sleep(1)
        query.send_signal(signal.SIGINT)
        assert query.wait(20) == 130, query.stderr.read()
    finally:
        query.kill()
        query.communicate()


def test_of_several_selects_the_last_is_the_result(tmp_path):
    result = cli("sql", "from range(99999); select 2 as n", "--lake", tmp_path, "--format", "csv")
    assert result.stdout == "n\n2\n"
