"""Rush supply and time windows. A model without them compiles none of this."""
