import json
import shutil
from datetime import UTC, date, datetime

import numpy as np
import polars as pl
import pytest
from transforms.fips import plain
from transforms.fips.plain import MET
from transforms.fips.truth import lake_with

import ionlake
from ionlake.errors import IonlakeError
from ionlake.simulate import fips as simulate

SHORT = simulate.Scenario(scans=40, solar_wind_protons=150)


def rows(lake, query):
    return lake.sql(query).fetchall()


def calibrated(**columns):
    size = len(next(iter(columns.values()), [0]))
    usual = {
        "met": MET,
        "fips_scantype": 0,
        "step_num": 5,
        "data_quality": 0,
        "energy_per_charge": 1.0,
        "time_of_flight_ns": 100.0,
        "mass_per_charge": 4.0,
    }
    return pl.DataFrame({name: [value] * size for name, value in usual.items()} | columns)


@pytest.fixture
def lake(tmp_path):
    return ionlake.open(tmp_path / "lake")


def test_raw_rows_keep_their_values_without_a_format_file(lake, tmp_path):
    report = lake.ingest([plain.raw_file(tmp_path, [(MET, 2, 63, 500), (MET + 64, 10, 0, 40)])])
    assert rows(
        lake,
        "select time, clock_partition, fips_scantype, step_num, x, y, time_of_flight, wedge, "
        "species, p_noise, unscored_reason from fips_events order by event",
    ) == [
        (datetime(2012, 3, 4, 1, tzinfo=UTC), 1, 2, 63, 30, 31, 500, 9999, None, None, "no_rates"),
        (datetime(2012, 3, 4, 1, 1, 4, 0, UTC), 1, 10, 0, 30, 31, 40, 9999, None, None, "proton"),
    ]
    assert "no scan rates" in report.warnings[0]
    assert list((tmp_path / "lake/fips_events/date=2012-03-04").glob("*.parquet"))


def test_a_scan_is_a_row_of_lists(lake, tmp_path):
    counts = np.arange(128).reshape(2, 64)
    lake.ingest([plain.scan_file(tmp_path, [MET, MET + 64], 4 * counts, counts + 1, counts)])
    query = "select start_rate[64], stop_rate[2], valid_evt_rate[1], proton_rate[3] from fips_scans"
    assert rows(lake, f"{query} order by time") == [(252, 2, 1, 2), (508, 130, 65, 66)]


def test_the_sample_labels_of_the_specification(lake, tmp_path, real):
    for name, count, size, first, last in [
        ("FIPP_P2009274EDR_V1", 171_488, 38, 162_911_715, 162_929_034),
        ("FIPS_R2008233EDR_V1", 387, 1286, 127_735_592, 127_764_197),
    ]:
        records = np.zeros(count, [("met", ">u4"), ("rest", f"V{size - 4}")])
        records["met"] = np.linspace(first, last, count).round()
        shutil.copy(real / "fips" / f"{name}.LBL", tmp_path)
        (tmp_path / f"{name}.DAT").write_bytes(records.tobytes())
    lake.ingest([tmp_path])
    assert rows(lake, "select count(*), max(time) from fips_events") == [
        (171_488, datetime(2009, 10, 1, 23, 59, 28, tzinfo=UTC))
    ]
    assert rows(lake, "select count(*), max(time) from fips_scans") == [
        (387, datetime(2008, 8, 20, 23, 59, 13, tzinfo=UTC))
    ]


def test_a_file_across_the_clock_restart(lake, tmp_path):
    label = plain.raw_file(
        tmp_path,
        [(266_164_000, 0, 0, 9), (266_164_064, 0, 0, 9), (1036, 0, 0, 9), (1100, 0, 0, 9)],
        START_TIME="2013-01-08T20:00:00",
        SPACECRAFT_CLOCK_START_COUNT='"1/266164000"',
        STOP_TIME="2013-01-08T21:00:00",
        SPACECRAFT_CLOCK_STOP_COUNT='"2/0001100:000"',
    )
    lake.ingest([label])
    query = "select clock_partition, strftime(time, '%d %X') from fips_events order by event"
    expected = [(1, "08 20:00:00"), (1, "08 20:01:04"), (2, "08 20:58:56"), (2, "08 21:00:00")]
    assert rows(lake, query) == expected


