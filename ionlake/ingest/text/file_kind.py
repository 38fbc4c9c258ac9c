"""Files that stand where a table should: what a download or a spreadsheet left in its place."""

import re
from pathlib import Path

from ionlake.ingest.text.decoding import narrowed_start

_PAGE = "a web page, not the data; the download probably failed, so fetch it again"
_WORKBOOK = "a spreadsheet workbook; save the sheet as CSV, or use the archive's own file"
# Each is many bytes long, so that no table of binary numbers starts with one by chance.
_XML = rb"\s*+(?:<\?xml[^>]*+>\s*+)?(?:<!--.*?-->\s*+)*+"
_KINDS = {
    _XML + rb"<(!doctype\s+html|(html|head|body|title|center|script|meta)[\s>])": _PAGE,
    _XML + rb"<Error>\s*<Code>": _PAGE,
    rb"PK\x03\x04.*?(xl/(workbook|worksheets|_rels|theme)|opendocument\.spreadsheet)": _WORKBOOK,
    rb"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1": _WORKBOOK,
    _XML + rb"<\?mso-application progid=.Excel": _WORKBOOK,
    rb"%PDF-\d\.\d": "a PDF document, not a table",
    rb"version https://git-lfs": "a Git LFS pointer, not the data",
}


def kind_of_bytes(start: bytes) -> str | None:
    """What a file that starts so is, with advice: 'a web page, ...'. None if it may be a table."""
    start = start.removeprefix(b"\xef\xbb\xbf")
    kinds = (kind for mark, kind in _KINDS.items() if re.match(mark, start, re.I | re.DOTALL))
    return next(kinds, None)


def is_web_page(start: bytes) -> bool:
    """Whether a file that starts so is a web page or a server's error report."""
    return kind_of_bytes(start) == _PAGE


def kind_of_file(path: Path) -> str | None:
    """`kind_of_bytes` of a file's start, unzipped if it is gzipped."""
    return kind_of_bytes(narrowed_start(path))
