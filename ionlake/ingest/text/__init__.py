"""Text however it was saved, and the one grammar each of numbers and times."""
