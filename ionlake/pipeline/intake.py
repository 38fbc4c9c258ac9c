"""The middle of `ingest`: stage each source, decide what becomes of it, and commit."""

import json
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from ionlake.errors import InputError, IonlakeError, as_input_error
from ionlake.instruments import INSTRUMENTS
from ionlake.lake.records import main_rows
from ionlake.pipeline.compact import unpack
from ionlake.pipeline.decide import Add, Decision, Refuse, Replace, Restage, Skip, decide
from ionlake.pipeline.plan import Plan, SourcePaths
from ionlake.pipeline.rebuild import rebuild_products
from ionlake.pipeline.report import about, fail, warn, warn_of_product
from ionlake.pipeline.run import Run
from ionlake.pipeline.stale import lacking_columns

if TYPE_CHECKING:
    from ionlake.pipeline.tasks import IngestJob, Receipt

_MOST_OF_ONE_SIZE = 4  # many products of one size would cost more to check than to read again


@dataclass(frozen=True)
class _Waiting:
    """A source in the queue."""

    paths: SourcePaths
    restage: Restage | None = None
    refusal: InputError | None = None  # it stands unless another product is replaced


def take_sources(run: Run, plan: Plan, taken: dict[str, Path]) -> None:
    """Reads the plan's sources, one instrument after another, in as many rounds as they need."""
    run.total += sum(map(len, plan.sources.values()))
    for instrument, sources in plan.sources.items():
        queue = [_Waiting(paths) for paths in sources]
        # All files of a table have one schema, so older ones must gain their new columns first.
        if outdated := lacking_columns(run.catalog, INSTRUMENTS[instrument].tables):
            queue = _round(run, instrument, queue, taken, until_a_change=True)
            rebuild_products(run, outdated if queue else ())
        while queue:
            replaced = len(run.report.replaced)
            queue = _round(run, instrument, queue, taken)
            queue = _with_a_chance(run, queue, made_room=len(run.report.replaced) > replaced)
            run.total += len(queue)


def _round(
    run: Run,
    instrument: str,
    queue: list[_Waiting],
    taken: dict[str, Path],
    until_a_change: bool = False,
) -> list[_Waiting]:
    """Stages each source and acts on the decision. Returns the sources to try again.

    With `until_a_change`, it stops short at the first source that may change the lake.
    """
    from ionlake.pipeline.evidence import layout_conflict, offer_of, rivals_of

    again: list[_Waiting] = []
    for number, (job, receipt) in enumerate(_staged(run, instrument, queue)):
        if isinstance(receipt, IonlakeError):
            run.refuse(as_input_error(job.path, receipt), job.path)
            continue
        decision = decide(offer_of(job.path, receipt), rivals_of(run, job.path, receipt, taken))
        if run.given_name and (conflict := layout_conflict(run, receipt.staged, decision)):
            decision = Refuse(conflict)
        if until_a_change and isinstance(decision, Add | Replace | Restage):
            receipt.staged.discard()
            return again + queue[number:]
        if retry := _act(run, queue[number], job, receipt, decision, taken):
            again.append(retry)
    return _with_a_chance(run, again, made_room=False) if until_a_change else again


def _staged(
    run: Run, instrument: str, queue: Sequence[_Waiting]
) -> Iterator[tuple["IngestJob", "Receipt | IonlakeError"]]:
    """Has the workers read the sources, and gives the results in the queue's order."""
    from ionlake.pipeline.tasks import IngestJob, ingest_task

    workspace = run.workspace(instrument)
    sizes = [_bytes_of(each.paths[1]) for each in queue]
    jobs = (
        IngestJob(workspace, *each.paths, name=each.restage.name, without=each.restage.without)
        if each.restage
        else IngestJob(workspace, *each.paths, known=_known_contents(run, size))
        for each, size in zip(queue, sizes, strict=True)
    )
    jobs = (replace(job, address=run.address_of(job.path)) for job in jobs)
    return run.round(ingest_task, jobs, sizes)


def _act(
    run: Run,
    waiting: _Waiting,
    job: "IngestJob",
    receipt: "Receipt",
    decision: Decision,
    taken: dict[str, Path],
) -> _Waiting | None:
    """Carries out the decision. Returns the source if it is to be tried again."""
    if not isinstance(decision, Add | Replace):
        receipt.staged.discard()
    match decision:
        case Add() | Replace():
            _put(run, job, receipt, decision)
            taken[receipt.staged.product.name] = job.path
        case Skip(held, newer=False):
            run.report.unchanged.append(held.name)
            taken.setdefault(held.name, job.path)
            if held.fingerprint == receipt.staged.product.fingerprint:
                _note_new_place(run, held.name, job.path)
        case Skip(held):
            run.report.superseded.append(held.name)
            warn(run.report, f"{job.path}: left out, as the lake has the newer {held.source}")
        case Refuse(cause, final=True):
            run.refuse(InputError(job.path, cause))
        case Refuse(cause):
            return replace(waiting, refusal=InputError(job.path, cause))
        case Restage():
            return _Waiting(
                waiting.paths, replace(decision, without=decision.without | job.without)
            )
    return None


def _with_a_chance(run: Run, queue: list[_Waiting], made_room: bool) -> list[_Waiting]:
    """The sources that another round might accept. The others stay refused."""
    if not made_room and all(each.refusal for each in queue):
        for refusal in filter(None, (each.refusal for each in queue)):
            run.refuse(refusal)
        return []
    in_the_way = {each.restage.unpack for each in queue if each.restage}
    stuck = unpack(run, set(filter(None, in_the_way)), despite_damage=True)
    return [each for each in queue if not (each.restage and each.restage.unpack in stuck)]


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
        run.refused.append(run.alias.archive or job.path)
    for warning in new.read_warnings:
        warn_of_product(report, job.path, warning)
