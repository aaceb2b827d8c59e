"""A loss system whose demand comes in lumps, of which it takes as many units as it has.

Under the stock, its distribution is the pipeline's, scaled up by 1 / (1 - cut). Little's law then fixes the
cut, as the units in the system must be the share of the pipeline that is not lost. That is exact with a stock
of 1, and it gives Erlang's formula without lumps.
"""

from sparopt.arrays import Record
from sparopt.compiling import kernel_inline


@kernel_inline
def cut_off(cell: Record) -> float:
    """Return the cut, from the figures of the node's own law. Without lumps it is P(pipeline > stock)."""
    if cell.stock == 0:
        return 0.0
    return float(min(max((cell.mean * cell.unfilled - cell.backorders) / cell.stock, 0.0), cell.unfilled))


@kernel_inline
def unfilled_after(cut: float, unfilled: float) -> float:
    """Return what a cut leaves of the unfilled share."""
    return max(unfilled - cut, 0.0) / max(1.0 - cut, 1e-300)
