"""Downloads entering the lake, a batch at a time, and what then becomes of them in the cache."""

from collections.abc import Sequence
from pathlib import Path

from ionlake.fetch.addresses import local_path, parent, server_of
from ionlake.fetch.gather import Gathered
from ionlake.fetch.items import Item
from ionlake.fetch.job import arrivals
from ionlake.fetch.remote import Remote
from ionlake.ingest.files.walk import ARCHIVE_NAME, Listing
from ionlake.pipeline.ingest import ingest_listing
from ionlake.pipeline.report import fail, warn
from ionlake.pipeline.run import Run


class Arrivals:
    """The downloads of one run. `taken` has the file that each of its products came from."""

    def __init__(self, run: Run, remote: Remote, drop: bool, taken: dict[str, Path]) -> None:
        self._run, self._remote, self._drop, self._taken = run, remote, drop, taken
        self._held: dict[str, str] = {}
        self._formats: set[str] = set()
        self._errors = set(run.report.failures)

    def ingest(self, items: Sequence[Item]) -> None:
        """Downloads and ingests the items that the lake lacks."""
        self._held = {} if self._remote.refresh else self._already_in_lake(items)
        self._run.total += len(items)
        for batch in arrivals(self._remote, items, self._held, self._drop):
            self._run.total -= len(batch)  # ingesting counts them again
            self._ingest_batch([(item, got) for item, got in batch if self._is_new(item, got)])
        if self._drop and not self._run.report.failures:
            self._delete(*self._formats)

    def _already_in_lake(self, items: Sequence[Item]) -> dict[str, str]:
        """By URL, the sound products that came from the items' folders."""
        run, addresses = self._run, {each for item in items for each in item.addresses}
        # A local mirror's files can change; `ingest` has its own quick way to tell.
        folders = {parent(address) for address in addresses if not local_path(address)}
        products = run.catalog.products()
        held = {p.address: p for p in products if p.address and parent(p.address) in folders}
        by_content = {product.fingerprint: product for product in products}
        for address in addresses - set(held):
            if twin := by_content.get(self._remote.cache.recall("ingested", address)):
                held[address] = twin
        return {address: p.name for address, p in held.items() if run.is_current(p)}

    def _is_new(self, item: Item, got: Gathered) -> bool:
        """Reports on the item, and says whether it has files to ingest."""
        report = self._run.report
        for note in got.notes:
            warn(report, note)
        if got.error and str(got.error) not in self._errors:
            self._errors.add(str(got.error))
            fail(report, str(got.error))
        if got.held:
            report.unchanged.append(self._held[got.held])
            if self._drop:  # an earlier run may have kept them
                self._delete(got.held, *(item.addresses if item.files else ()))
        return not got.error and not got.held

    def _ingest_batch(self, batch: Sequence[tuple[Item, Gathered]]) -> None:
        """Ingests finished downloads, then settles what becomes of them in the cache."""
        run, cache, listing = self._run, self._remote.cache, Listing()
        for item, got in batch:
            files = got.labels | got.data
            run.addresses |= {path: address for address, path in files.items()}
            for address in (each for each in files if not local_path(each)):
                run.folder_aliases[str(cache.server_folder(address))] = server_of(address)
            # A label that was only guessed at counts no more than one beside a local file.
            listing.files += (got.data if item.named and item.files else files).values()
            if item.must_land:
                listing.named.update((got.data or got.labels).values())
            self._formats.update(got.formats)
        paths = dict.fromkeys(listing.files)
        listing.archives = [path for path in paths if ARCHIVE_NAME.search(path.name)]
        listing.files = [path for path in paths if path not in listing.archives]
        refused_before, taken = len(run.refused), set(self._taken)
        ingest_listing(run, listing, self._taken)
        landed = {path: name for name, path in self._taken.items() if name not in taken}
        for item, got in batch:
            self._settle(item, got, landed, set(run.refused[refused_before:]))

    def _settle(
        self, item: Item, got: Gathered, landed: dict[Path, str], refused: set[Path]
    ) -> None:
        """Marks a failed item's files to be downloaded afresh, or drops a landed item's."""
        cache, files = self._remote.cache, got.labels | got.data
        downloads = [address for address in (*files, *got.formats) if not local_path(address)]
        if refused.intersection(files.values()):
            for address in downloads:
                cache.remember("doubted", address, True)
            return
        for address, path in files.items():
            product = self._run.catalog.product(landed[path]) if path in landed else None
            if product and self._drop and address in downloads:
                if product.address != address:  # the lake had this content from elsewhere
                    cache.remember("ingested", address, product.fingerprint)
                # Only a label can tell the next run which files it stands for.
                self._delete(address, *got.data, *(got.labels if item.files else ()))

    def _delete(self, *addresses: str) -> None:
        """Takes downloads out of the cache. A local mirror's files are never touched."""
        for address in (each for each in addresses if not local_path(each)):
            self._remote.claims.drop(address)
