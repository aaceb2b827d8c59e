"""One optimisation: multipliers, a plan, a bound, and then better plans."""

from dataclasses import dataclass, field

import numpy as np

from sparopt.arrays import Floats, Ints
from sparopt.evaluation.distributions import NEGLIGIBLE
from sparopt.evaluation.evaluator import Evaluator
from sparopt.optimisation import multipliers as dual
from sparopt.optimisation.bounds import Relaxation, stop_allowance
from sparopt.optimisation.enumeration import Enumerator
from sparopt.optimisation.finish import polish, repair
from sparopt.optimisation.master import Master, typical
from sparopt.optimisation.milp import Milp
from sparopt.optimisation.moves import Moves, Neighbourhood
from sparopt.optimisation.pricing import Clock, Pricer
from sparopt.optimisation.targets import Goal
from sparopt.progress import phase, say

_GRACE = 0.4  # Seconds that a first plan, and then its bound, may take whatever the time limit.


@dataclass
class Incumbent:
    stock: Ints | None = None
    objective: float = np.inf
    measures: Floats = field(default_factory=lambda: np.zeros(0))


class Search:
    """Without a time limit, every step stops on a count of work, so that the outcome is repeatable."""

    def __init__(self, evaluator: Evaluator, goal: Goal, tolerance: float, clock: Clock) -> None:
        self.goal, self.tolerance, self.clock = goal, tolerance, clock
        self.seconds: dict[str, float] = {}
        with phase("preparing", self.seconds):
            self.pricer = Pricer(evaluator, goal.counts_fill)
            self.neighbourhood = Neighbourhood(self.pricer)
        self.multipliers = self.guess = dual.first_guess(self.pricer, goal)
        self.best, self.bound, self.dual = Incumbent(), 0.0, -np.inf
        self.family_bounds = np.zeros(0)
        self.enumerator: Enumerator | None = None
        self._wanted = 1500 + 80 * len(goal.targets) + self.pricer.least.size // 50
        self._scan_effort = self.neighbourhood.scan_effort(self._wanted)

    @property
    def gap(self) -> float:
        if self.best.stock is None:
            return np.inf
        distance = self.best.objective - self.bound
        noise = 1e-11 * self.best.objective + NEGLIGIBLE * (
            1 + 2 * self.pricer.least.size * (not self.goal.minimises_cost)
        )
        return 0.0 if distance <= noise else distance / self.best.objective

    @property
    def done(self) -> bool:
        return self.gap <= self.tolerance or self.clock.expired or self.bound == np.inf

    def _repeats(self, effort: float, of: float, least: int, most: int) -> int:
        return int(np.clip(effort / max(of, 1.0), least, most))

    def offer(self) -> bool:
        """Keep the pricer's plan if it is the best so far."""
        measures = self.pricer.totals
        objective = float(self.goal.objective @ measures)
        better = self.goal.met_by(measures) and objective < self.best.objective
        if better:
            self.best = Incumbent(self.pricer.stock, objective, measures)
        return better

    def _pass(self, multipliers: Floats) -> Floats:
        measures = self.pricer.price(self.goal.weights(multipliers), self.clock)
        self.offer()
        return measures

    def _adjust(self, multipliers: Floats) -> Floats:
        measures = self.pricer.adjust(self.goal.weights(multipliers))
        self.offer()
        return measures

    def _meet_quickly(self, multipliers: Floats, stride: float, clock: Clock) -> Floats:
        """Bring the plan to its targets by quick passes alone. Returns the multipliers that do it."""
        found = dual.scale(self.goal, multipliers, self._adjust, 12, clock.portion(0.7), stride, whole=True)
        dual.raise_until_met(self.goal, found, self._adjust, clock.portion(1.0, _GRACE), 1.005, 12)
        return np.asarray(np.where(found < 1e4 * multipliers, found, multipliers))

    def _hurry(self, clock: Clock) -> Floats:
        """Under a time limit, a plan comes first. Returns multipliers to go on from."""
        self.pricer.cover_pipelines(self.clock.portion(0.2, _GRACE))
        guess = dual.sized_guess(self.goal, self.guess, float(self.goal.objective @ self.pricer.totals))
        multipliers = self._meet_quickly(guess, 2.0, clock.portion(0.5, _GRACE))
        if not clock.expired:
            multipliers = self._price_and_meet(multipliers, self.clock.portion(0.7))
        return multipliers

    def _price_and_meet(self, multipliers: Floats, clock: Clock) -> Floats:
        self.pricer.price(self.goal.weights(multipliers), clock)
        return self._meet_quickly(multipliers, 1.0, clock.portion(0.3, _GRACE / 2))

    def make(self, moves: Moves, chosen: np.ndarray) -> None:
        self.pricer.load(moves.applied(chosen, self.pricer.stock))

    def _nearby(self, wanted: int) -> Moves:
        return self.neighbourhood.best(self.goal.weights(self.multipliers), wanted, self.clock)

    def find_multipliers(self) -> None:
        pricer, goal, clock = self.pricer, self.goal, self.clock.portion(0.45)
        with phase("pricing", self.seconds):
            self.offer()
            self.multipliers = self._hurry(clock) if clock.limited else self.guess
            if clock.expired:
                return
            passes = self._repeats(1e8, pricer.effort.sum(), 22, 60)
            self.multipliers = dual.scale(
                goal, self.multipliers, self._pass, passes, clock, 0.5 if clock.limited else 2.0
            )
            if clock.expired:
                return
            rounds = self._repeats(3e7, self._scan_effort, 1, 8) * (len(goal.targets) > 1)
            self._pass(self.multipliers)
            self.neighbourhood.escape(goal.weights(self.multipliers), clock)
            self.multipliers = dual.refine(
                goal, self.multipliers, self._pass, self.neighbourhood, rounds, self._wanted, clock
            )

    def prove(self) -> None:
        """The Lagrangian bound. The pricer's plan must be the one that the multipliers give."""
        pricer, weights = self.pricer, self.goal.weights(self.multipliers)
        with phase("bounding", self.seconds):
            if self.clock.limited:  # The last pass may have been cut short, and left other weights in place.
                self._adjust(self.multipliers)
            clock = self.clock.portion(0.6, 1.5 * _GRACE)
            known = np.full(pricer.blocks.family.max() + 1, np.nan)
            if len(pricer.blocks) <= 20_000 and pricer.nodes.max() <= 200:
                self.enumerator = Enumerator(pricer, weights)
                known = self.enumerator.least_values(clock)
            bounds = Relaxation(pricer).family_bounds(weights, clock, np.isnan(known))
            self.family_bounds = bounds = np.where(np.isnan(known), bounds, known)
            limits = self.multipliers @ self.goal.slack(np.zeros_like(weights))
            rounding = 1e-13 * (np.abs(bounds).sum() + abs(limits))
            self.dual = float(bounds.sum() - limits - rounding - stop_allowance(pricer, weights))
            self.bound = max(self.bound, self.dual)

    def finish(self) -> None:
        """Round the linear programme, restore the targets greedily, and polish."""
        pricer, goal = self.pricer, self.goal
        with phase("finishing", self.seconds):
            if self.clock.limited:
                stock = pricer.stock
                quick = self._meet_quickly(self.multipliers, 0.5, self.clock.portion(0.2, _GRACE / 4))
                if self.clock.expired or self._scan_effort > 2 * self.clock.effort:
                    for _ in range(4):
                        quick = quick if self.clock.expired else self._price_and_meet(quick, self.clock)
                    if self.clock.expired or self.best.stock is not None:
                        pricer.load(stock if self.best.stock is None else self.best.stock)
                        return
                pricer.load(stock)
            moves = self._nearby(self._wanted)
            cost = typical(moves.effect @ goal.objective)
            prices = np.maximum(
                self.multipliers, [0.01 * cost / typical(use) for use in goal.rows @ moves.effect.T]
            )
            master = Master(goal, moves, goal.slack(pricer.totals), 0 * prices, 30 * prices)
            self.make(moves, master.dive(self.clock.portion(0.5)))
            violation = np.inf
            for _ in range(self._repeats(1e8, self._scan_effort, 4, 200)):
                before, violation = violation, float(np.maximum(-goal.slack(pricer.totals), 0) @ prices)
                crawling = violation > 0.97 * before and pricer.node_effort.max() > 10  # In long pipelines.
                if goal.met_by(pricer.totals) or crawling or self.clock.expired:
                    break
                moves = self._nearby(self._wanted)
                if not len(chosen := repair(goal, moves, goal.slack(pricer.totals), prices)):
                    break
                self.make(moves, chosen)
            if not goal.met_by(pricer.totals):
                dual.raise_until_met(goal, self.multipliers, self._adjust, self.clock, 1.005, 12)
            if not goal.met_by(pricer.totals):
                dual.raise_until_met(goal, self.multipliers, self._pass, self.clock, 1.02, 30)
            self.offer()
            self._polish()

    def _polish(self) -> None:
        if self.best.stock is None:
            return
        self.pricer.load(self.best.stock)
        for _ in range(self._repeats(4e7, self._scan_effort, 1, 30)):
            if (
                self.gap <= self.tolerance * (0.1 if self.pricer.least.size < 5000 else 1)
                or self.clock.expired
            ):
                break
            moves = self._nearby(self._wanted)
            self.make(moves, polish(self.goal, moves, self.goal.slack(self.pricer.totals), self.multipliers))
            if not self.offer():
                self.pricer.load(self.best.stock)
                break

    def pick_among(self, moves: Moves, nodes: int) -> float:
        """Let the MILP choose among moves from the pricer's plan. Returns its bound over those moves."""
        pricer, base, measures, bound = self.pricer, self.pricer.stock, self.pricer.totals, -np.inf
        tolerance = (
            0.0
            if self.best.stock is None
            else 0.3 * self.tolerance * self.best.objective * (len(moves) > 200)
        )
        for margin in (0.0, 1e-5):
            milp = Milp(self.goal, moves, measures, margin)
            pick = milp.solve(nodes, tolerance, self.clock.left, self.goal.met_by(measures))
            bound = bound if margin else pick.bound
            if pick.chosen is None:
                break
            pricer.load(moves.applied(pick.chosen, base))
            self.offer()
            if self.goal.met_by(pricer.totals):
                break
        pricer.load(base if self.best.stock is None else self.best.stock)
        return bound

    def pick(self) -> None:
        """The MILP over the nearest moves, for as long as it finds better plans."""
        with phase("picking", self.seconds):
            for _ in range(self._repeats(2e8, self._scan_effort, 1, 4)):
                if self.done:
                    break
                before, gap = self.best.objective, self.gap
                say(f"picking among plans; the gap is {gap:.3%}")
                self.pick_among(self._nearby(500), 200)
                self._polish()
                if not self.best.objective < before * (1 - min(gap, 1.0) / 20):
                    break
