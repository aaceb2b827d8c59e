"""What the steps of one optimisation share: the plan under search, the best so far, and the bound."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sparopt.arrays import Array, Floats, Ints
from sparopt.evaluation.distributions import NEGLIGIBLE
from sparopt.evaluation.evaluator import Evaluator
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.moves import Moves, Neighbourhood
from sparopt.optimisation.core.pricing import Pricer
from sparopt.optimisation.stock.subproblems.kinds import Subproblems
from sparopt.problem.goal import Goal
from sparopt.progress import phase


@dataclass
class Incumbent:
    stock: Ints | None = None
    objective: float = np.inf
    measures: Floats = field(default_factory=lambda: np.zeros(0))


class Search:
    """The best plan only improves and the bound only rises, whatever the order of the steps."""

    def __init__(self, evaluator: Evaluator, goal: Goal, tolerance: float, clock: Clock) -> None:
        self.goal, self.tolerance, self.clock = goal, tolerance, clock
        self.seconds: dict[str, float] = {}
        with phase("preparing", self.seconds):
            self.pricer = Pricer(evaluator, goal.counts_fill)
            self.subproblems = Subproblems(self.pricer)
        self.best, self.bound = Incumbent(), max(-goal.offset, 0.0)
        self.moves_wanted = tuning.NEAREST_MOVES + tuning.MOVES_PER_TARGET * len(goal.targets)
        self.moves_wanted += self.pricer.least.size // tuning.NODES_PER_MOVE

    @cached_property
    def neighbourhood(self) -> Neighbourhood:
        return Neighbourhood(self.pricer)

    @cached_property
    def scan_effort(self) -> float:
        return self.neighbourhood.scan_effort(self.moves_wanted)

    @property
    def gap(self) -> float:
        if self.best.stock is None:
            return np.inf
        distance = self.best.objective - self.bound
        noise = 1e-11 * self.best.objective + NEGLIGIBLE * (
            1 + 2 * self.pricer.least.size * (not self.goal.minimises_cost)
        )
        return 0.0 if distance <= noise else distance / max(self.best.objective + self.goal.offset, distance)

    @property
    def allowed_loss(self) -> float:
        """How far the bound may be under the best plan, once there is one."""
        return self.tolerance * (self.best.objective + self.goal.offset)

    @property
    def done(self) -> bool:
        return self.gap <= self.tolerance or self.clock.expired or self.bound == np.inf

    def offer(self) -> bool:
        """Keep the pricer's plan if it is the best so far."""
        measures = self.pricer.totals
        objective = float(self.goal.objective @ measures)
        better = self.goal.met_by(measures) and objective < self.best.objective
        if better:
            self.best = Incumbent(self.pricer.stock, objective, measures)
        return better

    def full_pass(self, multipliers: Floats) -> Floats:
        """Price every family. Returns the plan's measures."""
        measures = self.subproblems.price(self.goal.weights(multipliers), self.clock)
        self.offer()
        return measures

    def quick_pass(self, multipliers: Floats) -> Floats:
        """The same, with the stock of suppliers and sub-parts held."""
        measures = self.pricer.adjust(self.goal.weights(multipliers))
        self.offer()
        return measures

    def nearby(self, multipliers: Floats, wanted: int | None = None) -> Moves:
        return self.neighbourhood.best(
            self.goal.weights(multipliers), wanted or self.moves_wanted, self.clock
        )

    def make(self, moves: Moves, chosen: Array) -> None:
        self.pricer.load(moves.applied(chosen, self.pricer.stock))
