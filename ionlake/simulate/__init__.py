"""Seeded writers of simulated archive files. Private: not part of the public interface."""
