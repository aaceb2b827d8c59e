"""How a unit's price is shared among the periods. Each period's share is its *rent*.

Holding a unit from period t on costs the sum of the weights from t on. If the rents from t on never add up to
more, then no chain pays more in rent than it really costs, and the periods can be priced apart.
"""

import numpy as np

from sparopt.arrays import Floats, Ints, divide
from sparopt.compiling import spread
from sparopt.evaluation.evaluator import chunks
from sparopt.optimisation.core.pricing import NO_STOCKS, Pricer
from sparopt.optimisation.core.tuning import CHUNK_EFFORT
from sparopt.optimisation.kernels.chains import merge_periods
from sparopt.optimisation.kernels.neighbours import KINDS, SCORE, try_moves
from sparopt.optimisation.kernels.scratch import new_scratch
from sparopt.optimisation.phasing import tuning

_NOTHING = 1e-250


def from_each_on(values: Floats) -> Floats:
    return np.asarray(np.cumsum(values[::-1], axis=0)[::-1])


def affordable(rents: Floats, weights: Floats) -> Floats:
    """The rents, lowered wherever they would charge more than a unit costs. Every bound rests on this."""
    excess = divide(from_each_on(rents), from_each_on(weights)[:, None], np.inf).max(axis=0)
    return np.asarray(rents / np.maximum(excess * (1 + 1e-14), 1.0))


def overpaid(rents: Floats, weights: Floats) -> Floats:
    """What the periods up to each pay beyond their weights: the multiplier on its stock not falling next."""
    return np.asarray(np.maximum(np.cumsum(rents - weights[:, None], axis=0), 0.0))


def unit_worths(pricer: Pricer, weights: Floats) -> Floats:
    """2 × nodes: what the next unit takes off the value, and what the last does. NaN if it cannot move."""
    nodes, blocks = np.arange(pricer.least.size), pricer.blocks
    moves = (nodes[:, None] * KINDS + np.arange(2)).ravel()
    owner, changes = np.repeat(blocks.of_part[pricer.part_of], 2), np.empty(len(moves))

    def work(each: tuple[int, int]) -> None:
        own = slice(*(2 * pricer.first_node[list(each)]))
        task = blocks.start, owner[own], moves[own], np.zeros(own.stop - own.start, bool), SCORE
        scratch, unrecorded = new_scratch(pricer.layout, weights), np.empty((0, len(weights)))
        try_moves(pricer.layout, pricer.state, scratch, *task, changes[own], unrecorded, NO_STOCKS)

    work((0, blocks.shared))  # Shared parts reach into other blocks.
    spread(work, chunks(pricer.nodes.astype(float), CHUNK_EFFORT / 16, blocks.shared))
    worths = np.where(changes < 1e300, changes, np.nan).reshape(-1, 2).T * [[-1.0], [1.0]]
    return np.asarray(np.where(worths > 0, worths, np.nan))


def _demands(worths: Floats, stock: Ints, paid: Floats) -> Floats:
    """periods × nodes: what each period would pay for one and the same unit, up to a factor for each node.

    A unit's worth is taken to fall by the same factor with each unit, from the one nearest to what is paid.
    """
    least, usual, most = tuning.SLOPES
    with np.errstate(divide="ignore", invalid="ignore"):
        following, last = np.log(worths[:, 0]), np.log(worths[:, 1])
        falls = last - following
        nearness = np.clip(np.nan_to_num((last - np.log(paid)) / falls, nan=0.5), 0.0, 1.0)
    known = ~np.isnan(falls)
    slope = np.clip(divide(np.where(known, falls, 0.0).sum(axis=0), known.sum(axis=0), usual), least, most)
    following, last = following + slope * (stock + 0.5), last + slope * (stock - 0.5)
    level = np.where(known, last + nearness * (following - last), np.fmax(following, last))
    level = np.where(np.isnan(level), -1e300, level)
    return np.asarray(np.maximum(np.exp(level - level.max(axis=0)), _NOTHING))


def _merged(demands: Floats, weights: Floats) -> Floats:
    """Both are periods × nodes."""
    demands, weights, periods = np.ascontiguousarray(demands.T), np.ascontiguousarray(weights.T), len(weights)
    rents = np.empty_like(demands)
    merge_periods(demands, weights, rents, np.zeros(periods, np.int64), np.zeros((periods, 2)))
    return rents.T


def nearest_chain(stock: Ints, rents: Floats) -> Ints:
    """Where a stock falls, the periods meet at their mean, weighted by what they pay."""
    weights = rents + 1e-30
    demands = weights * (stock + 1)
    return np.rint(demands / _merged(demands, weights) - 1).astype(np.int64)


def balanced(worths: Floats, stock: Ints, paid: Floats, weights: Floats) -> Floats:
    """The rents at which no stock would fall from one period to the next, if the nodes were independent."""
    demands = _demands(worths, stock, paid)
    return _merged(demands, np.broadcast_to(weights[:, None], demands.shape))
