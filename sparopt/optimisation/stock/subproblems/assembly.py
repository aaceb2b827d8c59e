"""An assembly with its sub-parts, or several that share some. It is searched locally."""

from collections.abc import Iterator

import numpy as np

from sparopt.arrays import Bools, Floats, Ints
from sparopt.optimisation.core import anytime, tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.enumeration import Allowance, Enumerator, Listed
from sparopt.optimisation.core.pricing import Pricer
from sparopt.optimisation.stock.subproblems.relaxation import Relaxation
from sparopt.optimisation.stock.subproblems.searched import SearchedFloors, can_be_searched
from sparopt.optimisation.stock.subproblems.single_part import SingleParts
from sparopt.optimisation.stock.subproblems.sub_plans import SubPlans


class Assemblies(SingleParts):
    _searched: SearchedFloors | None = None

    @staticmethod
    def claims(pricer: Pricer) -> Bools:
        return np.asarray(pricer.problem.height > 0)

    def price(self, weights: Floats, clock: Clock) -> None:
        self.pricer.price_shared(weights, clock)
        self.pricer.price_own(weights, clock, self._blocks[self._blocks >= self.pricer.blocks.shared])

    def plans_within(self, lister: Enumerator, ceilings: Floats, allowance: Allowance) -> list[Listed] | None:
        """A family that is split into blocks is too large to list."""
        return None if self.pricer.blocks.shared else super().plans_within(lister, ceilings, allowance)

    def lower_bound(self, weights: Floats, clock: Clock, may_lack: float) -> Floats:
        """Small families are tried whole, and the others are searched or else bounded by boxes."""
        least, parts = self._enumerated(weights, clock)
        suits = can_be_searched(self.pricer)[self.pricer.blocks.family[parts]]
        self._searched = None
        if suits.any():
            self._searched = SearchedFloors(self.pricer, parts[suits], weights)
            self._searched.search_a_round(clock)
            is_searched = np.isin(self.families, self.pricer.blocks.family[parts[suits]])
            least[is_searched] = self._searched.by_family[self.families[is_searched]]
        return least if suits.all() else self._by_boxes(least, parts[~suits], weights, clock, may_lack)

    def higher_bounds(self, clock: Clock, insists: bool) -> Iterator[Floats]:
        """Search in finer rounds. Where that leaves wide assemblies loosely bounded, try boxes too."""
        searched = self._searched
        if searched is None:
            return
        yield from searched.rounds(clock, insists=False)
        loose = searched.loose_wide_families()
        if len(loose) and not searched.has_boxes and not clock.expired:
            searched.has_boxes = True
            floors = searched.by_family
            least = np.where(np.isin(self.families, loose), np.nan, floors[self.families])
            parts = np.flatnonzero(np.isin(self.pricer.blocks.family, loose))
            floors[self.families] = self._by_boxes(least, parts, searched.weights, clock, 0.0)
            yield floors
        if insists:
            yield from searched.rounds(clock, insists=True)

    @property
    def is_slow(self) -> bool:
        searched = self._searched
        # More rounds would hardly pass the floors that boxes gave.
        return searched is not None and searched.is_slow and not searched.has_boxes

    def _by_boxes(self, least: Floats, parts: Ints, weights: Floats, clock: Clock, may_lack: float) -> Floats:
        """Fill in the floors that are NaN.

        Each part is bounded on its own, with credits on the links. Then the sub-parts' plans are tried.
        """
        relaxation = Relaxation(self.pricer, weights)
        unknown = np.isnan(least)
        values = np.bincount(self._family_of_block, self.pricer.measures @ weights)[self.families]
        best = np.where(
            unknown, self._by_family(relaxation.bound_parts(parts, tuning.UNCREDITED_EFFORT, clock)), least
        )

        def keep(bounds: Floats) -> bool:
            """Keep each family's highest bound. Returns whether the work should stop."""
            best[unknown] = np.maximum(best, bounds)[unknown]
            return clock.expired or bool((values - best)[unknown].sum() <= may_lack * values.sum())

        if keep(best):
            return best
        large = self.pricer.layout.parts["sites"][parts].sum() > tuning.MANY_ASSEMBLED_PAIRS
        promising = not large  # Whether the sub-parts' plans are worth trying.
        for effort in tuning.ASSEMBLY_EFFORTS[-1:] if large else tuning.ASSEMBLY_EFFORTS:
            if keep(self._tune(relaxation, parts, effort.credits, clock)):
                break
            floors = relaxation.bound_parts(parts, effort.boxes, clock)
            if keep(self._by_family(floors)) or not promising:
                break
            lacking = np.zeros(self.pricer.blocks.family.max() + 1)
            lacking[self.families] = (values - self._by_family(floors)) * unknown
            wanted = lacking.sum() - may_lack * values.sum()
            allowed = min(effort.sub_plans, tuning.FILL_SUB_PLANS if self.pricer.state.wants_fill else np.inf)
            gains = SubPlans(relaxation, parts, floors, lacking).gains(wanted, allowed, clock)
            promising = gains.sum() >= tuning.PROMISING * lacking.sum()
            may_lack = max(may_lack, tuning.CLOSE_ENOUGH if promising else tuning.NOT_FAR)
            if keep(self._by_family(floors + gains)):
                break
        return best

    def cut_loose(self, weights: Floats, clock: Clock) -> tuple[Relaxation, Floats]:
        """A floor for each part, at tuned credits. An assembly's holds whatever its sub-parts do."""
        relaxation = Relaxation(self.pricer, weights)
        effort = tuning.ASSEMBLY_EFFORTS[-1]
        self._tune(relaxation, self._parts, effort.credits, clock)
        return relaxation, relaxation.bound_parts(self._parts, tuning.ASSEMBLY_EFFORTS[0].boxes, clock)

    def _tune(self, relaxation: Relaxation, parts: Ints, effort: float, clock: Clock) -> Floats:
        """Take subgradient steps. Leaves each family's best credits in place, and returns their bounds."""
        pricer = self.pricer
        size = int(pricer.layout.parts["sites"][parts].sum())
        passes = tuning.CREDIT_PASSES.at(pricer.tree_effort[parts].sum() + 200 * size)
        passes = int(clock.afford(passes, 1 / (25 * size)))
        effort = clock.afford(effort, 2 / max(passes, 1))
        clock = clock.portion(anytime.TUNING_CREDITS)
        credit = relaxation.first_credits()
        step = np.full(credit.shape, tuning.FIRST_CREDIT_STEP)
        last = np.zeros_like(credit)
        kept = credit.copy()
        tuned = np.full(len(self.families), -np.inf)
        for _ in range(passes):
            relaxation.set_credits(credit)
            bounds = self._by_family(relaxation.bound_parts(parts, effort, clock))
            better = np.isin(pricer.blocks.family, self.families[bounds > tuned])[pricer.part_of]
            kept[better] = credit[better]
            tuned = np.maximum(tuned, bounds)
            if clock.expired:
                break
            sign = np.sign(relaxation.disagreement())
            step *= np.where(sign * last < 0, tuning.CREDIT_DAMPING, 1.0)
            credit = credit * np.exp(sign * step)
            last = sign
        relaxation.set_credits(kept)
        return tuned
