"""Raw days before August 2009: several packet kinds, housekeeping and energy tables."""

import os
import struct
import subprocess
import sys
from datetime import UTC, date, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from transforms.fips import plain
from transforms.fips.truth import lake_with

from ionlake.definitions.fips.settings import FipsConstants
from ionlake.simulate import fips as simulate
from ionlake.transforms.fips.tuning import Tuning

SCENARIO = simulate.Scenario(scans=40, solar_wind_protons=150, step_buffer=12, bad_share=0)
GEOMETRY = "flight_path_cm = 7.0\nchannel_width_ns = 0.6\n"
SETTINGS = f"{GEOMETRY}acceleration_kv = 12\nstep_energies_kev = {SCENARIO.energies_kev().tolist()}"
COUNTERS = ("start_rate", "stop_rate", "valid_evt_rate", "proton_rate", "evt_proc_rate")


@pytest.fixture(scope="module")
def day():
    return simulate.simulate_day(SCENARIO, date(2008, 1, 14))


def clock(rows):
    return {
        "START_TIME": f"{rows['time'][0]:%Y-%m-%dT%X}",
        "SPACECRAFT_CLOCK_START_COUNT": rows["met"][0],
    }


def write(folder, kind, rows, layout, records):
    name, body = f"{kind}2008014EDR_V1", f'^STRUCTURE = "{layout}.FMT"'
    path = plain.label(folder, name, f"{name}.DAT", len(rows), len(records[0]), body, **clock(rows))
    path.with_suffix(".DAT").write_bytes(b"".join(records))


def write_counters(folder, kind, scans):
    layout, spectra = {"FIPH_S": ("HI", 3328), "FIPM_S": ("MED", 256), "FIPS_R": ("SCAN", 0)}[kind]
    records = [
        struct.pack(">IH", met, 0) + bytes(spectra) + np.array(counters, ">u4").tobytes()
        for met, *counters in scans.select("met", *COUNTERS).rows()
    ]
    write(folder, kind, scans, f"FIPS_{layout}", records)


def write_events(folder, kind, events):
    priority = "HML".index(kind[3])
    if kind == "FIPL_P":
        events = events.with_columns(x=9999, y=9999)
    rows = events.select("met", "step_num", "x", "y", "time_of_flight").rows()
    records = [struct.pack(">IH8I", met, 0, priority, *rest, 1, 2, 3) for met, *rest in rows]
    write(folder, kind, events, "FIPS_PHA", records)


def write_day(folder, day):
    """Every tenth scan goes in the high-priority packet. Returns the events."""
    events, tenth = day.events.filter(fips_scantype=0), day.scans["met"][::10].to_list()
    for letter, own in (("H", pl.col("met").is_in(tenth)), ("M", ~pl.col("met").is_in(tenth))):
        write_counters(folder, f"FIP{letter}_S", day.scans.filter(own))
        write_events(folder, f"FIP{letter}_P", events.filter(own))
    return events


def rows(lake, query):
    return lake.sql(query).fetchall()


