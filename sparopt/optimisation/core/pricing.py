"""A plan under search, and the passes that re-optimise its blocks at given weights."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Bools, Floats, Ints, offsets, ranges
from sparopt.compiling import spread
from sparopt.evaluation.evaluator import Evaluator, chunks
from sparopt.evaluation.laws import LAWS
from sparopt.evaluation.over_time.arrays import efforts
from sparopt.evaluation.records import copy_fields, set_fields
from sparopt.evaluation.state import STOCK_COST, VOLUME, WEIGHT
from sparopt.evaluation.ties import TIE
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.tuning import CHUNK_EFFORT, LOCAL_EFFORT
from sparopt.optimisation.kernels.descent import price_blocks
from sparopt.optimisation.kernels.scratch import EXHAUSTIVE, HOLD, MOST_NESTED, new_scratch
from sparopt.problem.problem import Problem

NO_STOCKS = np.zeros(0, np.int64)


class _Pipelines(NamedTuple):
    """Four of the cells' fields."""

    mean: Floats
    excess: Floats
    horizon_mean: Floats
    horizon_excess: Floats


class Pricer:
    """A *block* is a run of parts that is searched as one: a family, or a piece of a very large one.

    The sub-parts that several blocks of such a family use are *shared*. Each is a block of its own, and they
    come first. The arrays `least`, `most` and `stock` are by node. The others say whether by part or block.
    """

    def __init__(self, evaluator: Evaluator, wants_fill: bool) -> None:
        self.evaluator = evaluator
        self.layout = evaluator.layout
        self.blocks = evaluator.blocks
        self.problem = problem = Problem.of(evaluator)
        parts = evaluator.layout.parts
        self.part_of: Ints = problem.nodes.part  # Of each node.
        self.first_node: Ints = evaluator.block_nodes  # Of each block, and then the number of nodes.
        self.nodes: Ints = np.diff(self.first_node)  # How many each block has,
        self.sites: Ints = parts["sites"][self.blocks.start[:-1]]  # and at how many sites.
        self.least: Ints = problem.least(problem.lots)
        self.most: Ints = np.maximum(problem.most, self.least)
        self.state = evaluator.state_of(np.zeros_like(self.least), wants_fill)

        # These three are by part, and must be worked out with no stock anywhere.
        pipelines = _Pipelines(*copy_fields(self.state.cells, *_Pipelines._fields))
        self.node_effort = self._node_effort(pipelines)
        self.tree_effort = self._tree_effort(pipelines)
        self.move_effort = self._move_effort()
        set_fields(self.state.cells, least=self.least, most=self.most, on_hand=problem.staying)

        # The rest are by block. In a coupled one, some part's value depends on its total stock.
        self.coupled: Bools = self._any_by_block(parts["movable"] | parts["by_total"])
        self.tied: Bools = self._any_by_block(parts["tied"])
        exhaustive = self._can_search_whole()
        self.patience: Ints = np.where(exhaustive, EXHAUSTIVE, self._local_patience())
        self.is_sketching = False
        self._hold = np.full(len(self.blocks), HOLD)
        self.effort: Floats = self._block_effort(exhaustive)
        self.slowness = evaluator.slowness if wants_fill else np.ones(len(self.blocks))
        self.measures: Floats = np.zeros(0)
        self.load(self.least)

    def _any_by_block(self, by_part: Bools) -> Bools:
        return np.logical_or.reduceat(by_part, self.blocks.start[:-1])

    def _local_patience(self) -> int:
        """Rush supply and windows make each trial slow, so a local search turns round sooner."""
        return tuning.URGENT_PATIENCE if self.layout.urgency else tuning.LOCAL_PATIENCE

    @property
    def has_slow_nodes(self) -> bool:
        """Whether any lower site is rushed, has a window, or is in a tree that orders in lots."""
        if self.layout.urgency is None:
            return self.layout.lot_trees is not None
        urgent, in_lot_tree, top = copy_fields(self.layout.nodes, "urgent", "in_lot_tree", "top")
        return bool(((urgent | in_lot_tree) & ~top).any())

    @contextmanager
    def sketching(self, allowed: bool) -> Iterator[None]:
        """Meanwhile, parts with slow nodes get only a short search, and moves are of single units."""
        if not (allowed and self.has_slow_nodes):
            yield
            return
        usual = self.patience
        self.patience = usual.copy()
        # Where a supplier is asked for whole lots, one more unit there often changes nothing.
        for field, patience in (("urgent", tuning.URGENT_PATIENCE), ("in_lot_tree", tuning.LOT_PATIENCE)):
            (marked,) = copy_fields(self.layout.nodes, field)
            self.patience[self._any_by_block(self.problem.nodes.any_by_part(marked))] = patience
        self.is_sketching = True
        try:
            yield
        finally:
            self.patience = usual
            self.is_sketching = False

    def _can_search_whole(self) -> Bools:
        """The blocks whose last part, which holds the others, can have every stock tried."""
        allowed = np.maximum(LOCAL_EFFORT * self.sites, tuning.EXHAUSTIVE_EFFORT / len(self.blocks))
        return np.asarray(self.tree_effort[self.blocks.start[1:] - 1] <= allowed)

    def _block_effort(self, exhaustive: Bools) -> Floats:
        """About how many plain nodes it takes to price each block."""
        first, last = self.blocks.start[:-1], self.blocks.start[1:] - 1
        supplying = self.layout.deepest
        local = LOCAL_EFFORT * self.sites * (1.5 * supplying**2 if supplying > MOST_NESTED else 1)
        inner = np.add.reduceat(self.move_effort, first) - self.move_effort[last]
        effort = np.where(exhaustive, self.tree_effort[last], local * self.node_effort[last]) + local * inner
        effort *= np.where(self.tied & ~exhaustive, TIE.effort, 1)
        effort *= np.where(self.coupled, tuning.COUPLED_EFFORT, 1)
        by_total = np.add.reduceat(self.layout.parts["by_total"] * self.move_effort, first)
        return np.asarray(effort + by_total * LOCAL_EFFORT * self.sites**2)

    def _node_effort(self, pipelines: _Pipelines) -> Floats:
        """How many plain nodes one node of each part is worth: long pipelines and many sub-parts are slow."""
        parts = self.layout.parts
        pairs = self.problem.nodes
        scanned = pipelines.excess * self.state.wants_fill + pipelines.horizon_mean + pipelines.horizon_excess
        deviation = np.sqrt(pipelines.mean + scanned)
        length = pairs.sum_by_part(np.maximum(deviation / 5, deviation - 25)) / parts["sites"]
        length *= np.array([law.effort for law in LAWS])[self.layout.nodes["law"][pairs.first]]
        if self.layout.overlay:  # A curve is worked out at each stock position of an order.
            nodes = self.layout.nodes
            in_lots = nodes["curved"] & (nodes["lot"] > 1)
            positions = np.minimum(nodes["lot"], tuning.CURVED_POSITIONS) * in_lots
            length += tuning.CURVED_EFFORT * pairs.max_by_part(positions)
        if self.layout.urgency:
            length += pairs.sum_by_part(self.layout.urgency.nodes["effort"]) / parts["sites"]
        if self.layout.timing:
            length += pairs.sum_by_part(efforts(self.layout.timing)) / parts["sites"]
        return np.asarray(np.maximum(length + (parts["last_link"] - parts["first_link"]) / 20, 1.0))

    def _move_effort(self) -> Floats:
        """How many plain nodes a move of each part is worth, with the assemblies that it affects."""
        cone = np.add.reduceat(self.node_effort[self.layout.above], self.layout.parts["first_above"])
        return np.asarray(np.maximum(cone / 2.5, self.node_effort))

    def _tree_effort(self, pipelines: _Pipelines) -> Floats:
        """About how many nodes an exhaustive search of each part visits."""
        supplies, tied, curved = copy_fields(self.layout.nodes, "supplies", "tied", "curved")
        pairs = self.problem.nodes
        mean = pipelines.mean + pipelines.horizon_mean
        span = mean + 2 * np.sqrt(mean + (pipelines.excess + pipelines.horizon_excess)) + 3
        trials = np.where(supplies, np.minimum(span, self.most - self.least + 1), 1)
        for echelon in pairs.echelons:
            trials[echelon] = np.minimum(trials[echelon] * trials[pairs.supplier[echelon]], 1e15)
        per_trial = (1 + span / 32) * np.where(tied, TIE.effort + span, 1)
        if self.layout.urgency:
            per_trial *= 1 + self.layout.urgency.nodes["effort"]
        if self.layout.timing:
            per_trial *= 1 + efforts(self.layout.timing)
        return pairs.sum_by_part(trials * per_trial * np.where(curved, tuning.CURVED_EFFORT, 1))

    def places(self, nodes: Ints) -> Ints:
        """Where each of these nodes is among the layout's places."""
        part = self.part_of[nodes]
        parts = self.layout.parts
        return np.asarray(nodes + (parts["first_place"] - parts["first_node"])[part])

    def reach(self, nodes: Ints) -> Ints:
        """How many of its part's sites the stock at each of these nodes affects."""
        place = self.places(nodes)
        places = self.layout.places
        return np.asarray((places["reach_to"] - places["reach_from"])[place])

    def nodes_of(self, blocks: Ints) -> Ints:
        """The nodes of each of these blocks in turn."""
        return ranges(self.first_node[blocks], self.nodes[blocks])

    @property
    def stock(self) -> Ints:
        return self.state.stock

    @property
    def totals(self) -> Floats:
        return np.asarray(self.measures.sum(axis=0))

    def unit_values(self, weights: Floats) -> Floats:
        """What holding one more unit at each node adds to the value."""
        parts = self.layout.parts
        held = weights[WEIGHT] * parts["weight"] + weights[VOLUME] * parts["volume"]
        tallies = self.layout.tallies
        if len(tallies):  # They are taken as at the top site.
            top = self.layout.nodes[parts["first_node"]]
            units = np.append(0.0, np.cumsum(weights[tallies["measure"]] * tallies["units"]))
            held += np.maximum(units[top["last_tally"]] - units[top["first_tally"]], 0.0)
        return np.asarray(weights[STOCK_COST] * self.evaluator.prices + held[self.part_of])

    def load(self, stock: Ints) -> None:
        set_fields(self.state.cells, stock=stock)
        self.evaluator.settle(self.state)
        self.measures = self.evaluator.measure(self.state)

    def order_in(self, lots: Ints, stock: Ints) -> None:
        """Load a plan with other order quantities. They are written into the evaluator's layout."""
        nodes = self.layout.nodes
        nodes["lot"] = np.where(nodes["lot"] > 0, lots, 0)
        self.least = self.problem.least(lots)
        self.state.cells["least"] = self.least
        self.load(np.clip(stock, self.least, self.most))

    def batches(self, blocks: Ints, effort: Floats) -> list[slice]:
        """Slices of a sorted list of blocks for the threads. A block's entries stay together."""
        cuts = [first for first, _ in chunks(effort, CHUNK_EFFORT)]
        firsts = sorted(set(np.searchsorted(blocks, blocks[cuts]).tolist()))
        return [slice(a, b) for a, b in zip(firsts, [*firsts[1:], len(blocks)], strict=False)]

    def price_each(self, blocks: Ints, weights: Floats) -> tuple[Floats, Ints]:
        """The measures and stocks of each listed block under its own row of weights."""
        measures = np.empty_like(weights)
        at = offsets(self.nodes[blocks])
        stocks = np.empty(at[-1], np.int64)

        def work(batch: slice) -> None:
            self._price(
                blocks[batch], weights[batch], measures[batch], stocks[at[batch.start] : at[batch.stop]]
            )

        spread(work, self.batches(blocks, self.effort[blocks] * self.slowness[blocks]))
        return measures, stocks

    def _price(
        self,
        blocks: Ints,
        weights: Floats,
        measures: Floats,
        stocks: Ints = NO_STOCKS,
        patience: Ints | None = None,
    ) -> None:
        scratch = new_scratch(self.layout, weights[0])
        price_blocks(
            self.layout,
            self.state,
            scratch,
            self.blocks.start,
            self.patience if patience is None else patience,
            blocks,
            weights,
            measures,
            stocks,
        )

    def price_shared(self, weights: Floats, clock: Clock) -> None:
        """Price the shared parts. They reach into other blocks, so they take turns on one thread."""
        for first, last in chunks(self.effort[: self.blocks.shared], CHUNK_EFFORT / 20):
            if not clock.expired:
                self._price(np.arange(first, last), weights[None, :], self.measures[first:last])
        if self.blocks.shared:
            self.measures = self.evaluator.measure(self.state)

    def price_own(self, weights: Floats, clock: Clock, blocks: Ints | None = None) -> None:
        """Price these blocks, or by default all that are not shared."""
        listed = np.arange(self.blocks.shared, len(self.blocks)) if blocks is None else blocks

        def work(chunk: tuple[int, int]) -> None:
            if not clock.expired:
                own = listed[slice(*chunk)]
                measures = np.empty((len(own), len(weights)))
                self._price(own, weights[None, :], measures)
                self.measures[own] = measures

        spread(work, chunks(self.effort[listed] * self.slowness[listed], CHUNK_EFFORT))

    def least_values(self, weights: Floats, blocks: Ints) -> Floats:
        """The least value of each of these single parts, by trying every plan. The pricer's plan stays."""
        stock = self.stock
        exhaustive = np.full(len(self.blocks), EXHAUSTIVE)
        measures = np.empty((len(blocks), len(weights)))

        def work(chunk: tuple[int, int]) -> None:
            own = slice(*chunk)
            self._price(blocks[own], weights[None, :], measures[own], patience=exhaustive)

        effort = self.tree_effort[self.blocks.start[blocks]] * self.slowness[blocks]
        spread(work, chunks(effort, CHUNK_EFFORT))
        if not np.array_equal(stock, self.stock):
            self.load(stock)
        return measures @ weights

    def adjust(self, weights: Floats) -> Floats:
        """A quick pass that holds the stock of suppliers and sub-parts. Returns the plan's measures."""

        def work(chunk: tuple[int, int]) -> None:
            self._price(
                np.arange(*chunk), weights[None, :], self.measures[slice(*chunk)], patience=self._hold
            )

        spread(work, chunks(self.nodes * self.slowness, CHUNK_EFFORT / 4, self.blocks.shared))
        return self.totals

    def cover_pipelines(self, clock: Clock) -> None:
        """A rough plan in no time: suppliers and sub-parts hold about their pipelines."""
        stock = self.stock
        cells = self.state.cells
        nodes = self.layout.nodes
        height = self.problem.height[self.part_of]
        depth = self.problem.nodes.depth
        wanted = ~nodes["terminal"] | self.layout.parts["by_total"][self.part_of]
        stage = np.where(wanted, height + depth, -1)  # A pipeline depends on earlier stages alone.
        for now in range(stage.max() + 1):
            these = stage == now
            mean = cells["mean"][these] + cells["horizon_mean"][these]
            spare = np.where(nodes["supplies"][these], 0.3, 1.0) * np.sqrt(mean + cells["excess"][these])
            stock[these] = np.clip(np.rint(mean + spare), self.least[these], self.most[these])
            self.load(stock)
            if clock.expired:
                break

    def price(self, weights: Floats, clock: Clock) -> Floats:
        """One pass over all blocks, or as many as time allows. Returns the plan's measures."""
        self.price_shared(weights, clock)
        self.price_own(weights, clock)
        return self.totals
