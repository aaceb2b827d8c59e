"""Files and DataFrames in, tables out."""
