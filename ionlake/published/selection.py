"""Chooses the products of a copy: those that were asked for, and what they depend on."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

from ionlake.errors import LakeError, UsageError
from ionlake.instruments import INSTRUMENTS
from ionlake.lake.catalog import Catalog
from ionlake.lake.records import ALL_TIME, FileRecord, Span, as_microseconds, span_of
from ionlake.sql.definitions import Definition, in_dependency_order

_MOST_STEPS = 4  # our choice; a longer chain of inputs is taken to run through the whole mission
_NO_EVENT = "none"  # stands for a null scope value, which a folder's name cannot hold
_CALENDAR_KEYS = frozenset({"year", "date"})
_DAY_US = 86_400 * 10**6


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
    """The names of the products asked for, and of all that views and analyses read with them."""
    holdings = _Holdings(catalog, definitions)
    names = holdings.asked_for(selection) | holdings.of_analyses()
    while len(names) < len(holdings.owners):
        # An input that lies in another pass would otherwise be taken for the whole of that pass.
        inputs = [file for file in holdings.files_of(with_inputs(catalog, names)) if _event(file)]
        own = holdings.files_of(names)
        needed = {f.product for f in (*holdings.whole([*own, *inputs]), *holdings.read_with(own))}
        if needed <= names:
            break
        names |= needed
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


class _Holdings:
    """A lake's files. Files that are used together are each given the time span of them all."""

    def __init__(self, catalog: Catalog, definitions: Mapping[str, Definition]) -> None:
        products = (p for p in catalog.products() if p.instrument in INSTRUMENTS)
        self.owners = {product.name: product.instrument for product in products}
        files = [file for file in catalog.files() if file.product in self.owners and file.rows]
        self._groups: dict[tuple[str, str], list[FileRecord]] = {}
        for file in files:
            self._groups.setdefault(self._group(file), []).append(file)
        self._files: list[FileRecord] = []
        for group in self._groups.values():
            start, stop = span_of(group) or (None, None)
            self._files += (replace(file, start=start, stop=stop) for file in group)
        # A view that only shows or joins tables does not make one depend on another.
        layouts = catalog.layouts().keys()
        self._views = {n: each for n, each in definitions.items() if not each.uses <= layouts}
        self._definitions = definitions

    def asked_for(self, selection: Selection) -> set[str]:
        held = set(self.owners.values())
        instruments = {_held_instrument(typed, held) for typed in selection.instruments} or held
        allowed = {name for name, owner in self.owners.items() if owner in instruments}
        if not (selection.scope_values or selection.times):
            return allowed
        timed = [file for file in self._files if file.span != ALL_TIME]
        beside = [file for file in timed if _accompanies(self.owners[file.product])]
        names = set()
        for typed in selection.scope_values:
            own = _files_of_scope(self._files, self.owners, selection.scope_key, typed)
            names |= _some(typed, allowed, [*own, *_touching(beside, _spans(own))])
        for typed in selection.times:
            own = _touching(timed, [_span(typed)])
            events = _spans(file for file in own if _event(file))
            names |= _some(typed, allowed, [*own, *_touching(beside, events)])
            # Between events, views take a day's rows together.
            days = [_whole_days(f.span) for f in own if f.scope == _NO_EVENT and f.product in names]
            names |= {f.product for f in _touching(timed, {*days}) if f.scope == _NO_EVENT}
        return names

    def of_analyses(self) -> set[str]:
        """The products that hold an analysis's reference data, and no measurements."""
        timed = {self.owners[file.product] for file in self._files if file.span != ALL_TIME}
        helping = {name for name, each in INSTRUMENTS.items() if each.analyses} - timed
        return {name for name, owner in self.owners.items() if owner in helping}

    def files_of(self, names: Collection[str]) -> list[FileRecord]:
        return [file for file in self._files if file.product in names]

    def whole(self, files: Iterable[FileRecord]) -> list[FileRecord]:
        """These files and the others of their groups."""
        return [file for key in set(map(self._group, files)) for file in self._groups[key]]

    def read_with(self, files: list[FileRecord]) -> Iterator[FileRecord]:
        """The files that these files' instruments have views of, at the same times or at none."""
        for instrument in {self.owners[file.product] for file in files}:
            views = [name for name, each in self._views.items() if each.instrument == instrument]
            tables = {each.name for each in in_dependency_order(views, self._definitions)}
            spans = _spans(file for file in files if self.owners[file.product] == instrument)
            for file in self._files:
                # An instrument's own days overlap at their ends, and would bring in all the rest.
                is_other = self.owners[file.product] != instrument or not _is_by_date(file)
                if is_other and file.table in tables:
                    yield from [file] if file.span == ALL_TIME else _touching([file], spans)

    def _group(self, file: FileRecord) -> tuple[str, str]:
        """A key shared by the files that views take together, as for a background or a fit.

        They are those of one pass, of one series, or of one folder of a table that is
        not filed by date, such as a probe's descent. Any other file stands alone.
        """
        owner = INSTRUMENTS[self.owners[file.product]]
        if event := _event(file):
            return owner.name, event
        if owner.takes_named_files:
            return "", file.table
        is_declared = any(table.name == file.table for table in owner.tables)
        return "", file.folder if is_declared and not _is_by_date(file) else file.path


def _event(file: FileRecord) -> str | None:
    """The pass that the file's rows belong to."""
    return None if file.scope == _NO_EVENT else file.scope


def _is_by_date(file: FileRecord) -> bool:
    return not _CALENDAR_KEYS.isdisjoint(file.partition)


def _whole_days(span: Span) -> Span:
    return span[0] - span[0] % _DAY_US, span[1] - span[1] % _DAY_US + _DAY_US - 1


def _held_instrument(typed: str, held: Collection[str]) -> str:
    if (name := typed.strip().lower()) not in held:
        raise LakeError(f"the lake has no instrument {typed}; it has {', '.join(sorted(held))}")
    return name


def _files_of_scope(
    files: Iterable[FileRecord], owners: Mapping[str, str], key: str, typed: str
) -> list[FileRecord]:
    scopes = {name: each.scope for name, each in INSTRUMENTS.items() if each.scope}
    values = {(name, scope.known(typed)) for name, scope in scopes.items() if scope.key == key}
    return [f for f in files if f.scope and (owners[f.product], f.scope) in values]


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
