"""A published lake answers as its original does, and downloads only what it needs."""

import io
import json
from dataclasses import replace
from pathlib import Path

import duckdb
import pyarrow.parquet as pq
import pytest
from polars.testing import assert_frame_equal
from support import cli, contents, fetch

import ionlake
from ionlake.published.places import located
from ionlake.published.session import PublishedSession

SUMMED = "select flyby, count(*), sum(c1counts), max(alt_t) from inms group by all order by all"


def overview_reads(lake, query):
    """The result, and whether it came from stored rows."""
    with lake._session() as session:
        rows = session.result(query).pl()
        return rows, any(path.startswith("overviews/") for path in session.reader._indexes)


@pytest.mark.parametrize(("name", "by_url"), [("site", True), ("paper.zip", False)])
def test_every_row_is_the_same(original, host, name, by_url):
    copy = ionlake.open(host.url + name if by_url else host.root / name)
    for query in ("from inms order by time", "from products"):
        assert copy.sql(query).pl().equals(original.lake.sql(query).pl())
    assert not [request for request in host.requests if request.path.endswith("/")]


def test_the_commands_give_what_the_lake_gives(original, host, tmp_path):
    url, lake = f"{host.url}site", original.lake.path
    for command in (["describe", "plasma"], ["cite", "--flyby", "T40"], ["sql", SUMMED]):
        here, there = (cli(*command, "--lake", each) for each in (lake, url))
        assert (there.exit_code, there.stdout, there.stderr) == (0, here.stdout, here.stderr)
    here, there = (cli("status", "--lake", each).stdout.splitlines() for each in (lake, url))
    assert there[0] == f"Lake: {url}/" and there[1:-1] == here[1:]
    assert "sound" in cli("verify", "--lake", url).stdout


def test_plots_and_connections_work(original, host):
    copy = ionlake.open(f"{host.url}paper.zip")
    ours, theirs = (lake.plot("timeseries", flyby="T40") for lake in (original.lake, copy))
    assert ours.axes[0].dataLim.bounds == theirs.axes[0].dataLim.bounds
    with pytest.MonkeyPatch.context() as patch:  # creating every view takes seconds
        patch.setattr("ionlake.sql.session.INSTRUMENTS", {"plasma": ionlake.instruments.PLASMA})
        with copy.connect() as connection:
            rows = sum(batch.num_rows for batch in connection.table("plasma").to_arrow_reader())
            loaded = "select extension_name from duckdb_extensions() where loaded"
            assert ("httpfs",) not in connection.sql(loaded).fetchall()
        assert [(rows,)] == fetch(original.lake, "select count(*) from plasma")
        with pytest.raises(ionlake.UsageError, match="unzip"):
            copy.views()


def test_stored_overviews_answer_alike_and_keep_their_origin(original, host):
    copy = ionlake.open(f"{host.url}site")
    result = copy.sql("from flyby_summary")
    assert len(host.requests) <= 10 and not host.gets("L1A.parquet") + host.gets("products.bin")
    assert_frame_equal(result.pl(), original.lake.sql("from flyby_summary").pl())
    origins = []
    for lake, query in (
        (copy, result),
        (copy, "from mass_tables"),
        (original.lake, "from mass_tables"),
    ):
        lake.export(query, saved := io.BytesIO(), "parquet")
        origins.append(repr(pq.read_metadata(saved).metadata | {b"ARROW:schema": b""}))
    assert all("200510619_L1A" in origin and "plasma_T40" in origin for origin in origins)
    assert origins[1] == origins[2]


def test_stored_rows_are_not_used_where_they_could_differ(original, monkeypatch):
    copy, query = ionlake.open(original.site), "select sum(rows) from mass_tables"
    stored, is_stored = overview_reads(copy, query)
    assert is_stored
    narrowed = (
        "create temp table few as from inms limit 7; create or replace view inms as from few;"
    )
    rows, is_stored = overview_reads(copy, narrowed + query)
    assert (rows.item(), is_stored) == (7, False)

    own_views = PublishedSession._instruments_views

    def later_release(session):
        views = own_views(session)
        sql = views["mass_tables"].sql().replace("count(*) AS rows", "2 * count(*) AS rows")
        views.add(replace(views["mass_tables"], sql=sql.__str__))
        return views

    monkeypatch.setattr(PublishedSession, "_instruments_views", later_release)
    rows, is_stored = overview_reads(copy, query)
    assert (rows.item(), is_stored) == (2 * stored.item(), False)


def test_a_later_method_warns_and_names_clone(original, monkeypatch, caplog):
    inms = ionlake.instruments.INSTRUMENTS["inms"]
    monkeypatch.setitem(ionlake.instruments.INSTRUMENTS, "inms", replace(inms, revision=999))
    ionlake.open(original.site).sql("select 1")
    assert "4 of the published products" in caplog.text and "ionlake clone" in caplog.text


@pytest.mark.parametrize("name", ["site", "paper.zip"])
def test_few_bytes_travel_once_and_then_none_even_offline(original, host, name, caplog):
    query = "select max(c1counts) from inms where flyby = 'T5' and time > '2005-04-16 19:15'"
    copy, expected = ionlake.open(host.url + name), fetch(original.lake, query)
    assert fetch(copy, query) == expected
    assert sum(host.sent) < 0.1 * original.zip.stat().st_size
    host.forget()
    assert fetch(copy, query) == expected
    assert len(host.requests) == 1 and sum(host.sent) <= 512
    host.stop()
    assert fetch(copy, query) == expected
    assert "is read from the cache" in caplog.text
    with pytest.raises(ionlake.FetchError, match=r"cannot reach .* check the network and the URL"):
        copy.sql("select max(view_dir_s_x) from inms")


