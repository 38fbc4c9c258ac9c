"""The methods of `Lake` that check or change what it already holds."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from ionlake import instruments
from ionlake.api.base import LakeBase, checked, log
from ionlake.pipeline.report import Progress, Report, RunError
from ionlake.pipeline.stale import lacking_columns, stale_notice, stale_products

if TYPE_CHECKING:
    from ionlake.lake.verify import Finding


class Upkeep(LakeBase):
    """Rebuilding, packing, removing and checking."""

    def stale(self) -> dict[str, str]:
        """Lists the products whose settings, method or inputs have changed since they were derived.

        Returns:
            The reason, by product name. `rebuild` recomputes these.

        Examples:
            >>> lake.stale()
            {}
        """
        with self._snapshot() as lake:
            return stale_products(lake.catalog, self._calibrations(lake))

    def rebuild(
        self,
        all: bool = False,
        *,
        workers: int | None = None,
        scheduler: Any = None,
        check: bool = True,
        progress: Progress | None = None,
    ) -> Report:
        """Recomputes calibrated columns from the raw ones in the lake. It needs no source file.

        Args:
            all: Recompute every product, not only those that `stale` lists.
            workers: How many files to work on at once. The default suits the machine.
            scheduler: A Dask address or `Client` to run on instead.
            check: If false, failures are only listed in the report, not raised.
            progress: Called with the work done and the total.

        Returns:
            A report whose `rebuilt` names the products.

        Examples:
            >>> print(lake.rebuild())
            Nothing to do.
        """
        from ionlake.pipeline.rebuild import rebuild

        self._folder.require()
        with self._running("rebuild", workers, scheduler, progress) as run:
            rebuild(run, everything=all)
        return checked(run.report, check)

    def compact(
        self,
        *,
        workers: int | None = None,
        scheduler: Any = None,
        check: bool = True,
        progress: Progress | None = None,
    ) -> Report:
        """Packs each table's small files into large ones in time order, for faster queries.

        Args:
            workers: How many files to work on at once. The default suits the machine.
            scheduler: A Dask address or `Client` to run on instead.
            check: If false, failures are only listed in the report, not raised.
            progress: Called with the work done and the total.

        Returns:
            A report whose `packed_files` and `packs` count the files before and after.

        Examples:
            >>> lake.compact().failures
            []
        """
        from ionlake.pipeline.compact import compact
        from ionlake.pipeline.rebuild import rebuild_products

        self._folder.require()
        with self._running("compact", workers, scheduler, progress) as run:
            rebuild_products(run, lacking_columns(run.catalog, instruments.fixed_tables().values()))
            compact(run)
        return checked(run.report, check)

    def remove(self, product: str) -> str:
        """Takes a product out of every table. Products that depended on it turn stale.

        Args:
            product: Its name in the view `products`, or its source file's name or path.

        Returns:
            The product's name.

        Examples:
            >>> lake.remove("plasma_T5.csv")
            'plasma_T5'
        """
        from ionlake.pipeline.compact import unpack

        self._folder.require()
        with self._running("remove") as run:
            origin = (
                run.catalog.origin(Path(product).resolve())
                if Path(product).name != product
                else None
            )
            name = origin[0] if origin else run.catalog.resolve(product)
            if unpack(run, [name], despite_damage=True):
                raise RunError(run.report)
            run.committer.remove(name)
            if stale := stale_products(run.catalog, run.calibrations):
                log.warning("%s", stale_notice(stale))
        return name

    def verify(self, *, progress: Progress | None = None) -> list["Finding"]:
        """Checks each file's presence, checksum, row count and columns, and looks for stray files.

        Args:
            progress: Called with the work done and the total.

        Returns:
            What is wrong, each with how to repair it; empty if the lake is sound.

        Examples:
            >>> lake.verify()
            []
        """
        from ionlake.lake.verify import findings

        self._folder.require()
        with self._snapshot(list_folders=True) as lake:
            return findings(lake, instruments.fixed_tables() | lake.catalog.layouts(), progress)
