"""What follows where a site below a top site orders several at a time. Every array is by node."""

import numpy as np

from sparopt.arrays import Bools, Ints
from sparopt.network.flow import Flow
from sparopt.network.lending import Lending
from sparopt.network.nodes import Nodes
from sparopt.network.supply import Supply


def whole_trees(nodes: Nodes, chosen: Bools) -> Bools:
    """Return all the nodes of each tree that has a chosen one. A tree is a top node and those under it."""
    if not chosen.any():
        return chosen
    root = nodes.root
    return np.asarray(np.bincount(root, chosen)[root] > 0)


def in_lot_trees(nodes: Nodes, flow: Flow, lots: Ints) -> Bools:
    """Return the nodes with demand in the trees where a lower site orders in lots."""
    has_demand = flow.demand > 0
    return np.asarray(whole_trees(nodes, (lots > 1) & ~nodes.top & has_demand) & has_demand)


def demand_steps(nodes: Nodes, flow: Flow, lots: Ints) -> Ints:
    """Return the largest number of which every request at each node is a multiple.

    It is 1 unless the node only supplies sites whose lots have a common divisor.
    """
    steps = np.asarray(flow.used > 0, np.int64)
    for echelon in reversed(nodes.echelons):
        asking = echelon[flow.demand[echelon] > 0]
        passes_on = steps[asking] % lots[asking] == 0
        np.gcd.at(steps, nodes.supplier[asking], np.where(passes_on, steps[asking], lots[asking]))
    return np.maximum(steps, 1)


def position_steps(nodes: Nodes, flow: Flow, lots: Ints) -> Ints:
    """Return the step in which each node's stock position moves. On average (lot - step) ÷ 2 is unordered."""
    if not (lots[~nodes.top] > 1).any():
        return np.ones(len(nodes), np.int64)
    return np.asarray(np.gcd(demand_steps(nodes, flow, lots), lots))


def obstacles(nodes: Nodes, supply: Supply, lending: Lending) -> dict[str, Bools]:
    """Return the trees whose lower sites cannot order in lots, by what prevents it."""
    return {
        "lending": whole_trees(nodes, lending.lent),
        "no fault found": whole_trees(nodes, np.asarray(supply.tested > 0)),
    }
