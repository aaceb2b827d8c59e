"""What the steps of phasing share, and what they hand back."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sparopt.arrays import Ints
from sparopt.literals import Method, Status
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.incumbent import Incumbent, Noise, status_of
from sparopt.optimisation.core.tuning import DEFAULT_GAP
from sparopt.optimisation.phasing import tuning
from sparopt.optimisation.phasing.horizon import Horizon, Stage

_NOISE = 1e-10  # Of the objective, in sums over all the periods.


@dataclass(frozen=True)
class ChainSolution:
    stages: Sequence[Stage]
    chain: Ints
    bound: float
    gap: float
    status: Status
    seconds: dict[str, float]
    warnings: list[str]


class ChainSearch:
    """The incumbent's plan is a chain."""

    def __init__(
        self, horizon: Horizon, method: Method, tolerance: float, clock: Clock, of_keys: bool = False
    ) -> None:
        self.horizon = horizon
        self.method = method
        self.clock = clock
        self.of_keys = of_keys  # Whether these are only the key periods of a long programme.
        noise = Noise.of_stock(_NOISE, horizon.least.size, horizon.minimises_cost)
        self.incumbent = Incumbent[Ints](tolerance, clock, noise)
        self.own_bounds = np.zeros(len(horizon))  # On each period's objective, before its weight.
        self.seconds: dict[str, float] = {}

    @property
    def is_plain(self) -> bool:
        """Whether this is the least cost of a few steady periods, for which scaling finds the multipliers."""
        horizon = self.horizon
        is_steady = all(stage.network.course is None for stage in horizon.stages)
        return horizon.minimises_cost and is_steady and not (self.of_keys or horizon.closed.any())

    @property
    def usual_gap(self) -> float:
        """The gap within which the slow steps are not worth their time.

        Under budgets, any gap but the default is taken to be what the planner needs.
        """
        tolerance = self.incumbent.tolerance
        if self.horizon.minimises_cost:
            return max(tolerance, tuning.ROUGH_ENOUGH)
        return tolerance if tolerance > DEFAULT_GAP else tuning.ENOUGH_UNDER_BUDGETS

    def offer(self, chain: Ints | None, or_equal: bool = False) -> bool:
        """Offer a chain to the incumbent, if it meets every target. Returns whether it was kept."""
        if chain is None:
            return False
        return self.incumbent.offer(chain.copy(), self.horizon.objective(chain), or_equal)

    def solution(self, warnings: Sequence[str]) -> ChainSolution:
        incumbent = self.incumbent
        return ChainSolution(
            stages=self.horizon.stages,
            chain=incumbent.found,
            bound=incumbent.bound,
            gap=float(incumbent.gap),
            status=status_of(incumbent.gap, incumbent.tolerance),
            seconds=self.seconds,
            warnings=list(warnings),
        )
