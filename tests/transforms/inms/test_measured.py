from datetime import timedelta

import numpy as np
import pytest
from support import T5, T32, column, parquet_files, write_l1a

import ionlake
from ionlake.transforms.inms import measured


def write_plasma(path, header, rows):
    lines = [f"{when.isoformat()}Z,{values}" for when, values in rows]
    path.write_text("\n".join([f"time,{header}", *lines, ""]))
    return path


def at(seconds, flyby=T5):
    return flyby + timedelta(seconds=seconds)


def test_spline_stops_at_gaps_and_ends(lake, tmp_path):
    def potential(seconds):
        return -1 - (seconds / 100) ** 3 / 1000

    times = [0, 24, 48, 72, 96, 600, 624, 648, 672]
    rows = [(at(s), potential(s)) for s in times]
    plasma = write_plasma(tmp_path / "p.csv", "spacecraft_potential", rows)
    ions = write_l1a(tmp_path / "a.csv", [{"at": at(s)} for s in (-1, 30, 300, 610, 673)])
    lake.ingest([ions, plasma])
    expected = [-0.5, potential(30), -0.5, potential(610), -0.5]
    assert column(lake, "sc_potential_v") == pytest.approx(expected, abs=1e-9)
    assert column(lake, "potential_measured") == [False, True, False, True, False]


def test_rpws_is_shifted_to_caps_and_wind_is_used(lake, tmp_path):
    rpws = [(at(s), -1.7) for s in range(-48, 200, 24)]
    caps = [(at(s), "-1.5,0.1") for s in (-30, 34)]
    lake.ingest(write_l1a(tmp_path / "a.csv", [{"at": at(0)}, {"at": at(150)}]))
    lake.ingest(write_plasma(tmp_path / "rpws.csv", "rpws_potential_v", rpws))
    lake.ingest(write_plasma(tmp_path / "caps.csv", "caps_potential_v,wind_km_s", caps))
    assert column(lake, "sc_potential_v") == pytest.approx([-1.5, -1.5])
    assert column(lake, "wind_measured") == [True, False]
    assert column(lake, "ion_density_cm3")[0] == pytest.approx(599.588, rel=5e-6)


def test_only_affected_flybys_are_recalibrated(lake, tmp_path):
    lake.ingest([write_l1a(tmp_path / f"{n}.csv", [{}], t) for n, t in (("t5", T5), ("t32", T32))])

    def offer(t32_volts):
        rows = [(at(s, t), v) for t, v in ((T5, -1), (T32, t32_volts)) for s in (-24, 0, 24)]
        return lake.ingest(write_plasma(tmp_path / "p.csv", "rpws_potential_v", rows))

    assert offer(-1).rebuilt == ["t32", "t5"]
    before = parquet_files(lake.path / "inms")
    assert offer(-1.5).rebuilt == ["t32"]
    after = parquet_files(lake.path / "inms")
    assert [path for path in after if after[path] != before[path]] == [
        "flyby=T32/year=2007/t32.parquet"
    ]
    assert column(lake, "sc_potential_v") == pytest.approx([-1, -1.5])


def test_removing_measurements_makes_their_flyby_stale(lake, tmp_path):
    plasma = write_plasma(tmp_path / "p.csv", "rpws_potential_v", [(at(-9), -1), (at(9), -1)])
    lake.ingest([write_l1a(tmp_path / f"{n}.csv", [{}], t) for n, t in (("t5", T5), ("t32", T32))])
    lake.ingest(plasma)
    lake.remove("p")
    assert list(lake.stale()) == ["t5"]
    (lake.path / ".ionlake/catalog.sqlite").unlink()
    assert list(ionlake.open(lake.path).stale()) == ["t5"]
    assert lake.rebuild().rebuilt == ["t5"]
    assert column(lake, "sc_potential_v") == [-0.5, -0.5]


def test_the_spline_invents_no_potential(lake, tmp_path):
    rows = [(at(s), -0.8 if s == 65 else -0.5) for s in (0, 64, 65, 128, 192, 256)]
    plasma = write_plasma(tmp_path / "p.csv", "rpws_potential_v", rows)
    lake.ingest([plasma, write_l1a(tmp_path / "a.csv", [{"at": at(s)} for s in range(256)])])
    used = column(lake, "sc_potential_v")
    assert (min(used), max(used)) == pytest.approx((-0.8, -0.5))


@pytest.mark.parametrize(
    ("setting", "caps", "potential", "warned"),
    [
        ("", False, -1.7, True),
        ("rpws_offset_v = 0", False, -1.7, False),
        ("rpws_offset_v = -0.2", False, -1.9, False),
        ("", True, -1.5, False),
        ("rpws_offset_v = -0.2", True, -1.5, False),
    ],
)
def test_rpws_alone_warns_until_its_offset_is_set(lake, tmp_path, setting, caps, potential, warned):
    lake.path.mkdir()
    (lake.path / "calibration.toml").write_text(f"[inms]\n{setting}")
    write_plasma(tmp_path / "in.csv", "rpws_potential_v", [(at(s), -1.7) for s in (-24, 0, 24)])
    write_plasma(tmp_path / "caps.csv", "caps_potential_v", [(at(9 if caps else 900), -1.5)])
    lake.ingest([tmp_path / "in.csv", tmp_path / "caps.csv"])
    hours = [write_l1a(tmp_path / f"{s}.csv", [{"at": at(s)}]) for s in (0, 3000)]
    warnings = [text for text in lake.ingest(hours).warnings if "rpws_offset_v" in text]
    assert column(lake, "sc_potential_v") == pytest.approx([potential, -0.5])
    assert len(warnings) == warned


def test_a_shift_moves_measured_and_assumed_potentials_alike(lake, tmp_path):
    lake.path.mkdir()
    (lake.path / "calibration.toml").write_text("[inms]\npotential_shift_v = -0.9")
    rows = [(at(s), "-0.6,0.1") for s in (-24, 0, 24)]
    plasma = write_plasma(tmp_path / "p.csv", "caps_potential_v,wind_km_s", rows)
    lake.ingest([plasma, write_l1a(tmp_path / "a.csv", [{"at": at(s)} for s in (0, 100)])])
    assert column(lake, "sc_potential_v") == pytest.approx([-1.5, -1.4])
    assert column(lake, "ion_density_cm3")[0] == pytest.approx(599.588, rel=5e-6)
    assert column(lake, "good") == [True, True]


@pytest.mark.parametrize(
    ("differences", "offset"),
    [
        ([0.2, 0.2, -1.7, 0.2, 0.2], 0.2),
        ([0.2, -1.7], 0.2),
        ([0.2, -1.7, -1.1], 0.2),
        ([-1.7], None),
        ([-0.45], None),
        ([-1.2, -1.2, 0.2], 0.2),
        ([0.8, 0.85, 0.75], 0.8),
    ],
)
def test_a_spike_that_only_caps_meets_is_no_offset(differences, offset):
    found = measured._offset_v(np.array(differences))
    assert found == (offset and pytest.approx(offset))
