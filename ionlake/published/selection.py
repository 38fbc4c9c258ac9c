"""Chooses the products of a copy: those that were asked for, and what they depend on."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from ionlake.errors import LakeError, UsageError
from ionlake.instruments import INSTRUMENTS
from ionlake.lake.catalog import Catalog
from ionlake.lake.records import ALL_TIME, FileRecord, Span, as_microseconds
from ionlake.sql.definitions import Definition, in_dependency_order

_MOST_STEPS = 4  # our choice; a longer chain of inputs is taken to run through the whole mission


@dataclass(frozen=True)
class Selection:
    """What was asked for, as it was typed. Scope values and times add up; instruments narrow."""

    scope_key: str
    scope_values: Collection[str] = ()
    times: Collection[str] = ()
    instruments: Collection[str] = ()


def selected_products(
    catalog: Catalog, definitions: Mapping[str, Definition], selection: Selection
) -> set[str]:
    """The names of the products asked for, and of those that their instruments' views read."""
    owners = {p.name: p.instrument for p in catalog.products() if p.instrument in INSTRUMENTS}
    instruments = {_held_instrument(typed, {*owners.values()}) for typed in selection.instruments}
    allowed = {name for name, owner in owners.items() if not instruments or owner in instruments}
    files = [file for file in catalog.files() if file.product in owners]
    names = allowed
    if selection.scope_values or selection.times:
        names = set()
        for typed in selection.scope_values:
            own = _files_of_scope(files, owners, selection.scope_key, typed)
            beside = (f for f in files if f.span != ALL_TIME and _accompanies(owners[f.product]))
            names |= _some(typed, allowed, [*own, *_touching(beside, _spans(own))])
        for typed in selection.times:
            timed = (file for file in files if file.span != ALL_TIME)
            names |= _some(typed, allowed, _touching(timed, [_span(typed)]))
    if len(names) == len(owners):
        return names
    for instrument in {owners[name] for name in names}:
        views = [name for name, each in definitions.items() if each.instrument == instrument]
        tables = {each.name for each in in_dependency_order(views, definitions)}
        own = [f for f in files if f.product in names and owners[f.product] == instrument]
        others = (f for f in files if f.table in tables and owners[f.product] != instrument)
        names = names | {file.product for file in _touching(others, _spans(own))}
    return names


def with_inputs(catalog: Catalog, names: Collection[str]) -> set[str]:
    """These products, those that they were derived from, and so on.

    Where each day's product feeds the next, that would be all of them. Then only the direct inputs
    are added, which is enough to derive the products that were asked for again.
    """
    found, newest, direct = set(names), set(names), None
    if len(found) == len(catalog.products()):
        return found
    for _ in range(_MOST_STEPS):
        windows = {w for p in map(catalog.product, newest) if p for w in p.windows.items()}
        newest = {f.product for window in windows for f in catalog.files_touching(*window)} - found
        found = found | newest
        direct = direct or found
        if not newest:
            return found
    return direct or found


def _held_instrument(typed: str, held: Collection[str]) -> str:
    if (name := typed.strip().lower()) not in held:
        raise LakeError(f"the lake has no instrument {typed}; it has {', '.join(sorted(held))}")
    return name


def _files_of_scope(
    files: Iterable[FileRecord], owners: Mapping[str, str], key: str, typed: str
) -> list[FileRecord]:
    scopes = {name: each.scope for name, each in INSTRUMENTS.items() if each.scope}
    values = {(name, scope.known(typed)) for name, scope in scopes.items() if scope.key == key}
    return [f for f in files if f.scope and f.rows and (owners[f.product], f.scope) in values]


def _accompanies(instrument: str) -> bool:
    """Whether its data are meant to be read beside another's, as a user's own series are."""
    each = INSTRUMENTS[instrument]
    return bool(each.takes_named_files or (each.archive and each.archive.accompanies))


def _span(typed: str) -> Span:
    from ionlake.fetch.words import period_of

    if (period := period_of(typed.strip())) is None:
        raise UsageError(f"cannot read the time {typed!r}; give a day, or START..END in ISO form")
    return as_microseconds(period.start), as_microseconds(period.stop)


def _spans(files: Iterable[FileRecord]) -> list[Span]:
    """The times that the files cover, joined where they overlap. Files without times add none."""
    spans: list[Span] = []
    for start, stop in sorted({file.span for file in files} - {ALL_TIME}):
        if spans and start <= spans[-1][1]:
            start, stop = spans[-1][0], max(stop, spans.pop()[1])
        spans.append((start, stop))
    return spans


def _touching(files: Iterable[FileRecord], spans: Collection[Span]) -> list[FileRecord]:
    return [file for file in files if any(map(file.touches, spans))]


def _some(typed: str, allowed: set[str], files: Iterable[FileRecord]) -> set[str]:
    """The files' products. A choice that finds none is an error, as it is likely a mistake."""
    if not (names := {file.product for file in files} & allowed):
        raise LakeError(f"the lake has no such data of {typed}; `ionlake status` shows what it has")
    return names
