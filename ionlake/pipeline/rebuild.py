"""`rebuild`: derive products anew from the raw columns in the lake."""

from collections.abc import Callable, Collection, Iterable
from itertools import groupby

from ionlake.errors import IonlakeError
from ionlake.instruments import INSTRUMENTS
from ionlake.lake.commit import Staged
from ionlake.lake.records import FileRecord
from ionlake.pipeline.compact import compact, unpack
from ionlake.pipeline.report import fail, warn, warn_of_product
from ionlake.pipeline.run import Run
from ionlake.pipeline.stale import stale_products, with_changed_inputs


def rebuild(run: Run, everything: bool) -> None:
    """Rebuilds the stale products, or all that have derived columns, and then what they feed."""
    names = set(stale_products(run.catalog, run.calibrations))
    for calibration in run.catalog.calibrations() if everything else ():
        names.update(run.catalog.derived_with(*calibration))
    failed = rebuild_and_compare(run, names)
    _warn_of_unused_settings(run)
    rebuild_products(run, set(with_changed_inputs(run.catalog)) - failed)
    compact(run, run.unpacked_folders)


def rebuild_and_compare(run: Run, names: Collection[str]) -> set[str]:
    """`rebuild_products`, with a word on how many rows the changed settings reached."""
    if not names:
        return set()
    from ionlake.pipeline.effects import Effects

    effects = Effects(run)
    failed = rebuild_products(run, names, effects.add)
    effects.report()
    return failed


def _warn_of_unused_settings(run: Run) -> None:
    """Names the sections of calibration.toml that are about data which the lake does not have."""
    for name, calibration in run.calibrations.items():
        if calibration.scope and calibration.by_scope:
            key, held = calibration.scope.key, run.catalog.scope_values(name)
            for value in (value for value in calibration.by_scope if value not in held):
                warn(run.report, f"[{name}.{key}.{value}] changes nothing: no such {key} is here")


def rebuild_products(
    run: Run,
    names: Iterable[str],
    before_replacing: Callable[[list[FileRecord], Staged], None] | None = None,
) -> set[str]:
    """Rebuilds these products, and returns the names of those that could not be."""
    found = filter(None, map(run.catalog.product, names))
    products = [product for product in found if product.instrument in INSTRUMENTS]
    failed = unpack(run, [product.name for product in products], despite_damage=False)
    if not (products := [product for product in products if product.name not in failed]):
        return failed
    from ionlake.pipeline.tasks import RebuildJob, rebuild_task

    run.total += len(products)
    products.sort(key=lambda product: (product.instrument, product.name))
    layouts = run.catalog.layouts()
    for instrument, same_instrument in groupby(products, key=lambda product: product.instrument):
        workspace, group = run.workspace(instrument), list(same_instrument)
        jobs = (
            RebuildJob(workspace, product, files, own)
            for product in group
            for files in [run.catalog.files_of(product.name)]
            for own in [
                {file.table: layouts[file.table] for file in files if file.table in layouts}
            ]
        )
        for job, staged in run.round(rebuild_task, jobs, [each.source_bytes for each in group]):
            name = job.product.name
            if isinstance(staged, IonlakeError):
                fail(run.report, f"not rebuilt: {staged}")
                failed.add(name)
                continue
            if before_replacing:
                before_replacing(job.files, staged)
            run.committer.put(staged, replacing=name)
            run.report.rebuilt.append(name)
            for warning in staged.product.derive_warnings:
                if warning not in job.product.derive_warnings:
                    warn_of_product(run.report, name, warning)
    run.report.rebuilt = list(dict.fromkeys(run.report.rebuilt))
    return failed
