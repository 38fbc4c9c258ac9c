"""The forward model of one day: the three sources, fitted together (paper III)."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import polars as pl

from ionlake.calibration.fips import FipsConstants
from ionlake.transforms.fips.accumulation import Accumulation, Incident, accumulate
from ionlake.transforms.fips.background import Background, fit_background
from ionlake.transforms.fips.day import Day
from ionlake.transforms.fips.desorption import Desorption, fit_desorption
from ionlake.transforms.fips.spectrogram import Spectrogram, step_energies
from ionlake.transforms.fips.tail import Tail, fit_tail
from ionlake.transforms.noise.arrays import Floats, Ints

_SAME_ENERGY = 0.02  # relative


@dataclass(frozen=True)
class NoiseModel:
    axes: Spectrogram
    incident: Incident
    counter_backgrounds: Floats
    background: Background
    tail: Tail
    desorption: Desorption
    days: int

    @property
    def background_rate(self) -> Floats:
        """The day's own, per row."""
        return np.asarray(self.background.rates[0])


def fit_model(
    day: Day, neighbours: Iterable[Day], axes: Spectrogram, constants: FipsConstants
) -> NoiseModel | None:
    """Rates from `day`, shapes from its `neighbours` too. None if the day shows no background."""
    own, incident = accumulate(day, axes.scan_types, axes, constants)
    days = [own]
    for other in neighbours:
        sums, _ = accumulate(other, _comparable_types(other, day, axes), axes, constants)
        if sums.dark_cells.any():
            days.append(sums)
    background = fit_background(days, axes, constants)
    if background is None:
        return None

    passive = [
        rate[:, None] * each.lit_cells * (background.harp + background.field)
        for rate, each in zip(background.rates, days, strict=True)
    ]

    def desorption_under(per_proton: Floats) -> list[Desorption]:
        return [
            fit_desorption(each, noise + each.protons * per_proton, background, axes, constants)
            for each, noise in zip(days, passive, strict=True)
        ]

    # The tail reaches the desorption window and desorption the tail's, so each is fitted in turn.
    desorption = desorption_under(np.zeros_like(axes.mass))
    for _ in range(2):
        tail = fit_tail(
            np.sum([each.lit_counts for each in days], axis=0),
            np.sum(passive, axis=0),
            np.sum([_desorbed(*pair) for pair in zip(days, desorption, strict=True)], axis=0),
            np.sum([each.protons for each in days], axis=0),
            axes,
            constants,
        )
        desorption = desorption_under(tail.per_proton)
    return NoiseModel(
        axes, incident, own.counter_backgrounds, background, tail, desorption[0], len(days)
    )


def _desorbed(day: Accumulation, desorption: Desorption) -> Floats:
    return desorption.scale * day.starts * desorption.shape


def _comparable_types(other: Day, day: Day, axes: Spectrogram) -> Ints:
    """Scan types with the same energies on both days: stepping tables can be loaded anew."""
    ratio = pl.col("energy_per_charge_kev") / pl.col("energy_per_charge_kev_right")
    agreement = (
        step_energies(other)
        .join(step_energies(day), on=["type", "step_num"])
        .group_by("type")
        .agg(same=((ratio - 1).abs() <= _SAME_ENERGY).all())
    )
    return np.intersect1d(agreement.filter("same")["type"].to_numpy(), axes.scan_types)
