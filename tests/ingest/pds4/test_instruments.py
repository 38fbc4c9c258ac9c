"""An instrument's product gives the same rows under either standard."""

import shutil
from datetime import UTC, datetime

import numpy as np
import polars as pl
import pytest
from ingest.pds4.labels import area, field, group, observation, table, tags, write_label
from transforms.fips.plain import MET, START, calibrated_file, raw_file, scan_file

import ionlake
from ionlake.simulate.inms import write_langmuir

MESSENGER = observation(
    "MESSENGER", "EPPS", f"{START.isoformat()}Z", spacecraft_clock_start_count=f"1/{MET}"
)
CLOCK = [field("MET", "UnsignedMSB4", 1, 4), field("FIPS_SCANTYPE", "UnsignedMSB2", 5, 2)]


def raw_events(folder):
    data = raw_file(folder, [(MET, 0, 3, 200), (MET + 64, 0, 60, 900)]).with_suffix(".DAT")
    names = "PRIORITY_DECIMATION STEP_NUM X Y TIME_OF_FLIGHT WEDGE STRIP ZIGZAG"
    parts = [field(name, "UnsignedMSB4", 7 + 4 * n, 4) for n, name in enumerate(names.split())]
    return data, table("Binary", 2, CLOCK + parts, 38), MESSENGER, "fips_events"


def calibrated_events(folder):
    events = pl.DataFrame(
        {
            "scet": ["2012-03-04T01:00:00", "2012-03-04T01:01:04"],
            "met": [MET, MET + 64],
            **{name: [0, 7] for name in ("fips_scantype", "step_num", "x", "y")},
            "time_of_flight_ns": [50.5, 210.25],
        }
    )
    types = ["ASCII_Date_Time_YMD", *["ASCII_Integer"] * 5, "ASCII_Real"]
    names = [name.replace("_", " ").title() for name in events.columns]
    parts = [field(name, types[n], 1 + 24 * n, 24) for n, name in enumerate(names)]
    data = calibrated_file(folder, events).with_suffix(".TAB")
    return data, table("Character", 2, parts, 170), MESSENGER, "fips_events"


def rates(folder):
    counts = np.arange(128).reshape(2, 64)
    data = scan_file(folder, [MET, MET + 64], 9 * counts, 2 * counts, counts).with_suffix(".DAT")
    names = ["START_RATE", "STOP_RATE", "VALID_EVT_RATE", "PROTON_RATE", "EVT_PROC_RATE"]
    parts = [
        group(
            64, [field(name + "_element" * (n % 2), "UnsignedMSB4", 1, 4)], 7 + 256 * n, 256, name
        )
        for n, name in enumerate(names)
    ]
    return data, table("Binary", 2, CLOCK + parts, 1286), MESSENGER, "fips_scans"


def langmuir(folder):
    times = [datetime(2014, 5, 17, 16, 12, second, tzinfo=UTC) for second in (0, 24)]
    rows = {"time": times, "electron_density_cm3": [1234.5, None], "rpws_potential_v": [-0.75, -1]}
    data = write_langmuir(folder, "T101", pl.DataFrame(rows, strict=False))
    units = {
        "RADIAL_DISTANCE": "Rt",
        "ELECTRON_NUMBER_DENSITY": "cm**-3",
        "ELECTRON_TEMPERATURE": "eV",
        "SPACECRAFT_POTENTIAL": "V",
    }
    fill = tags(invalid_constant="-1.0E+32")
    parts = [field("BEGIN_TIME", "ASCII_Date_Time_YMD_UTC", 1, 24)] + [
        field(name, "ASCII_Real", 26 + 16 * n, 15, unit=unit, Special_Constants=fill)
        for n, (name, unit) in enumerate(units.items())
    ]
    about = observation("Cassini Orbiter", "Radio and Plasma Wave Science")
    return data, table("Character", 2, parts, 90), about, "plasma"


def rows_of(lake, view):
    return lake.sql(f"select * exclude (product) from {view} order by all").pl()


@pytest.mark.parametrize("write", [raw_events, calibrated_events, rates, langmuir])
def test_the_same_rows_once_under_either_standard(tmp_path, write):
    data, described, about, view = write(tmp_path / "in/volume")
    label = tmp_path / "in/bundle" / f"{data.stem}.lblx"
    write_label(label, area(data.name, described), about=about)
    shutil.copy(data, label.parent)
    old, new = (ionlake.open(tmp_path / name) for name in ("old", "new"))
    old.ingest(data.parent)
    new.ingest(label)
    expected = rows_of(old, view)
    assert expected.height >= 2
    assert rows_of(new, view).equals(expected)

    for lake in (old, new):  # each now meets the other's copy
        report = lake.ingest(tmp_path / "in")
        assert (report.added, report.replaced) == ([], [])
        assert rows_of(lake, view).equals(expected)
