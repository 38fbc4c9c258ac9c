"""What a worker does: read one product, derive its columns and write it to staging.

A task changes nothing but files of its own in staging, so running it twice does no harm.
"""

import hashlib
import io
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import polars as pl

from ionlake.definitions.columns import TIME, Table
from ionlake.errors import InputError, IonlakeError, LakeError, as_input_error
from ionlake.ingest.files.editions import cited_data_set
from ionlake.ingest.source import RawProduct, Source
from ionlake.instruments import INSTRUMENTS, fixed_tables
from ionlake.instruments.plugins import add_plugins
from ionlake.lake.commit import Staged
from ionlake.lake.folder import safe_name
from ionlake.lake.footer import members_in, read_intact
from ionlake.lake.packs import PackJob, repack
from ionlake.lake.reader import read_columns
from ionlake.lake.records import FileRecord, ProductRecord, Repacked
from ionlake.pipeline.origins import Signature, signature_of
from ionlake.pipeline.staging import stage
from ionlake.pipeline.workers import Result
from ionlake.pipeline.workspace import Workspace
from ionlake.transforms.context import Tables

add_plugins()  # a worker process loads nothing of ionlake but this module


@dataclass(frozen=True)
class IngestJob:
    """A source to read and stage."""

    workspace: Workspace
    label_path: Path | None
    data: tuple[Path, ...]
    known: frozenset[str] = frozenset()  # fingerprints of the lake's products of this size
    name: str | None = None  # set when the reader's name belongs to another product
    address: str | None = None  # where it was downloaded from
    without: frozenset[int] = frozenset()  # times, in microseconds, whose rows are left out

    @property
    def path(self) -> Path:
        """The file that messages name, and by which the lake remembers the product's place."""
        return self.workspace.alias.path(Source(self.label_path, self.data).path)


@dataclass(frozen=True)
class RebuildJob:
    """A product to derive anew from its files in the lake."""

    workspace: Workspace
    product: ProductRecord
    files: list[FileRecord]
    layouts: dict[str, Table]


@dataclass
class Receipt:
    """What a worker made of a source."""

    staged: Staged
    signature: Signature = field(default_factory=list)
    known: bool = False  # the content was recognised, so nothing was read
    formerly: frozenset[str] = frozenset()  # the fingerprints and identity that format 1 gave it


def ingest_task(job: IngestJob) -> Receipt | IonlakeError:
    """Reads a source and stages its product."""
    return _guarded(job.path, partial(_ingest, job), job.workspace)


def rebuild_task(job: RebuildJob) -> Staged | IonlakeError:
    """Stages a product anew from its raw columns in the lake."""
    return _guarded(job.product.name, partial(_rebuild, job), job.workspace)


def pack_task(job: PackJob) -> Repacked | IonlakeError:
    """Stages a pack, or the files of the products that leave one."""
    return _guarded(job.sources[0][0].folder, partial(repack, job))


def _guarded(
    subject: Path | str, work: Callable[[], Result], workspace: Workspace | None = None
) -> Result | IonlakeError:
    """The work's result, or its failure. Only failing to write the lake ends the run."""
    if workspace and workspace.instrument not in INSTRUMENTS:
        raise LakeError(f"a worker lacks the plug-in for {workspace.instrument}; install it on all")
    try:
        return work()
    except LakeError:
        raise
    except (Exception, pl.exceptions.PanicException) as error:
        return as_input_error(subject, error)


def _ingest(job: IngestJob) -> Receipt:
    source = Source(job.label_path, job.data, job.workspace.given_name)
    paths = [*job.data, *([job.label_path] if job.label_path else [])]
    before = signature_of(paths)
    instrument = INSTRUMENTS[job.workspace.instrument]
    raw = instrument.reader().read(source)
    sha256 = _sha256(job.data or paths)
    archived = raw.archived_sha256 or sha256

    def fingerprint(data: str, qualifier: str) -> str:
        meaning = f"{job.workspace.instrument}\n{data}\n{qualifier}"
        return hashlib.sha256(meaning.encode(errors="replace")).hexdigest()

    product = ProductRecord(
        name=job.name or safe_name(raw.name),
        stem=safe_name(raw.name),
        instrument=job.workspace.instrument,
        identity=raw.identity and _printable(raw.identity),
        version=raw.version,
        source=_printable(source.path.name),
        source_bytes=sum(path.stat().st_size for path in job.data),
        sha256=sha256,
        fingerprint=fingerprint(archived, raw.qualifier),
        simulated=source.simulated,
        reader_revision=instrument.reader_revision,
        standard=source.standard,
        address=job.address,
        data_set_id=_printable(cited_data_set(source.label)) if source.label else "",
    )
    if product.fingerprint in job.known:
        return Receipt(Staged(product), known=True)
    label = source.label.text if source.label else ""
    if job.without:
        raw.parts = (_without(part, job.without) for part in raw.parts)
        raw.warnings.append(
            f"{len(job.without):,} of its rows repeat those of the file before or after it, so "
            "they are kept once, under that file's product"
        )
    staged = stage(job.workspace, product, raw, label, strict=False)
    if signature_of(paths) != before:
        staged.discard()
        raise InputError(source.path, "the file changed while it was being read; ingest it again")
    formerly = {
        fingerprint(data, old) for data in (sha256, archived) for old in raw.former_qualifiers
    }
    formerly |= {_printable(raw.former_identity)} if raw.former_identity else set()
    if job.workspace.alias.folder:  # the next run will not find these files
        return Receipt(staged, formerly=frozenset(formerly))
    return Receipt(staged, [*before, *signature_of(raw.also_read)], formerly=frozenset(formerly))


def _without(part: Tables, times_us: frozenset[int]) -> Tables:
    """The tables without their rows at these times."""
    kept = ~pl.col(TIME.name).dt.epoch("us").is_in(sorted(times_us))
    return {name: rows.filter(kept) if TIME.name in rows else rows for name, rows in part.items()}


def _printable(name: str) -> str:
    """The name with a replacement character for each byte that is not UTF-8."""
    return os.fsencode(name).decode(errors="replace")


def _sha256(paths: Sequence[Path]) -> str:
    digest = hashlib.sha256()
    for path in paths:
        with path.open("rb") as file:
            hashlib.file_digest(file, lambda: digest)
    return digest.hexdigest()


def _rebuild(job: RebuildJob) -> Staged:
    tables = fixed_tables() | job.layouts

    def raw_parts() -> Iterator[Tables]:
        for number in sorted({file.part for file in job.files}):
            pieces: dict[str, list[pl.DataFrame]] = {}
            for file in (file for file in job.files if file.part == number):
                content = read_intact(job.workspace.root / file.path, file.checksum)
                if names := [column.name for column in tables[file.table].raw_columns]:
                    rows = read_columns(io.BytesIO(content), file, tables[file.table], names)
                    pieces.setdefault(file.table, []).append(rows)
            yield {name: pl.concat(frames) for name, frames in pieces.items()}

    first = job.files[0]
    content = read_intact(job.workspace.root / first.path, first.checksum)
    label = members_in(content)[0].label
    product = replace(job.product, derive_warnings=[], windows={}, inputs="")
    raw = RawProduct(product.name, raw_parts(), layouts=job.layouts, facts=product.facts)
    raw.warnings.extend(product.read_warnings)
    raw.failures.extend(product.read_failures)
    return stage(job.workspace, product, raw, label, strict=True)
