"""The best plan of a search, the bound on it, the gap between them and whether to stop."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from sparopt.evaluation.distributions import NEGLIGIBLE
from sparopt.literals import Status
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.faults import note_invalid_bound

Plan = TypeVar("Plan")
# It is told the best plan's cost and the bound on that cost, whenever either improves.
Watcher = Callable[[float, float], None]

_SOLVER_ROUNDING = 1e-6  # A bound may pass a plan by this share of its cost, as HiGHS has tolerances.


class Noise(NamedTuple):
    """A distance between a plan and its bound that is only rounding, and counts as no gap."""

    share: float  # Of the objective.
    amount: float = 0.0

    @classmethod
    def of_stock(cls, share: float, nodes: int, minimises_cost: bool) -> "Noise":
        """Where backorders are minimised, each node keeps the negligible ones at which its stock stops."""
        stopped_nodes = 0 if minimises_cost else nodes
        return cls(share, NEGLIGIBLE * (1 + 2 * stopped_nodes))


def relative_gap(objective: float, bound: float, offset: float = 0.0) -> float:
    """The share of a plan's cost, which is `objective + offset`, that the bound leaves unproved."""
    distance = objective - bound
    return distance / max(objective + offset, distance) if distance > 0 else 0.0


def status_of(gap: float, tolerance: float) -> Status:
    return "optimal" if gap <= tolerance else "feasible"


def unwatched(cost: float, bound: float) -> None:
    """The watcher of a search whose progress nobody is shown."""


class Incumbent(Generic[Plan]):
    """The best plan only improves and the bound only rises, whatever the order of a search's steps.

    The one exception is a bound that a real plan contradicts. That draws a warning, and the bound falls back
    for good to `sure_bound`, which rests on no floor. An infinite bound says that there is no plan.
    """

    def __init__(
        self, tolerance: float, clock: Clock, noise: Noise, offset: float = 0.0, sure_bound: float = 0.0
    ) -> None:
        """`offset` is the constant that, added to an objective, gives the plan's cost."""
        self.tolerance = tolerance
        self.clock = clock
        self.noise = noise
        self.offset = offset
        self.sure_bound = sure_bound
        self.plan: Plan | None = None
        self.objective = np.inf
        self._bound = sure_bound
        self._trusts_bounds = True
        self.watcher: Watcher = unwatched
        self._foreseen_cost = np.inf

    @property
    def found(self) -> Plan:
        """The best plan, for a caller that knows that there is one."""
        assert self.plan is not None
        return self.plan

    @property
    def bound(self) -> float:
        """No plan has a lower objective. Only rounding can have put the highest bound above the plan."""
        return float(min(self._bound, self.objective))

    @property
    def ruled_out(self) -> bool:
        """Whether it is proved that no plan meets the targets."""
        return self._bound == np.inf

    @property
    def distance(self) -> float:
        return self.objective - self.bound

    @property
    def cost(self) -> float:
        return self.objective + self.offset

    @property
    def allowed_loss(self) -> float:
        """How far the bound may stay under the best plan."""
        return self.tolerance * self.cost

    def gap_to(self, bound: float) -> float:
        """The gap that this bound would leave."""
        if self.plan is None:
            return np.inf
        if self.objective - bound <= self.noise.share * self.objective + self.noise.amount:
            return 0.0
        return relative_gap(self.objective, bound, self.offset)

    @property
    def gap(self) -> float:
        return self.gap_to(self.bound)

    def is_enough(self, bound: float) -> bool:
        """Whether the plans above this bound are not worth searching."""
        return bound == np.inf or self.gap_to(bound) <= self.tolerance

    @property
    def done(self) -> bool:
        return self.is_enough(self.bound) or self.clock.expired

    def foresee(self, cost: float, bound: float) -> None:
        """Watch an inner search, whose plan will be offered when it ends. Its bound is none for this one."""
        self._foreseen_cost = min(self._foreseen_cost, cost)
        self._tell_watcher()

    def _tell_watcher(self) -> None:
        cost = min(self.cost, self._foreseen_cost)
        if cost < np.inf:
            self.watcher(cost, min(self._bound + self.offset, cost))

    def offer(self, plan: Plan, objective: float, or_equal: bool = False) -> bool:
        """Keep a plan that meets the targets if it is the best so far. Returns whether it was kept."""
        to_beat = self.objective * (1 + 1e-12) + 1e-12 if or_equal else self.objective
        if not objective < to_beat:
            return False
        self.plan = plan
        self.objective = objective
        self.check_bound(self._bound)
        self._tell_watcher()
        return True

    def raise_bound(self, bound: float) -> None:
        """Take a bound that holds for every plan, if it is the highest so far."""
        if self._trusts_bounds and bound > self._bound:
            self._bound = bound
            self.check_bound(bound)
            self._tell_watcher()

    def check_bound(self, bound: float) -> None:
        """Check a bound that should hold for the best plan. If it does not, trust no bound again."""
        size = max(abs(self.objective), abs(self.cost))
        if bound > self.objective + _SOLVER_ROUNDING * size + self.noise.amount + NEGLIGIBLE:
            note_invalid_bound("the bound", bound + self.offset, self.cost)
            self._bound = self.sure_bound
            self._trusts_bounds = False
