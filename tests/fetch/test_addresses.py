"""`ingest` of the address of a file, a label or a folder's listing."""

import base64
import shutil
from pathlib import Path

import pytest
from archive_server import listing_page, status
from hypothesis import given
from hypothesis import strategies as st
from support import T5, T32, cli, contents, fetch, write_hour

import ionlake
from ionlake.fetch.addresses import child, name_of, parent
from ionlake.fetch.cache import Cache
from ionlake.fetch.listing import listed_names

COLUMN = """OBJECT = COLUMN
 NAME = N
 DATA_TYPE = ASCII_INTEGER
 START_BYTE = 1
 BYTES = 2
END_OBJECT = COLUMN
"""
PDS4 = """<?xml version="1.0"?>
<Product_Observational xmlns="http://pds.nasa.gov/pds4/pds/v1"><File_Area_Observational>
<File><file_name>rows.csv</file_name></File><Table_Delimited><offset unit="byte">0</offset>
<records>2</records><record_delimiter>Carriage-Return Line-Feed</record_delimiter>
<field_delimiter>Comma</field_delimiter><Record_Delimited><fields>1</fields><groups>0</groups>
<Field_Delimited><name>n</name><field_number>1</field_number><data_type>ASCII_Integer</data_type>
</Field_Delimited></Record_Delimited></Table_Delimited></File_Area_Observational>
</Product_Observational>"""


def label_text(pointer, structure="N.FMT"):
    return (
        f"PDS_VERSION_ID = PDS3\nRECORD_TYPE = FIXED_LENGTH\nRECORD_BYTES = 4\n^TABLE = {pointer}\n"
        "OBJECT = TABLE\n INTERCHANGE_FORMAT = ASCII\n ROWS = 2\n ROW_BYTES = 4\n COLUMNS = 1\n"
        f' ^STRUCTURE = "{structure}"\nEND_OBJECT = TABLE\nEND\n'
    )


