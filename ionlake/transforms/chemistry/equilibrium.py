"""The ion densities at which production equals loss, among fixed neutrals."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from ionlake.definitions.arrays import Floats
from ionlake.definitions.chemistry.species import ELECTRON, charge, mass_da
from ionlake.definitions.physics import GAS_CONSTANT_KM2_DA_PER_S2_K
from ionlake.errors import QueryError

_FEWEST_ELECTRONS_CM3 = 1e-6  # keeps the equations solvable in the dark
_CM2_S2_PER_KELVIN_DA = 1e10 * GAS_CONSTANT_KM2_DA_PER_S2_K
_MOST_ITERATIONS, _TOLERANCE = 60, 1e-7


class Reaction(NamedTuple):
    """A positive ion meets a gas or an electron."""

    ion: str
    partner: str
    product: str | None  # the ion that it makes; None for recombination
    ranges: Sequence[Sequence[float]]  # each has alpha, beta, gamma, and the lowest and highest K

    def rate_cm3_s(self, kelvin: Floats) -> Floats:
        """k = alpha (T/300)^beta exp(-gamma/T), by the range that holds T or lies nearest."""
        ranges = np.array(self.ranges)
        outside = np.maximum(ranges[:, 3] - kelvin[:, None], kelvin[:, None] - ranges[:, 4])
        alpha, beta, gamma, lowest_k, _ = ranges[outside.argmin(axis=1)].T
        # A fit with a negative gamma grows without bound below its range, so that term stops there.
        barrier = gamma / np.where(gamma < 0, np.maximum(kelvin, lowest_k), kelvin)
        return np.asarray(alpha * (kelvin / 300) ** beta * np.exp(-barrier))


def ion_reactions(
    rows: Iterable[tuple[str, str, str, Sequence[Sequence[float]]]],
) -> list[Reaction]:
    """Those reactions of a network in which one positive ion becomes another, or recombines."""
    found = []
    for ion, partner, products, ranges in rows:
        charged = [name for name in products.split(" + ") if charge(name)]
        charges = [charge(name) for name in (ion, partner, *charged)]
        if charges == [1, 0, 1] or (charges == [1, -1] and partner == ELECTRON):
            found.append(Reaction(ion, partner, next(iter(charged), None), ranges))
    return found


def equilibrium(
    reactions: Sequence[Reaction],
    sunlight: Mapping[tuple[str, str], Floats],
    gases_cm3: Mapping[str, Floats],
    neutral_k: Floats,
    electron_k: Floats,
) -> pl.DataFrame:
    """A row for each level and each ion that follows from `sunlight`, the production by gas.

    For a given electron density the balance is linear in the ions. It is solved again, with the
    geometric mean of that density and the ions' sum, until the two agree. `age_s` is the mean time
    since the photoionisation that led to this ion.
    """
    ions, running = _reached([ion for _, ion in sunlight], reactions, [*gases_cm3, ELECTRON])
    place, shape = {ion: at for at, ion in enumerate(ions)}, (len(neutral_k), len(ions))
    made, recombination, transfer = np.zeros(shape), np.zeros(shape), np.zeros((*shape, len(ions)))
    for (_, ion), rate in sunlight.items():
        made[:, place[ion]] += rate
    rates = []  # per second and ion; for recombination, per electron too
    for each in running:
        if each.product is None:
            rates.append(each.rate_cm3_s(electron_k))
            recombination[:, place[each.ion]] += rates[-1]
        else:
            rates.append(each.rate_cm3_s(neutral_k) * gases_cm3[each.partner])
            transfer[:, place[each.ion], place[each.ion]] += rates[-1]
            transfer[:, place[each.product], place[each.ion]] -= rates[-1]

    electrons = np.sqrt(made.sum(axis=1) / 2e-7)  # a first guess, from a usual recombination rate
    for _ in range(_MOST_ITERATIONS):
        electrons = np.maximum(electrons, _FEWEST_ELECTRONS_CM3)
        balance = transfer + (electrons[:, None] * recombination)[..., None] * np.eye(len(ions))
        density = np.linalg.solve(balance, made[..., None])[..., 0].clip(min=0)
        total = np.maximum(density.sum(axis=1), _FEWEST_ELECTRONS_CM3)
        if np.allclose(total, electrons, rtol=_TOLERANCE, atol=0):
            break
        electrons = np.sqrt(electrons * total)
    else:
        raise QueryError("the chemistry finds no equilibrium; check the rates in `reactions`")

    sources: dict[str | None, dict[str, Floats]] = defaultdict(dict)
    losses: dict[str, dict[str, Floats]] = defaultdict(dict)
    for (gas, ion), rate in sunlight.items():
        sources[ion][f"{gas} + sunlight"] = rate
    for each, rate in zip(running, rates, strict=True):
        name, per_s = f"{each.ion} + {each.partner}", rate * (1 if each.product else electrons)
        losses[each.ion][name] = losses[each.ion].get(name, 0) + per_s
        flow = per_s * density[:, place[each.ion]]
        sources[each.product][name] = sources[each.product].get(name, 0) + flow
    aged = np.linalg.solve(balance, density[..., None])[..., 0]
    age = np.divide(aged, density, out=np.full(shape, np.inf), where=density > 0)
    loss_per_s = balance.diagonal(axis1=1, axis2=2)
    columns = {
        "level": np.tile(np.arange(shape[0], dtype=np.uint32), len(ions)),
        "species": np.repeat(ions, shape[0]),
        "mass_per_charge": np.repeat([float(mass_da(ion)) for ion in ions], shape[0]),
        "density_cm3": density.T.ravel(),
        "production_cm3_s": (density * loss_per_s).T.ravel(),
        "lifetime_s": 1 / loss_per_s.T.ravel(),
        "age_s": age.T.ravel(),
        "main_source": [name for ion in ions for name in _largest(sources[ion])],
        "main_loss": [name for ion in ions for name in _largest(losses[ion])],
    }
    return pl.DataFrame(columns, schema_overrides={"main_source": pl.String})


def transport_time_s(n2_cm3: Floats, neutral_k: Floats, electron_k: Floats) -> Floats:
    """How soon wind or diffusion moves an ion to other surroundings. The scales are our choice.

    A wind of 100 m/s goes 1,000 km in 10,000 s. Ambipolar diffusion goes L = 200 km in L^2/D, with
    D = k(Ti + Te)/(mu K n) for a reduced mass mu of 14 Da and a collision rate K of 1e-9 cm^3/s.
    That takes 900 s in 1e7 cm^-3 of N2 at 150 K and 600 K.
    """
    diffusion_cm2_s = _CM2_S2_PER_KELVIN_DA * (neutral_k + electron_k) / (14 * 1e-9 * n2_cm3)
    return np.minimum(2e7**2 / diffusion_cm2_s, 10_000)


def _reached(
    primary: Sequence[str], reactions: Sequence[Reaction], partners: Sequence[str]
) -> tuple[list[str], list[Reaction]]:
    """The ions that the primary ones lead to, and their reactions. All must have a loss."""
    by_ion = defaultdict(list)
    for each in reactions:
        moves = each.product != each.ion and any(alpha for alpha, *_ in each.ranges)
        if each.partner in partners and moves:
            by_ion[each.ion].append(each)
    ions = list(dict.fromkeys(primary))
    for ion in ions:  # which grows
        made = dict.fromkeys(each.product for each in by_ion[ion] if each.product)
        ions += [product for product in made if product not in ions]
    running = [each for ion in ions for each in by_ion[ion]]
    lost: set[str | None] = {None}
    while more := {each.ion for each in running if each.product in lost} - lost:
        lost |= more
    if trapped := [ion for ion in ions if ion not in lost]:
        raise QueryError(
            f"the network never destroys {', '.join(trapped)}, which would grow without end; "
            "add the recombination with e-"
        )
    return ions, running


def _largest(rates: Mapping[str, Floats]) -> list[str | None]:
    """The name of the largest rate at each level; None where all are 0."""
    names, values = list(rates), np.array(list(rates.values()))
    return [names[level.argmax()] if level.any() else None for level in values.T]
