"""How much lumpier than its estimate a slow part's demand is, as a unit of that demand sees it.

A few requests leave a part's lumpiness in doubt. If its requests are in truth large, it also uses more
units, so the lumpy cases weigh more in a fill rate and in backorders than their chance alone says.
"""

import numpy as np

from sparopt.arrays import Bools, Floats
from sparopt.demand.series import ENOUGH_PARTS
from sparopt.demand.shares import likeliest_weights

# The kinds of part, by variance ÷ mean. The last has requests of about ten, beyond which parts lend nothing.
_RATIOS = np.append(1.02, np.geomspace(1.5, 40, 9))
_SIZES = (_RATIOS - 1) / np.log(_RATIOS)
_MOST_FACTOR = 2.0


def doubt_factor(requests: Floats, units: Floats, telling: Bools) -> Floats:
    """Return each part's variance ÷ mean weighted by the units, over its plain expectation.

    A request's size is logarithmic. The share of each kind is fitted to the `telling` parts.
    """
    if telling.sum() < ENOUGH_PARTS:
        return np.ones(len(units))
    logs = np.outer(np.log(1 - 1 / _RATIOS), units)
    logs -= np.outer(np.log(np.log(_RATIOS)), np.minimum(requests, units))
    likely = np.exp(logs - logs.max(axis=0)) + 1e-300
    chance = likeliest_weights(likely[:, telling], 0.0)[:, None] * likely + 1e-300
    chance /= chance.sum(axis=0)
    by_units = (_SIZES * _RATIOS) @ chance / (_SIZES @ chance)
    return np.asarray(np.minimum(by_units / (_RATIOS @ chance), _MOST_FACTOR))
