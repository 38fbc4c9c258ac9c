"""Quotation marks in delimited text: which of them enclose a field, and what they enclose."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ionlake.ingest.pds3.arrays import Bytes, Positions, mask_of
from ionlake.ingest.pds3.lines import Lines

QUOTE = ord('"')


def paired_quotes(text: Bytes, bounds: Positions) -> Positions:
    """The marks of the lines that have an even number of them. This is fast, and mostly right."""
    quotes = np.flatnonzero(text == QUOTE)
    per_line = np.diff(np.searchsorted(quotes, bounds))
    return np.compress(np.repeat(per_line % 2 == 0, per_line), quotes)


def enclosing_quotes(text: Bytes, bounds: Positions, delimiter: str) -> Positions:
    """The marks that open and close whole fields, each pair within one of the `bounds`.

    Any other mark, such as the arcseconds of 12.5", is text.
    """
    mark, data = re.escape(delimiter).encode(), text.tobytes()
    field = re.compile(rb'(?:^|(?<=%b)) *("(?:[^"]++|"")*+")(?= *(?:%b|\r?$))' % (mark, mark), re.M)
    lines = zip(bounds[:-1].tolist(), bounds[1:].tolist(), strict=True)
    spans = [found.span(1) for start, stop in lines for found in field.finditer(data, start, stop)]
    return np.array([place for start, stop in spans for place in (start, stop - 1)], np.intp)


def outside_quotes(places: Positions, quotes: Positions) -> Positions:
    """The places that no pair of `quotes` encloses."""
    return np.compress(np.searchsorted(quotes, places) % 2 == 0, places) if len(quotes) else places


def joined_inside_quotes(lines: Lines, delimiter: str) -> Lines:
    """The lines, where a line break in a quoted field ends none."""
    text, bounds = lines.text, lines.bounds - lines.bounds[0]
    if len(paired_quotes(text, bounds)) == np.count_nonzero(text == QUOTE):
        return lines
    quotes = enclosing_quotes(text, bounds[[0, -1]], delimiter)
    return Lines(lines.data, outside_quotes(bounds, quotes) + lines.bounds[0], lines.skipped)


def unquoted_texts(texts: pa.Array, values: pa.Array, keep_blanks: bool) -> pa.Array:
    """`values`, with those that `texts` has in quotes unquoted. Null values stay null.

    `keep_blanks` makes the blanks inside the quotes part of the value.
    """
    if not mask_of(pc.starts_with(texts, '"')).any():
        return values
    is_quoted = pc.and_(pc.match_substring_regex(texts, '(?s)^".*"$'), pc.is_valid(values))
    inner = pc.utf8_slice_codeunits(texts, 1, -1)
    inner = inner if keep_blanks else pc.ascii_trim_whitespace(inner)
    return pc.if_else(is_quoted, pc.replace_substring(inner, '""', '"'), values)
