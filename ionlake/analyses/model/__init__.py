"""The analysis `model`."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING

from ionlake.definitions.open_lake import OpenLake

if TYPE_CHECKING:
    import pyarrow as pa


def model(
    lake: OpenLake,
    flyby: str,
    *,
    f107: float | str | None = None,
    gas: Mapping[str, float] | Sequence[str] | str | None = None,
    neutrals: str | PathLike[str] | None = None,
    neutral_temperature_k: float | None = None,
    electron_temperature_k: float | None = None,
    sza_deg: float | None = None,
    sun_distance_au: float | None = None,
) -> "pa.Table":
    """Predicts a Titan flyby's ions from its measured neutrals, in photochemical equilibrium.

    It is a fixed-neutral model, and not INT12 of Mandt et al. 2012. The log and the column
    `assumed` say which inputs were measured and which were assumed.

    Args:
        flyby: A Titan flyby, such as T40.
        f107: The solar index F10.7 at 1 AU: a number, or an ingested series as NAME or
            NAME.COLUMN. It can be left out only if the lake has a series named f107.
        gas: Mixing ratios to N2, as `{"HCN": 2e-4}` or `"HCN=2e-4"`. 0 leaves a gas out.
        neutrals: A CSV with `altitude_km` and a column of densities in cm^-3 for each gas, such
            as N2, whose profile is to replace the measured one.
        neutral_temperature_k: Replaces the temperature of `neutral_temperatures`.
        electron_temperature_k: Replaces that of RPWS, or the assumed 600 K.
        sza_deg: Replaces the solar zenith angle along the track.
        sun_distance_au: Replaces Saturn's distance from the Sun at the time.

    Returns:
        A result like that of `Lake.sql`, with a row for each leg, altitude and ion.

    Raises:
        QueryError: The flyby has no usable N2 or CH4, or the series has no value at its time.
        UsageError: F10.7 is missing, or an option is out of range.

    Examples:
        >>> ions = lake.model("T40", f107=75).filter("altitude_km = 1100 AND leg = 'inbound'")
        >>> ions.filter("species = 'HCNH+'").select("main_loss").fetchall()
        [('HCNH+ + e-',)]
    """
    from ionlake.analyses.model.options import given_numbers
    from ionlake.analyses.model.results import model_table

    series = f107 if isinstance(f107, str) and f107[:1].isalpha() else None
    given = given_numbers(
        f107=None if series else f107,
        neutral_temperature_k=neutral_temperature_k,
        electron_temperature_k=electron_temperature_k,
        sza_deg=sza_deg,
        sun_distance_au=sun_distance_au,
    )
    return model_table(lake, flyby, given, series, gas, neutrals)
