"""The worker's tasks about a plan. Each gives a view for the page, and any tables too long for one."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

import sparopt
from sparopt.app import changes, memory, views
from sparopt.app.forms import Backtesting, Goal, Simulating, WhatIf
from sparopt.app.memory import Plan
from sparopt.app.messages import messages
from sparopt.app.sources import Sources
from sparopt.app.views import View

_CHART_POINTS = 300
_TAIL_SHARE = 0.05
_TAIL_TIMES_PLAN = 5
_WORST_MISSES = 10
_POINT_PURCHASES = 8


@dataclass(frozen=True)
class Answer:
    view: View
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    plan: Plan | None = None


def _new_warnings(warnings: tuple[str, ...], sources: Sources) -> list[View]:
    """Those of the reading are shown beside the files."""
    shown = set(memory.model(sources).warnings)
    return messages(each for each in warnings if each not in shown)


def solve(sources: Sources, goal: Goal) -> Answer:
    result, parts = memory.solved(sources, goal), views.catalogue(memory.model(sources))
    groups = ["site", "system", "count", "availability", "target_availability", "readiness", "backorders"]
    view = views.figures(result) | {
        "goal": goal.model_dump(),
        "has_targets": bool(len(result.shadow_prices)),
        "weighs_backorders": result.effective_backorders is not None,
        "sites": views.by_site(result, parts),
        "plants": views.records(result.sites),
        "groups": views.records(result.groups.filter(groups)),
        "targets": views.records(result.targets),
        "shops": views.records(result.shops),
    }
    return Answer(view, views.plan_tables(result, parts), Plan(sources, goal, result.plan))


def rank(plan: Plan) -> Answer:
    ranked = memory.result(plan).buy_order.drop(columns="backorders").dropna(axis=1, how="all")
    parts = views.catalogue(memory.model(plan.sources))
    return Answer({}, {"first": views.named(ranked, parts)} if len(ranked) else {})


def advise(plan: Plan) -> Answer:
    """Where stock is owned, this takes further solves."""
    result, parts = memory.result(plan), views.catalogue(memory.model(plan.sources))
    surplus = result.actions[result.actions["action"] == "surplus"].drop(columns="action")
    view = {
        "warnings": _new_warnings(result.warnings, plan.sources),
        "surplus": float(surplus["value"].sum()),
    }
    return Answer(view, {"surplus": views.named(surplus, parts)})


def _without_far_tail(points: pd.DataFrame, cost: float) -> pd.DataFrame:
    """The last backorders cost so much that a chart of them would squeeze the plan against its axis."""
    backorders = points["backorders"]
    left = backorders.min() + _TAIL_SHARE * (backorders.max() - backorders.min())
    wanted = (backorders >= left) | (points["total_cost"] <= _TAIL_TIMES_PLAN * cost)
    return points.head(int(wanted.sum()) + 1)


def trace(plan: Plan) -> Answer:
    """The points are evenly spread along the curve."""
    frontier = memory.frontier(plan)
    points = frontier.points[["total_cost", "availability", "backorders"]].reset_index(names="point")
    if points["availability"].isna().all():
        points = _without_far_tail(points, memory.result(plan).cost.total)
    curve = points[["total_cost", "availability" if points["availability"].notna().any() else "backorders"]]
    steps = np.abs(np.diff(curve.to_numpy(), axis=0)) / np.maximum(np.ptp(curve.to_numpy(), axis=0), 1e-300)
    along = np.concatenate([[0], np.cumsum(steps.sum(axis=1))])
    chosen = np.searchsorted(along, np.linspace(0, along[-1], _CHART_POINTS))
    shown = points if len(points) <= _CHART_POINTS else points.iloc[np.unique(chosen)]
    return Answer(
        {"points": views.records(shown), "warnings": _new_warnings(frontier.warnings, plan.sources)}
    )


def open_point(plan: Plan, point: int) -> View:
    result = memory.frontier(plan).plan_at(point=point)
    return views.figures(result) | {"buy": views.records(result.buy.head(_POINT_PURCHASES))}


def explain(plan: Plan, part: str) -> View:
    found = sparopt.explain(memory.as_planned(plan), part, plan.stock, **plan.goal.keywords("reallocate"))
    tables = {name: views.records(getattr(found, name)) for name in ("demand", "pipeline", "one_unit")}
    headline = found.summary().splitlines()[0]
    return tables | {"part": found.part, "headline": headline, "estimated_from": found.estimated_from}


def try_what_if(plan: Plan, what_if: WhatIf) -> Answer:
    model = changes.changed_model(plan, what_if)
    if what_if.fixed:
        result = judged = memory.evaluated(model, changes.kept_stock(plan, what_if), plan.goal)
    else:
        result = sparopt.solve(model, start=memory.start(plan), **plan.goal.keywords())
        judged = memory.evaluated(model, result.plan, plan.goal)  # Its warnings take no further solve.
    usual = set(memory.evaluated(memory.as_planned(plan), plan.stock, plan.goal).warnings)
    caused = tuple(each for each in judged.warnings if each not in usual)
    view = views.figures(result) | {"warnings": _new_warnings(caused, plan.sources)}
    return Answer(view, plan=Plan(plan.sources, plan.goal, result.plan))


def simulate(plan: Plan, design: Simulating) -> Answer:
    options = design.keywords() | plan.goal.keywords("reallocate")
    run = sparopt.simulate(memory.model(plan.sources), plan.stock, **options)
    rows: list[tuple[object, ...]] = [
        ("backorders", run.promised.backorders, run.backorders, *run.backorders_ci),
        ("fill_rate", run.promised.fill_rate, run.fill_rate, *run.fill_rate_ci),
    ]
    if run.availability is not None and run.availability_ci is not None:
        rows += [("availability", run.promised.availability, run.lsoa, None, None)]
        rows += [("systems_up", None, run.availability, *run.availability_ci)]
    years = (
        np.quantile(run.yearly_availability, [0.05, 0.95]) if len(run.yearly_availability) else np.zeros(0)
    )
    groups = ["site", "system", "promised_availability", "availability", "bad_year_availability"]
    view = {
        "headline": run.summary().splitlines()[0],
        "figures": views.records(pd.DataFrame(rows, columns=["figure", "promised", "found", "low", "high"])),
        "years": years.tolist(),
        "groups": views.records(run.groups.filter(groups)),
        "warnings": _new_warnings(run.warnings, plan.sources),
    }
    return Answer(view)


def backtest_options(goal: Goal, design: Backtesting) -> View:
    """But for the plan to replay."""
    if design.replay:
        return {"holdout": design.holdout} | goal.keywords("reallocate")
    taken = {name: v for name, v in goal.keywords().items() if name not in ("from_scratch", "move_cost")}
    return {"holdout": design.holdout} | taken


def backtest(plan: Plan, design: Backtesting) -> Answer:
    stock, options = plan.stock if design.replay else None, backtest_options(plan.goal, design)
    test = sparopt.backtest(memory.model(plan.sources), stock=stock, **options)
    rows = [
        (
            "backorders",
            test.promised["backorders"],
            test.realised["backorders"],
            *test.promised["backorders_range"],
        ),
        ("fill_rate", test.promised["fill_rate"], test.realised["fill_rate"], None, None),
    ]
    view = {
        "headline": test.summary().splitlines()[0],
        "figures": views.records(pd.DataFrame(rows, columns=["figure", "promised", "found", "low", "high"])),
        "current": test.current and views.finite(test.current),
        "comparison": views.records(test.comparison),
        "misses": views.records(test.parts.head(_WORST_MISSES)),
        "warnings": _new_warnings(test.warnings, plan.sources),
    }
    return Answer(view)
