"""How the methods of `Lake` record where a result came from."""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from ionlake.api.base import LakeBase
from ionlake.pipeline.stale import stale_products

if TYPE_CHECKING:
    from ionlake.sql.origin import Origin
    from ionlake.sql.products_read import Holdings, Query
    from ionlake.sql.session import Session


class Origins(LakeBase):
    """`_origin`, which is called inside the session, once the queries have run."""

    def _origin(
        self, session: "Session", asked: str, queries: "Iterable[Query]"
    ) -> "Callable[[], Origin]":
        """Notes the lake's state now. The function that it returns works after the session too."""
        from ionlake.sql.origin import Origin

        holdings, settings = self._state(session)
        return lambda: Origin(asked, settings, holdings.read_by(queries))

    def _state(
        self, session: "Session", all_tables: bool = False
    ) -> "tuple[Holdings, tuple[str, ...]]":
        """The records of the tables that the session has used, and the changed settings."""
        from ionlake.sql.origin import changed_settings
        from ionlake.sql.products_read import Holdings

        calibrations = self._calibrations(session.snapshot)
        stale = stale_products(session.snapshot.catalog, calibrations)
        return Holdings(session, stale, all_tables), changed_settings(calibrations)


def call_text(method: str, arguments: Iterable[Any], options: Mapping[str, Any]) -> str:
    """A call as Python would spell it, such as `lake.plot('profile', mass=[17])`."""
    listed = [*map(repr, arguments), *(f"{name}={value!r}" for name, value in options.items())]
    return f"lake.{method}({', '.join(listed)})"
