"""`fetch` by name, against an archive on loopback."""

import re
import shutil
from datetime import datetime, timedelta

import pytest
from archive_server import INMS, INMS_OLDER, RPWS, add_flyby, add_gcms, day_folder, status
from support import T5, cli, contents, fetch, write_hour

import ionlake

HOUR = timedelta(hours=1)


def shelve(server, start, volume=INMS, **options):
    return write_hour(day_folder(server.root, start, volume), start, **options)


def touch_hours(server, first, count):
    for hour in (first + number * HOUR for number in range(count)):
        day_folder(server.root, hour).mkdir(parents=True, exist_ok=True)
        (day_folder(server.root, hour) / f"{hour:%Y%j%H}_L1A_06.CSV").touch()


def planned(lake, *words, **options):
    addresses = lake.fetch(words, dry_run=True, check=False, **options).planned
    return [address.rpartition("/")[2] for address in addresses]


def test_a_flyby_lands_with_its_label_format_file_and_rpws_table(server, lake):
    add_flyby(server.root, "T5")
    result = cli("fetch", "t-05", "--lake", lake.path)
    assert result.exit_code == 0, result.output
    assert "2 added" in result.stdout
    assert "T5: found no INMS file for 2005-106T18" in result.stderr
    assert fetch(lake, "select instrument, address from products order by 1") == [
        ("inms", f"{server.url}{INMS}/2005/091_120_APR/106/200510619_L1A_05.CSV"),
        ("plasma", f"{server.url}{RPWS}/RPWS_LP_T_2005106_T5_V1.TAB"),
    ]
    assert "L1A_STRUCT_05.FMT" in server.downloads()
    assert lake.stale() == {} and lake.verify() == []


@pytest.mark.parametrize(
    ("words", "options", "first", "hours"),
    [
        (["T5"], {}, "2005-04-16T15", ["200510618", "200510619"]),  # 19:11:46
        (["Titan 5"], {"minutes": 10}, "2005-04-16T15", ["200510619"]),
        (["T5,t05"], {"minutes": 50}, "2005-04-16T15", ["200510618", "200510619", "200510620"]),
        (["T16"], {}, "2006-07-21T20", ["200620223", "200620300"]),  # 00:25:25
        (["T4"], {"minutes": 240}, "2005-03-31T23", ["200509023", "200509100"]),  # into April
        (["e0"], {}, "2005-02-17T01", ["200504803", "200504804"]),  # 03:30:00
        (["2008-02-29T23:00..2008-03-01T01:00"], {}, "2008-02-29T20", ["200806023", "200806100"]),
        (
            ["2008-366T23:59", "..", "2009-001T00:01"],
            {},
            "2008-12-31T20",
            ["200836623", "200900100"],
        ),
        (["2005-106"], {}, "2005-04-16T22", ["200510622", "200510623"]),
        (["2004-01-01", "to", "2005-04-16"], {}, "2005-04-16T22", ["200510622", "200510623"]),
        (["inms", "2005-04-16 23:10"], {}, "2005-04-16T22", ["200510623"]),
    ],
)
def test_the_hours_that_words_ask_for(server, lake, words, options, first, hours):
    touch_hours(server, datetime.fromisoformat(first), 8)
    assert planned(lake, *words, **options) == [f"{hour}_L1A_06.CSV" for hour in hours]


def test_the_folders_are_those_seen_in_the_archive(server, lake):
    seen = [
        "CO-S-INMS-3-L1A-U-V2.0/DATA/2017/244_273_SEP/258/201725809_L1A_06.CSV",
        "CO-S-INMS-3-L1A-U-V1.0/DATA/SATURN/2011/032_059_FEB/033/201103318_L1A_05.CSV",
        "CO-SS_S-RPWS-5-LPSWEEP-V1.0/DATA/TITAN/RPWS_LP_T_2014137_T101_V1.TAB",
    ]
    for path in seen:
        (server.root / path).parent.mkdir(parents=True)
        (server.root / path).write_text("12345")
    report = lake.fetch(["2017-258T09", "2011-033T18", "T101"], dry_run=True, check=False)
    assert report.planned == {server.url + path: 5 for path in seen}


