"""The descent of the Huygens GCMS: its own folder, and the team's mole fractions."""

from ionlake.fetch.folders import items_under
from ionlake.fetch.search import Search

_FOLDERS = {"20050114_DESCENT/": True, "DTWG_MOLE_FRACTION/": False}  # is its absence an error?


def find(search: Search) -> None:
    """Takes every table in the two folders."""
    for name, needed in _FOLDERS.items():
        folder = search.folders["gcms"] + name
        search.looked_in = [folder]
        if search.remote.names(folder):
            search.found.add(items_under(search.remote, folder, confined=False))
        else:
            search.lacks("GCMS file", serious=needed)