def write(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(text.encode())


def numbers(lake):
    tables = fetch(lake, "select distinct unnest(tables) from products")
    return sorted(n for (table,) in tables for (n,) in fetch(lake, f"select n from {table}"))


@pytest.fixture
def volume(server):
    """Lower-case files under a label in capitals, with a format file in a format file."""
    files = {
        "data/a b/one.lbl": label_text('"ONE.TAB"'),
        "data/a b/one.tab": "11\r\n12\r\n",
        "data/two.lbl": label_text('"OTHER.TAB"'),
        "data/other.tab": "21\r\n22\r\n",
        "data/guide.pdf": "%PDF-1.4",
        "label/n.fmt": '^STRUCTURE = "INNER.FMT"\n',
        "label/inner.fmt": COLUMN,
    }
    write(server.root / "V1.0", files)
    return f"{server.url}V1.0/"


@pytest.mark.parametrize("lists_folders", [True, False])
@pytest.mark.parametrize("name", ["one.lbl", "one.tab"])
def test_a_label_or_its_file_brings_the_whole_product(server, lake, volume, name, lists_folders):
    server.lists_folders = lists_folders
    address = f"{volume}data/a b/{name}"
    planned = lake.ingest(address, dry_run=True).planned
    assert {"one.lbl", "one.tab"} <= set(map(name_of, planned)) and not server.gets(".tab")
    assert cli("ingest", address, "--lake", lake.path, "--drop-downloads").exit_code == 0
    assert numbers(lake) == [11, 12]
    assert fetch(lake, "select address from products") == [(f"{volume}data/a%20b/one.tab",)]
    server.stop()
    assert lake.ingest(address).unchanged == ["one"]


@pytest.mark.parametrize("ending", ["", "/", "/data/?C=M;O=A", "/data/index.html"])
def test_a_listing_brings_all_below_it(server, lake, volume, ending):
    report = lake.ingest(volume.rstrip("/") + ending)
    assert numbers(lake) == [11, 12, 21, 22] and report.warnings == []
    assert not server.gets(".pdf") and len(server.gets("other.tab")) == 1


def test_attached_and_pds4_labels(server, lake):
    attached = label_text("401 <BYTES>").ljust(400) + "31\r\n32\r\n"
    write(server.root, {"X.DAT": attached, "N.FMT": COLUMN})
    write(server.root, {"4/p.xml": PDS4, "4/rows.csv": "41\r\n42\r\n"})
    lake.ingest([f"{server.url}X.DAT", Path(f"{server.url}4/p.xml")])
    assert numbers(lake) == [31, 32, 41, 42]


def test_paths_and_addresses_mix_and_a_wrong_address_fails_alone(server, lake, tmp_path):
    local, remote = write_hour(tmp_path, T32), server.address(write_hour(server.root))
    given = [local, f"{server.url}none.csv", f"{server.url}none/", f"{remote}?download=1"]
    report = lake.ingest(given, check=False)
    assert [failure.split(": ")[0] for failure in sorted(report.failures)] == given[1:3]
    assert fetch(lake, "select address from products order by product") == [(given[3],), (None,)]


def test_a_zip_file_is_unpacked(server, lake, tmp_path):
    hour = write_hour(tmp_path / "loose" / "day")
    shutil.make_archive(server.root / "hours", "zip", tmp_path / "loose")
    assert lake.ingest(f"{server.url}hours.zip").added == ["200510619_L1A"]
    ((address,),) = fetch(lake, "select address from products")
    assert address == f"{server.url}hours.zip#day/{hour.name}"


def test_refresh_takes_a_file_that_changed_under_its_name(server, lake):
    address = server.address(write_hour(server.root, counts=1))
    lake.ingest(address)
    write_hour(server.root, counts=2)
    assert lake.ingest(address).unchanged and lake.ingest(address, refresh=True).replaced
    assert fetch(lake, "select distinct c1counts from inms") == [(2,)]


def test_a_password_goes_to_the_server_and_nowhere_else(server, lake, cache):
    address = server.address(write_hour(server.root))
    lake.ingest(address.replace("://", "://ann:made-up@"))
    sent = server.gets(".CSV")[0].headers["Authorization"]
    assert sent == f"Basic {base64.b64encode(b'ann:made-up').decode()}"
    assert fetch(lake, "select address from products") == [(address,)]
    assert "made-up" not in str([*cache.rglob("*")])


def test_a_listing_cannot_lead_outside_its_folder(server, lake, cache, tmp_path, closed_port):
    inside = write_hour(server.root / "asked", T5)
    outside = write_hour(server.root / "other", T32)
    away = [f"../other/{outside.name}", f"/other/{outside.name}", server.address(outside)]
    away += [
        f"%2e%2e/other/{outside.name}",
        f"..%2Fother%2F{outside.name}",
        "..%5Cx.csv",
        "%2e%2e/",
    ]
    away += [
        "../asked-too/",
        f"{closed_port}/asked/x.csv",
        outside.as_uri(),
        "a%00.csv",
        "http://[",
    ]
    server.fail("asked/", status(200, listing_page(inside.name, "out/", "moved.csv", *away)))
    server.fail("out/", status(302, Location="/other/"))
    server.fail("moved.csv", status(302, Location=server.address(outside)))
    report = lake.ingest(f"{server.url}asked/", check=False)
    assert report.added == ["200510619_L1A"]
    assert len(report.failures) == 2 and all("leads outside" in f for f in report.failures)
    assert {request.path.split("/")[1] for request in server.requests} == {"asked"}
    assert {path.name for path in tmp_path.iterdir()} == {"served", "cache", "lake"}


def test_a_label_cannot_lead_outside_its_folder(server, lake):
    files = {"a/X.LBL": label_text('"../b/Y.TAB"'), "a/N.FMT": COLUMN, "b/Y.TAB": "11\r\n12\r\n"}
    write(server.root, files)
    assert lake.ingest(f"{server.url}a/X.LBL", check=False).failures
    assert not server.gets("b/Y.TAB")


def test_a_folder_that_has_moved_is_followed(server, lake):
    hour = write_hour(server.root / "new")
    server.fail("old/", status(301, Location="/new/"))
    server.fail(f"old/{hour.name}", status(301, Location=server.address(hour)))
    assert lake.ingest(f"{server.url}old/").added == ["200510619_L1A"]


def test_a_folder_inside_itself_ends(server, lake):
    write_hour(server.root / "a")
    for name in ("x", "y"):
        (server.root / "a" / name).symlink_to(".")
    report = lake.ingest(f"{server.url}a/")
    assert report.added == ["200510619_L1A"] and len(server.gets("/")) == 7


def test_the_lake_does_not_depend_on_the_caches_path(server, tmp_path, monkeypatch):
    broken = 'OBJECT = B_TABLE\n ROWS = 1\n ^STRUCTURE = "GONE.FMT"\nEND_OBJECT = B_TABLE\nEND\n'
    text = label_text('"X.TAB"\n^B_TABLE = "Y.TAB"').removesuffix("END\n") + broken
    write(server.root, {"X.LBL": text, "X.TAB": "11\r\n12\r\n", "N.FMT": COLUMN})
    write_hour(server.root)
    lakes = [ionlake.open(tmp_path / f"lake{number}") for number in range(2)]
    for number, lake in enumerate(lakes):
        monkeypatch.setenv("IONLAKE_CACHE", str(tmp_path / f"cache{number}"))
        lake.ingest(server.url, check=False)
    assert contents(lakes[0].path) == contents(lakes[1].path) != {}
    warnings = str(fetch(lakes[0], "select warnings from products"))
    assert f"looked in {server.url.rstrip('/')}" in warnings


PIECES = [
    "..",
    ".",
    "/",
    "\\",
    "%2e",
    "%2F",
    "%5C",
    "%00",
    "%25",
    "a",
    "C:",
    " ",
    "?",
    "#",
    "é",
    ";",
]
LINKS = st.lists(st.sampled_from(PIECES), max_size=7).map("".join)


@given(st.lists(LINKS, max_size=30))
def test_any_link_stays_in_its_folder_and_in_the_cache(links):
    folder, cache = "http://127.0.0.1/top/asked/", Cache(Path("/cache"))
    names = listed_names(listing_page(*links, "a.csv").decode(), folder)
    assert "a.csv" in names
    for address in (child(folder, name) for name in names):
        assert parent(address) == folder
        assert cache.path(address).resolve().parent == Path("/cache/127.0.0.1/top/asked")
    assert all(cache.path(folder + link).resolve().is_relative_to("/cache") for link in links)
