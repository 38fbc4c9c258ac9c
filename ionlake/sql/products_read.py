"""Finds the products that a query reads.

A product counts as read if one of its files can pass the filters on time, partition keys and
`product` that DuckDB's plan applies to that file's table, or if it fed a product that can.
"""

import json
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import duckdb

from ionlake.definitions.columns import PRODUCT, TIME, Table
from ionlake.instruments import INSTRUMENTS
from ionlake.lake.records import FileRecord, ProductRecord, span_of
from ionlake.sql.definitions import in_dependency_order, words
from ionlake.sql.guard import without_ending
from ionlake.sql.joint_views import with_own_view_names
from ionlake.sql.metadata import calibration_used, data_set_id, labelled_data_set
from ionlake.sql.origin import ProductRead
from ionlake.sql.session import Session
from ionlake.sql.skipping import need_of

Query = tuple[str, Any]  # its text and its parameters


class Holdings:
    """The catalog's records of the tables that a session has used. They outlive the session.

    They are kept as text, because most results are never asked where they came from.
    """

    def __init__(self, session: Session, stale: Collection[str], all_tables: bool = False) -> None:
        self._session, self._stale = session, stale
        shown = with_own_view_names([*session.tables.values()])
        self._views = {
            name: table
            for name, table in shown.items()
            if all_tables or table.name in session.created
        }
        feeding = (name for each in INSTRUMENTS.values() for name in each.inputs)
        tables = {*self._views, *feeding} if self._views else ()
        self._texts = session.from_catalog(
            lambda catalog: (
                {table: catalog.files_as_json(table) for table in tables},
                catalog.products_as_json() if tables else "[]",
            )
        )

    def read_by(self, queries: Iterable[Query]) -> tuple[ProductRead, ...]:
        """The products that these queries read, which have run in the session."""
        once = {(text, repr(params)): (text, params) for text, params in queries}
        return self.with_feeders(file for query in once.values() for file in self._scanned(*query))

    def files(self) -> list[FileRecord]:
        """All the files of the tables."""
        return [file for files in self._files.values() for file in files]

    def files_of_event(self, scope_values: Mapping[str, str]) -> list[FileRecord]:
        """The files with these instruments' scope values, and those that accompany them in time."""
        files = [(INSTRUMENTS.get(self._products[f.product].instrument), f) for f in self.files()]
        own = [
            f for each, f in files if each and f.scope and f.scope == scope_values.get(each.name)
        ]
        archives = (INSTRUMENTS[name].archive for name in scope_values)
        span = span_of(own) if any(archive and archive.events for archive in archives) else None
        others = (f for each, f in files if each and each.archive and each.archive.accompanies)
        return own + [file for file in others if file.touches(span)]

    def with_feeders(self, files: Iterable[FileRecord]) -> tuple[ProductRead, ...]:
        """The products of these files, and those that their columns were derived from."""
        found: dict[str, list[FileRecord]] = {}
        waiting, seen = list(files), set()
        while waiting:
            file = waiting.pop()
            found.setdefault(file.product, []).append(file)
            if file.calibration and file.product not in seen:  # raw columns rest on nothing else
                seen.add(file.product)
                for table, span in self._products[file.product].windows.items():
                    # A feeder gives only its raw columns, so its own feeders do not count.
                    for feeder in self._files.get(table, ()):
                        if feeder.touches(span):
                            found.setdefault(feeder.product, [])
        return tuple(self._described(self._products[name], found[name]) for name in sorted(found))

    @cached_property
    def _files(self) -> dict[str, list[FileRecord]]:
        texts = self._texts()[0].items()
        return {table: [*map(FileRecord.from_json, json.loads(text))] for table, text in texts}

    @cached_property
    def _products(self) -> dict[str, ProductRecord]:
        records = map(ProductRecord.from_json, json.loads(self._texts()[1]))
        return {product.name: product for product in records}

    def _described(self, product: ProductRecord, files: list[FileRecord]) -> ProductRead:
        return ProductRead(
            product.name,
            product.instrument,
            product.source,
            product.sha256,
            (data_set := data_set_id(product)),
            bool(data_set) and not labelled_data_set(product),
            product.simulated,
            stale=bool(files) and product.name in self._stale,
            calibration=calibration_used(files),
        )

    def _scanned(self, text: str, params: Any) -> Iterator[FileRecord]:
        """The files that the query's scans can find rows in."""
        tables = {table.name: name for name, table in self._views.items()}
        for view, filters in self._scans(text, params):
            if view in tables:
                files = [file for file in self._files[tables[view]] if file.rows]
                yield from self._passing(self._views[tables[view]], files, filters)

    def _scans(self, text: str, params: Any) -> Sequence[tuple[str, list[str]]]:
        """Each scan's view and filters. Without a plan, all that the query names is read whole."""
        connection = self._session.connection
        with suppress(duckdb.Error, LookupError):
            *earlier, last = connection.extract_statements(text)
            if not earlier and last.type == duckdb.StatementType.SELECT:
                query = without_ending(last.query)
                return self._session.scans(query, params, [*self._views.values()])
        used = in_dependency_order(words(f"{text} {params}"), self._session.definitions)
        return [(definition.name, []) for definition in used]

    def _passing(
        self, table: Table, files: list[FileRecord], filters: list[str]
    ) -> list[FileRecord]:
        """Those files that can have a row that passes all the filters."""
        connection = self._session.connection
        keys = [c for c in table.columns if c.name in (*table.partitions, PRODUCT.name)]
        shape = json.dumps([{"_file": "INTEGER"} | {key.name: key.type for key in keys}])
        listed = "SELECT unnest(from_json(?, ?), recursive := true)"
        names = {TIME.name, *(key.name for key in keys)}
        useful = (each for each in filters if words(each) & names)
        for condition in [part for each in useful for part in _parts(connection, each)]:
            with suppress(ValueError, LookupError):
                span = need_of(connection, condition).span
                files = [file for file in files if file.touches(span)]
            if words(condition).isdisjoint(key.name for key in keys):
                continue
            # A row of keys stands for each file, so that DuckDB can apply the filter itself.
            rows = [f.partition | {"_file": n, "product": f.product} for n, f in enumerate(files)]
            with suppress(duckdb.Error):  # it is about another column too
                query = f"SELECT _file FROM ({listed}) WHERE {condition}"
                passing = connection.execute(query, [json.dumps(rows), shape]).fetchall()
                files = [files[number] for (number,) in passing]
        return files


def _parts(connection: duckdb.DuckDBPyConnection, printed: str) -> Iterator[str]:
    """The conditions that AND joins in a filter of a plan; none if it is not SQL."""
    plain = re.sub(r"('[^']*')|optional: ", lambda found: found[1] or "", printed)
    ((text,),) = connection.execute("SELECT json_serialize_sql(?)", [f"SELECT {plain}"]).fetchall()
    tree = json.loads(text)
    selected = tree["statements"][0]["node"]["select_list"] if "statements" in tree else []
    waiting = selected[:1]
    while waiting:
        selected[:] = [waiting.pop()]
        if selected[0]["type"] == "CONJUNCTION_AND":
            waiting += selected[0]["children"]
        else:
            found = connection.execute("SELECT json_deserialize_sql(?)", [json.dumps(tree)])
            yield found.fetchall()[0][0].removeprefix("SELECT ")
