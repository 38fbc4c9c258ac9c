"""Compares `read_pds4` with pds4_tools, the reader of the PDS Small Bodies Node."""

import re
from datetime import UTC, datetime

import numpy as np
import pds4_tools
import pyarrow as pa


def differences(label, tables):
    """Where `tables` differ from pds4_tools' reading of `label`, and the cells compared."""
    theirs = [each for each in pds4_tools.read(str(label), quiet=True) if each.is_table()]
    found, cells = [], 0
    for (name, table), structure in zip(tables.items(), theirs, strict=True):
        packed = {
            f.meta_data["name"] for f in structure.fields if "Packed_Data_Fields" in f.meta_data
        }
        fields = [f for f in table.schema if f.metadata.get(b"within", b"").decode() not in packed]
        if len(fields) != len(structure.fields):  # pds4_tools leaves bit fields packed
            found.append(f"{name}: {len(fields)} fields, not {len(structure.fields)}")
            continue
        for field, their in zip(fields, structure.as_masked().fields, strict=True):
            ours, shape = flattened(table[field.name].combine_chunks())
            expected = np.ma.asarray(their).ravel().tolist()
            cells += len(expected)
            constants = their.meta_data.get("Special_Constants", {}).values()
            fills = {"", *(str(each).strip() for each in constants)}
            if shape != their.shape:
                found.append(f"{name}, {field.name}: shape {shape}, not {their.shape}")
            elif wrong := [p for p in zip(ours, expected, strict=True) if not same(*p, fills)]:
                found.append(f"{name}, {field.name}: {len(wrong)} cells, such as {wrong[0]}")
    return found, cells


def flattened(array):
    shape = [len(array)]
    while pa.types.is_list(array.type):
        shape.append(len(array[0]) if len(array) else 0)
        array = array.flatten()
    return array.to_pylist(), tuple(shape)


def same(ours, theirs, fills):
    if isinstance(theirs, bytes):
        whole = ours if isinstance(ours, bytes) else ours.to_bytes(len(theirs))
        return whole.rstrip(b"\0") == theirs.rstrip(b"\0")
    if isinstance(theirs, str):  # it keeps times as text, and masks no text
        text = theirs.strip()
        if isinstance(ours, datetime):
            return ours == as_time(text)
        return text in fills if ours is None else ours == text
    return ours == theirs or (ours != ours and theirs != theirs)


def as_time(text):
    day, _, clock = text.rstrip("Z").partition("T")
    date = datetime.strptime(day, "%Y-%j" if re.fullmatch(r"\d+-\d{3}", day) else "%Y-%m-%d")
    return datetime.fromisoformat(f"{date:%Y-%m-%d}T{clock or '00'}").replace(tzinfo=UTC)