def test_a_month_folder_of_another_name_is_found_by_listing(server, lake):
    month = shelve(server, T5).parents[1]
    month.rename(month.with_name("091_121_April"))
    assert planned(lake, "T5") == ["200510619_L1A_05.CSV"]


def test_each_hour_comes_in_its_newest_version_else_from_the_older_volume(server, lake):
    for version in (6, 10, 9):
        shelve(server, T5, version=version)
    shelve(server, T5, INMS_OLDER)
    shelve(server, T5 - HOUR, INMS_OLDER, version=4)
    report = lake.fetch("T5")
    assert server.downloads() == ["200510618_L1A_04.CSV", "200510619_L1A_10.CSV"]
    notes = "\n".join(report.warnings)
    assert "only in the older volume" in notes and "no label" in notes
    assert f"T5: found no RPWS table; looked in {server.url}{RPWS}/" in notes
    shelve(server, T5, version=11, counts=7)
    assert lake.fetch("T5").replaced == ["200510619_L1A"]


def test_a_failing_volume_is_not_taken_for_an_empty_one(server, lake):
    shelve(server, T5, version=6), shelve(server, T5, INMS_OLDER)
    server.fail(f"{INMS}/2005/091_120_APR/106/", *[status(503)] * 9)
    with pytest.raises(ionlake.RunError, match="503"):
        lake.fetch("T5")
    assert server.downloads() == []


def test_rpws_tables_go_by_the_flybys_name(server, lake):
    (server.root / RPWS).mkdir(parents=True)
    for name in ("2006202_T16_V1", "2006202_T16_V2", "2015000_T116_V3", "2004300_TA_V1"):
        (server.root / RPWS / f"RPWS_LP_T_{name}.TAB").touch()
    assert planned(lake, "T16") == ["RPWS_LP_T_2006202_T16_V2.TAB"]
    assert planned(lake, "ta") == ["RPWS_LP_T_2004300_TA_V1.TAB"]
    server.requests.clear()
    assert planned(lake, "E5") == [] and not server.gets("TITAN/")


def test_a_flyby_without_files_is_an_error_and_the_others_land(server, lake):
    shelve(server, T5)
    result = cli("fetch", "T5", "T18", "--lake", lake.path)
    assert result.exit_code == 1
    (error,) = re.findall("error: .*", result.stderr)
    assert error.startswith("error: T18: found no INMS file")
    assert all(f"{server.url}{each}/2006/244_273_SEP/266/" in error for each in (INMS, INMS_OLDER))
    assert fetch(lake, "select product from products") == [("200510619_L1A",)]


def test_targets_and_the_paper_stand_for_their_flybys(server, lake):
    def asked(word):
        return [each.split(":")[0] for each in lake.fetch(word, check=False).failures]

    assert asked("Enceladus") == [f"E{number}" for number in range(23)]
    paper = [5, 17, 18, 21, 26, 32, 36, 39, 40, 48, 50, 51, 57, 59]  # its Table 1
    assert asked("mandt2012") == [f"T{number}" for number in paper]
    assert not lake.path.exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["T999"], "cannot tell what T999 is. Try"),
        (["04/05/2006"], "cannot tell"),
        (["2005-02-30"], "cannot tell"),
        (["2005-107..2005-106"], "ends before it starts"),
        (["inms"], "say which flybys or dates"),
        (["T5", "--with", "mag"], "not mag"),
        (["T5", "--minutes", "nan"], "minutes"),
        (["T5", "--timeout", "0"], "timeout"),
        (["T5", "--mirror", "no/such/folder"], "neither a folder nor"),
        (["T5", "--mirror", "ftp://127.0.0.1/"], "not an http or https URL"),
    ],
)
def test_a_mistake_is_one_line_and_asks_nothing_of_the_server(server, lake, arguments, message):
    result = cli("fetch", *arguments, "--lake", lake.path)
    assert result.exit_code == 1 and message in result.stderr
    assert len(result.output.splitlines()) == 1
    assert not server.requests and not lake.path.exists()


