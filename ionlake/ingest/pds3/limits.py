"""Bounds on what a label may ask for. All are our own choice, set well above real use."""

LABEL_BYTES = 4 * 2**20  # of a label, and of all the structure files of one product
NESTING_DEPTH = 16  # of objects, and of structure files that include one another
COLUMNS = 20_000  # objects of one table once its structure files are included
DATA_OBJECTS = 1_000  # of one label
ROW_BYTES = 2**28
SKIPPED_LINES = 100  # lines of a label that are not statements
OVERLAP = 16  # times that a table's columns may cover its row
DECOMPRESSED_BYTES = 4 * 2**30
FREE_BYTES = 64 * 2**20  # padding short lines may always take this much memory


def most_rows_claimed(rows_present: int) -> int:
    """Past this, ROWS describes another file, not a miscounted or shortened one."""
    return 100_000 + 100 * rows_present
