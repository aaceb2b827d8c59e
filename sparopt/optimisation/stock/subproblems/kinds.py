"""The kinds of family, and all of a model's families by kind."""

from collections.abc import Iterator

import numpy as np

from sparopt.arrays import Floats
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.enumeration import Allowance, Enumerator, Listed, Plans, joined
from sparopt.optimisation.core.pricing import Pricer
from sparopt.optimisation.core.stems import StemsAndTwigs
from sparopt.optimisation.stock.subproblems.assembly import Assemblies
from sparopt.optimisation.stock.subproblems.coupled_sites import OwnedStock, TotalStock
from sparopt.optimisation.stock.subproblems.protocol import Subproblem
from sparopt.optimisation.stock.subproblems.single_part import SingleParts

# A family is of the first kind that claims a part of it.
KINDS = (Assemblies, TotalStock, OwnedStock, SingleParts)


class Subproblems:
    def __init__(self, pricer: Pricer) -> None:
        self.pricer = pricer
        family = pricer.blocks.family
        self.by_kind: list[Subproblem] = []
        self._count = int(family.max()) + 1
        left = np.ones(self._count, bool)
        for kind in KINDS:
            own = left & (np.bincount(family, kind.claims(pricer)) > 0)
            if own.any():
                self.by_kind.append(kind(pricer, np.flatnonzero(own)))
                left &= ~own

    def price(self, weights: Floats, clock: Clock) -> Floats:
        """One pass over all families, or as many as time allows. Returns the plan's measures."""
        for kind in self.by_kind:
            kind.price(weights, clock)
        return self.pricer.totals

    def values(self, weights: Floats) -> Floats:
        """The value of each family's present plan."""
        blocks = self.pricer.blocks
        return np.asarray(np.bincount(blocks.family_of_block, self.pricer.measures @ weights), dtype=float)

    def first_bounds(self, weights: Floats, clock: Clock, may_lack: float = 0.0) -> Floats:
        """A floor under each family's value. `higher_bounds` may raise them."""
        bounds = np.zeros(self._count)
        for kind in reversed(self.by_kind):  # The quick kinds first, in case time runs out.
            bounds[kind.families] = kind.lower_bound(weights, clock, may_lack)
        return bounds

    def higher_bounds(self, bounds: Floats, clock: Clock, insists: bool = False) -> Iterator[Floats]:
        """Yield ever higher floors than these first ones, each after more work than the last."""
        for kind in self.by_kind:
            for higher in kind.higher_bounds(clock, insists):
                bounds = np.maximum(bounds, higher)
                yield bounds

    def lower_bounds(self, weights: Floats, clock: Clock) -> Floats:
        """The highest floors that the usual effort gives."""
        bounds = self.first_bounds(weights, clock)
        return [bounds, *self.higher_bounds(bounds, clock)][-1]

    @property
    def is_slow(self) -> bool:
        return any(kind.is_slow for kind in self.by_kind)

    def _list(self, lister: Enumerator, ceilings: Floats, allowance: Allowance) -> list[Listed] | None:
        found: list[Listed] = []
        for kind in self.by_kind:
            listed = kind.plans_within(lister, ceilings, allowance)
            if listed is None:
                return None
            found += listed
        return found

    def plans_within(self, lister: Enumerator, ceilings: Floats, most: int, effort: float) -> Plans | None:
        """All plans within their families' ceilings. None if there are over `most`, beyond one a block."""
        listed = self._list(lister, ceilings, lister.allowance(most, effort, as_stems=False))
        return None if listed is None else joined(self.pricer, listed)[0]

    def stems_within(
        self, lister: Enumerator, ceilings: Floats, most: int, effort: float
    ) -> StemsAndTwigs | None:
        """The same plans as stems and twigs, which are far fewer where there are many sites."""
        listed = self._list(lister, ceilings, lister.allowance(most, effort, as_stems=True))
        if listed is None:
            return None
        plans, stems = joined(self.pricer, listed)
        return StemsAndTwigs.of(self.pricer, plans.blocks, plans.measures, plans.stocks, stems)
