"""From a goal to a verified plan with its bound."""

from dataclasses import dataclass, field

from sparopt.arrays import Floats, Ints
from sparopt.errors import NoPlanError
from sparopt.evaluation.evaluator import Evaluator
from sparopt.optimisation.closing import FEW_PLANS, close_gap
from sparopt.optimisation.pricing import Clock
from sparopt.optimisation.search import Search
from sparopt.optimisation.targets import Goal
from sparopt.optimisation.ties import fill_free_parts, return_surplus
from sparopt.optimisation.unreachable import check_each_target, check_fixed_downtime, explain_conflict

METHODS = ("auto", "marginal", "milp")
_AUTO_MILP_PAIRS = 300_000


@dataclass
class Solution:
    goal: Goal
    stock: Ints
    bound: float
    gap: float
    tolerance: float
    multipliers: Floats
    seconds: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def _worth_listing(gap: float) -> int:
    """How large a MILP `auto` spends on closing this gap."""
    return 6000 if gap > 0.02 else 2000 if gap > 0.001 else 800


def run_search(evaluator: Evaluator, goal: Goal, method: str, tolerance: float, clock: Clock) -> Search:
    """A search that holds a plan. Raises UnreachableError or NoPlanError otherwise."""
    check_fixed_downtime(evaluator.network, goal)
    search = Search(evaluator, goal, tolerance, clock)
    search.find_multipliers()
    if search.best.stock is None and (search.multipliers > 1e5 * search.guess).any():
        check_each_target(evaluator, goal, clock)
    search.prove()
    search.finish()
    if search.best.stock is None:
        check_each_target(evaluator, goal, clock)
    small = search.pricer.least.size <= _AUTO_MILP_PAIRS
    uses_milp = method == "milp" or (method == "auto" and small) or search.best.stock is None
    if uses_milp and not close_gap(search, FEW_PLANS, whole_only=True):
        search.pick()
        close_gap(search, 10_000 if method == "milp" else _worth_listing(search.gap))
    if search.best.stock is None:
        explain_conflict(search)
        cause = (
            "in the time allowed; raise --time-limit"
            if clock.expired
            else "and none was ruled out; ease a target"
        )
        raise NoPlanError(f"no plan that meets every target was found {cause}")
    return search


def solve_goal(evaluator: Evaluator, goal: Goal, method: str, tolerance: float, clock: Clock) -> Solution:
    search = run_search(evaluator, goal, method, tolerance, clock)
    warnings = fill_free_parts(search) + return_surplus(search)
    return solution_of(search, warnings)


def solution_of(search: Search, warnings: list[str]) -> Solution:
    assert search.best.stock is not None
    if search.clock.expired and search.gap > search.tolerance:
        warnings.append("the time limit ended the search; this is the best plan found by then")
    bound = min(search.bound, search.best.objective)
    multipliers = search.multipliers * (search.multipliers > 1e-6 * search.guess)
    return Solution(
        search.goal,
        search.best.stock,
        bound,
        search.gap,
        search.tolerance,
        multipliers,
        search.seconds,
        warnings,
    )
