"""The validated, immutable model: its graphs, its demand flow and its arrays."""
