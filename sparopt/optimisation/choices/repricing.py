"""Prices some blocks again at given multipliers, after a change to their network.

At fixed multipliers each family is a problem of its own. So the change in its value estimates what a fresh
solve would gain, at a small share of the work. The search is local, so a value is no bound.
"""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints
from sparopt.evaluation.annual import AnnualCosts
from sparopt.evaluation.evaluator import Evaluator
from sparopt.optimisation.choices.lots.buyers import Buyers
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.pricing import Pricer
from sparopt.optimisation.kernels.node_values import write_node_values
from sparopt.problem.allowances import worth_of_allowances
from sparopt.problem.goal import Goal

_ROUNDING = 1e-11  # A measure that differs by under this share has not changed.


class Priced(NamedTuple):
    """The stock and the lots that seem best at some multipliers."""

    stock: Ints
    lots: Ints
    measures: Floats  # Blocks × measures.
    values: Floats  # By block: its part of the Lagrangian, with what its removals add to the limits.
    lagrangian: float  # Under the annual objective, it counts the whole cost of a year.
    slack: Floats  # The room under each limit.
    cells: Array

    def node_values(self) -> Floats:
        """The value of the stock and the service at each node. It is 0 in a block that was not searched."""
        values = np.empty(len(self.cells))
        write_node_values(self.cells, values)
        return values


def _changed_blocks(pricer: Pricer, before: Floats) -> Bools:
    return np.asarray((np.abs(pricer.measures - before) > _ROUNDING * np.abs(before)).any(axis=1))


def _reaching(pricer: Pricer, blocks: Bools) -> Ints:
    """The shared parts that an assembly in one of these blocks holds, or that are such a block."""
    layout = pricer.layout
    wanted = blocks[pricer.blocks.of_part][layout.above]
    reaches = np.logical_or.reduceat(wanted, layout.parts["first_above"])
    return np.flatnonzero(reaches[: pricer.blocks.shared])


def _price(pricer: Pricer, weights: Floats, blocks: Bools, clock: Clock) -> None:
    """Price these blocks, their shared sub-parts, and any other block that those then affect."""
    shared = _reaching(pricer, blocks)
    if len(shared):
        before = pricer.measures
        for block in shared:  # They reach into other blocks, so they take turns.
            pricer.price_each(np.array([block]), weights[None, :])
        pricer.measures = pricer.evaluator.measure(pricer.state)
        blocks = blocks | _changed_blocks(pricer, before)
    listed = np.flatnonzero(blocks)
    pricer.price_own(weights, clock, listed[listed >= pricer.blocks.shared])


def repriced(
    evaluator: Evaluator,
    goal: Goal,
    multipliers: Floats,
    stock: Ints,
    clock: Clock,
    parts: Bools | None = None,
    unchanged: Floats | None = None,
) -> Priced:
    """Search from this stock and from the network's lots. Free lots are written into the evaluator's layout.

    Only the blocks of these `parts` are searched, and those whose measures are no longer the `unchanged`
    ones. By default all blocks are.
    """
    network = evaluator.network
    weights = goal.weights(multipliers)
    pricer = Pricer(evaluator, goal.counts_fill)
    pricer.load(np.clip(stock, pricer.least, pricer.most))
    block_of_part = pricer.blocks.of_part
    blocks = np.ones(len(pricer.blocks), bool) if parts is None else np.bincount(block_of_part, parts) > 0
    if unchanged is not None:
        blocks |= _changed_blocks(pricer, unchanged)
    _price(pricer, weights, blocks, clock)

    lots = network.lots
    by_part = -worth_of_allowances(network, goal, multipliers)
    beside_the_measures = 0.0
    if goal.annual:
        costs = AnnualCosts(network)
        if network.ordering.free.any():
            lots = _choose_lots(pricer, costs, weights, clock)
        by_node = costs.lot_costs(lots) - costs.unheld + costs.per_demand * network.flow.demand
        by_part += network.nodes.sum_by_part(by_node)
        beside_the_measures = costs.offset(lots) + costs.steady
    values = pricer.measures @ weights + np.bincount(block_of_part, by_part)
    lagrangian = goal.lagrangian(pricer.totals, multipliers) + beside_the_measures
    slack = goal.slack(pricer.totals)
    return Priced(pricer.stock, lots, pricer.measures, values, lagrangian, slack, pricer.state.cells)


def _choose_lots(pricer: Pricer, costs: AnnualCosts, weights: Floats, clock: Clock) -> Ints:
    """Move the pricer to better lots, with their best stock."""
    before = pricer.measures
    buyers = Buyers(pricer, costs)
    buyers.choose(weights, clock)
    _price(pricer, weights, _changed_blocks(pricer, before), clock)
    return buyers.lots
