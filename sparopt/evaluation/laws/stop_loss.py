"""The plain law: backorders are (X - stock)+, with X negative binomial (Sherbrooke, 1986; Graves, 1985)."""

import numpy as np

from sparopt.arrays import Floats, Record
from sparopt.compiling import kernel_inline, kernel_part
from sparopt.evaluation.distributions import (
    MEMO,
    add_batches,
    backorders,
    backorders_excess,
    locate,
    scale_of,
    skipped,
    step_to,
    unfilled_units,
)
from sparopt.evaluation.laws.law import Facts, Law

LUMPY = 1.0 + 1e-9  # A smaller batch ratio is rounding.
MASS, TAIL, FREE_MEMO = range(MEMO, MEMO + 3)


@kernel_part
def respond(node: Record, cell: Record, wants_fill: bool, memo: Floats, stepped: bool) -> None:
    mean, stock = cell.mean, cell.stock
    scale = scale_of(mean, cell.excess)
    mass, tail = (
        step_to(mean, scale, stock, memo[MASS], memo[TAIL]) if stepped else locate(mean, scale, stock)
    )
    memo[MASS], memo[TAIL] = mass, tail
    cell.waiting = cell.backorders = backorders(mean, scale, stock, mass, tail)
    cell.waiting_excess = cell.backorders_excess = backorders_excess(mean, scale, stock, mass, tail)
    cell.tail = cell.unfilled = tail if mean > 0.0 else 0.0
    if wants_fill and node.batch > LUMPY and mean > 0.0:
        if stepped:
            cell.unfilled = add_batches(node.batch, memo, tail)
        else:
            cell.unfilled = unfilled_units(mean, scale, stock, node.batch, memo)


@kernel_inline
def straight_to(node: Record, cell: Record) -> int:
    return skipped(cell.mean, scale_of(cell.mean, cell.excess))


LAW = Law(
    "plain stock",
    lambda network, _: np.ones(len(network.parts), bool),
    respond,
    Facts(ordered=True, stop_loss=True, conserving=True),
    straight_to=straight_to,
)
