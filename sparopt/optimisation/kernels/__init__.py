"""Compiled searches. Each minimises a block's value: its measures times a vector of weights."""
