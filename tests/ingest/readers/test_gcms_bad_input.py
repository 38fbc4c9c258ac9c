"""Damaged sweep files, and ones laid out otherwise than by our simulator."""

import numpy as np
import pytest

from ionlake.simulate.gcms import layouts
from ionlake.simulate.gcms.archive import clock_columns, write_sweeps, write_table
from ionlake.simulate.gcms.scenarios import fractional, short_subset


@pytest.fixture
def write(tmp_path):
    sweeps = short_subset(np.random.default_rng(0), 5)

    def write(name="GCMS_1US_STG1", rows=slice(None), **values):
        return write_sweeps(tmp_path / "20050114_DESCENT", name, sweeps[rows], values=values)

    return write


def reasons(lake):
    return lake.sql(
        "select invalid_reason, sweep, count(*), count(corrected_counts) from gcms"
        " where not valid and invalid_reason != 'oscillator settling' group by all order by all"
    ).fetchall()


def failure(lake, path):
    (message,) = lake.ingest([path], check=False).failures
    return message


def test_a_plain_file_with_other_column_names(tmp_path, lake):
    names = ["WHEN", "START", "END", *["S"] * 142]
    widths = [23, *[4] * 144]
    starts = np.cumsum([1, *(width + 1 for width in widths)])
    columns = "".join(
        f'OBJECT = COLUMN\nNAME = "{name}"\nSTART_BYTE = {start}\nBYTES = {width}\n'
        f"DATA_TYPE = {'CHARACTER' if width == 23 else 'ASCII_INTEGER'}\nEND_OBJECT = COLUMN\n"
        for name, start, width in zip(names, starts, widths, strict=False)
    )
    codes = [9, 127, 139, 128, *[0] * 138]
    row = "2005-01-14T09:10:30.760," + ",".join(f"{n:4}" for n in [2, 141, *codes]) + "\r\n"
    (tmp_path / "GCMS_2UA_S1_STG1.TAB").write_text("x" * (len(row) - 2) + "\r\n" + row, newline="")
    (tmp_path / "GCMS_2UA_S1_STG1.LBL").write_text(
        f"PDS_VERSION_ID = PDS3\nRECORD_TYPE = FIXED_LENGTH\nRECORD_BYTES = {len(row)}\n"
        '^TABLE = ("GCMS_2UA_S1_STG1.TAB", 2)\nOBJECT = TABLE\nINTERCHANGE_FORMAT = ASCII\n'
        f"ROWS = 1\nCOLUMNS = 145\nROW_BYTES = {len(row)}\n{columns}END_OBJECT = TABLE\nEND\n"
    )
    lake.ingest([tmp_path / "GCMS_2UA_S1_STG1.LBL"])
    assert lake.sql(
        "select mass_per_charge, corrected_counts, round(count_rate_hz), seconds_from_t0"
        " from gcms where sample < 5 order by sample"
    ).fetchall() == [
        (2, None, None, 10),
        (2, 127, 27_657, 10),
        (3, 121, 26_350, 10),
        (4, 16_384, 3_567_944, 10),
    ]


def test_a_code_out_of_range_spoils_only_its_sample(write, lake):
    report = lake.ingest([write(S50=[1, 256, 1, -3, 1])])
    assert reasons(lake) == [("code outside 0-255", 2, 1, 0), ("code outside 0-255", 4, 1, 0)]
    assert lake.sql("select max(raw_value) from gcms").fetchall() == [(256,)]
    assert any("0-255): 2 (first in row 2" in warning for warning in report.warnings)


def test_a_negative_rate_spoils_only_its_sample(write, lake):
    lake.ingest([write("GCMS_1US_STG2", SH50=[0, 0, -999, 0, 0])])
    assert reasons(lake) == [("impossible rate", 3, 1, 0)]


def test_a_file_of_codes_out_of_range_is_refused(write, lake):
    label = write(**{f"S{n}": 999 for n in range(1, 143)})
    assert "most samples are unusable (code outside 0-255), such as 999" in failure(lake, label)


def test_a_range_that_does_not_fit_spoils_only_its_sweep(write, lake):
    lake.ingest([write(END=[141, 141, 100, 141, 141])])
    assert reasons(lake) == [("START and END do not fit the samples", 3, 142, 0)]
    assert lake.sql("select count(mass_per_charge) from gcms where sweep = 3").fetchall() == [(0,)]


def test_a_file_in_which_no_range_fits_is_refused(write, lake):
    message = failure(lake, write("GCMS_1FS_STG1"))
    assert "GCMS_1FS_STG1.TAB" in message and "runs from 2 to 141" in message


def test_a_test_range_may_end_early(write, lake):
    lake.ingest([write("GCMS_1US_X_STG1", START=30, END=50)])
    query = "select min(mass_per_charge), max(mass_per_charge), count(*) from gcms_spectra"
    assert lake.sql(query).fetchall() == [(30, 50, 5 * 21)]


def test_the_valid_bytes_mark_a_sweep(write, lake):
    lake.ingest([write(VALID1=[0, 0, 0, 7, 0])])
    assert reasons(lake) == [("VALID1 or VALID2 marks the sweep", 4, 142, 0)]


def test_a_sweep_without_a_time_is_kept_as_invalid(write, lake):
    times = [f"2005-01-14T09:20:0{n}.000" for n in range(4)]
    lake.ingest([write(UTC_GCMS_TIME=[*times, "unknown"])])
    assert reasons(lake) == [("the sweep has no time", 5, 142, 0)]


def test_sweeps_at_one_time_are_one_measurement_only_if_equal(write, lake):
    lake.ingest([write(rows=np.array([0, 0, 1]), UTC_GCMS_TIME=["2005-01-14T09:20:00.000"] * 3)])
    query = "select occurrence, copies, count(*) from gcms_spectra group by all order by 1"
    assert lake.sql(query).fetchall() == [(1, 2, 140), (2, 1, 140)]


