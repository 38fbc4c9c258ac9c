"""A writing run: it hands out tasks, and is the one place that commits."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import quote

from ionlake.definitions.values import Calibration
from ionlake.errors import InputError, IonlakeError
from ionlake.instruments import INSTRUMENTS, fixed_tables
from ionlake.lake.catalog import Catalog
from ionlake.lake.commit import Committer, writing
from ionlake.lake.durable import unique_name
from ionlake.lake.folder import LakeFolder
from ionlake.lake.records import ProductRecord
from ionlake.pipeline.report import Progress, Report, fail
from ionlake.pipeline.stale import read_calibrations
from ionlake.pipeline.workers import Job, Result, Workers, cluster_workers, local_workers
from ionlake.pipeline.workspace import Alias, Workspace


@dataclass
class Run:
    """The state of one command that changes the lake."""

    committer: Committer
    workers: Workers
    calibrations: dict[str, Calibration]
    progress: Progress | None
    report: Report = field(default_factory=Report)
    unpacked_folders: set[str] = field(default_factory=set)  # to be packed again at the end
    done: int = 0
    total: int = 0
    alias: Alias = field(default_factory=Alias)  # of the archive that is being ingested
    addresses: dict[Path, str] = field(default_factory=dict)  # of the files that were downloaded
    folder_aliases: dict[str, str] = field(default_factory=dict)  # see Workspace
    given_name: str = ""  # of the table that the sources of `ingest --name` go into
    refused: list[Path] = field(default_factory=list)  # the file behind each failure of a source

    @property
    def catalog(self) -> Catalog:
        return self.committer.catalog

    def refuse(self, error: InputError, source: Path | None = None) -> None:
        """Reports a source that failed. The error may name another file, such as its label."""
        fail(self.report, self.alias.text(str(error)))
        self.refused.append(self.alias.archive or source or Path(error.path))

    def is_current(self, product: ProductRecord) -> bool:
        """Whether reading the product's source again would change nothing."""
        instrument = INSTRUMENTS.get(product.instrument)
        return (
            not product.read_failures
            and not (instrument and product.reader_revision < instrument.reader_revision)
            and all(map(self.committer.is_intact, self.catalog.files_of(product.name)))
        )

    def address_of(self, path: Path) -> str | None:
        """Where a source was downloaded from; ADDRESS#MEMBER for a file out of a zip or tar."""
        if (packed := self.alias.archive) and packed in self.addresses:
            return f"{self.addresses[packed]}#{quote(os.fsencode(path.relative_to(packed)))}"
        return self.addresses.get(path)

    def workspace(self, instrument: str) -> Workspace:
        """What the tasks of the next round need, as the last round left the lake."""
        root, staging, lists = self.committer.folder.root, self.committer.staging, {}
        for table in INSTRUMENTS[instrument].inputs:
            if self.catalog.paths(table, most=1):
                lists[table] = staging / f"{unique_name()}.json"
                lists[table].write_text(self.catalog.files_as_json(table))
        calibration, aliases = self.calibrations.get(instrument), dict(self.folder_aliases)
        return Workspace(
            root, staging, instrument, calibration, lists, self.alias, aliases, self.given_name
        )

    def round(
        self, task: Callable[[Job], Result], jobs: Iterable[Job], source_bytes: Sequence[int] = ()
    ) -> Iterator[tuple[Job, Result | IonlakeError]]:
        """Gives each job with its result, and commits what the caller then puts in the batch."""
        for finished in self.workers.suited_to(source_bytes).map(task, jobs):
            yield finished
            self.committer.commit_if_due()
            self.done += 1
            if self.progress:
                self.progress(self.done, self.total)
        self.committer.commit()


@contextmanager
def running(
    folder: LakeFolder,
    job: str,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> Iterator[Run]:
    """Holds the lake for writing, with local workers or those of a Dask scheduler."""
    if workers is not None and (workers < 1 or scheduler is not None):
        raise ValueError("give either a scheduler or a number of workers of at least 1")
    with writing(folder, job, fixed_tables()) as committer:
        calibrations = read_calibrations(folder.calibration, committer.catalog)
        with local_workers(workers) if scheduler is None else cluster_workers(scheduler) as pool:
            yield Run(committer, pool, calibrations, progress)
        committer.commit()
