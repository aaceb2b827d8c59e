"""Runs the recursion over a whole network."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sparopt.arrays import Array, Floats, Ints, divide
from sparopt.compiling import spread
from sparopt.errors import noted, refusal, require_choice, some
from sparopt.evaluation.confidence import bluvband_measures
from sparopt.evaluation.distributions import BATCH_TERMS
from sparopt.evaluation.laws import LAWS
from sparopt.evaluation.laws.stop_loss import LUMPY
from sparopt.evaluation.layout import VARIES, Layout, lay_out
from sparopt.evaluation.measures import measure_blocks
from sparopt.evaluation.overlay import NO_RISK
from sparopt.evaluation.pipeline import settle_range
from sparopt.evaluation.records import copy_fields
from sparopt.evaluation.rushed_figures import chance_of_no_wait
from sparopt.evaluation.state import GROUPS, STOCK_COST, VOLUME, WEIGHT, State, new_memo, new_state
from sparopt.evaluation.tallies import Tally, previous_of
from sparopt.network.model import Network

EVALUATORS = tuple(VARIES)
_CHUNK_NODES = 40_000


def chunks(effort: Floats, size: float, first: int = 0) -> list[tuple[int, int]]:
    """Split the places from `first` on into ranges of about equal effort, of about `size` at most.

    Several ranges are an even number, so that two threads end together.
    """
    if first >= len(effort):
        return []
    spent = np.cumsum(effort[first:])
    total = spent[-1]
    if total <= size:
        return [(first, len(effort))]
    count = min(2 * math.ceil(total / size / 2), 2 * len(spent))
    # A place that takes the effort to the next share begins a range.
    shares = np.arange(1, count) * (total / count)
    cuts = first + np.searchsorted(spent, shares)
    return [(start, end) for start, end in pairwise([first, *cuts.tolist(), len(effort)]) if start < end]


@dataclass(frozen=True)
class Evaluation:
    """A plan's figures, by node and in total."""

    cells: Array
    confidence: Floats
    bop: Floats
    measures: Floats
    effective: Floats  # Backorders that ground systems, by part and fleet row.
    state: State


