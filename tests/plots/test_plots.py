import numpy as np
import polars as pl
import pytest
from ingest.readers.l1a_text import l1a_text, make_rows
from typer.testing import CliRunner

import ionlake
from ionlake.cli import app
from ionlake.errors import QueryError
from ionlake.plots import style
from ionlake.plots.data import Rows
from ionlake.plots.inms import series

MARK = "SIMULATED DATA"


@pytest.fixture(scope="module")
def figure_of(simulated):
    figures = {}
    return lambda kind: (
        figures.get(kind) or figures.setdefault(kind, simulated[0].plot(kind, flyby="T40"))
    )


@pytest.fixture(scope="module")
def unmarked(tmp_path_factory):
    """Neutral rows with counts that are easy to average, in a file that is not marked simulated."""
    folder = tmp_path_factory.mktemp("unmarked")
    counts = [(28.0, 1, 100), (28.0, 3, 500), (16.0, 1, 9), (16.0, 1, 0)]
    rows = [
        row
        | {"source": "csn", "data_reliability": 0, "c2counts": 0, "time_ca": 34 * index}
        | {"mass_per_charge": mass, "coadd_cnt": periods, "c1counts": count}
        for index, (row, (mass, periods, count)) in enumerate(
            zip(make_rows(4), counts, strict=True)
        )
    ]
    (folder / "inms.csv").write_text(l1a_text(rows))
    lake = ionlake.open(folder / "lake")
    lake.ingest(folder / "inms.csv")
    return lake


def drawn(panel, label):
    """x and y of the markers, line or bars whose label starts so."""
    (artist,) = [a for a in [*panel.containers, *panel.lines] if a.get_label().startswith(label)]
    if hasattr(artist, "patches"):
        return np.array([(bar.get_center()[0], bar.get_height()) for bar in artist]).T
    return np.array((artist.lines[0] if hasattr(artist, "lines") else artist).get_data(), float)


def legend_of(figure):
    return [text.get_text().replace("\n", " ") for text in figure.legends[0].get_texts()]


def texts(figure):
    return [text.get_text() for text in figure.texts]


@pytest.mark.parametrize("kind", ionlake.plot_kinds())
def test_every_kind_has_data_units_and_the_mark(figure_of, kind):
    figure = figure_of(kind)
    assert MARK in texts(figure)
    assert all(panel.has_data() for panel in figure.axes)
    assert any(panel.get_xlabel().endswith(")") for panel in figure.axes)
    assert any(panel.get_ylabel().endswith(")") for panel in figure.axes)
    assert all(each.get_window_extent().width <= figure.bbox.width for each in figure.legends)
    assert figure.canvas.manager is None  # pyplot does not hold it


def test_counts_are_averaged_per_period_and_real_data_is_not_marked(unmarked):
    figure = unmarked.plot("spectrum")
    assert drawn(figure.axes[0], "Mean").tolist() == [[16, 28], [4.5, 150]]
    (bars,) = figure.axes[0].containers[-1].lines[2]
    assert bars.get_segments()[0][:, 1].tolist() == [3, 6]  # 4.5 +- sqrt(9) / 2
    assert figure.axes[0].get_yscale() == "log"
    assert MARK not in texts(figure)


def test_timeseries_shows_rates_and_admits_to_zeros(unmarked):
    (panel,) = unmarked.plot("timeseries", mass=16).axes
    assert drawn(panel, "Mass 16").ravel() == pytest.approx([68 / 60_000, 9 / 0.031104], rel=1e-4)
    assert "zeros not shown: 1" in panel.get_title("left")


def test_spectrogram_tells_no_counts_from_no_data(unmarked):
    (image,) = unmarked.plot("spectrogram").axes[0].images
    grid = image.get_array()
    assert grid[-1, 0] == pytest.approx(100 / 0.031104, rel=1e-3)
    assert 0 < grid[0, -1] < image.norm.vmin
    assert grid.mask[1:-1].all()


