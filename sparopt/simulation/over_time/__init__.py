"""Runs that follow a programme: systems come and go, units age, and planned work falls due."""
