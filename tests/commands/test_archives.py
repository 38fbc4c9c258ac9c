"""`ingest` of zip and tar files."""

import gzip
import io
import shutil
import tarfile
import zipfile
from collections import namedtuple

import pytest
from ingest.pds4.labels import counts_product
from support import T32, contents, fetch, parquet_files, write_hour

import ionlake
from ionlake import InputError
from ionlake.ingest.files.unpack import unpack

ENDINGS = [".zip", ".tar", ".tar.gz"]


def pack(path, members):
    """`members` gives bytes by name, or for a tar file the fields of a link."""
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, data in members.items():
                archive.writestr(name, data)
        return path
    with tarfile.open(path, "w" if path.suffix == ".tar" else "w:gz") as archive:
        for name, data in members.items():
            entry = tarfile.TarInfo(name)
            if isinstance(data, bytes):
                entry.size = len(data)
                archive.addfile(entry, io.BytesIO(data))
            else:
                entry.type, entry.linkname = data
                archive.addfile(entry)
    return path


def files_under(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.fixture
def volume(tmp_path):
    write_hour(tmp_path / "plain/inms")
    counts_product(tmp_path / "plain/data")
    return files_under(tmp_path / "plain")


def leftovers(lake):
    return list(lake.path.glob(".ionlake/staging/**/*"))


@pytest.mark.parametrize("ending", ENDINGS)
def test_an_archive_gives_what_its_folder_gives_and_only_once(lake, tmp_path, volume, ending):
    archive = pack(tmp_path / f"volume{ending}", volume | {"__MACOSX/data/._x.xml": b"\0\5"})
    report = lake.ingest(archive)
    assert (sorted(report.added), report.rows) == (["200510619_L1A", "x"], 8)
    plain = ionlake.open(tmp_path / "other").ingest(tmp_path / "plain").warnings
    assert report.warnings == [
        each.replace(str(tmp_path / "plain"), str(archive)) for each in plain
    ]
    before = parquet_files(lake.path)
    for path in (archive, tmp_path / "plain"):
        assert sorted(lake.ingest(path).unchanged) == sorted(report.added)
    assert (parquet_files(lake.path), leftovers(lake)) == (before, [])


def test_archives_in_a_folder_and_in_one_another(lake, tmp_path, volume):
    inner = pack(tmp_path / "inner.zip", volume).read_bytes()
    (tmp_path / "in").mkdir()
    pack(tmp_path / "in/outer.tgz", {"a/inner.zip": inner, "cut.zip": inner[:-30]})
    pack(tmp_path / "in/papers.ZIP", {"paper.pdf": b"%PDF-1.4"})
    report = lake.ingest(tmp_path / "in", check=False)
    assert (len(report.added), report.passed_over, len(report.failures)) == (2, 1, 1)
    assert report.failures[0].startswith(f"{tmp_path}/in/outer.tgz/cut.zip: it is damaged")
    assert "holds no table" in lake.ingest(tmp_path / "in/papers.ZIP", check=False).failures[0]


def test_a_changed_archive_replaces_its_products(lake, tmp_path):
    for counts in (100, 200):
        rows = write_hour(tmp_path / "plain", T32, counts).read_bytes()
        report = lake.ingest(pack(tmp_path / "mine.zip", {"export.csv": rows}))
    assert report.replaced == ["export"]
    assert fetch(lake, "select count(*), min(c1counts) from inms") == [(6, 200)]


def test_messages_name_the_archive_and_the_member(lake, tmp_path):
    folder = tmp_path / "plain/data"
    counts_product(folder, name="lost").with_suffix(".tab").unlink()
    label = counts_product(folder, name="part")
    text = label.read_text()
    second = text[text.index("<File_Area") : text.index("</Product")].replace("part.tab", "y.dat")
    label.write_text(text.replace("</Product", second + "</Product"))
    (folder / "odd.csv").write_text("a,b\n1,2\n")
    (folder / "bad.xml").write_text(text[:200])
    archive = pack(tmp_path / "v.zip", files_under(folder.parent))
    report = lake.ingest(archive, check=False)
    messages = [*report.failures, *report.warnings]
    assert len(messages) == 4
    assert all(each.startswith(f"{archive}/data/") for each in messages)
    ((kept,),) = fetch(lake, "select unnest(warnings) from products")
    assert kept.endswith(f"looked in {archive}/data")
    assert "staging" not in " ".join(messages)


@pytest.mark.parametrize("ending", ENDINGS[:2])
def test_no_member_leaves_the_folder(tmp_path, ending):
    leaving = ["../up", "a/../../../up", "..\\up", "n" * 300]
    members = dict.fromkeys([*leaving, f"{tmp_path}/absolute", "C:\\b\\c", "./d"], b"1")
    result = unpack(pack(tmp_path / f"v{ending}", members), tmp_path / "scratch")
    assert [
        repr(name[:200]) in e.cause for name, e in zip(leaving, result.errors, strict=True)
    ] == [True] * 4
    made = {f"{str(tmp_path)[1:]}/absolute", "b/c", "d"}
    assert set(contents(tmp_path, "*")) == {f"v{ending}", *(f"scratch/v/{name}" for name in made)}


def test_links_are_never_made(tmp_path):
    (tmp_path / "outside").mkdir()
    (tmp_path / "outside/mine").write_text("mine")
    members = {
        "a.fmt": b"1",
        "copy.fmt": (tarfile.LNKTYPE, "a.fmt"),
        "hard": (tarfile.LNKTYPE, "../../outside/mine"),
        "soft": (tarfile.SYMTYPE, str(tmp_path / "outside")),
        "soft/mine": b"2",
    }
    result = unpack(pack(tmp_path / "v.tar", members), tmp_path / "scratch")
    assert files_under(result.folder) == {"a.fmt": b"1", "copy.fmt": b"1", "soft/mine": b"2"}
    assert files_under(tmp_path / "outside") == {"mine": b"mine"}
    assert [each.split(": ")[0] for each in result.warnings] == [
        f"{tmp_path}/v.tar/{name}" for name in ("hard", "soft")
    ]


@pytest.mark.parametrize("name", ["v.zip", "v.tar.gz", "nested.zip"])
def test_the_unpacked_size_is_limited(tmp_path, monkeypatch, name):
    monkeypatch.setattr("ionlake.ingest.files.unpack.EXPANSION_CHECKED_FROM", 2**20)
    members = {"zeros.tab": bytes(2**22)}
    if name == "nested.zip":
        members = {"v.zip": pack(tmp_path / "v.zip", members).read_bytes()}
    with pytest.raises(InputError, match=f"{name}: its unpacked size is past the limit"):
        unpack(pack(tmp_path / name, members), tmp_path / "scratch")
    assert sum(map(len, files_under(tmp_path / "scratch").values())) < 10_000


def test_a_full_disk_is_named_before_the_work(lake, tmp_path, volume, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(1000))
    (failure,) = lake.ingest(pack(tmp_path / "v.zip", volume), check=False).failures
    assert "no room to unpack it" in failure and "0.001 MB are free" in failure


def test_a_small_archive_needs_little_room(lake, tmp_path, volume, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(200e6))
    assert lake.ingest(pack(tmp_path / "v.zip", volume)).added


def flipped(data, place):
    return data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :]


