"""The 39 real products, against a second, plain reading of their bytes that uses no label."""

import csv
import re
import struct
from datetime import UTC, datetime
from functools import cache

import pytest

from ionlake.ingest.pds3 import read_label, read_product

REFUSED = {"ch1_minirf_hk": "ROWS = 116", "vg1_iss_imq": "VARIABLE_LENGTH"}
WITHOUT_STRUCTURE_FILE = {"SCIENCE_CHANNEL_TABLE", "CPMM_ENGINEERING_TABLE"}


@cache
def listing(real):
    with (real / "pds3" / "PRODUCTS.tsv").open() as file:
        return {row["folder"]: row for row in csv.DictReader(file, delimiter="\t")}


@cache
def product(real, folder):
    return read_product(read_label(real / "pds3" / folder / listing(real)[folder]["label"]))


def data(real, folder, pattern):
    (path,) = (real / "pds3" / folder).glob(pattern)
    return path.read_bytes()


def flat(values):
    return [x for v in values for x in flat(v)] if isinstance(values, list | tuple) else [values]


def rows_of(table):
    return [flat(row) for row in zip(*table.to_pydict().values(), strict=True)]


def test_every_product_has_its_stated_rows(real):
    assert len(listing(real)) == 39
    for folder, row in listing(real).items():
        found = product(real, folder)
        if folder in REFUSED:
            assert not found.tables and REFUSED[folder] in found.failures[0]
            continue
        for name, count in zip(row["tables"].split(";"), row["rows"].split(";"), strict=True):
            if name in WITHOUT_STRUCTURE_FILE:
                assert any(f"{name}.FMT is missing" in failure for failure in found.failures)
            else:
                assert found.tables[name].num_rows == int(count), (folder, name)


def agrees(value, token, fills):
    if value is None:
        return token in fills or not token
    if isinstance(value, datetime):
        day = "%Y-%j" if token[8] == "T" else "%Y-%m-%d"
        form = f"{day}T%H:%M:%S{'.%f' * ('.' in token)}"
        return value == datetime.strptime(token.rstrip("Z"), form).replace(tzinfo=UTC)
    return token not in fills and value == (token if isinstance(value, str) else float(token))


# Folder, data file, lines to skip, and the cells that must be null.
TEXT_PRODUCTS = [
    ("cas_cda_mpsignal", "*.TAB", 0, ()),
    ("cas_cda_stat", "*.TAB", 0, ()),
    ("cas_mimi_chems", "*.CSV", 1, ()),
    ("clem_rss_spectrum", "*.spc", 0, ()),
    ("dawn_vir_hk", "*.TAB", 0, ("**",)),
    ("go_ssi_sky_summary", "*.tab", 0, ()),
    ("gp_asi_descent", "*.tab", 0, ()),
    ("gp_had", "*.tab", 91, ()),
    ("gp_nms_cal", "*.tab", 0, ()),
    ("gp_volindex", "*.tab", 0, ()),
    ("hst_wfpc2_dione", "*.TAB", 0, ()),
    ("lp_er_eleflux", "*.TAB", 0, ("3a9.06",)),
    ("mer1_rss_uhfd", "*.CSV", 0, ()),
    ("mess_mdis_resp", "*.TAB", 0, ()),
    ("mro_rss_shadr", "*.tab", 0, ()),
    ("mro_sharad_geom", "*.tab", 0, ()),
    ("ody_accel_anc", "*.TAB", 0, ()),
    ("ody_rss_index", "*.TAB", 0, ("0000-00-00",)),
    ("ros_lap_calib", "*.TAB", 0, ()),
    ("sbn_checksum", "*.tab", 0, ()),
    ("sbn_smassii", "*.TAB", 0, ()),
    ("vg2_pls_ele_mom", "*.TAB", 0, ()),
]


@pytest.mark.parametrize(("folder", "pattern", "skip", "fills"), TEXT_PRODUCTS)
def test_every_word_of_a_text_table(real, folder, pattern, skip, fills):
    lines = data(real, folder, pattern).decode().splitlines()[skip:]
    lines = [re.findall(r'[^\s,"]+|(?<=,)(?=,)', line) for line in lines if line.strip()]
    rows = [row for table in product(real, folder).tables.values() for row in rows_of(table)]
    for row, tokens in zip(rows, lines, strict=True):
        cells = flat([cell.split() if isinstance(cell, str) else cell for cell in row])
        if cells[len(tokens) :] == [None]:  # a blank last column
            cells.pop()
        assert all(agrees(*pair, fills) for pair in zip(cells, tokens, strict=True)), tokens


