"""`ingest`: find the products, have workers stage them, admit and commit each in turn."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ionlake.errors import InputError, IonlakeError
from ionlake.ingest.walk import Listing, list_files
from ionlake.lake.records import ProductRecord, main_rows
from ionlake.pipeline import origins
from ionlake.pipeline.instruments import INSTRUMENTS
from ionlake.pipeline.report import fail, warn
from ionlake.pipeline.run import Run, rebuild
from ionlake.pipeline.stale import fed_stale, stale_notice, stale_products

if TYPE_CHECKING:
    from ionlake.pipeline.tasks import IngestJob, Receipt


_Taken = dict[str, Path]  # the file that each product came from in this run


def ingest(run: Run, paths: Sequence[Path]) -> None:
    listing = list_files(paths, avoiding=run.writer.layout.root)
    for error in listing.errors:
        fail(run.report, str(error))
    taken = _skip_untouched(run, listing)
    if any(listing.may_hold_tables()):
        _read_sources(run, listing, taken)
    else:
        run.report.passed_over += len(listing.files)
    rebuild(run, fed_stale(run.writer.catalog))
    for name, warnings in run.unconfirmed.items():
        for product in run.writer.catalog.products("name = ?", name):
            for warning in (text for text in warnings if text in product.derive_warnings):
                warn(run.report, _about(taken[name], warning))
    if stale := stale_products(run.writer.catalog, run.calibrations):
        warn(run.report, stale_notice(stale))


def _is_whole(run: Run, product: ProductRecord) -> bool:
    files = run.writer.catalog.files_of(product.name)
    run.writer.settle(product.name)
    return not product.read_failures and run.writer.has_files(files)


def _skip_untouched(run: Run, listing: Listing) -> dict[str, Path]:
    catalog = run.writer.catalog
    skipped, claimed = {}, set()
    for path in listing.files:
        if found := origins.untouched(catalog, path):
            product = catalog.product("name = ?", found[0])
            if product and _is_whole(run, product):
                skipped[product.name] = path
                claimed.update(found[1])
    run.report.unchanged += skipped
    listing.files = [path for path in listing.files if os.fspath(path) not in claimed]
    return skipped


def _read_sources(run: Run, listing: Listing, taken: _Taken) -> None:
    from ionlake.ingest.discover import discover
    from ionlake.pipeline.tasks import IngestJob

    found = discover(listing, {name: each.reader.recognises for name, each in INSTRUMENTS.items()})
    run.report.passed_over += found.passed_over
    for error in found.errors:
        fail(run.report, str(error))
    for warning in found.warnings:
        warn(run.report, warning)
    run.total += sum(map(len, found.sources.values()))
    # Instruments that feed others go first, which spares deriving anything twice.
    for instrument in sorted(found.sources, key=lambda name: bool(INSTRUMENTS[name].inputs)):
        setting = run.setting(instrument)
        jobs = (
            IngestJob(setting, label, data, frozenset(_fingerprints_of_size(run, data)))
            for label, data in found.sources[instrument]
        )
        replaced = len(run.report.replaced)
        blocked = _take(run, jobs, taken)
        while blocked and replaced < (replaced := len(run.report.replaced)):
            run.total += len(blocked)
            blocked = _take(run, [job for job, _ in blocked], taken)
        for _, error in blocked:
            fail(run.report, str(error))


def _take(
    run: Run, jobs: Iterable["IngestJob"], taken: _Taken
) -> list[tuple["IngestJob", InputError]]:
    """Returns the jobs that repeat measurements of a product in the lake."""
    from ionlake.pipeline.admission import RepeatedMeasurements
    from ionlake.pipeline.tasks import ingest_task

    blocked: list[tuple[IngestJob, InputError]] = []
    for job, receipt in run.workers.map(ingest_task, jobs):
        try:
            _admit(run, job, receipt, taken)
        except InputError as error:
            if not isinstance(receipt, IonlakeError):
                receipt.staged.discard()
            if isinstance(error, RepeatedMeasurements):
                blocked.append((job, error))
            else:
                fail(run.report, str(error))
        run.advance()
    return blocked


def _fingerprints_of_size(run: Run, data: Iterable[Path]) -> Iterator[str]:
    try:
        size = sum(path.stat().st_size for path in data)
    except OSError:
        return  # the task reports it
    # Many products of one size would cost more to list than to read again.
    for product in run.writer.catalog.products(
        "rowid IN (SELECT rowid FROM products WHERE source_bytes = ? LIMIT 4)", size
    ):
        if not product.read_failures and run.writer.has_files(
            run.writer.catalog.files_of(product.name)
        ):
            yield product.fingerprint


def _admit(run: Run, job: "IngestJob", receipt: "Receipt | IonlakeError", taken: _Taken) -> None:
    from ionlake.pipeline.admission import free_name, predecessor
    from ionlake.pipeline.tasks import ingest_task

    if isinstance(receipt, IonlakeError):
        raise receipt if isinstance(receipt, InputError) else InputError(job.path, str(receipt))
    writer, report, staged, new = run.writer, run.report, receipt.staged, receipt.staged.product
    same = writer.catalog.product("fingerprint = ?", new.fingerprint)
    if same and _is_whole(run, same):
        staged.discard()
        report.unchanged.append(same.name)
        taken.setdefault(same.name, job.path)
        return
    if receipt.known:  # its twin was replaced earlier in this run
        _admit(run, job, ingest_task(replace(job, known=frozenset())), taken)
        return
    old, dropped = predecessor(writer, staged, job.path)
    if old and old.version > new.version:
        staged.discard()
        report.superseded.append(old.name)
        warn(report, f"{job.path}: left out, as the lake has the newer {old.source}")
        return
    if old and old.version == new.version and taken.get(old.name, job.path) != job.path:
        raise InputError(
            job.path, f"it differs from {taken[old.name]}, yet both are product {old.name}"
        )
    rows = main_rows(staged.files)
    if old and dropped and not rows:
        raise InputError(job.path, f"it has no rows, so it does not replace product {old.name}")
    name = free_name(writer, new, old)
    if name != new.name:  # the name is in every row, so the product is staged again
        staged.discard()
        _admit(run, job, ingest_task(replace(job, name=name, known=frozenset())), taken)
        return
    if old:
        writer.catalog.db.execute("DELETE FROM origins WHERE product = ?", (old.name,))
    writer.put(staged, replacing=old.name if old else None)
    origins.remember(writer.catalog, job.path, name, receipt.signature)
    taken[name] = job.path
    (report.replaced if old else report.added).append(name)
    report.rows += rows
    if old and (dropped or old.name != name):
        lacking = f", but lacks {dropped:,} of its rows" if dropped else ""
        warn(report, f"{job.path}: it replaces {old.source}{lacking}")
    for failure in new.read_failures:
        fail(report, _about(job.path, failure))
    for warning in new.read_warnings:
        warn(report, _about(job.path, warning))
    if new.derive_warnings:
        run.unconfirmed[name] = new.derive_warnings


def _about(path: Path, message: str) -> str:
    return message if message.startswith(str(path)) else f"{path}: {message}"
