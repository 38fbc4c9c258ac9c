"""Which columns keep their units, which products a result names, and how they are cited."""

import gc
import io
import json
import re
import weakref
import xml.etree.ElementTree as ET

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from matplotlib.figure import Figure
from PIL import Image
from support import T5, T32, cli, fetch, sha, write_hour, write_l1a

import ionlake
from ionlake import plots
from ionlake.definitions import SIMULATED_MARK
from ionlake.definitions.columns import Column
from ionlake.instruments.description import Analysis

T5_HOUR, T32_HOUR = "200510619_L1A", "200716417_L1A"
RENAMED = """with a as materialized (select source as flyby, flyby as was from inms where good)
from a where flyby = 'osi'"""


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """T5 with a potential that feeds it, and a T32 that is marked as simulated."""
    folder = tmp_path_factory.mktemp("inputs")
    write_l1a(folder / f"{T5_HOUR}_06.CSV", [{}, {"alt_t": 1200}], T5)
    simulated = write_l1a(folder / f"{T32_HOUR}_06.CSV", [{}], T32)
    simulated.write_bytes(
        simulated.read_bytes().replace(b"\n,", f"\n{SIMULATED_MARK},".encode(), 1)
    )
    rows = [f"2005-04-16T19:11:{second}Z,-0.6" for second in (40, 45, 50)]
    (folder / "potential.csv").write_text("\n".join(["time,sc_potential_v", *rows, ""]))
    return folder


@pytest.fixture(scope="module")
def both(inputs, tmp_path_factory):
    lake = ionlake.open(tmp_path_factory.mktemp("both") / "lake")
    lake.ingest(inputs)
    return lake


def exported(lake, query):
    """The units of a result's columns, and its origin, as a Parquet file has them."""
    lake.export(query, out := io.BytesIO(), "parquet")
    schema = pq.read_schema(out)
    origin = {k.decode().removeprefix("ionlake."): v.decode() for k, v in schema.metadata.items()}
    return [field.metadata[b"unit"].decode() for field in schema], origin


def products(origin):
    return [each["product"] for each in json.loads(origin["products"])]


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("select alt_t z, ion_density_cm3 * 1e6 ion_density_cm3, -alt_t from inms", "km||"),
        ("select alt_t as ion_density_cm3, ion_density_cm3 as alt_t from inms", "km|cm^-3"),
        ("with inms as (select alt_t * 1e3 alt_t, sza_t from inms) from (from inms)", "|deg"),
        ("select * replace (2 * a as a) from (select alt_t, sza_t from inms) t(a, b)", "|deg"),
        ("select columns('^alt_t$'), speed_km_s from inms join flybys using (flyby)", "km|km/s"),
        ("select avg(alt_t), sza_t, count(*) from inms group by all order by 3 limit 1", "|deg|"),
        ("select lag(sza_t) over (), alt_t from inms where good in (select true)", "|km"),
        ("select alt_t, alt_t from inms union select altitude_km, speed_km_s from flybys", "km|"),
        ("select alt_t from inms union all by name select speed_km_s from flybys", "km|km/s"),
        ("select alt_t from inms union all select alt_t * 1e3 from inms", ""),
        ("select if(good, alt_t, 1e3 * alt_t), coalesce(alt_t, sza_t) from inms", "|"),
        ("select f.speed_km_s, n from range(2) r(n) right join flybys f on true", "km/s|"),
        ("select s.mean_density_cm3, 1 from mean_spectrum('T5') s", "cm^-3|"),
        ("select my.alt_t, inms.alt_t from '{folder}/my.csv', inms", "|km"),
        ("create macro twice(x) as 2 * x; select twice(alt_t), alt_t from inms", "|km"),
        ("create or replace view inms as select 1 as alt_t; select alt_t from inms", ""),
        ("create temp view inms as select 1 as alt_t; select alt_t from inms", ""),
        ("pivot inms on flyby using max(alt_t) group by source", "||"),
    ],
)
def test_only_an_unchanged_column_keeps_its_unit(both, tmp_path, query, expected):
    (tmp_path / "my.csv").write_text("alt_t\n1100000\n")
    assert "|".join(exported(both, query.format(folder=tmp_path))[0]) == expected


