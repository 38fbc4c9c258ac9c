"""START_BYTE and BYTES checked against where the text of an ASCII table really lies.

Laid over one another, the rows show runs of bytes that hold text, between bytes that are blanks
or delimiters in every row. A column that cuts through a run is too narrow or misplaced.
"""

from dataclasses import dataclass, replace

import numpy as np

from ionlake.ingest.pds3.arrays import Bytes, Mask, Positions, extremes
from ionlake.ingest.pds3.columns import LabelColumn, report_overlaps
from ionlake.ingest.text.findings import Conflict, Findings

_NUMERAL = np.zeros(256, bool)
_NUMERAL[list(b"0123456789+-.EeDd*")] = True
_DELIMITERS = list(b",;|")
BLANK, QUOTE = ord(" "), ord('"')
FEW_BYTES = 4  # left over by a misplaced column; more are a column that the label leaves out


def cell_starts(column: LabelColumn) -> Positions:
    starts = np.array([column.start])
    for repeat in column.repeats:
        starts = (starts[:, None] + np.arange(repeat.count) * repeat.step).ravel()
    return starts


def fitted_columns(
    rows: Bytes, columns: tuple[LabelColumn, ...], described: slice, findings: Findings
) -> tuple[LabelColumn, ...]:
    """`described` is the part of a row between its prefix and its suffix."""
    if len(rows) == 0:
        return columns
    page = _Page.of(rows, columns, described)
    fitted = [page.trimmed(column) for column in columns]
    page.cover(fitted)
    for index in range(len(fitted)):
        fitted[index] = page.without_neighbours(fitted[index])
    page.cover(fitted)
    for index, (column, declared) in enumerate(zip(fitted, columns, strict=True)):
        column = fitted[index] = page.widened(column)
        if column.start < declared.start or column.end > declared.end:
            findings.positions_in_doubt = True
            findings.add(
                f"its text lies in bytes {column.start + 1}-{column.start + column.width}, not "
                f"{declared.start + 1}-{declared.start + declared.width}; read from there",
                column.name,
            )
    stray = np.flatnonzero(page.used & ~page.covered & (page.varies | _is_alnum(page.highest)))
    if len(stray):
        findings.positions_in_doubt |= len(stray) <= FEW_BYTES
        run = int((stray - stray[0] == np.arange(len(stray))).sum())
        findings.add(f"bytes {stray[0] + 1}-{stray[0] + run} hold text that no column describes")
    report_overlaps(fitted, findings)
    return tuple(map(page.with_moving_quote, fitted))


def report_cut_numbers(rows: Bytes, columns: tuple[LabelColumn, ...], findings: Findings) -> None:
    """Warns where a number runs on into bytes that no column describes."""
    page = _Page.of(rows, columns, slice(None))
    used = np.pad(page.used, 1)
    # The dash of a date, or of DSS-14, is the same in all rows and has text on both sides.
    joins = ~page.varies & (page.highest == ord("-")) & used[:-2] & used[2:]
    loose = np.append(page.used & ~page.covered & ~joins, False)  # also for the index -1
    for column in (each for each in columns if each.type.kind in ("integer", "real", "time")):
        starts = cell_starts(column)
        for edges, step in ((starts, -1), (starts + column.width - 1, 1)):
            edges = edges[loose[edges + step]]
            if (_NUMERAL[rows[:, edges + step]] & (rows[:, edges] > BLANK)).any():
                note = "its text runs on into bytes that no field describes; read as the label says"
                findings.add(note, column.name)


