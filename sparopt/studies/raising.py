"""The same question with stricter targets of service. Limits on money and size stay as they are."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sparopt.evaluation.scopes import read_scopes
from sparopt.network.model import Network
from sparopt.studies.planning import Task
from sparopt.studies.promises import SERVICE
from sparopt.tables.values.windows import is_window


def _rounded(value: float) -> float:
    """To four figures, so that a target can be read and typed again."""
    return float(f"{value:.4g}")


def _raised(measure: str, value: float, shortage: float, fixed_down: float = 0.0) -> float:
    """The target that allows this share of the shortage that `value` does. No stock changes `fixed_down`."""
    if not value > 0:  # It is blank, or asks for nothing.
        return value
    if measure in ("backorders", "wait_hours"):
        return _rounded(value * shortage)
    if measure == "availability":
        waiting = 1 / value - 1 - fixed_down
        stricter = 1 / (1 + fixed_down + shortage * waiting)
    else:
        stricter = 1 - shortage * (1 - value)
    return max(round(1 - _rounded(1 - stricter), 15), value)


def _raised_options(network: Network, wanted: Mapping[str, float], shortage: float) -> dict[str, float]:
    fleet = network.fleet
    options = {
        name: _raised(name, wanted[name], shortage)
        for name in wanted
        if name in ("backorders", "wait_hours", "fill_rate") or is_window(name)
    }
    if "confidence" in wanted and ("readiness" in wanted or fleet.table.given("required").any()):
        options["confidence"] = _raised("confidence", wanted["confidence"], shortage)
    if fleet.count.sum():
        fixed_down = {
            "availability": fleet.count @ fleet.fixed_down / fleet.count.sum(),
            "site_availability": fleet.fixed_down[fleet.count > 0].max(),
        }
        for name in fixed_down.keys() & wanted.keys():
            options[name] = _raised("availability", wanted[name], shortage, fixed_down[name])
    return options


def _with_raised_tables(network: Network, shortage: float) -> Network:
    fleet = network.fleet
    availability = [
        _raised("availability", value, shortage, fixed_down)
        for value, fixed_down in zip(fleet.table["availability"], fleet.fixed_down, strict=True)
    ]
    confidence = [_raised("confidence", value, shortage) for value in fleet.table["confidence"]]
    rows = fleet.table.changed(availability=np.array(availability), confidence=np.array(confidence))
    values = [
        _raised(scope.measure, scope.value, shortage, scope.fixed_down)
        if scope.measure in SERVICE
        else scope.value
        for scope in read_scopes(network)
    ]
    tables = {**network.tables, "targets": network.tables["targets"].changed(value=np.array(values))}
    return replace(network, fleet=replace(fleet, table=rows), tables=tables)


def raised_task(task: Task, shortage: float) -> Task:
    """The task in which every target of service allows this share of the shortage that it did."""
    network = _with_raised_tables(task.network, shortage)
    question = task.question.with_targets(_raised_options(task.network, task.wanted, shortage))
    background = replace(task.background, unplanned=network)
    return replace(task, network=network, question=question, background=background)
