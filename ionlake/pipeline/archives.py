"""Zip and tar files. Each is unpacked into the run's staging folder, which all workers share."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ionlake.errors import InputError, as_input_error
from ionlake.pipeline.report import warn
from ionlake.pipeline.run import Run
from ionlake.pipeline.workspace import Alias


@contextmanager
def unpacked(run: Run, archive: Path) -> Iterator[Path | None]:
    """The folder with the archive's files, or None if it cannot be unpacked, which is reported.

    Meanwhile the run names those files by the archive. Afterwards they are gone.
    """
    from ionlake.ingest.files.unpack import unpack

    scratch, folder = run.committer.staging.resolve() / "unpacked", None
    try:
        try:
            result = unpack(archive, scratch)
        except (InputError, OSError, MemoryError) as error:
            cause = as_input_error(archive, error).cause
            run.refuse(InputError(archive, cause))
        else:
            folder, run.alias = result.folder, Alias(result.folder, archive)
            for refusal in result.errors:
                run.refuse(refusal)
            for warning in result.warnings:
                warn(run.report, warning)
        yield folder
    finally:
        run.alias = Alias()
        shutil.rmtree(scratch, ignore_errors=True)
