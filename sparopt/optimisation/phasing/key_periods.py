"""The few periods of a long programme that decide most of its cost.

Leaving out the other periods' targets can only lower the cost. So a bound on the key periods alone holds for
the whole programme, however badly they are chosen.
"""

import numpy as np

from sparopt.arrays import Array, Floats, Ints
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.records import copy_fields, set_fields
from sparopt.optimisation.phasing import tuning
from sparopt.optimisation.phasing.horizon import Horizon


def apply_to(horizon: Horizon) -> bool:
    """Under budgets every period's backorders count, so none can be left out."""
    is_long = len(horizon) > tuning.MANY_PERIODS and horizon.least.size > tuning.SMALL_NODES
    return is_long and horizon.minimises_cost


def _rough_stock(evaluator: Evaluator, least: Ints, cells: Array) -> Floats:
    """The least stock, and a deviation more than the backorders that it leaves.

    A site is judged with its suppliers well stocked, as it needs most of its own when a wave begins.
    """
    state = evaluator.state_of(least, wants_fill=False, cells=cells)

    def covering() -> Floats:
        short, excess = copy_fields(state.cells, "backorders", "backorders_excess")
        return np.asarray(least + short + np.sqrt(np.maximum(short + excess, 0.0)))

    (terminal,) = copy_fields(evaluator.layout.nodes, "terminal")
    alone = covering()
    set_fields(state.cells, stock=np.where(terminal, least, np.ceil(alone + (alone - least) / 2)))
    evaluator.settle(state)
    return np.where(terminal, covering(), alone)


def rough_needs(horizon: Horizon) -> Floats:
    """periods × groups of nodes: about what the stock that a period needs would cost.

    It knows nothing of the targets. The nodes whose needs fall furthest, as after a wave, are each a group.
    The others are grouped by site.
    """
    nodes = horizon.nodes
    cells = horizon.spare_cells()
    units = np.empty(horizon.least.shape)
    for period, stage in enumerate(horizon.stages):
        units[period] = _rough_stock(stage.evaluator, horizon.least[period], cells) - stage.network.kept
    if horizon.closed.any():  # Both the period of a last buy and the one that needs it most should be keys.
        units = (units + np.where(horizon.final, units.max(axis=0), units)) / 2
    values = units * horizon.prices
    falls = (np.maximum.accumulate(values) - values).max(axis=0)
    apart = np.argsort(-falls, kind="stable")[: tuning.NODES_APART]
    groups = nodes.site.copy()
    groups[apart] = len(nodes.sites) + np.arange(len(apart))
    return np.array([np.bincount(groups, own) for own in values])


def choose_keys(needs: Floats, weights: Floats, keys: Ints, loss: float, most: int) -> Ints:
    """Add to the keys, the best first, until they miss only this share of the needs or are `most`.

    Even without a discount every period counts a little, so that buys are put off.
    """
    weights = np.maximum(weights, tuning.LEAST_KEY_WEIGHT * weights.mean())
    is_key = np.isin(np.arange(len(needs)), keys)
    covered = np.maximum.accumulate(needs * is_key[:, None])
    whole = weights @ np.maximum.accumulate(needs).sum(axis=1)

    def gain(period: int) -> float:
        return float(weights[period:] @ np.maximum(needs[period] - covered[period:], 0.0).sum(axis=1))

    # A period's gain only falls as keys are added, so it is worked out again only while it seems the best.
    gains = np.where(is_key, 0.0, np.inf)
    missed = whole - weights @ covered.sum(axis=1)
    while is_key.sum() < most and missed > loss * whole and gains.max() > 0:
        period = int(np.argmax(gains))
        gains[period] = gain(period)
        if gains[period] > 0 and gains[period] >= gains.max():
            is_key[period] = True
            covered[period:] = np.maximum(covered[period:], needs[period])
            missed -= gains[period]
            gains[period] = 0.0
    return np.flatnonzero(is_key)
