"""The gases that are fitted at each target. The lists are our choice, and begin with the three
main gases.
"""

TARGET_GASES = {
    # The instruments give off water, whose fragment at mass 17 would pass for 13CH4.
    "TITAN": "N2 CH4 H2 He Ar C2H2 HCN C2H4 C2H6 C3H4 C3H8 C6H6 CO2 H2O",
    "ENCELADUS": "H2O CO2 H2 CH4 NH3 N2 CO",
    "SATURN": "H2 He CH4 H2O NH3 N2 CO C2H4 C2H6 CO2",
    "JUPITER": "H2 He CH4 NH3 H2O H2S PH3 Ne 36Ar Ar Kr Xe C2H6 C3H8 N2 CO2",
}
_ELSEWHERE = "H2O O2 CO2 H2 He CH4 N2 CO"  # the other icy moons, and the rings


def gases_at(target: str | None) -> list[str]:
    """The gases to fit at a target, which is named as in the archives."""
    return TARGET_GASES.get((target or "").upper(), _ELSEWHERE).split()
