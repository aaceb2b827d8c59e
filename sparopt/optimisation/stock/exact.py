"""Solving under the exact evaluator.

Each exact pipeline is a mixture of Poissons, so it has at least METRIC's backorders. METRIC therefore
gives the bound, and rules out most plans before they are evaluated exactly.
"""

from dataclasses import replace

import numpy as np

from sparopt.arrays import Floats, Ints, divide, offsets
from sparopt.errors import NoPlanError, UnreachableError, require
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.exact import ExactEvaluator
from sparopt.network.model import Network
from sparopt.optimisation.core import anytime
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.enumeration import Plans
from sparopt.optimisation.core.milp import Milp
from sparopt.optimisation.core.shortlist import within_limits
from sparopt.optimisation.stock.search import Incumbent, Search
from sparopt.optimisation.stock.solver import Solution, run_search, solution_of, solve_goal
from sparopt.optimisation.stock.steps.proof import Proof
from sparopt.problem.goal import Goal

MAX_SOLVED_PAIRS = 2000
_MOST_NODES_EVALUATED = 400_000


class _ExactSearch:
    def __init__(self, exact: ExactEvaluator, goal: Goal, clock: Clock) -> None:
        self.exact, self.goal, self.clock, self.best = exact, goal, clock, Incumbent()
        self.near: Solution | None = None

    def offer(self, stock: Ints) -> Floats:
        measures = self.exact.totals(stock)
        if (
            self.goal.met_by(measures)
            and (objective := float(self.goal.objective @ measures)) < self.best.objective
        ):
            self.best = Incumbent(stock, objective, measures)
        return measures

    def approach(self, method: str, tolerance: float) -> None:
        """Solve under VARI-METRIC, with the limits corrected by its error at the last plan."""
        goal, limits = self.goal, self.goal.limits
        approximate = Evaluator(self.exact.network, "vari-metric", self.exact.reallocate, self.exact.tallies)
        for attempt in range(8):
            try:
                self.near = solve_goal(
                    approximate,
                    replace(goal, limits=limits),
                    method,
                    tolerance,
                    self.clock.portion(anytime.EXACT_ATTEMPT),
                )
            except (UnreachableError, NoPlanError):
                return
            true = goal.rows @ self.offer(self.near.stock)
            if self.best.stock is not None:
                return
            seen = goal.rows @ approximate.evaluate(self.near.stock).measures
            limits = np.where(
                goal.service,
                np.minimum(limits, goal.limits * divide(seen, true, 1.0)) * (1 - 0.002 * attempt),
                limits,
            )

    def _evaluated(self, plans: Plans) -> Plans:
        state, at = self.exact.state_of(self.exact.network.on_hand), offsets(plans.nodes[plans.blocks])
        measures = [
            self.exact.block_measures(state, b, plans.stocks[at[n] : at[n + 1]])
            for n, b in enumerate(plans.blocks)
        ]
        return plans._replace(measures=np.array(measures).reshape(plans.measures.shape))

    def close(self, relaxed: Search, proof: Proof) -> float:
        """Evaluate every plan that METRIC cannot rule out, if they are few enough. Returns a bound."""
        if proof.lister is None or self.best.stock is None or self.clock.expired:
            return 0.0
        ceiling, pricer = self.best.objective, relaxed.pricer
        plans = relaxed.subproblems.plans_within(
            proof.lister, proof.family_bounds + ceiling - proof.dual, 600_000, min(1e8, self.clock.effort)
        )
        if plans is None:
            return 0.0
        plans = plans.take(within_limits(plans.blocks, *plans.against(relaxed.goal, ceiling)))
        if len(plans.stocks) > min(_MOST_NODES_EVALUATED, 2e4 * self.clock.left):
            return 0.0
        if (listed := self._evaluated(plans).shortlist(self.goal, ceiling * (1 - 1e-10), 5000)) is None:
            return 0.0
        if not len(listed.blocks):
            return ceiling
        pricer.load(base := self.best.stock)
        pricer.measures = self.exact.measure(self.exact.state_of(base))
        moves = listed.moves(pricer)
        pick = Milp(self.goal, moves, pricer.totals).solve(5000, 0.0, self.clock.left, from_base=True)
        if pick.chosen is not None:
            self.offer(moves.applied(pick.chosen, base))
        return min(pick.bound, ceiling)


def loosened(goal: Goal, network: Network) -> Goal:
    """A mixture can fill more orders than a Poisson, so the relaxation leaves a fill-rate target out."""
    fills = np.array([target.name == "fill_rate" for target in goal.targets], bool)
    limits = np.where(fills, 2 * float(network.flow.own.sum()), goal.limits)
    targets = tuple(each._replace(limit=limit) for each, limit in zip(goal.targets, limits, strict=True))
    return replace(goal, targets=targets, limits=limits)


def solve_exactly(exact: ExactEvaluator, goal: Goal, method: str, tolerance: float, clock: Clock) -> Solution:
    pairs = np.count_nonzero(exact.network.flow.demand)
    require(
        pairs <= MAX_SOLVED_PAIRS,
        f"the exact evaluator solves up to {MAX_SOLVED_PAIRS:,} part-site pairs, not {pairs:,}; solve with "
        "vari-metric, and evaluate that plan with exact",
    )
    relaxed, proof = run_search(
        Evaluator(exact.network, "metric", exact.reallocate, exact.tallies),
        loosened(goal, exact.network),
        method,
        tolerance,
        clock.portion(anytime.EXACT_RELAXATION),
    )
    search = _ExactSearch(exact, goal, clock)
    search.approach(method, tolerance)
    if search.best.stock is None or search.near is None:
        raise NoPlanError(
            "no plan was found that meets every target under the exact evaluator, and none was ruled out"
        )
    relaxed.bound = max(relaxed.bound, search.close(relaxed, proof))
    relaxed.best, relaxed.clock = search.best, clock
    return replace(
        solution_of(relaxed, proof.multipliers, search.near.warnings),
        goal=goal,
        multipliers=search.near.multipliers,
    )
