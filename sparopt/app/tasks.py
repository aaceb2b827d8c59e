"""The worker's tasks about a plan. Each gives a view for the page, and any tables too long for one."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

import sparopt
from sparopt.app import changes, memory, replanning, views
from sparopt.app.forms import Goal, WhatIf
from sparopt.app.memory import Plan, Study
from sparopt.app.messages import messages
from sparopt.app.sources import Sources
from sparopt.app.views import View
from sparopt.app.what_if_wording import in_planners_words

_CHART_POINTS = 300
_TAIL_SHARE = 0.05
_TAIL_TIMES_PLAN = 5
_POINT_PURCHASES = 8


@dataclass(frozen=True)
class Answer:
    view: View
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    plan: Plan | None = None
    study: Study | None = None


def new_warnings(warnings: tuple[str, ...], sources: Sources) -> list[View]:
    """Return the warnings that the reading did not give. Those are shown beside the files."""
    shown = set(memory.model(sources).warnings)
    return messages(warning for warning in warnings if warning not in shown)


def plan_answer(
    sources: Sources,
    goal: Goal,
    result: sparopt.Result,
    search: View,
    changed: pd.DataFrame | None,
) -> Answer:
    """Describe a plan. The last two arguments are what only its search could say of it."""
    parts = views.catalogue(memory.model(sources))
    groups = ["site", "system", "count", "availability", "target_availability", "readiness", "backorders"]
    figures = views.figures(result) | search | replanning.counts(changed)
    view = figures | {
        "fill_rate_range": result.fill_rate_range,
        "last_buys": views.records(result.last_buys),
        "goal": goal.model_dump(),
        "sites": views.by_site(result, parts),
        "plants": views.records(result.sites),
        "groups": views.records(result.groups.filter(groups)),
        "targets": views.records(result.targets),
        "sourcing": result.sourcing["via"].value_counts().to_dict(),
        "shops": views.records(result.shops),
        "weighs_backorders": result.effective_backorders is not None,
    }
    plan = Plan(sources, goal, result.plan, figures, search["stopped"], changed)
    return Answer(view, views.plan_tables(result, parts), plan)


def _changes(result: sparopt.Result, sources: Sources, goal: Goal) -> pd.DataFrame | None:
    return replanning.changes_of(result, bool(sources.previous or goal.previous))


def solve(sources: Sources, goal: Goal) -> Answer:
    result = memory.solved(sources, goal)
    search = {
        "stopped": memory.was_stopped(result),
        "has_targets": bool(len(result.shadow_prices)),
        "has_budget": bool((result.shadow_prices["target"] == "budget").any()),
    }
    return plan_answer(sources, goal, result, search, _changes(result, sources, goal))


def price_overrides(plan: Plan) -> Answer:
    """Find what each override costs, which may take further solves."""
    if "overrides" not in memory.model(plan.sources).tables:
        return Answer({})
    return Answer({}, {"override_costs": memory.result(plan).overrides})


def rank(plan: Plan) -> Answer:
    ranked = memory.result(plan).buy_order.drop(columns="backorders").dropna(axis=1, how="all")
    parts = views.catalogue(memory.model(plan.sources))
    return Answer({}, {"first": views.named(ranked, parts)} if len(ranked) else {})


def advise(plan: Plan) -> Answer:
    """Find the plan's warnings and its surplus. Where stock is owned, this takes further solves."""
    result = memory.result(plan)
    parts = views.catalogue(memory.model(plan.sources))
    surplus = result.actions[result.actions["action"] == "surplus"].drop(columns="action")
    view = {
        "warnings": new_warnings(result.all_warnings(), plan.sources),
        "surplus": float(surplus["value"].sum()),
    }
    return Answer(view, {"surplus": views.named(surplus, parts)})