@pytest.mark.parametrize("limit_mb", [0, 0.3])
def test_the_cache_keeps_to_its_limit(original, host, cache, monkeypatch, limit_mb):
    monkeypatch.setenv("IONLAKE_BLOCK_CACHE_MB", str(limit_mb))
    query = "from inms order by time"
    assert ionlake.open(f"{host.url}site").sql(query).pl().equals(original.lake.sql(query).pl())
    used = sum(path.stat().st_blocks * 512 for path in cache.rglob("*") if path.is_file())
    assert used <= limit_mb * 1e6 < sum(host.sent) and bool(used) == bool(limit_mb)


def test_a_damaged_cache_is_repaired(original, host, cache):
    copy = ionlake.open(f"{host.url}site")
    copy.sql(SUMMED)
    for path in (path for path in cache.rglob("*") if path.is_file()):
        path.write_bytes(bytes(byte ^ 1 for byte in path.read_bytes()[:100_000]))
    assert fetch(copy, SUMMED) == fetch(original.lake, SUMMED)


@pytest.mark.parametrize(
    "command",
    [["ingest", "a.csv"], ["fetch", "T5"], ["rebuild"], ["compact"], ["remove", "x"], ["demo"]],
)
def test_writing_is_refused_in_one_line_that_names_clone(host, site, command):
    before = contents(host.root, "*")
    for place in (site, host.root / "paper.zip", f"{host.url}site"):
        result = cli(*command, "--lake", place)
        assert result.exit_code == 1
        assert len(result.stderr.splitlines()) == 1 and "`ionlake clone " in result.stderr
    assert not host.requests and contents(host.root, "*") == before


def test_editing_a_copys_settings_says_that_it_changes_nothing(site, caplog):
    (site / "calibration.toml").write_text("[inms]\nwind_km_s = 0.5\n")
    query = "select value from calibration where instrument = 'inms' and key = 'wind_km_s'"
    assert fetch(ionlake.open(site), query) == [(0.01,)]
    assert "changes nothing" in caplog.text


def test_a_clone_has_the_very_files_of_the_original(original, host, tmp_path):
    result = cli("clone", f"{host.url}paper.zip", tmp_path / "mine")
    assert "6 added" in result.stdout
    mine = ionlake.open(tmp_path / "mine")
    assert contents(mine.path) == contents(original.lake.path)
    assert (mine.verify(), mine.stale()) == ([], {})
    assert "wind_km_s = 0.01" in (mine.path / "calibration.toml").read_text()
    assert not mine.ingest(original.root / "in").added
    assert "already holds data" in cli("clone", f"{host.url}site", "--lake", mine.path).stderr


def test_a_clone_of_a_part_downloads_that_part_and_can_be_rebuilt(host, tmp_path):
    ionlake.open(f"{host.url}site").clone(tmp_path / "mine", flyby="T40")
    assert not [request for request in host.requests if "T5" in request.path]
    mine = ionlake.open(tmp_path / "mine")
    before = contents(mine.path)
    assert mine.rebuild(all=True, workers=1).rebuilt == ["200800521_L1A"]
    assert contents(mine.path) == before


def test_a_script_of_views_lists_the_urls_of_the_files(small, host, monkeypatch):
    small.publish(host.root / "small")
    monkeypatch.setattr(PublishedSession, "create", lambda self, _: self._create(["plasma"]))
    script = ionlake.open(f"{host.url}small").views()
    assert f"'{host.url}small/plasma/date=2005-04-16/plasma_T5.parquet'" in script
    with duckdb.connect() as plain:
        plain.execute(ionlake.open(host.root / "small").views())
        assert plain.sql("from plasma").pl().equals(small.sql("from plasma").pl())


@pytest.mark.parametrize(
    ("typed", "shown", "is_zip"),
    [
        ("https://example.org/titan", "https://example.org/titan/", False),
        (str(Path("https://example.org/titan/")), "https://example.org/titan/", False),
        (" HTTP://me:pw@Example.org/a b/index.html#top", "http://example.org/a%20b/", False),
        ("https://example.org", "https://example.org/", False),
        ("https://example.org/files/p.ZIP?download=1", "https://example.org/files/p.ZIP", True),
        (
            "https://example.org/files/p.zip/content",
            "https://example.org/files/p.zip/content",
            True,
        ),
    ],
)
def test_urls_are_taken_as_people_paste_them(typed, shown, is_zip):
    assert (str(located(typed)), located(typed).is_zip) == (shown, is_zip)


def test_a_password_and_a_token_are_sent_but_never_shown(host):
    url = host.url.replace("://", "://me:secret@")
    assert fetch(ionlake.open(f"{url}site?key=secret"), "select count(*) from products") == [(6,)]
    assert all("Authorization" in request.headers for request in host.requests)
    shown = [cli("status", "--lake", f"{url}{name}?key=secret").output for name in ("site", "none")]
    assert "secret" not in json.dumps(shown)


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        ("s3://bucket/titan", "https://bucket.s3.amazonaws.com/titan"),
        ("gs://bucket/titan", "https://storage.googleapis.com/bucket/titan"),
        ("ftp://example.org/titan", "https form"),
    ],
)
def test_other_schemes_are_refused_with_advice(typed, advice, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = cli("ingest", "a.csv", "--lake", typed)
    assert result.exit_code == 1 and advice in result.stderr
    assert not [*tmp_path.iterdir()]
