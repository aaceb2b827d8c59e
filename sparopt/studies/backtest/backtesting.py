"""backtest: plan on the early history, and replay the rest."""

from bisect import bisect_left
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from sparopt.api.backtest_result import Backtest
from sparopt.api.models import as_model
from sparopt.demand.calibration import Options
from sparopt.demand.current import unused_growth
from sparopt.demand.history import read_history
from sparopt.demand.holdout import DEFAULT, without_owned
from sparopt.errors import (
    Findings,
    NoPlanError,
    Note,
    UnreachableError,
    Weight,
    by_weight,
    count,
    noted,
    require,
    require_choice,
)
from sparopt.evaluation.evaluator import Evaluator
from sparopt.inputs.costs import OBJECTIVES, with_rates
from sparopt.inputs.plans import Given, Stock, current_levels, is_current, model_for, read_plan
from sparopt.inputs.unused import PRACTICES, unused_columns
from sparopt.model import Model, files_of, network_of, with_network
from sparopt.network.model import Network
from sparopt.optimisation.stock.frontier import trace_frontier
from sparopt.problem.targets import has_targets, wanted_values
from sparopt.progress import say
from sparopt.results.plan import Result
from sparopt.studies.backtest.fold import Fold
from sparopt.studies.backtest.verdict import verdict_of
from sparopt.studies.part_by_part import PartByPart
from sparopt.studies.planning import Number, Targets, check_options, clock_for, optimised, option
from sparopt.tables.files.sources import Source
from sparopt.tables.schema import Kind

__all__ = ["Backtest", "backtest"]

Plans = dict[tuple[str, str], Result]


def _as_owned(network: Network, targets: Targets, from_scratch: bool, findings: Findings) -> Network:
    """Stock on hand follows today's levels, so a plan that kept it could not be compared with them.

    But a budget is spent on top of what is owned, and would buy quite another plan without it.
    """
    if from_scratch:
        return without_owned(network)
    if np.isnan(network.levels).all() or "budget" in wanted_values(network, targets):
        return network
    if network.on_hand.any():
        findings.warnings.append(
            Note(
                "stock on hand or on order is set aside, so that each plan's cost is its whole value, "
                "as with today's levels"
            )
        )
    return without_owned(network)


def _hindsight(fold: Fold, stock: Stock) -> list[str]:
    """A plan that was made with the replayed periods in view does better on them than it will on others."""
    periods = " to ".join(fold.held_out)
    if isinstance(stock, Result):
        made_on = stock._network
        if made_on.level_spread is None or not fold.is_in(read_history(made_on, Findings())):
            return []
        text = f"this plan has seen the replayed periods, {periods}, so the test flatters it"
    elif is_current(stock):
        text = f"today's levels may have seen the replayed periods, {periods}, which would flatter them"
    elif stock is not None:
        text = (
            f"if this plan was made from the whole history, it has seen the replayed periods, {periods}, "
            "and the test flatters it"
        )
    else:
        return []
    certain = isinstance(stock, Result)
    return [noted("plan-has-seen", text, Weight.CHANGES_ANSWER, held_out=fold.held_out, certain=certain)]


def _optimised(fold: Fold, model: Model, targets: Targets, time_limit: Number | None, **search: Any) -> Plans:
    plans: Plans = {}
    for name, fitted in fold.models.items():
        if name != DEFAULT and not fitted.flow.own.any():
            fold.findings.warnings.append(f"the {name} demand model expects no demand, so it has no plan")
            continue
        say(f"optimising under the {name} demand model, before {fold.held_out[0]}")
        try:
            plans[name, "optimised"] = optimised(
                with_network(model, fitted), targets, clock_for(time_limit), **search
            )
        except (UnreachableError, NoPlanError) as error:
            if name == DEFAULT:
                raise
            fold.findings.warnings.append(f"under the {name} demand model, {error}")
    return plans


def _as_good(fold: Fold, today: Result) -> Given | None:
    """The first plan on the frontier whose realised backorders are no more than those of today's levels.

    It keeps today's lots, so that none of its saving comes from ordering more often.
    """
    curve, lots = trace_frontier(today._evaluator, None), today._network.lots
    most = fold.replay.backorders(today._stock, lots).sum() * (1 + 1e-9)
    points = range(len(curve.figures))
    say("finding the plan that does as well as today's levels")
    point = bisect_left(
        points, True, key=lambda n: bool(fold.replay.backorders(curve.stock_at(n), lots).sum() <= most)
    )
    return Given(curve.stock_at(point), lots) if point < len(points) else None


def _side_by_side(fold: Fold, plans: Plans) -> pd.DataFrame:
    """Orders are shown where a plan has lots or a year has a cost. Otherwise all plans place the same."""
    table = pd.DataFrame(
        {"demand_model": fitted, "plan": name, **fold.compared(plan)}
        for (fitted, name), plan in plans.items()
    )
    if any(plan._network.on_hand.any() for plan in plans.values()):
        worth = [plan._stock @ plan._network.price for plan in plans.values()]
        table.insert(3, "stock_value", worth)
    if any(plan.annual for plan in plans.values()):
        costs = [plan.annual.total if plan.annual else np.nan for plan in plans.values()]
        return table.assign(promised_annual_cost=costs)
    in_lots = any((plan._network.lots > 1).any() for plan in plans.values())
    return table if in_lots else table.drop(columns="realised_orders")


