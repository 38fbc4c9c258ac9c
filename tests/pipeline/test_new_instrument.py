"""The engine serves an instrument that it has never heard of, and survives losing it again."""

import sqlite3
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from types import SimpleNamespace

import polars as pl
import pytest
from support import cli, column, contents, fetch, write_hour

import ionlake
from ionlake.definitions.columns import PRODUCT, TIME, Column, Table, derived
from ionlake.definitions.constant import OUR_CHOICE, Scope, constant
from ionlake.ingest.source import RawProduct
from ionlake.instruments import INSTRUMENTS
from ionlake.instruments.description import Instrument
from ionlake.sql.files import file_definitions
from ionlake.transforms.context import Transform


@dataclass(frozen=True)
class Constants:
    gain: float = constant(2.0, "", OUR_CHOICE, "Multiplies the counts.")
    limit: float = constant(1.0, "", OUR_CHOICE, "Read by views.", views_only=True)


@dataclass(frozen=True)
class MoreConstants(Constants):
    offset: float = constant(0.0, "", OUR_CHOICE, "Added later.")


@dataclass(frozen=True)
class OtherDefault(Constants):
    gain: float = constant(3.0, "", OUR_CHOICE, "Multiplies the counts.")


def read(source):
    lap, counts = map(int, source.path.read_text().split())
    rows = pl.DataFrame({"time": [datetime(2020, 1, lap, tzinfo=UTC)], "lap": lap, "n": counts})
    return RawProduct(source.path.stem, [{"toy": rows}])


def derive(raw, context):
    gain = context.constants_for(raw["toy"]["lap"][0]).gain
    return {"toy": raw["toy"].with_columns(rate=pl.col("n") * gain)}


COLUMNS = (Column("lap", "BIGINT", "", ""), Column("n", "BIGINT", "", ""))
TOY = Instrument(
    "toy",
    "A toy",
    lambda: SimpleNamespace(recognises=lambda source: source.path.suffix == ".toy", read=read),
    tables=(Table("toy", "", (TIME, PRODUCT, *COLUMNS, derived("rate", "DOUBLE", "", ""))),),
    constants=Constants,
    scope=Scope("lap", "1", lambda typed: typed if typed.isdigit() else None),
    transform=lambda: Transform(derive),
    revision=1,
)


@pytest.fixture
def filled(lake, tmp_path, monkeypatch):
    monkeypatch.setitem(INSTRUMENTS, "toy", TOY)
    for lap in (1, 2):
        (tmp_path / f"lap{lap}.toy").write_text(f"{lap} 10")
    lake.ingest([*tmp_path.glob("*.toy"), write_hour(tmp_path)])
    return lake


def test_its_settings_can_be_scoped_by_its_own_key(filled):
    (filled.path / "calibration.toml").write_text("[toy]\nlimit = 9\n[toy.lap.2]\ngain = 5")
    assert filled.rebuild().rebuilt == ["lap2"]
    assert fetch(filled, "select rate from toy order by lap") == [(20,), (50,)]
    assert "Laps in the lake: 1, 2." in filled.status()


@pytest.mark.parametrize("catalog_lost", [False, True])
def test_a_new_setting_makes_products_stale_only_once_it_is_set(filled, catalog_lost):
    INSTRUMENTS["toy"] = replace(TOY, constants=MoreConstants)
    if catalog_lost:
        (filled.path / ".ionlake/catalog.sqlite").unlink()
    assert filled.stale() == {}
    (filled.path / "calibration.toml").write_text("[toy]\noffset = 1")
    assert list(filled.stale()) == ["lap1", "lap2"]


def test_a_changed_default_makes_products_stale(filled):
    INSTRUMENTS["toy"] = replace(TOY, constants=OtherDefault)
    assert list(filled.stale()) == ["lap1", "lap2"]


def test_a_better_reader_reads_unchanged_sources_again(filled, tmp_path):
    INSTRUMENTS["toy"] = replace(TOY, reader_revision=2)
    assert filled.ingest(tmp_path / "lap1.toy").replaced == ["lap1"]
    assert filled.ingest(tmp_path / "lap1.toy").unchanged == ["lap1"]


def test_a_lake_with_an_unknown_instrument_opens(filled, tmp_path):
    (filled.path / "calibration.toml").write_text("[toy]\ngain = 5")
    del INSTRUMENTS["toy"]
    before = contents(filled.path / "toy")
    for command in (["sql", "select count(*) from inms"], ["status"], ["verify"], ["describe"]):
        result = cli(*command, "--lake", filled.path)
        assert (result.exit_code, result.stderr.count("does not know toy")) == (0, 1)
    assert filled.rebuild(all=True).rebuilt == ["200510619_L1A"]
    filled.ingest(write_hour(tmp_path, counts=7))
    assert (set(column(filled, "c1counts")), contents(filled.path / "toy")) == ({7}, before)


@pytest.mark.parametrize("table", ["products", "files"])
@pytest.mark.parametrize("record", ["{", "{}", "[1]", None, b"\xff"])
def test_a_damaged_record_is_named_and_restored(lake, tmp_path, caplog, table, record):
    lake.ingest(write_hour(tmp_path))
    with sqlite3.connect(lake.path / ".ionlake/catalog.sqlite") as db:
        db.execute(f"UPDATE {table} SET record = CAST(? AS TEXT)", (record,))
    db.close()
    assert [finding.problem for finding in lake.verify()] == ["the catalog is damaged"]
    assert fetch(lake, "select product, rows from products") == [("200510619_L1A", 6)]
    lake.rebuild()
    assert "the catalog was damaged; 1 products were restored" in caplog.text
    assert lake.verify() == []


def test_sql_files_are_split_as_duckdb_splits_them(tmp_path):
    (tmp_path / "a.sql").write_text(
        "-- First.\ncreate view a as select ';\n' as x; CREATE OR REPLACE VIEW b AS FROM a;\n\n"
        "-- Third.\n-- @y [km]: Why.\nCreate Macro c(p, q := [1, 2]) As Table select 1 as y"
    )
    a, b, c = file_definitions(tmp_path / "a.sql")
    assert [(d.name, d.meaning) for d in (a, b, c)] == [("a", "First."), ("b", ""), ("c", "Third.")]
    assert (c.kind, c.parameters, c.columns[0].unit) == ("table macro", ("p", "q := [1, 2]"), "km")
    (tmp_path / "b.sql").write_text("CREATE TABLE t (x INT);")
    with pytest.raises(ValueError, match="only views and macros"):
        file_definitions(tmp_path / "b.sql")


def test_every_way_to_a_view_reads_all_its_files(filled):
    with filled._session() as session:
        session.create(["toy"])
        assert session.connection.sql("select count(*) from toy").fetchall() == [(2,)]
        with pytest.raises(Exception, match="nonsense"):
            session.query("select nonsense from toy")
        assert session.connection.sql("select count(*) from toy").fetchall() == [(2,)]
    with ionlake.open(filled.path).connect() as connection:
        assert connection.sql("select count(*) from toy").fetchall() == [(2,)]
