import json
import shutil
import xml.etree.ElementTree as ET

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest
from astropy import units
from astropy.table import Table
from support import T32, fetch, sha, write_hour, write_l1a

import ionlake
from ionlake.definitions.columns import Column
from ionlake.definitions.columns import Table as Layout
from ionlake.lake.records import FileRecord
from ionlake.lake.writer import write_file


@pytest.fixture
def filled(lake, tmp_path):
    export = tmp_path / "in/export.csv"
    write_hour(export.parent)
    write_l1a(export.with_name("t32.csv"), [{}, {"source": "csn"}], T32)
    export.write_text("sclk,mass_per_charge,c1counts,c1rate\n2009-001T00:00:00.000,2,7,1.5\n")
    lake.ingest(export.parent)
    return lake


def test_four_readers_agree(filled):
    folder = filled.path / "inms"
    ours = filled.sql("from inms").pl().sort("time")
    assert ours["c1counts"].sum() == 600 + 40000 + 7
    for theirs in (
        pl.from_pandas(pd.read_parquet(folder)),
        pl.read_parquet(folder),
        pl.from_arrow(ds.dataset(folder, partitioning="hive").to_table()),
        duckdb.connect().sql(f"from '{folder}/**/*.parquet'").pl(),
    ):
        assert set(theirs.columns) == set(ours.columns)
        year = pl.col("year").cast(pl.String).cast(pl.Int64)
        assert (
            theirs.with_columns(year)
            .select(ours.columns)
            .cast(ours.schema)
            .sort("time")
            .equals(ours)
        )


def test_files_follow_the_lakes_rules(filled):
    paths = [path for path in (filled.path / "inms").rglob("*") if path.is_file()]
    assert {path.suffix for path in paths} == {".parquet"}
    (schema,) = {pq.read_schema(path).remove_metadata() for path in paths}
    assert not {"flyby", "year"} & set(schema.names)
    assert schema.field("time").type == pa.timestamp("us", "UTC")
    assert not any(pa.types.is_unsigned_integer(field.type) for field in schema)
    group = pq.read_metadata(paths[0]).row_group(0)
    chunks = [group.column(number) for number in range(group.num_columns)]
    assert {chunk.compression for chunk in chunks} == {"ZSTD"}
    assert {e for chunk in chunks for e in chunk.encodings} <= {"PLAIN", "RLE", "RLE_DICTIONARY"}


def test_footer_holds_provenance_and_units(filled, tmp_path):
    path = filled.path / "inms/flyby=T32/year=2007/t32.parquet"
    footer, schema = pq.read_metadata(path).metadata, pq.read_schema(path)
    record = json.loads(footer[b"ionlake"])
    assert record["format"] == 3
    assert record["product"]["sha256"] == sha(tmp_path / "in/t32.csv")
    assert record["calibration"]["dead_time_s"] == 32.6e-9
    assert schema.field("alt_t").metadata[b"unit"] == b"km"
    fields = ET.fromstring(footer[b"IVOA.VOTable-Parquet.content"]).findall(".//{*}FIELD")
    assert [field.get("name") for field in fields] == schema.names
    assert fields[schema.names.index("ion_density_cm3")].get("unit") == "cm**-3"
    assert str(tmp_path).encode() not in path.read_bytes()


def test_extra_columns_are_queryable(filled):
    query = "select c1counts, c1rate from inms join inms_extra using (product, time)"
    assert fetch(filled, query) == [(7, 1.5)]


def test_a_moved_lake_works(filled, tmp_path):
    shutil.rmtree(tmp_path / "in")
    moved = ionlake.open(shutil.move(filled.path, tmp_path / "elsewhere"))
    moved.rebuild(all=True)
    assert fetch(moved, "select count(*) from inms") == [(9,)]
    assert moved.verify() == []


def test_plain_duckdb_gets_the_same_views(filled, tmp_path):
    lake = ionlake.open(shutil.move(filled.path, tmp_path / "it's [here]*"))
    plain = duckdb.connect()
    for _ in range(2):
        plain.execute(lake.views())
    for query in ("inms", "products", "columns", "flyby_summary", "mean_spectrum('T32')"):
        query = f"from {query} order by all"
        assert plain.sql(query).fetchall() == fetch(lake, query) != []


def test_views_script_refuses_a_root_that_duckdb_would_misread(filled):
    with pytest.raises(ionlake.QueryError, match="source="):
        filled.views("/data/source=pds/lake")


@pytest.mark.filterwarnings("error")
def test_astropy_reads_files_and_packs_with_their_units(filled, tmp_path):
    filled.ingest(write_l1a(tmp_path / "later.csv", [{"source": "osnt"}], T32.replace(minute=50)))
    filled.compact()
    paths = sorted((filled.path / "inms").rglob("*.parquet"))
    assert any("@pack" in path.name for path in paths)
    for path in paths:
        table, rows = Table.read(path, format="parquet.votable"), pl.read_parquet(path)
        assert (table["alt_t"].unit, table["ion_density_cm3"].unit) == (units.km, units.cm**-3)
        assert table["time"].tolist() == rows["time"].dt.replace_time_zone(None).to_list()
        assert table["source"].tolist() == rows["source"].fill_null("None").to_list()
        assert table["good"].tolist() == rows["good"].to_list()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [0, 2])
def test_astropy_reads_every_type_of_column(tmp_path, count):
    values = {"BOOLEAN": True, "TINYINT": 1, "BIGINT": 2, "FLOAT": 0.5, "VARCHAR": "text" * 9}
    values |= {"BLOB": b"bytes", "DECIMAL(20,0)": 3, "DATE": T32.date()}
    lists = {"BIGINT[]": [1, 2], "VARCHAR[]": ["longer text"]}
    kinds = {f"c{number}": kind for number, kind in enumerate(values | lists)}
    layout = Layout("t", "", tuple(Column(name, k, "KM/SEC", "") for name, k in kinds.items()))
    rows = {name: [(values | lists)[kind], lists.get(kind)] for name, kind in kinds.items()}
    file = FileRecord("t/a.parquet", "a")
    _, path = write_file(tmp_path, layout, pl.DataFrame(rows).head(count), file, {})
    table = Table.read(path, format="parquet.votable")
    assert (len(table), table["c2"].unit) == (count, units.km / units.s)
    for name, (first, _) in rows.items() if count else ():
        assert np.all(np.asarray(table[name])[0] == first)


def test_a_long_column_of_one_text_is_stored_like_any_other(tmp_path):
    count = 30_000
    texts = {"same": ["é"] * count, "empty": [""] * count, "null": [None] * count}
    for name, odd in (("one_other", "b"), ("one_null", None)):
        texts[name] = ["a"] * 7 + [odd] + ["a"] * (count - 8)
    layout = Layout("t", "", tuple(Column(name, "VARCHAR", "", "") for name in texts))
    long, short = (
        write_file(
            tmp_path, layout, pl.DataFrame(texts).head(n), FileRecord("t/a.parquet", "a"), {}
        )[1]
        for n in (count, 9)
    )
    assert pq.read_table(long).to_pydict() == texts
    assert pq.read_metadata(long).schema == pq.read_metadata(short).schema
    assert pq.read_schema(long) == pq.read_schema(short)
    assert pl.read_parquet(long).schema == dict.fromkeys(texts, pl.String)
    query = "select count(*) from read_parquet(?) where same = 'é' and empty = ''"
    assert duckdb.connect().execute(query, [str(long)]).fetchall() == [(count,)]
