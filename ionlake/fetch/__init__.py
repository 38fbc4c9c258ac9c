"""Finds files in the archives and downloads them. It knows nothing of the lake.

`words` reads what the user typed, and each `archive` says which periods that asks of it. Its module
in `finders` lists the files, and `gather` brings them into the `cache`. `job` runs these steps.
"""
