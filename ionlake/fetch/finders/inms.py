"""The hourly L1A files of Cassini INMS, in YEAR/091_120_APR/DAY/ folders of two volumes."""

import calendar
import re
from datetime import datetime, timedelta
from itertools import groupby

from ionlake.fetch.search import Search

_VOLUMES = ("inms", "inms_older")
_HOUR_FILE = r"(?P<key>\d{9})_L1A_(?P<version>\d+)\.CSV(\.gz)?"
_CALIBRATION = r"(?P<key>\d{7})_CAL_(?P<version>\d+)\.CSV"
_FEW_DAYS = timedelta(days=3)
_HOURS_NAMED = 6


def find(search: Search) -> None:
    """Takes each hour in its newest version, from the older volume if the current one lacks it."""
    absent, older = [], 0
    for _, of_one_day in groupby(search.steps(timedelta(hours=1)), datetime.date):
        hours = list(of_one_day)
        for volume in _VOLUMES:
            if not hours:
                break
            folder = _day_folder(search, search.folders[volume], hours[0])
            files = search.newest(folder, _HOUR_FILE) if folder else {}
            for hour in [*hours]:
                if folder and (name := files.get(f"{hour:%Y%j%H}")):
                    search.take(folder, name)
                    hours.remove(hour)
                    older += volume != _VOLUMES[0]
        absent += hours
    if older:
        taken = f"{older:,} of its hours are only in the older volume"
        search.found.notes.append(f"{search.period.name}: {taken}")
    if not search.found.items:
        search.lacks("INMS file")
        return
    if absent:
        some = ", ".join(f"{hour:%Y-%jT%H}" for hour in absent[:_HOURS_NAMED])
        more = f" and {len(absent) - _HOURS_NAMED:,} more hours" if absent[_HOURS_NAMED:] else ""
        search.lacks(f"INMS file for {some}{more}", serious=False)
    _take_calibration(search)


def _take_calibration(search: Search) -> None:
    """Adds the table of sensitivities and fragment patterns, from the first volume that has it."""
    for volume in _VOLUMES:
        root, data, _ = search.folders[volume].rpartition("/DATA/")
        folder = f"{root}/CALIB/"
        if data and (tables := search.newest(folder, _CALIBRATION)):
            search.take(folder, tables[max(tables)])
            return


def month_folder(day: datetime) -> str:
    """The first and last day of its month as days of the year, and the month: 091_120_APR."""
    first = day.replace(day=1).timetuple().tm_yday
    last = first + calendar.monthrange(day.year, day.month)[1] - 1
    month = "JANFEBMARAPRMAYJUNJULAUGSEPOCTNOVDEC"[3 * day.month - 3 :][:3]  # %b follows the locale
    return f"{first:03}_{last:03}_{month}"


def _day_folder(search: Search, volume: str, day: datetime) -> str | None:
    """The day's folder: where the pattern puts it, else in any month folder that covers it."""
    usual = f"{volume}{day:%Y}/{month_folder(day)}/{day:%j}/"
    search.looked_in.append(usual)
    # Over a long period, the listings above spare asking for each day that is not there.
    if search.period.stop - search.period.start <= _FEW_DAYS and search.remote.names(usual):
        return usual
    year = f"{volume}{day:%Y}/"
    for name in search.remote.names(year) or ():
        days = re.fullmatch(r"(\d{3})_(\d{3})\w*/", name)
        covers = days and days[1] <= f"{day:%j}" <= days[2]
        if covers and f"{day:%j}/" in (search.remote.names(year + name) or ()):
            return f"{year}{name}{day:%j}/"
    return None
