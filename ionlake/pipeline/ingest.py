"""`ingest`: plan, take the sources in, and bring what they feed up to date."""

from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path

from ionlake.errors import InputError
from ionlake.ingest.files.walk import Listing, list_files
from ionlake.lake.locks import open_connections
from ionlake.pipeline.archives import unpacked
from ionlake.pipeline.compact import compact
from ionlake.pipeline.intake import take_sources
from ionlake.pipeline.plan import plan_ingest
from ionlake.pipeline.rebuild import rebuild_products
from ionlake.pipeline.report import warn, warn_of_product
from ionlake.pipeline.run import Run
from ionlake.pipeline.stale import (
    stale_notice,
    stale_products,
    with_changed_inputs,
)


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
    take_sources(run, plan, taken)
    for archive, named in plan.archives.items():
        with unpacked(run, archive) as folder:
            refused = len(run.refused)
            inner = plan_ingest(
                run, list_files([folder] if folder else [], run.committer.folder.root)
            )
            if folder and named and not inner.sources and len(run.refused) == refused:
                run.refuse(InputError(archive, "it holds no table that ionlake knows how to read"))
            take_sources(run, inner, taken)


def finish_ingest(run: Run, taken: dict[str, Path]) -> None:
    """Rebuilds what the run's products feed, and reports the transforms' warnings."""
    # A later file, such as a day's rates, may answer a transform's warning, so these come last.
    landed = filter(None, map(run.catalog.product, {*run.report.added, *run.report.replaced}))
    early = {product.name: product.derive_warnings for product in landed}
    _update_dependents(run)
    for name in (name for name in taken if early.get(name)):
        product = run.catalog.product(name)
        for warning in early[name]:
            if product and warning in product.derive_warnings:
                warn_of_product(run.report, taken[name], warning)
    if stale := stale_products(run.catalog, run.calibrations):
        warn(run.report, stale_notice(stale))
    if run.report.added and run.catalog.mixes_simulated_and_real():
        warn(run.report, "this lake mixes simulated and real data; see `products.simulated`")


def _update_dependents(run: Run) -> None:
    """Rebuilds the products that the new ones feed, and packs again what was unpacked.

    That replaces files. A run that only added leaves those products stale rather than wait.
    """
    only_added, rebuilt = not run.report.replaced, list(run.report.rebuilt)
    if only_added and any(open_connections(run.committer.folder)):
        return
    with run.committer.giving_way_to_readers() if only_added else nullcontext():
        rebuild_products(run, with_changed_inputs(run.catalog))
        compact(run, run.unpacked_folders)
    undone = set(with_changed_inputs(run.catalog)).difference(rebuilt)
    run.report.rebuilt = [name for name in run.report.rebuilt if name not in undone]
