"""A point more or less: the same question solved afresh, with every target of one kind moved."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sparopt.arrays import Floats
from sparopt.inputs.question import Costs, Question, Search, Targets
from sparopt.network.model import Network
from sparopt.network.targets import AT_LEAST
from sparopt.optimisation.core import tuning
from sparopt.problem.goal import RESOURCES
from sparopt.progress import say
from sparopt.results.differences import Difference
from sparopt.results.plan import Plan
from sparopt.studies.alternatives import solved_again
from sparopt.studies.plan_study import PlanStudy
from sparopt.studies.planning import Task
from sparopt.studies.side_by_side import side_by_side
from sparopt.tables.values.windows import hours_of, is_window

POINT = 0.01
SHARE_OF_LIMIT = 0.1  # In place of a point, for backorders and waits.
WORSE = -1
BETTER = 1
# Each kind of target with its keywords. The first kind that a plan has is the one that moves.
_KINDS = {
    "availability": ("availability", "site_availability"),
    "fill_rate": ("fill_rate",),
    "backorders": ("backorders",),
    "wait_hours": ("wait_hours",),
}
_KEPT_LIMITS = ("max_weight", "max_volume", "run_out_risk")


class Step(NamedTuple):
    direction: int
    targets: dict[str, float]  # By keyword. Those in the tables move too.
    change: Difference | None  # In the cost, or None if no plan was found.


class Steps(NamedTuple):
    kind: str
    steps: list[Step]
    same_question: bool  # Or else each is the cheapest plan for that one target.
    in_tables: bool = False  # Whether the fleet or targets table has targets of this kind.
    others: bool = False  # Whether the plan has targets of service of another kind.


def _moved(kind: str, values: Any, direction: int) -> Floats:
    """Move targets by a point or, near 100%, by half of the way there. A target of 0 stays off."""
    values = np.asarray(values, dtype=float)
    if kind not in AT_LEAST:
        return np.asarray(values * (1 - direction * SHARE_OF_LIMIT))
    step = np.where(values + POINT < 1 - 1e-9, POINT, (1 - values) / 2)
    return np.asarray(np.maximum(np.round(values + direction * step * (values > 0), 12), 0.0))


def _in_tables(network: Network, kind: str) -> bool:
    rows = network.tables["targets"]
    in_fleet = kind == "availability" and (network.fleet.table["availability"] > 0).any()
    return bool(in_fleet or (len(rows) and (rows["value"][rows["measure"] == kind] > 0).any()))


def _with_tables_moved(network: Network, kind: str, direction: int) -> Network:
    rows, fleet = network.tables["targets"], network.fleet
    if len(rows):
        values = np.where(rows["measure"] == kind, _moved(kind, rows["value"], direction), rows["value"])
        network = replace(network, tables={**network.tables, "targets": rows.changed(value=values)})
    if kind == "availability":
        table = fleet.table.changed(availability=_moved(kind, fleet.table["availability"], direction))
        network = replace(network, fleet=replace(fleet, table=table))
    return network


def _reached(plan: Plan, name: str) -> float:
    if name == "site_availability":
        return float(plan.groups.loc[plan.groups["count"] > 0, "availability"].min())
    if is_window(name):
        return float(plan.windows.set_index("hours").loc[hours_of(name), "fill_rate"])
    return float(getattr(plan, name))


def _service_targets(plan: Plan) -> set[str]:
    """The kinds of target on service that the plan was solved for."""
    targets = plan.goal.targets if plan.goal else ()
    names = {target.name for target in targets if target.name not in RESOURCES}
    return {name.removeprefix("row_").removeprefix("site_") for name in names}


def _own_measure(plan: Plan) -> str:
    return "backorders" if plan.availability is None else "availability"


def _solved_for(plan: Plan, task: Task, targets: dict[str, float]) -> Plan | None:
    """The best plan for the task with these targets, searched for from `plan`."""
    question = task.question.with_targets(targets)
    if task.network.on_hand.size > tuning.THOROUGH_PAIRS:
        question = question.with_gap_of_at_least(max(tuning.SAVING_GAP, plan.gap or 0.0))
        question = replace(question, search=replace(question.search, method="marginal"))
    say("pricing a point more or less")
    start = None if question.search.evaluator == "exact" else plan
    return solved_again(replace(task, question=question), start)


def _step(plan: Plan, task: Task, kind: str, start: dict[str, float], direction: int) -> Step:
    targets = {name: float(_moved(kind, value, direction)) for name, value in start.items()}
    network = _with_tables_moved(task.network, kind, direction)
    other = _solved_for(plan, replace(task, network=network), targets)
    if other is None:
        return Step(direction, targets, None)
    change = Difference.between(plan.minimised, plan.gap, other.minimised, other.gap)
    if direction == BETTER:
        return Step(direction, targets, change.not_negative())
    saving = (-change).not_negative()
    return Step(direction, targets, -saving)


def _of_own_targets(plan: Plan, task: Task, kind: str) -> Steps:
    names = list(_KINDS[kind])
    if kind == "fill_rate":
        names += filter(is_window, plan.wanted)
    start = {name: plan.wanted[name] for name in names if plan.wanted.get(name)}
    in_tables = _in_tables(task.network, kind)
    if kind in AT_LEAST and len(start) == 1 and not in_tables:
        ((name, target),) = start.items()
        if _reached(plan, name) >= target + POINT:  # A point more than the target would be no change.
            start[name] = _reached(plan, name)
    step = partial(_step, plan, task, kind, start)
    found = list(side_by_side(plan.network, partial(step, BETTER), partial(step, WORSE)))
    others = bool(_service_targets(plan) - {kind})
    return Steps(kind, found, same_question=True, in_tables=in_tables, others=others)


def _with_no_target(plan: Plan, task: Task) -> Steps:
    """The plan is the cheapest of all, so there is only a step up."""
    kind = _own_measure(plan)
    here = _reached(plan, kind)
    can_improve = float(_moved(kind, here, BETTER)) != here
    found = [_step(plan, task, kind, {kind: here}, BETTER)] if can_improve else []
    return Steps(kind, found, same_question=True)


def _by_optimising(study: PlanStudy) -> Steps:
    """For a plan that has no such target to move. Each step is from the plan's own service and cost."""
    plan = study.plan
    kind = _own_measure(plan)
    here = _reached(plan, kind)
    limits = {name: value for name, value in plan.wanted.items() if name in _KEPT_LIMITS}
    # The question below has no previous plan, as its cost is set against this plan's purchases alone.
    search = study.task.question.search if study.task else Search()
    question = Question(
        costs=Costs(reallocate=plan.evaluator.reallocate),
        targets=Targets(limits, keeps_defaults=False),
        search=Search(
            evaluator="vari-metric" if plan.evaluator_name == "exact" else plan.evaluator_name,
            method="marginal" if search.method == "marginal" else "auto",
            time_limit=search.time_limit,
        ),
    )
    found = []
    for direction in (BETTER, WORSE):
        value = float(_moved(kind, here, direction))
        if value > 0 and value != here:
            other = _solved_for(plan, Task(plan.network, question), {kind: value})
            change = Difference.between(plan.cost.total, None, other.cost.total, other.gap) if other else None
            found.append(Step(direction, {kind: value}, change))
    return Steps(kind, found, same_question=False)


def steps(study: PlanStudy) -> Steps:
    """What a point more of service would cost, and what a point less would save."""
    plan = study.plan
    if study.task is None or plan.objective == "backorders":
        return _by_optimising(study)
    asked = _service_targets(plan)
    for kind in _KINDS:
        if kind in asked:
            return _of_own_targets(plan, study.task, kind)
    return _by_optimising(study) if asked else _with_no_target(plan, study.task)
