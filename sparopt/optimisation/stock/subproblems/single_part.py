"""One part in a tree of sites. It is searched exhaustively, and bounded by boxes where that is too long."""

from collections.abc import Iterator

import numpy as np

from sparopt.arrays import Bools, Floats, Ints
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.enumeration import Allowance, Enumerator, Listed
from sparopt.optimisation.core.pricing import Pricer
from sparopt.optimisation.kernels.scratch import EXHAUSTIVE
from sparopt.optimisation.stock.subproblems.relaxation import Relaxation


class SingleParts:
    """The other kinds build on this one."""

    def __init__(self, pricer: Pricer, families: Ints) -> None:
        self.pricer = pricer
        self.families = families
        blocks = pricer.blocks
        self._parts = np.flatnonzero(np.isin(blocks.family, families))
        self._blocks = np.unique(blocks.of_part[self._parts])
        self._family_of_block = blocks.family_of_block

    @staticmethod
    def claims(pricer: Pricer) -> Bools:
        return np.ones(len(pricer.layout.parts), bool)

    def price(self, weights: Floats, clock: Clock) -> None:
        self.pricer.price_own(weights, clock, self._blocks)

    def _by_family(self, by_part: Floats) -> Floats:
        return np.asarray(np.bincount(self.pricer.blocks.family, by_part)[self.families], dtype=float)

    def lower_bound(self, weights: Floats, clock: Clock, may_lack: float) -> Floats:
        pricer = self.pricer
        if (pricer.patience[self._blocks] == EXHAUSTIVE).all() and not clock.limited:
            # Every plan is tried, so the best is its own bound. That holds only if no stop cuts the pass.
            self.price(weights, Clock())
            return np.asarray(np.bincount(self._family_of_block, pricer.measures @ weights)[self.families])
        if self._are_quickly_searched and not clock.limited:
            values = pricer.least_values(weights, self._blocks)
            return np.asarray(np.bincount(self._family_of_block[self._blocks], values)[self.families])
        relaxation = Relaxation(pricer, weights)
        return self._by_family(relaxation.bound_parts(self._parts, tuning.BOX_EFFORT, clock))

    @property
    def _are_quickly_searched(self) -> bool:
        """Whether there is time to try every plan once. A tie's or a curve's is hard to foretell."""
        effort = self.pricer.tree_effort[self._parts]
        short = effort.max() <= tuning.EXHAUSTIVE_EFFORT and effort.sum() <= tuning.EXACT_EFFORT
        return bool(short and self.pricer.layout.overlay is None)

    def higher_bounds(self, clock: Clock, insists: bool) -> Iterator[Floats]:
        return iter(())

    @property
    def is_slow(self) -> bool:
        return False

    def plans_within(self, lister: Enumerator, ceilings: Floats, allowance: Allowance) -> list[Listed] | None:
        found = []
        for block in self._blocks.tolist():
            listed = lister.plans_of(block, ceilings[self._family_of_block[block]], allowance)
            if listed is None:
                return None
            found.append(listed)
        return found

    def _enumerated(self, weights: Floats, clock: Clock) -> tuple[Floats, Ints]:
        """The least value of each family that is small enough to try whole, or NaN; and the others' parts."""
        pricer = self.pricer
        family = self._family_of_block
        least = np.full(family.max() + 1, np.nan)
        values = pricer.measures @ weights
        whole = pricer.blocks.whole & (pricer.nodes <= tuning.SMALL_FAMILY_PAIRS)
        small = self._blocks[whole[self._blocks]]
        if 0 < len(small) <= tuning.ENUMERATED_BLOCKS:
            lister = Enumerator(pricer, weights)
            effort = tuning.SMALL_FAMILY_EFFORT / len(small)
            for block in small.tolist():
                if not clock.expired:
                    least[family[block]] = lister.least_value(block, values[block], clock.afford(effort))
        return least[self.families], self._parts[np.isnan(least)[pricer.blocks.family[self._parts]]]