def test_a_label_at_odds_with_its_clock_is_reported(lake, tmp_path):
    stop = {"STOP_TIME": "2012-03-04T02:00:00", "SPACECRAFT_CLOCK_STOP_COUNT": MET + 3000}
    report = lake.ingest([plain.raw_file(tmp_path, [(MET, 8, 0, 9), (7, 8, 0, 9)], **stop)])
    assert "disagree by 600 s" in report.warnings[0]
    assert "first row 2 (MET 7)" in report.warnings[1]


def test_calibrated_rows(lake, tmp_path):
    events = calibrated(
        mass_per_charge=[2.0, 4.0, 16.0, 23.0, 40.0, 8.0, -9999.0, 4.0, 4.0],
        data_quality=[0] * 7 + [1, 0],
        fips_scantype=[0] * 8 + [8],
        when=["2012-064T01:00:00.250"] * 9,
        note=["it's"] * 9,
    )
    lake.ingest([plain.calibrated_file(tmp_path, events)])
    found = lake.sql("from fips_events order by event").pl()
    assert found["species"].to_list() == ["He2+", "He+", "O group", "Na group", "Ca+"] + [None] * 4
    assert found["unscored_reason"][-2:].to_list() == ["bad_quality", "proton"]
    assert found.select("mass_per_charge", "mass_per_charge_da").row(6) == (-9999, None)
    assert found["time"][0] == datetime(2012, 3, 4, 1, 0, 0, 250_000, UTC)
    assert json.loads(found["other_columns"][0]) == {"note": "it's"}


@pytest.mark.parametrize(
    ("events", "keywords", "message"),
    [
        (calibrated().drop("step_num"), {}, "no column STEP_NUM"),
        (calibrated(step_num=[1.5]), {}, "column STEP_NUM: it holds fractions"),
        (calibrated(mass_per_charge=["heavy"]), {}, "column MASS_PER_CHARGE"),
        (calibrated(), {"START_TIME": None}, "without START_TIME"),
    ],
)
def test_bad_files_are_refused_by_name(lake, tmp_path, events, keywords, message):
    report = lake.ingest([plain.calibrated_file(tmp_path, events, **keywords)], check=False)
    assert "FIPP_P2012064CDR_V1" in report.failures[0] and message in report.failures[0]
    assert rows(lake, "select count(*) from fips_events") == [(0,)]


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (1, 2, 0)])
def test_one_edition_of_a_day_stays(lake, tmp_path, order):
    labels = [
        plain.raw_file(tmp_path, [(MET, 0, 5, 9)]),
        plain.raw_file(tmp_path, [(MET, 0, 5, 10)], name="FIPP_P2012064EDR_V2"),
        plain.calibrated_file(tmp_path, calibrated()),
    ]
    for index in order:
        lake.ingest([labels[index]])
    assert rows(lake, "select product from fips_events") == [("FIPP_P2012064CDR_V1",)]


def test_a_calibrated_file_without_positions_is_reported(lake, tmp_path):
    def reported(events, name):
        report = lake.ingest([plain.calibrated_file(tmp_path, events, name)])
        return any("no detector positions" in warning for warning in report.warnings)

    assert not reported(calibrated(x=[3], y=[4]), "FIPP_P2012064CDR_V1")
    assert reported(calibrated(), "FIPP_P2012064CDR_V2")


def test_an_event_file_of_any_name_is_known_by_its_format(lake, tmp_path):
    lake.ingest([plain.raw_file(tmp_path, [(MET, 0, 5, 9)], name="events")])
    assert rows(lake, "select product, step_num from fips_events") == [("events", 5)]


