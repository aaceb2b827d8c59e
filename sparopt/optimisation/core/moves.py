"""Candidate changes to a plan, each with its exact effect on the measures."""

from dataclasses import dataclass, replace

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints, offsets, ranges
from sparopt.compiling import spread
from sparopt.evaluation.state import COMPLEMENTARY, STOCK_COST
from sparopt.evaluation.ties import TIE
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.pricing import NO_STOCKS, Pricer
from sparopt.optimisation.kernels.neighbours import ACCEPT, KINDS, RECORD, SCORE, try_moves
from sparopt.optimisation.kernels.scratch import MOST_NESTED, new_scratch

WHOLE_BLOCK = -1


@dataclass(frozen=True)
class Moves:
    """Moves add up unless they clash: they do if they share a block, and a site or the whole of it."""

    block: Ints
    site: Ints
    effect: Floats  # moves × measures
    start: Ints  # Where each move's entries start in the next two.
    node: Ints
    step: Ints

    def __len__(self) -> int:
        return len(self.block)

    def take(self, which: Array) -> "Moves":
        counts = np.diff(self.start)[which]
        entries = ranges(self.start[:-1][which], counts)
        block, site, effect = self.block[which], self.site[which], self.effect[which]
        return Moves(block, site, effect, offsets(counts), self.node[entries], self.step[entries])

    def joined(self, other: "Moves") -> "Moves":
        start = np.concatenate([self.start[:-1], other.start + self.start[-1]])
        block, site, effect, node, step = (
            np.concatenate([getattr(self, name), getattr(other, name)])
            for name in ("block", "site", "effect", "node", "step")
        )
        return Moves(block, site, effect, start, node, step)

    def measuring(self, width: int) -> "Moves":
        """With the effects on the first so many measures alone."""
        return replace(self, effect=self.effect[:, :width])

    def applied(self, chosen: Array, stock: Ints) -> Ints:
        taken, changed = self.take(chosen), stock.copy()
        np.add.at(changed, taken.node, taken.step)
        return changed

    def clash(self, one: Array | int, other: Array | slice) -> Bools:
        site, other_site = self.site[one], self.site[other]
        overlap = (site == other_site) | (site == WHOLE_BLOCK) | (other_site == WHOLE_BLOCK)
        return np.asarray((self.block[one] == self.block[other]) & overlap)

    def cliques(self) -> list[list[int]]:
        """Sets of moves of which at most one may be made."""
        by_block: dict[int, dict[int, list[int]]] = {}
        for n, (block, site) in enumerate(zip(self.block.tolist(), self.site.tolist(), strict=True)):
            by_block.setdefault(block, {}).setdefault(site, []).append(n)
        cliques = []
        for by_site in by_block.values():
            whole = by_site.pop(WHOLE_BLOCK, [])
            cliques += [whole + local for local in by_site.values()] or [whole]
        return [clique for clique in cliques if len(clique) > 1]

    def conditions(self) -> list[tuple[int, list[int]]]:
        """Each is a move, and a set of moves of which one may be made if that one is."""
        return []


def moves_to(pricer: Pricer, blocks: Ints, measures: Floats, stocks: Ints) -> Moves:
    """The distinct moves from the pricer's plan to these plans of single blocks."""
    nodes = pricer.nodes_of(blocks)
    steps = stocks - pricer.state.cells["stock"][nodes]
    changed = np.flatnonzero(steps)
    owner = np.repeat(np.arange(len(blocks)), pricer.nodes[blocks])[changed]
    nodes, steps = nodes[changed], steps[changed]
    start = offsets(np.bincount(owner, minlength=len(blocks)))
    own_site = nodes - pricer.layout.parts["first_node"][pricer.part_of[nodes]]
    lowest, highest = pricer.sites[blocks] - 1, np.zeros(len(blocks), np.int64)
    np.minimum.at(lowest, owner, own_site)
    np.maximum.at(highest, owner, own_site)
    reaches_no_other = pricer.reach(pricer.first_node[blocks] + lowest) == 1
    local = (lowest == highest) & reaches_no_other & ~pricer.coupled[blocks]
    site = np.where(local, lowest, WHOLE_BLOCK)
    entries = np.column_stack([nodes, steps])
    distinct = {entries[start[n] : start[n + 1]].tobytes(): n for n in range(len(blocks))}
    distinct.pop(b"", None)
    moves = Moves(blocks, site, measures - pricer.measures[blocks], start, nodes, steps)
    return moves.take(np.array(sorted(distinct.values()), dtype=np.int64))


