"""Each instrument's views and macros: .sql files, and small tables whose rows come from Python."""