def _without_far_tail(points: pd.DataFrame, cost: float) -> pd.DataFrame:
    """Cut the frontier's costly end off.

    The last backorders cost so much that a chart of them would squeeze the plan against its axis.
    """
    backorders = points["backorders"]
    left = backorders.min() + _TAIL_SHARE * (backorders.max() - backorders.min())
    wanted = (backorders >= left) | (points["total_cost"] <= _TAIL_TIMES_PLAN * cost)
    return points.head(int(wanted.sum()) + 1)


def trace(plan: Plan) -> Answer:
    """Return points for the chart of the frontier, evenly spread along the curve."""
    frontier = memory.frontier(plan)
    points = frontier.points[["total_cost", "availability", "backorders"]].reset_index(names="point")
    if points["availability"].isna().all():
        points = _without_far_tail(points, memory.result(plan).cost.total)
    curve = points[["total_cost", "availability" if points["availability"].notna().any() else "backorders"]]
    steps = np.abs(np.diff(curve.to_numpy(), axis=0)) / np.maximum(np.ptp(curve.to_numpy(), axis=0), 1e-300)
    along = np.concatenate([[0], np.cumsum(steps.sum(axis=1))])
    chosen = np.searchsorted(along, np.linspace(0, along[-1], _CHART_POINTS))
    shown = points if len(points) <= _CHART_POINTS else points.iloc[np.unique(chosen)]
    return Answer({"points": views.records(shown), "warnings": new_warnings(frontier.warnings, plan.sources)})


def open_point(plan: Plan, point: int) -> View:
    result = memory.frontier(plan).plan_at(point=point)
    return views.figures(result) | {"buy": views.records(result.buy.head(_POINT_PURCHASES))}


def explain(plan: Plan, part: str) -> View:
    options = plan.goal.keywords("reallocate", "rush")
    found = sparopt.explain(memory.as_planned(plan), part, plan.stock, **options)
    tables = {
        name: views.records(getattr(found, name)) for name in ("demand", "pipeline", "one_unit", "routes")
    }
    headline = found.summary().splitlines()[0]
    return tables | {"part": found.part, "headline": headline, "estimated_from": found.estimated_from}


def _caused_by(plan: Plan, warnings: tuple[str, ...]) -> list[View]:
    """Return a what-if's warnings, other than those that the plan has too, under its own files' names or
    none.
    """
    model = memory.as_planned(plan)
    usual = {*memory.evaluated(model, plan.stock, plan.goal).warnings, *memory.model(plan.sources).warnings}
    usual |= set(sparopt.read(model.tables).warnings)
    parts = frozenset(model.structure)
    return messages(in_planners_words(warning, parts) for warning in warnings if warning not in usual)


def _under_what_if(plan: Plan, what_if: WhatIf) -> Answer:
    model = changes.changed_model(plan, what_if)
    if any(getattr(warning, "code", "") == "no-change" for warning in model.warnings):
        # Another search might end at another plan, and pass that off as the what-if's effect.
        return Answer(plan.figures | {"warnings": changes.why_unchanged(what_if)}, plan=plan)
    if what_if.fixed:
        result = judged = memory.evaluated(model, changes.kept_stock(plan, what_if), plan.goal)
    else:
        result = memory.searched(model, plan.sources, plan.goal, memory.start(plan))
        judged = memory.evaluated(model, result.plan, plan.goal)  # Its warnings take no further solve.
    figures = views.figures(result)
    if not what_if.fixed:
        figures |= replanning.counts(_changes(result, plan.sources, plan.goal))
    view = figures | {
        "difference": None if what_if.fixed else views.difference(plan.figures, figures),
        "warnings": _caused_by(plan, judged.warnings),
    }
    return Answer(view, plan=Plan(plan.sources, plan.goal, result.plan, figures))


def try_what_if(plan: Plan, what_if: WhatIf) -> Answer:
    try:
        return _under_what_if(plan, what_if)
    except sparopt.InputError as error:
        parts = frozenset(memory.model(plan.sources).structure)
        problems = dict.fromkeys(in_planners_words(problem, parts) for problem in error.problems)
        raise sparopt.InputError(*problems, code=error.code) from None
