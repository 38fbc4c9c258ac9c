"""The table of the Huygens Atmospheric Structure Instrument (HASI)."""

from ionlake.definitions.columns import PRODUCT, TIME, Column, Table
from ionlake.definitions.gcms.tables import SECONDS_FROM_T0

# The archive's two products, by the folder that holds each.
PRODUCTS = {"PPI": "HASI_L4_PPI_PRESSURE_VEL", "TEM": "HASI_L4_TEM_TEMPERATURE"}

HASI = Table(
    "hasi",
    "Huygens HASI: a row for each measurement of pressure or of temperature during the descent.",
    (
        TIME,
        PRODUCT,
        SECONDS_FROM_T0,
        Column("sensor", "VARCHAR", "", "The archive's name for the sensor, such as P37 or FINE1."),
        Column("altitude_km", "DOUBLE", "km", "Altitude of the probe above its landing site."),
        Column("pressure_hpa", "DOUBLE", "hPa", "Ambient pressure; null in a temperature row."),
        Column("temperature_k", "DOUBLE", "K", "Ambient temperature; null in a pressure row."),
        Column("temperature_err_k", "DOUBLE", "K", "The archive's uncertainty of the temperature."),
    ),
)

TABLES = (HASI,)
