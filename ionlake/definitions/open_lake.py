"""What an analysis or a plot is given to work with."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Protocol

from ionlake.definitions.values import Calibration

if TYPE_CHECKING:
    from duckdb import DuckDBPyRelation


class OpenLake(Protocol):
    """A lake as it was at one moment. All queries of one analysis or figure see the same data."""

    def sql(self, query: str, params: Any = None) -> "DuckDBPyRelation":
        """The result of a query, as from `Lake.sql`."""

    def calibration(self, instrument: str) -> Calibration:
        """The settings in force for an instrument."""

    def save_settings(self, instrument: str, values: Mapping[str, float]) -> None:
        """Has these values written to calibration.toml once the analysis has succeeded."""
