"""Constants of Cassini CAPS-IBS. Only views read them, so a change needs no rebuild."""

from dataclasses import dataclass

from ionlake.definitions.constant import OUR_CHOICE, constant

APPENDIX = "Mandt et al. 2012, Appendix A"


def _positive(value: float, unit: str, source: str, meaning: str) -> float:
    return constant(value, unit, source, meaning, above=0, views_only=True)


@dataclass(frozen=True)
class IbsConstants:
    effective_area_cm2: float = _positive(0.34, "cm^2", APPENDIX, "Effective area of a fan.")
    slit_width_deg: float = _positive(1.4, "deg", APPENDIX, "Narrow width of a fan.")
    energy_passband: float = _positive(
        0.017, "", APPENDIX, "Relative width of an energy step; a good sweep's steps adjoin."
    )
    accumulation_s: float = _positive(
        0.0068, "s", APPENDIX, "Counting time of a step, where the file gives none."
    )
    ion_temperature_k: float = _positive(
        150.0, "K", OUR_CHOICE, "Ion temperature. Densities grow nearly as its square root."
    )
    light_below_da: float = _positive(100.0, "Da", APPENDIX, "Ions below this mass are light.")
    beam_search_deg: float = _positive(
        5.0, "deg", OUR_CHOICE, "How far from a flyby's usual direction the beam is looked for."
    )
    good_counts: float = _positive(
        50.0, "count", f"{OUR_CHOICE}: 15%, the paper's largest error", "Fewest in a good sweep."
    )
    good_background: float = _positive(
        0.05, "", OUR_CHOICE, "Most background, as a share of a good sweep's counts."
    )
    good_pointing_gain: float = _positive(
        1.5, "", OUR_CHOICE, "Largest `pointing_gain` of a good crossing."
    )
    good_step_deg: float = _positive(
        4.5, "deg", OUR_CHOICE, "Largest turn between the sweeps of a good crossing."
    )
    max_track_gap_s: float = _positive(
        200.0, "s", OUR_CHOICE, "Speed and altitude are not interpolated over a longer INMS gap."
    )
    good_parked_deg: float = _positive(
        0.5,
        "deg",
        f"{OUR_CHOICE}: it loses 3% at 28 Da",
        "Largest angle between a parked fan and the beam in a good sweep.",
    )
