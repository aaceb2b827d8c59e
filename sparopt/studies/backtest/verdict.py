"""Whether a back-test met each target that was asked for."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sparopt.arrays import Floats, divide
from sparopt.errors import Findings, noted
from sparopt.evaluation.scopes import Scope, read_scopes
from sparopt.network.model import Network
from sparopt.problem.targets import read_goal
from sparopt.results.verdicts import SHARES, Verdict, worst
from sparopt.tables.table import Table
from sparopt.units import HOURS_PER_YEAR

if TYPE_CHECKING:
    from sparopt.results.plan import Result
    from sparopt.studies.backtest.fold import Fold, Service

_JUDGED = ("availability", "fill_rate", "backorders", "wait_hours")
_STANDARD_ERRORS = 1.645  # Chance alone makes a larger miss one time in twenty.


class _Asked(NamedTuple):
    measure: str
    scope: Scope


def _asked(network: Network, targets: Mapping[str, object]) -> list[_Asked]:
    """Every target on service, as a row of the targets table. Readiness is the availability that it needs."""
    fleet, names = network.fleet.table, []
    rows: list[tuple[object, ...]] = []
    for target in read_goal(network, targets, optional=True).targets:
        if target.group >= 0:
            names.append("site_availability" if target.name == "site_availability" else "availability")
            site, system = fleet["site"][target.group], fleet["system"][target.group]
            rows.append(("availability", target.value, "", site, system))
        elif target.name in _JUDGED:
            names.append(target.name)
            rows.append((target.name, target.value, *target.names))
    if not rows:
        return []
    columns = {
        name: np.array(values, dtype=float if name == "value" else object)
        for name, values in zip(
            ("measure", "value", "group", "site", "system"), zip(*rows, strict=True), strict=True
        )
    }
    table = Table.of(network.tables["targets"].spec, "targets", **columns)
    scopes = read_scopes(replace(network, tables={**network.tables, "targets": table}))
    return [_Asked(*each) for each in zip(names, scopes, strict=True)]


def _covered(network: Network, scope: Scope) -> Floats:
    """For each node, the share of the own removals that a target is about."""
    flow, tally, removals = network.flow, scope.tally, np.zeros(network.flow.own.size)
    if scope.measure == "fill_rate":
        removals[tally.nodes] = tally.factors["unfilled"]
    else:
        removals[tally.nodes] = tally.factors["backorders"] * flow.demand[tally.nodes]
    return divide(removals, flow.own)


def _figure(scope: Scope, service: "Service") -> float:
    if scope.measure == "fill_rate":
        return service.fill_rate
    if scope.measure == "wait_hours":
        return float(divide(service.backorders, service.yearly_units)) * HOURS_PER_YEAR
    return scope.achieved(service.backorders)


def _judged(measure: str, asked: float | None, figures: list[float], where: str = "") -> Verdict:
    """`figures` are the promised one, the realised one, and the promise less what chance may take from it.

    However few the requests, twice the shortage that was allowed is never put down to chance.
    """
    promised, realised, unlucky = figures
    standard = promised if asked is None else asked
    allowed = 1 - standard if measure in SHARES else standard
    return Verdict.judge(measure, asked, promised, realised, min(abs(unlucky - promised), allowed), where)


def _services(fold: "Fold", plan: "Result", covered: Floats) -> list["Service"]:
    promised = fold.promised(plan, covered)
    backorders, fill_rate = fold.chance_errors(plan, covered)
    unlucky = promised._replace(
        backorders=promised.backorders + _STANDARD_ERRORS * backorders,
        fill_rate=promised.fill_rate - _STANDARD_ERRORS * fill_rate,
    )
    return [promised, fold.realised(plan, covered), unlucky]


def verdict_of(fold: "Fold", plan: "Result", targets: Mapping[str, object], findings: Findings) -> Verdict:
    """The worst of the targets. With none that a replay can measure, it judges the promised backorders."""
    network, verdicts = plan._network, []
    for measure, scope in _asked(network, targets):
        if len(scope.tally.spared):
            text = "a back-test cannot measure availability with redundancy, so its verdict leaves that out"
            findings.warnings.append(noted("target-not-judged", text, measure=measure))
            continue
        services = _services(fold, plan, _covered(network, scope))
        if services[0].yearly_units:
            where = str(scope).removeprefix(scope.measure).strip()
            verdicts.append(_judged(measure, scope.value, [_figure(scope, each) for each in services], where))
    if verdicts:
        return worst(verdicts)
    services = _services(fold, plan, np.ones(len(network.nodes)))
    return _judged("backorders", None, [each.backorders for each in services])
