"""Proves that targets cannot be met, by the usual floors with the objective left out."""

import numpy as np

from sparopt.arrays import Floats
from sparopt.errors import NoPlanError, count, some
from sparopt.evaluation.evaluator import Evaluator
from sparopt.network.limits import MAX_STOCK
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.pricing import Pricer
from sparopt.optimisation.stock.search import Search
from sparopt.optimisation.stock.steps.balancing import find_multipliers
from sparopt.optimisation.stock.steps.rounding import round_plan
from sparopt.optimisation.stock.subproblems.kinds import Subproblems
from sparopt.problem.goal import Goal, Target
from sparopt.problem.refusals import Miss, conflicting_targets, none_found, refuse_alone, refuse_within_limits

_MOST_PROVED = 5  # Targets that are each proved to be out of reach.


def _limited_by(pricer: Pricer, target: Target) -> str:
    """Why the pricer's plan comes no nearer to the target."""
    problem = pricer.problem
    network = pricer.evaluator.network
    if target.name == "budget" and network.rush and network.supply.horizon_years:
        return "for the stock that must be held, and what is rushed or bought in an emergency"
    if target.name == "budget" and problem.provisioned.any():
        return "for the stock that must be held and the emergency buys of provisioned parts"
    if target.name == "max_changes":
        return _why_levels_must_change(pricer)
    if target.is_resource:
        return "for the stock that must be held"
    capped = problem.nodes.any_by_part(
        (pricer.stock >= pricer.most) & (pricer.most < MAX_STOCK) & (problem.demand > 0)
    )
    closed = capped & network.last_buys.closed if network.last_buys else np.zeros_like(capped)
    if closed.any():
        return f"as the last buy of {some(problem.names[closed].tolist())} is past"
    if capped.any():
        limit = "a max" if network.overrides else "the stock table's max"
        return f"as {limit} limits {some(problem.names[capped].tolist())}"
    return "as some demand always waits: stock stops where a pipeline's backorders fall under 1e-9"


def _why_levels_must_change(pricer: Pricer) -> str:
    problem = pricer.problem
    previous = pricer.evaluator.previous
    assert previous is not None
    overstocked = previous.stock < problem.staying
    disallowed = previous.changed(pricer.stock, problem.lots) & ~overstocked
    reasons = []
    if disallowed.any():
        names = some(problem.names[problem.nodes.any_by_part(disallowed)].tolist())
        reasons.append(
            f"as the model's min, max or order quantity differs from what was approved for {names}"
        )
    if overstocked.any():
        reasons.append(
            f"as more is owned than {count(overstocked.sum(), 'approved level')} would hold; "
            "--from-scratch plans the levels to keep, whatever is owned"
        )
    return ", and ".join(reasons)


def _proves(pricer: Pricer, weights: Floats, limit: float, clock: Clock) -> bool:
    """Whether no plan has weights · measures within the limit. Leaves the pricer at the nearest plan."""
    for _ in range(2):
        pricer.price(weights, clock)
    if pricer.totals @ weights <= limit:
        return False
    return limit <= 0 or bool(Subproblems(pricer).lower_bounds(weights, clock).sum() > limit * (1 + 1e-12))


def check_each_target(evaluator: Evaluator, goal: Goal, clock: Clock) -> None:
    """Refuse targets that cannot be met even on their own."""
    pricer = Pricer(evaluator, goal.counts_fill)
    with_least_stock = goal.slack(pricer.totals)
    with_best_service = goal.slack(pricer.price(goal.service @ goal.rows, clock))
    suspects = np.flatnonzero(np.maximum(with_least_stock, with_best_service) < 0)
    misses = []
    for row in suspects[:_MOST_PROVED]:
        if _proves(pricer, goal.rows[row], goal.forgiven_limits[row], clock) and not clock.expired:
            target = goal.targets[row]
            misses.append(Miss(target, goal.rows[row] @ pricer.totals, _limited_by(pricer, target)))
    refuse_alone(evaluator.network, misses)


def check_together(search: Search, multipliers: Floats) -> None:
    """Refuse targets that the multipliers show to be out of reach together. The pricer's plan stays."""
    stock = search.pricer.stock
    if _proves_conflict(search, multipliers):
        _refuse_conflict(search, multipliers)
    search.pricer.load(stock)


def no_plan(search: Search, multipliers: Floats) -> NoPlanError:
    """The error for a search that found no plan. Raises UnreachableError instead if it can prove that."""
    ruled_out = search.incumbent.ruled_out
    if ruled_out or (not search.goal.plan_only and _proves_conflict(search, multipliers)):
        _refuse_conflict(search, multipliers)
    return none_found(search.clock.cut_short)


def _proves_conflict(search: Search, multipliers: Floats) -> bool:
    """Whether no plan meets even the sum of the targets, weighted by their multipliers."""
    goal, clock = search.goal, search.clock
    share = multipliers / multipliers.max()
    return (
        _proves(search.pricer, share @ goal.rows, share @ goal.forgiven_limits, clock) and not clock.expired
    )


def _refuse_conflict(search: Search, multipliers: Floats) -> None:
    """Refuse targets that are out of reach together. Where resources are limited, say what they do reach."""
    goal = search.goal
    evaluator = search.pricer.evaluator
    resources = [target for target in goal.targets if target.is_resource]
    if resources and goal.service.any():
        service = (multipliers / multipliers.max() * goal.service) @ goal.rows
        best_service = Goal.of(resources, service / service.max())
        within = Search(evaluator, best_service, tuning.DEFAULT_GAP, search.clock)
        round_plan(within, find_multipliers(within)[0])
        if within.incumbent.plan is not None:
            within.pricer.load(within.incumbent.plan)
            refuse_within_limits(evaluator.network, goal, within.pricer.totals)
    raise conflicting_targets(evaluator.network, goal)
