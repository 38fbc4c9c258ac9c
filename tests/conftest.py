import gc
import os
import socket
import tempfile

import pytest
from hypothesis import settings

from ionlake.tuning import tune_process

tune_process()

pytest_plugins = ["real_files"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Searching the imported modules for garbage, again and again, took a tenth of the time."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def closed_port():
    """A loopback address that refuses every connection. It keeps all tests off the network.

    It is the archives' mirror, and the proxy for any host but this one, in subprocesses too.
    """
    with socket.socket() as unused, pytest.MonkeyPatch.context() as patch:
        unused.bind(("127.0.0.1", 0))  # held but not listening, so no other server can take it
        address = f"http://127.0.0.1:{unused.getsockname()[1]}"
        for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
            patch.delenv(name)
        for name in ("IONLAKE_MIRROR", "http_proxy", "https_proxy"):
            patch.setenv(name, address)
        patch.setenv("no_proxy", "127.0.0.1,localhost")
        patch.setenv("IONLAKE_ADDRESSES", os.devnull)
        with tempfile.TemporaryDirectory() as folder:
            patch.setenv("IONLAKE_CACHE", folder)
            yield address


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty download cache."""
    monkeypatch.setenv("IONLAKE_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def server(tmp_path, cache, monkeypatch):
    """An empty archive on loopback, which is the mirror. tests/archive_server.py fills it."""
    from archive_server import serving

    with serving(tmp_path / "served") as server:
        monkeypatch.setenv("IONLAKE_MIRROR", server.url)
        yield server


@pytest.fixture
def lake(tmp_path):
    import ionlake

    return ionlake.open(tmp_path / "lake")


@pytest.fixture(scope="session")
def flown(tmp_path_factory):
    """A flyby through each sector, co-added at both ends. Tests must not change this lake."""
    from sql.inms.studies import beside_truth, fly

    from ionlake.simulate.inms import Scenario

    scenarios = [Scenario(name, coadd_beyond_s=270) for name in ("T5", "T18", "T40", "T51")]
    lake, truth = fly(tmp_path_factory.mktemp("flown"), scenarios, (-1500, 1500))
    return lake, beside_truth(lake, truth)
