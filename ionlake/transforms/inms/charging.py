"""Where the spacecraft's potential puts an ion density in doubt. The thresholds are our own."""

import numpy as np

from ionlake.definitions.arrays import Floats
from ionlake.definitions.inms.quality import Quality
from ionlake.definitions.inms.settings import InmsConstants
from ionlake.transforms.inms import formulas
from ionlake.transforms.inms.runs import Mask

_NOTABLE_CHANGE = 0.1  # of a density


def doubts(
    potential_v: Floats,
    measured: Mask,
    neighbours: tuple[Floats, ...],
    energy_ev: Floats,
    lens_v: Floats,
    c: InmsConstants,
) -> tuple[tuple[Quality, Mask], ...]:
    """The bits UNCERTAIN_POTENTIAL and CHARGED, each with the rows that get it.

    The potential is uncertain if the measurement before or after a row, taken in its place, would
    give another density. That covers a spike and a step. In a gap and past the ends of the
    measurements the potential may have moved further, so there it is enough that they differ from
    the default. The spacecraft is charged if the default would give a far different density.
    """

    def matters(other_v: Floats | float, volts: float, share: float) -> Mask:
        """Whether a potential is over `volts` away and, in a row with a measured one, changes the
        density by over `share`."""
        gain_ev = potential_v - other_v
        far: Mask = np.abs(gain_ev) > volts + 1e-9
        energy, lens = energy_ev[far], lens_v[far]
        ratio = _response(energy + gain_ev[far], lens, c) / _response(energy, lens, c)
        alike = np.abs(np.log(ratio)) <= np.log1p(share)  # NaN if the ions are turned away
        far[far] = ~(alike & measured[far])
        return far

    uncertain = [matters(each, c.potential_tolerance_v, _NOTABLE_CHANGE) for each in neighbours]
    charged = matters(c.sc_potential_v, 2 * c.potential_tolerance_v, c.density_uncertainty)
    return (Quality.UNCERTAIN_POTENTIAL, np.any(uncertain, axis=0)), (Quality.CHARGED, charged)


def _response(energy_ev: Floats, lens_v: Floats, c: InmsConstants) -> Floats:
    """Sensitivity times transmission: the counts are in proportion to it."""
    return formulas.sensitivity_cm2(energy_ev, c) * formulas.transmission(energy_ev, lens_v, c)
