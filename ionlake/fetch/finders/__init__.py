"""One module for each archive's layout: which of its files cover a period."""
