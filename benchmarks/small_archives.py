"""Small, simulated products of every instrument, in two editions, for the kill and Dask tests."""

import re
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import numpy as np

from ionlake.instruments import INSTRUMENTS
from ionlake.simulate import gpms, hasi, ibs, ngims
from ionlake.simulate.fips import Scenario, simulate_day, write_calibrated_events, write_scans
from ionlake.simulate.gcms import scenarios
from ionlake.simulate.gcms.archive import write_sweeps
from ionlake.simulate.inms import write_cruise_hour, write_flyby, write_plasma

# Every instrument but the users' own series, whose files are taken only under `ingest --name`.
FOUND_BY_THEMSELVES = [name for name, each in INSTRUMENTS.items() if not each.takes_named_files]
START = datetime(2006, 1, 1, tzinfo=UTC)
# A setting that changes the stored results of each instrument that has a transform.
CHANGED_CALIBRATION = """
[inms]
dead_time_s = 1e-6
[gcms]
dead_time_s = 1e-9
[fips]
noise_seed = 7
[ngims]
dead_time_offset_s = -2.4e-7
"""
GENERIC_LABEL = """PDS_VERSION_ID = PDS3
DATA_SET_ID = "SIMULATED"
PRODUCT_ID = "{name}"
START_TIME = 2006-01-01T00:00:00
PRODUCT_VERSION_ID = "{edition}"
RECORD_TYPE = FIXED_LENGTH
RECORD_BYTES = 5
^TABLE = "{name}.TAB"
OBJECT = TABLE
  INTERCHANGE_FORMAT = ASCII
  ROWS = 2
  ROW_BYTES = 5
  OBJECT = COLUMN
    NAME = VALUE
    DATA_TYPE = ASCII_INTEGER
    START_BYTE = 1
    BYTES = 3
  END_OBJECT = COLUMN
END_OBJECT = TABLE
END
"""


def _inms(folder: Path, edition: int) -> None:
    """The second edition adds a side table, so that its products span several files."""
    version = 4 + edition
    for hour in range(6):
        write_cruise_hour(
            folder, START + timedelta(hours=hour), coadd=255, seed=edition, version=version
        )
    write_flyby(
        folder, "T56", (-10, 10), seed=edition, version=version
    )  # two hours, each feeding the other


def _inms_calibration(folder: Path, edition: int) -> None:
    for day in (1, 2):
        table = f"formula,major_peak,sensitivity\nN2,28,{day + edition / 10}e-4\n"
        (folder / f"200400{day}_CAL_0{edition}.CSV").write_text(table)


def _plasma(folder: Path, edition: int) -> None:
    for number, seconds in enumerate([(-600, -300), (-240, 240), (300, 600)]):
        write_plasma(
            folder / f"plasma{number}.csv", "T56", seconds, electron_scatter=0.1, seed=edition
        )


def _gcms(folder: Path, edition: int) -> None:
    sweeps = scenarios.descent(np.random.default_rng(edition), 60)
    for name in ("GCMS_1US_STG1", "GCMS_1US_STG2"):
        write_sweeps(folder / "20050114_DESCENT", name, sweeps)


def _fips(folder: Path, edition: int) -> None:
    day = simulate_day(Scenario(scans=60), date(2011, 4, 10), edition)
    write_scans(day, folder, edition)
    write_calibrated_events(day, folder, edition)


def _ngims(folder: Path, edition: int) -> None:
    ngims.write_demo(folder)
    for path in list(folder.glob("*.csv")):
        lines = path.read_bytes().splitlines(keepends=True)[: 50 * edition]
        path.unlink()
        path.with_name(path.name.replace("_r01", f"_r0{edition}")).write_bytes(b"".join(lines))


def _ibs(folder: Path, edition: int) -> None:
    for start in (START, START + timedelta(hours=6)):
        rates = np.random.default_rng(edition).poisson(200, (20, len(ibs.ENERGIES_EV)))
        ibs.write_product(folder, start, ibs.records(start, np.arange(20.0), rates), edition)


def _generic(folder: Path, edition: int) -> None:
    for number, name in enumerate(("FIRST", "SECOND", "THIRD")):
        (folder / f"{name}.LBL").write_text(
            GENERIC_LABEL.format(name=name, edition=edition), newline="\r\n"
        )
        (folder / f"{name}.TAB").write_bytes(b"%3d\r\n%3d\r\n" % (number, edition))


def _gases(folder: Path, edition: int) -> None:
    for gas, mass in (("CH4", 16), ("N2", 28)):
        table = f"species,mass,response\n{gas},{mass},100\n{gas},14,{edition}\n"
        (folder / f"{gas}.csv").write_text(table)


def _chemistry(folder: Path, edition: int) -> None:
    (folder / "network.rates").write_text(f"1:DR:N2+:e-:N:N:::1:{edition}e-7:0:0:10:300\n")


def _gpms(folder: Path, edition: int) -> None:
    """The laboratory's scans alone."""
    gpms.write_demo(folder, seed=edition)
    for path in list(folder.glob("NMSDATA.*")):
        path.unlink()


def _hasi(folder: Path, edition: int) -> None:
    """The second edition has the same rows a millisecond later."""
    hasi.write_volume(folder)
    for path in folder.rglob("*.TAB"):
        path.write_bytes(re.sub(rb"(?m)^( *\d+)\d", rb"\g<1>%d" % edition, path.read_bytes()))


WRITERS = {
    "inms": _inms,
    "inms_calibration": _inms_calibration,
    "plasma": _plasma,
    "gcms": _gcms,
    "fips": _fips,
    "ngims": _ngims,
    "ibs": _ibs,
    "gases": _gases,
    "chemistry": _chemistry,
    "gpms": _gpms,
    "hasi": _hasi,
    "generic": _generic,
}


def write_archive(folder: Path, edition: int, instruments=WRITERS) -> Path:
    """Edition 2 of every product replaces edition 1."""
    for name in instruments:
        (folder / name).mkdir(parents=True, exist_ok=True)
        WRITERS[name](folder / name, edition)
    return folder
