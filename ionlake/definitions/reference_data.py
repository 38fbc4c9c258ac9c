"""The sources that are tables to look values up in, and not an instrument's measurements."""

# As `products.instrument` names them. A real one may serve simulated measurements too.
REFERENCE_DATA = ("chemistry", "gases", "inms_calibration", "series")