def test_gcms_is_the_descent(server, lake):
    add_gcms(server.root)
    for path in server.root.glob("*/DATA/*DESCENT/GCMS_*"):  # a few tables are enough
        if path.suffix != ".FMT" and path.stem not in ("GCMS_1FS_STG2", "GCMS_HK_TYPE2_STG2"):
            path.unlink()
    report = lake.fetch("GCMS")
    assert len(report.added) == 3
    assert fetch(lake, "select distinct campaign from gcms") == [("20050114_DESCENT",)]
    assert not any("20041123" in request.path for request in server.requests)


def test_a_dry_run_lists_what_a_run_brings_and_writes_nothing(server, lake, cache):
    add_flyby(server.root, "T5")
    lines = cli("fetch", "T5", "--dry-run", "--lake", lake.path).stdout.splitlines()
    files = [path for path in server.root.rglob("*") if path.is_file()]
    assert lake.fetch("T5", dry_run=True).planned == {
        server.address(path): path.stat().st_size for path in files
    }
    assert re.fullmatch(r" *[\d.]+ kB  http.*_L1A_05\.CSV", lines[-2])
    assert lines[-1].startswith("Files: 5, ")
    assert not server.downloads() and not lake.path.exists() and not cache.exists()


@pytest.mark.parametrize("drop", [False, True])
def test_a_second_run_downloads_nothing_and_works_offline(server, lake, cache, drop):
    add_flyby(server.root, "T5")
    first = lake.fetch("T5", drop_downloads=drop)
    assert first.downloaded_bytes == sum(p.stat().st_size for p in server.root.rglob("*.???"))
    assert len([*cache.rglob("*.[CTLF][SABM][VBLT]")]) == (0 if drop else 5)
    before = contents(lake.path)
    server.requests.clear()
    assert lake.fetch("T5").unchanged == first.added and not server.downloads()
    server.stop()
    offline = lake.fetch("T5")
    assert offline.unchanged == first.added and "did not answer" in offline.warnings[0]
    assert contents(lake.path) == before
    if not drop:
        assert ionlake.open(lake.path.with_name("other")).fetch("T5").added == first.added


def test_a_dropped_file_is_downloaded_again_only_if_the_lake_needs_it(server, lake):
    lake.ingest(shelve(server, T5))
    for _ in range(2):
        assert lake.fetch("T5", drop_downloads=True).unchanged == ["200510619_L1A"]
    assert len(server.downloads()) == 1
    next(lake.path.rglob("*.parquet")).write_bytes(b"damaged")
    assert lake.fetch("T5").replaced == ["200510619_L1A"] and lake.verify() == []


def test_a_folder_is_a_mirror_and_keeps_its_files(server, lake, cache):
    path = shelve(server, T5)
    assert lake.fetch("T5", mirror=server.root, drop_downloads=True).added == ["200510619_L1A"]
    assert fetch(lake, "select address from products") == [(path.as_uri(),)]
    assert path.exists() and not cache.exists() and not server.requests


def test_a_user_overrides_a_row_of_the_address_table(server, lake, tmp_path, monkeypatch):
    shelve(server, T5)
    shutil.move(server.root / INMS, server.root / "moved")
    table = tmp_path / "addresses.toml"
    monkeypatch.setenv("IONLAKE_ADDRESSES", str(table))
    for place in ("PPI/moved", f"{server.url}moved/", server.root / "moved"):
        table.write_text(f"inms = '{place}'")
        assert planned(lake, "T5") == ["200510619_L1A_05.CSV"]
    table.write_text("inns = 'PPI/moved'")
    with pytest.raises(ionlake.InputError, match=r"addresses\.toml: inns is not one of PPI"):
        lake.fetch("T5")


def test_no_test_can_reach_an_archive(closed_port):
    from urllib.request import getproxies

    from ionlake.fetch.addresses import address_table
    from ionlake.instruments import archives

    assert all(each.startswith(closed_port) for each in address_table(archives()).values())
    assert getproxies()["https"] == closed_port
