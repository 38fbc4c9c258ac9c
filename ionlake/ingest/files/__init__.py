"""Finds the products among the paths that a user gave, and unpacks zip and tar files."""
