"""backtest: plan on the early history, and replay the rest."""

from bisect import bisect_left
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from sparopt.api.backtest_result import Backtest
from sparopt.api.costs import OBJECTIVES, with_rates
from sparopt.api.fold import Fold
from sparopt.api.models import as_model
from sparopt.api.planning import Number, Targets, check_options, clock_for, optimised, option
from sparopt.api.plans import Given, Stock, current_levels, is_current, model_for, read_plan, read_stock
from sparopt.api.result import Result
from sparopt.api.unused import PRACTICES, unused_columns
from sparopt.demand.calibration import Options
from sparopt.demand.current import unused_growth
from sparopt.demand.history import read_history
from sparopt.demand.holdout import DEFAULT
from sparopt.demand.rates import rebuilt
from sparopt.errors import Findings, NoPlanError, Note, UnreachableError, by_weight, count, require
from sparopt.evaluation.evaluator import Evaluator
from sparopt.network.model import Model, Network
from sparopt.optimisation.frontier import trace_frontier
from sparopt.optimisation.targets import has_targets
from sparopt.progress import say
from sparopt.reporting.baselines import PartByPart
from sparopt.tables.files.sources import Source
from sparopt.tables.layout.headers import require_choice
from sparopt.tables.schema import Kind

__all__ = ["Backtest", "backtest"]

Plans = dict[tuple[str, str], Result]


def _from_scratch(network: Network, findings: Findings) -> Network:
    """Stock on hand follows today's levels, so a plan that kept it could not be compared with them."""
    if network.on_hand.any():
        findings.warnings.append(
            Note(
                "stock on hand or on order is set aside, so that each plan's cost is its whole value, "
                "as with today's levels"
            )
        )
    emptied = {
        name: network.given[name].changed(
            **dict.fromkeys(("on_hand", "on_order"), np.full(len(network.given[name]), np.nan))
        )
        for name in ("parts", "stock")
    }
    return rebuilt(network, {**network.given, **emptied}, [])


def _optimised(fold: Fold, model: Model, targets: Targets, time_limit: Number | None, **search: Any) -> Plans:
    plans: Plans = {}
    for name, fitted in fold.models.items():
        if name != DEFAULT and not fitted.flow.own.any():
            fold.findings.warnings.append(f"the {name} demand model expects no demand, so it has no plan")
            continue
        say(f"optimising under the {name} demand model, before {fold.held_out[0]}")
        try:
            plans[name, "optimised"] = optimised(
                Model(fitted, model._files), targets, clock_for(time_limit), **search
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
    **targets: Unpack[Targets],
) -> Backtest:
    """Estimate demand from all but the last `holdout` periods, optimise, and replay those periods.

    `folds` repeats that, one holdout earlier each time. `stock` is a plan to replay, or "current" for today's
    levels; it needs no target. `objective` and the cost rates are those of `solve`.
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
    network, history = model._network, read_history(model._network, findings)
    total = len(history.calendar(findings)[1])
    periods, repeats, seed = (
        int(option(name, value, Kind.COUNT))
        for name, value in (("holdout", holdout), ("folds", folds), ("seed", seed))
    )
    length = f"as the history has {count(total, 'period')}"
    require(0 < periods < total, f"--holdout: it must be from 1 to {total - 1}, {length}")
    most = (total - 1) // periods
    require(0 < repeats <= most, f"--folds: it must be from 1 to {most} with --holdout {periods}, {length}")
    files = () if stock is None else read_stock(network, stock, Findings())[1]
    has_levels = not np.isnan(network.levels).all()
    network = _from_scratch(network, findings) if has_levels else network
    options, inputs = Options.of(network, {"trend": trend}, findings), model._files + files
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

    def held(fold: Fold, plan: Given) -> Result:
        engine = Evaluator(fold.network.with_lots(plan.lots), "vari-metric", reallocate)
        return Result(engine, plan.stock, inputs, [])

    def given(fold: Fold) -> Result:
        """Read for each fold, as only a fitted network knows which sites have demand to order for."""
        return held(fold, read_plan(fold.network, stock, findings))

    last, plans = Fold(network, history, periods, 0, options, seed), Plans()
    if stock is not None:
        plans[DEFAULT, "current" if is_current(stock) else "given"] = given(last)
    if stock is None or objective == "annual" or has_targets(network, targets):
        plans |= optimise(last)
        best = plans[DEFAULT, "optimised"]
        alike = PartByPart(best._evaluator).costing(best.cost.stock)
        plans[DEFAULT, "part by part"] = held(last, Given(alike, best._network.lots))
    if has_levels:
        if not is_current(stock):
            plans[DEFAULT, "current"] = held(last, current_levels(last.network, findings))
        if (equal := _as_good(last, plans[DEFAULT, "current"])) is not None:
            plans[DEFAULT, "as good"] = held(last, equal)
    table = _side_by_side(last, plans)
    plan = next(iter(plans.values()))
    record, parts = last.judged(plan)
    records = [record]
    for back in range(1, repeats):
        fold = Fold(network, history, periods, back, options, seed)
        earlier = optimise(fold)[DEFAULT, "optimised"] if stock is None else given(fold)
        records.append(fold.judged(earlier)[0])

    promised, realised = (
        {name: float(table[f"{side}_{name}"][0]) for name in ("backorders", "fill_rate")}
        for side in ("promised", "realised")
    )
    warnings = [*last.network.warnings, *plan.warnings, *findings.warnings, *last.findings.warnings]
    warnings += last.overlap_warning(plan) if stock is None else []
    warnings += [
        *unused_growth(network),
        *unused_columns(last.network, "levels", "limits", "targets", "annual", *PRACTICES),
    ]
    return Backtest(
        plan,
        promised | {"backorders_range": record["range"]},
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
    )
