"""The chains that pricing has found. Each family may take its own stocks from any one of them."""

from functools import reduce

import numpy as np

from sparopt.arrays import Bools, Floats, Ints, offsets
from sparopt.optimisation.core.moves import WHOLE_BLOCK, Moves
from sparopt.optimisation.phasing import tuning
from sparopt.optimisation.phasing.pricing import HorizonPricer


class ChainPool:
    def __init__(self, pricer: HorizonPricer) -> None:
        self._pricer = pricer
        self._family = pricer.family[pricer.horizon.nodes.part]  # Of each node.
        self._chains: list[Ints] = []
        self._sums: list[Floats] = []  # For each chain, families × sums.

    def add(self, chain: Ints) -> None:
        self._chains = [*self._chains, chain][-tuning.KEPT_CHAINS :]
        self._sums = [*self._sums, self._pricer.family_sums(chain)][-tuning.KEPT_CHAINS :]

    def best(self, multipliers: Floats) -> tuple[Ints, Floats]:
        """Each family's best stocks as one chain, and its sums by family."""
        weights = np.append(1.0, multipliers)
        picked = np.argmin([sums @ weights for sums in self._sums], axis=0)
        best_chain = self._chains[0].copy()
        best_sums = self._sums[0].copy()
        for number, (chain, sums) in enumerate(zip(self._chains, self._sums, strict=True)):
            families = picked == number
            np.copyto(best_chain, chain, where=families[self._family])
            best_sums[families] = sums[families]
        return best_chain, best_sums

    def moves(self, chain: Ints, sums: Floats, multipliers: Floats, sizes: Floats, wanted: int) -> Moves:
        """The changes of one family's stocks that the least shift in the multipliers would make.

        `sums` are the chain's, by family. Each multiplier's shift is measured against its size.
        """
        regrets = np.array([(own - sums) @ np.append(1.0, multipliers) for own in self._sums])
        reach = np.array([np.abs(own - sums) @ np.append(0.0, sizes) for own in self._sums])
        number, family = np.nonzero(reach > 0)
        nearness = regrets[number, family] / reach[number, family]
        nearest = np.unique(nearness, return_index=True)[1][:wanted]  # Equally near ones are the same stocks.
        listed = np.zeros(reach.shape, bool)
        listed[number[nearest], family[nearest]] = True
        moves = [
            self._moves_to(other - chain, own - sums, families)
            for other, own, families in zip(self._chains, self._sums, listed, strict=True)
        ]
        return reduce(Moves.joined, moves)

    def _moves_to(self, steps: Ints, effects: Floats, listed: Bools) -> Moves:
        """A move for each listed family. Its nodes are places in the flattened chain."""
        period, node = np.nonzero(steps * listed[self._family])
        by_family = np.argsort(self._family[node], kind="stable")
        places = np.ravel_multi_index((period, node), steps.shape)[by_family]
        families = np.flatnonzero(listed)
        counts = np.bincount(self._family[node], minlength=len(listed))[families]
        whole = np.full(len(families), WHOLE_BLOCK)
        return Moves(families, whole, effects[families], offsets(counts), places, steps.ravel()[places])
