import re
from datetime import UTC, datetime
from decimal import Decimal

import duckdb
import polars as pl
import pyarrow.parquet as pq
import pytest
from ingest.pds3.products import THREE_ROWS, block, column, label, table, two_columns, write

import ionlake
from ionlake.ingest.pds3 import read_pds3
from ionlake.ingest.readers import generic
from ionlake.ingest.source import Source

KEYS = {"data_set_id": '"CO-S-INMS-2-HK-V1.0"', "product_id": "HK", "start_time": "2005-001"}


def raw_tables(path):
    raw = generic.read(Source(path, (path.with_suffix(".TAB"),)))
    (part,) = raw.parts
    return raw, part


def tables_of(folder):
    return sorted(path.name for path in folder.iterdir() if any(path.glob("*.parquet")))


@pytest.fixture
def lake(tmp_path):
    return ionlake.open(tmp_path / "lake")


def test_lake_frame_has_signed_types_and_unique_lower_case_names(tmp_path):
    parts = [
        column("Time", "UNSIGNED_INTEGER", 1, 1, unit="S"),
        column("PRODUCT", "UNSIGNED_INTEGER", 1, 8),
        column("A", "UNSIGNED_INTEGER", 1, 8, items=2),
        column("a", "INTEGER", 1, 2),
        column('"*"', "INTEGER", 1, 1),
    ]
    path = write(tmp_path, label(table(*parts, rows=1, row_bytes=8, form="BINARY")), b"\xff" * 8)
    frame, columns = generic.lake_frame(read_pds3(path)["TABLE"])
    assert [(c.name, c.type, c.unit) for c in columns] == [
        ("archive_time", "SMALLINT", "S"),
        ("archive_product", "DECIMAL(20,0)", ""),
        ("a", "BIGINT[]", ""),
        ("a_2", "SMALLINT", ""),
        ("_*", "TINYINT", ""),
    ]
    assert frame.rows() == [(255, Decimal(2**64 - 1), [2**32 - 1] * 2, -1, -1)]


@pytest.mark.parametrize(
    ("first", "second", "day"),
    [
        (("STOP_TIME", "TIME"), ("START_TIME", "TIME"), 2),
        (("UTC", "CHARACTER"), ("OTHER", "TIME"), 1),
        (("PRODUCT_CREATION_TIME", "TIME"), ("TIME", "CHARACTER"), 2),
        (("PRODUCT_CREATION_TIME", "TIME"), ("NOTE", "CHARACTER"), None),
    ],
)
def test_the_column_that_dates_a_row(tmp_path, first, second, day):
    described = table(column(*first, 1, 8), column(*second, 10, 8), rows=1, row_bytes=19)
    (frame,) = raw_tables(write(tmp_path, label(described), "2005-001,2005-002\r\n"))[1].values()
    assert frame.width == 2 + bool(day)
    assert frame.row(0, named=True).get("time") == (day and datetime(2005, 1, day, tzinfo=UTC))


def test_a_table_name_stands_for_its_data_set_and_layout(tmp_path):
    def name(described, **keys):
        return next(iter(raw_tables(write(tmp_path, label(described, **keys), THREE_ROWS))[1]))

    plain = name(two_columns(), **KEYS)
    assert re.fullmatch(r"co_s_inms_2_hk_v1_0_table_[0-9a-f]{8}", plain)
    assert name(two_columns(rows=9), **KEYS | {"product_id": "OTHER"}) == plain
    others = {
        name(two_columns().replace("NAME = V", "NAME = V\nUNIT = V"), **KEYS),
        name(two_columns().replace("ASCII_INTEGER", "ASCII_REAL"), **KEYS),
        name(two_columns(), data_set_id='"CO/S/INMS/2/HK/V1/0"'),
        name(two_columns(), data_set_id=f'"9/../\'; DROP {"X" * 99}"'),
        name(two_columns()),
    }
    assert len(others - {plain}) == 5
    assert all(re.fullmatch(r"[a-z][a-z0-9_]{0,59}", each) for each in others)