class Evaluator:
    def __init__(
        self,
        network: Network,
        name: str,
        reallocate: bool = False,
        tallies: Sequence[Tally] = (),
        varies: bool = True,
    ) -> None:
        """`tallies` are further measures. Without `varies`, every pipeline is taken as Poisson."""
        if name == "exact":
            text = "the exact evaluator is for evaluate and solve; use vari-metric here"
            raise refusal("bad-choice", text, flag="--evaluator", value=name, choices=list(EVALUATORS))
        require_choice("evaluator", name, [*EVALUATORS, "exact"])
        self.network = network
        self.name = name
        self.reallocate = reallocate
        self.layout: Layout = lay_out(network, name, reallocate, tallies, varies)
        self.tallies = tallies
        self.previous = previous_of(tallies)  # The plan from which changes are counted, if they are.
        if self.layout.tallies["bought"].any() and self.layout.parts["movable"].any():
            text = (
                "a cost in the targets table cannot be combined with --reallocate, as a moved unit has "
                "no one site that bought it; use --budget, or a target on units"
            )
            raise refusal("cannot-combine", text, flag="--reallocate")
        self.blocks = network.structure.blocks
        self.nodes = network.nodes
        self.block_nodes = self.nodes.start[self.blocks.start]  # Where each block's nodes start.
        self.width = GROUPS + len(network.fleet) + len(tallies)
        # By block: how many times as long as a plain node's its figures take, if they include the fill rate.
        lumpy = copy_fields(self.layout.nodes, "batch")[0] > LUMPY
        self.slowness: Floats = 1.0 + BATCH_TERMS * np.logical_or.reduceat(lumpy, self.block_nodes[:-1])
        self._chunks = chunks(np.diff(self.block_nodes) * self.slowness, _CHUNK_NODES, self.blocks.shared)
        self._all_chunks = [(0, self.blocks.shared), *self._chunks] if self.blocks.shared else self._chunks

    def with_tallies(self, tallies: Sequence[Tally]) -> "Evaluator":
        """Return the same evaluator with these further measures."""
        return Evaluator(self.network, self.name, self.reallocate, tallies)

    @property
    def prices(self) -> Floats:
        """What it costs to buy one unit for each node."""
        (price,) = copy_fields(self.layout.nodes, "price")
        return np.asarray(price + self.layout.parts["move_cost"][self.nodes.part])

    def _mean_prices(self) -> list[str]:
        network = self.network
        averaged = self.nodes.any_by_part(network.price_paid(self.reallocate) != network.price)
        if not averaged.any():
            return []
        names = network.parts["part"][averaged].tolist()
        text = (
            f"the price of {some(names)} differs by site, but units that may move are not bought for one "
            f"site; so --reallocate buys them at the mean of their prices in {network.terms.table.origin}"
        )
        return [noted("mean-price", text, file=network.terms.table.origin, parts=names)]

    def warnings(self) -> list[str]:
        found: list[str] = self._mean_prices()
        varied = self.network.uncertain.any() or (self.network.parts["variance_to_mean"] > 1).any()
        if not self.layout.varies and varied:
            text = f"{self.name} ignores rate_cv and variance_to_mean, and so understates backorders"
            found.append(noted("variance-ignored", text, evaluator=self.name))
        if not self.layout.varies and len(self.network.shops):
            text = f"{self.name} ignores the variance of a shop's queue, and so understates backorders"
            found.append(noted("queue-variance-ignored", text, evaluator=self.name))
        laws = (LAWS[number] for number in np.unique(self.layout.nodes["law"][self.nodes.first]))
        cautions = (noted("law-caution", law.caution, law=law.name) for law in laws if law.caution)
        return found + list(dict.fromkeys(cautions))

    def window_warnings(self) -> list[str]:
        """Return what this evaluator has to say of the windows among its tallies."""
        return []

    def state_of(self, stock: Ints, wants_fill: bool = True, cells: Array | None = None) -> State:
        state = new_state(self.layout, stock, self.network.on_hand, wants_fill, cells)
        self.settle(state)
        return state

    def settle(self, state: State) -> None:
        """Work out every node's figures from its stock.

        The shared parts come first, as others wait for them.
        """
        start = self.blocks.start

        def settle_blocks(blocks: tuple[int, int]) -> None:
            first, last = blocks
            settle_range(self.layout, state, start[first], start[last], new_memo())

        settle_range(self.layout, state, 0, self.blocks.shared, new_memo())
        spread(settle_blocks, self._chunks)

    def measure(self, state: State) -> Floats:
        """Return the measures of each block."""
        measures = np.empty((len(self.blocks), self.width))
        ranges = self._all_chunks
        spread(
            lambda blocks: measure_blocks(self.layout, state, self.blocks.start, *blocks, measures), ranges
        )
        return measures

    def totals(self, stock: Ints) -> Floats:
        """Return the measures of a whole plan."""
        return np.asarray(self.measure(self.state_of(stock)).sum(axis=0))

    def fewest_backorders(self, stock: Ints) -> Floats:
        """Return each node's backorders at this stock, with Poisson pipelines and the least lots allowed.

        Under ordered laws, no plan that holds this stock or less has fewer. It is 0 for a pipeline that may
        vary less than a Poisson.
        """
        ordering = self.network.ordering
        network = self.network.with_lots(np.where(ordering.free, ordering.least, ordering.lots))
        poisson = Evaluator(network, self.name, varies=False)
        fewest = poisson.state_of(stock, wants_fill=False).cells["backorders"]
        timing = self.layout.timing
        return np.asarray(fewest if timing is None else fewest * (timing.nodes["surest"] == 0))

    def grounding_in_rows(self) -> Floats:
        """Return each node's removals a year that ground a system of the fleet."""
        fleet = self.network.fleet
        return fleet.sum_by_node(fleet.grounding, self.nodes)

    def unit_effect(self, node: int) -> Floats:
        """Return what one more unit at this node adds to the measures, if it is bought and serves nobody."""
        own = self.layout.nodes[node]
        item = self.layout.parts[own["part"]]
        effect = np.zeros(self.width)
        effect[STOCK_COST] = own["price"] + item["move_cost"]
        effect[WEIGHT] = item["weight"]
        effect[VOLUME] = item["volume"]
        tallies = self.layout.tallies[own["first_tally"] : own["last_tally"]]
        effect[tallies["measure"]] = tallies["units"] + tallies["bought"]
        return effect

    def evaluate(self, stock: Ints) -> Evaluation:
        state = self.state_of(stock)
        start = self.block_nodes
        confidence = np.empty(stock.size)
        bop = np.empty(stock.size)
        ranges = [(int(start[first]), int(start[last])) for first, last in self._all_chunks]
        spread(
            lambda nodes: bluvband_measures(self.layout, state, *nodes, new_memo(), confidence, bop), ranges
        )
        rushed = self.network.rushed
        if rushed.any():  # Those two measures are of a pipeline in which nothing is rushed.
            confidence[rushed] = np.maximum(confidence[rushed], chance_of_no_wait(state.cells[rushed]))
            bop[rushed] = np.nan
        return self._evaluation(state, confidence, bop)

    def _evaluation(self, state: State, confidence: Floats, bop: Floats) -> Evaluation:
        fleet = self.network.fleet
        overlay = self.layout.overlay
        wait = divide(copy_fields(state.cells, "backorders")[0], self.network.flow.demand)
        effective = np.ascontiguousarray(fleet.at_rows(wait) * fleet.grounding)
        if overlay:
            spared = overlay.curves["allowed"] == NO_RISK
            effective.reshape(-1)[overlay.curves["pair"][spared]] = state.points["figure"][spared]
        measures = self.measure(state).sum(axis=0)
        return Evaluation(state.cells, confidence, bop, measures, effective, state)
