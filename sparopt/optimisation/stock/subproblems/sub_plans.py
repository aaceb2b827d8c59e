"""Raises an assembly's bound by trying its sub-parts' plans one by one, the likeliest first.

Under any credits, a family's value is the sum of its parts' floors, plus each part's *regret*: what its plan
adds to its floor. So if every plan whose sub-parts' regrets add up to under a margin has been tried, with the
assembly solved exactly for each, no plan's regret is under the lesser of that margin and the best found.
"""

from functools import partial

import numpy as np

from sparopt.arrays import Floats, Ints
from sparopt.compiling import spread
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.kernels.scratch import new_scratch
from sparopt.optimisation.kernels.sub_plans import STEP, least_regret
from sparopt.optimisation.stock.subproblems.relaxation import Relaxation

_COMPARABLE = (
    6.0  # A round takes the assemblies whose gain for their effort is within this factor of the best.
)
_GROWING_EFFORT = 12.0  # The most that one wider margin may multiply the effort by.


class SubPlans:
    def __init__(self, relaxation: Relaxation, parts: Ints, floors: Floats, lacking: Floats) -> None:
        """`lacking` is how far each family's floors are under its best known plan."""
        self._relaxation, self._floors, pricer = relaxation, floors, relaxation.pricer
        layout, family = pricer.layout, pricer.blocks.family
        items = layout.parts
        holders = items["last_above"] - items["first_above"]
        top = np.zeros(len(items), bool)
        top[parts] = (holders[parts] == 1) & ~np.isin(
            family[parts], family[items["by_total"] | items["tied"]]
        )
        inner = np.repeat(np.arange(len(items)), holders)[top[layout.above]]
        outer = layout.above[top[layout.above]]
        self._tops = np.flatnonzero(top & (lacking[family] > 0))
        order = np.lexsort((inner, outer))
        ends = [np.searchsorted(outer[order], self._tops, side) for side in ("left", "right")]
        self._members = [inner[order[first:last]] for first, last in zip(*ends, strict=True)]
        # A common sub-part's regret is shared out so that it counts once, most to whom it matters most.
        stake = relaxation.stakes(outer, inner)
        shares = (stake / np.bincount(inner, stake)[inner])[order]
        self._shares = [shares[first:last] for first, last in zip(*ends, strict=True)]
        self._family = family[self._tops]
        size = np.abs(floors[self._tops]) + 1e-300
        self._margin = (
            tuning.FIRST_MARGIN * lacking[self._family] * size / np.bincount(self._family, size)[self._family]
        )
        self._gain, self._open = np.zeros(len(self._tops)), np.ones(len(self._tops), bool)
        self._narrowed = ~self._open
        self._effort = 3 * pricer.tree_effort[self._tops] + 20.0 * items["sites"][self._tops] * np.subtract(
            ends[1], ends[0]
        )

    def _widen(self, chosen: Ints, most: float, clock: Clock) -> None:
        relaxation, pricer = self._relaxation, self._relaxation.pricer
        scratch = new_scratch(pricer.layout, relaxation.weights)
        for n in chosen.tolist():
            members, each = self._members[n], float(pricer.node_effort[self._members[n]].max())
            allowed = (
                0
                if clock.expired
                else int(min(_GROWING_EFFORT * self._effort[n] + 1e5, most, clock.effort) / each)
            )
            task = (
                members,
                self._shares[n],
                self._floors,
                np.zeros(pricer.layout.parts["sites"][members].sum(), STEP),
            )
            regret, left = least_regret(
                pricer.layout,
                relaxation.state,
                scratch,
                relaxation.relaxed,
                *task,
                self._margin[n],
                int(pricer.tree_effort[members[-1]]),
                allowed,
            )
            self._effort[n] = (allowed - left) * each
            if left > 0:
                self._gain[n], self._open[n] = regret, regret >= self._margin[n] and not self._narrowed[n]
                self._margin[n] *= tuning.MARGIN_GROWTH
            elif self._effort[n] >= 0.9 * most:  # Too wide for any one call: one narrower margin is tried.
                self._open[n], self._narrowed[n] = not self._narrowed[n], True
                self._margin[n], self._effort[n] = max(0.3 * self._margin[n], 1.1 * self._gain[n]), most / 3

    def gains(self, wanted: float, effort: float, clock: Clock) -> Floats:
        """What may be added to each part's floor. Work stops once they add up to `wanted`."""
        left = effort
        while self._open.any() and left > 0 and self._gain.sum() < wanted and not clock.expired:
            promise = (self._margin - self._gain) / (self._effort + 1) * self._open
            chosen = np.flatnonzero(self._open & (promise * _COMPARABLE >= promise.max()))
            chosen = chosen[np.argsort(-promise[chosen], kind="stable")]
            chosen = chosen[2 * np.cumsum(self._effort[chosen]) <= left]
            if not len(chosen):
                break
            # Assemblies of one family share cells, so they take turns.
            tasks = [chosen[self._family[chosen] == each] for each in np.unique(self._family[chosen])]
            spread(partial(self._widen, most=min(left, tuning.PART_EFFORT), clock=clock), tasks)
            left -= self._effort[chosen].sum()
        gains = np.zeros(len(self._floors))
        gains[self._tops] = self._gain * (1 - 1e-9)
        return gains