def test_objects_of_one_name_share_a_table(tmp_path):
    files = [block("FILE", '^TABLE = "X.TAB"\n', two_columns())] * 2
    (frame,) = raw_tables(write(tmp_path, label(*files, pointer=""), THREE_ROWS))[1].values()
    assert frame["object"].to_list() == ["TABLE_0"] * 3 + ["TABLE_1"] * 3


@pytest.mark.parametrize("keys", [KEYS, {}])
def test_a_correction_replaces_and_a_namesake_does_not(tmp_path, lake, keys):
    def total():
        (name,) = tables_of(tmp_path / "lake")
        return lake.sql(f"select sum(v) from {name}").fetchall()[0][0]

    text = label(two_columns(), **keys)
    lake.ingest([write(tmp_path / "a", text, THREE_ROWS)])
    assert total() == 312.5
    assert lake.ingest([write(tmp_path / "a", text, THREE_ROWS.replace("1.25", "9.25"))]).replaced
    assert total() == 320.5
    corrected = text.replace("NAME = V", "NAME = V\nMISSING_CONSTANT = 9.25")
    assert lake.ingest(
        [write(tmp_path / "a", corrected, THREE_ROWS.replace("1.25", "9.25"))]
    ).replaced
    assert total() == 311.25
    assert lake.ingest([write(tmp_path / "b", text, THREE_ROWS)]).added
    assert total() == 311.25 + 312.5


def test_a_corrected_structure_file_replaces(tmp_path, lake):
    path = write(
        tmp_path / "a", label(table('^STRUCTURE = "A.FMT"\n', rows=3, row_bytes=12)), THREE_ROWS
    )
    path.with_name("A.FMT").write_text(column("N", "ASCII_INTEGER", 1, 3))
    lake.ingest([path])
    path.with_name("A.FMT").write_text(column("N", "ASCII_INTEGER", 1, 3, missing_constant=333))
    assert lake.ingest([path]).replaced == ["X"]
    assert lake.sql(f"select max(n) from {tables_of(tmp_path / 'lake')[0]}").fetchall()[0] == (22,)


def test_an_older_edition_from_elsewhere_does_not_replace(tmp_path, lake):
    def edition(version, value):
        text = label(two_columns(), product_version_id=version, **KEYS)
        return write(tmp_path / version / "DATA", text, THREE_ROWS.replace("333,", f"{value},"))

    for path in (edition("V2", 200), edition("V10", 999), edition("V1", 100)):
        lake.ingest([path], check=False)
    (name,) = tables_of(tmp_path / "lake")
    assert lake.sql(f"select max(n), count(*) from {name}").fetchall()[0] == (999, 3)


def test_names_stay_names_and_warnings_are_recorded(tmp_path, lake):
    name = "a\"); drop view products; --'/.."
    text = label(two_columns(rows=4).replace("NAME = V", f'NAME = "{name}"'))
    lake.ingest([write(tmp_path / "a", text, THREE_ROWS)])
    (view,) = tables_of(tmp_path / "lake")
    assert lake.sql(f"from {view}").columns == ["n", name, "product"]
    assert "ROWS = 4" in str(lake.sql("select warnings from products").fetchall()[0])


def test_real_products_are_read_alike_from_the_lake(tmp_path, lake, real):
    report = lake.ingest([real / "pds3"], check=False)
    assert len(report.added) == 37
    failed = re.findall(r"(\w+) cannot be read", " ".join(report.failures))
    assert sorted(failed) == [
        "CPMM_ENGINEERING_TABLE",
        "ENGINEERING_TABLE",
        "SCIENCE_CHANNEL_TABLE",
        "SPREADSHEET",
    ]
    connection = duckdb.connect()
    connection.execute("set TimeZone = 'UTC'")
    for name in tables_of(tmp_path / "lake"):
        folder = tmp_path / "lake" / name
        frame = pl.read_parquet(folder)
        assert pl.DataFrame(pq.read_table(folder)).equals(frame), name
        assert connection.read_parquet(f"{folder}/*.parquet").pl().equals(frame), name
    (name,) = (each for each in tables_of(tmp_path / "lake") if each.startswith("mess_"))
    last = lake.sql(f"select correction_coef2 from {name} where filter_number = 12").fetchall()[0]
    assert last == (1.91225e-07,)
