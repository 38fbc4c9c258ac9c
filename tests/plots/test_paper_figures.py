"""The figures of Mandt et al. 2012 show what was put into simulated flybys."""

import re

import numpy as np
import pytest
from plots.test_plots import drawn, legend_of, run

import ionlake
from ionlake.errors import InputError, QueryError, UsageError
from ionlake.plots.inms.models import read_model_file
from ionlake.simulate import inms
from ionlake.simulate.inms.scenario import Scenario

HEADER = "altitude_km,mass,density_cm3\n"


@pytest.fixture(scope="module")
def charged(tmp_path_factory):
    """Two dayside flybys. T48 is thinner; on T40 the potential is -1 V, and RPWS errs."""
    folder = tmp_path_factory.mktemp("charged")
    measured = ("rpws_potential_v", "caps_potential_v", "electron_density_cm3")
    for scenario in (
        Scenario("T40", potential_v=-1.0, rpws_error_v=0.2),
        Scenario("T48", density_scale=0.3),
    ):
        inms.write_flyby(folder / "in", scenario, (-170, -90))
        table = folder / "in" / f"{scenario.flyby}.csv"
        inms.write_plasma(table, scenario, (-216, -48), quantities=measured)
    lake = ionlake.open(folder / "lake")
    lake.ingest(folder / "in")
    return lake


def test_totals_show_the_potential_and_what_the_correction_restores(charged):
    potential, counts, density = charged.plot("totals", flyby="T40").axes
    assert drawn(potential, "RPWS")[0] == pytest.approx(-0.8)
    assert drawn(potential, "CAPS-IBS")[0] == pytest.approx(-1.0)
    assert drawn(potential, "INMS")[0] == pytest.approx(-1.0)
    electrons, km = drawn(density, "RPWS")
    lost, altitude = drawn(density, "INMS, no transmission")
    expected = np.interp(altitude, km[::-1], electrons[::-1])
    inside = (altitude > km.min()) & (altitude < km.max())
    query = """select sum(ion_density_cm3 * transmission) / sum(ion_density_cm3)
        from inms where flyby = 'T40' and energy_scan_start is null"""
    (passed,) = charged.sql(query).fetchall()[0]
    assert passed < 0.9
    assert lost[inside] == pytest.approx(passed * expected[inside], rel=0.06)
    # Counts are n S u t. The ions' mean mass lies between 28 and 50, where S is 2.6e-3 and 3.4e-3.
    sensitivity = drawn(counts, "INMS")[0] / (lost * 6.3e5 * 0.031104)
    assert 2.6e-3 < sensitivity.min() < sensitivity.max() < 3.4e-3


def test_potentials_give_the_offset_between_the_instruments(charged):
    (panel,) = charged.plot("potentials", flyby="T40").axes
    assert "\N{MINUS SIGN}0.20 ± 0.00 V" in panel.get_title("left")


def test_ions_balance_the_electrons(charged):
    ions, ratio = charged.plot("electron-ratio", flyby="T48").axes
    electrons, total = drawn(ions, "T48")
    assert total == pytest.approx(electrons, rel=0.05)
    assert ratio.lines[0].get_xdata().astype(float) == pytest.approx(total / electrons)


def test_sector_bars_are_the_scatter_between_flybys(charged):
    (panel,) = charged.plot("sector-profiles", min_altitude_km=1100, max_altitude_km=1100).axes
    (left, _), (right, _) = panel.containers[0].lines[2][0].get_segments()[0]
    query = """select avg(total_density_cm3) from total_densities
        where whole and abs(altitude_km - 1100) < 25 group by flyby"""
    means = np.ravel(charged.sql(query).fetchall())
    assert (right - left) / 2 == pytest.approx(np.ptp(means) / np.sqrt(2), rel=0.1)


def test_a_peak_that_was_not_flown_through_is_hollow(charged):
    (panel,) = charged.plot("peaks").axes
    hollow = panel.containers[1].lines[0]
    assert "Hollow: " in legend_of(panel.figure)[-1]
    zenith = {text.get_text(): text.xy[0] for text in panel.texts}
    assert set(zenith) == {"T40", "T48"}  # only T48 reaches below the peak at 1050 km
    assert (hollow.get_markerfacecolor(), list(hollow.get_xdata())) == ("white", [zenith["T40"]])


