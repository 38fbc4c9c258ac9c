"""The columns of equally long rows of text, cut out by their positions."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pyarrow as pa

from ionlake.ingest.pds3.arrays import Bytes, cells_of, nested, texts_of
from ionlake.ingest.pds3.ascii_values import ascii_values
from ionlake.ingest.pds3.boundaries import fitted_columns, report_cut_numbers
from ionlake.ingest.pds3.columns import LabelColumn, report_overlaps
from ionlake.ingest.pds3.layout import TableLayout
from ionlake.ingest.pds3.spreadsheet import Decoded
from ionlake.ingest.text.findings import Conflict, Findings

ROWS_WORTH_THREADS = 20_000


def sliced_columns(
    rows: Bytes, layout: TableLayout, findings: Findings, as_long_as_declared: bool = True
) -> Decoded:
    """Each column from where its text lies; or from where a PDS4 label says, if that can be so."""
    if layout.extent > rows.shape[1]:
        raise Conflict(f"columns reach byte {layout.extent:,} of a row of {rows.shape[1]:,}")
    overlaps = Findings()
    report_overlaps(layout.columns, overlaps)
    if not (layout.is_pds4 and as_long_as_declared and len(rows)) or overlaps.messages():
        return _fitted(rows, layout, findings)
    declared = Findings()
    columns = _decoded(rows, layout.columns, declared)
    if declared.unparsable_cells:
        repaired = Findings()
        with suppress(Conflict):
            fitted = _fitted(rows, layout, repaired)
            if repaired.unparsable_cells < declared.unparsable_cells:
                findings.extend(repaired)
                findings.positions_in_doubt = repaired.positions_in_doubt
                return fitted
    findings.extend(declared)
    report_cut_numbers(rows, layout.columns, findings)
    return columns


def _fitted(rows: Bytes, layout: TableLayout, findings: Findings) -> Decoded:
    described = slice(layout.prefix, layout.stride - layout.suffix if layout.suffix else None)
    return _decoded(rows, fitted_columns(rows, layout.columns, described, findings), findings)


def _decoded(rows: Bytes, columns: tuple[LabelColumn, ...], findings: Findings) -> Decoded:
    waiting = dict(enumerate(cells_of(rows, columns)))

    def decode(index: int) -> tuple[pa.Array, Findings]:
        own = Findings()
        values = ascii_values(texts_of(waiting.pop(index)), columns[index], own)
        return nested(values, columns[index].shape), own

    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        run = pool.map if len(rows) > ROWS_WORTH_THREADS else map
        results = list(run(decode, range(len(columns))))
    for _, own in results:
        findings.extend(own)
    return [(column, values) for column, (values, _) in zip(columns, results, strict=True)]
