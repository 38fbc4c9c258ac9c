"""Archive bytes to raw tables. Private: not part of the public interface."""
