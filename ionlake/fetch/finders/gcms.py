"""The Huygens descent: the GCMS's own folder, the team's mole fractions, and HASI's two tables."""

from ionlake.definitions.hasi import PRODUCTS
from ionlake.fetch.folders import items_under
from ionlake.fetch.search import Search

_FOLDERS = {"20050114_DESCENT/": True, "DTWG_MOLE_FRACTION/": False}  # is its absence an error?


def find(search: Search) -> None:
    """Takes every table in the two GCMS folders, and HASI's pressure and temperature."""
    for name, needed in _FOLDERS.items():
        folder = search.folders["gcms"] + name
        search.looked_in = [folder]
        if search.remote.names(folder):
            search.found.add(items_under(search.remote, folder, confined=False))
        else:
            search.lacks("GCMS file", serious=needed)
    for name, product in PRODUCTS.items():
        folder = f"{search.folders['hasi']}{name}/"
        search.looked_in = []
        if tables := search.newest(folder, rf"(?P<key>{product})(?P<version>)\.TAB"):
            search.take(folder, *tables.values())
        else:
            search.lacks(f"{product}.TAB, which gives the descent its altitudes", serious=False)
