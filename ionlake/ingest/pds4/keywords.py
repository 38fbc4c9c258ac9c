"""What a PDS4 label says about its product, under the keywords that PDS3 has for it."""

from xml.etree.ElementTree import Element

from ionlake.ingest.pds4.document import text_of

_PLACES = {
    "LOGICAL_IDENTIFIER": "Identification_Area/logical_identifier",
    "PRODUCT_VERSION_ID": "Identification_Area/version_id",
    "TITLE": "Identification_Area/title",
    "DESCRIPTION": "Identification_Area/Citation_Information/description",
    "NOTE": "*/File/comment",
    "START_TIME": "*/Time_Coordinates/start_date_time",
    "STOP_TIME": "*/Time_Coordinates/stop_date_time",
    "MISSION_NAME": "*/Investigation_Area/name",
    "TARGET_NAME": "*/Target_Identification/name",
}
# Each mission's dictionary has its own names for the clock readings.
_CLOCK_NAMES = ("SPACECRAFT_CLOCK_{}", "SPACECRAFT_CLOCK_COUNT_{}", "{}_SCLK", "SCLK_{}_COUNT")
_COMPONENTS = {
    "instrument": "INSTRUMENT",
    "host": "INSTRUMENT_HOST",
    "spacecraft": "INSTRUMENT_HOST",
}


def product_keywords(root: Element) -> dict[str, str]:
    """The label's keywords. An attribute of a mission or discipline keeps its name, in capitals.

    The identifier urn:nasa:pds:BUNDLE:COLLECTION:PRODUCT gives DATA_SET_ID = BUNDLE:COLLECTION and
    PRODUCT_ID = PRODUCT.
    """
    own = _own_attributes(root)
    standard = {keyword: text_of(root, place) for keyword, place in _PLACES.items()}
    parts = standard["LOGICAL_IDENTIFIER"].split(":")[3:]
    standard |= {"DATA_SET_ID": ":".join(parts[:2]), "PRODUCT_ID": ":".join(parts[2:])}
    standard |= {"PRODUCT_CLASS": root.tag, **_observing_system(root)}
    for end in ("START", "STOP"):
        readings = (own.get(name.format(end)) for name in _CLOCK_NAMES)
        own.setdefault(f"SPACECRAFT_CLOCK_{end}_COUNT", next(filter(None, readings), ""))
    return own | {keyword: value for keyword, value in standard.items() if value}


def _own_attributes(root: Element) -> dict[str, str]:
    """The first value of each attribute in the mission and discipline areas."""
    found: dict[str, str] = {}
    for area in (*root.findall("*/Mission_Area"), *root.findall("*/Discipline_Area")):
        for element in area.iter():
            if value := text_of(element, "."):
                found.setdefault(element.tag.upper(), value)
    # A mission's own word for a matter of layout must not decide how bytes are read.
    layout = ("RECORD_", "FILE_RECORDS")
    return {name: value for name, value in found.items() if not name.startswith(layout)}


def _observing_system(root: Element) -> dict[str, str]:
    """The names and ids of instruments and hosts; several are joined by commas."""
    found: dict[str, list[str]] = {}
    for component in root.findall("*/Observing_System/Observing_System_Component"):
        if prefix := _COMPONENTS.get(text_of(component, "type").lower()):
            reference = text_of(component, "Internal_Reference/*").split("::")[0]
            name = reference.rpartition(":")[2].removeprefix("spacecraft.").upper()
            found.setdefault(f"{prefix}_NAME", []).append(text_of(component, "name"))
            found.setdefault(f"{prefix}_ID", []).append(name)
    return {keyword: ", ".join(filter(None, values)) for keyword, values in found.items()}
