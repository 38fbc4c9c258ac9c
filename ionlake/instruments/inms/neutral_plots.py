"""The figure of INMS neutral densities."""

from ionlake.instruments.description import Drawing, Option, Plot
from ionlake.instruments.inms.plots import FLYBY, HIGHEST, LEG, LOWEST, START, STOP


def _neutrals_plot() -> Drawing:
    from ionlake.plots.inms.neutrals import neutrals

    return neutrals


NEUTRALS_PLOT = Plot(
    "neutrals",
    "Neutral densities and mixing ratios by altitude, or densities against time.",
    _neutrals_plot,
    (
        FLYBY,
        Option("species", str, "A gas to draw; repeat for more.", repeats=True),
        LEG,
        LOWEST,
        HIGHEST,
        Option("against", str, "altitude (the default), or time for a plume or a plunge."),
        START,
        STOP,
    ),
)
