"""Facts of nature that several methods share, and that no setting changes."""

# The molar gas constant. Over a mass in Da, times a temperature, it gives a speed squared.
GAS_CONSTANT_KM2_DA_PER_S2_K = 8.314462618e-3
# No ion or gas has more than a trace of a peak from the first of these masses to the second.
EMPTY_MASSES_DA = (5, 11)
