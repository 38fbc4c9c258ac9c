"""Which products' derived columns no longer match the calibration, the code or their inputs."""

from collections.abc import Mapping

from ionlake.calibration.file import Calibration
from ionlake.lake.catalog import Catalog
from ionlake.pipeline.instruments import INSTRUMENTS


def fed_stale(catalog: Catalog) -> list[str]:
    return catalog.column("SELECT name FROM products WHERE inputs_stale ORDER BY name")


def stale_products(catalog: Catalog, calibrations: Mapping[str, Calibration]) -> dict[str, str]:
    """Product name to reason."""
    stale = dict.fromkeys(fed_stale(catalog), "the products that feed it changed")
    current: dict[tuple[str, str | None], str] = {}
    for instrument, flyby, digest in list(catalog.calibrations()):
        calibration = calibrations[instrument]
        key = (instrument, flyby if flyby in calibration.by_flyby else None)
        if key not in current:
            current[key] = calibration.digest(flyby, INSTRUMENTS[instrument].revision)
        if digest != current[key]:
            query = "SELECT product FROM files WHERE instrument=? AND flyby IS ? AND calibration=?"
            for name in catalog.column(query, instrument, flyby, digest):
                stale[name] = "the calibration or the transform changed"
    return dict(sorted(stale.items()))


def stale_notice(stale: Mapping[str, str]) -> str:
    return f"stale products: {len(stale):,}; run `ionlake rebuild`"
