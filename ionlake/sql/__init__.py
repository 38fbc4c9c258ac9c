"""The DuckDB connection, views and macros. Private: not part of the public interface."""
