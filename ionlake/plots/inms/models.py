"""A model of the ionosphere, the user's or the built-in one, to be drawn beside the data."""

import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ionlake.definitions.open_lake import OpenLake
from ionlake.errors import QueryError, UsageError
from ionlake.plots.data import Rows

ModelFile = str | os.PathLike[str]
ModelFiles = ModelFile | Sequence[ModelFile] | None
_EQUILIBRIUM = "equilibrium"
_MOST_MODELS = 4


@dataclass(frozen=True)
class Model:
    name: str
    levels: Rows  # leg ('' for both), mass, rising altitude_km, density and problem

    @property
    def label(self) -> str:
        return f"Model: {self.name}"

    @property
    def masses(self) -> np.ndarray:
        return np.unique(self.levels["mass"])

    def on_leg(self, leg: str) -> "Model":
        """Its levels of this leg if it has any; else those that hold for both."""
        own = self.levels.having("leg", leg)
        return replace(self, levels=own if len(own) else self.levels.having("leg", ""))

    def at(self, mass: float, altitudes_km: np.ndarray) -> np.ndarray:
        """The density of a mass at these altitudes of one leg; NaN beyond its levels."""
        return _between(self.levels.having("mass", mass), altitudes_km)

    def nothing_at(self, altitudes: str) -> QueryError:
        """The error for a model that lies above or below the data."""
        km = self.levels["altitude_km"]
        return QueryError(
            f"{self.name} has no density where the data are ({altitudes}); "
            f"its levels lie at {km.min():g} to {km.max():g} km"
        )


def chosen_models(
    lake: OpenLake, flybys: Sequence[str | None], typed: ModelFiles, f107: float | str | None
) -> list[list[Model]]:
    """For each flyby, the model of each file, and of the word 'equilibrium'."""
    paths = [*map(Path, [typed] if isinstance(typed, str | os.PathLike) else typed or [])]
    files = [path for path in paths if str(path).lower() != _EQUILIBRIUM]
    if len(paths) > _MOST_MODELS:
        raise UsageError(f"at most {_MOST_MODELS} models fit in a plot")
    if f107 is not None and files == paths:
        raise UsageError(f"f107 is only for the model named {_EQUILIBRIUM}")
    read = {path: read_model_file(path) for path in files}
    if len({path.name for path in files}) < len(files):
        read = {path: replace(model, name=str(path)) for path, model in read.items()}
    return [[read.get(path) or _equilibrium(lake, each, f107) for path in paths] for each in flybys]


def read_model_file(path: Path) -> Model:
    """The model in a user's file."""
    from ionlake.ingest.readers.ion_model import read_ion_model

    table, warnings = read_ion_model(path.expanduser())
    for warning in warnings:
        logging.getLogger("ionlake").warning("%s: %s", path, warning)
    return Model(path.name, _by_whole_mass(Rows({each.name: each.to_numpy() for each in table})))


def _equilibrium(lake: OpenLake, flyby: str | None, f107: float | str | None) -> Model:
    """The photochemical model of `Lake.model`."""
    import polars as pl

    from ionlake.analyses.model import model

    if flyby is None:
        raise UsageError(f"the model named {_EQUILIBRIUM} needs a flyby")
    table = pl.DataFrame(model(lake, flyby, f107=f107)).fill_null("")
    table = table.rename({"species": "ion", "mass_per_charge": "mass", "density_cm3": "density"})
    name = f"{_EQUILIBRIUM}, F10.7 = {table['f107'][0]:.0f}"
    return Model(name, _by_whole_mass(Rows({each.name: each.to_numpy() for each in table})))


def _by_whole_mass(rows: Rows) -> Rows:
    """Sums the ions of each mass, as INMS sees them, at every level that one of them has.

    Beyond its own levels an ion adds nothing. A sum has the problem of any ion over a fifth of it.
    """
    whole, parts = np.floor(rows["mass"] + 0.5), []
    for leg in sorted(set(rows["leg"])):
        of_leg = np.isin(rows["leg"], [leg, ""])
        for mass in np.unique(whole[of_leg]):
            own = rows.where(of_leg & (whole == mass))
            km = np.unique(own["altitude_km"])
            ions = [_between(own.having("ion", ion), km) for ion in np.unique(own["ion"])]
            total, level = np.nansum(ions, axis=0), np.searchsorted(km, own["altitude_km"])
            doubtful = (own["problem"] != "") & (own["density"] >= total[level] / 5)
            problems = np.full(len(km), "", object)
            problems[level[doubtful]] = own["problem"][doubtful]
            parts.append([np.full(len(km), leg), np.full(len(km), mass), km, total, problems])
    columns = map(np.concatenate, zip(*parts, strict=True))
    names = ("leg", "mass", "altitude_km", "density", "problem")
    return Rows(dict(zip(names, columns, strict=True)))


def _between(levels: Rows, altitudes_km: np.ndarray) -> np.ndarray:
    """Interpolates rising levels: exponentially, as an atmosphere falls, but linearly to a zero."""
    if not len(levels):
        return np.full(len(altitudes_km), np.nan)
    km, density = levels["altitude_km"], levels["density"]
    linear = np.interp(altitudes_km, km, density, left=np.nan, right=np.nan)
    logs = np.log(np.where(density > 0, density, np.nan))
    exponential = np.exp(np.interp(altitudes_km, km, logs, left=np.nan, right=np.nan))
    return np.asarray(np.where(np.isnan(exponential), linear, exponential))