def test_spectrum_and_profile_show_the_density_that_was_put_in(simulated):
    lake, truth = simulated
    rows = lake.sql("from inms where flyby = 'T40' and good and mass_per_charge = 28").pl()
    rows = rows.join(truth, on="time").sort("time")
    panel = lake.plot("spectrum", flyby="t-40", min_altitude_km=1075, max_altitude_km=1125).axes[0]
    layer = rows.filter(pl.col("alt_t").is_between(1075, 1125))
    shown = dict(drawn(panel, "Mean").T.round(6))[28]
    assert shown == pytest.approx(layer["true_density_cm3"].mean(), rel=0.01)
    density, altitude = drawn(lake.plot("profile", flyby="T040", mass=[28]).axes[1], "Mass 28")
    outbound = rows.filter(pl.col("time_ca") >= 0)
    assert altitude.tolist() == outbound["alt_t"].to_list()
    assert density == pytest.approx(outbound["true_density_cm3"].to_numpy(), rel=0.05)


def test_sectors_stand_beside_the_paper(figure_of):
    day = figure_of("sectors").axes[0]
    assert dict(drawn(day, "Mandt").T)[28] == 824.32  # Table 4
    assert dict(drawn(day, "Mean of").T.round(6))[28] == pytest.approx(824.32, rel=0.03)


def test_a_profile_shows_the_overall_uncertainty(figure_of):
    panel = figure_of("profile").axes[0]
    bars = next(
        each for each in panel.containers if each.get_label() == "Overall uncertainty (27%)"
    )
    ends = np.array(bars.lines[2][0].get_segments())[:, :, 0]
    assert ends == pytest.approx(np.outer(drawn(panel, "Mass 28")[0], [0.73, 1.27]), rel=1e-5)


def test_masses_without_a_good_sample_are_marked_and_ions_are_named(simulated):
    """The lenses of T5 were mistuned for heavy ions."""
    _, mistuned = panels = simulated[0].plot("spectrum", flyby=["T40", "T5"]).axes
    assert set(range(70, 100)) <= set(drawn(mistuned, "No good sample")[0])
    assert not {*drawn(mistuned, "No good sample")[0]} & {*drawn(mistuned, "Mean")[0]}
    assert {text.xy[0]: text.get_text() for text in panels[0].texts}[28] == " 28 HCNH⁺"
    inbound = simulated[0].plot("profile", flyby="T5", mass=[28, 91]).axes[0]
    assert "No good sample of mass 91" in inbound.get_title("left")
    assert drawn(inbound, "No good sample")[1] == pytest.approx(1027, abs=2)


def test_neutral_peaks_get_no_ion_names(unmarked):
    assert legend_of(unmarked.plot("timeseries")) == ["Mass 16", "Mass 28"]


def test_doubtful_points_are_hollow_and_the_legend_lists_only_what_shows():
    figure, (panel,) = style.new_figure("", False, 3)
    columns = {"density": [1, 2, 3], "altitude_km": [1, 2, 9], "detected": [1, 1, 0]}
    columns["problem"] = ["", "radiation", "background"]
    rows = Rows({name: np.array(values) for name, values in columns.items()})
    series.explain_hollow(figure, series.draw(panel, series.Series("Ions", rows, {})))
    panel.set_ylim(0, 5)  # which hides the point that is not detected
    style.add_legend(figure)
    faces = [each.lines[0].get_markerfacecolor() for each in panel.containers[:2]]
    assert (faces, legend_of(figure)) == ([style.BLUE, "white"], ["Ions", "Hollow: radiation"])


def test_geometry_bottoms_out_at_closest_approach(figure_of):
    minute, altitude = figure_of("geometry").axes[0].lines[0].get_data()
    assert minute[altitude.argmin()] == pytest.approx(0, abs=0.05)
    assert altitude.min() == pytest.approx(1014, abs=5)  # the flyby catalog


def test_state_lists_modes_and_mass_tables(figure_of):
    modes, tables = figure_of("state").axes[:2]
    assert [tick.get_text() for tick in modes.get_yticklabels()] == ["csn", "osi"]
    assert {"40", "41"} < {tick.get_text() for tick in tables.get_yticklabels()}


