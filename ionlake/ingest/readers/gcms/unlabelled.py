"""A GCMS table that came with its format file but no label, as the public Stage 3 table does."""

from pathlib import Path

from ionlake.errors import InputError
from ionlake.ingest.pds3 import Label, odl
from ionlake.ingest.readers.gcms.names import ProductName
from ionlake.ingest.text.decoding import narrowed, unzipped


def implied_label(path: Path, name: ProductName) -> Label:
    """The label that the volume would give the table: a row per line, below any header."""
    structure = _format_file(path, name)
    lines = narrowed(b"".join(unzipped(path))).splitlines()
    while lines and not lines[-1].strip(b"\t ,\x1a"):
        lines.pop()
    if not lines:
        raise InputError(path, "the file is empty")
    is_row = (line.lstrip(b'\xef\xbb\xbf" ')[:1].isdigit() for line in lines)
    header = next((number for number, found in enumerate(is_row) if found), 1)
    text = (
        f"PDS_VERSION_ID = PDS3\nRECORD_TYPE = STREAM\nFILE_RECORDS = {len(lines)}\n"
        f'^TABLE = ("{path.name}", {1 + header})\n'
        f"OBJECT = TABLE\nINTERCHANGE_FORMAT = ASCII\nROWS = {len(lines) - header}\n"
        f'ROW_BYTES = {len(lines[-1]) + 2}\n^STRUCTURE = "{structure.name}"\n'
        "END_OBJECT = TABLE\nEND\n"
    )
    return Label(path.with_name(f"{name.stem}.LBL"), text, odl.parse(text, path).root, size=0)


def _format_file(path: Path, name: ProductName) -> Path:
    """The format file beside the table that bears its name, or the name that its kind uses."""
    beside = {each.stem.upper(): each for each in sorted(path.parent.glob("*.[fF][mM][tT]"))}
    wanted = [name.stem]
    if name.sweeps and name.stage == 1:
        wanted.append("GCMS_ISALL_STG1")
    elif name.sweeps:  # Stages 2 and 3 share a layout (interface document, Table 6)
        kinds = name.content[:3], name.content[:2]
        wanted += [f"GCMS_{kind}_STG{stage}" for stage in (name.stage, 2) for kind in kinds]
    if found := next((beside[stem] for stem in wanted if stem in beside), None):
        return found
    if len(beside) == 1 and len(list(path.parent.glob("*.[tT][aA][bB]"))) == 1:
        return next(iter(beside.values()))
    cause = f"a GCMS table needs {name.stem}.LBL or {wanted[-1]}.FMT in the same folder"
    raise InputError(path, cause)
