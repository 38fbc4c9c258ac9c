"""The atoms, mass and charge of a species, from its formula."""

import re
from collections import Counter
from functools import cache

ELECTRON = "e-"
# Light and cosmic rays, which UMIST lists among reactants and products.
_MASSLESS = ("PHOTON", "CRP", "CRPHOT")
# The mass number of each element's commonest isotope.
_MASS_NUMBERS = {
    **{"H": 1, "D": 2, "He": 4, "C": 12, "N": 14, "O": 16, "F": 19, "Ne": 20, "Na": 23, "Mg": 24},
    **{"Al": 27, "Si": 28, "P": 31, "S": 32, "Cl": 35, "Ar": 40, "Ca": 40, "Ti": 48, "Fe": 56},
}
_ATOM = rf"({'|'.join(sorted(_MASS_NUMBERS, key=len, reverse=True))})([1-9]\d?)?"
_FORMULA = re.compile(rf"(?:[a-z]-)?(?P<atoms>(?:{_ATOM})+)(?:\+*|-*)")  # c- and l- mark isomers


def atoms(species: str) -> Counter[str]:
    """The number of atoms of each element. Raises ValueError for text that is no formula."""
    found: Counter[str] = Counter()
    if species in (ELECTRON, *_MASSLESS):
        return found
    if not (formula := _FORMULA.fullmatch(species)):
        raise ValueError(species)
    for element, number in re.findall(_ATOM, formula["atoms"]):
        found[element] += int(number or 1)
    return found


@cache
def mass_da(species: str) -> int:
    """The whole mass at which a spectrometer sees it: 28 for HCNH+."""
    return sum(_MASS_NUMBERS[element] * number for element, number in atoms(species).items())


def charge(species: str) -> int:
    """The charge in elementary charges."""
    return species.count("+") - (len(species) - len(species.rstrip("-")))
