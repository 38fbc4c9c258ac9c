"""Browse plots and spectra of a time range, on rows whose counts and places are set here."""

from datetime import timedelta

import numpy as np
import pytest
from ingest.readers.l1a_text import START, l1a_text, make_rows
from plots.test_plots import drawn

import ionlake
from ionlake.errors import QueryError, UsageError
from ionlake.plots.data import Rows
from ionlake.plots.inms.track import stretches

PERIOD_S = 0.031104
COUNTS = {"csn": 1, "osi": 2, "osnb": 3}  # times 10 inbound and 100 outbound


@pytest.fixture(scope="module")
def three_modes(tmp_path_factory):
    """A row a second for a minute. The altitude falls 10 km/s to 1000 km and rises again."""
    folder, rows = tmp_path_factory.mktemp("modes"), []
    for index, row in enumerate(make_rows(60, START - timedelta(seconds=30), 1000)):
        second, mode = index - 30, list(COUNTS)[index % 3]
        angle = np.radians(second / 2)
        rows.append(
            row
            | {"source": mode, "mass_per_charge": 28.0, "data_reliability": 0, "coadd_cnt": 1}
            | {"c1counts": COUNTS[mode] * (10 if second < 0 else 100), "c2counts": 0}
            | {"time_ca": 1000 * second, "alt_t": 1000.0 + 10 * abs(second), "qp_lens3": -59.0}
            | {"sc_pos_t_x": 0.0, "sc_pos_t_y": -3575 * np.cos(angle), "velocity_comp": 6.0}
            | {"sc_pos_t_z": 3575 * np.sin(angle), "mass_table": 40 + (second >= 15)}
        )
    (folder / "inms.csv").write_text(l1a_text(rows))
    lake = ionlake.open(folder / "lake")
    lake.ingest(folder / "inms.csv")
    return lake


def test_each_mode_and_leg_has_its_panel_against_altitude(three_modes):
    panels = three_modes.plot("browse", mass=28, against="Altitude").axes
    for row, counts in enumerate(COUNTS.values()):
        altitude, rate = drawn(panels[2 * row], "Mass 28")
        assert altitude[:10] == pytest.approx(1300 - 10 * row - 30 * np.arange(10), abs=0.01)
        assert rate[:10] == pytest.approx(10 * counts / PERIOD_S, rel=1e-3)
        assert drawn(panels[2 * row + 1], "Mass 28")[1] == pytest.approx(
            100 * counts / PERIOD_S, rel=1e-3
        )
    assert (panels[4].get_xlim(), panels[5].get_xlim()) == ((1300, 1000), (1000, 1290))


def test_an_image_puts_the_change_of_rate_at_its_latitude(three_modes):
    (image,) = three_modes.plot("browse", against="latitude", source="csn").axes[0].images
    rate = image.get_array()[0]
    latitude = np.linspace(*image.get_extent()[:2], len(rate))
    assert (latitude[0], latitude[-1]) == pytest.approx((-15, 14.5), abs=1e-3)
    # Midway between the csn rows at -3 s and 0 s.
    assert latitude[np.argmax(rate > 50 / PERIOD_S)] == pytest.approx(-0.75, abs=0.1)


def test_times_are_labelled_with_the_position(three_modes):
    panel = three_modes.plot("browse", start_time="2005-106T19:11:20", source="osi").axes[0]
    ticks = {tick.get_text() for tick in panel.get_xticklabels()}
    assert "19:12:00\n1139\n6.9\n90.0" in ticks  # 13.877 s after closest approach


@pytest.mark.parametrize(
    ("options", "mean"),
    [
        ({"leg": "Inbound"}, 30),
        ({"start_time": START}, 300),
        (
            {"start_time": "2005-04-16T21:11:42+02:00", "stop_time": "2005-106T19:11:52"},
            (30 + 300) / 2,
        ),
        ({"mass_table": 40}, (10 * 30 + 5 * 300) / 15),
    ],
)
def test_a_spectrum_averages_the_rows_chosen(three_modes, options, mean):
    panel = three_modes.plot("spectrum", source="osnb", **options).axes[0]
    assert [bar.get_height() for bar in panel.patches] == pytest.approx([mean])


@pytest.mark.parametrize(
    ("kind", "options", "error", "message"),
    [
        ("browse", {"start_time": "noon"}, UsageError, "'noon' is not a time"),
        ("browse", {"start_time": "2006-001", "stop_time": "2005-001"}, UsageError, "not before"),
        ("browse", {"start_time": "2006-01-01"}, QueryError, "run from 2005-04-16 19:11:16 to"),
        ("browse", {"against": "1; --"}, UsageError, "one of time, altitude"),
        ("browse", {"minutes": 1, "stop_time": START}, UsageError, "not both"),
        ("spectrum", {"leg": "up"}, UsageError, "one of inbound, outbound"),
        ("spectrum", {"mass_table": [7], "counts": True}, QueryError, "it has: 40, 41"),
        ("spectrum", {"source": "csn", "uncorrected": True}, UsageError, "is for ion densities"),
    ],
)
def test_a_wrong_choice_says_what_is_right(three_modes, kind, options, error, message):
    with pytest.raises(error, match=message):
        three_modes.plot(kind, **options)


def test_a_track_is_cut_at_turns_wraps_and_gaps_but_not_at_rounding():
    longitude = np.array([340, 350, 349.99, 359, 1, 20, 10, 5, 4.0])
    track = Rows({"minute": np.array([*range(7), 100, 101.0]), "longitude": longitude})
    track.columns["flyby"] = np.full(9, "T5")
    found = [each.values.tolist() for each in stretches(track, "longitude", "T5")]
    assert found == [[340, 350, 349.99, 359], [1, 20], [20, 10], [5, 4]]
    track["flyby"][2:] = "E3"
    assert [(each.flyby, len(each.values)) for each in stretches(track, "longitude", "")][:2] == [
        ("T5", 2),
        ("E3", 2),
    ]


def test_real_rows_draw_against_saturn(real, lake):
    lake.ingest(real / "inms" / "inms_partial.csv")
    figure = lake.plot("browse", start_time="2005-048", against="saturn-distance", mass=2)
    distance = drawn(figure.axes[0], "Mass 2")[0]
    low, high = lake.sql("select min(distance_s), max(distance_s) from inms").fetchall()[0]
    assert len(distance) and low <= distance.min() <= distance.max() <= high
