"""The tables and settings of the Huygens GCMS."""
