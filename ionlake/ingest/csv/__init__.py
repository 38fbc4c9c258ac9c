"""Delimited text files, as archives write them and as people save them."""
