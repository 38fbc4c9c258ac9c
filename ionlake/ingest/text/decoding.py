"""Text files however they were saved: gzip, byte-order marks, UTF-16, code pages, any line ends."""

import codecs
import gzip
import re
import zlib
from collections.abc import Iterator
from io import BufferedReader
from pathlib import Path

from ionlake.errors import InputError
from ionlake.ingest.text.findings import Findings

HEAD_BYTES = 32 * 2**10
MAX_LINE_BYTES = 2**20
# L1A shrinks about tenfold under gzip, and a file of one repeated byte a thousandfold.
MAX_EXPANSION = 200
EXPANSION_CHECKED_FROM = 64 * 2**20

_READ_BYTES = 4 * 2**20
_GZIP_MAGIC = b"\x1f\x8b"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TEXT_SUFFIXES = re.compile(r"(\.(csv|tab|tsv|txt|dat|lbl))?(\.gz)?$", re.IGNORECASE)
_STRAY_BYTES = re.compile("[\\udc80-\\udcff]+")
_WINDOWS_1252 = {code: bytes([code]).decode("cp1252", "ignore") or code for code in range(128, 160)}
_CONTROL_BYTES = bytes(set(range(32)) - set(b"\t\n\v\f\r\x1a"))


def decoded(data: bytes) -> str:
    """Text from bytes: UTF-8, and Windows-1252 for whatever bytes are not."""
    if data.isascii():
        return data.decode()
    return _STRAY_BYTES.sub(
        lambda run: from_code_page(run[0].encode(errors="surrogateescape")),
        data.decode(errors="surrogateescape"),
    )


def from_code_page(data: bytes) -> str:
    """Windows-1252, with Latin-1 for the five bytes it lacks: one letter for each byte."""
    return data.decode("latin-1").translate(_WINDOWS_1252)


def narrowed(data: bytes, errors: str = "ignore") -> bytes:
    """UTF-16 and UTF-32 turned into UTF-8; any other bytes as they are."""
    encoding = wide_encoding(data)
    return data.decode(encoding, errors).encode() if encoding else data


def narrowed_start(path: Path) -> bytes:
    """The first bytes of a file, unzipped and `narrowed`."""
    return narrowed(next(unzipped(path, HEAD_BYTES), b""))


def read_head(path: Path) -> str:
    """The start of a file as text, unzipped and decoded, with LF line ends; '' if it is binary."""
    start = narrowed_start(path)
    if len(start) - len(start.translate(None, _CONTROL_BYTES)) > len(start) // 100:
        return ""
    return decoded(_with_line_feeds(start)).removeprefix("\ufeff")


def plain_start(path: Path) -> bytes | None:
    """The first bytes of a file that a CSV parser can read in place, else None."""
    with path.open("rb") as file:
        start = file.read(HEAD_BYTES)
    plain = not start.startswith(_GZIP_MAGIC) and not wide_encoding(start) and b"\n" in start
    return start if plain else None


def text_blocks(path: Path, block_bytes: int, findings: Findings) -> Iterator[bytes]:
    """The file as UTF-8 with LF line ends, in blocks of whole lines; the last may lack its end."""
    held: list[bytes] = []
    size = 0
    unfinished = b""
    for chunk in _narrowed_chunks(path, min(block_bytes, _READ_BYTES)):
        chunk = unfinished + chunk
        # Trailing CRs wait for the next chunk, which may hold their LF.
        end = chunk.rfind(b"\n") + 1 or chunk.rstrip(b"\r").rfind(b"\r") + 1
        unfinished = chunk[end:]
        if len(unfinished) > MAX_LINE_BYTES:
            raise InputError(path, f"a line is longer than the limit of {MAX_LINE_BYTES:,} bytes")
        if size >= block_bytes and end:
            yield b"".join(held)
            held, size = [], 0
        held.append(_normalised(path, chunk[:end], findings))
        size += end
    held.append(_normalised(path, unfinished.rstrip(b"\x1a"), findings))  # DOS end-of-file mark
    yield b"".join(held)


def refuse_if_larger(path: Path, limit: int) -> None:
    """Refuse a file of more than `limit` bytes once unzipped, without holding any of them."""
    size = stored = path.stat().st_size
    with path.open("rb") as file:
        if file.peek(2).startswith(_GZIP_MAGIC) and stored * MAX_EXPANSION > limit:
            size = 0
            for chunk in _chunks(path, file, _READ_BYTES):
                size += len(chunk)
                if size > limit:
                    break
    if size > limit:
        raise InputError(path, f"its size is past the limit of {limit:,} bytes; split the file")


def plain_stem(path: Path) -> str:
    """The file's name without .gz and without a suffix such as .csv."""
    return _TEXT_SUFFIXES.sub("", path.name, count=1) or path.name


def _normalised(path: Path, lines: bytes, findings: Findings) -> bytes:
    if b"\0" in lines:
        raise InputError(path, "holds zero bytes: the file is damaged, or is not text")
    lines = _with_line_feeds(lines)
    if lines.isascii():
        return lines
    text = decoded(lines).encode()
    if text != lines:
        findings.add("the text is not UTF-8; accented letters were read as Windows-1252")
    return text.replace(codecs.BOM_UTF8, b"")


def _with_line_feeds(lines: bytes) -> bytes:
    """CR LF, CR CR LF and CR all become LF."""
    if b"\r" in lines:
        lines = lines.replace(b"\r\n", b"\n")
    return lines.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in lines else lines


def wide_encoding(start: bytes) -> str | None:
    """Which UTF-16 or UTF-32 a file that starts with these bytes is in, if any."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # Without a mark, Latin text in UTF-16 shows by a zero in every other byte.
    even, odd = start[0:512:2], start[1:512:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.9 * len(zeros) and 0 not in letters:
            return encoding
    return None


def _narrowed_chunks(path: Path, chunk_bytes: int) -> Iterator[bytes]:
    """The unzipped bytes, with UTF-16 and UTF-32 turned into UTF-8."""
    encoding = wide_encoding(next(unzipped(path, 512), b""))
    if encoding is None:
        yield from unzipped(path, chunk_bytes)
        return
    try:
        for text in codecs.iterdecode(unzipped(path, chunk_bytes), encoding):
            yield text.encode()
    except UnicodeDecodeError as error:
        cause = f"the {encoding.upper()} text is damaged or cut off ({error.reason})"
        raise InputError(path, cause) from None


def unzipped(path: Path, chunk_bytes: int = _READ_BYTES) -> Iterator[bytes]:
    """The bytes of a file in chunks, decompressed if it is gzipped."""
    try:
        with path.open("rb") as file:
            yield from _chunks(path, file, chunk_bytes)
    except OSError as error:
        raise InputError(path, f"cannot be read ({error.strerror})") from None


def _chunks(path: Path, file: BufferedReader, chunk_bytes: int) -> Iterator[bytes]:
    stream = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(_GZIP_MAGIC) else file
    size = 0
    try:
        while chunk := stream.read(chunk_bytes):
            size += len(chunk)
            if size > max(EXPANSION_CHECKED_FROM, MAX_EXPANSION * file.tell()):
                raise InputError(
                    path,
                    f"its decompressed size is past the limit of {MAX_EXPANSION} times the "
                    "compressed size; if it is a real table, unzip it first",
                )
            yield chunk
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(path, f"the gzip data are damaged or cut off ({error})") from None
