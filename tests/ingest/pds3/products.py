"""Writes small PDS3 products for the tests, and reads them back."""

import pytest

from ionlake.errors import InputError
from ionlake.ingest.pds3 import read_label, read_pds3, read_product


def statements(keywords):
    return "".join(f"{k.upper()} = {v}\n" for k, v in keywords.items() if v is not None)


def block(kind, *children, **keywords):
    return f"OBJECT = {kind}\n{statements(keywords)}{''.join(children)}END_OBJECT = {kind}\n"


def column(name, data_type, start, size, *children, **more):
    keywords = {"name": name, "data_type": data_type, "start_byte": start, "bytes": size}
    return block("COLUMN", *children, **keywords, **more)


def bits(name, start, size, data_type="MSB_UNSIGNED_INTEGER", **more):
    return block(
        "BIT_COLUMN", name=name, bit_data_type=data_type, start_bit=start, bits=size, **more
    )


def field(name, data_type, **more):
    return block("FIELD", name=name, data_type=data_type, bytes=20, **more)


def container(name, start, size, repetitions, *children):
    keywords = {"name": name, "start_byte": start, "bytes": size, "repetitions": repetitions}
    return block("CONTAINER", *children, **keywords)


def table(*parts, rows, row_bytes, form="ASCII", kind="TABLE", **more):
    return block(kind, *parts, interchange_format=form, rows=rows, row_bytes=row_bytes, **more)


def label(*objects, pointer='^TABLE = "X.TAB"', record_type="FIXED_LENGTH", **keywords):
    head = statements({"pds_version_id": "PDS3", "record_type": record_type, **keywords})
    return f"{head}{pointer}\n{''.join(objects)}END\n"


def write(folder, text, data, name="X"):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{name}.TAB").write_bytes(data.encode("latin-1") if isinstance(data, str) else data)
    (folder / f"{name}.LBL").write_bytes(text.replace("\n", "\r\n").encode("latin-1"))
    return folder / f"{name}.LBL"


def read(path, name="TABLE"):
    """The values of one table by column, and all warnings as one text."""
    product = read_product(read_label(path))
    assert name in product.tables, product.failures
    product.tables[name].validate(full=True)
    return product.tables[name].to_pydict(), "\n".join(product.warnings)


def refusal(path):
    with pytest.raises(InputError) as caught:
        read_pds3(path)
    assert path.name in str(caught.value)
    return str(caught.value)


def two_columns(rows=3, row_bytes=12, **more):
    parts = column("N", "ASCII_INTEGER", 1, 3), column("V", "ASCII_REAL", 5, 6)
    return table(*parts, rows=rows, row_bytes=row_bytes, **more)


THREE_ROWS = "  1,  1.25\r\n 22,-22.50\r\n333,333.75\r\n"
THREE_VALUES = {"N": [1, 22, 333], "V": [1.25, -22.5, 333.75]}
