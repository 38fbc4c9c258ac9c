import shutil
from pathlib import Path

import polars as pl
import pytest
from support import T32, cli, column, contents, fetch, write_hour

import ionlake

FILE = "inms/flyby=T5/year=2005/200510619_L1A.parquet"
CATALOG = ".ionlake/catalog.sqlite"


@pytest.fixture
def filled(lake, tmp_path):
    lake.ingest([write_hour(tmp_path / "in"), write_hour(tmp_path / "in", T32)])
    return lake


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[40] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("damage", "problem"),
    [
        (Path.unlink, "missing"),
        (flip_a_bit, "checksum"),
        (lambda path: path.write_bytes(path.read_bytes()[:-100]), "not readable"),
        (lambda path: pl.read_parquet(path.read_bytes())[:1].write_parquet(path), "1 rows, not 3"),
        (
            lambda path: pl.read_parquet(path.read_bytes()).drop("good").write_parquet(path),
            "schema",
        ),
    ],
)
def test_damage_is_found_refused_and_mended_as_told(filled, tmp_path, damage, problem):
    sound = contents(filled.path)
    damage(filled.path / FILE)
    (finding,) = filled.verify()
    assert (finding.path, problem in finding.problem) == (FILE, True)
    assert cli("verify", "--lake", filled.path).exit_code == 1
    damaged = contents(filled.path)
    (failure,) = filled.rebuild(all=True, check=False).failures
    assert FILE in failure
    assert contents(filled.path) == damaged
    assert "ionlake remove 200510619_L1A" in finding.mend
    filled.remove("200510619_L1A")
    filled.ingest(tmp_path / "in")
    assert (filled.verify(), contents(filled.path)) == ([], sound)


def test_strays_are_reported_and_never_queried(filled):
    shutil.copy(filled.path / FILE, (filled.path / FILE).with_name("copy.parquet"))
    (filled.path / "inms/.hidden").touch()
    (filled.path / "notes.txt").touch()
    assert sorted(Path(f.path).name for f in filled.verify()) == [".hidden", "copy.parquet"]
    assert len(column(filled, "time")) == 12


@pytest.mark.parametrize(
    "lose",
    [
        lambda root: (root / CATALOG).unlink(),
        lambda root: (root / CATALOG).write_bytes(b"not a database" * 99),
        lambda root: (root / CATALOG).write_bytes(b""),
        lambda root: shutil.rmtree(root / ".ionlake"),
    ],
)
def test_a_lost_catalog_is_rebuilt_from_footers(filled, tmp_path, lose):
    products, files = fetch(filled, "from products"), contents(filled.path)
    lose(filled.path)
    assert fetch(filled, "from products") == products
    assert [finding.problem for finding in filled.verify()] == ["the catalog is lost"]
    assert filled.rebuild().rebuilt == []
    assert (fetch(filled, "from products"), filled.verify()) == (products, [])
    assert len(filled.ingest(tmp_path / "in").unchanged) == 2
    assert contents(filled.path) == files


@pytest.mark.parametrize("damage", [flip_a_bit, Path.unlink])
def test_losing_the_catalog_does_not_hide_damage(filled, damage):
    damage(filled.path / FILE)
    (filled.path / CATALOG).unlink()
    filled.rebuild()
    assert [finding.path for finding in filled.verify()] == [FILE]


def test_a_missing_file_fails_a_query_rather_than_shortening_it(filled):
    (filled.path / FILE).unlink()
    with pytest.raises(ionlake.QueryError, match="ionlake verify"):
        filled.sql("select sum(c1counts) from inms")


def test_a_newer_format_is_refused(filled):
    (filled.path / ".ionlake/format").write_text("99\n")
    with pytest.raises(ionlake.LakeError, match="format 99, newer"):
        ionlake.open(filled.path)


def test_another_folder_is_never_written_into(tmp_path):
    source = write_hour(tmp_path)
    (tmp_path / "inms").mkdir()
    pl.DataFrame({"a": [1]}).write_parquet(tmp_path / "inms/theirs.parquet")
    before = sorted(tmp_path.rglob("*"))
    for command in (["ingest", source], ["rebuild"], ["remove", "x"], ["demo"]):
        result = cli(*command, "--lake", tmp_path)
        assert (result.exit_code, "neither empty nor a lake" in result.stderr) == (1, True)
    assert sorted(tmp_path.rglob("*")) == before
