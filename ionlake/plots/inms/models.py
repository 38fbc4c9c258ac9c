"""A user's model of the ionosphere, to be drawn beside the data."""

import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ionlake.errors import QueryError, UsageError
from ionlake.plots.data import Rows

ModelFile = str | os.PathLike[str]
ModelFiles = ModelFile | Sequence[ModelFile] | None
_MOST_MODELS = 4


@dataclass(frozen=True)
class Model:
    name: str
    levels: Rows  # mass, altitude_km and density, in rising order of mass and altitude

    @property
    def label(self) -> str:
        return f"Model: {self.name}"

    @property
    def masses(self) -> np.ndarray:
        return np.unique(self.levels["mass"])

    def at(self, mass: float, altitudes_km: np.ndarray) -> np.ndarray:
        """The density of a mass at these altitudes; NaN beyond its levels."""
        return _between(self.levels.having("mass", mass), altitudes_km)

    def nothing_at(self, altitudes: str) -> QueryError:
        """The error for a model that lies above or below the data."""
        km = self.levels["altitude_km"]
        return QueryError(
            f"{self.name} has no density where the data are ({altitudes}); "
            f"its levels lie at {km.min():g} to {km.max():g} km"
        )


def read_models(files: ModelFiles) -> list[Model]:
    """The model of each file. The ions of one whole mass are summed, as INMS sees them."""
    if not files:
        return []
    from ionlake.ingest.readers.ion_model import read_ion_model

    paths = [Path(each) for each in ([files] if isinstance(files, str | os.PathLike) else files)]
    if len(paths) > _MOST_MODELS:
        raise UsageError(f"at most {_MOST_MODELS} models fit in a plot")
    named_apart = len({path.name for path in paths}) == len(paths)
    models = []
    for path in paths:
        table, warnings = read_ion_model(path.expanduser())
        for warning in warnings:
            logging.getLogger("ionlake").warning("%s: %s", path, warning)
        rows = Rows({column.name: column.to_numpy() for column in table})
        models.append(Model(path.name if named_apart else str(path), _by_whole_mass(rows)))
    return models


def _by_whole_mass(rows: Rows) -> Rows:
    """Sums the ions of each mass, at every level that one has. Beyond its own an ion adds none."""
    whole, parts = np.floor(rows["mass"] + 0.5), []
    for mass in np.unique(whole):
        own = rows.where(whole == mass)
        levels = np.unique(own["altitude_km"])
        ions = [_between(own.having("ion", ion), levels) for ion in np.unique(own["ion"])]
        parts.append([np.full(len(levels), mass), levels, np.nansum(ions, axis=0)])
    return Rows(dict(zip(("mass", "altitude_km", "density"), np.hstack(parts), strict=True)))


def _between(levels: Rows, altitudes_km: np.ndarray) -> np.ndarray:
    """Interpolates rising levels: exponentially, as an atmosphere falls, but linearly to a zero."""
    if not len(levels):
        return np.full(len(altitudes_km), np.nan)
    km, density = levels["altitude_km"], levels["density"]
    linear = np.interp(altitudes_km, km, density, left=np.nan, right=np.nan)
    logs = np.log(np.where(density > 0, density, np.nan))
    exponential = np.exp(np.interp(altitudes_km, km, logs, left=np.nan, right=np.nan))
    return np.asarray(np.where(np.isnan(exponential), linear, exponential))
