import pytest

from ionlake.fetch import web


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr(web, "FIRST_WAIT_S", 0.004)