def test_cassini_index(real):
    lines = csv.reader(data(real, "cas_iss_index", "*.tab").decode().splitlines())
    table = product(real, "cas_iss_index").tables["IMAGE_INDEX_TABLE"]
    for row, tokens in zip(rows_of(table), lines, strict=True):
        for cell, token in zip(row, map(str.strip, tokens), strict=True):
            assert agrees(cell, token, ("UNK", "19.5") if cell is None else ())
    assert table["BIAS_STRIP_MEAN"].null_count == 25


def test_the_value_past_a_short_row_bytes(real):
    assert product(real, "mess_mdis_resp").tables["TABLE"][-1][-1].as_py() == 1.91225e-07


def test_four_broken_pressures_are_null_not_cut(real):
    found = product(real, "gp_nms_data")
    lines = data(real, "gp_nms_data", "*.tab").decode().splitlines()
    for row, line in zip(rows_of(found.tables["TABLE"]), lines, strict=True):
        tokens = line.split()
        if line[12] != " ":  # "3  451.6" between 3449.6 and 3453.7
            tokens[2:4] = ["broken"]
        assert all(agrees(*pair, ["broken"]) for pair in zip(row[:8], tokens[:8], strict=True))
        assert row[8] == " ".join(tokens[8:])
    assert "PRESSURE: 4 cells not a number" in found.warnings[-1]


def test_rows_that_span_lines(real):
    text = data(real, "gp_dwe_orbtrj", "*.tab").decode()
    tables = product(real, "gp_dwe_orbtrj").tables
    numbers = [float(n.replace("D", "E")) for n in re.findall(r"-?\d*\.\d+D[+-]\d\d", text)]
    found = [tables["REFERENCE_TABLE"]["ETMUTC"][0].as_py()]
    found += flat([row[1:] for row in rows_of(tables["BODIES_TABLE"])])
    for row in tables["DATA_TABLE"].to_pylist():
        vectors = zip(*(row[name] for name in ("X", "Y", "Z", "VX", "VY", "VZ")), strict=True)
        found += [row["ETSP50"], *flat(list(vectors))]
    assert found == numbers
    assert tables["BODIES_TABLE"]["BODY NAME"].to_pylist() == ["SUN", "EARTH", "JUPITE"]


@pytest.mark.parametrize(("folder", "start"), [("sdu_cida_calib", 1898), ("sdu_cida_hk", 1881)])
def test_stardust_fills_are_null_before_scaling(real, folder, start):
    lines = csv.reader(data(real, folder, "*.tab")[start:].decode().splitlines())
    table = product(real, folder).tables["TABLE"]
    formats = b"".join(data(real, folder, name) for name in ("*header.fmt", f"*{folder[9:]}.fmt"))
    rules = []
    for block in formats.decode().split("END_OBJECT")[:-1]:
        keys = dict(re.findall(r"(ITEMS|SCALING_FACTOR|MISSING_CONSTANT|\bOFFSET) += (\S+)", block))
        rules += [keys] * int(keys.get("ITEMS", 1))
    for row, tokens in zip(rows_of(table), lines, strict=True):
        for cell, token, rule in zip(row, map(str.strip, tokens), rules, strict=True):
            if isinstance(cell, str):
                assert cell == token
            elif float(token) == float(rule.get("MISSING_CONSTANT", "nan")):
                assert cell is None
            else:
                factor, offset = float(rule.get("SCALING_FACTOR", 1)), float(rule.get("OFFSET", 0))
                assert cell == float(token) * factor + offset


def unpacked(form, stored):
    rows = struct.iter_unpack(form, stored)
    return [[v.decode().strip(" \0") if isinstance(v, bytes) else v for v in row] for row in rows]


def test_plain_binary_tables(real):
    stored = data(real, "gp_nfr_edr", "*.sdm")
    assert bytes(flat(rows_of(product(real, "gp_nfr_edr").tables["TIME_SERIES"]))) == stored
    for index, table in enumerate(product(real, "ody_grs_chan").tables.values()):
        assert rows_of(table) == unpacked(
            ">Q23sf", data(real, "ody_grs_chan", f"*_{index + 1}.DAT")
        )
    stored = data(real, "kaguya_sp_attached", "*.spc")
    names = {b"IEEE_REAL4": "f", b"IEEE_REAL8": "d", b"MSB_INTEGER1": "b", b"MSB_INTEGER2": "h"}
    names |= {b"MSB_UNSIGNED_INTEGER1": "B", b"MSB_UNSIGNED_INTEGER2": "H"}
    types = re.findall(rb'DATA_TYPE += "(\w+)".*?BYTES += (\d)', stored[:24736], re.S)
    form = ">" + "".join(names[kind + size] for kind, size in types)
    (table,) = product(real, "kaguya_sp_attached").tables.values()
    assert rows_of(table) == unpacked(form, stored[24736:][: 38 * 166])


