"""What the worker keeps between jobs. A new worker makes each again from what the server sends."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar, cast

import pandas as pd

import sparopt
from sparopt.app import overrides
from sparopt.app.forms import EVALUATED, Goal, StudyGoal
from sparopt.app.sources import Sources

Kept = TypeVar("Kept")
_kept: dict[str, tuple[object, Any]] = {}


@dataclass(frozen=True)
class Plan:
    """The plan that the planner has been shown."""

    sources: Sources
    goal: Goal
    stock: pd.DataFrame
    figures: dict[str, Any]  # As the page has them.
    stopped: bool = False  # Whether Cancel ended its search.
    changes: pd.DataFrame | None = None  # From the previous plan, if there is one.


@dataclass(frozen=True)
class Study:
    """A question that needs no plan: what to buy over time, or which kit to take."""

    sources: Sources
    goal: StudyGoal
    # Once it has been answered: whether Cancel ended its search, and a digest of what it found.
    stopped: bool = False
    digest: int = 0


def _latest(name: str, key: object, make: Callable[[], Kept]) -> Kept:
    """Return what is kept under this name if it has this key, and otherwise make it again."""
    if name not in _kept or _kept[name][0] != key:
        _kept[name] = key, make()
    return cast(Kept, _kept[name][1])


def _edition(sources: Sources) -> tuple[object, ...]:
    """Return the key of a model.

    A new name leaves the plan standing, but the report takes it from the model.
    """
    return sources.version, sources.name, sources.is_pooled, sources.overrides, sources.as_of


def own_excerpts(sources: Sources) -> list[sparopt.Excerpt]:
    """Return the excerpts of the command's own MODEL.

    The command's MODEL is trusted, so its own settings may name files anywhere.
    """
    own = sources.own
    return _latest("own excerpts", sources.version, lambda: sparopt.preview(own) if own else [])


def given_files(sources: Sources) -> tuple[Path, ...]:
    own_files = (excerpt.file for excerpt in own_excerpts(sources))
    return tuple(dict.fromkeys([*own_files, *sources.uploads]))


def source(sources: Sources) -> Path | dict[str, pd.DataFrame]:
    """Return the first argument of `sparopt.read`.

    With no MODEL, the reading starts from no tables at all, and the keywords name each one.
    """
    return sources.main.file if sources.main else {}


def _reading_keywords(sources: Sources) -> dict[str, Any]:
    keywords = sources.keywords()
    if sources.overrides is None:
        return keywords
    tables: dict[str, list[object]] = {"overrides": [overrides.frame(sources.overrides)]}
    for rule in keywords.get("table", ()):
        name, _, place = rule.partition("=")
        tables.setdefault(name, []).append(place)
    return keywords | {"table": tables}


def model(sources: Sources) -> sparopt.Model:
    def read() -> sparopt.Model:
        if not sources.has_a_model:
            problem = "No file is the parts list yet. Add one, or say below which it is."
            raise sparopt.InputError(problem, code="missing-table", fields={"table": "parts"})
        with sparopt.confined(given_files(sources)):
            return sparopt.read(source(sources), **_reading_keywords(sources))

    return _latest("model", _edition(sources), read)


def _held(name: str, sources: Sources, goal: Goal) -> sparopt.Result | None:
    """Return the result under this name, if it answers this question."""
    key, kept = _kept.get(name, (None, None))
    return cast(sparopt.Result, kept) if key == (_edition(sources), goal) else None


def _slot(study: Study) -> str:
    """A stopped search's answer is kept apart, as the one before it may still stand."""
    return f"stopped {study.goal.step}" if study.stopped else study.goal.step


def hold(study: Study, found: sparopt.Phasing | sparopt.Kit) -> None:
    _kept[_slot(study)] = (_edition(study.sources), study.goal), found


def held(study: Study) -> sparopt.Phasing | sparopt.Kit | None:
    key, kept = _kept.get(_slot(study), (None, None))
    return kept if key == (_edition(study.sources), study.goal) else None


def was_stopped(found: sparopt.Result | sparopt.Phasing | sparopt.Kit) -> bool:
    return any(getattr(warning, "code", "") == "stopped" for warning in found.warnings)


def solve_keywords(sources: Sources, goal: Goal) -> dict[str, Any]:
    """Return the keywords of `sparopt.solve`, which the plan shares with its what-ifs and its levers."""
    previous = {"previous": str(sources.previous)} if sources.previous else {}
    return previous | goal.keywords()


def searched(
    whole: sparopt.Model, sources: Sources, goal: Goal, start: sparopt.Result | pd.DataFrame | None = None
) -> sparopt.Result:
    with sparopt.confined(given_files(sources)):
        return sparopt.solve(whole, start=start, **solve_keywords(sources, goal))


def solved(sources: Sources, goal: Goal) -> sparopt.Result:
    """Return the best plan. That of a stopped search is kept apart, so that asking again searches again."""
    found = _held("result", sources, goal) or searched(model(sources), sources, goal)
    _kept["stopped" if was_stopped(found) else "result"] = (_edition(sources), goal), found
    return found


def evaluated(
    changed: sparopt.Model, stock: pd.DataFrame, goal: Goal, previous: str | None = None
) -> sparopt.Result:
    return sparopt.evaluate(changed, stock, previous=previous, **goal.keywords(*EVALUATED))


def start(plan: Plan) -> sparopt.Result | pd.DataFrame | None:
    """Return where a what-if's search begins. A result is better than its plan, but not worth solving for."""
    kept = _held("stopped" if plan.stopped else "result", plan.sources, plan.goal)
    if kept is not None:
        return kept
    return plan.stock if len(plan.stock) else None


def result(plan: Plan) -> sparopt.Result:
    """Return the result of the plan that was shown.

    Solving again under a time limit may end elsewhere, and then the plan is only evaluated. So is the plan of
    a stopped search whose result is gone.
    """
    again = _held("stopped", plan.sources, plan.goal) if plan.stopped else solved(plan.sources, plan.goal)
    if again is not None and again.plan.equals(plan.stock):
        return again
    previous = plan.goal.previous or (plan.sources.previous and str(plan.sources.previous))
    with sparopt.confined(given_files(plan.sources)):
        return evaluated(model(plan.sources), plan.stock, plan.goal, previous or None)


def frontier(plan: Plan) -> sparopt.Frontier:
    def trace() -> sparopt.Frontier:
        return sparopt.frontier(
            as_planned(plan), **plan.goal.keywords("reallocate", "move_cost", "rush", "run_out_risk")
        )

    unnamed = replace(plan.sources, name="")
    return _latest("frontier", (_edition(unnamed), plan.goal), trace)


def as_planned(plan: Plan) -> sparopt.Model:
    return model_for(plan.sources, plan.goal)


def model_for(sources: Sources, goal: Goal) -> sparopt.Model:
    """Return the model as a goal sees it, for the functions that have no `from_scratch`."""
    whole = model(sources)
    if not goal.from_scratch:
        return whole

    def unowned() -> sparopt.Model:
        tables = whole.tables
        for table in tables.values():
            for name in {"on_hand", "on_order"} & set(table):
                table[name] *= 0
        return sparopt.read(tables)

    return _latest("unowned", _edition(sources), unowned)
