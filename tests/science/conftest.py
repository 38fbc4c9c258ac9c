import pytest
from science.rows import lake_of
from science.studies import beside_truth, fly

from ionlake.simulate.inms import Scenario


@pytest.fixture(scope="session")
def flown(tmp_path_factory):
    """A flyby through each sector, co-added at both ends. Tests must not change this lake."""
    scenarios = [Scenario(name, coadd_beyond_s=270) for name in ("T5", "T18", "T40", "T51")]
    lake, truth = fly(tmp_path_factory.mktemp("flown"), scenarios, (-1500, 1500))
    return lake, beside_truth(lake, truth)


@pytest.fixture
def ask(tmp_path):
    """Ingests rows and returns a query runner."""

    def ingest(*stretches, **options):
        lake = lake_of(tmp_path, *stretches, **options)
        return lambda query: lake.sql(query).fetchall()

    return ingest