@pytest.mark.parametrize(
    ("query", "expected", "simulated"),
    [
        ("from inms", [T5_HOUR, T32_HOUR, "potential"], "partly"),
        ("from mean_spectrum('T5')", [T5_HOUR, "potential"], "no"),
        ("from inms where flyby in ('T32', 'T40') and alt_t > 0", [T32_HOUR], "yes"),
        ("from inms where time > '2006-01-01'", [T32_HOUR], "yes"),
        (f"from inms where product = '{T32_HOUR}'", [T32_HOUR], "yes"),
        ("from inms where flyby = 'T32' or alt_t > 0", [T5_HOUR, T32_HOUR, "potential"], "partly"),
        ("from spectra where flyby = 'T32'", [T32_HOUR], "yes"),
        (RENAMED + " and was = 'T32'", [T32_HOUR], "yes"),
        (RENAMED, [T5_HOUR, T32_HOUR, "potential"], "partly"),
        ("create table t as from plasma; from t", ["potential"], "no"),
        ("select 'inms' as plasma", [], "unknown"),
    ],
)
def test_the_products_are_those_that_were_read(both, query, expected, simulated):
    _, origin = exported(both, query)
    assert (products(origin), origin["simulated"]) == (expected, simulated)
    assert ("are simulated" in origin.get("warning", "")) == (simulated in ("yes", "partly"))


def test_a_result_keeps_the_origin_that_it_had(lake, tmp_path):
    first = write_hour(tmp_path / "a")
    lake.ingest(first)
    params = {"flyby": "T5"}
    result = lake.sql("select alt_t, $flyby from inms where flyby = $flyby", params)
    params["flyby"] = "T32"
    (lake.path / "calibration.toml").write_text("[inms]\nlens_a0_v = -54.0\n")
    _, stale = exported(lake, "from inms")
    lake.remove(T5_HOUR)
    found, origin = exported(lake, result)
    assert (found, origin["settings"], "warning" in origin) == (["km", ""], "defaults", False)
    assert [each["sha256"] for each in json.loads(origin["products"])] == [sha(first)]
    assert origin["query"].endswith("-- parameters: {'flyby': 'T5'}")
    assert stale["settings"] == "inms.lens_a0_v = -54.0"
    assert "awaited `ionlake rebuild`" in stale["warning"]
    assert len(result.fetchall()) == 3


def test_a_forgotten_result_frees_its_rows(both):
    from ionlake.sql.results import notes_of

    session = weakref.ref(notes_of(both.sql("from inms")).session)
    gc.collect()
    assert session() is None


def test_a_changed_relation_is_exported_with_a_warning(both, caplog):
    found, origin = exported(both, both.sql("from inms").select("alt_t * 1000 as alt_t"))
    assert (found, origin["simulated"]) == ([""], "unknown")
    assert "units and origin are not known" in caplog.text


def test_an_analysis_has_its_own_columns_and_the_origin_of_its_queries(both):
    def lowest(lake, flyby):
        ((height,),) = lake.sql("select min(alt_t) from inms where flyby = ?", [flyby]).fetchall()
        return pa.table({"note": ["a"], "lowest_m": [1000 * height]})

    analysis = Analysis(lowest, columns=(Column("lowest_m", "DOUBLE", "m", "Lowest altitude."),))
    result = both._analyse(analysis, flyby="T5")
    found, origin = exported(both, result)
    assert (result.fetchall(), found) == ([("a", 1.1e6)], ["", "m"])
    assert (origin["query"], products(origin)) == (
        "lake.lowest(flyby='T5')",
        [T5_HOUR, "potential"],
    )


@pytest.mark.parametrize("name", [n for n, a in ionlake.analysis_kinds().items() if a.columns])
def test_an_analysis_refuses_a_suffix_before_it_starts(tmp_path, name):
    usage = cli(name.replace("_", "-"), "--help").stdout.splitlines()[0]
    required = ["1"] * len(
        re.findall(r"(?<= )\{?[A-Za-z_]+\}?(?= |$)", usage.split("[OPTIONS]")[1])
    )
    result = cli(name.replace("_", "-"), *required, "-o", "a.mat", "--lake", tmp_path / "none")
    assert (result.exit_code, "does not write .mat" in result.stderr) == (2, True)


