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
MASS, TAIL, MET_MASS, MET_TAIL, FREE_MEMO = range(MEMO, MEMO + 5)
# A law that calls this one for two pipelines keeps the second's memo here. All must agree on that, since
# a memo remembers its batches from one node to the next.
SECOND_MEMO = FREE_MEMO + 2


@kernel_inline
def met_mean(cell: Record) -> float:
    """Return the mean of the pipeline that a request meets.

    More requests come when an uncertain rate is high, so it is longer than the mean pipeline. At one site it
    is the same negative binomial with its shape plus 1.
    """
    return float(cell.mean * (1.0 + cell.crowding))


@kernel_part
def _unfilled(node: Record, cell: Record, scale: float, memo: Floats, stepped: bool) -> float:
    """Return the share of units not met at once, where that is more than P(pipeline >= stock)."""
    mean = met_mean(cell)
    stock = cell.stock
    tail = cell.tail
    if cell.crowding > 0.0:
        if stepped:
            mass, tail = step_to(mean, scale, stock, memo[MET_MASS], memo[MET_TAIL])
        else:
            mass, tail = locate(mean, scale, stock)
        memo[MET_MASS] = mass
        memo[MET_TAIL] = tail
    if node.batch <= LUMPY:
        return float(tail)
    if stepped:
        return add_batches(node.batch, memo, tail)
    return unfilled_units(mean, scale, stock, node.batch, memo)


@kernel_part
def respond(node: Record, cell: Record, wants_fill: bool, memo: Floats, stepped: bool) -> None:
    mean = cell.mean
    stock = cell.stock
    scale = scale_of(mean, cell.excess)
    mass, tail = (
        step_to(mean, scale, stock, memo[MASS], memo[TAIL]) if stepped else locate(mean, scale, stock)
    )
    memo[MASS] = mass
    memo[TAIL] = tail
    cell.waiting = cell.backorders = backorders(mean, scale, stock, mass, tail)
    cell.waiting_excess = cell.backorders_excess = backorders_excess(mean, scale, stock, mass, tail)
    cell.tail = cell.unfilled = tail if mean > 0.0 else 0.0
    if wants_fill and (node.batch > LUMPY or cell.crowding > 0.0) and mean > 0.0:
        cell.unfilled = _unfilled(node, cell, scale, memo, stepped)


@kernel_inline
def straight_to(node: Record, cell: Record) -> int:
    return skipped(cell.mean, scale_of(cell.mean, cell.excess))


LAW = Law(
    "plain stock",
    lambda network, _: np.ones(len(network.parts), bool),
    respond,
    Facts(ordered=True, convex=True, stop_loss=True, conserving=True),
    straight_to=straight_to,
)
