"""The Parquet on disk. Private: not part of the public interface."""
