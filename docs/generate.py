"""Writes columns.md and settings.md from the definitions in the package: `make docs`."""

import tempfile
from itertools import groupby
from pathlib import Path

import ionlake

NOTE = "Generated from the package's definitions by `make docs`."


def table(header: tuple[str, ...], rows) -> str:
    lines = [header, ["---"] * len(header), *rows]
    cells = ([str(cell).replace("|", "\\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def columns_page(lake: ionlake.Lake) -> str:
    parts = [
        f"# Views and columns\n\n{NOTE} `ionlake describe` prints the same, and adds the views "
        "that take their layout from a label. A column marked * is stored in the Parquet and "
        "recomputed by `rebuild`."
    ]
    with lake._session() as session:
        for definition in session.public():
            parts.append(f"## `{definition.name}`")
            if definition.signature != definition.name:
                parts.append(f"`{definition.signature}`")
            parts.append(definition.meaning)
            rows = [
                (f"`{name}`{' *' * derived}", kind, unit, meaning)
                for _, name, kind, unit, meaning, derived in session.column_rows(definition.name)
            ]
            if rows:
                parts.append(table(("Column", "Type", "Unit", "Meaning"), rows))
    bits = lake.sql("from inms_quality_bits").fetchall()
    parts += ["## Bits of `inms.quality`", table(("Bit", "Name", "Set when"), bits)]
    return "\n\n".join(parts) + "\n"


def settings_page(lake: ionlake.Lake) -> str:
    parts = [
        f"# Calibration settings\n\n{NOTE} [Commands](commands.md#change-the-calibration) shows "
        "how to override them in `calibration.toml`."
    ]
    settings = lake.sql(
        "select instrument, '`' || key || '`', coalesce(value_text, 'not set'), unit, source, "
        "meaning from calibration"
    ).fetchall()
    for instrument, rows in groupby(settings, key=lambda row: row[0]):
        header = ("Key", "Default", "Unit", "Source", "Meaning")
        parts += [f"## `[{instrument}]`", table(header, (row[1:] for row in rows))]
    return "\n\n".join(parts) + "\n"


def pages() -> dict[str, str]:
    with tempfile.TemporaryDirectory() as empty:
        lake = ionlake.open(empty)
        return {"columns.md": columns_page(lake), "settings.md": settings_page(lake)}


if __name__ == "__main__":
    for name, text in pages().items():
        Path(__file__).with_name(name).write_text(text, encoding="utf-8")
