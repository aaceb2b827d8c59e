"""Whether a back-test met each target that was asked for."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from sparopt.arrays import Floats, divide
from sparopt.errors import Findings, noted
from sparopt.evaluation.scopes import Scope, read_scopes
from sparopt.inputs.question import Targets
from sparopt.network.model import Network
from sparopt.problem.targets import read_goal
from sparopt.results.verdicts import SHARES, Verdict, worst
from sparopt.studies.backtest.course import Course
from sparopt.studies.backtest.fold import Fold, Service
from sparopt.tables.table import Table
from sparopt.units import HOURS_PER_YEAR

_JUDGED = ("availability", "fill_rate", "backorders", "wait_hours")
_STANDARD_ERRORS = 1.645  # Chance alone makes a larger miss one time in twenty.


class _Asked(NamedTuple):
    measure: str
    scope: Scope


def _asked(network: Network, targets: Targets) -> list[_Asked]:
    """Every target on service, as a row of the targets table. Readiness is the availability that it needs."""
    fleet = network.fleet.table
    names = []
    rows: list[tuple[object, ...]] = []
    for target in read_goal(network, targets.given, optional=True).targets:
        if target.group >= 0:
            names.append("site_availability" if target.name == "site_availability" else "availability")
            site, system = fleet["site"][target.group], fleet["system"][target.group]
            rows.append(("availability", target.value, "", site, system))
        elif target.name in _JUDGED:
            names.append(target.name)
            rows.append((target.name, target.value, *target.names))
    if not rows:
        return []
    frame = pd.DataFrame(rows, columns=["measure", "value", "group", "site", "system"])
    columns = {name: frame[name].to_numpy(float if name == "value" else object) for name in frame}
    table = Table.of(network.tables["targets"].spec, "targets", **columns)
    scopes = read_scopes(replace(network, tables={**network.tables, "targets": table}))
    return [_Asked(name, scope) for name, scope in zip(names, scopes, strict=True)]


def _covered(network: Network, scope: Scope) -> Floats:
    """For each node, the share of the own removals that a target is about."""
    flow = network.flow
    tally = scope.tally
    removals = np.zeros(network.flow.own.size)
    if scope.measure == "fill_rate":
        removals[tally.nodes] = tally.factors["unfilled"]
    else:
        removals[tally.nodes] = tally.factors["backorders"] * flow.demand[tally.nodes]
    return divide(removals, flow.own)


def _figure(scope: Scope, service: Service) -> float:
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


def _services(fold: Fold, course: Course, covered: Floats) -> list[Service]:
    promised = fold.promised(course, covered)
    backorders, fill_rate = fold.chance_errors(course, covered)
    unlucky = promised._replace(
        backorders=promised.backorders + _STANDARD_ERRORS * backorders,
        fill_rate=promised.fill_rate - _STANDARD_ERRORS * fill_rate,
    )
    return [promised, fold.realised(course, covered), unlucky]


def verdict_of(fold: Fold, course: Course, targets: Targets, findings: Findings) -> Verdict:
    """The worst of the targets. With none that a replay can measure, it judges the promised backorders."""
    network = fold.network  # The plan's own may have targets that were raised.
    verdicts = []
    for measure, scope in _asked(network, targets):
        if len(scope.tally.spared):
            text = "a back-test cannot measure availability with redundancy, so its verdict leaves that out"
            findings.warnings.append(noted("target-not-judged", text, measure=measure))
            continue
        services = _services(fold, course, _covered(network, scope))
        if services[0].yearly_units:
            where = str(scope).removeprefix(scope.measure).strip()
            verdicts.append(
                _judged(measure, scope.value, [_figure(scope, service) for service in services], where)
            )
    if verdicts:
        return worst(verdicts)
    services = _services(fold, course, np.ones(len(network.nodes)))
    return _judged("backorders", None, [service.backorders for service in services])
