"""How a unit's price is shared among the periods. Each period's share is its *instalment*.

Holding a unit from period t on costs the sum of the weights from t on. If the instalments from t on never add
up to more, then no chain pays more in instalments than it really costs, and the periods can be priced apart.
The weights are by period and node, as `Horizon.by_node` gives them.
"""

import numpy as np

from sparopt.arrays import Bools, Floats, Ints, divide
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
    """For each period, the sum over it and all later ones."""
    return np.asarray(np.cumsum(values[::-1], axis=0)[::-1])


def affordable(instalments: Floats, weights: Floats) -> Floats:
    """The instalments, lowered wherever they add up to more than a unit costs. Every bound rests on this."""
    paid = from_each_on(instalments)
    excess = np.where(paid > 0, divide(paid, from_each_on(weights), np.inf), 0.0).max(axis=0)
    return np.asarray(instalments / np.maximum(excess * (1 + 1e-14), 1.0))


def trimmed(instalments: Floats, weights: Floats) -> Floats:
    """The instalments, each cut to what the later ones leave. A solver's rounding then spoils no others."""
    own = instalments.copy()
    left = np.zeros(own.shape[1])
    for period in reversed(range(len(own))):
        left += weights[period]
        own[period] = np.minimum(own[period], left)
        left -= own[period]
    return own


def overpaid(instalments: Floats, weights: Floats) -> Floats:
    """What the periods up to each pay beyond their weights: the multiplier on its stock not falling next."""
    return np.asarray(np.maximum(np.cumsum(instalments - weights, axis=0), 0.0))


def unit_worths(pricer: Pricer, weights: Floats) -> Floats:
    """2 × nodes: what the next unit takes off the value, and what the last does. NaN if it cannot move."""
    nodes = np.arange(pricer.least.size)
    blocks = pricer.blocks
    moves = (nodes[:, None] * KINDS + np.arange(2)).ravel()
    owner = np.repeat(blocks.of_part[pricer.part_of], 2)
    changes = np.empty(len(moves))

    def work(chunk: tuple[int, int]) -> None:
        own = slice(*(2 * pricer.first_node[list(chunk)]))
        task = blocks.start, owner[own], moves[own], np.zeros(own.stop - own.start, bool), SCORE
        scratch = new_scratch(pricer.layout, weights)
        unrecorded = np.empty((0, len(weights)))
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
        following = np.log(worths[:, 0])
        last = np.log(worths[:, 1])
        falls = last - following
        nearness = np.clip(np.nan_to_num((last - np.log(paid)) / falls, nan=0.5), 0.0, 1.0)
    known = ~np.isnan(falls)
    slope = np.clip(divide(np.where(known, falls, 0.0).sum(axis=0), known.sum(axis=0), usual), least, most)
    following = following + slope * (stock + 0.5)
    last = last + slope * (stock - 0.5)
    level = np.where(known, last + nearness * (following - last), np.fmax(following, last))
    level = np.where(np.isnan(level), -1e300, level)
    return np.asarray(np.maximum(np.exp(level - level.max(axis=0)), _NOTHING))


def _merged(demands: Floats, weights: Floats) -> Floats:
    """Share the weights by demand within each run of periods whose stock would fall. All are by period."""
    periods = len(weights)
    demands = np.ascontiguousarray(demands.T)
    weights = np.ascontiguousarray(weights.T)
    instalments = np.empty_like(demands)
    merge_periods(demands, weights, instalments, np.zeros(periods, np.int64), np.zeros((periods, 2)))
    return instalments.T


def nearest_chain(stock: Ints, instalments: Floats, final: Bools) -> Ints:
    """Where a stock falls or is final, the periods meet at their mean, weighted by what they pay."""
    weights = instalments + 1e-30
    final_stock = divide((weights * stock * final).sum(axis=0), (weights * final).sum(axis=0))
    demands = weights * (np.where(final, final_stock, stock) + 1)
    return np.asarray(np.rint(demands / _merged(demands, weights) - 1), np.int64)


def balanced(worths: Floats, stock: Ints, paid: Floats, weights: Floats) -> Floats:
    """The instalments at which no stock would ever fall, if the nodes were independent."""
    return _merged(_demands(worths, stock, paid), weights)


def nudged(instalments: Floats, stock: Ints, rates: Floats, weights: Floats) -> Floats:
    """The instalments, shifted at each node's rate towards the periods that hold more than a later one."""
    level = np.log(np.maximum(instalments, tuning.LEAST_NUDGED * weights.mean() + _NOTHING)) + rates * stock
    return _merged(np.maximum(np.exp(level - level.max(axis=0)), _NOTHING), weights)
