from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real():
    """The folder of real archive files, which is not part of the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "real"
    if not folder.is_dir():
        pytest.skip("the real archive files (../shared/real) are not here")
    return folder


@pytest.fixture
def lake(tmp_path):
    import ionlake

    return ionlake.open(tmp_path / "lake")
