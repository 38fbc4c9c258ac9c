"""Columns, settings and published values, by instrument. These modules import nothing heavy."""

# The simulator puts this in each label and header it writes; `products.simulated` reports it.
SIMULATED_MARK = "SIMULATED BY IONLAKE"
