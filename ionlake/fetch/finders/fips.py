"""The files that score a MESSENGER FIPS day: calibrated events, raw scans and the energy table."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta

from ionlake.fetch.search import Search

_ENDING = r"_V(?P<version>\d+)\.(TAB|DAT)(\.gz)?"
_DAILY_FILES = {
    "fips_scans": ("raw scan file", rf"(?P<key>FIPS_R\d{{7}})EDR{_ENDING}"),
    "fips_events": ("calibrated event file", rf"(?P<key>FIP[HMLSP]_P\d{{7}})CDR{_ENDING}"),
}
_ENERGY_TABLE = rf"FIPA_E(?P<key>\d{{7}})CDR{_ENDING}"
_DAYS_NAMED = 6


def find(search: Search) -> None:
    """Takes the newest version of each day's files, and the energy tables that apply to them."""
    days = list(search.steps(timedelta(days=1)))
    for place, (what, pattern) in _DAILY_FILES.items():
        search.looked_in = []
        absent = [day for day in days if not _take_day(search, search.folders[place], day, pattern)]
        if absent:
            some = ", ".join(f"{day:%Y-%j}" for day in absent[:_DAYS_NAMED])
            more = f" and {len(absent) - _DAYS_NAMED:,} more days" if absent[_DAYS_NAMED:] else ""
            search.lacks(f"FIPS {what} for {some}{more}", serious=absent == days)
    if search.found.items:
        _take_energy_tables(search, f"{days[0]:%Y%j}", f"{days[-1]:%Y%j}")


def _take_day(search: Search, top: str, day: datetime, pattern: str) -> bool:
    """Takes the day's files from the first folder that has any, and says whether one had."""
    for folder in _folders_of(search, f"{top}{day:%Y}/", day):
        files = search.newest(folder, pattern)
        if names := [name for key, name in files.items() if key.endswith(f"{day:%Y%j}")]:
            for name in names:
                search.take(folder, name)
            return True
    return False


def _folders_of(search: Search, folder: str, day: datetime) -> Iterator[str]:
    """The folder, and those in it that cover the day, such as 091_120_APR/ or 100/."""
    yield folder
    for name in search.remote.names(folder) or ():
        span = re.fullmatch(r"(\d{3})(?:_(\d{3})\w*)?/", name)
        if span and span[1] <= f"{day:%j}" <= (span[2] or span[1]):
            yield folder + name


def _take_energy_tables(search: Search, first: str, last: str) -> None:
    """Takes the last table that began by the `first` day, and those that began up to the `last`."""
    folder, search.looked_in = search.folders["fips_tables"], []
    tables = search.newest(folder, _ENERGY_TABLE)
    in_force = max((begun for begun in tables if begun <= first), default="")
    if not in_force:
        search.lacks("FIPS energy table (FIPA_E), without which there are no rates", serious=False)
    for begun, name in tables.items():
        if in_force <= begun <= last:
            search.take(folder, name)
