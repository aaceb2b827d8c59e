"""Among plans of the same objective, the one that a planner would want: free and surplus units."""

from itertools import product

import numpy as np

from sparopt.arrays import Bools, Ints
from sparopt.errors import Weight, count, noted, some
from sparopt.evaluation.distributions import NEGLIGIBLE
from sparopt.optimisation.core.multipliers import first_guess
from sparopt.optimisation.stock.search import Search

_NOT_WORTH_MOVING = (1e-4, 1e-6)  # Backorders at a site; the first that keeps the targets is used.


def apply_preferences(search: Search) -> list[str]:
    """Fill the free parts and send surplus units home, at no cost. Returns the warnings that go with that."""
    return [*_fill_free_parts(search), *_return_surplus(search)]


def _prefer(search: Search, stock: Ints) -> bool:
    """Take this plan in place of the best if it is no worse, but for rounding."""
    search.pricer.load(stock)
    return search.offer(or_equal=True)


def _fill_free_parts(search: Search) -> list[str]:
    """Stock each free part until more cannot help."""
    pricer = search.pricer
    problem = pricer.problem
    nodes = problem.nodes
    free_parts = ~nodes.any_by_part(problem.price) & nodes.any_by_part(problem.demand)
    free = free_parts[nodes.part]
    if not free.any():
        return []
    unlimited = free & (pricer.unit_values(search.goal.weights(first_guess(pricer, search.goal))) == 0)
    _prefer(search, _saturated(search, unlimited, pricer.least, pricer.most, NEGLIGIBLE))
    units = int(search.incumbent.found[free].sum())
    share = problem.demand[free].sum() / problem.demand.sum()
    parts = problem.names[free_parts].tolist()
    text = (
        f"the price is 0 for {count(len(parts), 'part')} with {share:.1%} of the demand ({some(parts)}), so "
        f"the plan holds {count(units, 'unit')} of them for nothing, until more cannot help; --unpriced skip "
        "leaves them out, and --unpriced median prices them"
    )
    return [noted("free-parts", text, Weight.FIRST, parts=parts, units=units)]


def _saturated(search: Search, nodes: Bools, least: Ints, most: Ints, negligible: float) -> Ints:
    """The best plan, with the least stocks at these nodes that leave negligible backorders."""
    pricer = search.pricer
    problem = pricer.problem
    stock = search.incumbent.found.copy()
    heights = problem.height[pricer.part_of]
    depths = problem.nodes.depth
    # From the top down and from sub-parts up, each pipeline is final by the time that it is stocked.
    for height, depth in product(np.unique(heights[nodes]), np.unique(depths)):
        these = nodes & (heights == height) & (depths == depth)
        low, high = least[these], most[these]
        while (low < high).any():  # By doubling, and then bisection.
            stock[these] = trial = np.minimum((low + high) // 2, 4 * low + 8)
            pricer.load(stock)
            cells = pricer.state.cells[these]
            unfilled = (trial == 0) & (cells["mean"] > 0) & search.goal.counts_fill
            left = np.maximum(np.maximum(cells["waiting"], cells["backorders"]), cells["unmet"])
            enough = (left < negligible) & ~unfilled
            low, high = np.where(enough, low, np.minimum(trial + 1, high)), np.where(enough, trial, high)
        stock[these] = high
    return stock


def _sent_home(search: Search, stock: Ints) -> Ints:
    """The plan with the owned units that it leaves out, where they are now if the limits allow."""
    problem = search.pricer.problem
    most = search.pricer.most
    fuller = stock.copy()
    nodes, on_hand = problem.nodes, problem.on_hand
    moves_free = problem.move_cost[nodes.part] == 0
    replaced = nodes.sum_by_part(np.maximum(stock - on_hand, 0)) * ~problem.worth_moving  # Bought, not moved.
    surplus = np.maximum(nodes.sum_by_part(on_hand - stock) + replaced, 0)
    for ceiling in (np.minimum(on_hand, most), most * moves_free):
        room = np.maximum(ceiling - fuller, 0)
        added = np.clip(surplus[nodes.part] - nodes.sum_before(room), 0, room)
        fuller += added
        surplus -= nodes.sum_by_part(added)
    return fuller


def _return_surplus(search: Search) -> list[str]:
    """Under --reallocate, units that no site needs stay where they are."""
    problem = search.pricer.problem
    stock = search.incumbent.found
    nodes = problem.nodes
    owned = nodes.sum_by_part(problem.on_hand)
    if (stock < problem.on_hand).any():
        _prefer(search, _sent_home(search, stock))
    unmoved = np.clip(problem.on_hand, search.pricer.least, stock)
    # These parts move units though they own enough, so some of those moves may gain next to nothing.
    ample = nodes.any_by_part(stock > unmoved) & (nodes.sum_by_part(stock) <= owned)
    ample &= nodes.any_by_part(problem.price) & ~problem.provisioned
    if ample.any() and search.goal.minimises_cost:
        for negligible in _NOT_WORTH_MOVING:
            if search.clock.expired:
                break
            fewest_moves = _saturated(search, ample[nodes.part], unmoved, stock, negligible)
            if _prefer(search, _sent_home(search, fewest_moves)):
                break
    left_out = owned > nodes.sum_by_part(search.incumbent.found)
    if not left_out.any():
        return []
    names = problem.names[left_out].tolist()
    why = "as they cost more to hold than they save" if search.goal.annual else "to stay within its limits"
    if search.goal.annual and search.pricer.evaluator.network.overrides:
        why += ", or an override has no room for them"
    return [
        noted("owned-left-out", f"the plan leaves out some owned units of {some(names)}, {why}", parts=names)
    ]
