"""`calibrate`: the INMS lens coefficients from a lake's energy scans and electron densities."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from ionlake.calibration.inms import InmsConstants
from ionlake.calibration.values import Calibration
from ionlake.errors import QueryError
from ionlake.reference.inms_quality import Quality
from ionlake.sql.session import Session
from ionlake.transforms.dead_time import Floats
from ionlake.transforms.inms import lens_search
from ionlake.transforms.inms.formulas import ion_density_cm3
from ionlake.transforms.inms.lens_search import ALTITUDES_KM, GRID_STEPS, Scans, Spectra

KEYS = ("lens_a0_v", "lens_a1_v_per_ev", "lens_b0_v", "lens_b1")
_TITLES = ("A0 (V)", "A1 (V/eV)", "B0 (V)", "B1")

# Our choices.
_FEWEST_SCANS = 4
_LEAST_ENERGY_RATIO = 1.05  # of the highest scan to the lowest; below it a slope means nothing
_MOST_SPECTRA_PER_FLYBY = 12

# Transmission is not among these: it is what the search varies.
_UNUSABLE = Quality.MISSING_INPUT | Quality.OFF_RAM | Quality.SATURATED | Quality.UNRELIABLE

# Rows of the spectra that have an electron density. Half spectra would total too little.
_SAMPLES = """
WITH usable AS (
    SELECT *,
        1 / count(*) OVER (PARTITION BY flyby, spectrum, mass_per_charge) AS share_of_mass,
        count(DISTINCT mass_per_charge) OVER whole AS masses,
        avg(alt_t) OVER whole AS altitude_km,
        _midway(min(time) OVER whole, max(time) OVER whole) AS middle
    FROM _spectrum_rows($lowest - 100, $highest + 100)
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
ORDER BY flyby, full_spectra.time
"""


@dataclass(frozen=True)
class LensFit:
    """Coefficients under their `calibration.toml` keys. `notes` says how they were found."""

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


def calibrate(session: Session, calibration: Calibration) -> LensFit:
    scans, notes = _good_scans(session)
    fit = lens_search.least_squares(scans)
    if fit.outliers:
        notes.append(
            f"Scans far off the line, which the least-squares fit ignores: {fit.outliers}."
        )
    values, errors = fit.values, np.sqrt(np.diag(fit.covariance))
    spectra = _spectra(session, calibration, fit.values)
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
    if _rows(session, "FROM products WHERE simulated AND instrument = 'inms' LIMIT 1").height:
        notes.append("The lake holds simulated INMS data.")
    return LensFit(
        _keyed(values), _keyed(errors), _keyed(fit.values), lake_wide, bool(len(sets)), notes
    )


def _good_scans(session: Session) -> tuple[Scans, list[str]]:
    found = _rows(session, "FROM energy_scans ORDER BY time")
    good = found.filter("good")
    columns = "ion_energy_ev", "centre_v", "centre_err_v", "width_v", "width_err_v"
    scans = Scans(*(good[name].to_numpy() for name in columns))
    masses = ", ".join(f"{mass:g}" for mass in good["mass_per_charge"].unique().sort())
    have = f"Good energy scans: {good.height} of {found.height}"
    have += f" (flybys: {good['flyby'].n_unique()}; masses: {masses})." if good.height else "."
    energy = scans.energy_ev
    if good.height < _FEWEST_SCANS or energy.max() < _LEAST_ENERGY_RATIO * energy.min():
        raise QueryError(
            f"calibrating needs {_FEWEST_SCANS} good energy scans, not all of one energy. {have} "
            "They are in the INMS hours around a close Titan flyby; `energy_scans` lists them."
        )
    return scans, [have]


def _spectra(session: Session, calibration: Calibration, trial: Floats) -> Spectra | None:
    """Up to a dozen spectra a flyby, of those in which most ions pass with the `trial` set."""
    limits = dict(zip(("lowest", "highest"), ALTITUDES_KM, strict=True))
    rows = _rows(session, _SAMPLES, {**limits, "unusable": int(_UNUSABLE)})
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


def _rows(session: Session, query: str, params: Any = None) -> pl.DataFrame:
    relation = session.query(query, params)
    assert relation is not None
    rows: pl.DataFrame = relation.pl()
    return rows


def _of(constants: InmsConstants) -> dict[str, float]:
    return {key: getattr(constants, key) for key in KEYS}


def _keyed(values: Floats) -> dict[str, float]:
    return {key: round(float(value), 5) for key, value in zip(KEYS, values, strict=True)}
