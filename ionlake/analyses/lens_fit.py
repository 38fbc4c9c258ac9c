"""The INMS lens coefficients from a lake's energy scans and electron densities."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ionlake.definitions.arrays import Floats
from ionlake.definitions.inms.quality import STILL_GOOD, Quality
from ionlake.definitions.inms.settings import InmsConstants
from ionlake.definitions.open_lake import OpenLake
from ionlake.definitions.values import Calibration
from ionlake.errors import QueryError
from ionlake.transforms.inms import lens_lines, lens_search
from ionlake.transforms.inms.formulas import ion_density_cm3
from ionlake.transforms.inms.lens_lines import LeastSquares, Scans
from ionlake.transforms.inms.lens_search import ALTITUDES_KM, GRID_STEPS, Spectra

KEYS = ("lens_a0_v", "lens_a1_v_per_ev", "lens_b0_v", "lens_b1")
_TITLES = ("A0 (V)", "A1 (V/eV)", "B0 (V)", "B1")

# Our choices.
_FEWEST_SCANS = 4
_MOST_SPECTRA_PER_FLYBY = 12

# Transmission is not among these: it is what the search varies.
_UNUSABLE = ~(STILL_GOOD | Quality.POOR_TRANSMISSION | Quality.NO_TRANSMISSION)

# Every scan, with the reason, if any, for which it is left out. Elsewhere than in Titan's lower
# ionosphere, ions move and the spacecraft charges, so that their energy is not the one assumed.
_SCANS = """
SELECT scan.*,
    CASE WHEN target IS DISTINCT FROM 'TITAN' THEN 'not at Titan'
        WHEN problem = _problem(_quality('UNCERTAIN_POTENTIAL')) THEN problem
        WHEN NOT good THEN 'no whole, clear line in ram'
        WHEN NOT coalesce(potential_measured OR altitude_km < top_km, false)
            THEN format('not below {:g} km, and no measured potential', top_km)
    END AS left_out
FROM (
    SELECT *, _inms_setting('calibrate_max_altitude_km', energy_scans.flyby) AS top_km
    FROM energy_scans
) AS scan
LEFT JOIN (
    SELECT flyby, energy_scan_start AS time, min(target) AS target
    FROM inms WHERE energy_scan_start IS NOT NULL GROUP BY ALL
) USING (flyby, time)
ORDER BY time, mass_per_charge
"""

# Rows of the spectra that have an electron density. Half spectra would total too little.
_SAMPLES = """
WITH near AS (
    FROM inms WHERE alt_t BETWEEN $lowest - 100 AND $highest + 100 AND _near_ram(quality)
), usable AS (
    SELECT *,
        1 / count(*) OVER (PARTITION BY flyby, spectrum, mass_per_charge) AS share_of_mass,
        count(DISTINCT mass_per_charge) OVER whole AS masses,
        avg(alt_t) OVER whole AS altitude_km,
        _midway(min(time) OVER whole, max(time) OVER whole) AS middle
    FROM _spectrum_rows('near')
    WHERE flyby <> 'none' AND target = 'TITAN' AND quality & $unusable = 0
        AND mass_per_charge = round(mass_per_charge) AND ion_energy_ev > 0
    WINDOW whole AS (PARTITION BY flyby, spectrum)
), full_spectra AS (
    FROM usable QUALIFY masses = max(masses) OVER (PARTITION BY flyby)
)
SELECT flyby, spectrum, share_of_mass, count_rate_hz, ion_energy_ev, qp_lens3, sc_vel_t_scx,
    _electrons_at(middle, flyby, electrons) AS electrons_cm3
