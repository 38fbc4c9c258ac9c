import csv
import gzip
import re
from datetime import UTC, datetime, timedelta

import polars as pl
import pytest
from ingest.readers.l1a_text import NAMES, START, l1a_text, make_rows, read_content, read_parts

from ionlake.definitions.columns import TIME
from ionlake.definitions.inms.tables import ARCHIVE_COLUMNS
from ionlake.definitions.types import polars_schema
from ionlake.ingest.readers import inms
from ionlake.ingest.source import Source

ROWS = make_rows()
CLEAN = l1a_text(ROWS)
LINES = CLEAN.splitlines(keepends=True)


def with_times(spell):
    times = [START + timedelta(milliseconds=34 * index) for index in range(len(ROWS))]
    return l1a_text([row | {"sclk": spell(time)} for row, time in zip(ROWS, times, strict=True)])


def with_decimal_commas(separator):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", CLEAN.replace(",", separator))


SAVED_AS = {
    "archive": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip of utf-16": gzip.compress(CLEAN.encode("utf-16")),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "semicolons and decimal commas": with_decimal_commas(";"),
    "tabs and decimal commas": with_decimal_commas("\t"),
    "separator hint": "sep=;\r\n" + with_decimal_commas(";"),
    "lf": CLEAN.replace("\r\n", "\n"),
    "cr": CLEAN.replace("\r\n", "\r"),
    "doubled cr": CLEAN.replace("\r\n", "\r\r\n"),
    "first header row only": "".join([LINES[0], *LINES[3:]]),
    "third header row only": "".join(LINES[2:]),
    "upper-case names": "".join([LINES[0].upper(), *LINES[1:]]),
    "names of the format file": CLEAN.replace("mass_per_charge", "MASS"),
    "padding": CLEAN.replace(",", " , "),
    "other case in values": CLEAN.replace('"osi"', '" OSI"').replace("TITAN", "Titan  "),
    "no quotes": CLEAN.replace('"', ""),
    "title": "Flyby T5, as saved\r\n\r\n" + CLEAN,
    "empty rows": "".join([*LINES[:5], "\r\n", "," * 75 + "\r\n", *LINES[5:], "\r\n"]),
    "separator ending every line": CLEAN.replace("\r\n", ",\r\n"),
    "separator ending every row": "".join(LINES[:3]) + "".join(LINES[3:]).replace("\r", ",\r"),
    "joined": "".join([*LINES[:6], *LINES[:3], *LINES[6:]]),
    "joined with titles": "".join(["T5\n", *LINES[:6], "\ufeffT5\n", *LINES[:3], *LINES[6:]]),
    "joined in another column order": l1a_text(ROWS[:2])
    + l1a_text([dict(reversed(row.items())) for row in ROWS[2:]]),
    "rows out of order": l1a_text(ROWS[::-1]),
    "integers as reals": l1a_text([row | {"c1counts": float(row["c1counts"])} for row in ROWS]),
    "iso times": with_times(lambda t: t.isoformat(timespec="milliseconds")[:-6] + "Z"),
    "database times": with_times(lambda t: t.strftime("%Y-%m-%d %H:%M:%S.%f+00")),
    "day-first times": with_times(lambda t: t.strftime("%d/%m/%Y %H:%M:%S.%f")),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_every_saved_form_gives_the_rows_as_written(tmp_path, form):
    frame, warnings = read_content(tmp_path, SAVED_AS[form], name="a [b]*.csv")
    assert list(frame.schema.items()) == list(polars_schema((TIME, *ARCHIVE_COLUMNS)).items())
    assert frame.drop("time").to_dicts() == ROWS
    assert frame["time"].to_list() == [START + timedelta(milliseconds=34 * i) for i in range(6)]
    assert warnings == []


def test_a_code_page_is_read_and_mentioned(tmp_path):
    frame, warnings = read_content(tmp_path, ("Données à 5°\r\n" + CLEAN).encode("cp1252"))
    assert frame.drop("time").to_dicts() == ROWS
    assert ["Windows-1252" in warning for warning in warnings] == [True]


def test_a_clean_file_is_parsed_once(tmp_path, monkeypatch):
    calls = []
    read_csv = pl.read_csv
    monkeypatch.setattr(pl, "read_csv", lambda *a, **k: calls.append(a) or read_csv(*a, **k))
    read_content(tmp_path, [row | {"c1rate": None} for row in ROWS])
    assert [file.name for (file,) in calls] == [str(tmp_path / "inms.csv")]


def test_real_file_comes_back_as_written(real):
    path = real / "inms" / "inms_partial.csv"
    (part,), product = read_parts(path)
    with path.open(newline="") as file:
        written = [row for row in csv.reader(file) if row[0].startswith("2005")]
    kinds = [{"VARCHAR": str, "DOUBLE": float}.get(c.type, int) for c in ARCHIVE_COLUMNS]
    assert part["inms"].drop("time").rows() == [
        tuple(kind(cell) if cell else None for kind, cell in zip(kinds, row, strict=True))
        for row in written
    ]
    assert part["inms"].select(pl.len(), pl.sum("c1counts", "c2counts")).row(0) == (
        4994,
        113_987,
        55_526,
    )
    assert product.warnings == []


def test_real_padded_row_lands_without_its_cut_value(real):
    (part,), product = read_parts(real / "inms" / "e5_two_rows.csv")
    assert part["inms"].select("sc_vel_s_y", "sc_vel_s_z", "c1counts").rows() == [
        (-7.354, -15.648, 0),
        (-7.354, None, None),
    ]
    assert ["line 3 looks cut off" in warning for warning in product.warnings] == [True]


def test_leap_second_keeps_order_and_its_text(tmp_path):
    written = ["2008-366T23:59:59.990", "2008-366T23:59:60.024", "2009-001T00:00:00.010"]
    frame, _ = read_content(
        tmp_path, [r | {"sclk": s} for r, s in zip(ROWS, written, strict=False)]
    )
    assert frame["sclk"].to_list() == written
    assert frame["time"][1] == datetime(2008, 12, 31, 23, 59, 59, 999_024, UTC)


@pytest.mark.parametrize("spelling", ["%Y-%m-%d %H:%M", "%m/%d/%Y %H:%M", "%Y-%jT%H:%M:%S"])
def test_cut_times_are_restored_from_uttime(tmp_path, spelling):
    frame, warnings = read_content(tmp_path, with_times(lambda time: time.strftime(spelling)))
    assert frame.drop("time").to_dicts() == ROWS
    assert ["restored from uttime" in warning for warning in warnings] == [True]


def test_a_time_rounded_into_the_next_day_is_restored(tmp_path):
    (row,) = make_rows(1, datetime(2005, 4, 16, 23, 59, 59, 900_000, UTC))
    frame, _ = read_content(tmp_path, [row | {"sclk": "2005-04-17 00:00:00"}])
    assert frame["sclk"].to_list() == ["2005-106T23:59:59.900"]


def test_an_export_of_some_columns_warns_once(tmp_path):
    kept = ["sclk", "target", "mass_per_charge", "coadd_cnt", "c1counts"]
    text = l1a_text([{name: row[name] for name in kept} for row in ROWS[:3]])
    text += l1a_text([{name: row[name] for name in kept} for row in ROWS[3:]])
    frame, (warning,) = read_content(tmp_path, text)
    assert frame.drop("time").to_dicts() == [
        {name: row[name] if name in kept else None for name in NAMES} for row in ROWS
    ]
    assert "71 of the 76" in warning and "qp_lens3" in warning and "ion densities" in warning
    assert "count rates" not in warning


def test_repeated_rows_are_dropped_and_counted(tmp_path):
    frame, warnings = read_content(tmp_path, CLEAN + l1a_text(ROWS[1:3]))
    assert frame.drop("time").to_dicts() == ROWS
    assert warnings == [f"rows dropped as exact repeats of others: 2 (first at {ROWS[1]['sclk']})"]


def test_words_for_missing_are_null_and_counted(tmp_path):
    frame, (warning,) = read_content(
        tmp_path, CLEAN.replace(",,-", ",NaN,-").replace(",,1", ",NA,1")
    )
    assert frame.drop("time").to_dicts() == ROWS
    assert "6 (first at line 4, column view_dir_t_x)" in warning


@pytest.mark.parametrize(
    ("file", "name", "identity", "version"),
    [
        ("200510619_L1A_05.CSV", "200510619_L1A", "200510619_L1A", 5),
        ("200510619_l1a_06.csv.gz", "200510619_L1A", "200510619_L1A", 6),
        ("200510619_L1A_05 (1).CSV", "200510619_L1A_05 (1)", None, 0),
        ("my.export.csv.gz", "my.export", None, 0),
    ],
)
def test_names(tmp_path, file, name, identity, version):
    product = inms.read(Source(None, (tmp_path / file,)))
    assert (product.name, product.identity, product.version) == (name, identity, version)


@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("200510600_HKG_01.CSV", CLEAN),
        (
            "hk.csv",
            "sclk,uttime,seq_table,mass_table,fil_current,temp\n2005-106T00:00:00,0,1,1,1,1\n",
        ),
        ("notes.txt", "The columns sclk, c1counts and others are explained below.\n"),
    ],
)
def test_other_files_are_left_alone(tmp_path, file, text):
    (tmp_path / file).write_text(text)
    assert not inms.recognises(Source(None, (tmp_path / file,)))


