"""Small L1A files, written by string formatting alone so that they owe nothing to the reader."""

from datetime import UTC, datetime, timedelta

import polars as pl

from ionlake.definitions.inms.tables import ARCHIVE_COLUMNS
from ionlake.ingest.readers import inms
from ionlake.ingest.source import Source

NAMES = [column.name for column in ARCHIVE_COLUMNS]
UNITS = {c.name: c.unit for c in ARCHIVE_COLUMNS if c.unit != "counts"}
START = datetime(2005, 4, 16, 19, 11, 46, 123000, UTC)


def make_rows(count=6, start=START, step_ms=34):
    """Rows as dicts of Python values, no two numbers of a row alike."""
    rows = []
    for index in range(count):
        time = start + timedelta(milliseconds=step_ms * index)
        midnight = time.replace(hour=0, minute=0, second=0, microsecond=0)
        row = {}
        for place, column in enumerate(ARCHIVE_COLUMNS):
            real = round((-1) ** place * (place * 31.7 + index * 0.013), 3)
            row[column.name] = {"DOUBLE": real, "VARCHAR": "Off"}.get(column.type, place + index)
        row |= {
            "sclk": time.strftime("%Y-%jT%H:%M:%S.%f")[:-3],
            "uttime": (time - midnight) // timedelta(milliseconds=1),
            "target": "TITAN",
            "source": "osi",
            "table_set_id": "156-1",
            "mass_per_charge": 1.0 + index % 68,
            "view_dir_t_x": None,
            "c1counts": 1200 + index,
        }
        rows.append(row)
    return rows


def header_lines(names):
    units = [UNITS.get(name, "") for name in names]
    both = [f"{name} ({unit})" if unit else name for name, unit in zip(names, units, strict=True)]
    return [",".join(names), ",".join(units), ",".join(both)]


def row_line(row):
    def cell(name, value):
        quoted = isinstance(value, str) and name != "sclk"
        return "" if value is None else f'"{value}"' if quoted else str(value)

    return ",".join(cell(name, value) for name, value in row.items())


def l1a_text(rows):
    return "".join(f"{line}\r\n" for line in [*header_lines(list(rows[0])), *map(row_line, rows)])


def read_parts(path, label=None):
    source = Source(label, (path,))
    assert inms.recognises(source)
    product = inms.read(source)
    return list(product.parts), product


def read_content(folder, content, name="inms.csv"):
    """The `inms` rows and the warnings of a file with this text, these bytes or these rows."""
    content = l1a_text(content) if isinstance(content, list) else content
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    parts, product = read_parts(path)
    return pl.concat(part["inms"] for part in parts), product.warnings
