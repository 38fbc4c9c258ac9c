"""The methods of `Lake` that run the instruments' analyses."""

import inspect
from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from functools import wraps
from typing import TYPE_CHECKING, Any

from ionlake import instruments
from ionlake.api.base import log
from ionlake.api.origins import Origins, call_text
from ionlake.definitions.values import Calibration
from ionlake.instruments.description import Analysis
from ionlake.pipeline.stale import read_calibrations

if TYPE_CHECKING:
    from duckdb import DuckDBPyRelation

    from ionlake.sql.session import Session


@dataclass
class SessionLake:
    """The `OpenLake` of one SQL session."""

    session: "Session"
    calibrations: Mapping[str, Calibration]
    to_save: dict[str, dict[str, float]] = field(default_factory=dict)
    queries: list[tuple[str, Any]] = field(default_factory=list)  # those that it has run

    def sql(self, query: str, params: Any = None) -> "DuckDBPyRelation":
        self.queries.append((query, deepcopy(params)))
        return self.session.result(query, params)

    def calibration(self, instrument: str) -> Calibration:
        return self.calibrations[instrument]

    def save_settings(self, instrument: str, values: Mapping[str, float]) -> None:
        self.to_save.setdefault(instrument, {}).update(values)


class Analysing(Origins):
    """One method for each analysis of each instrument."""

    if TYPE_CHECKING:

        def __getattr__(self, analysis: str) -> Callable[..., Any]: ...

    def _analyse(self, analysis: Analysis, *arguments: Any, **options: Any) -> Any:
        from ionlake.sql.results import arrow_result

        self._folder.require()
        with self._session() as session:
            lake = SessionLake(session, self._calibrations(session.snapshot))
            result = analysis.function(lake, *arguments, **options)
            if analysis.columns:
                asked = call_text(analysis.name, arguments, options)
                origin = self._origin(session, asked, lake.queries)
                result = arrow_result(session, result, analysis.columns, origin)
        for instrument, values in lake.to_save.items():
            self._save_settings(analysis.name, instrument, values)
        return result

    def _save_settings(self, job: str, instrument: str, values: Mapping[str, float]) -> None:
        """Writes values into the instrument's table of calibration.toml, if the result is valid."""
        from ionlake.definitions.settings_file import calibration_text, with_settings
        from ionlake.lake.durable import write_atomically

        path = self._folder.calibration
        with self._running(job) as run:
            text = with_settings(calibration_text(path), instrument, values)
            read_calibrations(path, run.catalog, text)
            write_atomically(path, text.encode(), run.committer.staging)
        log.info("Saved in %s; `ionlake rebuild` applies it.", path)


def _as_method(analysis: Analysis) -> Callable[..., Any]:
    """The analysis as a method, with the name, parameters and docstring of its function."""

    @wraps(analysis.function)
    def method(self: Analysing, *arguments: Any, **options: Any) -> Any:
        return self._analyse(analysis, *arguments, **options)

    signature = inspect.signature(analysis.function)
    lake, *others = signature.parameters.values()
    own = [lake.replace(name="self", annotation=lake.empty), *others]
    method.__signature__ = signature.replace(parameters=own)  # type: ignore[attr-defined]
    del method.__wrapped__
    return method


for _analysis in instruments.analyses().values():
    setattr(Analysing, _analysis.name, _as_method(_analysis))
