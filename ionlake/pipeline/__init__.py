"""Joins readers, transforms and the lake. Private: not part of the public interface."""
