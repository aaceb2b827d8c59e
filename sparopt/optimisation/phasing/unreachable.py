"""When the search ends without a chain: the period that is out of reach."""

from bisect import bisect_left
from dataclasses import replace
from functools import cache

import numpy as np

from sparopt.errors import NoPlanError, UnreachableError, noted
from sparopt.optimisation.phasing.horizon import Horizon, Stage, without_budgets
from sparopt.optimisation.phasing.search import ChainSearch
from sparopt.optimisation.phasing.solver import search_horizon
from sparopt.problem.refusals import none_found


def _check_budget(search: ChainSearch, periods: int) -> None:
    """Refuse a budget that is under the least that the targets so far cost together."""
    stages = search.horizon.stages[:periods]
    horizon = without_budgets(stages, np.eye(periods)[-1])
    needed = search_horizon(
        horizon, search.method, search.incumbent.tolerance, search.clock, late=False
    ).incumbent.bound
    (budget,) = (target for target in stages[-1].goal.targets if target.name == "budget")
    if budget.limit * (1 + 1e-9) < needed < np.inf:
        text = (
            f"in {stages[-1].name}, the targets cannot be reached within {budget.origin}: with those "
            f"of the earlier periods they cost at least {np.floor(needed):,.0f}"
        )
        facts = {"period": stages[-1].name, "budget": budget.value, "needed": needed}
        raise UnreachableError(noted("budgets-too-small", text, **facts))


def no_chain(search: ChainSearch) -> NoPlanError:
    """Names the first period up to which no chain is found. With a proof, raises UnreachableError instead."""
    if search.clock.expired and not search.incumbent.ruled_out:
        return none_found(out_of_time=True)
    stages = search.horizon.stages

    @cache
    def up_to(periods: int) -> ChainSearch:
        if periods == len(stages):
            return search
        first = [replace(stage, weight=1.0) for stage in stages[:periods]]
        return search_horizon(
            Horizon(first), "marginal", search.incumbent.tolerance, search.clock, late=False
        )

    failing = 1 + bisect_left(
        range(1, len(stages)), True, key=lambda periods: up_to(periods).incumbent.plan is None
    )
    for periods in dict.fromkeys((failing, len(stages))):
        if not search.horizon.minimises_cost:
            _check_budget(search, periods)
        if up_to(periods).incumbent.ruled_out:
            raise _kept_stock_conflicts(stages[periods - 1], search.horizon.closed[periods - 1].any())
    period = stages[failing - 1].name
    remedy = "ease a target" if search.horizon.minimises_cost else "ease a target or raise a budget"
    text = f"no plan that meets every target up to {period} was found, and none was ruled out; {remedy}"
    return NoPlanError(noted("no-plan-found", text, out_of_time=False, period=period))


def _kept_stock_conflicts(stage: Stage, some_closed: bool) -> UnreachableError:
    limits = "".join(f" within {target.origin}" for target in stage.goal.targets if target.name == "budget")
    text = (
        f"in {stage.name}, the targets cannot be reached{limits}, as the stock that the earlier periods need "
        "must be kept"
    )
    if some_closed:
        text += ", and each last buy must fit the limits of the periods that hold it"
    return UnreachableError(noted("kept-stock-conflicts", text, period=stage.name))