def test_a_clock_value_may_recur_after_the_restart(lake, tmp_path):
    for day, start in (("2005100", "2005-04-10T00:00:00"), ("2013258", "2013-09-15T00:00:00")):
        clock = {"START_TIME": start, "SPACECRAFT_CLOCK_START_COUNT": 21_600_000}
        name = f"FIPP_P{day}EDR_V1"
        lake.ingest([plain.raw_file(tmp_path, [(21_600_000, 0, 5, 9)], name, **clock)])
    assert rows(lake, "select clock_partition from fips_events order by time") == [(1,), (2,)]


def test_a_renamed_copy_of_a_day_is_not_counted_twice(lake, tmp_path):
    kind = {"STANDARD_DATA_PRODUCT_ID": "FIPS_PULSE_HEIGHT"}
    lake.ingest([plain.raw_file(tmp_path, [(MET, 0, 5, 9)], name="first", **kind)])
    with pytest.raises(IonlakeError):
        lake.ingest([plain.raw_file(tmp_path, [(MET, 0, 5, 10)], name="second", **kind)])
    assert rows(lake, "select product from fips_events") == [("first",)]


def test_arrival_order_changes_nothing(tmp_path):
    days = [simulate.simulate_day(SHORT, date(2011, 4, day)) for day in (10, 11)]
    writers = (simulate.write_scans, simulate.write_calibrated_events)
    labels = [write(day, tmp_path / "archive") for write in writers for day in days]
    together, late = ionlake.open(tmp_path / "together"), ionlake.open(tmp_path / "late")
    together.ingest([tmp_path / "archive"])
    late.ingest(labels[2:])
    assert rows(late, "select count(p_noise) from fips_events") == [(0,)]
    late.ingest(labels[1:2])
    assert "FIPP_P2011100CDR_V1" in late.ingest(labels[:1]).rebuilt
    assert rows(late, "select count(*) from products where stale") == [(0,)]
    assert rows(late, "select days from fips_noise_model") == [(2,), (2,)]
    for table in ("fips_events", "fips_series", "fips_noise_model", "fips_noise_tail"):
        first, second = (lake.sql(f"from {table} order by all").pl() for lake in (together, late))
        assert len(first) and first.equals(second)


def test_raw_events_get_a_mass_only_from_the_users_settings(tmp_path):
    day = simulate.simulate_day(SHORT, date(2011, 4, 10))
    simulate.write_scans(day, tmp_path / "archive")
    simulate.write_raw_events(day, tmp_path / "archive")
    lake = lake_with(tmp_path / "lake", "flight_path_cm = 7.0")
    report = lake.ingest([tmp_path / "archive"])
    assert "set acceleration_kv, channel_width_ns, step_energies_kev" in report.warnings[-1]
    query = "select distinct species, p_noise, unscored_reason from fips_events order by all"
    assert rows(lake, query) == [(None, None, "no_mass"), (None, None, "proton")]

    settings = "flight_path_cm = 7.0\nacceleration_kv = -12.0\nchannel_width_ns = 0.6\n"
    lake = lake_with(
        tmp_path / "lake", f"{settings}step_energies_kev = {SHORT.energies_kev().tolist()}"
    )
    lake.rebuild()
    found = lake.sql("from fips_events order by event").pl().filter(day.events["data_quality"] == 0)
    truth = day.events.filter(data_quality=0)
    assert found["mass_per_charge_da"].to_numpy() == pytest.approx(
        truth["mass_per_charge"].to_numpy()
    )
    sodium = found.filter(truth["source"] == "Na+")
    assert (sodium["species"] == "Na group").mean() > 0.9
    assert (
        sodium["p_noise"].mean() < 0.5 < found.filter(truth["source"] == "tail")["p_noise"].mean()
    )


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("he_window = [2.0, 5.0]", "overlap"),
        ("ca_window = [45.0, 35.0]", "lower one first"),
        ("he2_window = [1.2, 2.3]", "below lightest_ion"),
        ("step_energies_kev = [1.0, 2.0]", "64 or 512"),
    ],
)
def test_unsound_settings_are_refused(tmp_path, setting, message):
    with pytest.raises(IonlakeError, match=message):
        lake_with(tmp_path / "lake", setting).ingest([plain.raw_file(tmp_path, [(MET, 0, 5, 9)])])
