"""From a log or a table of periods to the demand of each part, site and period."""
