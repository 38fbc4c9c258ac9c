"""NGIMS by date, CAPS-IBS beside a flyby, and the paper's flybys."""

import re
from datetime import UTC
from pathlib import Path

import numpy as np
from archive_server import IBS, NGIMS, add_flyby, day_folder
from support import T5, cli, fetch, write_hour

from ionlake.fetch.archive import ROOTS
from ionlake.instruments import archives
from ionlake.simulate import ibs


def touch(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()


def planned(report):
    return [address.rpartition("/")[2] for address in report.planned]


def test_ngims_dates_bring_the_newest_revision_of_each_level(server, lake):
    wanted = [
        "l1b/2014/12/mvn_ngi_l1b_osnb-14282_20141231T154406_v09_r01.csv",
        "l2/2014/12/mvn_ngi_l2_csn-abund-14282_20141231T154406_v08_r10.xml",
        "l2/2014/12/mvn_ngi_l2_csn-abund-14282_20141231T154406_v08_r10.csv",
        "l2/2015/01/mvn_ngi_l2_ion-abund-14290_20150101T235900_v08_r01.csv",
    ]
    others = [
        "l2/2014/12/mvn_ngi_l2_csn-abund-14282_20141231T154406_v08_r02.csv",
        "l2/2014/12/mvn_ngi_l2_csn-abund-14282_20141231T154406_v07_r11.csv",
        "l2/2014/12/mvn_ngi_l2_csn-abund-14270_20141230T205959_v08_r01.csv",
        "l2/2015/01/mvn_ngi_l2_ion-abund-14291_20150102T000000_v08_r01.csv",
    ]
    touch(server.root / NGIMS, *wanted, *others)
    report = lake.fetch(["ngims", "2014-12-31..2015-01-01"], dry_run=True)
    assert [*report.planned] == [f"{server.url}{NGIMS}/{name}" for name in wanted]
    (failure,) = lake.fetch(["2016-05-05", "ngims"], check=False).failures
    assert "no NGIMS L1B or L2 file" in failure and f"{NGIMS}/l2/2016/05/" in failure


def test_an_ngims_pass_just_after_midnight_belongs_to_its_day(server, lake):
    """Its file is named for the evening before, here in the folder of the year before."""
    names = [
        "l2/2014/12/mvn_ngi_l2_csn-abund-14389_20141231T183500_v08_r01.csv",
        "l2/2014/12/mvn_ngi_l2_csn-abund-14390_20141231T231000_v08_r01.csv",
        "l2/2015/01/mvn_ngi_l2_csn-abund-14391_20150101T034500_v08_r01.csv",
    ]
    touch(server.root / NGIMS, *names)
    report = lake.fetch(["ngims", "2015-01-01"], dry_run=True)
    assert planned(report) == [Path(name).name for name in names[1:]]


def test_ngims_housekeeping_comes_only_on_request(server, lake):
    kinds = ("cal-hk-014282", "cal-mkr-014282", "osnb-14282")
    names = [f"mvn_ngi_l1b_{kind}_20141211T154406_v01_r02.csv" for kind in kinds]
    touch(server.root / NGIMS / "l1b/2014/12", *names)
    assert planned(lake.fetch(["ngims", "2014-12-11"], dry_run=True)) == names[2:]
    assert planned(lake.fetch(["ngims", "2014-12-11"], with_="Housekeeping", dry_run=True)) == names
    assert "not housekeeping" in cli("fetch", "T5", "--with", "housekeeping").stderr


def test_a_real_ngims_excerpt_lands(server, lake, real):
    (source,) = (real / "ngims").glob("*csn-abund*")
    (server.root / NGIMS / "l2/2014/12").mkdir(parents=True)
    (server.root / NGIMS / "l2/2014/12" / source.name).write_bytes(source.read_bytes())
    assert cli("fetch", "ngims", "2014-345", "--lake", lake.path).exit_code == 0
    assert fetch(lake, "select instrument, rows from products") == [("ngims", 18)]


def test_ibs_files_come_only_on_request(server, lake):
    """T16 is at 00:25 on day 203, so its half hour reaches into the day before."""
    days = {202: ("12_V01", "18_V01"), 203: ("00_V01", "00_V02", "06_V01")}
    touch(server.root / IBS, *(f"2006/{d}/IBS_2006{d}{end}.DAT" for d in days for end in days[d]))
    assert planned(lake.fetch("T16", dry_run=True, check=False)) == []
    report = lake.fetch("T16", with_="IBS", dry_run=True, check=False)
    assert planned(report) == ["IBS_200620218_V01.DAT", "IBS_200620300_V02.DAT"]
    write_hour(day_folder(server.root, T5), T5)
    assert "T5: found no CAPS-IBS file" in "".join(lake.fetch("T5", with_=["ibs"]).warnings)
    assert "CAPS ended" in "".join(lake.fetch("T101", with_="ibs", check=False).warnings)


def test_an_ibs_file_lands_with_its_format_file(server, lake):
    write_hour(day_folder(server.root, T5), T5)
    rows = ibs.records(T5.replace(tzinfo=UTC), np.zeros(3), np.ones((3, 255)))
    ibs.write_product(server.root / IBS / "2005/106", T5, rows)
    assert cli("fetch", "T5", "--with", "ibs", "--lake", lake.path).exit_code == 0
    assert fetch(lake, "select instrument from products order by 1") == [("ibs",), ("inms",)]


def test_the_papers_flybys_end_with_the_comparison(server, lake):
    add_flyby(server.root, "T5", (95, 125), rpws=False)  # through 1100 km
    result = cli("fetch", "mandt2012", "--lake", lake.path)
    assert result.exit_code == 1 and result.stderr.count("error: ") == 13
    summary = cli("sql", "from published_comparison_summary", "--lake", lake.path).stdout
    assert summary and result.stdout.endswith(f"published_comparison_summary:\n{summary}")


def test_the_manual_has_the_address_table():
    page = (Path(__file__).parents[2] / "docs/fetch.md").read_text()
    rows = dict(re.findall(r"^\| `(\w+)` \| `(\S+/)` \|$", page, re.MULTILINE))
    assert rows == ROOTS | {name: at for each in archives() for name, at in each.folders.items()}
