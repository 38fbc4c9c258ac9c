"""Seeded random layouts, written with `struct` and format strings, then read back or damaged."""

import random
import re
import struct
from datetime import UTC, datetime, timedelta

import pytest
from ingest.pds3.products import bits, column, container, label, read, table, write

from ionlake.errors import InputError
from ionlake.ingest.pds3 import data_files, has_tables, read_label, read_product

SEEDS = range(6)
PRODUCTS_PER_SEED = 25


def binary_cell(rng, name):
    """Type, width, child objects, and a function giving one cell's bytes and values by name."""
    order, prefix = rng.choice([("big", "MSB"), ("little", "LSB")])
    kind = rng.choice(["INTEGER", "UNSIGNED_INTEGER", "REAL", "BIT_STRING"])
    width = rng.choice([4, 8]) if kind == "REAL" else rng.randint(1, 8 + 4 * (kind == "BIT_STRING"))
    first = rng.randrange(8 * width)
    count = rng.randint(1, min(64, 8 * width - first))

    def cell():
        if kind == "REAL":
            form = {"big": ">", "little": "<"}[order] + {4: "f", 8: "d"}[width]
            data = struct.pack(form, rng.gauss(0, 1e6))
            return data, {name: struct.unpack(form, data)[0]}
        data = rng.randbytes(width)
        number = int.from_bytes(data, order, signed=kind == "INTEGER")
        values = {name: number if width <= 8 else data}
        if kind == "BIT_STRING":
            values[f"{name}B"] = int(f"{number:0{8 * width}b}"[first : first + count], 2)
        return data, values

    data_type = {"MSB_REAL": "IEEE_REAL", "LSB_REAL": "PC_REAL"}.get(f"{prefix}_{kind}")
    children = [bits(f"{name}B", first + 1, count)] if kind == "BIT_STRING" else []
    return data_type or f"{prefix}_{kind}", width, children, cell


def ascii_cell(rng, name):
    data_type = rng.choice(["ASCII_INTEGER", "ASCII_REAL", "CHARACTER", "TIME"])
    width = {"TIME": 21, "ASCII_REAL": 11}.get(data_type, rng.randint(2, 9))

    def cell():
        if data_type == "ASCII_INTEGER":
            value = rng.randint(1 - 10 ** (width - 1), 10 ** rng.randint(1, width) - 1)
            text = f"{value:{width}}"
        elif data_type == "ASCII_REAL":
            text = format(rng.gauss(0, 1e3), rng.choice(["11.4E", "11.3f"]))
            value, text = float(text), text.replace("E", rng.choice("ED"))
        elif data_type == "TIME":
            value = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(milliseconds=rng.randrange(2**41))
            text = f"{value:%Y-%jT%H:%M:%S.%f}"[:-3]
        else:
            value = "".join(rng.choices("abcXYZ019_.-", k=rng.randint(1, width)))
            text = value.ljust(width)
        return text.encode(), {name: value}

    return data_type, width, [], cell


def random_layout(rng, cell_kind, gaps, path="C", depth=2):
    """The objects, their size, and a function giving one row's bytes and values by name."""
    objects, writers, size = [], [], 0
    for index in range(rng.randint(1, 4)):
        name, gap = f"{path}{index}", rng.choice(gaps)
        count = rng.choice([None, None, 2, 3]) if depth else None
        if count and rng.random() < 0.4:
            inner, width, one = random_layout(rng, cell_kind, gaps, name, depth - 1)
            objects.append(container(f"{name}X", size + 1, width, count, *inner))
            gap = b""
        else:
            data_type, width, children, one = cell_kind(rng, name)
            step = width + len(gap)
            items = {"items": count, "item_bytes": width, "item_offset": step} if count else {}
            total = step * (count or 1) - len(gap)
            objects.append(column(name, data_type, size + 1, total, *children, **items))
        writers.append((one, count, gap))
        size += (width + len(gap)) * (count or 1)

    def row():
        data, values = b"", {}
        for one, count, gap in writers:
            cells = [one() for _ in range(count or 1)]
            data += b"".join(cell + gap for cell, _ in cells)
            lists = {name: [each[name] for _, each in cells] for name in cells[0][1]}
            values |= lists if count else cells[0][1]
        return data, values

    return objects, size, row


