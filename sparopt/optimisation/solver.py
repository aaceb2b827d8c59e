"""From a goal to a verified plan with its bound."""

from dataclasses import dataclass, field

import numpy as np

from sparopt.arrays import Floats, Ints
from sparopt.errors import NoPlanError, some
from sparopt.evaluation.distributions import NEGLIGIBLE
from sparopt.evaluation.evaluator import Evaluator
from sparopt.optimisation.closing import FEW_PLANS, close_gap
from sparopt.optimisation.pricing import Clock
from sparopt.optimisation.search import Search
from sparopt.optimisation.targets import Goal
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
    warnings = _fill_free_parts(search) + _return_surplus(search)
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


def _prefer(search: Search, stock: Ints) -> bool:
    """Take this plan in place of the best if it is no worse, but for rounding."""
    search.pricer.load(stock)
    kept = search.best
    search.best = type(kept)(kept.stock, kept.objective * (1 + 1e-12) + 1e-12)
    if not search.offer():
        search.best = kept
    return search.best is not kept


def _fill_free_parts(search: Search) -> list[str]:
    """Stock each free part until more cannot help."""
    pricer, network, stock = search.pricer, search.pricer.evaluator.network, search.best.stock
    assert stock is not None
    free = (network.parts["price"] == 0) & (network.flow.demand.sum(axis=1) > 0)
    if not free.any():
        return []
    unlimited = free & (pricer.unit_values(search.goal.weights(search.guess)) == 0)
    # From the top down and from sub-parts up, each pipeline is final by the time that it is stocked.
    for height in np.unique(network.structure.height[unlimited]):
        for depth in np.unique(network.sites.depth):
            these = (unlimited & (network.structure.height == height))[:, None] & (
                network.sites.depth == depth
            )
            stock = _saturated(search, stock, these)
    _prefer(search, stock)
    return [f"the price of {some(network.parts['part'][free])} is 0, so it is stocked until more cannot help"]


def _saturated(search: Search, stock: Ints, these: np.ndarray) -> Ints:
    """The least stocks at these nodes with negligible backorders, by doubling and then bisection."""
    pricer, stock = search.pricer, stock.copy()
    low, high = pricer.least[these], pricer.most[these]
    while (low < high).any():
        stock[these] = trial = np.minimum((low + high) // 2, 4 * low + 8)
        pricer.load(stock)
        cells = pricer.state.cells.reshape(stock.shape)[these]
        unfilled = (trial == 0) & (cells["mean"] > 0) & search.goal.counts_fill
        enough = (
            np.maximum(np.maximum(cells["waiting"], cells["backorders"]), cells["unmet"]) < NEGLIGIBLE
        ) & ~unfilled
        low, high = np.where(enough, low, np.minimum(trial + 1, high)), np.where(enough, trial, high)
    stock[these] = high
    return stock


def _return_surplus(search: Search) -> list[str]:
    """Under --reallocate, units that no site needs stay where they are."""
    network, stock = search.pricer.evaluator.network, search.best.stock
    assert stock is not None
    surplus = np.maximum(network.on_hand.sum(axis=1) - stock.sum(axis=1), 0)
    if not surplus.any():
        return []
    fuller = stock.copy()
    for ceiling in (np.minimum(network.on_hand, search.pricer.most), search.pricer.most):
        for site in range(stock.shape[1]):
            added = np.clip(ceiling[:, site] - fuller[:, site], 0, surplus)
            fuller[:, site] += added
            surplus -= added
    held = fuller if _prefer(search, fuller) else stock
    left_out = network.on_hand.sum(axis=1) > held.sum(axis=1)
    if not left_out.any():
        return []
    names = some(network.parts["part"][left_out])
    return [f"the plan leaves out some owned units of {names}, to stay within its limits"]
