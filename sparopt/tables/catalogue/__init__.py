"""From a parts list or a stock export, as an ERP system keeps it, to the standard tables."""
