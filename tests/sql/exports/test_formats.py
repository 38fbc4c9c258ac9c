"""Each format is read back with its usual reader, and compared with values written out here."""

import io
import json
import sys
from datetime import datetime

import cdflib
import cdflib.xarray
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest
import xarray as xr
from astropy import units
from astropy.io import fits, votable
from astropy.table import Table
from support import cli, sha, write_hour

import ionlake

pytestmark = pytest.mark.filterwarnings("error::astropy.utils.exceptions.AstropyWarning")

SUFFIXES = ["nc", "cdf", "fits", "vot", "ecsv"]
TIMES = ["2005-04-16T19:11:45.123456", None, "2017-01-01T00:00:00.000000"]
EVERY_KIND = """
select * from (values
    ('2005-04-16 19:11:45.123456Z'::timestamptz, 0.1::double, 0::bigint, true, true, 'T5',
     [1.5, 2.5]::double[], [26, 27, 28], 7::tinyint, 1.25::decimal(5, 2), 3::hugeint),
    (null, null, null, null, false, null, null, [], null, null, null),
    ('2017-01-01 00:00:00Z', -1e-30, 4503599627370497, false, true, 'Ågren, "K." & <b>',
     [null, 3], [null, 0], -128, 2, 4)
) t(time, x, n, flag, good, text, reals, tables, tiny, fixed, total)"""
EXPECTED = {
    "time": TIMES,
    "x": [0.1, None, -1e-30],
    "n": [0, None, 4503599627370497],
    "flag": [True, None, False],
    "good": [True, False, True],
    "text": ["T5", None, 'Ågren, "K." & <b>'],
    "reals": [[1.5, 2.5], [None, None], [None, 3]],
    "tables": [[26, 27, 28], [None] * 3, [None, 0, None]],
    "tiny": [7, None, -128],
    "fixed": [1.25, None, 2],
    "total": [3, None, 4],
    "reals_length": [2, None, 2],
    "tables_length": [3, 0, 2],
}
DESCRIBED = """select time, alt_t as z, ion_density_cm3, ion_density_cm3 * 1e6 si, mass_per_charge
from inms -- it's "T5" & é
where flyby = 'T5'"""


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return write_hour(tmp_path_factory.mktemp("source"))


@pytest.fixture(scope="module")
def lake(tmp_path_factory, source):
    lake = ionlake.open(tmp_path_factory.mktemp("exports") / "lake")
    lake.ingest(source)
    (lake.path / "calibration.toml").write_text("[inms.flyby.T5]\nsc_potential_v = -0.8\n")
    lake.rebuild()
    return lake


def plain(values, nulls):
    values = np.asarray(values)
    if values.dtype.kind == "M":
        values = np.datetime_as_string(values, "us")
    if values.dtype.kind == "S":
        values = np.char.decode(values, "utf-8")
    return np.ma.MaskedArray(values, nulls).tolist()


def of_xarray(dataset):
    return {
        name: plain(each.values, each.isnull().values | (each.values == ""))
        for name, each in dataset.variables.items()
    }


def of_astropy(table):
    found = {}
    for name, column in table.columns.items():
        values = np.asarray(column.unmasked.isot if hasattr(column, "isot") else column)
        empty = values == (b"" if values.dtype.kind == "S" else "")
        found[name] = plain(values, getattr(column, "mask", False) | empty)
    return found


def of_cdf(path):
    file, found = cdflib.CDF(path, string_encoding="utf-8"), {}
    for name in file.cdf_info().zVariables:
        values = np.asarray(file.varget(name))
        nulls = values == ("" if values.dtype.kind == "U" else file.varattsget(name)["FILLVAL"])
        if file.varinq(name).Data_Type_Description == "CDF_TIME_TT2000":
            values = cdflib.cdfepoch.to_datetime(values)
        found[name] = plain(values, nulls)
    return found


def read_back(path):
    if path.suffix == ".nc":
        return of_xarray(xr.load_dataset(path))
    return of_cdf(path) if path.suffix == ".cdf" else of_astropy(Table.read(path))


