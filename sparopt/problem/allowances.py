"""Limits that move with the failure rates, and how much of them is due to each part.

A fill rate or a mean wait allows a share of all requests to wait, so each request adds to its limit. An
availability allows so much downtime, and the swap after each removal takes some of that away.
"""

import numpy as np

from sparopt.arrays import Floats
from sparopt.evaluation.scopes import read_scopes
from sparopt.evaluation.state import GROUPS
from sparopt.network.flow import swap_hours
from sparopt.network.model import Network
from sparopt.problem.goal import Goal
from sparopt.units import HOURS_PER_YEAR


def worth_of_allowances(network: Network, goal: Goal, multipliers: Floats) -> Floats:
    """Return what each part's removals add to the limits, with each limit priced at its multiplier."""
    fleet = network.fleet
    swap_years = swap_hours(fleet.table, network.parts) / HOURS_PER_YEAR
    scoped = {(scope.measure, scope.names): scope.removals for scope in read_scopes(network)}
    worth = np.zeros(len(network.parts))
    row_prices = np.zeros(len(fleet))
    for target, multiplier in zip(goal.targets, multipliers, strict=True):
        removals = scoped.get((target.name, target.names)) if target.origin else None
        if target.name in ("fill_rate", "wait_hours"):
            requests = network.nodes.sum_by_part(network.flow.own if removals is None else removals)
            if requests.any():
                worth += multiplier * target.limit * requests / requests.sum()
        elif target.is_availability and removals is not None:
            worth -= multiplier * (removals * swap_years).sum(axis=1)
        elif target.is_availability:
            row_prices[np.array(target.measures) - GROUPS] += multiplier
    return np.asarray(worth - (fleet.grounding * swap_years) @ row_prices)
