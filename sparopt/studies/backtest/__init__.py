"""The back-test: plan on the early history, and replay the rest."""
