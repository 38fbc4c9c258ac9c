"""The Langmuir-probe tables of Cassini RPWS: one folder, with a file for each Titan flyby."""

from ionlake.definitions.cassini_flybys import canonical_flyby, flybys
from ionlake.fetch.search import Search

# The date is that of the first sample, which may be the day before; so the flyby's name decides.
_TABLE = r"RPWS_LP_T_\d{7}_(?P<key>T\w+?)_V(?P<version>\d+)\.TAB(\.gz)?"


def find(search: Search) -> None:
    """Takes the newest table of each Titan flyby in the period."""
    period, folder = search.period, search.folders["rpws"]
    wanted = [
        flyby.name
        for flyby in ([flybys()[period.event.name]] if period.event else flybys().values())
        if flyby.target == "TITAN" and period.start <= flyby.closest_approach < period.stop
    ]
    tables = search.newest(folder, _TABLE) if wanted else {}
    by_flyby = {canonical_flyby(key): name for key, name in tables.items()}
    for flyby in wanted:
        if flyby in by_flyby:
            search.take(folder, by_flyby[flyby])
        else:
            search.lacks("RPWS table" if period.event else f"RPWS table of {flyby}", serious=False)
    if not wanted and not period.event:
        search.found.notes.append(f"{period.name}: it has no Titan flyby, and so no RPWS table")
