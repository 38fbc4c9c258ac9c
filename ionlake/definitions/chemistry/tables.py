"""The tables of reactions, and the columns of `model`."""

from ionlake.definitions.chemistry.published import built_in_reactions
from ionlake.definitions.columns import PRODUCT, Column, RowTable, Table

_REACTION = (
    Column("reaction", "INTEGER", "", "Number of the reaction; in an ingested file, its line."),
    Column("reactant", "VARCHAR", "", "The positive ion if there is one, else the first reactant."),
    Column("partner", "VARCHAR", "", "The other reactant; 'e-' is an electron."),
    Column("products", "VARCHAR", "", "What the reaction makes, joined by ' + '."),
    Column("alpha", "DOUBLE", "cm^3/s", "Rate coefficient: alpha (T/300 K)^beta exp(-gamma/T)."),
    Column("beta", "DOUBLE", "", "Exponent of the temperature."),
    Column("gamma_k", "DOUBLE", "K", "Activation energy over Boltzmann's constant."),
    Column("min_temperature_k", "DOUBLE", "K", "Lowest temperature that the rate is given for."),
    Column("max_temperature_k", "DOUBLE", "K", "Highest temperature that the rate is given for."),
    Column("reference", "VARCHAR", "", "The source of the rate, usually a DOI."),
)
OWN_REACTIONS = Table(
    "own_reactions",
    "Your own network: a row per reaction and temperature range. See `reactions`.",
    (PRODUCT, *_REACTION),
)
BUILT_IN_REACTIONS = RowTable(
    Table("_built_in_reactions", "The principal reactions.", (PRODUCT, *_REACTION)),
    built_in_reactions,
)

MODEL_COLUMNS = (
    Column("altitude_km", "DOUBLE", "km", "Altitude of the level."),
    Column("leg", "VARCHAR", "", "'inbound' or 'outbound'."),
    Column("species", "VARCHAR", "", "Formula of the ion, as the network spells it."),
    Column("mass_per_charge", "DOUBLE", "Da", "Its whole mass."),
    Column("density_cm3", "DOUBLE", "cm^-3", "Its modelled density in photochemical equilibrium."),
    Column("production_cm3_s", "DOUBLE", "cm^-3 s^-1", "Its production rate, equal to its loss."),
    Column("lifetime_s", "DOUBLE", "s", "Its chemical lifetime."),
    Column("main_source", "VARCHAR", "", "The reactants that make most of it."),
    Column("main_loss", "VARCHAR", "", "The reactants that destroy most of it."),
    Column("good", "BOOLEAN", "", "The row has no `problem`."),
    Column("problem", "VARCHAR", "", "The first reason why the model does not hold; null if none."),
    Column(
        "measured_cm3",
        "DOUBLE",
        "cm^-3",
        "INMS's mean density at this mass, on this leg and within 12.5 km; null unless that mean "
        "is good and detected.",
    ),
    Column("model_over_data", "DOUBLE", "", "All modelled ions of this mass over `measured_cm3`."),
    Column("sza_deg", "DOUBLE", "deg", "Solar zenith angle used."),
    Column("sun_distance_au", "DOUBLE", "AU", "Distance from the Sun used."),
    Column("f107", "DOUBLE", "", "Solar index F10.7 used, in solar flux units at 1 AU."),
    Column("neutral_temperature_k", "DOUBLE", "K", "Temperature of the neutrals and ions used."),
    Column("electron_temperature_k", "DOUBLE", "K", "Electron temperature used."),
    Column("assumed", "VARCHAR", "", "The inputs that were neither measured nor given; or null."),
)
