"""The analyses `gases` and `isotopes`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ionlake.definitions.open_lake import OpenLake

if TYPE_CHECKING:
    import pyarrow as pa


def gases(
    lake: OpenLake,
    what: str,
    species: str | Sequence[str] | None = None,
    relative_to: str | None = None,
    *,
    min_altitude_km: float | None = None,
    max_altitude_km: float | None = None,
    leg: str | None = None,
    bin_km: float | None = None,
    bin_s: float | None = None,
    without: str | Sequence[str] | None = None,
) -> "pa.Table":
    """Fits gases to the mass spectra of a flyby or a probe, and gives their mixing ratios.

    Args:
        what: A flyby such as T40; `titan`, `enceladus` or `saturn` for every pass; a time range,
            `START..END`; `huygens`; or `galileo`. Without altitudes or bins, a pass is taken
            where its signal is at least a tenth of the peak.
        species: The gases to report; the target's usual ones unless given. Those are fitted in
            any case, so that their peaks are not taken for the gases that you name.
        relative_to: The gas that ratios refer to; the sum of the gases unless given.
        min_altitude_km: The lowest altitude to use.
        max_altitude_km: The highest altitude to use.
        leg: `inbound` or `outbound`; both unless given.
        bin_km: Fit each altitude bin of this height by itself.
        bin_s: Fit each time bin of this length by itself.
        without: Gases to take as absent, such as C2H4, which cannot be told from N2 at Titan.

    Returns:
        A result like that of `Lake.sql`, with a row for each gas in each pass, inlet and bin.

    Raises:
        QueryError: The lake has no usable samples of the selection.
        UsageError: A gas has no fragment pattern, or an option does not apply.

    Examples:
        >>> jupiter = lake.gases("galileo", ["He", "CH4"], relative_to="H2")
        >>> jupiter.select("inlet, species").fetchall()
        [(1, 'He'), (1, 'CH4'), (2, 'He'), (2, 'CH4')]
    """
    from ionlake.analyses.gases.results import gas_table
    from ionlake.analyses.gases.selection import Selection

    chosen = Selection(what, min_altitude_km, max_altitude_km, leg, bin_km, bin_s)
    return gas_table(lake, chosen, species, relative_to, without)


def isotopes(
    lake: OpenLake,
    what: str,
    *,
    min_altitude_km: float | None = None,
    max_altitude_km: float | None = None,
    leg: str | None = None,
    bin_km: float | None = None,
    bin_s: float | None = None,
    without: str | Sequence[str] | None = None,
) -> "pa.Table":
    """Gives the isotope ratios of a flyby or a probe, with the peaks of other gases taken out.

    INMS and Huygens give 14N/15N in N2 and 12C/13C in CH4. Galileo gives the ratios that its team
    published: 13C/12C, 3He/4He, D/H and two of xenon.

    Args:
        what: A flyby, a target, a time range, `huygens` or `galileo`, as for `gases`.
        min_altitude_km: The lowest altitude to use.
        max_altitude_km: The highest altitude to use.
        leg: `inbound` or `outbound`; both unless given.
        bin_km: Fit each altitude bin of this height by itself.
        bin_s: Fit each time bin of this length by itself.
        without: Gases to take as absent, such as NH3, which shares mass 17 with 13CH4.

    Returns:
        A result like that of `Lake.sql`, with a row for each ratio in each pass, inlet and bin.

    Examples:
        >>> lake.isotopes("T5").select("isotopes").fetchall()
        [('14N/15N',), ('12C/13C',)]
    """
    from ionlake.analyses.gases.isotope_ratios import isotope_table
    from ionlake.analyses.gases.selection import Selection

    chosen = Selection(what, min_altitude_km, max_altitude_km, leg, bin_km, bin_s)
    return isotope_table(lake, chosen, without)
