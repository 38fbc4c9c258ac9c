"""One reader for each instrument, and one for any other table."""
