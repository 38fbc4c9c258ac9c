import pytest
from sql.inms.rows import lake_of


@pytest.fixture
def ask(tmp_path):
    """Ingests rows and returns a query runner."""

    def ingest(*stretches, **options):
        lake = lake_of(tmp_path, *stretches, **options)
        return lambda query: lake.sql(query).fetchall()

    return ingest
