"""The figure of INMS neutral densities."""

from ionlake.instruments.description import Drawing, Option, Plot
from ionlake.instruments.inms.plots import FLYBY, HIGHEST, LOWEST


def _neutrals_plot() -> Drawing:
    from ionlake.plots.inms.neutrals import neutrals

    return neutrals


NEUTRALS_PLOT = Plot(
    "neutrals",
    "Neutral densities and mixing ratios by altitude.",
    _neutrals_plot,
    (
        FLYBY,
        Option("species", str, "A gas to draw; repeat for more.", repeats=True),
        Option("leg", str, "inbound or outbound; both unless given."),
        LOWEST,
        HIGHEST,
    ),
)