def notes_in(path):
    """The unit and meaning of each column, and the origin."""
    if path.suffix == ".nc":
        dataset = xr.load_dataset(path)
        about = {name: each.attrs for name, each in dataset.variables.items()}
        return {n: (a.get("units"), a.get("long_name")) for n, a in about.items()}, dataset.attrs
    if path.suffix == ".cdf":
        file = cdflib.CDF(path)
        about = {name: file.varattsget(name) for name in file.cdf_info().zVariables}
        origin = {name: entries[0] for name, entries in file.globalattsget().items()}
        return {n: (a["UNITS"].strip(), a["CATDESC"]) for n, a in about.items()}, origin
    if path.suffix == ".parquet":
        schema = pq.read_schema(path)
        texts = [{k.decode(): v.decode() for k, v in f.metadata.items()} for f in schema]
        origin = {
            k.decode().removeprefix("ionlake."): v.decode() for k, v in schema.metadata.items()
        }
        pairs = [(each["unit"], each["description"]) for each in texts]
        return dict(zip(schema.names, pairs, strict=True)), origin
    table = Table.read(path)
    origin = table.meta
    if path.suffix == ".vot":
        origin = {i.name: i.content or i.value for i in votable.parse(path).get_first_table().infos}
    if path.suffix == ".fits":
        names = {"CREATOR": "software", "SIMULATD": "simulated"}
        origin = {
            names.get(key, key.lower()): text for key, text in fits.getheader(path, 1).items()
        }
    columns = table.columns.items()
    return {n: (getattr(c, "unit", None), c.info.description) for n, c in columns}, origin


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_nulls_flags_text_lists_and_times_survive(lake, tmp_path, suffix):
    lake.export(EVERY_KIND, tmp_path / f"a.{suffix}")
    assert read_back(tmp_path / f"a.{suffix}") == EXPECTED


def test_the_libraries_get_the_same_and_can_write_it(lake, tmp_path):
    result = lake.sql(EVERY_KIND)
    dataset, table = lake.to_xarray(result), lake.to_astropy(result)
    assert of_xarray(dataset) == of_astropy(table) == EXPECTED
    dataset.to_netcdf(tmp_path / "a.nc")
    table.write(tmp_path / "a.ecsv")
    assert read_back(tmp_path / "a.nc") == read_back(tmp_path / "a.ecsv") == EXPECTED