@pytest.mark.parametrize(
    ("ending", "damage", "cause"),
    [
        (".zip", lambda data: data[:-40], "cut off"),
        (".zip", lambda data: flipped(data, data.rindex(b"PK\3\4") + 60), "damaged"),
        (".zip", lambda data: flipped(data, data.index(b"PK\1\2") + 8), "encrypted"),
        (".zip", lambda data: b"", "the file is empty"),
        (".zip", lambda data: b"<html><body>Not Found</body></html>", "a web page"),
        (".tar", lambda data: data[:2000], "cut off"),
        (".tar", lambda data: data[:2048], "end mark is missing"),
        (".tar", lambda data: flipped(data, 2050), "damaged"),
        (".tar.gz", lambda data: data[:-4], "cut off"),
        (".tar.gz", lambda data: flipped(data, len(data) - 6), "CRC"),
        (".tar.gz", lambda data: gzip.compress(b"a,b\n1,2\n"), "no zip or tar file"),
    ],
)
def test_a_damaged_archive_gives_nothing(lake, tmp_path, ending, damage, cause):
    counts_product(tmp_path / "plain")
    members = files_under(tmp_path / "plain")
    members = {
        "x.xml": members["x.xml"].ljust(1536),
        "x.tab": members["x.tab"],
        "z": bytes(range(256)),
    }
    archive = pack(tmp_path / f"v{ending}", members)
    archive.write_bytes(damage(archive.read_bytes()))
    report = lake.ingest(archive, check=False)
    (failure,) = report.failures
    assert (report.added, leftovers(lake), failure.startswith(f"{archive}: ")) == ([], [], True)
    assert cause in failure
