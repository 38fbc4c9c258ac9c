"""The coordinator of a writing run: it hands out tasks and alone commits what comes back."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import groupby
from typing import TYPE_CHECKING, Any

from ionlake.calibration.file import Calibration, read_calibration
from ionlake.errors import IonlakeError
from ionlake.lake.commit import Writer, writing
from ionlake.lake.layout import Layout
from ionlake.pipeline.instruments import INSTRUMENTS, constants_classes, dependencies
from ionlake.pipeline.report import Progress, Report, fail, warn
from ionlake.pipeline.workers import Workers, cluster_workers, local_workers

if TYPE_CHECKING:
    from ionlake.pipeline.staging import Setting


@dataclass
class Run:
    writer: Writer
    workers: Workers
    calibrations: dict[str, Calibration]
    progress: Progress | None
    report: Report = field(default_factory=Report)
    # Warnings of new products that a later file of the same run, such as rates, may yet answer.
    unconfirmed: dict[str, list[str]] = field(default_factory=dict)
    done: int = 0
    total: int = 0

    def setting(self, instrument: str) -> "Setting":
        from ionlake.pipeline.staging import Setting

        writer = self.writer
        writer.commit()  # tasks read their inputs from the tables
        tables = INSTRUMENTS[instrument].inputs
        inputs = [file for name in tables for file in writer.catalog.files("lake_table = ?", name)]
        calibration = self.calibrations.get(instrument)
        return Setting(writer.layout.root, writer.staging, instrument, calibration, inputs)

    def advance(self) -> None:
        self.writer.commit_if_due()
        self.done += 1
        if self.progress:
            self.progress(self.done, self.total)


@contextmanager
def running(
    layout: Layout, job: str, workers: int | None, scheduler: Any, progress: Progress | None
) -> Iterator[Run]:
    if workers is not None and (workers < 1 or scheduler is not None):
        raise ValueError("give either a scheduler or a number of workers of at least 1")
    with writing(layout, dependencies(), job) as writer:
        calibrations = read_calibration(layout.calibration, constants_classes())
        with local_workers(workers) if scheduler is None else cluster_workers(scheduler) as pool:
            yield Run(writer, pool, calibrations, progress)


def rebuild(run: Run, names: Iterable[str]) -> None:
    catalog = run.writer.catalog
    products = [product for name in names for product in catalog.products("name = ?", name)]
    if not products:
        return
    from ionlake.pipeline.tasks import RebuildJob, rebuild_task

    run.total += len(products)
    products.sort(key=lambda product: product.instrument)
    for instrument, group in groupby(products, key=lambda product: product.instrument):
        setting, layouts = run.setting(instrument), catalog.layouts()
        jobs = (
            RebuildJob(setting, product, files, {t: layouts[t] for t in tables & layouts.keys()})
            for product in group
            for files in [catalog.files_of(product.name)]
            for tables in [{file.table for file in files}]
        )
        for job, receipt in run.workers.map(rebuild_task, jobs):
            name = job.product.name
            if isinstance(receipt, IonlakeError):
                fail(run.report, f"not rebuilt: {receipt}")
            else:
                run.writer.put(receipt.staged, replacing=name)
                run.report.rebuilt.append(name)
                for warning in receipt.staged.product.derive_warnings:
                    if warning not in job.product.derive_warnings:
                        warn(run.report, f"{name}: {warning}")
            run.advance()
