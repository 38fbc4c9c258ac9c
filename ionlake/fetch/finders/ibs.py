"""The calibrated files of Cassini CAPS-IBS, in YEAR/DAY/ folders."""

from datetime import UTC, datetime, timedelta

from ionlake.fetch.search import Search

_FILE = r"IBS_(?P<key>\d{9})_V(?P<version>\d+)\.DAT(\.gz)?"
_FILE_SPAN = timedelta(hours=6)
_SWITCHED_OFF = datetime(2012, 6, 3, tzinfo=UTC)  # the archive's last day is 2012-154


def find(search: Search) -> None:
    """Takes the newest version of each file that reaches into the period."""
    period = search.period
    for day in search.steps(timedelta(days=1)):
        if day >= _SWITCHED_OFF:
            break
        folder = f"{search.folders['ibs']}{day:%Y/%j}/"
        files = search.newest(folder, _FILE)
        for key, name in files.items():
            start = day + timedelta(hours=int(key[-2:]))
            if start < period.stop and start + _FILE_SPAN > period.start:
                search.take(folder, name)
    if period.start >= _SWITCHED_OFF:
        messages = search.found.notes if search.optional else search.found.failures
        messages.append(f"{period.name}: there is no CAPS-IBS file, as CAPS ended on 2012-154")
    elif not search.found.items:
        search.lacks("CAPS-IBS file")
