"""The body of an HTTP reply, decompressed, and whether anything shows that all of it came."""

import zlib
from collections.abc import Iterator

import httpx

from ionlake.fetch.web import Refused, Setback


def is_compressed(reply: httpx.Response) -> bool:
    """Whether the server compressed the reply, although it was asked not to."""
    return _encoding(reply) not in ("", "identity")


def marks_its_end(reply: httpx.Response) -> bool:
    """False if only the closing connection ends the reply, as it would end a broken one."""
    return "Content-Length" in reply.headers or "Transfer-Encoding" in reply.headers


def decompressed(reply: httpx.Response) -> Iterator[bytes]:
    """The body in pieces. Unlike `iter_bytes` of httpx, it raises if a compressed one is cut."""
    if not is_compressed(reply):
        yield from reply.iter_raw()
        return
    if _encoding(reply) not in ("gzip", "x-gzip", "deflate"):
        cause = f"the server compressed its reply as {_encoding(reply)}, which cannot be read"
        raise Refused(f"{reply.url}: {cause}; download it in a browser")
    stream = None
    for piece in reply.iter_raw():
        while piece:  # gzip allows one stream after another
            if stream is None or stream.eof:
                # Some servers leave out zlib's header. zlib itself tells that from gzip's.
                is_bare = _encoding(reply) == "deflate" and piece[0] & 0x0F != zlib.DEFLATED
                stream = zlib.decompressobj(-zlib.MAX_WBITS if is_bare else 32 + zlib.MAX_WBITS)
            try:
                yield stream.decompress(piece)
            except zlib.error:
                raise Setback("the server's compressed reply is damaged") from None
            piece = stream.unused_data
    if stream is None or not stream.eof:
        raise Setback("the server's compressed reply is cut short")


def _encoding(reply: httpx.Response) -> str:
    return str(reply.headers.get("Content-Encoding", "")).strip().lower()
