"""Finds the best stock, and proves how close to the best it is."""
