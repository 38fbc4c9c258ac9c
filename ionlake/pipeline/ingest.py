"""`ingest`: plan, stage, decide, commit."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from ionlake.errors import InputError, IonlakeError
from ionlake.ingest.files.walk import Listing, list_files
from ionlake.instruments import INSTRUMENTS
from ionlake.lake.locks import open_connections
from ionlake.lake.records import main_rows
from ionlake.pipeline.archives import unpacked
from ionlake.pipeline.compact import compact, unpack
from ionlake.pipeline.decide import Add, Refuse, Replace, Restage, Skip, decide
from ionlake.pipeline.plan import Plan, SourcePaths, plan_ingest
from ionlake.pipeline.rebuild import rebuild_products
from ionlake.pipeline.report import about, fail, warn, warn_of_product
from ionlake.pipeline.run import Run
from ionlake.pipeline.stale import (
    lacking_columns,
    stale_notice,
    stale_products,
    with_changed_inputs,
)

if TYPE_CHECKING:
    from ionlake.pipeline.tasks import IngestJob, Receipt

_MOST_OF_ONE_SIZE = 4  # many products of one size would cost more to check than to read again


@dataclass(frozen=True)
class _Waiting:
    """A source in the queue."""

    paths: SourcePaths
    restage: Restage | None = None
    refusal: InputError | None = None  # it stands unless another product is replaced


def ingest(run: Run, paths: Sequence[Path]) -> None:
    """Takes the sources under `paths` into the lake, and brings what they feed up to date."""
    taken: dict[str, Path] = {}
    ingest_listing(run, list_files(paths, avoiding=run.committer.folder.root), taken)
    finish_ingest(run, taken)


def ingest_listing(run: Run, listing: Listing, taken: dict[str, Path]) -> None:
    """Commits the listed sources. `taken` gains the file that each product came from."""
    plan = plan_ingest(run, listing)
    run.report.unchanged += plan.untouched
    taken |= plan.untouched
    _take(run, plan, taken)
    for archive, named in plan.archives.items():
        with unpacked(run, archive) as folder:
            failed = len(run.report.failures)
            inner = plan_ingest(
                run, list_files([folder] if folder else [], run.committer.folder.root)
            )
            if folder and named and not inner.sources and len(run.report.failures) == failed:
                fail(run.report, f"{archive}: it holds no table that ionlake knows how to read")
            _take(run, inner, taken)


def finish_ingest(run: Run, taken: dict[str, Path]) -> None:
    """Rebuilds what the run's products feed, and reports the transforms' warnings."""
    # A later file, such as a day's rates, may answer a transform's warning, so these come last.
    landed = filter(None, map(run.catalog.product, {*run.report.added, *run.report.replaced}))
    early = {product.name: product.derive_warnings for product in landed}
    # Rebuilding replaces files. A run that only adds leaves them stale rather than wait.
    if run.report.replaced or not any(open_connections(run.committer.folder)):
        rebuild_products(run, with_changed_inputs(run.catalog))
    compact(run, run.unpacked_folders)
    for name in (name for name in taken if early.get(name)):
        product = run.catalog.product(name)
        for warning in early[name]:
            if product and warning in product.derive_warnings:
                warn_of_product(run.report, taken[name], warning)
    if stale := stale_products(run.catalog, run.calibrations):
        warn(run.report, stale_notice(stale))
    if run.report.added and run.catalog.mixes_simulated_and_real():
        warn(run.report, "this lake mixes simulated and real data; see `products.simulated`")


def _take(run: Run, plan: Plan, taken: dict[str, Path]) -> None:
    """Reads the plan's sources, one instrument after another."""
    run.total += sum(map(len, plan.sources.values()))
    for instrument, sources in plan.sources.items():
        # All files of a table have one schema, so older ones gain their new columns first.
        rebuild_products(run, lacking_columns(run.catalog, INSTRUMENTS[instrument].tables))
        queue = [_Waiting(paths) for paths in sources]
        while queue:
            queue = _round(run, instrument, queue, taken)
            in_the_way = {each.restage.unpack for each in queue if each.restage}
            stuck = unpack(run, set(filter(None, in_the_way)), despite_damage=True)
            queue = [each for each in queue if not (each.restage and each.restage.unpack in stuck)]
            run.total += len(queue)


