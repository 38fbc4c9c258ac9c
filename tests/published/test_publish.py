"""What a published copy holds, and how it replaces an older one."""

import json
import os
import zipfile
import zlib
from pathlib import Path

import duckdb
import polars as pl
import pytest
from support import T5, cli, contents, fetch, sha, write_hour

import ionlake
from ionlake.lake.catalog import Catalog
from ionlake.lake.footer import members_in
from ionlake.lake.records import FileRecord, ProductRecord
from ionlake.locks import try_lock
from ionlake.published.layout import without_local_paths
from ionlake.published.selection import with_inputs
from ionlake.simulate.inms import write_plasma


def test_the_zip_and_the_folder_of_one_lake_have_the_same_bytes(original, tmp_path):
    """They come from two runs of `publish`, so this also shows that a run repeats itself."""
    with zipfile.ZipFile(original.zip) as packed:
        assert packed.testzip() is None
        assert {member.date_time[0] for member in packed.infolist()} == {1980}
        packed.extractall(tmp_path)
    assert contents(tmp_path, "*") == contents(original.site, "*")


def test_the_manifest_lists_every_file_with_its_size_and_checksum(original):
    listed = json.loads((original.site / "manifest.json").read_text())["files"]
    on_disk = contents(original.site, "*")
    marker = json.loads((original.site / "ionlake.json").read_text())
    assert marker["manifest"]["sha256"] == on_disk.pop("manifest.json")
    del on_disk["ionlake.json"]
    assert {file["path"]: file["sha256"] for file in listed} == on_disk
    assert all((original.site / file["path"]).stat().st_size == file["size"] for file in listed)
    assert ionlake.open(original.site).verify() == ionlake.open(original.zip).verify() == []


def test_other_tools_read_the_same_rows_as_in_the_lake(original):
    ours, theirs = (
        pl.read_parquet(root / "inms", hive_partitioning=True).sort("time")
        for root in (original.lake.path, original.site)
    )
    assert theirs.select(ours.columns).equals(ours)
    counted = duckdb.sql(f"select count(*) from '{original.site}/inms/*/*/*.parquet'")
    assert counted.fetchall() == [(ours.height,)]
    assert len([*original.site.glob("inms/flyby=none/*/*@pack.parquet")]) == 1


def test_the_page_says_what_is_there_and_how_to_read_and_cite_it(original):
    page, citation = ((original.site / name).read_text() for name in ("index.html", "CITATION.txt"))
    for text in (
        "T5, titan_2007164, T40",
        "simulated",
        "ionlake clone",
        "wind_km_s = 0.01",
        "CO-S-INMS",
    ):
        assert text in page
    assert citation.strip() == original.lake.cite().strip()
    assert "<script" not in page


def test_a_copy_holds_no_local_path(original):
    texts = [zlib.decompress((original.site / "products.bin").read_bytes())]
    for path in (path for path in original.site.rglob("*") if path.is_file()):
        texts.append(path.read_bytes())
        if "=" in str(path):
            texts += [member.record.encode() for member in members_in(path.read_bytes())]
    assert not [text for text in texts if os.fsencode(original.root) in text or b"/home/" in text]


@pytest.mark.parametrize(
    ("address", "published"),
    [
        ("file:///home/me/mirror/a.csv", None),
        (
            "https://example.org/data/a.zip?token=secret#b.csv",
            "https://example.org/data/a.zip#b.csv",
        ),
    ],
)
def test_warnings_and_addresses_lose_their_local_folders(address, published):
    warnings = ["/home/my files/a.lbl: see /srv/x/b.fmt or C:\\Users\\me\\c.fmt; 6 km/s, N/A"]
    product = {"read_warnings": warnings, "address": address}
    assert without_local_paths(product, [Path("/home/my files/a.csv")]) == {
        "read_warnings": ["a.lbl: see b.fmt or c.fmt; 6 km/s, N/A"],
        "address": published,
    }


def test_a_flyby_comes_with_its_plasma_and_its_own_overviews(original, tmp_path):
    result = cli("publish", tmp_path / "t40", "--flyby", "t-40", "--lake", original.lake.path)
    assert "Products published: 2." in result.stdout
    copy = ionlake.open(tmp_path / "t40")
    assert fetch(copy, "select product, stale from products") == [
        ("200800521_L1A", False),
        ("plasma_T40", False),
    ]
    assert fetch(copy, "select flyby from flyby_summary") == [("T40",)]


@pytest.mark.parametrize(
    ("choice", "products"),
    [
        ({"instrument": "Plasma"}, {"plasma_T5", "plasma_T40"}),
        ({"instrument": "plasma", "flyby": ["T5"]}, {"plasma_T5"}),
        ({"time": "2008-01-05T21:00..2008-01-05T22:00"}, {"200800521_L1A", "plasma_T40"}),
        ({"time": "2007-06-13T02:00..2007-06-13T03:00"}, {"200716402_L1A", "200716403_L1A"}),
        (
            {"time": "2007-06-13", "flyby": "T40", "instrument": "inms"},
            {"200716402_L1A", "200716403_L1A", "200800521_L1A", "plasma_T40"},
        ),
    ],
)
def test_flybys_and_times_add_up_and_instruments_narrow(original, tmp_path, choice, products):
    assert set(original.lake.clone(tmp_path / "part", **choice).added) == products


