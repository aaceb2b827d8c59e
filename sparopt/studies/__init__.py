"""The work behind each entry point: whatever solves once or many times, simulates, or stocks by rule."""
