"""From a goal to a plan with its bound, in the five steps of docs/optimiser.md."""

from dataclasses import dataclass, field

from sparopt.arrays import Floats, Ints
from sparopt.evaluation.evaluator import Evaluator
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.multipliers import first_guess
from sparopt.optimisation.stock.search import Search
from sparopt.optimisation.stock.steps.balancing import Start, find_multipliers
from sparopt.optimisation.stock.steps.branching import branch_and_price
from sparopt.optimisation.stock.steps.by_site import close_by_site
from sparopt.optimisation.stock.steps.closing import close_gap
from sparopt.optimisation.stock.steps.picking import pick, worth_picking
from sparopt.optimisation.stock.steps.proof import Proof, prove
from sparopt.optimisation.stock.steps.rounding import round_plan
from sparopt.optimisation.stock.tie_breaking import fill_free_parts, return_surplus
from sparopt.optimisation.stock.unreachable import check_each_target, no_plan
from sparopt.problem.goal import Goal
from sparopt.problem.refusals import check_fixed_downtime

METHODS = ("auto", "marginal", "milp")
OUT_OF_TIME = "the time limit ended the search; this is the best plan found by then"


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


def run_search(
    evaluator: Evaluator, goal: Goal, method: str, tolerance: float, clock: Clock, start: Start | None = None
) -> tuple[Search, Proof]:
    """A search that holds a plan, and its proof. Raises UnreachableError or NoPlanError otherwise."""
    check_fixed_downtime(evaluator.network, goal)
    search = Search(evaluator, goal, tolerance, clock)
    multipliers, rough_will_do = find_multipliers(search, start)
    if search.best.stock is None and (multipliers > 1e5 * first_guess(search.pricer, goal)).any():
        check_each_target(evaluator, goal, clock)
    proof = prove(search, multipliers)
    if not (rough_will_do and search.done):
        round_plan(search, multipliers)
    if search.best.stock is None:
        check_each_target(evaluator, goal, clock)
    if _uses_milp(search, method) and not close_gap(search, proof, tuning.FEW_PLANS, whole_only=True):
        close_by_site(search)
        branch_and_price(search, multipliers)
        if method == "milp" or worth_picking(search, proof):
            pick(search, multipliers)
        close_gap(search, proof, _worth_listing(search, method))
    if search.best.stock is None:
        raise no_plan(search, multipliers)
    return search, proof


def _uses_milp(search: Search, method: str) -> bool:
    small = search.pricer.least.size <= tuning.AUTO_MILP_PAIRS
    return method == "milp" or (method == "auto" and small) or search.best.stock is None


def _worth_listing(search: Search, method: str) -> int:
    by_gap = (plans for gap, plans in tuning.AUTO_PLANS if search.gap >= gap)
    return tuning.MILP_PLANS if method == "milp" else next(by_gap)


def solve_goal(
    evaluator: Evaluator, goal: Goal, method: str, tolerance: float, clock: Clock, start: Start | None = None
) -> Solution:
    search, proof = run_search(evaluator, goal, method, tolerance, clock, start)
    return solution_of(search, proof.multipliers, fill_free_parts(search) + return_surplus(search))


def solution_of(search: Search, multipliers: Floats, warnings: list[str]) -> Solution:
    assert search.best.stock is not None
    if search.clock.expired and search.gap > search.tolerance:
        warnings.append(OUT_OF_TIME)
    bound = min(search.bound, search.best.objective) + search.goal.offset
    binding = multipliers * (multipliers > 1e-6 * first_guess(search.pricer, search.goal))
    return Solution(
        search.goal, search.best.stock, bound, search.gap, search.tolerance, binding, search.seconds, warnings
    )
