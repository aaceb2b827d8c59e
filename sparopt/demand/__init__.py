"""Failure rates from history, reliability growth, and consumption forecasts."""
