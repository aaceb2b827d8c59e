"""The library: a function for each command, and what it returns."""
