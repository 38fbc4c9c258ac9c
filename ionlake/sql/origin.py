"""Where a result came from: its query, the settings, and the products that it read."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ionlake._version import __version__
from ionlake.definitions.values import Calibration

SOFTWARE = f"ionlake {__version__}"
UNKNOWN_ORIGIN = {"software": SOFTWARE, "simulated": "unknown"}
SIMULATED = {
    "yes": "All of these data are simulated. Do not use them for science.",
    "partly": "Some of these data are simulated. Do not use them for science.",
}


@dataclass(frozen=True)
class ProductRead:
    """A product whose rows a query read, or that fed such a product."""

    product: str
    instrument: str
    source: str
    sha256: str
    data_set_id: str | None
    data_set_inferred: bool  # from its instrument and its name, because no label gave it
    simulated: bool
    stale: bool
    calibration: str | None  # the settings that its stored columns were derived with


@dataclass(frozen=True)
class Origin:
    """All that is needed to get a result again, and to cite it."""

    query: str  # or the call of an analysis or a plot
    settings: tuple[str, ...] = ()  # those that differ from the defaults, as lines of TOML
    products: tuple[ProductRead, ...] = ()

    @property
    def simulated(self) -> str:
        """'yes', 'no' or 'partly'; 'unknown' if no product was read."""
        found = {"yes" if product.simulated else "no" for product in self.products}
        return "partly" if len(found) > 1 else next(iter(found), "unknown")

    @property
    def warning(self) -> str:
        """What a reader of the result must know; usually empty."""
        notes = [SIMULATED.get(self.simulated, "")]
        if stale := sum(product.stale for product in self.products):
            notes.append(
                f"{stale:,} of the products awaited `ionlake rebuild`, so their stored columns "
                "may not reflect these settings."
            )
        return " ".join(filter(None, notes))

    def attributes(self) -> dict[str, str]:
        """The origin as text, under the names that every file format uses."""
        products = ",\n".join(json.dumps(vars(product)) for product in self.products)
        texts = {
            "software": SOFTWARE,
            "query": self.query,
            "settings": "\n".join(self.settings) or "defaults",
            "simulated": self.simulated,
            "warning": self.warning,
            "products": f"[{products}]",
        }
        return {name: text for name, text in texts.items() if text}


def changed_settings(calibrations: Mapping[str, Calibration]) -> tuple[str, ...]:
    """The settings that differ from the defaults, such as `instrument.key = 1.5`."""
    lines: list[str] = []
    for instrument, calibration in calibrations.items():
        lake_wide = vars(calibration.constants)
        lines += _differences(instrument, lake_wide, vars(type(calibration.constants)()))
        for value, constants in calibration.by_scope.items():
            key = calibration.scope.key if calibration.scope else ""
            table = f"{instrument}.{key}.{value if value.isalnum() else json.dumps(value)}"
            lines += _differences(table, vars(constants), lake_wide)
    return tuple(lines)


def _differences(
    table: str, values: Mapping[str, object], usual: Mapping[str, object]
) -> Iterable[str]:
    return (f"{table}.{k} = {json.dumps(v)}" for k, v in values.items() if v != usual[k])
