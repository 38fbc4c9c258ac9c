from datetime import date

import numpy as np
import pytest

import ionlake
from ionlake.simulate import fips, gcms, gpms, inms, ngims


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    """A lake of two short flybys and of the other instruments' data, and the truth of T40."""
    folder = tmp_path_factory.mktemp("plots")
    archive = folder / "archive"
    truth = inms.write_flyby(archive, "T40", (-150, 150)).truth
    inms.write_flyby(archive, "T5", (-10, 10))
    measured = ("rpws_potential_v", "caps_potential_v", "electron_density_cm3")
    inms.write_plasma(archive / "rpws.csv", "T40", (-240, 240), quantities=measured)
    sweeps = gcms.scenarios.descent(np.random.default_rng(0), 400)
    gcms.write_sweeps(archive / gcms.DESCENT, "GCMS_1US_STG1", sweeps)
    day = fips.simulate_day(fips.Scenario(scans=700), date(2011, 4, 10), 0)
    fips.write_scans(day, archive)
    fips.write_calibrated_events(day, archive)
    (archive / "ngims").mkdir()
    ngims.write_demo(archive / "ngims")
    (archive / "galileo").mkdir()
    gpms.write_demo(archive / "galileo")
    lake = ionlake.open(folder / "lake")
    lake.ingest(archive)
    return lake, truth
