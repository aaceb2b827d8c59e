"""A plan as it is saved, and the worker's task of showing it again without a search."""

import math
from dataclasses import dataclass

import pandas as pd

import sparopt
from sparopt.app import memory, replanning, tasks, views
from sparopt.app.forms import Goal
from sparopt.app.memory import Plan
from sparopt.app.sources import Sources
from sparopt.app.tasks import Answer
from sparopt.app.views import View
from sparopt.app.work_format import STOCK_COLUMNS, SavedPlan, Search

_SAME_FIGURE = 1e-6


@dataclass(frozen=True)
class Shown:
    """The plan as the server holds it."""

    plan: Plan
    view: View


def _rows(table: pd.DataFrame, columns: list[str]) -> list[list[object]]:
    return views.cells(table.reindex(columns=columns))


def saved_plan(shown: Shown) -> SavedPlan:
    plan = shown.plan
    fields = {
        "goal": plan.goal,
        "overrides": plan.sources.overrides,
        "as_of": plan.sources.as_of,
        "search": {name: shown.view[name] for name in Search.model_fields},
        "availability_targets": [group.get("target_availability") for group in shown.view["groups"]],
        "cost": shown.view["cost"],
        "backorders": shown.view["backorders"],
        "stock": _rows(plan.stock, STOCK_COLUMNS if "via" in plan.stock else STOCK_COLUMNS[:-1]),
        "changes": None if plan.changes is None else _rows(plan.changes, replanning.CHANGE_COLUMNS),
    }
    return SavedPlan.model_validate(fields)


def _costs(sources: Sources, goal: Goal, result: sparopt.Result) -> View:
    """Return a plan's costs as its search counted them. From scratch, what is owned is not free."""
    if goal.from_scratch:
        result = memory.evaluated(memory.model_for(sources, goal), result.plan, goal)
    figures = views.figures(result)
    return {name: figures[name] for name in ("cost", "emergency_cost", "annual")}


def reopen(sources: Sources, saved: SavedPlan) -> Answer:
    """Work out a saved plan's figures. Its proof stands only if they are those that were saved."""
    stock = pd.DataFrame(
        [dict(zip(STOCK_COLUMNS, row, strict=False)) for row in saved.stock], columns=STOCK_COLUMNS
    )
    unused = [name for name in ("order_quantity", "repair_at", "via") if stock[name].isna().all()]
    result = memory.evaluated(memory.model(sources), stock.drop(columns=unused), saved.goal)
    costs = _costs(sources, saved.goal, result)
    pairs = (costs["cost"], saved.cost), (result.backorders, saved.backorders)
    has_moved = not all(math.isclose(now, then, rel_tol=_SAME_FIGURE, abs_tol=1e-9) for now, then in pairs)
    search = saved.search.model_dump() | costs | {"has_moved": has_moved}
    if has_moved:
        search |= {"status": "evaluated", "gap": None}
    changes = (
        None if saved.changes is None else pd.DataFrame(saved.changes, columns=replanning.CHANGE_COLUMNS)
    )
    answer = tasks.plan_answer(sources, saved.goal, result, search, changes)
    for group, target in zip(answer.view["groups"], saved.availability_targets, strict=False):
        group["target_availability"] = target
    return answer
