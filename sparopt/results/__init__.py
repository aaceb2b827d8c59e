"""The figures that a run gives. Nothing here solves, and nothing is changed once it is made."""
