"""Solving under the exact evaluator.

Each exact pipeline is a mixture of Poissons, so it has at least METRIC's backorders. METRIC therefore
gives the bound, and rules out most plans before they are evaluated exactly.
"""

from dataclasses import replace

import numpy as np

from sparopt.arrays import Floats, Ints, divide, offsets
from sparopt.errors import InputError, NoPlanError, UnreachableError, noted
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.exact import ExactEvaluator
from sparopt.literals import Method
from sparopt.network.model import Network
from sparopt.optimisation.core import anytime
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.closing import Searched, close_gap
from sparopt.optimisation.core.enumeration import Plans
from sparopt.optimisation.core.incumbent import Incumbent, Watcher, unwatched
from sparopt.optimisation.core.move_milp import MoveMilp
from sparopt.optimisation.core.shortlist import within_limits
from sparopt.optimisation.core.solution import Solution
from sparopt.optimisation.stock.search import Search
from sparopt.optimisation.stock.solver import run_search, solve_goal
from sparopt.optimisation.stock.steps.proof import Proof
from sparopt.problem.goal import Goal

MAX_SOLVED_PAIRS = 2000
_APPROACHES = 8  # Solves under VARI-METRIC,
_TIGHTENING = 0.002  # each of which tightens the service targets by this share more than the last.
_MOST_LISTED = 600_000
_LISTING_EFFORT = 1e8
_MOST_NODES_EVALUATED = 400_000
_NODES_A_SECOND = 2e4
_MOST_KEPT = 5000
_MILP_NODES = 5000


def solve_exactly(
    exact: ExactEvaluator,
    goal: Goal,
    method: Method,
    tolerance: float,
    clock: Clock,
    watcher: Watcher = unwatched,
) -> Solution:
    _check_size(exact.network)
    metric = Evaluator(exact.network, "metric", exact.reallocate, exact.tallies)
    relaxed_goal = without_fill_rates(goal, exact.network)
    relaxed, proof = run_search(
        metric, relaxed_goal, method, tolerance, clock.portion(anytime.EXACT_RELAXATION)
    )

    incumbent = relaxed.new_incumbent(tolerance, clock)
    incumbent.watcher = watcher
    search = _ExactSearch(exact, goal, incumbent, relaxed, proof)
    near = search.approach(method)
    # METRIC's bound comes after the closing, which is worth its time even within the tolerance.
    close_gap(incumbent, search, (1.0,), clock)
    incumbent.raise_bound(relaxed.incumbent.bound)
    return Solution(
        goal=goal,
        stock=incumbent.found,
        bound=incumbent.bound + incumbent.offset,
        gap=incumbent.gap,
        tolerance=tolerance,
        multipliers=near.multipliers,
        seconds=relaxed.seconds,
        warnings=near.warnings,
    )


def _check_size(network: Network) -> None:
    pairs = int(np.count_nonzero(network.flow.demand))
    if pairs > MAX_SOLVED_PAIRS:
        text = (
            f"the exact evaluator solves up to {MAX_SOLVED_PAIRS:,} part-site pairs, not {pairs:,}; solve "
            "with vari-metric, and evaluate that plan with exact"
        )
        raise InputError(noted("too-large-to-solve-exactly", text, pairs=pairs, most=MAX_SOLVED_PAIRS))


def without_fill_rates(goal: Goal, network: Network) -> Goal:
    """A mixture can fill more orders than a Poisson, so METRIC's bound must let any fill rate pass."""
    fills = np.array([target.name == "fill_rate" for target in goal.targets], bool)
    limits = np.where(fills, 2 * float(network.flow.own.sum()), goal.limits)
    targets = tuple(target._replace(limit=limit) for target, limit in zip(goal.targets, limits, strict=True))
    return replace(goal, targets=targets, limits=limits)