def test_the_fitted_line_runs_through_its_scan(figure_of):
    panel = figure_of("energy-scan").axes[0]
    volts, counts = drawn(panel, "Samples")
    fitted = np.interp(volts, *drawn(panel, "Gaussian"))
    assert abs(fitted - counts).max() < 0.15 * counts.max()


def test_gcms_differs_from_the_archive_by_whole_overflows(figure_of):
    panel = figure_of("gcms").axes[0]
    (_, archived), (_, corrected) = drawn(panel, "Stage 1"), drawn(panel, "Corrected (")
    overflows = (np.sqrt(corrected * 0.004592) - np.sqrt(archived * 0.004592)) / 128
    assert set(overflows.round(3)) == {0, 1, 2}


def test_fips_shows_every_event_of_the_species(simulated):
    lake, _ = simulated
    quiet, active = lake.plot("fips", species="na GROUP", date="2011-100").axes
    query = "select count(*) from fips_events where species = 'Na group' and p_noise is not null"
    shown = drawn(quiet, "Measured")[1].sum() + drawn(active, "Measured")[1].sum()
    assert shown == lake.sql(query).fetchall()[0][0]


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("spectrum", {"flyby": "T99"}, "no flyby 'T99'; it has: T5, T40"),
        ("spectrum", {"flyby": "T5' or true --"}, "it has: T5, T40"),
        ("state", {}, "name a flyby; the lake has: T5, T40"),
        ("spectrum", {"flyby": "T5", "max_altitude_km": 500}, r"its rows lie at 10\d\d to"),
        ("spectrum", {"flyby": "T5", "source": "osnb"}, "it has: osi, csn"),
        ("profile", {"flyby": "T40", "mass": 10}, "of mass 10; masses: 1, 2"),
        ("sectors", {"altitude_km": 5000}, r"they lie at 10\d\d to"),
        ("gcms", {"campaign": "x'"}, "there are: 20050114_DESCENT"),
        ("gcms", {"stage": 3}, "there are: 1$"),
        ("fips", {"date": "2012-01-01"}, "it has: 2011-04-10"),
        ("fips", {"species": "Fe"}, r"there are: He2\+"),
    ],
)
def test_an_empty_selection_says_what_there_is(simulated, kind, options, message):
    with pytest.raises(QueryError, match=message):
        simulated[0].plot(kind, **options)


@pytest.mark.parametrize("kind", ["profile", "energy-scan", "sectors", "gcms", "fips"])
def test_a_lake_without_such_data_says_so(unmarked, kind):
    with pytest.raises(QueryError, match="has no "):
        unmarked.plot(kind)


def test_real_rows_draw(real, lake):
    lake.ingest(real / "inms" / "inms_partial.csv")
    for kind in ("timeseries", "spectrogram", "geometry", "state"):
        figure = lake.plot(kind, flyby="CALYPSO_2005048")
        assert figure.axes[0].has_data() and MARK not in texts(figure)


def run(lake, *words):
    return CliRunner().invoke(app, ["plot", *map(str, words), "--lake", str(lake.path)])


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("PDF", b"%PDF"), ("svg", b"<?xml")]
)
def test_the_command_writes_each_format(unmarked, tmp_path, suffix, start):
    result = run(unmarked, "spectrum", "--flyby", "t05", "-o", tmp_path / f"a.{suffix}")
    assert result.exit_code == 0, result.output
    assert (tmp_path / f"a.{suffix}").read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("words", "file", "code", "message"),
    [
        (["pie"], "a.png", 2, "the kinds are " + ", ".join(ionlake.plot_kinds())),
        (["spectrum"], "a.docx", 2, "must end in .png"),
        (["state", "--mass", "28"], "a.png", 2, "state has no option mass"),
        (["spectrum", "--min-altitude-km", "9", "--max-altitude-km", "1"], "a.png", 2, "is above"),
        (["spectrum", "--flyby", "T40"], "a.png", 1, "it has: T5"),
        (["spectrum"], "lacking/a.png", 1, "No such file"),
    ],
)
def test_the_command_fails_plainly(unmarked, tmp_path, words, file, code, message):
    result = run(unmarked, *words, "-o", tmp_path / file)
    assert (result.exit_code, message in result.output) == (code, True), result.output
    assert not (tmp_path / file).exists()