def _round(
    run: Run, instrument: str, queue: list[_Waiting], taken: dict[str, Path]
) -> list[_Waiting]:
    """Stages each source and acts on the decision. Returns the sources to try again."""
    from ionlake.pipeline.evidence import offer_of, rivals_of
    from ionlake.pipeline.tasks import IngestJob, ingest_task

    workspace, report = run.workspace(instrument), run.report
    sizes = [_bytes_of(each.paths[1]) for each in queue]
    jobs = (
        IngestJob(workspace, *each.paths, name=each.restage.name)
        if each.restage
        else IngestJob(workspace, *each.paths, known=_known_contents(run, size))
        for each, size in zip(queue, sizes, strict=True)
    )
    jobs = (replace(job, address=run.address_of(job.path)) for job in jobs)
    again, replaced_before = [], len(report.replaced)
    for (job, receipt), waiting in zip(run.round(ingest_task, jobs, sizes), queue, strict=True):
        if isinstance(receipt, IonlakeError):
            named = isinstance(receipt, InputError)
            error = receipt if named else InputError(job.path, str(receipt))
            fail(report, run.alias.text(str(error)))
            continue
        rivals = rivals_of(run, job.path, receipt, taken)
        decision = decide(offer_of(job.path, receipt), rivals)
        if not isinstance(decision, Add | Replace):
            receipt.staged.discard()
        match decision:
            case Add() | Replace():
                _put(run, job, receipt, decision)
                taken[receipt.staged.product.name] = job.path
            case Skip(held, newer=False):
                report.unchanged.append(held.name)
                taken.setdefault(held.name, job.path)
                if held.fingerprint == receipt.staged.product.fingerprint:
                    _note_new_place(run, held.name, job.path)
            case Skip(held):
                report.superseded.append(held.name)
                warn(report, f"{job.path}: left out, as the lake has the newer {held.source}")
            case Refuse(cause, final=True):
                fail(report, str(InputError(job.path, cause)))
            case Refuse(cause):
                again.append(replace(waiting, refusal=InputError(job.path, cause)))
            case Restage():
                again.append(_Waiting(waiting.paths, decision))
    if len(report.replaced) > replaced_before or not all(each.refusal for each in again):
        return again
    for each in again:
        fail(report, str(each.refusal))
    return []


def _note_new_place(run: Run, product: str, path: Path) -> None:
    """Remembers where a source now lies, after it was moved or the catalog was lost.

    A later edit there then replaces the product, instead of adding its rows a second time.
    """
    if not run.catalog.origin(path) and not any(
        map(os.path.exists, run.catalog.places_of(product))
    ):
        run.catalog.set_origin(product, path, "[]")


def _bytes_of(data: Sequence[Path]) -> int:
    try:
        return sum(path.stat().st_size for path in data)
    except OSError:
        return 0  # the task reports it


def _known_contents(run: Run, size: int) -> frozenset[str]:
    """Fingerprints by which a worker can tell that the lake has a source of this size already."""
    products = run.catalog.products_of_size(size, _MOST_OF_ONE_SIZE)
    return frozenset(product.fingerprint for product in products)


def _put(run: Run, job: "IngestJob", receipt: "Receipt", decision: Add | Replace) -> None:
    """Adds the staged product to the batch, and to the report."""
    report, new = run.report, receipt.staged.product
    if isinstance(decision, Replace):
        old, lost = decision.old, decision.rows_lost
        run.catalog.forget_origin(old.name)
        run.committer.put(receipt.staged, replacing=old.name)
        report.replaced.append(new.name)
        if lost or old.name != new.name:
            lacking = f", but lacks {lost:,} of its rows" if lost else ""
            warn(report, f"{job.path}: it replaces {old.source}{lacking}")
    else:
        run.committer.put(receipt.staged)
        report.added.append(new.name)
    run.catalog.set_origin(new.name, job.path, json.dumps(receipt.signature))
    report.rows += main_rows(receipt.staged.files)
    for failure in new.read_failures:
        fail(report, about(job.path, failure))
    for warning in new.read_warnings:
        warn_of_product(report, job.path, warning)
