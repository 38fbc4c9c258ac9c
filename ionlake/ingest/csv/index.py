"""The row numbers that pandas and R put before every line of a file that they save."""

import re
from collections.abc import Iterator
from itertools import chain, takewhile

from ionlake.ingest.csv.header import MAX_TITLE_LINES, Header, HeaderTest, find_header

# What they call such a column: nothing at first, and one of these once it is read and saved again.
_INDEX_NAME = re.compile(r"|Unnamed(: |\.\.|_)0([._]\w+)?|index|level_0|\.\.\.\d|Var1|Row")
_R_NAME = re.compile(r"X(\.\d)?")  # only after another index: alone it may be a coordinate


def index_names(header: Header) -> list[str]:
    """The names of the leading columns that may be row numbers."""
    if not _INDEX_NAME.fullmatch(header.written[0]):
        return []
    return list(
        takewhile(lambda n: _INDEX_NAME.fullmatch(n) or _R_NAME.fullmatch(n), header.written)
    )


def without_index(blocks: Iterator[bytes], is_header: HeaderTest) -> Iterator[bytes]:
    """Blocks of lines without their row numbers, which the later rows of a header have too."""
    first = next(blocks)
    lines = [line.decode() for line in first.split(b"\n", MAX_TITLE_LINES + 1)[:-1]]
    found = find_header(lines, is_header)
    if found is None or not (names := index_names(found[0])):
        return chain([first], blocks)
    separator, row = re.escape(found[0].separator), "".join(lines[found[2] : found[2] + 1])
    if not re.match(rf'(?:"?\d+"?{separator}){{{len(names)}}}', row):
        return chain([first], blocks)
    cells = "".join(rf'"?(?:\d*|{re.escape(name)})"?{separator}' for name in names)
    index = re.compile(f"^{cells}".encode(), re.MULTILINE)
    return (index.sub(b"", block) for block in chain([first], blocks))
