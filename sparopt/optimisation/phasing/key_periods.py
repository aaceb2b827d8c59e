"""The few periods of a long programme that decide most of its cost.

Leaving out the other periods' targets can only lower the cost. So a bound on the key periods alone holds for
the whole programme, however badly they are chosen.
"""

import numpy as np

from sparopt.arrays import Floats, Ints
from sparopt.evaluation.records import copy_fields
from sparopt.optimisation.phasing import tuning
from sparopt.optimisation.phasing.horizon import Horizon
from sparopt.optimisation.phasing.instalments import from_each_on


def apply_to(horizon: Horizon) -> bool:
    """Under budgets every period's backorders count, so none can be left out."""
    is_long = len(horizon) > tuning.MANY_PERIODS and horizon.least.size > tuning.SMALL_NODES
    return is_long and horizon.minimises_cost


def rough_needs(horizon: Horizon) -> Floats:
    """periods × (parts, then sites): about what the stock that a period needs would cost.

    It goes by the backorders that the least stock would leave, and so knows nothing of the targets.
    """
    nodes = horizon.nodes
    units = np.empty(horizon.least.shape)
    for period, stage in enumerate(horizon.stages):
        least = horizon.least[period]
        (short,) = copy_fields(stage.evaluator.state_of(least, wants_fill=False).cells, "backorders")
        units[period] = least - stage.network.kept + short + np.sqrt(np.maximum(short, 0.0))
    if horizon.closed.any():  # Both the period of a last buy and the one that needs it most should be keys.
        units = (units + np.where(horizon.final, units.max(axis=0), units)) / 2
    values = units * horizon.prices
    return np.array([np.append(nodes.sum_by_part(own), np.bincount(nodes.site, own)) for own in values])


def _gains(needs: Floats, weights: Floats, keys: Ints) -> Floats:
    """What each period would add to the weighted needs that the keys cover, if it were one."""
    covered = np.maximum.accumulate(needs[keys])
    weight_from = np.append(from_each_on(weights), 0.0)
    gains = np.zeros(len(needs))
    for key, end, own in zip(keys, [*keys[1:], len(needs)], covered, strict=True):
        shared_weight = weight_from[np.maximum(np.arange(end), key)] - weight_from[end]
        gains[:end] += shared_weight * np.maximum(needs[:end] - own, 0.0).sum(axis=1)
    return gains


def choose_keys(needs: Floats, weights: Floats, keys: Ints, loss: float, most: int) -> Ints:
    """Add to the keys, the best first, until they miss only this share of the needs or are `most`.

    Even without a discount every period counts a little, so that buys are put off.
    """
    weights = np.maximum(weights, tuning.LEAST_KEY_WEIGHT * weights.mean())
    whole = weights @ np.maximum.accumulate(needs).sum(axis=1)
    while len(keys) < most:
        covered = np.add.reduceat(weights, keys) @ np.maximum.accumulate(needs[keys]).sum(axis=1)
        gains = _gains(needs, weights, keys)
        if covered >= (1 - loss) * whole or gains.max() <= 0:
            break
        keys = np.union1d(keys, np.argmax(gains))
    return keys