def _against_today(table: pd.DataFrame) -> dict[str, float | None] | None:
    rows = table.set_index("plan")
    if "current" not in rows.index:
        return None
    return {
        "cost": float(rows["cost"]["current"]),
        "realised_backorders": float(rows["realised_backorders"]["current"]),
        "cost_to_match": float(rows["cost"]["as good"]) if "as good" in rows.index else None,
    }


def backtest(
    model: Model | Source,
    *,
    holdout: Number,
    folds: Number = 1,
    stock: Stock = None,
    seed: Number = 0,
    method: str = "auto",
    gap: Number = 1e-4,
    time_limit: Number | None = None,
    reallocate: bool = False,
    trend: bool | None = None,
    cannibalise: bool | None = None,
    queues: bool | None = None,
    objective: str = "investment",
    holding_rate: Number | None = None,
    order_cost: Number | None = None,
    repair_cost: Number | None = None,
    shortage_cost: Number | None = None,
    from_scratch: bool = False,
    **targets: Unpack[Targets],
) -> Backtest:
    """Estimate demand from all but the last `holdout` periods, optimise, and replay those periods.

    `folds` repeats that, one holdout earlier each time. `stock` is a plan to replay, or "current" for today's
    levels; it needs no target. `objective`, the cost rates and `from_scratch` are those of `solve`.
    """
    check_options("vari-metric", method, gap, time_limit, targets)
    require_choice("objective", objective, OBJECTIVES)
    model, findings = as_model(model_for(model, stock), cannibalise, queues), Findings()
    model = with_rates(
        model,
        holding_rate=holding_rate,
        order_cost=order_cost,
        repair_cost=repair_cost,
        shortage_cost=shortage_cost,
    )
    network, history = network_of(model), read_history(network_of(model), findings)
    total = len(history.calendar(findings)[1])
    periods, repeats, seed = (
        int(option(name, value, Kind.COUNT))
        for name, value in (("holdout", holdout), ("folds", folds), ("seed", seed))
    )
    length = f"as the history has {count(total, 'period')}"
    require(0 < periods < total, f"--holdout: it must be from 1 to {total - 1}, {length}")
    most = (total - 1) // periods
    require(0 < repeats <= most, f"--folds: it must be from 1 to {most} with --holdout {periods}, {length}")
    network, given_plan = read_plan(network, stock, Findings())
    files = given_plan.files
    has_levels = not np.isnan(network.levels).all()
    network = _as_owned(network, targets, from_scratch, findings)
    options, inputs = Options.of(network, {"trend": trend}, findings), files_of(model) + files
    optimise = partial(
        _optimised,
        model=model,
        targets=targets,
        time_limit=time_limit,
        method=method,
        gap=gap,
        reallocate=reallocate,
        objective=objective,
    )

    def held(fold: Fold, plan: Given, at_whole_value: bool = False) -> Result:
        owned = fold.network.unowned() if at_whole_value else fold.network
        engine = Evaluator(owned.with_lots(plan.lots), "vari-metric", reallocate)
        return Result(engine, plan.stock, inputs, [])

    def given(fold: Fold) -> Result:
        """Read for each fold, as only a fitted network knows which sites have demand to order for."""
        return held(fold, read_plan(fold.network, stock, findings)[1], is_current(stock))

    last, plans = Fold(network, history, periods, 0, options, seed, plain=True), Plans()
    if stock is not None:
        plans[DEFAULT, "current" if is_current(stock) else "given"] = given(last)
    if stock is None or objective == "annual" or has_targets(network, targets):
        plans |= optimise(last)
        best = plans[DEFAULT, "optimised"]
        alike = PartByPart(best._evaluator).costing(best.cost.stock)
        plans[DEFAULT, "part by part"] = held(last, Given(alike, best._network.lots))
    if has_levels:
        if not is_current(stock):
            plans[DEFAULT, "current"] = held(
                last, current_levels(last.network, findings), at_whole_value=True
            )
        if (equal := _as_good(last, plans[DEFAULT, "current"])) is not None:
            plans[DEFAULT, "as good"] = held(last, equal, at_whole_value=True)
    table = _side_by_side(last, plans)
    plan = next(iter(plans.values()))
    record, parts = last.judged(plan)
    verdict = verdict_of(last, plan, targets, findings)
    records = [record | {"verdict": verdict.to_dict()}]
    for back in range(1, repeats):
        fold = Fold(network, history, periods, back, options, seed)
        earlier = optimise(fold)[DEFAULT, "optimised"] if stock is None else given(fold)
        its_verdict = verdict_of(fold, earlier, targets, findings)
        records.append(fold.judged(earlier)[0] | {"verdict": its_verdict.to_dict()})

    promised, realised = (
        {name: float(table[f"{side}_{name}"][0]) for name in ("backorders", "fill_rate")}
        for side in ("promised", "realised")
    )
    warnings = [*last.network.warnings, *plan.warnings, *findings.warnings, *last.findings.warnings]
    warnings += last.overlap_warning(plan) if stock is None else []
    hindsight = _hindsight(last, stock)
    warnings += hindsight
    warnings += [
        *unused_growth(network),
        *unused_columns(last.network, "levels", "limits", "targets", "annual", *PRACTICES),
    ]
    return Backtest(
        plan,
        promised | {"backorders_range": record["range"], "fill_rate_range": record["fill_rate_range"]},
        realised,
        table,
        last.held_out,
        by_weight(warnings),
        inputs,
        record["split"],
        parts,
        records,
        _against_today(table),
        last.by_site(plan, plans.get((DEFAULT, "current"))),
        verdict=verdict,
        _hindsight=tuple(hindsight),
    )
