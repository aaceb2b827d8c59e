"""Each period's goal: the targets that apply in it, and the money that has been given by then."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from sparopt.arrays import Floats
from sparopt.errors import InputError, require
from sparopt.evaluation.scopes import read_scopes
from sparopt.network.model import Network
from sparopt.optimisation.core.targets import Goal, has_targets, read_goal

_OF_SYSTEMS = ("availability", "site_availability", "readiness", "confidence")


def _with_rows(network: Network, rows: Sequence[int]) -> Network:
    table = network.tables["targets"].take(np.array(rows, np.int64))
    return replace(network, tables={**network.tables, "targets": table})


def _covers_something(network: Network, row: int) -> bool:
    try:
        read_scopes(_with_rows(network, [row]))
    except InputError:
        return False
    return True


def with_targets_in_force(networks: Sequence[Network]) -> list[Network]:
    """A targets row lapses while it covers nothing. If it always does, it stays, to be refused."""
    rows = range(len(networks[0].tables["targets"]))
    covers = np.array([[_covers_something(network, row) for row in rows] for network in networks], bool)
    kept = covers | ~covers.any(axis=0)
    return [
        _with_rows(network, np.flatnonzero(own).tolist()) for network, own in zip(networks, kept, strict=True)
    ]


def _goal(network: Network, given: Mapping[str, object], dropped: Sequence[str], optional: bool) -> Goal:
    defaults = {
        name: value for name, value in network.settings.numbers.items() if name not in (*dropped, "budget")
    }
    network = replace(network, settings=replace(network.settings, numbers=defaults))
    given = {name: value for name, value in given.items() if name not in dropped}
    require(
        optional or has_targets(network, given),
        "there is no target: give --availability, --site-availability, --readiness, --backorders, "
        "--wait-hours, --fill-rate or --budgets, or set one in settings, fleet or targets",
    )
    return read_goal(network, given, optional)


def period_goals(
    networks: Sequence[Network], names: Sequence[str], given: Mapping[str, object], budgets: Floats | None
) -> list[Goal]:
    """Unspent money carries over, so all that is held by a period may cost all that is given by then."""
    goals, ever = [], any(network.fleet.count.sum() for network in networks)
    tabled = any(len(network.tables["targets"]) for network in networks)
    for period, network in enumerate(networks):
        idle = ever and not network.fleet.count.sum()
        budget = None if budgets is None else float(budgets[: period + 1].sum())
        goal = _goal(network, {**given, "budget": budget}, _OF_SYSTEMS * idle, idle or tabled)
        targets = [
            each._replace(origin=f"the {budget:,.10g} that --budgets gives up to {names[period]}")
            if each.name == "budget"
            else each
            for each in goal.targets
        ]
        goals.append(replace(goal, targets=tuple(targets)))
    return goals