class Neighbourhood:
    """The moves of every block that is not a shared part."""

    def __init__(self, pricer: Pricer) -> None:
        self.pricer = pricer
        nodes, first = pricer.layout.nodes, pricer.first_node[pricer.blocks.shared]
        open_nodes = (pricer.most > pricer.least) & (
            (nodes["demand"] > 0) | nodes["tied"] | pricer.layout.parts["by_total"][pricer.part_of]
        )
        self._shaken = np.flatnonzero(pricer.tied & (np.arange(len(pricer.blocks)) >= pricer.blocks.shared))
        if pricer.nodes[self._shaken].sum() > tuning.SCANNED_TIED_PAIRS:
            open_nodes &= ~np.repeat(pricer.tied, pricer.nodes)
        self._shakes = 0
        node = first + np.flatnonzero(open_nodes[first:])
        part = pricer.part_of[node]
        block = pricer.blocks.of_part[part]
        shallow = pricer.layout.deepest <= MOST_NESTED
        plain = (pricer.nodes == pricer.sites) & shallow
        plain &= ~pricer.layout.parts["by_total"][pricer.blocks.start[:-1]]
        single = (
            6
            * pricer.sites
            * np.where(pricer.coupled, tuning.COUPLED_EFFORT, 1)
            * pricer.node_effort[pricer.blocks.start[:-1]]
        )
        single *= np.where(pricer.tied, TIE.effort, 1)
        effort = np.where(plain, single, pricer.effort)[block]
        # Deep moves go to the highest sites first, for as long as they are affordable.
        supplies, depth = nodes["supplies"][node], pricer.layout.places["depth"][pricer.places(node)]
        rank = np.where(
            supplies, depth, np.where(pricer.coupled[block] | ~nodes["terminal"][node], 1000, 2000)
        )
        deep = np.zeros(len(node), bool)
        for level in np.unique(rank[rank < 2000]):
            if 2 * effort[rank <= level].sum() <= (
                tuning.DEEP_EFFORT if shallow else tuning.DEEP_TREE_EFFORT
            ):
                deep = rank <= level
        self.moves = (node[:, None] * KINDS + np.arange(KINDS)).ravel()
        self.blocks = np.repeat(block, KINDS)
        self.deep = (deep[:, None] & (np.arange(KINDS) > 1)).ravel()
        cone = 4.0 * pricer.reach(node)
        cone = np.where(pricer.layout.parts["by_total"][part], 4.0 * pricer.sites[block], cone)
        cone *= pricer.move_effort[part]
        self.effort = np.where(self.deep, np.repeat(effort, KINDS), np.repeat(cone, KINDS))

    def scan_effort(self, wanted: int) -> float:
        """The work of `best`: it scores every move, then records a whole block for each that is wanted."""
        sizes = self.pricer.nodes[self.blocks]
        shaking = tuning.SHAKES.least * self.pricer.effort[self._shaken].sum()
        return float(shaking + self.effort.sum() + 2 * sizes.sum() * min(wanted / max(len(sizes), 1), 1.0))

    def _try(
        self, which: Array | slice, weights: Floats, purpose: int, clock: Clock
    ) -> tuple[Floats, Floats, Ints]:
        pricer, blocks, moves, deep = self.pricer, self.blocks[which], self.moves[which], self.deep[which]
        records = purpose == RECORD
        changes, measures = np.full(len(moves), 1e300), np.empty((len(moves) * records, len(weights)))
        at = offsets(pricer.nodes[blocks]) if records else NO_STOCKS
        stocks = np.empty(at[-1] if records else 0, np.int64)

        def work(each: slice) -> None:
            if clock.expired:
                return
            written = stocks[at[each.start] : at[each.stop]] if records else stocks
            task = pricer.blocks.start, blocks[each], moves[each], deep[each], purpose
            scratch = new_scratch(pricer.layout, weights)
            try_moves(pricer.layout, pricer.state, scratch, *task, changes[each], measures[each], written)

        spread(work, pricer.batches(blocks, self.effort[which] * pricer.slowness[blocks]))
        return changes, measures, stocks

    def escape(self, weights: Floats, clock: Clock) -> None:
        """Make the deep moves that pay in blocks that were only searched locally."""
        pricer = self.pricer
        inexact = (pricer.nodes > pricer.sites) | pricer.coupled
        self._try(np.flatnonzero(self.deep & inexact[self.blocks]), weights, ACCEPT, clock)
        pricer.measures = pricer.evaluator.measure(pricer.state)

    def _shake(self, weights: Floats, wanted: int) -> Moves:
        """Moves to the best plans of the blocks with ties, at weights a little off these.

        A tie's members value its units almost alike, so what balances their targets is to move a unit from
        one to another. No single step does that.
        """
        pricer, stock, rng = self.pricer, self.pricer.stock, np.random.default_rng(self._shakes)
        self._shakes += 1
        times = min(tuning.SHAKES.at(pricer.effort[self._shaken].sum()), wanted // len(self._shaken))
        blocks = np.repeat(self._shaken, max(times, tuning.SHAKES.least))
        noise = rng.normal(size=(len(blocks), len(weights))) + rng.normal(size=(len(blocks), 1))
        noise[:, [STOCK_COST, COMPLEMENTARY]] = 0.0
        found = pricer.price_each(blocks, weights * np.exp(TIE.shake * noise))
        pricer.load(stock)
        return moves_to(pricer, blocks, *found)

    def best(self, weights: Floats, wanted: int, clock: Clock) -> Moves:
        """The moves that lose least at these weights: half for their size, half leaning to small ones."""
        pricer = self.pricer
        shaken = self._shake(weights, wanted) if len(self._shaken) and not clock.expired else None
        changes = self._try(slice(None), weights, SCORE, clock)[0]
        chosen = np.flatnonzero(changes < 1e300)
        wanted = int(min(wanted, tuning.MOST_RECORDED / pricer.nodes.max()))
        if len(chosen) > wanted:
            unit = pricer.unit_values(weights)
            size = np.maximum(unit, 1e-9 * unit.max() + 1e-200)[self.moves[chosen] // KINDS]
            rankings = (changes[chosen] / scale for scale in (size, size**0.3))
            chosen = chosen[
                np.union1d(*(np.argpartition(each, wanted // 2)[: wanted // 2] for each in rankings))
            ]
        _, measures, stocks = self._try(chosen, weights, RECORD, Clock())
        moves = moves_to(pricer, self.blocks[chosen], measures, stocks)
        return moves if shaken is None else moves.joined(shaken)