@dataclass
class _Page:
    rows: Bytes
    highest: Bytes  # at each position, over all rows
    varies: Mask
    used: Mask  # some row has text here
    covered: Mask

    @classmethod
    def of(cls, rows: Bytes, columns: tuple[LabelColumn, ...], described: slice) -> "_Page":
        lowest, highest = extremes(rows)
        varies = lowest != highest
        parting = np.isin(highest, [QUOTE, ord(",")]) | (np.isin(highest, _DELIMITERS) & ~varies)
        used = (highest > BLANK) & ~parting
        page = cls(rows, highest, varies, used, np.zeros(len(used), bool))
        page.cover(list(columns))
        outside = np.ones(len(used), bool)
        outside[described] = False
        used[outside & ~page.covered] = False
        return page

    def cover(self, columns: list[LabelColumn]) -> None:
        self.covered[:] = False
        for column in columns:
            self._cover(column)

    def _cover(self, column: LabelColumn) -> None:
        self.covered[cell_starts(column)[:, None] + np.arange(column.width)] = True

    def trimmed(self, column: LabelColumn) -> LabelColumn:
        """Without the delimiters and quotes that the label counts into it."""
        starts, first, stop = cell_starts(column), 0, column.width
        is_text = column.type.kind in ("text", "spare")

        def parts(place: int) -> bool:  # an item may lack the delimiter that the others have
            at = starts + place
            constant = (self.highest[at] <= BLANK) | ~self.varies[at]
            return bool((~self.used[at] & (constant | (not is_text))).all())

        if is_text and self._is_quoted(starts, column.width):
            return column
        while stop - first > 1 and parts(first):
            first += 1
        while stop - first > 1 and parts(stop - 1):
            if is_text and self._is_lone_quote(column.start + stop - 1):
                break
            stop -= 1
        if not self.used[starts[:, None] + np.arange(first, stop)].any():
            marks = self.highest[starts[:, None] + np.arange(column.width)].max(axis=0) > BLANK
            if not marks.any() or marks.all():
                return column
            first = int(marks.argmin())
            stop = first + 1
        return replace(column, start=column.start + first, width=stop - first)

    def with_moving_quote(self, column: LabelColumn) -> LabelColumn:
        """A closing quote that follows the text is among its bytes, so the opening one must be."""
        start, end = column.start, column.end
        if column.type.kind != "text" or column.repeats or start == 0:
            return column
        after = self.highest[end:] > BLANK
        closing = end + int(after.argmax()) if after.any() else None
        closed = closing is not None and self.highest[closing] == QUOTE
        if self.highest[start - 1] != QUOTE or (closed and not self.varies[closing]):
            return column
        if not closed and QUOTE not in self.rows[:, start:end]:
            return column
        end = closing + 1 if closing is not None and closed else end
        return replace(column, start=start - 1, width=end - start + 1)

    def _is_lone_quote(self, position: int) -> bool:
        """Whether a quotation mark ends a text and pairs with no other, as for arcseconds."""
        if self.highest[position] != QUOTE or not self.used[position - 1]:
            return False
        before, after = (self.rows[0, part] == QUOTE for part in np.s_[:position, position + 1 :])
        return bool(before.sum() % 2 == after.sum() % 2 == 0)

    def _is_quoted(self, starts: Positions, width: int) -> bool:
        """The quotes lie just outside, so all that is inside is text."""
        if starts[0] == 0 or starts[-1] + width >= len(self.used):
            return False
        around = np.concatenate([starts - 1, starts + width])
        return bool(((self.highest[around] == QUOTE) & ~self.varies[around]).all())

    def without_neighbours(self, column: LabelColumn) -> LabelColumn:
        """A number's bytes can take in the end of the value before it, or the start of the next."""
        if column.type.kind not in ("integer", "real", "time") or column.repeats:
            return column
        start, end = column.start, column.end
        gaps = start + np.flatnonzero(~self.used[start:end])
        if len(gaps) == 0 or len(gaps) == column.width:
            return column
        first, last = int(gaps[0]), int(gaps[-1]) + 1
        led = self._joined(start) and self._both(slice(start, first), slice(first, end))
        trailed = self._joined(end) and self._both(slice(start, last), slice(last, end))
        if led and not (trailed and end - last < first - start):
            start = first + int(self.used[first:end].argmax())
        elif trailed:
            end = last - int(self.used[start:last][::-1].argmax())
        return replace(column, start=start, width=end - start)

    def _joined(self, position: int) -> bool:
        return 0 < position < len(self.used) and bool(self.used[position - 1 : position + 1].all())

    def _both(self, left: slice, right: slice) -> bool:
        """Whether some row has text in both places, which one value cannot explain."""
        held = [(self.rows[:, part] > ord(",")).any(axis=1) for part in (left, right)]
        return bool((held[0] & held[1]).any())

    def widened(self, column: LabelColumn) -> LabelColumn:
        if column.type.kind == "spare":
            return column
        starts = cell_starts(column)
        if column.format_width > column.width and not column.repeats:
            # Short numbers can lie wholly outside a column that is too narrow.
            wider = slice(column.end, column.start + column.format_width)
            if not self.used[column.start : column.end].any() and not self.covered[wider].any():
                beyond = np.flatnonzero(self.used[wider])
                if len(beyond):
                    column = replace(column, width=column.width + int(beyond[0]) + 1)
        left = self._overhang(column, starts, -1)
        right = self._overhang(column, starts + column.width - 1, 1)
        column = replace(column, start=column.start - left, width=column.width + left + right)
        self._cover(column)
        return column

    def _overhang(self, column: LabelColumn, edges: Positions, step: int) -> int:
        """How far the text runs on past one edge, through bytes that no column claims."""
        size, reach = len(self.used), 0
        going = edges[self.used[edges]]
        while True:
            going = going[(going + step >= 0) & (going + step < size)] + step
            going = going[self.used[going] & ~self.covered[going]]
            if column.type.kind in ("integer", "real") and len(going):
                going = going[_NUMERAL[self.rows[:, going]].any(axis=0)]
            if len(going) == 0:
                return reach
            reach += 1
            if (edges + reach * step).min() < 0 or (edges + reach * step).max() >= size:
                return reach - 1
            for position in going.tolist():
                beyond = position + step
                if 0 <= beyond < size and self.covered[beyond] and self.used[beyond]:
                    edge = position - reach * step
                    return reach if self._owns_bridge(column, edge, beyond) else 0

    def _owns_bridge(self, column: LabelColumn, edge: int, neighbour: int) -> bool:
        """The unclaimed bytes reach the next column: they are ours if they only ever touch us."""
        step = 1 if neighbour > edge else -1
        ours, near, far, theirs = (
            self.rows[:, at] > BLANK for at in (edge, edge + step, neighbour - step, neighbour)
        )
        between = self.rows[:, min(edge, neighbour) + 1 : max(edge, neighbour)]
        if (between > BLANK).all():
            return False  # the dashes of a date, or a packed field that the label leaves out
        if between.shape[1] == 1 and np.isin(between, list(b"+- ")).all():
            return step < 0  # a sign belongs to the number after it
        if not (far & theirs).any() or not (ours & near).any():
            return bool((ours & near).any())
        if column.type.kind == "text":
            return False
        first = min(edge, neighbour) + 2
        raise Conflict(f"byte {first} holds digits that may belong to {column.name} or the next")


def _is_alnum(codes: Bytes) -> Mask:
    return ((codes - 48) < 10) | (((codes | 32) - 97) < 26)