def test_vax_reals_put_magellan_in_orbit_round_venus(real):
    stored = data(real, "mgn_arcdr_adf_vax", "*.3")[500:][: 1574 * 1032]
    rows = rows_of(product(real, "mgn_arcdr_adf_vax").tables["TABLE"])
    for row, plain in zip(rows, unpacked("<20siII16H968x", stored), strict=True):
        assert row[:4] == plain[:4]
        for value, at in zip(row[4:], range(4, 20, 4), strict=True):
            word = "".join(f"{each:016b}" for each in plain[at : at + 4])
            size = int("1" + word[9:], 2) * 2.0 ** (int(word[1:9], 2) - 128 - 56)
            assert value == (-size if word[0] == "1" else size)
        # Venus has a radius of 6,052 km, and the orbit's altitude was 290 to 8,500 km.
        assert 6052 + 250 < sum(x * x for x in row[5:]) ** 0.5 < 6052 + 8600


def test_ibm_reals_and_bit_columns(real):
    table = product(real, "pvo_sedr_pulse").tables["TIME_SERIES"]
    stored = data(real, "pvo_sedr_pulse", "*.DAT")[48:]
    for row, plain in zip(rows_of(table), unpacked(">hhihhihhihhiqII", stored), strict=True):
        *integers, word, n = plain
        bits = re.fullmatch("(..)(.{12})(..)(..)(..)(..)(..)(.{8})", f"{word:032b}").groups()
        ibm_real = (-1) ** (n >> 31) * (n % 2**24) * 16.0 ** ((n >> 24) % 128 - 64 - 6)
        assert row == [*integers, word, *(int(each, 2) for each in bits), ibm_real]


def test_bit_columns_of_a_twelve_byte_string(real):
    table = product(real, "ody_rss_odf").tables["ODF3C_TABLE"]
    stored = data(real, "ody_rss_odf", "*.ODF")[5 * 36 :][: 5668 * 36]
    first = table.column_names.index("ITEMS 6-19") + 1
    pattern = "".join(f"(.{{{n}}})" for n in (3, 7, 7, 2, 6, 2, 2, 2, 1, 7, 10, 1, 22, 24))
    for index, row in enumerate(rows_of(table)):
        word = f"{int.from_bytes(stored[index * 36 + 16 :][:12]):096b}"
        assert row[first : first + 14] == [int(n, 2) for n in re.fullmatch(pattern, word).groups()]


def test_row_prefixes_and_suffixes_of_an_image(real):
    stored = data(real, "mro_hirise_edr", "*.IMG")
    tables = product(real, "mro_hirise_edr").tables
    lines = [stored[61902 + 290 * n :][:290] for n in range(5000)]
    assert rows_of(tables["LINE_SUFFIX_TABLE"]) == [list(line[-16:]) for line in lines]
    assert [row[-12:] for row in rows_of(tables["LINE_PREFIX_TABLE"])] == [
        list(x[6:18]) for x in lines
    ]
    assert bytes(flat(rows_of(tables["LOOKUP_TABLE"]))) == stored[33568:49952]


def test_chemcam_spectra_in_a_container(real):
    stored = data(real, "msl_chemcam_libs", "*.dat")[12 * 2056 :]
    table = product(real, "msl_chemcam_libs").tables["CCAM_LIBS_TABLE"]
    assert table["CCAM_LIBS_SPECTRUM"][0].as_py() == unpacked(">6444H", stored[686:65126])
    assert table["SCLK"][0].as_py() == int.from_bytes(stored[:4])


def test_galileo_histogram_counts_every_pixel(real):
    tables = product(real, "go_ssi_redr").tables
    stored = data(real, "go_ssi_redr", "*.img")
    pixels = b"".join(stored[13_200 + 1000 * line :][:800] for line in range(800))
    histogram = tables["TELEMETRY_TABLE"]["HISTOGRAM"][0].as_py()
    assert histogram[1:] == [pixels.count(level) for level in range(1, 256)]  # 0 is the fill
    numbers = unpacked("<114xH884x", stored[13_000:813_000])
    assert tables["LINE_PREFIX_TABLE"]["IMAGE_LINE_NUMBER"].to_pylist() == flat(numbers)