FROM full_spectra ASOF JOIN _electron_steps AS electrons ON middle >= electrons.time
WHERE altitude_km BETWEEN $lowest AND $highest AND electrons_cm3 > 0
ORDER BY flyby, full_spectra.time, spectrum, mass_per_charge, count_rate_hz
"""


@dataclass(frozen=True)
class LensFit:
    """What `Lake.calibrate` found. The dictionaries have the keys of `calibration.toml`.

    Attributes:
        values: The fitted coefficients.
        errors: Their standard errors.
        least_squares: The coefficients from the energy scans alone.
        in_use: The lake's coefficients before the fit.
        used_electrons: Whether electron densities refined the fit.
        notes: What was used, what was left out, and why.
    """

    values: dict[str, float]
    errors: dict[str, float]
    least_squares: dict[str, float]
    in_use: dict[str, float]
    used_electrons: bool
    notes: list[str]

    def __str__(self) -> str:
        published = _of(InmsConstants())
        columns = self.values, self.errors, self.least_squares, published, self.in_use
        headings = "fitted", "error", "scans only", "published", "in use"
        lines = [" " * 9 + "".join(f"{heading:>12}" for heading in headings)]
        lines += [
            f"{title:<9}" + "".join(f"{column[key]:12.4f}" for column in columns)
            for title, key in zip(_TITLES, KEYS, strict=True)
        ]
        return "\n".join([*lines, "", *self.notes])


def fit_lens(lake: OpenLake) -> LensFit:
    """Fits the four coefficients to the lake's usable scans, then to its electron densities."""
    calibration = lake.calibration("inms")
    scans, notes = _good_scans(lake)
    fit = lens_lines.least_squares(scans)
    notes += _notes_on(fit)
    scans = scans.where(~np.isin(scans.flyby, fit.stray_flybys))
    values, errors = fit.values, np.sqrt(np.diag(fit.covariance))
    spectra = _spectra(lake, calibration, fit.values)
    sets = np.empty((0, 4)) if spectra is None else lens_search.sets_fitting_scans(scans, fit)
    share, heights = f"{lens_search.SHARE_OF_SCANS:.0%}", "{:.0f}-{:.0f} km".format(*ALTITUDES_KM)
    if spectra is None:
        notes.append(
            f"No electron densities lie beside usable ion spectra at {heights}, "
            "so this is the least-squares fit to the scans alone."
        )
    elif not len(sets):
        notes.append(
            f"No set of the grid fits {share} of the scans, so this is the least-squares fit to "
            "the scans alone. Measured spacecraft potentials may bring the scans closer together."
        )
    else:
        choice = lens_search.choose_by_electrons(sets, spectra, fit)
        values = choice.values
        errors = np.maximum(np.maximum(errors, GRID_STEPS), np.abs(values - fit.values))
        notes += [
            f"Sets of the grid that fit {share} of the scans: {len(sets):,}.",
            f"Chosen by electron densities at {heights} (spectra: {len(spectra.first)}, flybys: "
            f"{len(np.unique(spectra.flyby))}); ions differ from them by {choice.scatter:.1%} rms.",
            f"Sets that match them equally well: {choice.equally_good:,}; "
            "this one is nearest to the scans.",
        ]
    lake_wide = _of(calibration.constants)
    if own := [name for name, its in calibration.by_scope.items() if _of(its) != lake_wide]:
        notes.append(f"These flybys keep their own lens settings: {', '.join(own)}.")
    if lake.sql("FROM products WHERE simulated AND instrument = 'inms' LIMIT 1").fetchall():
        notes.append("The lake holds simulated INMS data.")
    return LensFit(
        _keyed(values), _keyed(errors), _keyed(fit.values), lake_wide, bool(len(sets)), notes
    )


