"""What a file on disk says that it holds, and which file to believe when several hold one product.

That happens when one copy of a lake is laid over another, as rsync does without `--delete`.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ionlake.lake.folder import LakeFolder
from ionlake.lake.footer import content_digest, intact_checksum, members_in, read_footer
from ionlake.lake.records import FileRecord, ProductRecord


class Member(NamedTuple):
    """One file of a product, which may lie in a pack, with its footer's record."""

    file: FileRecord
    product: ProductRecord
    footer: dict[str, Any]


@dataclass(frozen=True)
class StoredFile:
    """A Parquet file of the lake: a pack, or a file that is its own one member."""

    record: FileRecord
    members: list[Member]
    modified_ns: int
    is_damaged_pack: bool = False


def read_stored(folder: LakeFolder, path: str) -> StoredFile | None:
    """The file at `path`; None unless its footer says that it belongs there."""
    on_disk = folder.root / path
    footer = read_footer(on_disk)
    if not footer or footer["file"]["path"] != path:
        return None
    stat = on_disk.stat()
    file = replace(FileRecord.from_json(footer["file"]), size=stat.st_size)
    if not file.is_pack:
        product = ProductRecord.from_json(footer["product"])
        raw_only = None if file.calibration else memoryview(on_disk.read_bytes())
        file = replace(file, content=content_digest(product, raw_only))
        return StoredFile(file, [Member(file, product, footer)], stat.st_mtime_ns)
    try:
        content = on_disk.read_bytes()
        packed = members_in(content)
        footers = [json.loads(member.record) for member in packed]
    except ValueError:
        return None
    files = (
        replace(FileRecord.from_json(footer["file"]), content=member.content)
        for footer, member in zip(footers, packed, strict=True)
    )
    products = (ProductRecord.from_json(footer["product"]) for footer in footers)
    members = list(map(Member, file.holding(files), products, footers))
    return StoredFile(file, members, stat.st_mtime_ns, intact_checksum(content) is None)


def lineage(product: ProductRecord) -> tuple[str, str]:
    """What all editions of a product share."""
    return product.instrument, product.identity or product.name


def recency(product: ProductRecord, modified_ns: int) -> tuple[int, int, int]:
    """Greater for a later edition. Footers hold no date, so the file's own date breaks a tie."""
    return product.version, product.reader_revision, modified_ns


def newest_editions(files: Sequence[StoredFile]) -> set[tuple[str, str, int]]:
    """The newest edition of each product in these files."""
    editions = [(member.product, file.modified_ns) for file in files for member in file.members]
    editions.sort(key=lambda edition: recency(*edition))
    by_lineage = {lineage(product): product for product, _ in editions}
    # Unrelated products of two lakes can have one name, and a lake holds only one of them.
    kept = set(map(id, by_lineage.values()))
    return set({p.name: _edition(p) for p, _ in editions if id(p) in kept}.values())


def _edition(product: ProductRecord) -> tuple[str, str, int]:
    """What all files of one edition of a product share."""
    return product.name, product.fingerprint, product.reader_revision


def choose_files(
    files: Sequence[StoredFile],
) -> tuple[list[StoredFile], list[tuple[StoredFile, list[Member]]]]:
    """The files to read, so that each product counts once and in its newest edition.

    Also returns each file that is left out, with those of its members that no chosen file has.
    """
    newest = newest_editions(files)
    chosen, left_out, taken = [], [], set[str]()

    def needed(file: StoredFile) -> list[Member]:
        current = (m for m in file.members if _edition(m.product) in newest)
        return [member for member in current if member.file.path not in taken]

    for file in sorted(files, key=lambda f: (f.is_damaged_pack, -len(f.members), -f.modified_ns)):
        if len(needed(file)) == len(file.members):
            chosen.append(file)
            taken.update(member.file.path for member in file.members)
        else:
            left_out.append(file)
    stranded = []
    for file in left_out:
        stranded.append((file, needed(file)))
        taken.update(member.file.path for member in stranded[-1][1])
    return chosen, stranded
