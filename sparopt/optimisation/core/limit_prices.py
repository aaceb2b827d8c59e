"""The search for the price on a limit, such as a budget, that pulls against the service targets.

Scaling both kinds of multiplier at once does not converge. So each trial holds the limits' prices and meets
the service targets afresh, and the prices are then bracketed and bisected, each on its own.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats


class PriceSteps(NamedTuple):
    """How the search moves. Every distance is a logarithm of a price."""

    trials: int
    stride: float  # The least step while the right price is not yet bracketed.
    growth: float = 0.0  # Such a step is at least this many times the distance that it has come.
    finest: float = 0.0  # It ends once every bracket is narrower than this.
    only_up: bool = False  # Whether the starting price is known to be too low.


def search_limit_prices(
    trial: Callable[[Floats], Floats], size: int, steps: PriceSteps, stop: Callable[[], bool]
) -> None:
    """Try prices until the trials are spent or `stop` says so. The caller keeps what it learns from each.

    `trial` takes the factor on each of `size` starting prices. For each it returns a positive number if the
    price is too low, a negative one if it is high enough, or 0 to leave it where it is.
    """
    low = np.full(size, 0.0 if steps.only_up else -np.inf)
    high = np.full(size, np.inf)
    rise = np.full(size, steps.stride if steps.only_up else 0.0)
    for _ in range(steps.trials):
        if stop() or (high - low < steps.finest).all():
            return
        direction = np.sign(trial(np.exp(rise)))
        low = np.where(direction > 0, rise, low)
        high = np.where(direction < 0, rise, high)
        bracketed = np.isfinite(high - low)
        rise = rise + direction * np.maximum(steps.stride, steps.growth * np.abs(rise))
        rise[bracketed] = (low[bracketed] + high[bracketed]) / 2
