"""Builds the objects of a PDS3 label from text of any kind."""

from ionlake.ingest.pds3.block import Block


def block_of(kind: str, **values: str | int) -> Block:
    """An object with these keywords; those with an empty value are left out."""
    return Block(kind, {key: quoted(str(value)) for key, value in values.items() if value != ""})


def quoted(text: str) -> str:
    """`text` as the PDS3 parser keeps a value: in quotes, with one character for each byte."""
    return f'"{text.encode().decode("latin-1")}"'
