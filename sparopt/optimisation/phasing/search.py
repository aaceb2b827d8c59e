"""What the steps of phasing share: the best chain so far, and the bound."""

import numpy as np

from sparopt.arrays import Ints
from sparopt.evaluation.distributions import NEGLIGIBLE
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.phasing.horizon import Horizon

_ROUNDING = 1e-10  # Of the objective, in sums over all the periods.


class ChainSearch:
    """The best chain only improves and the bound only rises, whatever the order of the steps."""

    def __init__(self, horizon: Horizon, method: str, tolerance: float, clock: Clock) -> None:
        self.horizon, self.method, self.tolerance, self.clock = horizon, method, tolerance, clock
        self.chain: Ints | None = None
        self.objective, self.bound = np.inf, 0.0
        self.own_bounds = np.zeros(len(horizon))  # On each period's objective, before its weight.
        self.seconds: dict[str, float] = {}

    def gap_to(self, bound: float) -> float:
        if self.chain is None:
            return np.inf
        unstocked = 2 * self.horizon.least.size * (not self.horizon.minimises_cost)
        noise = _ROUNDING * self.objective + NEGLIGIBLE * (1 + unstocked)
        return 0.0 if self.objective - bound <= noise else 1 - max(bound, 0.0) / self.objective

    @property
    def gap(self) -> float:
        return self.gap_to(self.bound)

    @property
    def done(self) -> bool:
        return self.gap <= self.tolerance or self.clock.expired or self.bound == np.inf

    def offer(self, chain: Ints | None) -> bool:
        """Keep the chain if it is the best so far."""
        if chain is None or (objective := self.horizon.objective(chain)) >= self.objective:
            return False
        self.chain, self.objective = chain.copy(), objective
        return True

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
