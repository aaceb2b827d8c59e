"""How numbers, tables and column names are written for a reader."""
