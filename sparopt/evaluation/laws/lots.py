"""A top site that buys Q at a time: backorders are (X + U - stock)+, with U uniform on 0 to Q - 1.

So each figure is the plain law's mean over the stocks from the reorder point r + 1 to r + Q (Hadley and
Whitin, 1963). With L(k, y) = E C((X - y)+, k), a sum of L(k, y) over those is L(k + 1, r) - L(k + 1, r + Q).
"""

from typing import Any

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Record
from sparopt.compiling import kernel_inline, kernel_part
from sparopt.evaluation.distributions import backorders, locate, losses, scale_of
from sparopt.evaluation.laws import spells, stop_loss
from sparopt.evaluation.laws.law import Facts, Law
from sparopt.network.model import Network

_UNFILLED = stop_loss.FREE_MEMO  # Summed over the stocks.
_LOWER = stop_loss.SECOND_MEMO  # The plain law's memo at the reorder point starts here.
_AFRESH: Any = np.False_
_STEPPED: Any = np.True_


def prepare(network: Network, nodes: Array, chosen: Bools) -> None:
    nodes["lot"][chosen] = (network.lots * network.nodes.top)[chosen]  # It is 0 under any other law.


@kernel_inline
def lot_at(node: Record, stock: int) -> int:
    """Return the order quantity at this stock. A stock too small for a whole order is ordered up to."""
    return int(min(node.lot, stock + 1))


@kernel_inline
def _lumpy_unfilled(node: Record, cell: Record, stock: int, lot: int, memo: Floats) -> float:
    """Return the unfilled shares summed afresh over a lot's stocks, and leave `memo` at the highest."""
    total = 0.0
    stepped = _AFRESH
    cell.stock = stock - lot
    while cell.stock < stock:
        spent = stepped and cell.unfilled < 1e-15
        cell.stock = stock if spent else cell.stock + 1
        stop_loss.respond(node, cell, _STEPPED, memo, stepped and not spent)
        total = total + cell.unfilled
        stepped = _STEPPED
    return total


@kernel_inline
def _crowded_unfilled(cell: Record, lot: int, memo: Floats) -> float:
    """Return the mean tail of the pipeline that a request meets, from where the plain law left it at both
    ends.
    """
    mean = stop_loss.met_mean(cell)
    scale = scale_of(cell.mean, cell.excess)
    lower = memo[_LOWER:]
    point = cell.stock - lot
    low = mean + 1.0
    if point >= 0:
        low = backorders(mean, scale, point, lower[stop_loss.MET_MASS], lower[stop_loss.MET_TAIL])
    high = backorders(mean, scale, cell.stock, memo[stop_loss.MET_MASS], memo[stop_loss.MET_TAIL])
    return min(max((low - high) / lot, cell.tail), 1.0)


@kernel_part
def respond(node: Record, cell: Record, wants_fill: bool, memo: Floats, stepped: bool) -> None:
    stock = cell.stock
    mean = cell.mean
    scale = scale_of(cell.mean, cell.excess)
    lower = memo[_LOWER:]
    lot = lot_at(node, stock)
    lumpy = wants_fill and node.batch > stop_loss.LUMPY and mean > 0.0
    point = stock - lot
    low_mass = 0.0
    low_tail = 1.0
    leaving = 0.0
    if point >= 0:
        cell.stock = point
        stop_loss.respond(node, cell, wants_fill, lower, stepped and point > 0)
        low_mass = lower[stop_loss.MASS]
        low_tail = lower[stop_loss.TAIL]
        leaving = cell.unfilled
    cell.stock = stock
    if lumpy and not stepped:
        memo[_UNFILLED] = _lumpy_unfilled(node, cell, stock, lot, memo)
    else:
        stop_loss.respond(node, cell, wants_fill, memo, stepped)
        memo[_UNFILLED] += cell.unfilled - leaving
    low = losses(mean, scale, point, low_mass, low_tail)
    high = losses(mean, scale, stock, memo[stop_loss.MASS], memo[stop_loss.TAIL])
    waiting = max(low[1] - high[1], 0.0) / lot
    cell.waiting = cell.backorders = waiting
    cell.waiting_excess = cell.backorders_excess = max(
        2.0 * (low[2] - high[2]) / lot - waiting * waiting, 0.0
    )
    cell.waiting_triples = 0.0
    if lot > 1:
        spells.pass_triples(cell, 6.0 * (low[3] - high[3]) / lot)
    cell.tail = min(max(low[0] - high[0], 0.0) / lot, 1.0) if mean > 0.0 else 0.0
    cell.unfilled = min(max(memo[_UNFILLED] / lot, cell.tail), 1.0) if lumpy else cell.tail
    if wants_fill and cell.crowding > 0.0 and mean > 0.0 and not lumpy:
        cell.unfilled = _crowded_unfilled(cell, lot, memo)
    cell.together = (
        3.0 * (low[2] - high[2]) + (2.0 + point - mean) * low[1] - (2.0 + stock - mean) * high[1]
    ) / lot


@kernel_inline
def straight_to(node: Record, cell: Record) -> int:
    return stop_loss.straight_to(node, cell) if cell.stock >= node.lot - 1 else 0


@kernel_part
def covered(node: Record, cell: Record) -> float:
    """Return p(X + U <= stock)."""
    mean = cell.mean
    scale = scale_of(cell.mean, cell.excess)
    lot = lot_at(node, cell.stock)
    short = 0.0
    for stock, sign in ((cell.stock + 1 - lot, 1.0), (cell.stock + 1, -1.0)):
        mass, tail = locate(mean, scale, stock)
        short += sign * backorders(mean, scale, stock, mass, tail)
    return min(max(1.0 - short / lot, 0.0), 1.0)


LAW = Law(
    "order quantities",
    lambda network, _: network.nodes.any_by_part((network.lots > 1) | network.ordering.free),
    respond,
    Facts(ordered=True, conserving=True),
    prepare,
    fields="lot",
    straight_to=straight_to,
    effort=3.0,
    top_only=True,
    example=(("order_quantity", 2),),
)