def test_spectra_files_give_the_counters_and_repeats_count_once(day, tmp_path):
    events = write_day(tmp_path / "in", day)
    lake = lake_with(tmp_path / "lake", SETTINGS)
    assert lake.ingest([tmp_path / "in"]).warnings == []
    assert rows(lake, "select count(p_noise), count(*) from fips_events") == [(len(events),) * 2]
    assert len(list((tmp_path / "lake").glob("pds3_*"))) == 2  # the spectra are kept too
    totals = "select sum(measured), sum(modelled_noise), sum(ions) from fips_summary"
    before = rows(lake, totals)[0]

    write_events(tmp_path / "more", "FIPL_P", events[: len(events) // 2])
    write_counters(tmp_path / "more", "FIPS_R", day.scans)
    lake.ingest([tmp_path / "more"])
    query = "select count(p_noise), count(sample_weight), count(*) filter "
    query += "(unscored_reason = 'repeated' and species is null and priority_decimation = 2) "
    assert rows(lake, f"{query} from fips_events") == [(len(events), len(events), len(events) // 2)]
    assert rows(lake, totals)[0] == pytest.approx(before)


def test_a_file_held_as_a_generic_table_is_replaced_when_ingested_again(day, tmp_path, monkeypatch):
    status = day.scans.select("met", pa_hv_mon=13_000)
    keywords = clock(day.scans) | {"PRODUCT_VERSION_ID": "V1"}
    label = plain.calibrated_file(tmp_path, status, "ELONG2008014EDR_V1", **keywords)
    lake = lake_with(tmp_path / "lake", "")
    with monkeypatch.context() as patch:
        patch.setattr("ionlake.ingest.readers.fips.recognises", lambda source: False)
        lake.ingest([label], workers=1)
    assert rows(lake, "select instrument from products") == [("generic",)]
    label.touch()  # a change of release has the source read anew
    lake.ingest([label])
    assert rows(lake, "select count(*) from fips_voltages") == [(len(status),)]


def test_the_advice_names_files_that_existed(day, tmp_path):
    write_events(tmp_path / "in", "FIPH_P", day.events[:5])
    report = lake_with(tmp_path / "lake", SETTINGS).ingest([tmp_path / "in"])
    assert "ingest that day's FIPH_S and FIPM_S files" in report.warnings[0]


def test_voltage_and_energies_come_from_the_archives_tables(day, tmp_path):
    events = write_day(tmp_path / "in", day)
    lake = lake_with(tmp_path / "lake", f"{GEOMETRY}acceleration_kv = 10")
    assert "step_energies_kev" in lake.ingest([tmp_path / "in"]).warnings[0]

    status = day.scans.select("met", pa_hv_mon=round(12_000 / 0.91553))
    plain.calibrated_file(tmp_path / "more", status, "ELONG2008014EDR_V1", **clock(day.scans))
    for first_day, factor in (("2004216", 2), ("2007250", 1), ("2008015", 0.5)):
        table = {"step": range(64), "eq_table_0": SCENARIO.energies_kev() * factor}
        table = pl.DataFrame(table).with_columns(dshv_table_0=1, eq_table_2=5.0)
        plain.calibrated_file(tmp_path / "more", table, f"FIPA_E{first_day}CDR_V1")
    warnings = lake.ingest([tmp_path / "more"]).warnings
    assert warnings and all("acceleration_kv differs from the archive" in w for w in warnings)
    found = lake.sql("from fips_events order by met, event").pl()
    assert found["p_noise"].null_count() == 0
    assert found["mass_per_charge_da"].to_numpy() == pytest.approx(
        events["mass_per_charge"].to_numpy(), rel=1e-4
    )


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"step": range(64), "volts": 1.0}, "lacks the columns"),
        ({"step": range(1, 65), "eq_table_0": 1.0}, "steps are not 0 to 63"),
        ({"step": range(64), "eq_table_0": 900.0}, "too high"),
    ],
)
def test_an_unsound_energy_table_is_kept_but_not_used(tmp_path, table, cause):
    lake = lake_with(tmp_path / "lake", "")
    label = plain.calibrated_file(tmp_path, pl.DataFrame(table), "FIPA_E2004216CDR_V1")
    assert cause in lake.ingest([label]).warnings[0]
    assert rows(lake, "select count(*) from fips_energies") == [(0,)]


@pytest.mark.parametrize(
    ("unit", "value", "seconds", "warning"),
    [
        ("MILLISECOND", 1.5, 0.0015, None),
        ("s", 0.95, 0.95, None),
        (None, 0.95, 0.95, "read as seconds"),
        ("TICKS", 95.0, None, "ACCUM_TIME_0 is not used"),
        ("SECOND", 950.0, None, "ACCUM_TIME_0 is not used"),
    ],
)
def test_accumulation_times_are_read_in_their_unit(tmp_path, unit, value, seconds, warning):
    table = {"step": range(64), "eq_table_0": [1.0] * 63 + [0], "accum_time_0": [value] * 63 + [0]}
    label = plain.calibrated_file(tmp_path, pl.DataFrame(table), "FIPA_E2004216CDR_V1")
    if unit:
        label.write_text(label.read_text().replace("TIME_0\n", f'TIME_0\nUNIT = "{unit}"\n'))
    lake = lake_with(tmp_path / "lake", "")
    warnings = lake.ingest([label]).warnings
    assert warning in warnings[0] if warning else warnings == []
    found = lake.sql("from fips_energies order by step_num").pl()["accumulation_s"].to_list()
    assert found == ([seconds] * 63 + [0] if seconds else [None] * 63)


def test_no_voltage_is_guessed_while_it_changes_or_is_off():
    def at(*minutes):
        return [datetime(2008, 1, 14, tzinfo=UTC) + timedelta(minutes=m) for m in minutes]

    counts = [11_000, 11_010, 10_990, 14_000, 14_000, 3, 3]
    readings = pl.DataFrame({"time": at(0, 10, 20, 30, 40, 50, 60), "pa_hv_mon": counts})
    tuning = Tuning(readings, pl.DataFrame(), FipsConstants(acceleration_kv=-9.0))
    found = tuning.acceleration_kv(pl.DataFrame({"time": at(5, 25, 35, 55, 500)}))
    assert found.round(3).to_list() == [10.071, None, 12.817, None, 9.0]


def test_the_bytes_do_not_depend_on_the_number_of_threads(tmp_path):
    day = simulate.simulate_day(simulate.Scenario(scans=200), date(2011, 4, 10))
    simulate.write_scans(day, tmp_path / "in")
    simulate.write_calibrated_events(day, tmp_path / "in")
    script = "import ionlake, sys; ionlake.open(sys.argv[1]).ingest([sys.argv[2]])"
    lakes = []
    for threads in "14":
        limits = dict.fromkeys(["OPENBLAS_NUM_THREADS", "POLARS_MAX_THREADS"], threads)
        command = [sys.executable, "-c", script, tmp_path / threads, tmp_path / "in"]
        subprocess.run(command, env=os.environ | limits, check=True)
        files = sorted((tmp_path / threads).glob("fips_*/*/*.parquet"))
        lakes.append([file.read_bytes() for file in files])
    assert len(lakes[0]) == 8 and lakes[0] == lakes[1]