@pytest.mark.parametrize("suffix", [*SUFFIXES, "parquet"])
def test_units_meanings_and_origin_are_carried(lake, source, tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    assert cli("sql", DESCRIBED, "-o", path, "--lake", lake.path).exit_code == 0
    columns, origin = notes_in(path)
    found = {name: units.Unit(unit) for name, (unit, _) in columns.items() if unit}
    found.pop("time", None)
    assert found == {"z": units.km, "ion_density_cm3": units.cm**-3, "mass_per_charge": units.u}
    assert "altitude" in columns["z"][1].lower()
    escaped = {".cdf": DESCRIBED.replace("é", r"\xe9")}
    escaped[".fits"] = escaped[".cdf"].replace("\n", r"\n")
    assert origin["query"] == escaped.get(path.suffix, DESCRIBED)
    assert origin["software"] == f"ionlake {ionlake.__version__}"
    assert origin["settings"] == "inms.flyby.T5.sc_potential_v = -0.8"
    assert origin["simulated"] == "no"
    assert [product["sha256"] for product in json.loads(origin["products"])] == [sha(source)]


@pytest.mark.parametrize("suffix", [*SUFFIXES, "parquet", "tex"])
@pytest.mark.parametrize("rows", [0, 1])
def test_results_of_no_row_or_one(lake, tmp_path, suffix, rows):
    path = tmp_path / f"a.{suffix}"
    lake.export(f"{EVERY_KIND} limit {rows}", path)
    if suffix == "cdf":
        assert cdflib.CDF(path).varinq("x").Last_Rec == rows - 1
    elif suffix == "tex":
        assert path.read_text().count("\\\\\n") == 1 + rows
    else:
        read = {"nc": xr.load_dataset, "parquet": pq.read_table}.get(suffix, Table.read)
        assert len(read(path)["x"]) == rows


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_awkward_names_and_types(lake, tmp_path, suffix):
    query = """
    select '#' || v as "# km/s", 1 as "row", 2 as a, 3 as a, {'k': range} as nested, v as text,
        [[1], [2, 3]] as ragged, [[1, 2], [3, 4]] as square, 2::hugeint ** 0 as one,
        '170141183460469231731687303715884105'::hugeint as huge, ['csn', 'osi'] as modes,
        interval 90 second as wait, date '2005-01-14' as day, null as nothing, 'a'::blob as bytes
    from range(2), (select [' a' || chr(10) || 'b', ''][range + 1] as v)"""
    lake.export(query, tmp_path / f"a.{suffix}")
    found = read_back(tmp_path / f"a.{suffix}")
    first = {name: values[0] for name, values in found.items()}
    assert [values for name, values in found.items() if "km" in name] == [["# a\nb", "#"]]
    assert (first["row"], first["a"], first["a_1"], first["wait"]) == (1, 2, 3, 90)
    assert (json.loads(first["nested"]), json.loads(first["ragged"])) == ({"k": 0}, [[1], [2, 3]])
    assert (first["square"], first["text"]) == ([[1, 2], [3, 4]], " a\nb")
    assert first["huge"] == "170141183460469231731687303715884105"
    assert first["modes"] == ('["csn", "osi"]' if suffix == "vot" else ["csn", "osi"])
    assert (first["day"], first["nothing"]) == ("2005-01-14T00:00:00.000000", None)


def test_null_and_empty_text_stay_apart(lake, tmp_path):
    lake.export("select unnest(['', null, 'a']) as text", tmp_path / "a.fits")
    assert read_back(tmp_path / "a.fits")["text_is_null"] == [False, True, False]


def test_cdf_times_count_leap_seconds(lake, tmp_path):
    # J2000 is noon in terrestrial time, which was then 64.184 s ahead of UTC.
    times = "['2000-01-01 11:58:55.816', '2016-12-31 23:59:59', '2017-01-01']::timestamptz[]"
    lake.export(f"select unnest({times}) as time, 1.5::double as x", tmp_path / "a.cdf")
    file = cdflib.CDF(tmp_path / "a.cdf")
    j2000, before, after = file.varget("time")
    elapsed = datetime(2017, 1, 1) - datetime(2000, 1, 1, 11, 58, 55, 816000)
    assert (j2000, after - before) == (0, 2 * 10**9)
    assert after // 10**6 == round(1000 * (elapsed.total_seconds() + 5))  # five leap seconds
    assert file.varattsget("x")["DEPEND_0"] == "time"
    assert cdflib.xarray.cdf_to_xarray(str(tmp_path / "a.cdf"))["x"].dims == ("time",)


def test_fits_keeps_a_long_query_with_quotes(lake, tmp_path):
    query = "select 1 as a -- " + " ".join("'" * n + "&" * (n % 3) + "x" for n in range(40))
    lake.export(query, tmp_path / "a.fits")
    assert fits.getheader(tmp_path / "a.fits", 1)["QUERY"] == query


def test_parquet_is_read_by_everyone(lake, tmp_path):
    path = tmp_path / "a.parquet"
    lake.export(f"select *, ['longer text'] as l, null::text as s from ({DESCRIBED})", path)
    rows = lake.sql(DESCRIBED).pl()["z"].to_list()
    table = Table.read(path, format="parquet.votable")
    assert (table["z"].unit, table["z"].tolist(), [*table["l"][0]]) == (
        units.km,
        rows,
        ["longer text"],
    )
    assert pl.read_parquet(path)["z"].to_list() == pd.read_parquet(path)["z"].tolist() == rows
    assert [z for (z,) in duckdb.read_parquet(str(path))["z"].fetchall()] == rows


def latex_rows(lake, query):
    lake.export(query, out := io.BytesIO(), "latex")
    return [line[:-3] for line in out.getvalue().decode().splitlines() if line.endswith(r" \\")]


def test_latex_prints_text_as_it_is(lake):
    query = r"""select unnest(['5% & $_#{}', '\input x ~^', '[a] *<|>--', 'a' || chr(10)]) as a_b"""
    assert latex_rows(lake, query) == [
        r"a\_b",
        r"5\% \& \$\_\#\{\}",
        r"\textbackslash{}input x \textasciitilde{}\textasciicircum{}",
        r"{[}a] {*}\textless{}\textbar{}\textgreater{}-{}-",
        "a ",
    ]


def test_latex_spells_out_what_pdflatex_would_refuse(lake):
    assert latex_rows(lake, "select 'δ¹³C ≤ N₂⁺ λΩ é' as a")[1:] == [
        r"$\delta$$^1$$^3$C $\leq$ N$_2$$^+$ $\lambda$$\Omega$ é"
    ]


def test_a_terminal_gets_no_escapes(lake):
    class Terminal(io.BytesIO):
        def isatty(self):
            return True

    lake.export("select chr(27) || '[31m' as a", out := Terminal(), "ecsv")
    assert out.getvalue().splitlines()[-1] == rb"\x1b[31m"


def test_latex_numbers_and_times(lake):
    numbers = "[1 / 3, 2453477.29984, 1e7 / 3, 1e-7 / 3, 100, -2e30, 0, null]::double[]"
    assert latex_rows(lake, f"select unnest({numbers}) as x")[1:] == [
        *("0.333333", "2453477.29984", "3333333", r"$3.33333\times10^{-8}$", "100"),
        *(r"$-2\times10^{30}$", "0", ""),
    ]
    times = "['2005-01-10 10:20:00', '2005-01-10 10:20:30.50']::timestamptz[]"
    rows = latex_rows(lake, f"select unnest({times}) as t")
    assert rows == ["t (UTC)", "2005-01-10 10:20:00", "2005-01-10 10:20:30.5"]


def test_latex_has_units_and_its_origin_only_in_comments(lake, source, tmp_path):
    lake.export(DESCRIBED, tmp_path / "a.tex")
    comments, body = (tmp_path / "a.tex").read_text().split(r"\begin{table}")
    assert all(line.startswith("% ") for line in comments.splitlines())
    assert sha(source) in comments
    assert (
        r"ion\_density\_cm3 ($\mathrm{cm^{-3}}$) & si & mass\_per\_charge ($\mathrm{Da}$)" in body
    )
    heights = Table.read(tmp_path / "a.tex")[r"z ($\mathrm{km}$)"]
    assert heights.tolist() == pytest.approx(lake.sql(DESCRIBED).pl()["z"].to_list())


@pytest.mark.parametrize("name", ["a.mat", "a.XLSX", "a.csv.gz", "a.h5"])
def test_another_format_is_refused_before_the_query_runs(lake, tmp_path, name):
    result = cli("sql", "from no_such_view", "-o", tmp_path / name, "--lake", lake.path)
    assert (result.exit_code, "does not write" in result.stderr) == (2, True)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("name", ["a.txt", "a.DAT", "a", "potential_-0.5"])
def test_plain_suffixes_stay_csv(lake, tmp_path, name):
    lake.export("select 1 as a", tmp_path / name)
    assert (tmp_path / name).read_text() == "a\n1\n"


def test_a_named_format_wins_over_the_suffix(lake, tmp_path):
    lake.export("select 1 as a", tmp_path / "a.xml", "votable")
    assert Table.read(tmp_path / "a.xml")["a"].tolist() == [1]


def test_a_failure_leaves_the_earlier_file(lake, tmp_path):
    (tmp_path / "a.cdf").write_text("earlier")
    with pytest.raises(ionlake.QueryError, match="outside 1708"):
        lake.export("select date '1655-03-25' as discovered", tmp_path / "a.cdf")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_without_the_extra_it_says_what_to_install(lake, tmp_path, monkeypatch):
    for library in ("astropy", "xarray", "cdflib", "netCDF4"):
        monkeypatch.setitem(sys.modules, library, None)
    lake.export("select 1", tmp_path / "a.parquet")
    for suffix in (*SUFFIXES, "tex"):
        result = cli("sql", "select 1", "-o", tmp_path / f"a.{suffix}", "--lake", lake.path)
        assert (result.exit_code, "extra `export`" in result.stderr) == (2, True)
    for convert in (lake.to_xarray, lake.to_astropy):
        with pytest.raises(ionlake.UsageError, match=r"`pip install (xarray|astropy)"):
            convert("select 1")
    assert [path.name for path in tmp_path.iterdir()] == ["a.parquet"]