def _good_scans(lake: OpenLake) -> tuple[Scans, list[str]]:
    """The scans to fit, and notes on what they are and what was left out."""
    found = lake.sql(_SCANS).pl()
    good = found.filter(pl.col("left_out").is_null())
    columns = "ion_energy_ev", "centre_v", "centre_err_v", "width_v", "width_err_v", "flyby"
    scans = Scans(*(good[name].to_numpy() for name in columns))
    masses = ", ".join(f"{mass:g}" for mass in good["mass_per_charge"].unique().sort())
    have = f"Good energy scans: {good.height} of {found.height}"
    have += f" (flybys: {good['flyby'].n_unique()}; masses: {masses})." if good.height else "."
    notes = [have]
    for (reason,), out in found.drop_nulls("left_out").group_by("left_out", maintain_order=True):
        flybys = ", ".join(out["flyby"].unique(maintain_order=True))
        notes.append(f"Left out, {reason}: {out.height} (flybys: {flybys}).")
    if good.height < _FEWEST_SCANS or not lens_lines.spans_energies(scans):
        raise QueryError(
            f"calibrating needs {_FEWEST_SCANS} good energy scans, not all of one energy. "
            f"{' '.join(notes)} They are in the INMS hours around a close Titan flyby; "
            "`energy_scans` lists them."
        )
    return scans, notes


def _notes_on(fit: LeastSquares) -> list[str]:
    """What the least-squares fit ignored, and where its errors come from."""
    notes = []
    if fit.outliers:
        notes.append(
            f"Scans far off the line, which the least-squares fit ignores: {fit.outliers}."
        )
    if fit.stray_flybys:
        notes.append(f"Left out, far from the other flybys: {', '.join(fit.stray_flybys)}.")
    if fit.from_scatter:
        return [*notes, f"Errors come from the scatter between {fit.flybys} flybys."]
    return [
        *notes,
        f"Too few flybys ({fit.flybys}) show how the coefficients scatter, so the errors also "
        "allow for 0.2 V of potential and 100 m/s of wind in each.",
    ]


def _spectra(lake: OpenLake, calibration: Calibration, trial: Floats) -> Spectra | None:
    """Up to a dozen spectra a flyby, of those in which most ions pass with the `trial` set."""
    limits = dict(zip(("lowest", "highest"), ALTITUDES_KM, strict=True))
    rows = lake.sql(_SAMPLES, {**limits, "unusable": int(_UNUSABLE)}).pl()
    kept = []
    for (flyby,), samples in rows.group_by("flyby", maintain_order=True):
        constants = calibration.constants_for(flyby)
        samples = samples.with_columns(passed_cm3=_passed_cm3(samples, constants))
        spectra = _as_spectra(samples)
        passed = np.add.reduceat(spectra.passed_cm3, spectra.first)
        totals = lens_search.total_densities_cm3(trial[None], spectra)[0]
        sound = spectra.first[(passed >= constants.good_transmission * totals) & (passed > 0)]
        spread = np.linspace(0, len(sound) - 1, min(len(sound), _MOST_SPECTRA_PER_FLYBY))
        chosen = samples["spectrum"].gather(sound[spread.round().astype(int)])
        kept.append(samples.filter(pl.col("spectrum").is_in(chosen.implode())))
    return _as_spectra(pl.concat(kept)) if any(part.height for part in kept) else None


def _passed_cm3(samples: pl.DataFrame, constants: InmsConstants) -> Floats:
    """Each row's part of its spectrum's total, before any correction for transmission."""
    rate, energy, velocity, share = (
        samples[name].to_numpy()
        for name in ("count_rate_hz", "ion_energy_ev", "sc_vel_t_scx", "share_of_mass")
    )
    return ion_density_cm3(rate * share, energy, -velocity, np.ones(len(rate)), constants)


def _as_spectra(samples: pl.DataFrame) -> Spectra:
    opens = samples.select(pl.struct("flyby", "spectrum").is_first_distinct()).to_series()
    first = np.flatnonzero(opens.to_numpy())
    return Spectra(
        samples["ion_energy_ev"].to_numpy(),
        samples["qp_lens3"].to_numpy(),
        samples["passed_cm3"].to_numpy(),
        first,
        samples["electrons_cm3"].to_numpy()[first],
        samples["flyby"].rle_id().to_numpy()[first],
    )


def _of(constants: InmsConstants) -> dict[str, float]:
    return {key: getattr(constants, key) for key in KEYS}


def _keyed(values: Floats) -> dict[str, float]:
    return {key: round(float(value), 5) for key, value in zip(KEYS, values, strict=True)}
