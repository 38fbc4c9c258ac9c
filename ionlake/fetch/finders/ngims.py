"""The L1B and L2 files of MAVEN NGIMS, in LEVEL/YEAR/MONTH/ folders."""

from datetime import timedelta
from itertools import groupby

from ionlake.fetch.search import Search

_LEVELS = ("l1b", "l2")
_FILE = r"(?P<key>mvn_ngi_\w+_[\w-]+_\d{8}T\d{6})_(?P<version>v\d+_r\d+)\.csv(\.gz)?"


def find(search: Search) -> None:
    """Takes the newest version and revision of each file that starts on a day of the period."""
    absent = []
    for level in _LEVELS:
        before = len(search.found.items)
        for month, days in groupby(search.steps(timedelta(days=1)), lambda day: f"{day:%Y/%m}"):
            folder = f"{search.folders['ngims']}{level}/{month}/"
            dates = {f"{day:%Y%m%d}" for day in days}
            for key, name in search.newest(folder, _FILE).items():
                if key.rpartition("_")[2][:8] in dates:
                    search.take(folder, name)
        if len(search.found.items) == before:
            absent.append(level.upper())
    if absent:
        search.lacks(f"NGIMS {' or '.join(absent)} file", serious=not search.found.items)