def test_a_figure_carries_its_origin(both, inputs, tmp_path):
    both.plot("profile", flyby="T5", mass=[28], output=tmp_path / "a.svg")
    origin = json.loads(ET.parse(tmp_path / "a.svg").find(".//{*}description").text)
    assert origin["query"] == "lake.plot('profile', flyby='T5', mass=[28])"
    assert sha(inputs / f"{T5_HOUR}_06.CSV") in origin["products"]
    for suffix in ("png", "pdf"):
        plots.save(Figure((1, 1)), tmp_path / f"a.{suffix}", origin=origin)
    with Image.open(tmp_path / "a.png") as image:
        assert json.loads(image.info["Description"]) == origin
    subject = re.search(rb"/Subject \((.*?[^\\])\)", (tmp_path / "a.pdf").read_bytes(), re.DOTALL)
    assert json.loads(re.sub(r"\\(.)", r"\1", subject[1].decode())) == origin


def cited(lake, *arguments):
    """The paragraph on one line, and the keys of the BibTeX entries."""
    paragraph, *entries = cli("cite", *arguments, "--lake", lake.path).stdout.split("\n\n")
    assert all(entry.count("{") == entry.count("}") for entry in entries)
    return " ".join(paragraph.split()), [re.match(r"@\w+\{(\w+),", each)[1] for each in entries]


def test_cite_a_flyby(both):
    paragraph, keys = cited(both, "t5")
    assert "1 product of Cassini INMS level 1A data" in paragraph
    assert "data set CO-S-INMS-3-L1A-U-V2.0 (file version 06)" in paragraph
    assert "[Say where potential.csv came from.]" in paragraph
    assert "[Check CO-S-INMS-3-L1A-U-V2.0" in paragraph
    assert "simulated" not in paragraph
    assert keys == ["co_s_inms_3_l1a_u_v2_0", "waite2004", "mandt2012", "teolis2015", "ionlake"]
    text = both.cite("from mean_spectrum('T5')")
    assert text == both.cite(flyby="T5") == both.cite(both.sql("from inms where year = 2005"))
    assert ("doi = {10.1029/2012JE004139}" in text, "10.17189" in text) == (True, False)


def test_simulated_data_are_not_credited_to_the_archive(both):
    paragraph, keys = cited(both, "from inms where flyby = 'T32'")
    assert paragraph.startswith("All of these data are simulated")
    assert "Planetary Data System" not in paragraph
    assert keys == ["waite2004", "mandt2012", "teolis2015", "ionlake"]
    assert cited(both) == cited(both, "T5", "--flyby", "T32")
    assert cited(both)[0].startswith("Some of these data are simulated")


@pytest.mark.parametrize(
    ("word", "message"),
    [("T40", "no data for T40"), ("titan", "is not a flyby"), ("from imns", "no view or macro")],
)
def test_cite_refuses_what_it_cannot_cite(both, word, message):
    result = cli("cite", word, "--lake", both.path)
    assert (result.exit_code != 0, message in result.stderr, result.stdout) == (True, True, "")


def test_a_label_names_the_data_set(lake, tmp_path):
    data = write_hour(tmp_path, version=6)
    label = f'DATA_SET_ID = "CO-S-INMS-3-L1A-U-V3.0"\n^SPREADSHEET = ("{data.name}", 4)\nEND\n'
    data.with_suffix(".LBL").write_text(f"PDS_VERSION_ID = PDS3\n{label}")
    write_hour(tmp_path, T32, version=5)
    lake.ingest(tmp_path)
    found = fetch(lake, "select data_set_id from products order by product")
    assert found == [("CO-S-INMS-3-L1A-U-V3.0",), ("CO-S-INMS-3-L1A-U-V1.0",)]
    assert "[Check" not in lake.cite(flyby="T5")


def test_a_pds4_label_names_its_collection(lake, real):
    lake.ingest(real / "pds4/cas_mag_rtn")
    expected = "urn:nasa:pds:cassini-mag-cal:data-full-rtn"
    assert fetch(lake, "select data_set_id from products") == [(expected,)]


@pytest.mark.parametrize("name", ["titan", "demo-lake", "."])
def test_the_demo_advises_another_lake_for_real_data(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(
        "ionlake.commands.demo.run_or_exit", lambda *_: (tmp_path / name).mkdir(exist_ok=True)
    )
    advised = tmp_path / re.search(r"fetch T5 --lake (\S+)`", cli("demo", "--lake", name).stdout)[1]
    assert not advised.is_relative_to(tmp_path / name)
