import gzip
import random
import sys
from datetime import UTC, date, datetime

import pytest

from ionlake.definitions.plasma import PLASMA
from ionlake.definitions.types import polars_schema
from ionlake.errors import InputError
from ionlake.ingest.readers import plasma
from ionlake.ingest.source import Source

T1, T2 = "2007-164T17:46:00.000", "2007-164T17:46:24.000"
RPWS, CAPS = "rpws_potential_v", "caps_potential_v"
WIND, ELECTRONS = "wind_km_s", "electron_density_cm3"


def read(source):
    assert plasma.recognises(source)
    product = plasma.read(source)
    (part,) = product.parts
    assert part["plasma"].schema == polars_schema(PLASMA.raw_columns)
    return part, product


def read_csv(folder, text, name="table.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return read(Source(None, (folder / name,)))


def values(part):
    return part["plasma"].select("quantity", "value").rows()


def labelled(folder, keywords, potential_unit="VOLT"):
    """Its columns stand in a format file, and its second row has a declared fill."""
    (folder / "P.TAB").write_text(f"{T1} -0.75  2.5E+09 0.11\r\n{T2} -1.25 -1.0E+30 0.12\r\n")
    columns = [
        ("SPACECRAFT_EVENT_TIME", "TIME", 1, 21, ""),
        ("SPACECRAFT_POTENTIAL", "ASCII_REAL", 23, 5, f'UNIT = "{potential_unit}"'),
        (
            "ELECTRON_NUMBER_DENSITY",
            "ASCII_REAL",
            29,
            8,
            'UNIT = "M**-3"\nMISSING_CONSTANT = -1E30',
        ),
        ("ELECTRON_TEMPERATURE", "ASCII_REAL", 38, 4, 'UNIT = "EV"'),
    ]
    (folder / "P.FMT").write_text(
        "".join(
            f"OBJECT = COLUMN\nNAME = {name}\nDATA_TYPE = {kind}\nSTART_BYTE = {start}\n"
            f"BYTES = {size}\n{more}\nEND_OBJECT = COLUMN\n"
            for name, kind, start, size, more in columns
        )
    )
    (folder / "P.LBL").write_text(
        "PDS_VERSION_ID = PDS3\nRECORD_TYPE = FIXED_LENGTH\nRECORD_BYTES = 43\nFILE_RECORDS = 2\n"
        f'^TABLE = "P.TAB"\n{keywords}\nOBJECT = TABLE\nINTERCHANGE_FORMAT = ASCII\nROWS = 2\n'
        'COLUMNS = 4\nROW_BYTES = 43\n^STRUCTURE = "P.FMT"\nEND_OBJECT = TABLE\nEND\n'
    )
    return Source(folder / "P.LBL", (folder / "P.TAB",))


def test_a_row_per_value_in_time_order(tmp_path):
    text = f"time,{RPWS},{CAPS},{WIND},{ELECTRONS}\n{T2},-1.5,,,900\n{T1},-0.5,-0.7,0.1,\n"
    part, product = read_csv(tmp_path, text)
    first, second = (datetime(2007, 6, 13, 17, 46, s, tzinfo=UTC) for s in (0, 24))
    day = date(2007, 6, 13)
    assert part["plasma"].rows() == [
        (first, CAPS, -0.7, day),
        (first, RPWS, -0.5, day),
        (first, WIND, 0.1, day),
        (second, ELECTRONS, 900, day),
        (second, RPWS, -1.5, day),
    ]
    assert (list(part), product.warnings) == (["plasma"], [])


@pytest.mark.parametrize(
    ("header", "written", "expected"),
    [
        ("SPACECRAFT_POTENTIAL (V)", -1.5, (RPWS, -1.5)),
        ("S/C potential [mV]", -1500, (RPWS, -1.5)),
        ("sc_potential_v", -1.5, (RPWS, -1.5)),
        ("CAPS-IBS potential (volts)", -1.5, (CAPS, -1.5)),
        ("spacecraft_potential_ibs_v", -1.5, (CAPS, -1.5)),
        ("Along-track wind (m/s)", 250, (WIND, 0.25)),
        ("wind_m_s", -250, (WIND, -0.25)),
        ("wind (km s^-1)", 0.25, (WIND, 0.25)),
        ("ELECTRON_NUMBER_DENSITY (1/cm**3)", 999, (ELECTRONS, 999)),
        ("Ne (cm\u207b\u00b3)", 1200, (ELECTRONS, 1200)),
        ("electron density (per cubic centimeter)", 1200, (ELECTRONS, 1200)),
        ("electron_density_m3", 1.2e9, (ELECTRONS, 1200)),
    ],
)
def test_names_and_units(tmp_path, header, written, expected):
    part, product = read_csv(tmp_path, f"UTC,{header}\n{T1},{written}\n")
    assert (values(part), product.warnings) == ([expected], [])


def test_an_assumed_unit_is_mentioned(tmp_path):
    part, product = read_csv(tmp_path, f"time,SPACECRAFT_POTENTIAL\n{T1},-1\n")
    assert values(part) == [(RPWS, -1)]
    assert ["has no unit and was taken as V" in warning for warning in product.warnings] == [True]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"time,wind\n{T1},3\n", "column wind: no unit is given"),
        (f"time,ne (K)\n{T1},3\n", "the unit 'K' is not known"),
        (f"time,wind_km_s (m/s)\n{T1},3\n", "the name says km_s but the unit is given as m/s"),
        (f"time,{RPWS}\n{T1},-1\n{T2},low\n", f"line 3, column {RPWS}: 'low' is not a number"),
        (f"time,{RPWS}\n{T1},-1\n{T1},-2\n", "has two values at 2007-06-13T17:46:00"),
        (f"time,{RPWS}\n03/04/2007 10:00:00,-1\n", "line 2, column time: .* is ambiguous"),
        (f"time,{RPWS},{WIND}\n{T1},-1,0\n{T2},-1", "line 3, .*cut off"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_csv(tmp_path, text)


@pytest.mark.parametrize(
    ("title", "name", "expected"),
    [("", "t32_ibs.csv", CAPS), ("# CAPS-IBS fits\n", "a.csv", CAPS), ("RPWS\n", "caps.csv", RPWS)],
)
def test_the_title_or_the_file_name_can_name_the_instrument(tmp_path, title, name, expected):
    part, _ = read_csv(tmp_path, f"{title}time,sc_potential_v\n{T1},-1\n", name)
    assert values(part) == [(expected, -1)]


def test_a_column_can_name_the_instrument_of_each_row(tmp_path):
    part, _ = read_csv(
        tmp_path, f"time,sc_potential_v,instrument\n{T1},-1,RPWS\n{T1},-2,CAPS-IBS\n"
    )
    assert values(part) == [(CAPS, -2), (RPWS, -1)]


def test_stated_fills_go_quietly_and_others_with_a_warning(tmp_path):
    text = f"# fill value: 0\ntime,{RPWS},wind_m_s\n{T1},0,-999\n{T2},-1e31,5\n"
    part, product = read_csv(tmp_path, text)
    assert values(part) == [(WIND, 0.005)]
    assert product.warnings == [
        f"values of {RPWS} left out as undeclared fills, such as -1e+31: 1",
        "values of wind_m_s left out as undeclared fills, such as -999: 1",
    ]


def test_other_columns_are_kept(tmp_path):
    text = f"date;time;{RPWS};Te (eV);product\n13.06.2007;17:46:00;-0,5;0,1;x\n"
    part, product = read_csv(tmp_path, text)
    (table,) = product.layouts.values()
    assert part[table.name].schema == polars_schema(table.raw_columns)
    assert part[table.name].rows() == [(datetime(2007, 6, 13, 17, 46, tzinfo=UTC), -0.5, 0.1, "x")]
    assert {column.name: column.unit for column in table.columns}["te"] == "eV"


@pytest.mark.parametrize(
    ("keywords", "potential"),
    [
        ("", RPWS),
        ('DATA_SET_ID = "CO-S-RPWS-5-DDR-LP-V1.0"\nINSTRUMENT_HOST_ID = CO', RPWS),
        ('INSTRUMENT_HOST_NAME = "CASSINI ORBITER"\nINSTRUMENT_ID = CAPS', CAPS),
    ],
)
def test_a_pds3_table(tmp_path, keywords, potential):
    part, product = read(labelled(tmp_path, keywords))
    assert sorted(values(part)) == sorted(
        [(potential, -0.75), (potential, -1.25), (ELECTRONS, 2500)]
    )
    (table,) = product.layouts.values()
    assert part[table.name].schema == polars_schema(table.raw_columns)
    assert part[table.name]["electron_temperature"].to_list() == [0.11, 0.12]
    assert (product.warnings, product.also_read) == ([], [tmp_path / "P.FMT"])


@pytest.mark.parametrize(
    "keywords",
    [
        'SPACECRAFT_NAME = "VOYAGER 2"',
        'TARGET_NAME = MARS\nINSTRUMENT_NAME = "LANGMUIR PROBE"',
        'DATA_SET_ID = "RO-C-RPCLAP-5-ESC1-DERIV2-V1.0"',
        'INSTRUMENT_HOST_NAME = "PIONEER VENUS"\nINSTRUMENT_NAME = "LANGMUIR PROBE"',
        'DATA_SET_ID = "CO-SSA-RSS-5-EDP-V1.0"',
        "INSTRUMENT_HOST_ID = CO\nINSTRUMENT_ID = RSS",
        'INSTRUMENT_ID = CAPS\nSTANDARD_DATA_PRODUCT_ID = "ELS_3DMOMT"',
    ],
)
def test_tables_of_other_missions_and_instruments_are_left_alone(tmp_path, keywords):
    assert not plasma.recognises(labelled(tmp_path, keywords))


def test_a_large_table_comes_in_parts_whatever_its_order(tmp_path, monkeypatch):
    monkeypatch.setattr("ionlake.ingest.csv.delimited.BLOCK_BYTES", 4000)
    monkeypatch.setattr(sys.modules["ionlake.ingest.readers.plasma.long_form"], "PART_ROWS", 300)
    order = random.Random(1).sample(range(600), 600)
    lines = [f"2007-164T17:{n // 60:02}:{n % 60:02},{-n / 8},{n}\n" for n in [*order, 7]]
    (tmp_path / "a.csv").write_text(f"time,{RPWS},{ELECTRONS}\n" + "".join(lines))
    product = plasma.read(Source(None, (tmp_path / "a.csv",)))
    parts = list(product.parts)
    expected = [row for n in range(600) for row in ((ELECTRONS, n), (RPWS, -n / 8))]
    assert len(parts) > 1 and [row for part in parts for row in values(part)] == expected
    assert product.warnings == ["values dropped as exact repeats of others: 2"]


def test_a_later_block_settles_how_an_earlier_one_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr("ionlake.ingest.csv.delimited.BLOCK_BYTES", 10)
    rows = ["03/04/2007 10:00:01\t1.234\t1"] * 12 + ["13/04/2007 10:00:01\t1.234,5\tlow"] * 2
    part, _ = read_csv(tmp_path, "\n".join([f"time\t{ELECTRONS}\tnote", *rows, ""]))
    assert part["plasma"].select("date", "value").rows() == [
        (date(2007, 4, 3), 1234),
        (date(2007, 4, 13), 1234.5),
    ]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_size_limit_is_checked_before_any_row_is_read(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(plasma, "MAX_WHOLE_FILE_BYTES", 1000)
    (tmp_path / "a").write_bytes(pack(f"time,{RPWS}\n".encode() + b"not,a,row\n" * 100))
    with pytest.raises(InputError, match="its size is past the limit of 1,000 bytes"):
        plasma.read(Source(None, (tmp_path / "a",)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("note\n" * 200 + f"time,{RPWS}\n{T1},-1\n", "first 200 lines, the limit"),
        (f"time,{RPWS}{',a' * 1999}\n", "2,001 columns are past the limit of 2,000"),
    ],
    ids=["title", "columns"],
)
def test_a_file_past_a_limit_is_named_as_such(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_csv(tmp_path, text)
