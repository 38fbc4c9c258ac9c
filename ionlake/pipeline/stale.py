"""The settings in force, and the products whose derived columns no longer match them."""

from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path

from ionlake.definitions.columns import Table
from ionlake.definitions.settings_file import calibration_text, parse_calibration
from ionlake.definitions.values import Calibration, digest_of
from ionlake.instruments import INSTRUMENTS, fixed_tables
from ionlake.lake.catalog import Catalog


def unknown_instruments(catalog: Catalog) -> list[str]:
    """Instruments of a later ionlake or of an absent plug-in. Their files are left alone."""
    return [name for name in catalog.instruments() if name not in INSTRUMENTS]


def read_calibrations(
    path: Path, catalog: Catalog, text: str | None = None
) -> dict[str, Calibration]:
    """The calibration of each instrument that has constants, by the file at `path` or by `text`."""
    defaults = {
        name: Calibration(each.constants(), each.revision, each.scope)
        for name, each in INSTRUMENTS.items()
        if each.constants
    }
    text = calibration_text(path) if text is None else text
    return parse_calibration(text, path, defaults, unknown_instruments(catalog) if text else ())


def stale_products(catalog: Catalog, calibrations: Mapping[str, Calibration]) -> dict[str, str]:
    """The products that `rebuild` would recompute, each with the reason."""

    @cache
    def holds(instrument: str, scope_value: str | None, digest: str) -> bool:
        """Whether columns derived with the settings behind `digest` are still right."""
        calibration = calibrations[instrument]
        if digest == digest_of(calibration.used(scope_value)):
            return True
        earlier = catalog.settings_behind(digest)
        return earlier is not None and calibration.gives_same_as(earlier, scope_value)

    stale = dict.fromkeys(with_changed_inputs(catalog), "the products that feed it changed")
    for name in lacking_columns(catalog, fixed_tables().values()):
        stale[name] = "its table has new columns"
    for instrument, value, digest in catalog.calibrations():
        known = calibrations.get(instrument)
        if known and not holds(instrument, value if value in known.by_scope else None, digest):
            for name in catalog.derived_with(instrument, value, digest):
                stale[name] = "the calibration or the transform changed"
    return dict(sorted(stale.items()))


def with_changed_inputs(catalog: Catalog) -> list[str]:
    """Products of known instruments whose feeding products have changed."""
    products = filter(None, map(catalog.product, catalog.with_changed_inputs()))
    return [product.name for product in products if product.instrument in INSTRUMENTS]


def lacking_columns(catalog: Catalog, tables: Iterable[Table]) -> list[str]:
    """Products whose files in these tables were written before a column was added."""
    return sorted({name for table in tables for name in catalog.lacking_columns(table)})


def stale_notice(stale: Mapping[str, str]) -> str:
    return f"stale products: {len(stale):,}; run `ionlake rebuild`"
