"""The version of the lake format, and what format 1 has frozen."""

from pathlib import Path

from ionlake.errors import LakeError

FORMAT_VERSION = 3

# Format 1 recorded neither of these, as they were the same in every lake.
FORMAT_1_SCOPE = "flyby"
FORMAT_1_INPUTS = {"inms": ("plasma",), "fips": ("fips_scans", "fips_events")}


def check_format(version: str, where: Path) -> None:
    """Raises LakeError unless this ionlake can read that format."""
    if not (version.isascii() and version.isdigit()):
        raise LakeError(
            f"{where}: the format record is damaged; delete .ionlake/format to restore it"
        )
    if int(version) > FORMAT_VERSION:
        raise LakeError(
            f"{where} has lake format {version}, newer than this ionlake's format "
            f"{FORMAT_VERSION}; upgrade ionlake"
        )
