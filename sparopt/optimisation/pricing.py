"""A plan under search, and the passes that re-optimise its blocks at given weights."""

import time
from dataclasses import dataclass, field

import numpy as np

from sparopt.arrays import Bools, Floats, Ints, offsets
from sparopt.compiling import compile_watch, spread
from sparopt.evaluation.evaluator import Evaluator, chunks
from sparopt.evaluation.state import STOCK_COST, VOLUME, WEIGHT
from sparopt.optimisation.kernels.descent import price_blocks
from sparopt.optimisation.kernels.scratch import EXHAUSTIVE, new_scratch

CHUNK_EFFORT = 60_000  # Effort is counted in evaluations of one node, each about 50 ns.
NO_STOCKS = np.zeros(0, np.int64)


@dataclass(frozen=True)
class Clock:
    """The time limit, if any. Compiling does not count against it."""

    seconds: float = np.inf
    began: float = field(default_factory=lambda: time.monotonic() - compile_watch.seconds)

    @property
    def left(self) -> float:
        return self.seconds - (time.monotonic() - compile_watch.seconds - self.began)

    @property
    def expired(self) -> bool:
        return self.left <= 0

    def portion(self, share: float) -> "Clock":
        """A clock for this share of the time that is left."""
        return Clock(self.left * share)


class Pricer:
    def __init__(self, evaluator: Evaluator, wants_fill: bool) -> None:
        self.evaluator, self.layout, self.blocks = evaluator, evaluator.layout, evaluator.blocks
        network, movable = evaluator.network, evaluator.layout.parts["movable"][:, None]
        self.sites = len(network.sites)
        self.least: Ints = np.maximum(network.least, network.on_hand * ~movable)
        self.most: Ints = np.maximum(network.most, self.least)
        self.state = evaluator.state_of(np.zeros_like(self.least), wants_fill)
        self.tree_effort = self._tree_effort()
        cells = self.state.cells
        cells["least"], cells["most"] = self.least.ravel(), self.most.ravel()
        cells["on_hand"] = (network.on_hand * ~movable).ravel()
        self.nodes: Ints = np.diff(self.blocks.start) * self.sites
        # A block's last part is the one that holds the others.
        exhaustive = self.tree_effort[self.blocks.start[1:] - 1]
        affordable = exhaustive <= max(40 * self.sites, 1e6 / len(self.blocks))
        self.patience: Ints = np.where(affordable, EXHAUSTIVE, 3)
        self.effort: Floats = np.where(affordable, exhaustive, 40 * self.sites) + 40 * (
            self.nodes - self.sites
        )
        tied = self.layout.parts["movable"] | self.layout.parts["pooled"]
        self.coupled: Bools = np.logical_or.reduceat(tied, self.blocks.start[:-1])
        self.effort *= np.where(self.coupled, 8, 1)
        self.measures: Floats = np.zeros(0)
        self.load(self.least)

    def _tree_effort(self) -> Floats:
        """About how many nodes an exhaustive search of each part visits."""
        cells, shape = self.state.cells, self.least.shape
        mean = (cells["mean"] + cells["horizon_mean"]).reshape(shape)
        span = mean + 2 * np.sqrt(mean + (cells["excess"] + cells["horizon_excess"]).reshape(shape)) + 3
        trials = np.where(
            self.layout.nodes["supplies"].reshape(shape), np.minimum(span, self.most - self.least + 1), 1
        )
        for site, parent in enumerate(self.layout.sites["parent"]):
            if parent >= 0:
                trials[:, site] = np.minimum(trials[:, site] * trials[:, parent], 1e15)
        return np.asarray((trials * (1 + span / 32)).sum(axis=1))

    @property
    def stock(self) -> Ints:
        return self.state.stock(self.layout)

    @property
    def totals(self) -> Floats:
        return np.asarray(self.measures.sum(axis=0))

    def unit_values(self, weights: Floats) -> Floats:
        """What holding one more unit of each part adds to the value."""
        parts = self.layout.parts
        held = weights[WEIGHT] * parts["weight"] + weights[VOLUME] * parts["volume"]
        return np.asarray(weights[STOCK_COST] * parts["price"] + held)

    def load(self, stock: Ints) -> None:
        self.state.cells["stock"] = stock.ravel()
        self.evaluator.settle(self.state)
        self.measures = self.evaluator.measure(self.state)

    def batches(self, blocks: Ints, effort: Floats) -> list[slice]:
        """Slices of a sorted list of blocks for the threads. A block's entries stay together."""
        cuts = [first for first, _ in chunks(effort, CHUNK_EFFORT)]
        firsts = np.unique(np.searchsorted(blocks, blocks[cuts])).tolist()
        return [slice(a, b) for a, b in zip(firsts, [*firsts[1:], len(blocks)], strict=False)]

    def price_each(self, blocks: Ints, weights: Floats) -> tuple[Floats, Ints]:
        """The measures and stocks of each listed block under its own row of weights."""
        measures, at = np.empty_like(weights), offsets(self.nodes[blocks])
        stocks = np.empty(at[-1], np.int64)

        def work(each: slice) -> None:
            self._price(blocks[each], weights[each], measures[each], stocks[at[each.start] : at[each.stop]])

        spread(work, self.batches(blocks, self.effort[blocks]))
        return measures, stocks

    def _price(self, blocks: Ints, weights: Floats, measures: Floats, stocks: Ints = NO_STOCKS) -> None:
        scratch = new_scratch(self.layout, weights[0])
        price_blocks(
            self.layout,
            self.state,
            scratch,
            self.blocks.start,
            self.patience,
            blocks,
            weights,
            measures,
            stocks,
        )

    def price_shared(self, weights: Floats, clock: Clock) -> None:
        """Shared parts reach into other blocks, so they move one at a time."""
        for first, last in chunks(self.effort[: self.blocks.shared], CHUNK_EFFORT / 20):
            if not clock.expired:
                self._price(np.arange(first, last), weights[None, :], self.measures[first:last])
        if self.blocks.shared:
            self.measures = self.evaluator.measure(self.state)

    def price_own(self, weights: Floats, clock: Clock) -> None:
        def work(each: tuple[int, int]) -> None:
            if not clock.expired:
                self._price(np.arange(*each), weights[None, :], self.measures[each[0] : each[1]])

        spread(work, chunks(self.effort, CHUNK_EFFORT, self.blocks.shared))

    def price(self, weights: Floats, clock: Clock) -> Floats:
        """One pass over all blocks, or as many as time allows. Returns the plan's measures."""
        self.price_shared(weights, clock)
        self.price_own(weights, clock)
        return self.totals
