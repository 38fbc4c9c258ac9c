"""The table and settings of Cassini CAPS-IBS."""
