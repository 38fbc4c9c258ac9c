"""One small lake and its published copies, which tests may not change, and a server for them."""

import shutil
from types import SimpleNamespace

import pytest
from static_server import serving_files
from support import T32, write_hour

import ionlake
from ionlake.fetch import web
from ionlake.simulate.inms import write_flyby, write_plasma

SETTINGS = "# kept in /home/someone/notes\n[inms]\nwind_km_s = 0.01\n"


@pytest.fixture(scope="package")
def original(tmp_path_factory):
    """T5 in several row groups, T40, their plasma, and two small hours that get packed."""
    root = tmp_path_factory.mktemp("original")
    write_flyby(root / "in", "T5", (-250, 250))
    write_flyby(root / "in", "T40", (-20, 20))
    for flyby in ("T5", "T40"):
        write_plasma(root / f"in/plasma_{flyby}.csv", flyby)
    for hour in (2, 3):
        write_hour(root / "in", T32.replace(hour=hour))
    lake = ionlake.open(root / "lake")
    lake.path.mkdir()
    (lake.path / "calibration.toml").write_text(SETTINGS)
    lake.ingest(root / "in", workers=1)
    lake.publish(root / "site")
    lake.publish(root / "paper.zip")
    return SimpleNamespace(lake=lake, site=root / "site", zip=root / "paper.zip", root=root)


@pytest.fixture
def site(original, tmp_path):
    """A copy of the published folder, which a test may change."""
    return shutil.copytree(original.site, tmp_path / "served/site")


@pytest.fixture
def host(original, site, cache, monkeypatch):
    """A static server with `site` and `paper.zip`, and an empty cache."""
    monkeypatch.setattr(web, "FIRST_WAIT_S", 0.001)
    monkeypatch.setattr(web, "FIRST_CONTACT_S", 0.0)
    shutil.copy(original.zip, site.parent)
    with serving_files(site.parent) as server:
        yield server


@pytest.fixture
def small(tmp_path):
    """A lake of one plasma table, which has no overview to compute and so is quick to publish."""
    lake = ionlake.open(tmp_path / "small")
    write_plasma(tmp_path / "plasma_T5.csv", "T5")
    lake.ingest(tmp_path / "plasma_T5.csv")
    return lake
