"""Each period's goal: the targets that apply in it, and the money that has been given by then."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from sparopt.arrays import Floats
from sparopt.errors import InputError
from sparopt.evaluation.scopes import read_scopes
from sparopt.network.model import Network
from sparopt.problem.goal import Goal
from sparopt.problem.targets import read_goal, require_target

_OF_SYSTEMS = ("availability", "site_availability", "readiness", "confidence")


def _with_rows(network: Network, rows: Sequence[int]) -> Network:
    """The network with only these rows of its targets table."""
    table = network.tables["targets"].take(np.array(rows, np.int64))
    return replace(network, tables={**network.tables, "targets": table})


def _covers_something(network: Network, row: int) -> bool:
    try:
        read_scopes(_with_rows(network, [row]))
    except InputError:
        return False
    return True


def with_targets_in_force(networks: Sequence[Network]) -> list[Network]:
    """A targets row lapses while it covers nothing. A row that never covers anything stays, to be refused."""
    rows = range(len(networks[0].tables["targets"]))
    covers = np.array([[_covers_something(network, row) for row in rows] for network in networks], bool)
    kept = covers | ~covers.any(axis=0)
    return [
        _with_rows(network, np.flatnonzero(own).tolist()) for network, own in zip(networks, kept, strict=True)
    ]


def _goal(network: Network, given: Mapping[str, object], dropped: Sequence[str], optional: bool) -> Goal:
    """One period's goal, without the `dropped` targets and without the settings' budget."""
    defaults = {
        name: value for name, value in network.settings.numbers.items() if name not in (*dropped, "budget")
    }
    network = replace(network, settings=replace(network.settings, numbers=defaults))
    given = {name: value for name, value in given.items() if name not in dropped}
    if not optional:
        require_target(network, given, "--budgets")
    return read_goal(network, given, optional)


def period_goals(
    networks: Sequence[Network], names: Sequence[str], given: Mapping[str, object], budgets: Floats | None
) -> list[Goal]:
    """Unspent money carries over, so all that is held by a period may cost all that is given by then."""
    has_systems = any(network.fleet.count.sum() for network in networks)
    has_targets_table = any(len(network.tables["targets"]) for network in networks)
    goals = []
    for period, network in enumerate(networks):
        idle = has_systems and not network.fleet.count.sum()
        budget = None if budgets is None else float(budgets[: period + 1].sum())
        dropped = _OF_SYSTEMS if idle else ()
        goal = _goal(network, {**given, "budget": budget}, dropped, optional=idle or has_targets_table)
        targets = [
            target._replace(origin=f"the {budget:,.10g} that --budgets gives up to {names[period]}")
            if target.name == "budget"
            else target
            for target in goal.targets
        ]
        goals.append(replace(goal, targets=tuple(targets)))
    return goals
