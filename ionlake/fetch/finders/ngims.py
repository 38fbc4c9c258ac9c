"""The L1B and L2 files of MAVEN NGIMS, in LEVEL/YEAR/MONTH/ folders."""

from datetime import timedelta

from ionlake.fetch.search import Search

_LEVELS = ("l1b", "l2")
_FILE = r"(?P<key>mvn_ngi_\w+_[\w-]+_\d{8}T\d{6})_(?P<version>v\d+_r\d+)\.csv(\.gz)?"
_HOUSEKEEPING = "_cal-"  # cal-hk, which is 33 MB an orbit, and the markers in cal-mkr
# A file is named for a time about 80 minutes before its pass. Our own choice of margin covers
# that and the pass itself, and is shorter than an orbit.
_LONGEST_LEAD = timedelta(hours=3)


def find(search: Search) -> None:
    """Takes the newest revision of each file of the period's days, or that may reach into it."""
    days = [*search.steps(timedelta(days=1))]
    earliest = min(days[0], search.period.start - _LONGEST_LEAD)
    first, last = f"{earliest:%Y%m%dt%H%M%S}", f"{days[-1]:%Y%m%d}t235960"
    absent = []
    for level in _LEVELS:
        before = len(search.found.items)
        for month in dict.fromkeys(f"{day:%Y/%m}" for day in (earliest, *days)):
            folder = f"{search.folders['ngims']}{level}/{month}/"
            for key, name in search.newest(folder, _FILE).items():
                wanted = _HOUSEKEEPING not in key or "housekeeping" in search.also
                if wanted and first <= key.rpartition("_")[2] <= last:
                    search.take(folder, name)
        if len(search.found.items) == before:
            absent.append(level.upper())
    if absent:
        search.lacks(f"NGIMS {' or '.join(absent)} file", serious=not search.found.items)
