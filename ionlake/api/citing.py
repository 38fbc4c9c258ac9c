"""The method of `Lake` that says what to cite."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ionlake.api.exporting import Exporting
from ionlake.errors import QueryError, UsageError
from ionlake.instruments import INSTRUMENTS

if TYPE_CHECKING:
    from duckdb import DuckDBPyRelation

    from ionlake.sql.origin import Origin


class Citing(Exporting):
    """`cite`."""

    def cite(
        self,
        query: "str | DuckDBPyRelation | None" = None,
        *,
        flyby: str | Sequence[str] | None = None,
    ) -> str:
        """Gives a data-availability paragraph, and BibTeX for the data, the methods and ionlake.

        Args:
            query: SQL, or a result of `sql` or of an analysis. Only the products that it reads
                are cited. Without it or `flyby`, those of the whole lake are.
            flyby: One or more flybys, or MAVEN orbits, whose products are cited.

        Returns:
            The text that `ionlake cite` prints. Square brackets mark what you should check.

        Raises:
            QueryError: The query is wrong, or the lake has no data for a flyby.

        Examples:
            >>> "Mandt et al. (2012)" in " ".join(lake.cite(flyby="T5").split())
            True
        """
        from ionlake.sql.citing import citation_text

        flybys = [flyby] if isinstance(flyby, str) else list(flyby or ())
        if query is not None and flybys:
            raise UsageError("give a query or flybys, not both")
        if isinstance(query, str) and _scope_values(query):
            flybys = [query]
            query = None
        self._folder.require()
        if query is None:
            return citation_text(self._origin_of_flybys([*map(str, flybys)]))
        with self._rows(query) as (rows, notes):
            if notes.origin is None:
                raise UsageError("the origin of this relation is not known; give its query")
            rows(lambda relation: relation)  # a query is bound, which finds its errors, but not run
            return citation_text(notes.origin())

    def _origin_of_flybys(self, flybys: Sequence[str]) -> "Origin":
        """The products of these flybys; of the whole lake if there are none."""
        from ionlake.sql.origin import Origin

        with self._session() as session:
            holdings, settings = self._state(session, all_tables=True)
            files = [] if flybys else holdings.files()
            for typed in flybys:
                if not (values := _scope_values(typed)):
                    raise UsageError(f"{typed!r} is not a flyby, an orbit or a query")
                if not (found := holdings.files_of_event(values)):
                    raise QueryError(f"the lake has no data for {typed}; see `ionlake status`")
                files += found
            return Origin("", settings, holdings.with_feeders(files))


def _scope_values(typed: str) -> dict[str, str]:
    """The flyby or orbit as it is stored, by each instrument that knows one of this name."""
    scopes = {name: each.scope for name, each in INSTRUMENTS.items() if each.scope}
    return {name: value for name, scope in scopes.items() if (value := scope.known(typed))}
