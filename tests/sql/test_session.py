"""A session finds every view that a query asks for, and keeps the order of its result."""

import io

import pyarrow.parquet as pq
import pytest
from support import T32, fetch, write_hour

import ionlake
from ionlake.instruments import INSTRUMENTS
from ionlake.simulate.inms import write_plasma

UNORDERED = "set preserve_insertion_order = false; set threads = 4;"
ROWS = 400_000  # several of DuckDB's row groups, which its threads would store in any order
FALLING = f"select i from range({ROWS}) t(i) order by i desc"


def test_order_by_holds_when_insertion_order_is_switched_off(lake):
    expected = list(range(ROWS - 1, -1, -1))
    assert lake.sql(UNORDERED + FALLING).pl()["i"].to_list() == expected
    lake.export(UNORDERED + FALLING, saved := io.BytesIO(), "parquet")
    assert pq.read_table(saved)["i"].to_pylist() == expected


@pytest.mark.parametrize(
    "statement",
    ["describe", "DESCRIBE /* all */ TABLES;", "desc -- what is here", "from (describe)"],
)
def test_describe_as_a_statement_lists_the_views(lake, monkeypatch, statement):
    monkeypatch.setattr("ionlake.sql.session.INSTRUMENTS", {"plasma": INSTRUMENTS["plasma"]})
    assert {"plasma", "products"} <= set(lake.sql(statement).pl()["name"])


def test_a_falling_order_creates_no_other_view(lake):
    with lake._session() as session:
        session.result("from plasma order by time desc")
        assert session.created == ["plasma"]


def test_a_view_is_found_by_a_computed_name(lake, tmp_path):
    rows = write_plasma(tmp_path / "plasma.csv", "T5", quantities=["rpws_potential_v"])
    lake.ingest(tmp_path / "plasma.csv")
    counted = "select count(*) from query_table('pla' || 'sma')"
    assert fetch(lake, counted) == [(len(rows),)]
    assert fetch(lake, f"create table kept as {counted}; from kept") == [(len(rows),)]
    with pytest.raises(ionlake.QueryError, match=r"no view or macro plasmo\. Did you mean plasma"):
        lake.sql("from query_table('pla' || 'smo')")


def test_a_query_warns_of_simulated_data_beside_real(lake, tmp_path, caplog):
    write_plasma(tmp_path / "plasma.csv", "T5")
    lake.ingest(tmp_path / "plasma.csv")
    lake.sql("from plasma")
    assert "mixes" not in caplog.text
    lake.ingest(write_hour(tmp_path, T32))
    caplog.clear()
    lake.sql("from plasma")
    assert "mixes simulated and real data" in caplog.text
