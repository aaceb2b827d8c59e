"""A point more or less: the same question solved afresh, with every target of one kind moved."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sparopt.arrays import Floats
from sparopt.model import Model
from sparopt.network.model import Network
from sparopt.network.targets import AT_LEAST
from sparopt.optimisation.core.tuning import DEFAULT_GAP
from sparopt.problem.goal import RESOURCES
from sparopt.problem.targets import DEFAULTS
from sparopt.results.differences import Difference
from sparopt.studies.alternatives import Alternatives

if TYPE_CHECKING:
    from sparopt.results.plan import Result

POINT = 0.01
SHARE_OF_LIMIT = 0.1  # In place of a point, for backorders and waits.
WORSE, BETTER = -1, 1
# Each kind of target with its keywords. The first kind that a plan has is the one that moves.
_KINDS = {
    "availability": ("availability", "site_availability"),
    "fill_rate": ("fill_rate",),
    "backorders": ("backorders",),
    "wait_hours": ("wait_hours",),
}
_KEPT_LIMITS = ("max_weight", "max_volume")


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
    """By a point; near 100%, by half of the way there. A target of 0 is lifted, and stays so."""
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


def _reached(result: "Result", name: str) -> float:
    if name == "site_availability":
        return float(result.groups.loc[result.groups["count"] > 0, "availability"].min())
    return float(getattr(result, name))


def _service_targets(result: "Result") -> set[str]:
    """The kinds that the plan was solved for."""
    targets = result._solution.goal.targets if result._solution else ()
    names = {each.name for each in targets if each.name not in RESOURCES}
    return {name.removeprefix("row_").removeprefix("site_") for name in names}


def _own_measure(result: "Result") -> str:
    return "backorders" if result.availability is None else "availability"


def _step(result: "Result", others: Alternatives, kind: str, start: dict[str, float], direction: int) -> Step:
    targets = {name: float(_moved(kind, value, direction)) for name, value in start.items()}
    other = others.with_targets(result, targets, _with_tables_moved(others.network, kind, direction))
    if other is None:
        return Step(direction, targets, None)
    change = Difference.between(result._minimised, result.gap, other._minimised, other.gap)
    return Step(
        direction, targets, change.not_negative() if direction == BETTER else -(-change).not_negative()
    )


def _of_own_targets(result: "Result", others: Alternatives, kind: str) -> Steps:
    start = {name: result._wanted[name] for name in _KINDS[kind] if result._wanted.get(name)}
    in_tables = _in_tables(others.network, kind)
    if kind in AT_LEAST and len(start) == 1 and not in_tables:
        ((name, target),) = start.items()
        if _reached(result, name) >= target + POINT:  # A point more than the target would be no change.
            start[name] = _reached(result, name)
    found = [_step(result, others, kind, start, direction) for direction in (BETTER, WORSE)]
    return Steps(kind, found, True, in_tables, bool(_service_targets(result) - {kind}))


def _with_no_target(result: "Result", others: Alternatives) -> Steps:
    """It is the cheapest plan of all, so there is only a step up."""
    kind = _own_measure(result)
    here = _reached(result, kind)
    can_improve = float(_moved(kind, here, BETTER)) != here
    return Steps(kind, [_step(result, others, kind, {kind: here}, BETTER)] if can_improve else [], True)


def _by_optimising(result: "Result") -> Steps:
    """For a plan that has no such target to move. Each step is from the plan's own service and cost."""
    from sparopt.studies.planning import optimised  # It imports Result.

    kind, evaluator = _own_measure(result), "vari-metric" if result.evaluator == "exact" else result.evaluator
    here = _reached(result, kind)
    options = {"evaluator": evaluator, "method": "auto", "gap": DEFAULT_GAP}
    options["reallocate"] = result._evaluator.reallocate
    limits = {name: value for name, value in result._wanted.items() if name in _KEPT_LIMITS}
    seconds = result._alternatives.plan_seconds if result._alternatives else np.inf
    others = Alternatives(optimised, Model(result._network), {DEFAULTS: False, **limits}, seconds, options)
    found = []
    for direction in (BETTER, WORSE):
        value = float(_moved(kind, here, direction))
        if value > 0 and value != here:
            other = others.with_targets(result, {kind: value}, others.network)
            change = (
                Difference.between(result.cost.total, None, other.cost.total, other.gap) if other else None
            )
            found.append(Step(direction, {kind: value}, change))
    return Steps(kind, found, False)


def steps(result: "Result") -> Steps:
    others, asked = result._alternatives, _service_targets(result)
    if others is None or result.objective == "backorders":
        return _by_optimising(result)
    for kind in _KINDS:
        if kind in asked:
            return _of_own_targets(result, others, kind)
    return _by_optimising(result) if asked else _with_no_target(result, others)
