"""The lengths of time that every layer converts between."""

DAYS_PER_YEAR = 365.0
HOURS_PER_DAY = 24.0
HOURS_PER_YEAR = 8760.0
