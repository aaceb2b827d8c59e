"""The steps of the search for stock: balance, bound, round, pick and close the gap."""
