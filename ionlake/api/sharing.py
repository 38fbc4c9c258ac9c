"""The methods of `Lake` that make copies of it."""

import os
from collections.abc import Collection, Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ionlake.api.base import LakeBase, PathLike
from ionlake.api.published import Published
from ionlake.errors import LakeError, UsageError
from ionlake.lake.folder import LakeFolder
from ionlake.lake.snapshot import Snapshot
from ionlake.pipeline.report import Progress, Report
from ionlake.pipeline.stale import stale_products
from ionlake.published.places import Place, is_url, located

if TYPE_CHECKING:
    from ionlake.sql.session import Session

Words = str | Iterable[str]


class Sharing(LakeBase):
    """`publish` and `clone`."""

    def publish(
        self,
        target: PathLike,
        *,
        flyby: Words = (),
        time: Words = (),
        instrument: Words = (),
        progress: Progress | None = None,
    ) -> Report:
        """Writes a frozen copy that others can query from disk or from any static web server.

        The copy holds whole products: those chosen, and those that they depend on.

        Args:
            target: A folder, or a file that ends in .zip. An older copy there is replaced.
            flyby: Only these flybys.
            time: Only these days or ranges, such as "2005-04-16..2005-04-20", beside any flybys.
            instrument: Only these instruments.
            progress: Called with the work done and the total.

        Returns:
            A report whose `added` names the copy's products.

        Raises:
            LakeError: A product is stale, a choice finds nothing, or `target` holds other things.

        Examples:
            >>> "200510619_L1A" in lake.publish("t5.zip", flyby="T5").added
            True
        """
        from ionlake.lake.records import main_rows
        from ionlake.published.install import drafting
        from ionlake.published.selection import with_inputs

        path = self._target(target)
        with self._session(warn_stale=False) as session:
            lake = session.snapshot
            names = with_inputs(lake.catalog, self._chosen(session, flyby, time, instrument))
            if stale := names & stale_products(lake.catalog, self._calibrations(lake)).keys():
                raise LakeError(f"{self._stale_notice(dict.fromkeys(stale, ''))}, and then publish")
            with drafting(path) as draft:
                draft.write_products(session, names, self._settings_text(lake), progress)
                copy = Published(draft.root)
                draft.finish(partial(copy._session, warn_stale=False), copy.cite())
            rows = sum(main_rows(lake.catalog.files_of(name)) for name in names)
        return Report(added=sorted(names), rows=rows)

    def clone(
        self,
        target: PathLike,
        *,
        flyby: Words = (),
        time: Words = (),
        instrument: Words = (),
        progress: Progress | None = None,
    ) -> Report:
        """Makes an ordinary lake, which can be changed, from all or part of this one.

        Args:
            target: A new or empty folder.
            flyby: As for `publish`.
            time: As for `publish`.
            instrument: As for `publish`.
            progress: Called with the work done and the total.

        Returns:
            A report whose `added` names the new lake's products.

        Examples:
            >>> "200510619_L1A" in lake.clone("t5-lake", flyby="T5").added
            True
        """
        path = self._target(target)
        if isinstance(located(os.fspath(path)), Place):
            raise LakeError(f"{path} is a zip or a published lake; clone into a new folder")
        with self._session(warn_stale=False) as session:
            names = self._chosen(session, flyby, time, instrument)
            return self._copy_products(session.snapshot, names, path, progress)

    def _copy_products(
        self, lake: Snapshot, names: Collection[str], folder: Path, progress: Progress | None = None
    ) -> Report:
        """Makes `folder` an ordinary lake of these products, their inputs and the settings."""
        from ionlake.published.clone import clone
        from ionlake.published.selection import with_inputs

        names, target = with_inputs(lake.catalog, names), LakeFolder(folder, self._folder.wait_s)
        return clone(lake, names, self._settings_text(lake), target, progress)

    def _chosen(self, session: "Session", *choices: Words) -> set[str]:
        """The products of these flybys, times and instruments."""
        from ionlake.fetch.words import split_words
        from ionlake.published.selection import Selection, selected_products

        listed = [[each] if isinstance(each, str) else [*each] for each in choices]
        if any(given and not split_words(given) for given in listed):
            raise UsageError("a flyby, time or instrument is empty; leave it out to take all")
        if not session.snapshot.catalog.instruments():
            raise LakeError(f"{self._location}: there is no lake here, or it is empty")
        selection = Selection("flyby", *map(split_words, listed))
        return selected_products(session.snapshot.catalog, session.definitions, selection)

    def _target(self, typed: PathLike) -> Path:
        if is_url(os.fspath(typed)):
            raise UsageError(f"{typed} is a URL; ionlake writes a copy to disk, for you to upload")
        path = Path(typed).expanduser().resolve()
        self._refuse_inside(path)
        if self.path.is_relative_to(path):
            raise LakeError(f"{path} holds the lake itself; choose another folder")
        return path
