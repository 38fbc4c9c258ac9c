"""Finds files in the archives and downloads them. It knows nothing of the lake.

words -> periods (`words`) -> items (`finders`, `folders`) -> files in the cache (`downloads`)
"""
