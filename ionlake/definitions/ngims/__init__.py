"""The tables and settings of MAVEN NGIMS."""
