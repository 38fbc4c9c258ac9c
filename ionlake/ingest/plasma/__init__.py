"""The reader of other instruments' measurements: spacecraft potential, wind, electron density."""

from collections.abc import Iterator

import polars as pl

from ionlake.ingest.delimited import has_header
from ionlake.ingest.pds3 import structure_files
from ionlake.ingest.plasma.long_form import long_form
from ionlake.ingest.plasma.quantities import is_plasma_header, named_instruments
from ionlake.ingest.plasma.wide import is_plasma_label, read_csv_table, read_labelled_tables
from ionlake.ingest.side_table import side_table
from ionlake.ingest.source import RawProduct, Source
from ionlake.ingest.text import plain_stem

_EXTRA_MEANING = "Plasma tables that have further columns, with every value as written."


def recognises(source: Source) -> bool:
    if not source.data:
        return False
    if source.label:
        return is_plasma_label(source.label)
    return has_header(source.head, is_plasma_header)


def read(source: Source) -> RawProduct:
    product = RawProduct(plain_stem(source.path), ())
    if source.label:
        product.also_read = structure_files(source.label)
        formats = (path.read_text(encoding="latin-1") for path in product.also_read)
        product.qualifier = "\n".join([source.label.text, *formats])
    elif named_instruments(source.path.name) == {"caps"}:
        product.qualifier = "CAPS"
    product.parts = _parts(source, product)
    return product


def _parts(source: Source, product: RawProduct) -> Iterator[dict[str, pl.DataFrame]]:
    if source.label:
        tables = read_labelled_tables(source.label, product)
    else:
        tables = [read_csv_table(source, product)]
    part = {"plasma": long_form(source.path, tables, product.warnings)}
    for wide in tables:
        if len(wide.columns) > len(wide.measured):
            table = side_table("plasma_extra", _EXTRA_MEANING, wide.columns, wide.rows)
            product.layouts[table.name] = table
            part[table.name] = pl.concat([part.get(table.name, wide.rows.clear()), wide.rows])
    yield part