def test_two_flybys_are_both_drawn(charged, tmp_path):
    panels = charged.plot("profile", flyby=["T40", "t-48", "T040"], mass=28).axes
    assert [panel.get_title("left")[:7] for panel in panels] == [
        "T40 inb",
        "T40 out",
        "T48 inb",
        "T48 out",
    ]
    dense, thin = (drawn(panel, "Mass 28 (HCNH⁺)")[0].max() for panel in panels[::2])
    assert thin / dense == pytest.approx(0.3, rel=0.1)
    both = ("--flyby", "T40", "--flyby", "T48", "-o", tmp_path / "a.svg")
    assert run(charged, "potentials", *both).exit_code == 0
    assert {"T40", "T48"} <= set(re.findall(r">(T\d+)<", (tmp_path / "a.svg").read_text()))
    assert "takes one --flyby" in run(charged, "geometry", *both).output
    with pytest.raises(UsageError, match="takes one flyby, not T40, T48"):
        charged.plot("totals", flyby=["T40", "T48"])


def test_aligned_scans_have_the_papers_width(simulated):
    aligned = simulated[0].plot("scans", flyby="T40").axes[1]
    volts, share = np.array(aligned.containers[0].lines[0].get_data(), float)
    width = 0.651 * (5.182e-3 * 28 * 6.3**2 + 0.5) ** 0.26
    assert share == pytest.approx(np.exp(-0.5 * (volts / width) ** 2), abs=0.06)


def test_a_model_is_averaged_over_the_altitudes_of_the_data(simulated, tmp_path):
    lake, path = simulated[0], tmp_path / "model.csv"
    path.write_text(f"{HEADER}1200,28,{np.exp(-4)}\n1000,28,1\n1100,29,7\n1100,150,1\n")
    panel = lake.plot(
        "spectrum", flyby="T40", model=path, min_altitude_km=1050, max_altitude_km=1150
    ).axes[0]
    query = """select avg(exp((1000 - alt_t) / 50)) from inms
        where flyby = 'T40' and good and mass_per_charge = 28 and alt_t between 1050 and 1150"""
    expected = {28: lake.sql(query).fetchall()[0][0], 29: 7}
    assert dict(drawn(panel, "Model: model.csv").T) == pytest.approx(expected)
    inbound = lake.plot("profile", flyby="T40", model=str(path), mass=28).axes[0]
    assert inbound.lines[-1].get_xydata().ravel() == pytest.approx([1, 1000, np.exp(-4), 1200])


@pytest.mark.parametrize("kind", ["profile", "spectrum"])
def test_a_model_at_other_altitudes_says_so(simulated, tmp_path, kind):
    (tmp_path / "m.csv").write_text(f"{HEADER}1.0e6,28,1\n1.2e6,28,2\n")
    with pytest.raises(QueryError, match=r"m.csv has no density where .* lie at 1e\+06"):
        simulated[0].plot(kind, flyby="T40", model=tmp_path / "m.csv")


@pytest.mark.parametrize(
    "content",
    [
        f"{HEADER}1100,28,2.5\n1000,28,10\n".encode(),
        "Run 7\n\nm/z;Density (m⁻³);Height [m]\n28;2,5E6;1100000\n28;1e7;1000000\n".encode(
            "utf-16"
        ),
        b"z\tMass\tn\nkm\tamu\tcm-3\n1000\t28\t10\n1100\t28\t2.5\n1200\t28\t\n",
        b"alt,mass,density_m-3\n1000,28.02,4e6\n1000,28.03,6e6\n1100,28.02,2e6\n1100,28.03,5e5\n",
        b"species,alt,mass,n\nA,1000,28,4\nB,1000,28,6\nA,1100,28,2\nB,1100,28,0.5\n",
    ],
)
def test_one_model_written_in_many_ways(tmp_path, content):
    (tmp_path / "m.csv").write_bytes(content)
    model = read_model_file(tmp_path / "m.csv")
    assert model.masses.tolist() == [28]
    found = model.at(28, np.array([1000, 1050, 1100, 1101]))
    assert found == pytest.approx([10, 5, 2.5, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "No such file"),
        ("", "the file is empty"),
        (HEADER, "has no row with"),
        ("altitude,28,29\n1000,1,2\n", "needs the columns altitude_km, mass and density_cm3"),
        (f"{HEADER}1000,28,-999\n", "line 2, column density_cm3: '-999' is negative"),
        (f"{HEADER}1000,28,1\n1000,28,2\n", "line 3: mass 28 is given twice at 1000 km"),
        ("alt (ft),mass,density\n1,28,1\n", "column alt: its unit, ft, must be"),
        ("alt_km (m),mass,density\n1,28,1\n", "its unit, km and m, must be"),
        ("alt,mass,density,density\n1,28,1,2\n", "could be any of density, density_2"),
    ],
)
def test_a_wrong_model_is_refused_with_the_cause(tmp_path, content, message):
    if content is not None:
        (tmp_path / "m.csv").write_text(content)
    with pytest.raises(InputError, match=f"m.csv.*{message}"):
        read_model_file(tmp_path / "m.csv")
