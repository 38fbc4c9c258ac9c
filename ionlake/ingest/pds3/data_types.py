"""The DATA_TYPE values of the PDS3 Standards Reference (chapter 3), with their aliases."""

import re
from dataclasses import dataclass
from typing import Literal

Kind = Literal["integer", "real", "complex", "bits", "boolean", "text", "time", "spare", "unknown"]


@dataclass(frozen=True)
class DataType:
    name: str
    kind: Kind
    # "text", "ebcdic", an integer's byte order ("msb", "lsb"), or a real's format
    # ("msb", "lsb", "vax", "vaxg", "ibm").
    encoding: str = "text"
    signed: bool = True
    base: int = 10
    portable: bool = False  # INTEGER or REAL: text in an ASCII table, binary in a binary one

    @property
    def is_binary(self) -> bool:
        return self.encoding not in ("text", "ebcdic")


def _known_types() -> dict[str, DataType]:
    types = [
        DataType("ASCII_INTEGER", "integer"),
        DataType("ASCII_REAL", "real"),
        DataType("ASCII_BOOLEAN", "boolean"),  # of PDS4
        DataType("ASCII_COMPLEX", "text"),
        DataType("CHARACTER", "text"),
        DataType("EBCDIC_CHARACTER", "text", "ebcdic"),
        DataType("TIME", "time"),
        DataType("DATE", "time"),
        DataType("N/A", "spare", "msb", portable=True),
        DataType("BOOLEAN", "boolean", "msb", signed=False, portable=True),
        DataType("VAX_DOUBLE", "real", "vax"),
        *(DataType(f"ASCII_NUMERIC_BASE{base}", "integer", base=base) for base in (2, 8, 16)),
    ]
    orders = dict.fromkeys(("", "MSB_", "MAC_", "SUN_", "IBM_"), "msb")
    orders |= dict.fromkeys(("LSB_", "PC_", "VAX_"), "lsb")
    for maker, order in orders.items():
        types += [
            DataType(f"{maker}INTEGER", "integer", order, portable=not maker),
            DataType(f"{maker}UNSIGNED_INTEGER", "integer", order, False, portable=not maker),
            DataType(f"{maker}BIT_STRING", "bits", order, signed=False),
        ]
    formats = orders | {"IEEE_": "msb", "VAX_": "vax", "VAXG_": "vaxg", "IBM_": "ibm"}
    for maker, encoding in formats.items():
        types += [
            DataType(f"{maker}REAL", "real", encoding, portable=not maker),
            DataType(f"{maker}COMPLEX", "complex", encoding),
        ]
    return {each.name: each for each in types}


_TYPES = _known_types()
# Not in the standard, but with only one possible meaning.
_SPELLINGS = (
    (r"^(ASCII|STRING|CHAR|ASCII_STRING|ASCII_CHARACTER|CHARACTER_STRING|TEXT)$", "CHARACTER"),
    (r"^(ASCII_)?(DATE_TIME|DATETIME|TIME|DATE|UTC).*", "TIME"),
    (r"^(SPARE|NA)$", "N/A"),
    (r"^ASCII_(UNSIGNED|NONNEGATIVE)_", "ASCII_"),
    (r"(^|_)SIGNED_", r"\1"),
    (r"(^|_)INT$", r"\1INTEGER"),
    (r"(^|_)(FLOAT|DOUBLE|DOUBLE_PRECISION)$", r"\1REAL"),
    (r"^(MSB|LSB)_IEEE_", r"\1_"),
)


def data_type(written: str) -> DataType:
    name = re.sub(r"[\s-]+", "_", written.upper())
    for pattern, meant in _SPELLINGS:
        if name in _TYPES:
            break
        name = re.sub(pattern, meant, name)
    return _TYPES.get(name) or DataType(written or "(none)", "unknown", "msb")
