"""Constants of Cassini CAPS-IBS. Only views read them, so a change needs no rebuild."""

from dataclasses import dataclass

from ionlake.definitions.constant import OUR_CHOICE, constant

APPENDIX = "Mandt et al. 2012, Appendix A"


def _positive(value: float, unit: str, source: str, meaning: str) -> float:
    return constant(value, unit, source, meaning, above=0, views_only=True)


@dataclass(frozen=True)
class IbsConstants:
    effective_area_cm2: float = _positive(
        0.34,
        "cm^2",
        APPENDIX,
        "The effective area over which each of the three fan-shaped slits collects ions.",
    )
    slit_width_deg: float = _positive(
        1.4, "deg", APPENDIX, "The angular width of each fan-shaped slit in its narrow direction."
    )
    energy_passband: float = _positive(
        0.017,
        "",
        APPENDIX,
        "The width of the energy band that one step admits, as a share of its energy. A sweep "
        "is good only if its steps are spaced by this share, so that together they cover the "
        "spectrum once.",
    )
    accumulation_s: float = _positive(
        0.0068,
        "s",
        APPENDIX,
        "An energy step is taken to count for this long where the file does not say.",
    )
    ion_temperature_k: float = _positive(
        150.0,
        "K",
        OUR_CHOICE,
        "The ions are taken to be at this temperature. Densities grow nearly as its square root.",
    )
    light_below_da: float = _positive(
        100.0, "Da", APPENDIX, "Ions below this mass count towards `light_density_cm3`."
    )
    beam_search_deg: float = _positive(
        5.0,
        "deg",
        OUR_CHOICE,
        "The ion beam is looked for within this angle of its usual direction in the flyby.",
    )
    good_counts: float = _positive(
        50.0,
        "count",
        f"{OUR_CHOICE}: 50 counts have a counting error of 14%, and Mandt et al. 2012 give "
        "errors of up to 15%",
        "A sweep is not good if its counts, summed over all energy steps, are fewer than this.",
    )
    good_background: float = _positive(
        0.05,
        "",
        OUR_CHOICE,
        "A sweep is not good if the background makes up more than this share of its counts.",
    )
    good_pointing_gain: float = _positive(
        1.5,
        "",
        OUR_CHOICE,
        "A crossing of the ion beam is not good if its density had to be raised by more than "
        "this factor, `pointing_gain`, because no sweep pointed straight into the beam.",
    )
    good_step_deg: float = _positive(
        4.5,
        "deg",
        OUR_CHOICE,
        "A crossing of the beam is not good if the actuator turns further than this between "
        "sweeps.",
    )
    max_track_gap_s: float = _positive(
        200.0,
        "s",
        OUR_CHOICE,
        "Speed and altitude are not interpolated across a gap in the INMS rows longer than this.",
    )
    good_parked_deg: float = _positive(
        0.5,
        "deg",
        f"{OUR_CHOICE}: at this angle the slit loses 3% of the ions of 28 Da",
        "A sweep is not good if the actuator is parked further than this from the beam.",
    )
