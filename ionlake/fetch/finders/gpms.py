"""The Galileo probe mass spectrometer: its descent and its laboratory scans, all in one folder."""

from ionlake.fetch.search import Search

_TABLE = r"(?P<key>nmsdata|i[12]_\w+)(?P<version>)\.tab"


def find(search: Search) -> None:
    """Takes those tables, and leaves the tests on the ground and in the cruise."""
    folder = search.folders["galileo"]
    tables = search.newest(folder, _TABLE)
    for name in tables.values():
        search.take(folder, name)
    if "nmsdata" not in tables:
        search.lacks("table of the Galileo probe's descent")
