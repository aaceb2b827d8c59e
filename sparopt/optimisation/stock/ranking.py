"""A plan's purchases in order of the backorders that they save for their money."""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats, Ints
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.state import BACKORDERS, GROUPS, new_memo
from sparopt.optimisation.core import tuning
from sparopt.optimisation.kernels.ranking import STEP, WANTED, rank_steps, repeat_steps
from sparopt.problem.goal import unit_weights

_FREE = 1e-100  # A price that puts free units first, and still ranks them.


class Ranked(NamedTuple):
    """A row for each run of purchases at one node. The last two are what is left after it."""

    nodes: Ints
    units: Ints
    saved: Floats
    backorders: Floats
    grounding: Floats  # The fleet's effective backorders.


def rank_purchases(evaluator: Evaluator, stock: Ints, bought: Ints) -> Ranked:
    """Rank the units that are `bought` for a plan with this `stock`."""
    network = evaluator.network
    layout = evaluator.layout
    nodes = np.flatnonzero(bought)
    if not len(nodes):
        return Ranked(nodes, nodes, *np.zeros((3, 0)))
    wanted = np.zeros(len(nodes), WANTED)
    most = np.clip(tuning.RANKED_STEPS // len(nodes), 1, tuning.NODE_STEPS)
    wanted["node"] = nodes
    wanted["left"] = bought[nodes]
    wanted["steps"] = np.minimum(wanted["left"], most)
    wanted["price"] = np.maximum(evaluator.prices[nodes], _FREE)
    state = evaluator.state_of(stock - bought, wants_fill=False)
    steps = np.zeros(wanted["steps"].sum(), STEP)
    first = evaluator.measure(state).sum(axis=0)
    weights = unit_weights(network, BACKORDERS)
    winners = np.zeros(2 * len(nodes), np.int64)
    rank_steps(layout, state, weights, wanted, winners, steps, new_memo())
    runs = np.flatnonzero(np.diff(steps["node"], prepend=-1))
    saved = np.add.reduceat(steps["saved"], runs)
    if len(network.fleet):  # Take the same steps again, for what they save of the fleet's backorders.
        weights = unit_weights(network, *range(GROUPS, len(weights)))
        state.cells["stock"] = stock - bought
        evaluator.settle(state)
        repeat_steps(layout, state, weights, steps, new_memo())
    grounding = first[GROUPS:].sum() - np.cumsum(np.add.reduceat(steps["saved"], runs))
    left = np.maximum(first[BACKORDERS] - np.cumsum(saved), 0.0)
    return Ranked(
        steps["node"][runs], np.add.reduceat(steps["units"], runs), saved, left, np.maximum(grounding, 0.0)
    )
