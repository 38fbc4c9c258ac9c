"""From count rates at each mass to gases, for any instrument that ionises with electrons."""
