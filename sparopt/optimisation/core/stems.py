"""Every plan of a block near its best, without listing each combination of its bases' stocks.

A stem fixes the stocks that other pipelines wait for. Given those, the terminal nodes are independent, and
a twig changes the stock at one of them.
"""

from dataclasses import dataclass

import numpy as np

from sparopt.arrays import Floats, Ints, offsets, ranges
from sparopt.optimisation.core.moves import WHOLE_BLOCK, Moves
from sparopt.optimisation.core.pricing import Pricer


@dataclass(frozen=True)
class StemsAndTwigs(Moves):
    stem: Ints  # The move that each builds on; a stem names itself.

    @classmethod
    def of(cls, pricer: Pricer, blocks: Ints, measures: Floats, stocks: Ints, stem: Ints) -> "StemsAndTwigs":
        """Stems move from the pricer's plan, and twigs from their stem."""
        sizes = pricer.nodes[blocks]
        twig = stem != np.arange(len(stem))
        nodes = pricer.nodes_of(blocks)
        in_twig = np.repeat(twig, sizes)
        at_stem = stocks[ranges(offsets(sizes)[stem], sizes)]
        steps = stocks - np.where(in_twig, at_stem, pricer.state.cells["stock"][nodes])
        changed = np.flatnonzero(steps)
        start = np.searchsorted(changed, offsets(sizes))
        effect = measures - np.where(twig[:, None], measures[stem], pricer.measures[blocks])
        return cls(
            blocks, np.full(len(stem), WHOLE_BLOCK), effect, start, nodes[changed], steps[changed], stem
        )

    def cliques(self) -> list[list[int]]:
        stems = np.unique(self.stem)
        by_block = np.split(stems, np.flatnonzero(np.diff(self.block[stems])) + 1)
        return [clique.tolist() for clique in by_block if len(clique) > 1]

    def conditions(self) -> list[tuple[int, list[int]]]:
        sets: dict[tuple[int, int], list[int]] = {}
        for twig in np.flatnonzero(self.stem != np.arange(len(self))).tolist():
            sets.setdefault((int(self.stem[twig]), int(self.node[self.start[twig]])), []).append(twig)
        return [(stem, twigs) for (stem, _), twigs in sets.items()]
