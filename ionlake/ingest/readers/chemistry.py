"""The reader of a reaction network in the format of the UMIST database (RATE12 and RATE22).

A line has, between colons: a number, a type, two reactants, four products and the number of
temperature ranges. Each range then has alpha, beta, gamma, the lowest and highest temperature,
a method, an accuracy, a DOI and a note.
"""

import csv
import math
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import polars as pl

from ionlake.definitions.chemistry.species import ELECTRON, atoms, charge, mass_da
from ionlake.definitions.chemistry.tables import OWN_REACTIONS
from ionlake.definitions.types import polars_schema
from ionlake.errors import InputError
from ionlake.ingest.source import RawProduct, Source
from ionlake.ingest.text.decoding import plain_stem, refuse_if_larger, text_blocks
from ionlake.ingest.text.findings import Findings, excerpt
from ionlake.ingest.text.numbers import parse_numbers

_START = re.compile(r"^[ \t]*\d+ *: *[A-Z]{2} *:(?:[^:\n]*:){6} *\d *:", re.MULTILINE)
_HEAD_FIELDS, _RANGE_FIELDS = 9, 9
_RATE = ("alpha", "beta", "gamma_k", "min_temperature_k", "max_temperature_k")
_MAX_BYTES = 2**24  # all of RATE22 has about 1 MB


def recognises(source: Source) -> bool:
    return len(source.data) == 1 and source.label is None and bool(_START.search(source.head))


def read(source: Source) -> RawProduct:
    # A lake holds one network: with two, a reaction that both have would run twice as fast.
    product = RawProduct(plain_stem(source.path).removesuffix(".rates"), (), identity="network")
    product.parts = _parts(source, product)
    return product


def _parts(source: Source, product: RawProduct) -> Iterator[dict[str, pl.DataFrame]]:
    refuse_if_larger(source.path, _MAX_BYTES)
    findings, rows = Findings(), []
    first_lines: dict[tuple[str, ...], int] = {}
    lines = b"".join(text_blocks(source.path, _MAX_BYTES, findings)).decode().split("\n")
    for number, line in enumerate(map(str.strip, lines), start=1):
        if not line or line[0] in "#!":
            continue
        try:
            fields = [cell.strip() for cell in next(csv.reader([line], delimiter=":"))]
            ranges = _ranges(fields)
        except (ValueError, csv.Error) as error:
            raise InputError(source.path, str(error), number) from None
        reaction = (*sorted(fields[2:4]), *sorted(fields[4:8]), *ranges[0][6:8])
        if (first := first_lines.setdefault(reaction, number)) != number:
            what = "reactions that an earlier line has too, whose rates will add up"
            findings.count(what, 1, f"line {number}, as line {first}")
        rows += [(number, *each) for each in ranges]
    text = pl.DataFrame(rows, [each.name for each in OWN_REACTIONS.raw_columns], orient="row")
    table = text.with_columns(parse_numbers(text[name]) for name in _RATE)
    for name in _RATE:
        lowest = -math.inf if name in ("beta", "gamma_k") else 0
        if len(
            bad := text.filter(
                ~(table[name].is_finite() & (table[name] >= lowest)).fill_null(False)
            )
        ):
            cause = f"{excerpt(bad[name][0])} is not a number{' of 0 or more' * (lowest == 0)}"
            raise InputError(source.path, cause, bad["reaction"][0], name)
    product.warnings += findings.messages()
    yield {OWN_REACTIONS.name: table.cast(pl.Schema(polars_schema(OWN_REACTIONS.raw_columns)))}


def _ranges(fields: list[str]) -> list[tuple[Any, ...]]:
    """A row of text for each temperature range of one line. ValueError says what is wrong."""
    if len(fields) < _HEAD_FIELDS or not re.fullmatch("[1-9]", fields[8]):
        raise ValueError("it is no reaction in UMIST's format; begin a comment with #")
    names = [ELECTRON if name == "E-" else name for name in fields[2:8]]
    reactants, products = sorted(names[:2], key=charge, reverse=True), [*filter(None, names[2:])]
    _check_conservation(reactants, products)
    starts = range(_HEAD_FIELDS, len(fields), _RANGE_FIELDS)
    ranges = [fields[at : at + _RANGE_FIELDS] for at in starts if any(fields[at:])]
    if len(ranges) != int(fields[8]) or len(ranges[-1]) < len(_RATE):
        raise ValueError(f"it should have {fields[8]} temperature range(s) of nine fields each")
    return [
        (*reactants, " + ".join(products), *each[:5], next(filter(None, each[7:]), None))
        for each in ranges
    ]


def _check_conservation(reactants: list[str], products: list[str]) -> None:
    """Raises ValueError unless both sides have the same mass, charge and atoms."""
    sides = (reactants, products)
    try:
        left, right = (sum(map(atoms, side), Counter()) for side in sides)
    except ValueError as error:
        raise ValueError(f"{excerpt(str(error))} is not a formula such as CH4 or HCNH+") from None
    written = " -> ".join(" + ".join(side) for side in sides)
    for quantity, of_species in (("mass", mass_da), ("charge", charge)):
        before, after = (sum(map(of_species, side)) for side in sides)
        if before != after:
            raise ValueError(f"{written} does not conserve {quantity}: {before} becomes {after}")
    if left != right:
        raise ValueError(f"{written} does not conserve the atoms of each element")
