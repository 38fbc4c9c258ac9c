"""The method of `Lake` that draws figures."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ionlake import instruments
from ionlake.api.analysing import SessionLake
from ionlake.api.base import log
from ionlake.api.origins import Origins, call_text
from ionlake.errors import UsageError
from ionlake.instruments.description import Plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Plotting(Origins):
    """`plot`."""

    def plot(
        self, kind: str, *, flyby: str | Sequence[str] | None = None, **options: Any
    ) -> "Figure":
        """Draws a figure from the lake.

        Args:
            kind: One of `plot_kinds()`.
            flyby: The flyby to draw, for the kinds that take one; a list for those that draw
                several.
            **options: The kind's own options, and `output`, a .png, .pdf or .svg file to save.
                The file's metadata say where the figure came from.

        Returns:
            A matplotlib figure, yours to change.

        Raises:
            QueryError: The selection is empty. The message says what the lake has.
            UsageError: The kind, an option or the file's suffix is wrong.

        Examples:
            >>> figure = lake.plot("profile", flyby="T5", mass=[17, 28], output="t5.pdf")
        """
        from ionlake import plots

        if output := options.pop("output", None):
            plots.file_format(output)
            self._refuse_inside(Path(output))
        chosen, given = _checked(kind, {"flyby": flyby, **options})
        self._folder.require()
        with self._session() as session:  # one snapshot for all of the figure's queries
            lake = SessionLake(session, self._calibrations(session.snapshot))
            figure = chosen.load()(lake, **given)
            if output:
                asked = call_text("plot", [chosen.kind], given)
                origin = self._origin(session, asked, lake.queries)().attributes()
        if output:
            plots.save(figure, output, origin=origin)
        return figure


def _checked(kind: str, options: dict[str, Any]) -> tuple[Plot, dict[str, Any]]:
    """The kind of figure, and those of the options that were given. Wrong ones are refused."""
    kinds = instruments.plots()
    chosen = kinds.get(kind.strip().lower().replace("_", "-"))
    if chosen is None:
        raise UsageError(f"there is no plot kind {kind!r}; the kinds are {', '.join(kinds)}")
    accepted = [option.name for option in chosen.options]
    given = {name: value for name, value in options.items() if value is not None}
    if "flyby" in accepted:
        given.setdefault("flyby", None)
    elif given.pop("flyby", None) is not None:
        log.warning("%s is not drawn by flyby; it was ignored", kind)
    if unknown := [name for name in given if name not in accepted]:
        taken = ", ".join(accepted) or "none"
        raise UsageError(f"{kind} has no option {unknown[0]}; it takes {taken}")
    return chosen, given