def test_a_table_without_rows_is_an_empty_product(write, lake):
    lake.ingest([write(rows=slice(0))])
    assert lake.sql("select rows from products").fetchall() == [(0,)]


def test_a_missing_format_file_is_named(write, lake):
    label = write()
    label.with_name("GCMS_ISALL_STG1.FMT").unlink()
    assert "GCMS_ISALL_STG1.FMT" in failure(lake, label)


def test_a_table_with_neither_label_nor_format_file_names_both(write, lake):
    label = write()
    label.unlink()
    label.with_name("GCMS_ISALL_STG1.FMT").unlink()
    assert "needs GCMS_1US_STG1.LBL or GCMS_ISALL_STG1.FMT" in failure(lake, label.parent)


@pytest.mark.parametrize("structure", ["GCMS_1U_STG2.FMT", "gcms_1us_stg3.fmt", "columns.FMT"])
@pytest.mark.parametrize(("line_end", "header"), [(b"\r\n", True), (b"\n", False)])
def test_a_table_without_a_label_is_read_by_its_format_file(
    write, lake, structure, line_end, header
):
    label = write("GCMS_1US_STG3", SH29=[1.5, 2.5, 3.5, 4.5, 5.5])
    label.unlink()
    label.with_name("GCMS_1U_STG2.FMT").rename(label.with_name(structure))
    table = label.with_suffix(".TAB")
    table.write_bytes(line_end.join([*table.read_bytes().splitlines()[not header :], b""]))
    lake.ingest([table])
    query = "select count_rate_hz from gcms_spectra where mass_per_charge = 28 order by time"
    assert lake.sql(query).pl().to_series().to_list() == [1.5, 2.5, 3.5, 4.5, 5.5]


def test_fractional_stage_1_masses_are_unverified_until_stage_2_repeats_them(tmp_path, lake):
    sweeps = fractional(np.random.default_rng(0), 2, start_root=3)
    report = lake.ingest([write_sweeps(tmp_path / "F01", "GCMS_1FS_STG1", sweeps)])
    assert any("mass_unverified" in warning for warning in report.warnings)
    query = "select distinct mass_unverified from "
    assert lake.sql(query + "gcms").fetchall() == lake.sql(query + "gcms_spectra").fetchall()
    assert lake.sql(query + "gcms").fetchall() == [(True,)]
    lake.ingest([write_sweeps(tmp_path / "F01", "GCMS_1FS_STG2", sweeps)])
    assert lake.sql(query + "gcms_spectra").fetchall() == [(False,)]


def test_a_lost_last_row_is_not_taken_for_the_header(write, lake):
    label = write()
    text = label.read_bytes().replace(b"FILE_RECORDS = 6", b"FILE_RECORDS = 7")
    label.write_bytes(text)
    assert any("ROWS = 6" in warning for warning in lake.ingest([label]).warnings)


@pytest.mark.parametrize(
    ("name", "fields", "cause"),
    [
        ("GCMS_1US_STG2", layouts.stage_2(1)[:100], "88 columns follow END"),
        ("GCMS_1US_STG2", layouts.TOTALS_STAGE_2, "needs the columns START and END"),
        ("GCMS_TOTALS_STG2", layouts.TOTALS_STAGE_2[:-1], "T1A to T5C"),
        ("GCMS_HK_MS_STG2", layouts.HOUSEKEEPING_STAGE_2[1:], "first column must hold UTC times"),
    ],
)
def test_a_table_of_another_layout_is_refused(tmp_path, lake, name, fields, cause):
    label = write_table(tmp_path / "F01", name, fields, clock_columns(np.arange(3.0)))
    assert cause in failure(lake, label)


@pytest.mark.parametrize("has_label", [True, False])
@pytest.mark.parametrize(("line_end", "extra"), [(b"\r", []), (b"\r\n", [b" " * 40])])
def test_line_ends_and_a_line_of_spaces_change_no_sweep(write, lake, has_label, line_end, extra):
    label = write("GCMS_1US_STG2")
    table = label.with_suffix(".TAB")
    lines = table.read_bytes().splitlines()
    table.write_bytes(line_end.join([*lines[:3], *extra, *lines[3:], b""]))
    if not has_label:
        label.unlink()
    lake.ingest([table])
    found = lake.sql("select distinct sweep, epoch_ms(time) % 3_600_000 from gcms order by 1")
    first = 680_760  # 09:11:20.760, in ms from the hour
    assert found.fetchall() == [(n + 1, first + 1875 * n) for n in range(5)]


def test_the_pyrolysers_unmarked_25_ev_sweeps_are_those_of_table_5(write, lake):
    clocks = ["10:18:48.885", "10:18:49.000", "10:19:01.900", "10:19:02.010", "10:52:50.000"]
    times = [f"2005-01-14T{clock}" for clock in clocks]
    lake.ingest([write(f"GCMS_{source}US_STG2", UTC_GCMS_TIME=times) for source in (1, 2)])
    query = """select list(electron_energy_ev order by time) from gcms_spectra
        where mass_per_charge = 28 group by ion_source order by ion_source"""
    assert lake.sql(query).fetchall() == [([75] * 5,), ([75, 25, 25, 75, 25],)]


def test_a_checkout_in_a_folder_that_is_no_campaign_gets_a_warning(tmp_path, lake):
    sweeps, t0 = short_subset(np.random.default_rng(0), 2), np.datetime64("2004-11-23T07:00")
    report = lake.ingest([write_sweeps(tmp_path / "downloads", "GCMS_1US_STG3", sweeps, t0=t0)])
    assert any("none of the archive's campaigns" in warning for warning in report.warnings)
