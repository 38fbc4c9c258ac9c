"""A reference atmosphere, and its ions from another program. The benchmark uses them too."""

import numpy as np
import polars as pl

# A separate program gave these densities at 1,100 km, with all of RATE22, for `trial_ions`.
TRIAL_CM3 = {14: 16.7, 15: 50.5, 16: 1.8, 17: 293, 28: 2950, 29: 1454}


def trial_ions(lake, folder):
    """The model's rows at 1,100 km in the trial's atmosphere."""
    km = np.arange(1000.0, 3000, 100)
    gases = {"N2": 2e9 * np.exp((1100 - km) / 80), "CH4": 6e7 * np.exp((1100 - km) / 130)}
    pl.DataFrame({"altitude_km": km, **gases}).write_csv(folder / "trial.csv")
    return (
        lake.model(
            "T40",
            f107=70,
            neutrals=folder / "trial.csv",
            gas={"H2": 4e-3, "HCN": 2e-4, "C2H2": 3e-4, "C2H4": 4e-4, "C2H6": 5e-5},
            sza_deg=35,
            sun_distance_au=9.25,
            neutral_temperature_k=150,
            electron_temperature_k=600,
        )
        .filter("altitude_km = 1100 AND leg = 'inbound'")
        .pl()
    )


def by_mass(rows, masses):
    return {mass: rows.filter(mass_per_charge=mass)["density_cm3"].sum() for mass in masses}
