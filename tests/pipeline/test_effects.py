"""A setting that changes nothing says so."""

from support import cli, write_l1a

PLASMA = "time,caps_potential_v\n" + "".join(f"2005-04-16T19:11:{s},-0.6\n" for s in (30, 45, 59))


def rebuilt(lake, settings):
    (lake.path / "calibration.toml").write_text(settings)
    return cli("rebuild", "--lake", lake.path).stderr


def test_a_default_that_a_measurement_overrides(lake, tmp_path):
    (tmp_path / "plasma.csv").write_text(PLASMA)
    rows = [{}] * 3
    lake.ingest([write_l1a(tmp_path / "200510619_L1A_05.CSV", rows), tmp_path / "plasma.csv"])
    said = rebuilt(lake, "[inms.flyby.T5]\nsc_potential_v = -0.8")
    assert "warning: the new inms.sc_potential_v changed none of the 3 good rows" in said
    assert "where none was measured" in said
    said = rebuilt(lake, "[inms.flyby.T5]\nsc_potential_v = -0.8\npotential_shift_v = -0.1")
    assert said == "The new inms.potential_shift_v changed 3 of the 3 good rows of inms.\n"
    said = rebuilt(lake, "[inms.flyby.T40]\npotential_shift_v = -0.1")
    assert "[inms.flyby.T40] changes nothing: no such flyby is here" in said
