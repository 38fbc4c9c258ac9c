"""Every table of a PDS4 label, with warnings in the label's own words."""

import re
import warnings
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from ionlake.errors import InputError, Pds4Warning
from ionlake.ingest import pds3
from ionlake.ingest.pds3.objects import table_objects
from ionlake.ingest.pds4.document import SUFFIXES, is_label
from ionlake.ingest.pds4.label import Pds4Label, read_label

if TYPE_CHECKING:
    import pyarrow as pa

_PDS4_WORDS = {
    r"\^\w+ names": "the label names",
    r"\^\w+": "<offset>",
    r"(?<=\d) ROWS\b": " records",
    r"\bROWS\b": "<records>",
    r"\bROW_BYTES\b": "<record_length>",
    r"\bSTART_BYTE\b": "<field_location>",
    r"\bFIELD_DELIMITER\b": "<field_delimiter>",
    r"\bSCALING_FACTOR and OFFSET\b": "<scaling_factor> and <value_offset>",
    r"\bSCALING_FACTOR\b": "<scaling_factor>",
    r"\bOFFSET =": "<value_offset> =",
    r"\bDATA_TYPE\b": "<data_type>",
    r"\bINTERCHANGE_FORMAT is\b": "the label says",
    r"\bCONTAINER\b": "group",
    r"\bBYTES =": "a length of",
}
# What stands in quotes was copied from the file, and stays as it is.
_QUOTED = re.compile(r"((?<!\w)'[^']*'(?!\w))")


def read_pds4(label: str | PathLike[str]) -> dict[str, "pa.Table"]:
    """Reads the tables of any PDS4 product, without a lake.

    Each defect that was repaired and each table that could not be read gives a `Pds4Warning`.

    Args:
        label: An .xml or .lblx file, or a data file with its label beside it.

    Returns:
        Arrow tables in label order, by `local_identifier`, else `name`, else as `TABLE_0`,
            `TABLE_1` and so on. Field metadata is that of `read_pds3`.

    Raises:
        InputError: No table can be read.

    Examples:
        A label of two rows, written here because the demo has no PDS4 product:

        >>> from pathlib import Path
        >>> _ = Path("ions.csv").write_bytes(b"28\\r\\n29\\r\\n")
        >>> _ = Path("ions.xml").write_text('''
        ... <Product_Observational xmlns="http://pds.nasa.gov/pds4/pds/v1">
        ... <File_Area_Observational><File><file_name>ions.csv</file_name></File>
        ... <Table_Delimited><offset>0</offset><records>2</records>
        ... <field_delimiter>Comma</field_delimiter><Record_Delimited><Field_Delimited>
        ... <name>mass</name><data_type>ASCII_Integer</data_type>
        ... </Field_Delimited></Record_Delimited></Table_Delimited>
        ... </File_Area_Observational></Product_Observational>''')
        >>> ionlake.read_pds4("ions.xml")["TABLE_0"].to_pydict()
        {'mass': [28, 29]}
    """
    parsed = _label_for(Path(label))
    product = read_product(parsed)
    if not product.tables:
        raise InputError(parsed.path, "; ".join(product.failures) or "the label describes no table")
    for message in (*product.warnings, *product.failures):
        warnings.warn(f"{parsed.path}: {message}", Pds4Warning, stacklevel=2)
    return product.tables


def read_product(label: Pds4Label) -> pds3.Pds3Product:
    """Reads the label's tables with the PDS3 decoders, and gives them their PDS4 names."""
    read, product = pds3.read_product(label), pds3.Pds3Product()

    def about(start: str, messages: list[str]) -> list[str]:
        return [_reworded(each[len(start) :]) for each in messages if each.startswith(start)]

    for table, notes in zip(table_objects(label), label.tables, strict=True):
        if table.name in read.tables:
            product.tables[notes.name] = read.tables[table.name]
            repaired = [*notes.warnings, *about(f"{table.name}: ", read.warnings)]
            product.warnings += [f"{notes.name}: {message}" for message in repaired]
        else:
            cause = notes.conflict or "; ".join(
                about(f"{table.name} cannot be read: ", read.failures)
            )
            product.failures.append(f"{notes.name} cannot be read: {cause}")
    return product


def _reworded(message: str) -> str:
    """A message of the PDS3 decoders, with PDS4's names for the keywords."""
    pieces = _QUOTED.split(message)
    for pattern, words in _PDS4_WORDS.items():
        pieces[::2] = [re.sub(pattern, words, piece) for piece in pieces[::2]]
    return "".join(pieces)


def _label_for(path: Path) -> Pds4Label:
    """The label at `path`, or the one beside it that describes it."""
    if path.suffix.lower() in SUFFIXES or is_label(path):
        return read_label(path)
    beside = [each for each in path.parent.iterdir() if each.suffix.lower() in SUFFIXES]
    for each in sorted(beside, key=lambda each: (each.stem.lower() != path.stem.lower(), each)):
        with suppress(InputError):
            if any(map(path.samefile, pds3.data_files(label := read_label(each)))):
                return label
    raise InputError(path, "it is not a PDS4 label, and none beside it describes it")
