"""Fragment patterns, and the gases to look for at each target."""
