"""A block's best plan at one slope of the frontier. Small families are tried whole."""

import numpy as np

from sparopt.arrays import Bools, Floats, Ints, offsets
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.enumeration import Enumerator
from sparopt.optimisation.core.pricing import Pricer
from sparopt.optimisation.kernels.scratch import EXHAUSTIVE


class Corners:
    def __init__(self, pricer: Pricer) -> None:
        self._pricer = pricer
        self._effort = tuning.FRONTIER_LISTING_EFFORT
        whole = pricer.blocks.whole
        single = whole & (pricer.nodes == pricer.sites) & ~pricer.coupled
        self._exhaustive: Bools = single & (pricer.patience == EXHAUSTIVE)
        small = (pricer.nodes <= tuning.SMALL_FAMILY_PAIRS) & (pricer.least.size <= tuning.THOROUGH_PAIRS)
        self._listed: Bools = whole & small & ~self._exhaustive

    @property
    def all_exhaustive(self) -> bool:
        """Whether every block is a single part, of which a pass tries every plan."""
        return bool(self._exhaustive.all())

    @property
    def all_best(self) -> bool:
        """Whether every plan so far is the best at its slope, and none the end of a local search."""
        return bool((self._exhaustive | self._listed).all())

    def price_each(self, blocks: Ints, weights: Floats) -> tuple[Floats, Ints]:
        """Price as the pricer does, and then try the small families whole."""
        measures, stocks = self._pricer.price_each(blocks, weights)
        at = offsets(self._pricer.nodes[blocks])
        for n in np.flatnonzero(self._listed[blocks]).tolist():
            better = self._better(int(blocks[n]), weights[n], float(measures[n] @ weights[n]))
            if better is not None:
                measures[n], stocks[at[n] : at[n + 1]] = better
        return measures, stocks

    def improve(self, weights: Floats) -> None:
        """Try the small families whole. The pricer's plan must just have been priced at these weights."""
        pricer = self._pricer
        if not self._listed.any():
            return
        stock = pricer.stock
        values = pricer.measures @ weights
        at = pricer.first_node
        for block in np.flatnonzero(self._listed).tolist():
            better = self._better(block, weights, float(values[block]))
            if better is not None:
                stock[at[block] : at[block + 1]] = better[1]
        pricer.load(stock)

    def _better(self, block: int, weights: Floats, known: float) -> tuple[Floats, Ints] | None:
        """The measures and stocks of the block's best plan, if its value is under the known one."""
        if not self._listed[block]:
            return None
        self._pricer.price_each(np.array([block]), weights[None, :])  # The lister takes the cells' weights.
        lister = Enumerator(self._pricer, weights)
        effort = min(self._effort, tuning.CORNER_EFFORT)
        allowance = lister.allowance(tuning.FEW_PLANS, effort, as_stems=False)
        listed = lister.plans_of(block, known * (1 - 1e-10), allowance)
        self._effort -= effort - max(allowance.effort, 0)
        if listed is None:
            self._listed[block] = False
        if listed is None or not len(listed.measures):
            return None
        best = int(np.argmin(listed.measures @ weights))
        return listed.measures[best], listed.stocks.reshape(len(listed.measures), -1)[best]
