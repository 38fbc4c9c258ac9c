"""A copy of a part of a lake gives what the whole lake gives for that part."""

from datetime import UTC, datetime, timedelta

import pytest
from support import T5, fetch, write_l1a

import ionlake
from ionlake.simulate import hasi

NETWORK = '1:DR:HCNH+:e-:HCN:H:::1:1.0e-07:-0.5:0.0:10:300:M:B:"":"":\n'
FAR_FROM_FLYBYS = datetime(2017, 9, 14, 22, 30, tzinfo=UTC)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """Hours too far apart to be each other's inputs, with tables that are the user's own."""
    root = tmp_path_factory.mktemp("whole")
    at_t5 = [(T5 + timedelta(hours=hours), "TITAN") for hours in (-1, 0)]
    between = [(FAR_FROM_FLYBYS + timedelta(hours=hours), None) for hours in (-8, 0, 4)]
    for start, target in at_t5 + between:
        write_l1a(root / f"in/{start:%Y%j%H}_L1A_05.CSV", [{"target": target}] * 2, start)
    (root / "in/patterns.csv").write_text("species,mass,response\nCH4,16,100\nCH4,15,50\n")
    (root / "in/network.rates").write_text(NETWORK)
    hasi.write_volume(root / "in/hasi")
    (root / "before.csv").write_text("date,f107\n2005-04-15,70\n2005-04-16,80\n")
    (root / "after.csv").write_text("date,f107\n2005-04-17,104\n2005-04-18,90\n")
    lake = ionlake.open(root / "lake")
    lake.ingest(root / "in", workers=1)
    lake.ingest([root / "before.csv", root / "after.csv"], name="f107", workers=1)
    return lake


def test_a_flyby_comes_with_own_patterns_reactions_and_the_series_around_it(whole, tmp_path):
    whole.publish(tmp_path / "part", flyby="T5")
    query = """
        WITH moment AS (SELECT TIMESTAMPTZ '2005-04-16 19:00Z' AS time)
        SELECT (SELECT interpolated FROM interpolated('f107', 'f107', 'moment')),
            (SELECT count(*) FROM reactions),
            (SELECT count(*) FROM gas_patterns WHERE species = 'CH4' AND instrument = 'inms'),
            (SELECT count(*) FROM hasi)"""
    assert fetch(ionlake.open(tmp_path / "part"), query) == [(pytest.approx(99), 1, 2, 0)]


@pytest.mark.parametrize(
    ("time", "hours"),
    [
        ("2005-04-16T19:00..2005-04-16T19:30", {"200510618", "200510619"}),
        ("2017-09-14T22:00..2017-09-14T23:00", {"201725714", "201725722"}),
    ],
)
def test_a_time_takes_its_whole_flyby_or_else_its_whole_day(whole, tmp_path, time, hours):
    added = whole.clone(tmp_path / "part", time=time, instrument="inms").added
    assert {name[:9] for name in added if name.endswith("_L1A")} == hours
