"""The PDS3 name for each data type of the PDS4 Standards Reference (chapter 5)."""

import re

# PDS4 name: PDS3 name and size in bytes.
_BINARY = {
    "signedbyte": ("MSB_INTEGER", 1),
    "unsignedbyte": ("MSB_UNSIGNED_INTEGER", 1),
    **{
        f"{sign}{order}{size}": (f"{order.upper()}_{name}", size)
        for sign, name in (("signed", "INTEGER"), ("unsigned", "UNSIGNED_INTEGER"))
        for order in ("msb", "lsb")
        for size in (2, 4, 8)
    },
    **{
        form.format(order): (f"{maker}_{name}", size)
        for order, maker in (("msb", "IEEE"), ("lsb", "PC"))
        for form, name, size in (
            ("ieee754{}single", "REAL", 4),
            ("ieee754{}double", "REAL", 8),
            ("complex{}8", "COMPLEX", 8),
            ("complex{}16", "COMPLEX", 16),
        )
    },
}
_TEXT = (
    (r"ascii_(nonnegative_)?integer", "ASCII_INTEGER"),
    (r"ascii_real|ascii_boolean|ascii_numeric_base(2|8|16)", None),  # the same in both standards
    (r"ascii_date_time\w*", "TIME"),
    (r"ascii_date\w*", "DATE"),
    # ASCII_Time is among these: a time of day without its date is no timestamp.
    (r"(ascii|utf8)_\w+", "CHARACTER"),
)


def size_of(written: str) -> int | None:
    """The bytes of a binary number of this type; None for any other type."""
    return _BINARY.get(written.lower(), ("", None))[1]


def pds3_type(written: str, length: int | None) -> str:
    """The PDS3 type for a field of `length` bytes (None if delimited). An unknown name is kept.

    A number of another length than its type's has no one meaning, and stays bytes.
    """
    name = written.lower()
    if name in _BINARY:
        known, size = _BINARY[name]
        return known if length in (None, size) else "SPARE"
    if name in ("signedbitstring", "unsignedbitstring"):
        is_number = name == "signedbitstring" and (length or 0) <= 8
        return "MSB_INTEGER" if is_number else "MSB_BIT_STRING"
    for pattern, text_type in _TEXT:
        if re.fullmatch(pattern, name):
            return text_type or name.upper()
    return written
