"""The largest model that is accepted."""

MAX_PAIRS = 20_000_000  # (parts + links between parts) × sites; about 6 GB.
MAX_DEPTH = 100  # Of echelons, and of indentures.
MAX_PIPELINE = 10_000_000  # Mean units in one pipeline with no stock anywhere.
MAX_DISPERSION = 1_000_000  # Variance / mean of one pipeline.
MAX_STOCK = 1_000_000_000  # Units of one part at one site.
