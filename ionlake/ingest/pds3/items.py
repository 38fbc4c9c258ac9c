"""ITEMS: how wide each value of a column is, and how far apart they lie."""

from dataclasses import replace

from ionlake.ingest.pds3.block import Block
from ionlake.ingest.pds3.columns import LabelColumn, Repeat
from ionlake.ingest.text.findings import Conflict, Findings


def item_layout(
    block: Block, column: LabelColumn, room: int | None, is_text: bool, findings: Findings
) -> LabelColumn:
    """`column` with its width and items. `room` is the space up to whatever follows it."""
    unit = "BITS" if block.kind == "BIT_COLUMN" else "BYTES"
    size, items = block.count(unit, least=1), block.count("ITEMS", least=1)
    width, step = block.count(f"ITEM_{unit}") or None, block.count("ITEM_OFFSET") or None
    if size is None:
        if width is None:
            raise Conflict(f"{block.title} has no {unit}")
        size = ((items or 1) - 1) * (step or width) + width
    if items is None:
        return replace(column, width=size)
    if items == 1:
        return replace(column, width=width or size, repeats=(Repeat(1, size),))
    conflict = Conflict(f"{block.title}: {items} ITEMS do not fit {unit} = {size}")
    if width is None and step is not None:
        width = size - (items - 1) * step if size > (items - 1) * step else size
    elif width is None:
        width, step = _implied_width(column, size, items, room, is_text) or (None, None)
        if width is None:
            raise conflict
    elif step is None and size > items * width:
        if is_text:
            step = _step_with_delimiters(size, items, width)
        if step is None and size % items == 0:
            raise Conflict(f"{block.title}: {items} ITEMS of {width} do not make {unit} = {size}")
        note = f"{unit} is more than its items take; they were read {step or width} apart"
        findings.add(note, column.name)
    step = step or width
    if step < width:
        # ITEM_OFFSET written as the gap between items, not as the distance between their starts.
        if size not in (items * (width + step) - step, items * (width + step)):
            raise Conflict(f"{block.title}: items of {width} cannot lie {step} apart")
        findings.add("ITEM_OFFSET is the gap between items; read so", column.name)
        step += width
    if (items - 1) * step + width > max(size, room or size * items) + 1:
        raise conflict
    return replace(column, width=width, repeats=(Repeat(items, step),))


def _implied_width(
    column: LabelColumn, size: int, items: int, room: int | None, is_text: bool
) -> tuple[int, int] | None:
    """Before ITEM_BYTES existed, BYTES was the size of one item; now it is that of all."""
    share = size // items if size % items == 0 else None
    if not is_text and column.type.kind == "real" and share not in (4, 8, 10):
        share = None
    if size * items == room or (share is None and (room is None or size * items <= room)):
        return size, size
    if share:
        return share, share
    step = (size + 1) // items  # text items with one delimiter between them
    return (step - 1, step) if is_text and step > 1 and step * items == size + 1 else None


def _step_with_delimiters(size: int, items: int, width: int) -> int | None:
    if (size - width) % (items - 1) == 0:
        return (size - width) // (items - 1)
    return size // items if size % items == 0 else None
