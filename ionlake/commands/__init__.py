"""The commands of `ionlake`. They use only the public library."""
