"""The largest model that is accepted."""

MAX_NODES = 20_000_000  # Parts and links between parts, each at every site that carries it.
# Two things are kept for every pair: parts × fleet rows, and parts × sites while a history is fitted.
MAX_PAIRS = 64_000_000
MAX_SCHEDULED = 20_000_000  # Parts × sites × periods of a schedule.
MAX_DEPTH = 100  # Of echelons, and of indentures.
MAX_PIPELINE = 10_000_000  # Mean units in one pipeline with no stock anywhere.
MAX_DISPERSION = 1_000_000  # Variance / mean of one pipeline.
MAX_STOCK = 1_000_000_000  # Units of one part at one site.