class _ExactSearch:
    """`relaxed` is a finished search under METRIC, and `proof` is its proof."""

    def __init__(
        self, exact: ExactEvaluator, goal: Goal, incumbent: Incumbent[Ints], relaxed: Search, proof: Proof
    ) -> None:
        self.dual = proof.dual
        self._exact = exact
        self._goal = goal
        self._incumbent = incumbent
        self._relaxed = relaxed
        self._proof = proof

    def _offer(self, stock: Ints) -> Floats:
        """Returns the plan's exact measures."""
        measures = self._exact.totals(stock)
        if self._goal.met_by(measures):
            self._incumbent.offer(stock, float(self._goal.objective @ measures))
        return measures

    def approach(self, method: Method) -> Solution:
        """Solve under VARI-METRIC, correcting the limits by its error, until a plan meets them exactly."""
        exact = self._exact
        goal = self._goal
        incumbent = self._incumbent
        approximate = Evaluator(exact.network, "vari-metric", exact.reallocate, exact.tallies)
        limits = goal.limits
        for attempt in range(_APPROACHES):
            clock = incumbent.clock.portion(anytime.EXACT_ATTEMPT)
            try:
                near = solve_goal(
                    approximate, replace(goal, limits=limits), method, incumbent.tolerance, clock
                )
            except (UnreachableError, NoPlanError):
                break
            true = goal.rows @ self._offer(near.stock)
            if incumbent.plan is not None:
                return near
            seen = goal.rows @ approximate.evaluate(near.stock).measures
            corrected = np.minimum(limits, goal.limits * divide(seen, true, 1.0))
            limits = np.where(goal.service, corrected * (1 - _TIGHTENING * attempt), limits)
        text = "no plan was found that meets every target under the exact evaluator, and none was ruled out"
        raise NoPlanError(noted("no-exact-plan", text, out_of_time=incumbent.clock.cut_short))

    def search_within(self, margin: float, whole_gap: bool) -> Searched | None:
        """Evaluate exactly every plan that METRIC cannot rule out, and combine the best."""
        to_beat = self._incumbent.objective
        plans = self._not_ruled_out(margin)
        if plans is None:
            return None
        listed = self._evaluated(plans).shortlist(self._goal, to_beat * (1 - 1e-10), _MOST_KEPT)
        if listed is None:
            return None
        return Searched(self._combine(listed) if len(listed.blocks) else np.inf, self.dual + margin)

    def _not_ruled_out(self, margin: float) -> Plans | None:
        relaxed = self._relaxed
        proof = self._proof
        clock = self._incumbent.clock
        if proof.lister is None:
            return None
        effort = clock.afford(_LISTING_EFFORT)
        plans = relaxed.subproblems.plans_within(
            proof.lister, proof.family_bounds + margin, _MOST_LISTED, effort
        )
        if plans is None:
            return None
        use, limits = plans.against(relaxed.goal, self._incumbent.objective)
        plans = plans.take(within_limits(plans.blocks, use, limits))
        if len(plans.stocks) > _MOST_NODES_EVALUATED:
            return None
        if len(plans.stocks) > _NODES_A_SECOND * clock.left:
            clock.note_cut()
            return None
        return plans

    def _evaluated(self, plans: Plans) -> Plans:
        """The same plans, with their exact measures."""
        state = self._exact.state_of(self._exact.network.on_hand)
        start = offsets(plans.nodes[plans.blocks])
        measures = [
            self._exact.block_measures(state, block, plans.stocks[start[n] : start[n + 1]])
            for n, block in enumerate(plans.blocks)
        ]
        return plans._replace(measures=np.array(measures).reshape(plans.measures.shape))

    def _combine(self, plans: Plans) -> float:
        """Offer the best combination of these plans. Returns a bound over all their combinations."""
        pricer = self._relaxed.pricer
        base = self._incumbent.found
        pricer.load(base)
        pricer.measures = self._exact.measure(self._exact.state_of(base))
        moves = plans.moves(pricer)
        milp = MoveMilp(self._goal, moves, pricer.totals)
        pick = milp.solve(_MILP_NODES, 0.0, self._incumbent.clock, from_base=True)
        if pick.chosen is not None:
            self._offer(moves.applied(pick.chosen, base))
        return pick.bound
