"""The reader of other instruments' measurements: spacecraft potential, wind, electron density."""

from collections.abc import Iterator

import polars as pl

from ionlake.ingest.csv.delimited import MAX_WHOLE_FILE_BYTES, has_header
from ionlake.ingest.pds3 import structure_files
from ionlake.ingest.readers.plasma.langmuir import (
    archive_edition,
    doubtful_densities,
    template_label,
)
from ionlake.ingest.readers.plasma.long_form import WideTable, long_form
from ionlake.ingest.readers.plasma.quantities import is_plasma_header, named_instruments
from ionlake.ingest.readers.plasma.wide import is_plasma_label, read_csv_table, read_labelled_tables
from ionlake.ingest.readers.side_table import side_table
from ionlake.ingest.source import RawProduct, Source
from ionlake.ingest.text.decoding import plain_stem, refuse_if_larger

_EXTRA_MEANING = "Plasma tables that have further columns, with every value as written."


def recognises(source: Source) -> bool:
    if not source.data:
        return False
    if source.label:
        return is_plasma_label(source.label)
    return archive_edition(source.path) is not None or has_header(source.head, is_plasma_header)


def read(source: Source) -> RawProduct:
    product = RawProduct(plain_stem(source.path), ())
    if edition := archive_edition(source.path):
        product.identity, product.version = edition
    if source.label is None:  # before the file is hashed, let alone read
        refuse_if_larger(source.path, MAX_WHOLE_FILE_BYTES)
    if source.label:
        product.also_read = structure_files(source.label)
        formats = (path.read_text(encoding="latin-1") for path in product.also_read)
        product.qualifier = "\n".join([source.label.text, *formats])
    elif named_instruments(source.path.name) == {"caps"}:
        product.qualifier = "CAPS"
    product.parts = _parts(source, product)
    return product


def _parts(source: Source, product: RawProduct) -> Iterator[dict[str, pl.DataFrame]]:
    tables = _wide_tables(source, product)
    doubtful = 0
    extras: dict[str, pl.DataFrame] = {}
    for wide in tables:
        if len(wide.columns) > len(wide.measured):
            table = side_table("plasma_extra", _EXTRA_MEANING, wide.columns, wide.rows)
            product.layouts[table.name] = table
            extras[table.name] = pl.concat([extras.get(table.name, wide.rows.clear()), wide.rows])
    for rows in long_form(source.path, tables, product.warnings):
        doubtful += doubtful_densities(rows) if product.identity else 0
        yield {"plasma": rows} | extras
        extras = {}
    if doubtful:
        product.warnings.append(f"densities under 1 cm^-3, which RPWS calls doubtful: {doubtful:,}")


def _wide_tables(source: Source, product: RawProduct) -> list[WideTable]:
    """The file's tables, by its label, its header or its archive name."""
    if source.label:
        return read_labelled_tables(source.label, source.label.path, product)
    if has_header(source.head, is_plasma_header):
        return [read_csv_table(source, product)]
    tables = read_labelled_tables(template_label(source.path), source.path, product)
    product.warnings[:] = [each for each in product.warnings if "ROWS is not given" not in each]
    return tables
