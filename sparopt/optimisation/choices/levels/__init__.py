"""Level of repair: the options and the stock, chosen together. See docs/repair-levels.md."""