def random_product(rng, form, gaps=None, depth=2, least_rows=0):
    is_text = form == "ASCII"
    gaps = gaps or ([b"", b",", b" ", b" , "] if is_text else [b"", b"\0", b"\xff\1"])
    objects, size, row = random_layout(
        rng, ascii_cell if is_text else binary_cell, gaps, depth=depth
    )
    prefix, suffix = (0, 0) if is_text else (rng.randrange(3), rng.randrange(3))
    end = b"\r\n" if is_text else rng.randbytes(suffix)
    rows = [row() for _ in range(rng.randint(least_rows, 9))]
    sizes = {"row_prefix_bytes": prefix, "row_suffix_bytes": suffix}
    described = table(*objects, rows=len(rows), row_bytes=size + 2 * is_text, form=form, **sizes)
    data = b"".join(rng.randbytes(prefix) + data + end for data, _ in rows)
    return label(described), data, {name: [each[name] for _, each in rows] for name in row()[1]}


@pytest.mark.parametrize("form", ["ASCII", "BINARY"])
@pytest.mark.parametrize("seed", SEEDS)
def test_random_layouts_read_back_without_a_warning(tmp_path, form, seed):
    rng = random.Random(seed)
    for _ in range(PRODUCTS_PER_SEED):
        text, data, expected = random_product(rng, form)
        assert read(write(tmp_path, text, data)) == (expected, ""), (text, data)


def with_one_lie(rng, text):
    lie = rng.choice(list(re.finditer(r"(?m)^(ROWS|ROW_BYTES|START_BYTE|BYTES) = (\d+)", text)))
    wrong = max(1, int(lie[2]) + rng.choice([-2, -1, 1, 2]))
    return f"{text[: lie.start(2)]}{wrong}{text[lie.end() :]}"


@pytest.mark.parametrize("seed", SEEDS)
def test_a_delimited_table_is_right_despite_any_one_number_of_its_label(tmp_path, seed):
    rng = random.Random(seed)
    for _ in range(PRODUCTS_PER_SEED):
        gaps = [rng.choice([b",", b" ", b", "])]
        text, data, expected = random_product(rng, "ASCII", gaps, depth=0, least_rows=3)
        text = with_one_lie(rng, text)
        assert read(write(tmp_path, text, data))[0] == expected, (text, data)


JUNK = [
    '"',
    "(",
    "{",
    "/*",
    "=",
    "<",
    "\0",
    "\xff",
    "\n",
    "END\n",
    "END_OBJECT\n",
    "OBJECT = COLUMN\n",
]
VALUES = [
    "0",
    "1",
    "-1",
    "3",
    "1.5",
    "1E400",
    "9" * 30,
    "99999999",
    "UNK",
    '""',
    "()",
    "16#G#",
    "(1,2)",
]
VALUES += ["TIME", "BOOLEAN", "VAX_REAL", "PC_COMPLEX", "N/A", "ASCII", "BINARY", "FIELD", "STREAM"]
KEYWORDS = ["ITEMS", "ITEM_OFFSET", "ITEM_BYTES", "OFFSET", "SCALING_FACTOR", "MISSING_CONSTANT"]
KEYWORDS += ["BIT_MASK", "^STRUCTURE", "^TABLE", "^IMAGE", "RECORD_BYTES", "FORMAT", "COLUMNS"]


def damaged(rng, text):
    for _ in range(rng.randint(1, 3)):
        lines = text.splitlines(keepends=True) or [""]
        at, other = rng.randrange(len(lines)), rng.choice(lines)
        cut = rng.randint(0, len(lines[at]))
        lines[at] = rng.choice(
            [
                "",
                other + lines[at],
                lines[at][:cut],
                lines[at][:cut] + rng.choice(JUNK) + lines[at][cut:],
                f"{lines[at].split('=')[0]}= {rng.choice(VALUES)}\n",
                f"{lines[at].split('=')[0]}= {rng.choice(VALUES)}\n",
                f"{rng.choice(KEYWORDS)} = {rng.choice(VALUES)}\n{lines[at]}",
            ]
        )
        text = "".join(lines)
    return text


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", SEEDS)
def test_damage_gives_a_table_or_our_own_error(tmp_path, seed):
    rng = random.Random(seed)
    outcomes = set()
    for _ in range(4 * PRODUCTS_PER_SEED):
        text, data, _ = random_product(rng, rng.choice(["ASCII", "BINARY"]), depth=1)
        if rng.random() < 0.2:
            text = text.replace("= COLUMN", "= FIELD")
        if rng.random() < 0.3:
            cut = rng.randint(0, len(data))
            data = data[:cut] + rng.choice(JUNK).encode("latin-1") + data[cut + rng.randrange(40) :]
        try:
            found = read_label(write(tmp_path, damaged(rng, text), data))
            has_tables(found), data_files(found)
            product = read_product(found)
        except InputError as error:
            assert "X.LBL" in str(error)
            continue
        for each in product.tables.values():
            each.validate(full=True)
        outcomes.add(bool(product.tables))
    assert outcomes == {True, False}
