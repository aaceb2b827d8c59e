"""Whole distributions, by binomial splitting and convolution (Graves, 1985)."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints
from sparopt.errors import InputError, noted, some
from sparopt.evaluation.chances import beyond, own_pipeline, share_of, trimmed
from sparopt.evaluation.evaluator import Evaluation, Evaluator
from sparopt.evaluation.exact_windows import NEVER_WAITS, only_close, queue_after
from sparopt.evaluation.laws import LAWS, lots
from sparopt.evaluation.measures import measure_blocks
from sparopt.evaluation.state import State, new_state
from sparopt.evaluation.tallies import Tally
from sparopt.network.model import Network

MAX_EXACT_PAIRS = 200_000
MAX_EXACT_PIPELINE = 2000
_REMEMBERED = 200_000


class ExactEvaluator(Evaluator):
    """Follows whole distributions. docs/checking.md says when it is exact; elsewhere it warns, or refuses."""

    def __init__(self, network: Network, reallocate: bool = False, tallies: Sequence[Tally] = ()) -> None:
        super().__init__(network, "metric", reallocate, tallies)
        self.name = "exact"
        parts = network.parts
        nodes = network.nodes
        used = nodes.any_by_part(network.flow.demand)
        no_stock = new_state(self.layout, 0 * network.on_hand, network.on_hand, False)
        self.settle(no_stock)
        longest = nodes.max_by_part(no_stock.cells["mean"]) + nodes.max_by_part(network.lots) - 1
        refused = {
            **{
                law.name: self.layout.nodes["law"][nodes.first] == number
                for number, law in enumerate(LAWS)
                if number and law is not lots.LAW
            },
            "uncertain rates (rate_cv, or a history: see --no-history)": network.uncertain,
            "order quantities below a top site": nodes.any_by_part(self.layout.nodes["in_lot_tree"]),
            "redundancy": network.fleet.redundant.any(axis=1),
            "cannibalising": np.full(len(parts), network.cannibalises),
            "lending": nodes.any_by_part(network.lending.lent),
            "repair shops": np.isin(np.arange(len(parts)), nodes.part[network.shops.node]),
            "lumpy demand (variance_to_mean)": parts["variance_to_mean"] > 1,
            f"pipelines above {MAX_EXACT_PIPELINE:,}": longest > MAX_EXACT_PIPELINE,
        }
        problems = [
            f"{what}: {some(parts['part'][which & used])}"
            for what, which in refused.items()
            if (which & used).any()
        ]
        if np.count_nonzero(network.flow.demand) > MAX_EXACT_PAIRS:
            problems.append(f"more than {MAX_EXACT_PAIRS:,} part-site pairs")
        if problems:
            texts = (
                f"the exact evaluator cannot take {what}; use vari-metric, and simulate" for what in problems
            )
            raise InputError(*texts, code="beyond-exact", fields={"flag": "--evaluator"})
        self._sources = {
            int(node): self._sources_of(int(node)) for node in np.flatnonzero(network.flow.demand)
        }
        self._known: dict[tuple[int, ...], tuple[int, Floats]] = {}
        self._serial = 0

    def with_tallies(self, tallies: Sequence[Tally]) -> "ExactEvaluator":
        return ExactEvaluator(self.network, self.reallocate, tallies)

    def _sources_of(self, index: int) -> list[tuple[int, float]]:
        """Return the nodes that this one waits for, and its share of each one's demand."""
        net = self.layout
        node = net.nodes[index]
        part = net.parts[node["part"]]
        links = net.links[part["first_link"] : part["last_link"]]
        draws = net.draws[links["first_draw"] + index - part["first_node"]]
        sources = [(int(draw["node"]), float(draw["share"])) for draw in draws]
        sources.append((int(node["supplier"]), float(node["up_share"])))
        return [source for source in sources if source[1] > 0]

    def _returning_unequally(self) -> Bools:
        """Return the nodes whose failed units reach them after times that differ by where they
        were removed.
        """
        network = self.network
        nodes = self.nodes
        days = (
            network.sites.table.filled("return_days", 0.0)[nodes.site] * network.supply.repaired[nodes.part]
        )
        used_here = network.flow.used > 0
        longest = np.where(used_here, 0.0, -np.inf)
        shortest = np.where(used_here, 0.0, np.inf)
        asking = ~nodes.top & (network.flow.sent_up > 0)
        np.maximum.at(longest, nodes.supplier[asking], days[asking])
        np.minimum.at(shortest, nodes.supplier[asking], days[asking])
        return longest > shortest

    def warnings(self) -> list[str]:
        network = self.network
        tied = self.nodes.any_by_part(self._returning_unequally())
        reach: dict[int, set[int]] = {}
        for node, sources in self._sources.items():
            reach[node] = {node}.union(*(reach[source] for source, _ in sources))
            tied[self.nodes.part[node]] |= len(reach[node]) < 1 + sum(
                len(reach[source]) for source, _ in sources
            )
        if not tied.any():
            return self._mean_prices()
        names = list(network.parts["part"][tied])
        text = (
            f"for {some(names)} this evaluator is close but not exact: their waits share a cause, "
            "or their failed units take unequal times to return"
        )
        return [*self._mean_prices(), noted("not-exact", text, parts=names)]

    def window_warnings(self) -> list[str]:
        if self.layout.urgency is None:
            return []
        flow = self.network.flow
        steps = self.layout.urgency.steps
        needs_sub_parts = np.bincount(flow.draws.assembly, flow.drawn, len(self.nodes)) > 0
        parts = np.unique(self.nodes.part[steps["node"][only_close(steps, needs_sub_parts)]])
        if not len(parts):
            return []
        names = list(self.network.parts["part"][parts])
        text = (
            f"for {some(names)} the windows are close but not exact: a shipment can overtake a repair, or "
            "a window outlasts a repair that waits for sub-parts"
        )
        return [noted("not-exact", text, parts=names)]

    def _lot(self, node: int, stock: int) -> int:
        return int(np.clip(self.layout.nodes[node]["lot"], 1, stock + 1))

    def pipelines(self, stock: Ints, first: int, last: int) -> dict[int, Floats]:
        """Return the distribution of each pipeline in a range of nodes that holds all that they wait for."""
        found: dict[int, tuple[int, Floats]] = {}
        if len(self._known) > _REMEMBERED:
            self._known.clear()
        for node in filter(self._sources.__contains__, range(first, last)):
            lot = self._lot(node, stock[node])
            # A pipeline depends only on its lot, and on the pipelines and the stocks of its sources.
            awaited = [(found[source][0], int(stock[source])) for source, _ in self._sources[node]]
            key = (node, lot, *chain.from_iterable(awaited))
            if key not in self._known:
                pipeline = own_pipeline(self.layout.nodes[node]["fixed"], lot)
                for source, share in self._sources[node]:
                    waiting = share_of(beyond(found[source][1], stock[source]), share)
                    pipeline = trimmed(np.convolve(pipeline, waiting))
                self._serial += 1
                self._known[key] = self._serial, pipeline
            found[node] = self._known[key]
        return {node: pipeline for node, (_, pipeline) in found.items()}

    def _fill(self, state: State, pipelines: dict[int, Floats]) -> None:
        for node, pipeline in pipelines.items():
            cell = state.cells[node]
            tail = pipeline[cell["stock"] :]
            cell["backorders"] = tail @ np.arange(len(tail))
            cell["unfilled"] = min(tail.sum(), 1.0) * (len(pipeline) > 1)
            if self.layout.nodes[node]["urgent"]:
                self._fill_windows(state, pipelines, node)

    def _fill_windows(self, state: State, pipelines: dict[int, Floats], node: int) -> None:
        urgency = self.layout.urgency
        assert urgency is not None
        stock = state.cells["stock"]
        for number in range(urgency.nodes[node]["first_window"], urgency.nodes[node]["last_window"]):
            window = urgency.windows[number]
            queue = NEVER_WAITS
            for place, step in enumerate(urgency.steps[window["first_step"] : window["last_step"]]):
                index = int(step["node"])
                own = self.layout.nodes[index]
                ahead = own_pipeline(step["fixed"], self._lot(index, stock[index]))
                for source, share in self._sources[index]:
                    if place == 0 or source != own["supplier"]:  # The window does not shorten this wait.
                        ahead = np.convolve(ahead, share_of(beyond(pipelines[source], stock[source]), share))
                queue = queue_after(step, ahead, queue, own["up_share"], stock[index])
            state.lates[number]["share"] = queue.late

    def state_of(self, stock: Ints, wants_fill: bool = True, cells: Array | None = None) -> State:
        state = new_state(self.layout, stock, self.network.on_hand, wants_fill, cells)
        self._fill(state, self.pipelines(stock, 0, stock.size))
        return state

    def block_measures(self, state: State, block: int, stock: Ints) -> Floats:
        """Return the measures of a whole family with these stocks, which are left in the state."""
        first, last = self.block_nodes[block : block + 2]
        state.cells["stock"][first:last] = stock
        measures = np.empty((1, self.width))
        self._fill(state, self.pipelines(state.cells["stock"], first, last))
        measure_blocks(self.layout, state, self.blocks.start[block : block + 2], 0, 1, measures)
        return np.asarray(measures[0])

    def evaluate(self, stock: Ints) -> Evaluation:
        state = self.state_of(stock)
        confidence = np.ones(stock.size)
        bop = np.zeros(stock.size)
        for node, pipeline in self.pipelines(stock, 0, stock.size).items():
            cell = state.cells[node]
            units = np.arange(len(pipeline))
            waiting = np.maximum(units - cell["stock"], 0)
            lot = self._lot(node, cell["stock"])
            mean = pipeline @ units
            cell["mean"] = mean - (lot - 1) / 2
            cell["excess"] = pipeline @ (units - mean) ** 2 - (lot**2 - 1) / 12 - cell["mean"]
            cell["backorders_excess"] = pipeline @ (waiting - cell["backorders"]) ** 2 - cell["backorders"]
            confidence[node] = min(pipeline[: cell["stock"] + 1].sum(), 1.0)
            bop[node] = pipeline[1:] @ (waiting[1:] / units[1:]) / max(pipeline[1:].sum(), 1e-300)
        return self._evaluation(state, confidence, bop)