@pytest.mark.parametrize(("stated", "warned"), [(6, False), (9, False), (20, True)])
def test_rows_are_compared_with_the_label(tmp_path, stated, warned):
    (tmp_path / "a.csv").write_text(CLEAN, newline="")
    (tmp_path / "a.lbl").write_text(
        f'PDS_VERSION_ID = PDS3\n^SPREADSHEET = ("a.csv", 4)\nOBJECT = SPREADSHEET\n'
        f'ROWS = {stated}\n^STRUCTURE = "LACKING.FMT"\nEND_OBJECT\nEND\n'
    )
    _, product = read_parts(tmp_path / "a.csv", tmp_path / "a.lbl")
    message = "the label has ROWS = 20 but the file has 6 rows: it may be cut off at a line end"
    assert product.warnings == [message] * warned
    assert product.qualifier == ""


def with_extras(rows, **extras):
    return [dict([*list(row.items())[:9], *extras.items(), *list(row.items())[9:]]) for row in rows]


def test_extra_columns_go_to_a_side_table_whatever_the_form(tmp_path):
    text = l1a_text(with_extras(ROWS, c1rate=7, mode="ram", code="007", year=1))
    names = set()
    for form in (text, text.replace(",", "\t")):
        (tmp_path / "a.csv").write_text(form, newline="")
        (part,), product = read_parts(tmp_path / "a.csv")
        (table,) = product.layouts.values()
        names.add(table.name)
        assert part["inms"].drop("time").to_dicts() == ROWS
        assert part[table.name].schema == polars_schema(table.raw_columns)
        assert part[table.name].row(0) == (START, 7.0, "ram", "007", 1.0, 2005)
        assert (table.group, table.partitions) == ("inms_extra", ("year",))
    assert len(names) == 1


