"""Whose measurements a table holds. Many missions have a potential and an electron density, but
only those of Cassini's RPWS and CAPS-IBS may calibrate INMS."""

import re
from pathlib import Path

from ionlake.errors import InputError
from ionlake.ingest.pds3 import Label
from ionlake.ingest.pds3.block import NOT_GIVEN
from ionlake.ingest.pds3.volume import entry
from ionlake.ingest.text.decoding import plain_stem, read_head

INSTRUMENT_KEYWORDS = ("INSTRUMENT_ID", "INSTRUMENT_NAME")
PRODUCT_KEYWORDS = ("DATA_SET_ID", "STANDARD_DATA_PRODUCT_ID", "PRODUCT_ID", "DETECTOR_ID")
_HOST_KEYWORDS = ("INSTRUMENT_HOST_ID", "INSTRUMENT_HOST_NAME", "SPACECRAFT_NAME", "MISSION_NAME")
_OUR_INSTRUMENTS = r"RPWS|RADIO AND PLASMA WAVE|CAPS|CASSINI PLASMA|IBS|ION BEAM|LANGMUIR|\bLP\b"
_OUR_WORDS = {"CASSINI", "RPWS", "CAPS", "IBS"}
# Missions that measure these quantities, and planets at which Cassini's INMS took no data.
_FOREIGN_WORDS = {
    *("MAVEN", "MVN", "MEX", "VEX", "PVO", "PIONEER", "VOYAGER", "GALILEO", "JUNO", "JUICE"),
    *("ROSETTA", "MESSENGER", "BEPICOLOMBO", "ULYSSES", "CLUSTER", "MMS", "THEMIS", "ARTEMIS"),
    *("SWARM", "DEMETER", "DMSP", "RBSP", "PSP", "MERCURY", "VENUS", "MARS", "JUPITER", "COMET"),
}


def said(label: Label, keywords: tuple[str, ...]) -> str:
    """The values that the label gives these keywords, as one text in capitals."""
    values = ((label.get(keyword) or "").upper() for keyword in keywords)
    return " ".join(value for value in values if value not in NOT_GIVEN)


def may_be_ours(label: Label) -> bool:
    """Whether the label names RPWS or CAPS-IBS on Cassini, or else no mission or instrument."""
    host, instrument = said(label, _HOST_KEYWORDS), said(label, INSTRUMENT_KEYWORDS)
    product, data_set = said(label, PRODUCT_KEYWORDS), said(label, ("DATA_SET_ID",))
    archived = re.fullmatch(r"(\w[\w/]*)-.+-V\d+\.\d+", data_set)  # HOST-TARGET-INSTRUMENT-...-V1.0
    host = host or (archived[1] if archived else "")
    if host and not re.search(r"CASSINI|\bCO\b|\bCAS\b", host):
        return False
    about = said(label, ("TARGET_NAME", "TITLE", "DESCRIPTION"))
    if not host and _foreign_name(f"{instrument} {product} {about} {label.path.name}"):
        return False
    if (instrument or archived) and not re.search(_OUR_INSTRUMENTS, instrument or data_set):
        return False
    sensors = _words(f"{instrument} {product}")
    return "IBS" in sensors or not sensors & {"ELS", "ELE", "IMS", "SNG"}


def refuse_if_foreign(path: Path, title: str, texts: list[str]) -> None:
    """Refuse an unlabelled table whose title, `texts` or namesake label are another mission's."""
    advice = "if it is from RPWS or CAPS-IBS, put the line '# Cassini' above the header"
    if "CASSINI" in _words(title):
        return
    if name := next(filter(None, map(_foreign_name, [title, *texts])), None):
        raise InputError(path, f"it names {name}, so it may not calibrate INMS; {advice}")
    for suffix in (".LBL", ".LBL.txt", ".xml", ".xml.txt", ".lblx"):
        label = entry(path.parent, plain_stem(path) + suffix)
        if label and not _words(read_head(label)) & _OUR_WORDS:
            cause = f"{label.name} could not be used as its label, and does not name Cassini"
            raise InputError(path, f"{cause}; {advice}")


def _foreign_name(text: str) -> str | None:
    """Another mission or planet that the text names, unless it also names Cassini or Titan."""
    words = _words(text)
    return None if words & {*_OUR_WORDS, "TITAN"} else min(words & _FOREIGN_WORDS, default=None)


def _words(text: str) -> set[str]:
    return set(re.findall("[A-Z]+", text.upper()))