@pytest.mark.parametrize(
    "choice",
    [
        {"flyby": ["T5", "T18"]},
        {"time": "2001-01-01"},
        {"time": "noon"},
        {"instrument": "x"},
        {"flyby": ""},
    ],
)
def test_a_choice_that_finds_nothing_is_an_error(original, tmp_path, choice):
    with pytest.raises(ionlake.IonlakeError, match=r"T18|2001|noon|instrument"):
        original.lake.publish(tmp_path / "part", **choice)
    assert not (tmp_path / "part").exists()


@pytest.mark.parametrize(("days", "taken"), [(4, {0, 1, 2, 3}), (30, {0, 1, 2})])
def test_inputs_are_followed_to_their_end_unless_each_day_feeds_the_next(days, taken):
    catalog = Catalog.empty()
    for day in range(days):
        name, windows = str(day), {"t": (day - 1, day + 1)}
        product = ProductRecord(name, name, "x", None, 1, name, 0, "", name, True, windows=windows)
        catalog.add(product, [FileRecord(f"t/{name}.parquet", name, 0, 1, day, day)], [], {})
    assert with_inputs(catalog, ["1"]) == set(map(str, taken))
    catalog.close()


def test_a_stale_or_damaged_lake_is_not_published(lake, tmp_path):
    lake.ingest(write_hour(tmp_path, T5))
    (lake.path / "calibration.toml").write_text("[inms]\nwind_km_s = 0.2\n")
    with pytest.raises(ionlake.LakeError, match="ionlake rebuild"):
        lake.publish(tmp_path / "site")
    (lake.path / "calibration.toml").unlink()
    damaged = next(lake.path.rglob("*.parquet"))
    damaged.write_bytes(b"X" + damaged.read_bytes()[1:])
    with pytest.raises(ionlake.IonlakeError, match="damaged"):
        lake.publish(tmp_path / "site")
    assert not (tmp_path / "site").exists()


def test_publishing_again_leaves_no_stray_and_keeps_what_is_not_ours(small, site, tmp_path, caplog):
    for name in ("CNAME", ".htaccess", "inms/stray.parquet"):
        (site / name).write_text("mine")
    small.publish(site)
    small.publish(tmp_path / "fresh")
    own = dict.fromkeys(["CNAME", ".htaccess"], sha(site / "CNAME"))
    assert contents(site, "*") == contents(tmp_path / "fresh", "*") | own
    assert not (site / "inms").exists()
    assert "CNAME, which was left alone" in caplog.text


def test_nothing_but_a_published_copy_is_replaced(small, original, tmp_path):
    (tmp_path / "thesis").mkdir()
    (tmp_path / "thesis/index.html").write_text("mine")
    with zipfile.ZipFile(tmp_path / "photos.zip", "w") as photos:
        photos.writestr("a.jpg", "mine")
    before = contents(tmp_path, "*")
    names = ("thesis", "photos.zip", "plasma_T5.csv", "small/site", ".", original.lake.path)
    for target in (*(tmp_path / name for name in names), "https://example.org/titan"):
        with pytest.raises(ionlake.IonlakeError, match=r"neither empty|inside|itself|upload"):
            small.publish(target)
    assert contents(tmp_path, "*") == before


@pytest.mark.parametrize("own", ["ionlake.json", "plasma/README.txt"])
def test_a_users_own_files_are_never_deleted(small, site, tmp_path, own):
    target = site if "/" in own else tmp_path / "mine"
    target.mkdir(exist_ok=True)
    for name in (own, "index.html"):
        (target / name).write_text("{}")
    before = contents(target, "*")
    with pytest.raises(ionlake.LakeError, match=r"neither empty nor|README.txt is not part"):
        small.publish(target)
    assert contents(target, "*") == before


def test_two_runs_do_not_publish_one_folder_at_once(small, site):
    (site / ".ionlake-draft").mkdir()
    with (
        try_lock(site / ".ionlake-draft/lock", True, 0),
        pytest.raises(ionlake.LakeError, match="another process"),
    ):
        small.publish(site)


class Killed(BaseException):
    pass


@pytest.mark.parametrize("name", ["site", "paper.zip"])
def test_a_kill_at_any_move_leaves_a_whole_copy_or_a_refused_one(small, tmp_path, name):
    """The copy is looked at before each move. One run stops halfway, with no clean-up."""
    target, counted = tmp_path / name, "select count(distinct product) from plasma"
    small.publish(target)
    write_plasma(tmp_path / "plasma_T40.csv", "T40")
    small.ingest(tmp_path / "plasma_T40.csv")
    replace, seen = Path.replace, []

    def watched(path, to):
        if ".ionlake-draft/new" not in str(to):
            try:
                copy = ionlake.open(target)
                assert copy.verify() == []
                seen.append(fetch(copy, counted)[0][0])
            except ionlake.LakeError as error:
                assert "is not whole" in str(error)
                seen.append(None)
                if len(seen) == 5:
                    patch.setattr("shutil.rmtree", lambda *_, **__: None)
                    raise Killed from None
        return replace(path, to)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Path, "replace", watched)
        if name == "site":
            with pytest.raises(Killed):
                small.publish(target)
            patch.undo()
            patch.setattr(Path, "replace", watched)
        small.publish(target)
    assert set(seen) == ({1, None} if name == "site" else {1})
    assert fetch(ionlake.open(target), counted) == [(2,)]
    assert not [*tmp_path.rglob("*draft*")]
