"""Candidate changes to a plan, each with its exact effect on the measures."""

from dataclasses import dataclass, replace

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints, offsets, ranges
from sparopt.optimisation.core.pricing import Pricer

WHOLE_BLOCK = -1


@dataclass(frozen=True)
class Moves:
    """The effects of moves add up unless they clash.

    Two moves of one block clash if they are at the same site, or if either affects the whole block.
    """

    block: Ints
    site: Ints  # The only one that the move affects, or WHOLE_BLOCK.
    effect: Floats  # moves × measures
    start: Ints  # Where each move's entries start in the next two.
    node: Ints
    step: Ints

    def __len__(self) -> int:
        return len(self.block)

    def take(self, which: Array) -> "Moves":
        counts = np.diff(self.start)[which]
        entries = ranges(self.start[:-1][which], counts)
        block = self.block[which]
        site = self.site[which]
        effect = self.effect[which]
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
        taken = self.take(chosen)
        changed = stock.copy()
        np.add.at(changed, taken.node, taken.step)
        return changed

    def clash(self, one: Array | int, other: Array | slice) -> Bools:
        site = self.site[one]
        other_site = self.site[other]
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
    nodes = nodes[changed]
    steps = steps[changed]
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
    distinct.pop(b"", None)  # The pricer's own plan is no move.
    moves = Moves(blocks, site, measures - pricer.measures[blocks], start, nodes, steps)
    return moves.take(np.array(sorted(distinct.values()), dtype=np.int64))
