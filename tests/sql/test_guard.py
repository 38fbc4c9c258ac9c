"""A session survives changes in DuckDB's settings, and leaves nothing open."""

import sqlite3

import pytest
from support import fetch, write_hour

import ionlake
from ionlake.sql import guard


def test_settings_that_duckdb_has_dropped_break_no_query(lake, monkeypatch):
    monkeypatch.setattr(
        guard, "_HARMLESS_SETTINGS", ["gone", *guard._HARMLESS_SETTINGS, "gone_too"]
    )
    assert fetch(lake, "set threads = 1; select current_setting('threads')") == [(1,)]
    with pytest.raises(ionlake.QueryError, match="setting log_query_path is refused"):
        lake.sql("set log_query_path = 'log.txt'; select 1")


@pytest.mark.parametrize("catalog", ["sound", "lost", "no lake"])
def test_a_query_closes_every_sqlite_connection(lake, tmp_path, monkeypatch, catalog):
    if catalog != "no lake":
        lake.ingest(write_hour(tmp_path))
    if catalog == "lost":
        (lake.path / ".ionlake/catalog.sqlite").unlink()
    opened, connect = [], sqlite3.connect

    def noted(*arguments, **options):
        opened.append(connect(*arguments, **options))
        return opened[-1]

    monkeypatch.setattr(sqlite3, "connect", noted)
    lake.sql("from inms")
    assert opened
    for connection in opened:
        with pytest.raises(sqlite3.ProgrammingError, match="closed"):
            connection.execute("select 1")
