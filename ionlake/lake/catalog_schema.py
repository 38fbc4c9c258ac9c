"""The catalog's SQLite tables, and how those of format 1 become today's."""

from ionlake.lake.format import FORMAT_1_SCOPE

_FORMAT_1 = f"""
CREATE TABLE products (
    name TEXT PRIMARY KEY, folded_name TEXT, instrument TEXT, identity TEXT, fingerprint TEXT,
    source_bytes INT, inputs_stale INT, record TEXT);
CREATE INDEX products_by_folded_name ON products (folded_name);
CREATE INDEX products_by_identity ON products (instrument, identity);
CREATE INDEX products_by_fingerprint ON products (fingerprint);
CREATE INDEX products_by_size ON products (source_bytes);
CREATE INDEX products_stale ON products (name) WHERE inputs_stale;
CREATE TABLE files (
    path TEXT PRIMARY KEY, lake_table TEXT, product TEXT, instrument TEXT, {FORMAT_1_SCOPE} TEXT,
    calibration TEXT, start INT, stop INT, record TEXT);
CREATE INDEX files_by_product ON files (product);
CREATE INDEX files_by_table ON files (lake_table, path);
CREATE INDEX files_by_time ON files (lake_table, stop, start);
CREATE INDEX files_by_calibration ON files (instrument, {FORMAT_1_SCOPE}, calibration, product);
CREATE TABLE layouts (name TEXT PRIMARY KEY, definition TEXT);
CREATE TABLE origins (path BLOB PRIMARY KEY, product TEXT, signature TEXT);
CREATE INDEX origins_by_product ON origins (product);
CREATE TABLE pending (target TEXT PRIMARY KEY, staged TEXT);
"""

# The files that are on disk: packs, and those in no pack.
_STORED = """
VIEW stored AS SELECT path, lake_table, start, stop, record FROM files WHERE pack IS NULL
    UNION ALL SELECT path, lake_table, start, stop, record FROM packs"""

TO_FORMAT_2 = f"""
ALTER TABLE files RENAME COLUMN {FORMAT_1_SCOPE} TO scope;
ALTER TABLE files ADD COLUMN format INT DEFAULT 1;
CREATE INDEX files_by_format ON files (lake_table, format);
ALTER TABLE files ADD COLUMN pack TEXT;
CREATE INDEX files_by_pack ON files (pack) WHERE pack IS NOT NULL;
CREATE INDEX files_in_no_pack ON files (lake_table, path, start, stop, pack) WHERE pack IS NULL;
CREATE TABLE packs (path TEXT PRIMARY KEY, lake_table TEXT, start INT, stop INT, record TEXT);
CREATE {_STORED};
CREATE TABLE windows (product TEXT, lake_table TEXT, start INT, stop INT);
CREATE INDEX windows_by_product ON windows (product);
CREATE INDEX windows_by_time ON windows (lake_table, stop, start);
CREATE TABLE settings (calibration TEXT PRIMARY KEY, used TEXT);
PRAGMA user_version = 2;
"""

SCHEMA = _FORMAT_1 + TO_FORMAT_2


def reader_views(format: int, last_rows: dict[str, int]) -> str:
    """Stand-ins through which a reader sees today's tables, and no row added after it began.

    No row is deleted while a reader holds its lock, so the later ones have the higher row numbers.
    """
    added = (
        {"files": f", {FORMAT_1_SCOPE} AS scope, 1 AS format, NULL AS pack"} if format < 2 else {}
    )
    script = ["PRAGMA temp_store = MEMORY"]
    for table, last in last_rows.items():
        rows = f"SELECT *{added.get(table, '')} FROM main.{table} WHERE +rowid <= {last}"
        script.append(f"CREATE TEMP VIEW {table} AS {rows}")
    if format < 2:
        script.append("CREATE TEMP TABLE packs (path, lake_table, start, stop, record)")
        script.append("CREATE TEMP TABLE settings (calibration, used)")
    return ";".join([*script, f"CREATE TEMP {_STORED}"])
