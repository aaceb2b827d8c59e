"""Choosing the order quantities together with the stock."""