def test_the_format_file_types_extra_columns(tmp_path):
    path = tmp_path / "200510619_L1A_06.CSV"
    path.write_text(l1a_text(with_extras(ROWS, flag=1, serial=12, c1rate=3)), newline="")
    (tmp_path / "l1a_struct_06.fmt").write_text(
        'OBJECT = FIELD\nNAME = "FLAG"\nDATA_TYPE = ASCII_INTEGER\nDESCRIPTION = "A flag."\n'
        "END_OBJECT\nOBJECT = FIELD\nNAME = SERIAL\nDATA_TYPE = CHARACTER\nEND_OBJECT\n"
    )
    (part,), product = read_parts(path)
    (table,) = product.layouts.values()
    assert part[table.name].select("flag", "serial", "c1rate").dtypes == [
        pl.Int64,
        pl.String,
        pl.Float64,
    ]
    assert table.columns[2].meaning == "A flag."
    assert product.also_read == [tmp_path / "l1a_struct_06.fmt"]


def test_joined_versions_keep_extras_only_where_they_were(tmp_path):
    (tmp_path / "a.csv").write_text(l1a_text(ROWS[:4]) + l1a_text(with_extras(ROWS[4:], c1rate=7)))
    (part,), product = read_parts(tmp_path / "a.csv")
    (name,) = product.layouts
    assert part["inms"].drop("time").to_dicts() == ROWS
    assert part[name]["time"].to_list() == part["inms"]["time"].to_list()[4:]


@pytest.mark.parametrize("encode", [str.encode, lambda text: gzip.compress(text.encode("utf-16"))])
def test_a_large_file_comes_in_parts_cut_at_the_hour(tmp_path, monkeypatch, encode):
    rows = make_rows(240, START.replace(minute=0), step_ms=60_000)
    text = "".join(l1a_text(rows[at : at + 50]) for at in range(0, 240, 50))
    for module in ("inms", "inms.parts"):
        monkeypatch.setattr(f"ionlake.ingest.readers.{module}.WHOLE_FILE_BYTES", len(text) * 2 // 5)
    monkeypatch.setattr("ionlake.ingest.readers.inms.parts.PART_BYTES", len(text) // 5)
    monkeypatch.setattr("ionlake.ingest.csv.delimited.BLOCK_BYTES", 9000)
    (tmp_path / "a.csv").write_bytes(encode(text))
    parts, product = read_parts(tmp_path / "a.csv")
    assert [part["inms"].height for part in parts] == [60] * 4
    assert pl.concat(part["inms"] for part in parts).drop("time").to_dicts() == rows
    assert product.warnings == []
