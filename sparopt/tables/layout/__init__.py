"""From a grid of cells to typed columns: where the table is, and what each of its columns means."""
