"""What to fix in place of buying stock: the levers, their estimates, and the solves that check them."""
