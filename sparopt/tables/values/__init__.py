"""What one cell or header says: a text, a number, a date, a period, a movement type or a column."""
