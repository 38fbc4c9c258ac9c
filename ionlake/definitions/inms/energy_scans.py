"""The `energy_scans` table: a Gaussian fitted to each INMS energy scan."""

from ionlake.definitions.columns import PRODUCT, Table, derived

ENERGY_SCANS = Table(
    "energy_scans",
    "Cassini INMS: a row per energy scan, with the Gaussian fitted to counts against `qp_lens3`.",
    (
        derived("time", "TIMESTAMPTZ", "", "Start of the scan; equals `inms.energy_scan_start`."),
        PRODUCT,
        derived("mass_per_charge", "DOUBLE", "Da", "Mass per charge."),
        derived("altitude_km", "DOUBLE", "km", "Mean altitude above the target."),
        derived("ion_energy_ev", "DOUBLE", "eV", "Mean energy of the ions at the aperture."),
        derived("potential_measured", "BOOLEAN", "", "That energy rests on a measured potential."),
        derived(
            "samples", "INTEGER", "", "Rows fitted: reliable, and free of saturation and bursts."
        ),
        derived("centre_v", "DOUBLE", "V", "Line centre; null if no line was found."),
        derived("centre_err_v", "DOUBLE", "V", "Error of the centre, 1 sigma."),
        derived("width_v", "DOUBLE", "V", "Line width: the Gaussian's standard deviation."),
        derived("width_err_v", "DOUBLE", "V", "Error of the width, 1 sigma."),
        derived("peak_counts", "DOUBLE", "count", "Height of the line over its floor, per period."),
        derived("peak_err_counts", "DOUBLE", "count", "Error of the height, 1 sigma."),
        derived("floor_counts", "DOUBLE", "count", "Constant under the line, per period."),
        derived("reduced_chi2", "DOUBLE", "", "Misfit; errors are widened by its root if above 1."),
        derived("good", "BOOLEAN", "", "A whole, clear line, seen in ram at one altitude."),
        derived("flyby", "VARCHAR", "", "Catalog flyby, else target and day, else 'none'."),
        derived("year", "BIGINT", "", "Year of `time`."),
        derived("problem", "VARCHAR", "", "Why the scan is not `good`; null if it is.", since=3),
    ),
    partitions=("flyby", "year"),
)
