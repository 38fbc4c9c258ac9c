"""`ionlake.open` and its Lake. A method imports what it needs, which keeps start-up short."""

import os
from pathlib import Path

from ionlake import instruments
from ionlake.api.analysing import Analysing
from ionlake.api.asking import Asking
from ionlake.api.base import PathLike
from ionlake.api.comparing import Comparing
from ionlake.api.loading import Loading
from ionlake.api.plotting import Plotting
from ionlake.api.published import Published
from ionlake.api.sharing import Sharing
from ionlake.api.upkeep import Upkeep
from ionlake.definitions.reference_data import REFERENCE_DATA
from ionlake.errors import LakeError
from ionlake.instruments.description import Analysis, Plot
from ionlake.notebook import html_table
from ionlake.pipeline.report import Progress, Report
from ionlake.published.places import Place, located


# The API reference lists the methods of these classes from right to left.
class Lake(Sharing, Upkeep, Comparing, Analysing, Plotting, Asking, Loading):
    """A folder of Parquet tables, as `ionlake.open` returns it.

    It holds nothing open, and each call sees the lake as it then is.
    """

    def __new__(cls, path: PathLike | None = None, **_options: object) -> "Lake":
        is_published = cls is Lake and path and isinstance(located(os.fspath(path)), Place)
        return super().__new__(_PublishedLake if is_published else cls)

    def __repr__(self) -> str:
        return f"ionlake.open({self._location!r})"

    def _repr_html_(self) -> str:
        from ionlake.sql.overview import HOLDINGS

        holdings = self.sql(HOLDINGS)
        return html_table(f"Lake {self._location}", holdings.columns, holdings.fetchall())

    def demo(
        self,
        archive: PathLike | None = None,
        *,
        check: bool = True,
        progress: Progress | None = None,
    ) -> Report:
        """Simulates a small archive of every instrument and ingests it.

        Args:
            archive: A folder in which to keep the simulated files. Else they are deleted.
            check: If false, failures are only listed in the report, not raised.
            progress: Called with the work done and the total.

        Returns:
            The report of the ingest.

        Raises:
            LakeError: The lake holds real measurements.

        Examples:
            >>> report = ionlake.open("demo-lake").demo(archive="demo-archive")
            >>> report.failures
            []
        """
        from ionlake.simulate.demo import simulated_archive

        real = self.sql("SELECT DISTINCT instrument FROM products WHERE NOT simulated").fetchall()
        if any(name not in REFERENCE_DATA for (name,) in real):
            raise LakeError(f"{self.path} holds real data; the demo needs a lake of its own")
        writers = {name: each.write_demo for name, each in instruments.INSTRUMENTS.items()}
        with simulated_archive(writers, Path(archive) if archive else None) as folder:
            return self.ingest(folder, check=check, progress=progress)


class _PublishedLake(Published, Lake):
    """What `Lake` makes of a published copy."""


def open(path: PathLike | None = None, *, wait_s: float | None = None) -> Lake:
    """Opens a lake: a folder of tables, which the first `fetch` or `ingest` creates.

    Args:
        path: The folder, or a published lake's folder, zip or http(s) URL. Else `$IONLAKE`,
            else `./lake`.
        wait_s: How long a write that replaces files waits for readers before it gives up.
            Else `$IONLAKE_WAIT_S`, else five minutes.

    Returns:
        The lake.

    Examples:
        >>> import ionlake
        >>> lake = ionlake.open("demo-lake")
        >>> lake.path.name
        'demo-lake'
    """
    return Lake(path or os.environ.get("IONLAKE") or "lake", wait_s=wait_s)


def plot_kinds() -> dict[str, Plot]:
    """Lists the figures that `Lake.plot` can draw.

    Returns:
        Each kind by name, with its `meaning` and its `options`.

    Examples:
        >>> "mass" in [option.name for option in ionlake.plot_kinds()["profile"].options]
        True
    """
    return instruments.plots()


def analysis_kinds() -> dict[str, Analysis]:
    """Lists the analyses, each of which is a method of `Lake` and a command.

    Returns:
        Each analysis by name, with its `options` and the `columns` of its result.

    Examples:
        >>> "calibrate" in ionlake.analysis_kinds()
        True
    """
    return instruments.analyses()


def fetch_examples() -> dict[str, str]:
    """Says how to ask `Lake.fetch` for each archive's files.

    Returns:
        A line of examples, by the archive's name.

    Examples:
        >>> "T5" in ionlake.fetch_examples()["inms"]
        True
    """
    return {archive.name: archive.examples for archive in instruments.archives()}
