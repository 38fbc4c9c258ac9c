"""The analysis `calibrate`."""

import logging
from typing import TYPE_CHECKING

from ionlake.definitions.open_lake import OpenLake

if TYPE_CHECKING:
    from ionlake.analyses.lens_fit import LensFit


def calibrate(lake: OpenLake, *, write: bool = False) -> "LensFit":
    """Refits the INMS lens coefficients from the lake's energy scans and electron densities.

    Args:
        write: Save the fitted values in the lake's `calibration.toml`. `rebuild` applies them.

    Returns:
        The coefficients, their errors, and notes on how they were found.

    Examples:
        >>> fit = lake.calibrate()
        >>> len(fit.values)
        4
    """
    from ionlake.analyses.lens_fit import fit_lens

    fit = fit_lens(lake)
    if write:
        lake.save_settings("inms", fit.values)
    else:
        logging.getLogger("ionlake").info(
            "Nothing was changed; --write saves the fitted values in calibration.toml."
        )
    return fit
