"""Columns of the archive's tables: names, order and widths from the interface document."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Field:
    name: str
    format: str  # as in a label: A23, I7 or F11.1
    unit: str = "N/A"

    @property
    def width(self) -> int:
        return int(self.format[1:].partition(".")[0])

    @property
    def data_type(self) -> str:
        return {"A": "CHARACTER", "I": "ASCII_INTEGER", "F": "ASCII_REAL"}[self.format[0]]


def _fields(spelt: str, unit: str = "N/A") -> list[Field]:
    """From words like NAME:FORMAT."""
    return [Field(name, form, unit) for name, form in (word.split(":") for word in spelt.split())]


RATE = "COUNTS PER SECOND"
TOTALS = [f"T{source}{sample}" for source in range(1, 6) for sample in "ABC"]
_TOTAL_RATES = [Field(name, "F11.1", RATE) for name in TOTALS]
_RANGE = _fields("START:I7 END:I5", "DALTONS")
_UTC = Field("UTC_GCMS_TIME", "A23", "TIME")

STAGE_1 = [
    _UTC,
    *_fields("ABS_T:I7 SCNDS:A9 GCMS_GMT:F13.3 DATE:A11 TIME:A14 STREAM:A8 SEQ_CNTR:I10 TYPE:A6"),
    *_fields("SHELL_P:F9.4 INLET_T:F9.3 H2COL_P:F9.4 H2RES_P:F9.4 H2_T:F6.2"),
    *_fields("GC1_T:F7.2 GC2_T:F7.2 GC3_T:F7.2 EC1_T:F7.2 ACP_P:F7.4 ACP_T:F7.2"),
    *_fields("GMT_S:I7 GMT2:I6 GMT3:I6 GMT4:I6 GMT_US:I8 GMT5:I6 GMT6:I6 GMT7:I6"),
    *_fields("VALID1:I8 VALID2:I8 TYPE:I6 SUBSWP:I8 ABS_TIM2:I10 ABS_TIM3:I10 ABS_TIM1:I10"),
    Field("SCN_CNT", "I9"),
    *_RANGE,
    *(Field(f"S{n}", f"I{len(str(n)) + 3}") for n in range(1, 143)),
    *(Field(name, "I5") for name in [*TOTALS, "SP1"]),
    *(Field(f"SENS{n}{half}", "I8") for n in range(9) for half in "AB"),
    *_fields("SENSTTL1:I10 SENSTTL2:I10 METS:I6 MET2:I6 MET3:I6 MET4:I6"),
    *_fields("METUS:I7 MET6:I6 MET7:I6 MET8:I6 SEQCNTR1:I10 SEQCNTR2:I10"),
    *(Field(f"SP{n}", "I5") for n in range(2, 10)),
    Field("ID", "I4"),
]

TOTALS_STAGE_2 = [
    Field("UTC_ABS_TIME", "A23", "TIME"),
    *_fields("ABS_TIME:I10 ABS_SEC:F9.3 GCMS_GMT:F12.3 DATE:A11 TIME:A14"),
    *_fields("STREAM:A8 SEQ_CNTR:I10 TYPE:I6"),
    *_TOTAL_RATES,
]

MOLE_FRACTION = [Field("UTC_ABS_TIME", "A23", "TIME"), *_fields("CH4:F7.4 AR:F4.1 XX:F4.1")]

# Only the first columns of the archive's table.
HOUSEKEEPING_STAGE_2 = [_UTC, *_fields("ABS_T:I8 SCNDS:F10.3 GCMS_GMT:F13.3")]


def stage_2(ion_source: int) -> list[Field]:
    """Columns 4 to 10 depend on the ion source (Table 6)."""
    names = {
        1: "ATM_ALT ATM_PRSR ATM_TMPR INLETT LINEP SHELLP EC1T",
        2: "UNK1 UNK2 UNK3 ACPT ACPP UN1 UN2",
    }.get(ion_source, f"GC_TIME UNK2 UNK3 GC{ion_source - 2}_TMPR H2RESP H2COLP H2TMPR")
    formats = ("F9.3" if ion_source > 2 else "I9", "I10", "I10", "F8.2", "F7.3", "F8.4", "F6.1")
    return [
        _UTC,
        *_fields("ABS_T:I10 ABS_SEC:F9.3"),
        *(Field(name, form) for name, form in zip(names.split(), formats, strict=True)),
        *_RANGE,
        *(Field(f"SH{n}" if n > 1 else "X1", "F11.1", RATE) for n in range(1, 143)),
        *_TOTAL_RATES,
        *_fields("SEQ_CNTR:I10 GCMS_GMT:F13.3 GCMS_DATE:A11 GCMS_TIME:A14 AB:A4"),
        *_fields("SUBSWP:I8 SCN_CNT:I9 MET_TIME:F13.6"),
    ]


def raw_bytes(columns: int) -> list[Field]:
    """Any Stage 1 table of packets (Table 7): two times, then the bytes."""
    return [_UTC, Field("MET", "F13.6"), *(Field(f"B{n:03}", "I6") for n in range(columns - 2))]
