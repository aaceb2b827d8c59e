"""Choices that are made together with the stock: order quantities and levels of repair."""
