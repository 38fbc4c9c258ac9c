"""A source larger than memory is stored in parts, yet stays one product."""

from datetime import timedelta

import pytest
from support import T5, column, contents, fetch, write_l1a

import ionlake
from ionlake.ingest.readers.inms import parts

TIMES = [T5 + timedelta(minutes=minute) for minute in range(240)]


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(parts, "WHOLE_FILE_BYTES", 40_000)
    monkeypatch.setattr(parts, "PART_BYTES", 24_000)


def test_parts_are_rebuilt_restored_and_checked_as_one_product(lake, tmp_path):
    lake.ingest(write_l1a(tmp_path / "joined.csv", [{"at": time} for time in TIMES]))
    files, products = contents(lake.path), fetch(lake, "from products")
    assert len(files) >= 3 and len(column(lake, "time")) == 240
    (lake.path / ".ionlake/catalog.sqlite").unlink()
    lake.rebuild(all=True)
    assert (contents(lake.path), fetch(lake, "from products")) == (files, products)
    (lake.path / max(files, key=lambda path: path.partition("@")[2])).unlink()
    (lake.path / ".ionlake/catalog.sqlite").unlink()
    lake.rebuild()
    assert [finding.problem for finding in lake.verify()] == ["the file is missing"]


def test_a_measurement_in_two_parts_is_refused(lake, tmp_path):
    source = write_l1a(tmp_path / "joined.csv", [{"at": time} for time in [*TIMES, TIMES[0]]])
    with pytest.raises(ionlake.RunError, match="twice"):
        lake.ingest(source)
    assert contents(lake.path) == {}
