"""Decides what becomes of a newly read product, from its arguments alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ionlake.lake.records import ProductRecord


@dataclass(frozen=True)
class Offer:
    """A product that a worker has read."""

    path: Path
    product: ProductRecord
    rows: int = 0
    measurements: int = 0  # rows that have a measurement key, and so can be compared
    repeated: int = 0  # measurements that it holds twice
    staged: bool = True  # False if the worker knew its content and read no further
    formerly: frozenset[str] = frozenset()  # the fingerprints and identity that format 1 gave it


@dataclass(frozen=True)
class Rival:
    """A product of the lake that may conflict with the offer.

    It has the same content, identity, name or path, or some of the same measurements.
    """

    product: ProductRecord
    rows: int = 0
    shared: int = 0  # measurements that the offer also has
    damage: str = ""  # why its measurements could not be compared
    current: bool = False  # it has the offer's content, whole and as today's reader gives it
    packed: bool = False  # some of its rows are in a pack
    same_place: bool = False  # it was read from the offer's path
    taken_from: Path | None = None  # the file that gave it, if that is part of this run
    seam: frozenset[int] = frozenset()  # the times of the shared measurements, if they are few


@dataclass(frozen=True)
class Add:
    """The offer is a new product."""


@dataclass(frozen=True)
class Replace:
    """The offer is another edition of `old`."""

    old: ProductRecord
    rows_lost: int


@dataclass(frozen=True)
class Skip:
    """The lake has the same content, or a newer version."""

    held: ProductRecord
    newer: bool = False


@dataclass(frozen=True)
class Refuse:
    """The offer would lose rows or count them twice."""

    cause: str
    final: bool = True  # if not, a later file of the run may replace what stands in the way


@dataclass(frozen=True)
class Restage:
    """The offer must be read again: in full, and under this name if one is given."""

    name: str | None = None
    unpack: str | None = None  # a product that must leave its packs first
    without: frozenset[int] = frozenset()  # times, in microseconds, whose rows the lake has already


Decision = Add | Replace | Skip | Refuse | Restage


def decide(offer: Offer, rivals: Sequence[Rival]) -> Decision:
    """Add, replace, skip or refuse, so that no measurement is counted twice or silently lost."""
    new = offer.product
    if same := next((rival for rival in rivals if rival.current), None):
        return Skip(same.product)
    if not offer.staged:  # its twin was replaced earlier in this run
        return Restage()
    old = _earlier_edition(offer, rivals)
    if old and old.product.version > new.version:
        return Skip(old.product, newer=True)
    if offer.repeated:
        return Refuse(f"it holds at least {offer.repeated:,} measurements twice")
    # Damage must not stop a repair, or each product of a damaged pack would wait for the others.
    # Content that the lake once took was compared with them then.
    restores = old and old.product.fingerprint == new.fingerprint
    for other in (rival for rival in rivals if rival is not old):
        if other.damage and not restores:
            return Refuse(other.damage, final=False)
        if other.shared and not _only_touches(offer, other):
            name = other.product.name
            return Refuse(
                f"{other.shared:,} of its measurements are already in the lake, from "
                f"{other.product.source} (product {name}); to swap them, run "
                f"`ionlake remove {name}` first",
                final=False,
            )
    if seams := [rival.seam for rival in rivals if rival is not old and rival.shared]:
        return Restage(without=frozenset().union(*seams))
    # Another reader put its rows in another table, where they cannot be compared.
    comparable = offer.measurements and old and old.product.instrument == new.instrument
    lost = max(0, old.rows - (old.shared if comparable else offer.rows)) if old else 0
    if old and old.product.version == new.version and old.taken_from not in (None, offer.path):
        return Refuse(f"it differs from {old.taken_from}, yet both are product {old.product.name}")
    if old and lost and not offer.rows:
        return Refuse(f"it has no rows, so it does not replace product {old.product.name}")
    name = _free_name(new, old, rivals)
    if old and old.packed:
        return Restage(name, unpack=old.product.name)
    if name != new.name:  # the name is in every row
        return Restage(name)
    if old is None:
        return Add()
    return Replace(old.product, 0 if old.damage else lost)


def _only_touches(offer: Offer, other: Rival) -> bool:
    """Whether two archive files share no more than one may repeat of the one before it.

    They must be of one version, since the next may move those rows from one file to the other.
    """
    new, held = offer.product, other.product
    neighbours = new.identity and held.identity and new.version == held.version
    are_few = 2 * other.shared < min(other.rows, offer.measurements)
    return bool(neighbours and other.seam) and are_few


def _earlier_edition(offer: Offer, rivals: Sequence[Rival]) -> Rival | None:
    """The product that the offer is another edition of, by the strongest evidence."""
    new = offer.product
    kin = [rival for rival in rivals if rival.product.instrument == new.instrument]
    editions = (
        *(rival for rival in rivals if rival.product.fingerprint == new.fingerprint),
        *(rival for rival in kin if new.identity and rival.product.identity == new.identity),
        *(
            rival
            for rival in kin
            if {rival.product.fingerprint, rival.product.identity} & offer.formerly
        ),
        # The same bytes in the same place, under a label corrected beyond recognition.
        *(rival for rival in rivals if rival.same_place and rival.product.sha256 == new.sha256),
        *(rival for rival in kin if _revises(offer, rival)),
        # The same file under the same kind of label, which an earlier release gave another reader.
        *(
            rival
            for rival in rivals
            if rival.product.instrument != new.instrument
            and (rival.product.sha256, rival.product.stem) == (new.sha256, new.stem)
            and rival.product.standard == new.standard
        ),
    )
    return editions[0] if editions else None


def _revises(offer: Offer, old: Rival) -> bool:
    """Whether a product without an identity evidently revises another.

    A name alone proves nothing. It must lie where the other lay and mostly share its measurements,
    or have its name and all its measurements.
    """
    if offer.product.identity or old.product.identity or (offer.measurements and not old.shared):
        return False
    mostly_shared = 2 * old.shared >= min(old.rows, offer.measurements)
    holds_all = old.product.stem == offer.product.stem and old.shared >= max(old.rows, 1)
    return (old.same_place and mostly_shared) or holds_all


def _free_name(new: ProductRecord, old: Rival | None, rivals: Sequence[Rival]) -> str:
    """The name that the product gets. Case is ignored, as some file systems ignore it."""
    stem = new.stem.casefold()
    if old and old.product.stem.casefold() == stem:
        return old.product.name
    in_use = any(rival.product.name.casefold() == stem for rival in rivals)
    return f"{new.stem}_{new.fingerprint[:8]}" if in_use else new.stem
