"""Rows that tie give the same answer in whatever order DuckDB meets them."""

import pytest
from polars.testing import assert_frame_equal
from sql.inms.rows import lake_of, scans
from sql.test_ngims import GAS, L2, START, write
from support import write_l1a


def in_both_orders(lake, tables, *queries):
    """The results of each query, which must be alike with the tables' rows forward and reversed."""
    with lake._session() as session:
        for query in queries:
            session.query(query)  # creates the views
        session.create(tables)
        plain = session.connection
        for table in tables:
            plain.execute(f"create table stored_{table} as from {table} order by all")
        results = []
        for direction in ("asc", "desc"):
            for table in tables:
                rows = f"from stored_{table} order by rowid {direction}"
                plain.execute(f"create or replace table turned_{table} as {rows}")
                plain.execute(f"create or replace view {table} as from turned_{table}")
            results.append([plain.sql(query).pl() for query in queries])
    for forward, backward in zip(*results, strict=True):
        assert len(forward)
        assert_frame_equal(forward, backward, rel_tol=1e-12)
    return [result.rows() for result in results[0]]


def test_equally_near_and_equally_low_rows(lake, tmp_path):
    # The rows are 34 ms apart. The second and third are nearest, and the second lacks a local time.
    rows = [
        {"time_ca": from_closest, "sza_t": 30 + row, "lst_t": None if row == 1 else 9 + row}
        for row, from_closest in enumerate([-50, -20, 20, 50])
    ]
    lake.ingest(write_l1a(tmp_path / "rows.csv", rows))
    query = "select epoch_ms(closest_approach_utc) % 1000, sza_deg, local_time_h from flyby_summary"
    assert in_both_orders(lake, ["inms"], query) == [[(34 + 20, 31, None)]]


def test_equal_spectra_and_scans_that_start_at_one_time(tmp_path):
    lake = lake_of(tmp_path, scans(*[60, 63] * 4), scans(41, 40, start_s=14.6, c1counts=0))
    in_both_orders(
        lake, ["inms"], "from spectra order by all", "from peak_densities", "from sector_profiles()"
    )


def test_the_earliest_of_an_orbits_lowest_rows(lake, tmp_path):
    rows = [
        {"alt": altitude, "sza": 40 + row, "quality": "X"}
        for row, altitude in enumerate([162, 161, 161, 161, 162])
    ]
    lake.ingest(write(tmp_path / L2, GAS, rows))
    lowest, legs = in_both_orders(
        lake,
        ["ngims_neutrals"],
        "select epoch(lowest_time), sza_deg from ngims_orbits",
        "select leg from ngims_densities order by time",
    )
    assert lowest == [(pytest.approx(START + 1.25, abs=1e-3), 41)]
    assert legs == [("inbound",)] * 2 + [("outbound",)] * 3
