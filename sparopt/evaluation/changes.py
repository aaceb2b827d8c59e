"""What a node pays for leaving its approved level.

The charge is the same at every other stock, so it is neither convex nor rising. It is therefore kept out of
the holding, which stays a floor under a node's value. A search finds its best stock as if every stock were
charged, and then tries the approved level too.
"""

from sparopt.arrays import Record
from sparopt.compiling import kernel_inline

NO_LEVEL = -1  # As a cell's `approved`: no stock is free of the charge.


@kernel_inline
def free_level(approved: int, approved_lot: int, lot: int) -> int:
    """Return the stock that is no change under this lot. Another lot is a change, whatever the stock."""
    return int(approved if max(lot, 1) == approved_lot else NO_LEVEL)


@kernel_inline
def change_charge(cell: Record, stock: int) -> float:
    return 0.0 if stock == cell.approved else float(cell.change_weight)


@kernel_inline
def least_charge(cell: Record, few: int, many: int) -> float:
    """Return the least charge of any stock in a range."""
    return 0.0 if few <= cell.approved <= many else float(cell.change_weight)


@kernel_inline
def may_keep(cell: Record) -> bool:
    """Return whether the approved level is allowed, and saves a charge."""
    return bool(cell.change_weight > 0.0 and cell.least <= cell.approved <= cell.most)


@kernel_inline
def below_approved(cell: Record, stock: int) -> bool:
    """Return whether more stock could reach the approved level, and so help though nothing waits."""
    return bool(stock < cell.approved <= cell.most)
