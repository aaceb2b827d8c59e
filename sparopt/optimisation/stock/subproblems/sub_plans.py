"""Raises an assembly's bound by trying its sub-parts' plans one by one, the likeliest first.

Under any credits, a family's value is the sum of its parts' floors, plus each part's *regret*: what its plan
adds to its floor. So if every plan whose sub-parts' regrets add up to under a margin has been tried, with the
assembly solved exactly for each, no plan's regret is under the lesser of that margin and the best found.
"""

from functools import partial

import numpy as np

from sparopt.arrays import Bools, Floats, Ints
from sparopt.compiling import spread
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.pricing import Pricer
from sparopt.optimisation.kernels.scratch import new_scratch
from sparopt.optimisation.kernels.sub_plans import STEP, least_regret
from sparopt.optimisation.stock.subproblems.relaxation import Relaxation

# A round takes the assemblies whose gain for their effort is within this factor of the best.
_COMPARABLE = 6.0
_GROWING_EFFORT = 12.0  # The most that one wider margin may multiply the effort by.


def _is_top(pricer: Pricer, parts: Ints) -> Bools:
    """Which of these parts no assembly holds, in the families whose nodes can be tried one at a time."""
    items = pricer.layout.parts
    family = pricer.blocks.family
    unheld = items["last_above"] - items["first_above"] == 1
    inseparable = family[items["by_total"] | items["tied"]]
    is_top = np.zeros(len(items), bool)
    is_top[parts] = unheld[parts] & ~np.isin(family[parts], inseparable)
    return is_top


def _members(relaxation: Relaxation, is_top: Bools, tops: Ints) -> tuple[list[Ints], list[Floats]]:
    """Each top assembly's parts, from the bottom up to itself, and the share of their regrets that it counts.

    A common sub-part's regret is shared out so that it counts once, and most where it matters most.
    """
    layout = relaxation.layout
    holders = layout.parts["last_above"] - layout.parts["first_above"]
    under_top = is_top[layout.above]
    inner = np.repeat(np.arange(len(holders)), holders)[under_top]
    outer = layout.above[under_top]
    stake = relaxation.stakes(outer, inner)
    share = stake / np.bincount(inner, stake)[inner]
    order = np.lexsort((inner, outer))
    firsts = np.searchsorted(outer[order], tops, "left")
    lasts = np.searchsorted(outer[order], tops, "right")
    groups = [order[first:last] for first, last in zip(firsts, lasts, strict=True)]
    return [inner[group] for group in groups], [share[group] for group in groups]


class SubPlans:
    def __init__(self, relaxation: Relaxation, parts: Ints, floors: Floats, lacking: Floats) -> None:
        """`lacking` is how far each family's floors are under its best known plan."""
        self._relaxation = relaxation
        self._floors = floors
        pricer = relaxation.pricer
        family = pricer.blocks.family
        is_top = _is_top(pricer, parts)
        self._tops = np.flatnonzero(is_top & (lacking[family] > 0))
        self._members, self._shares = _members(relaxation, is_top, self._tops)

        # The rest have an entry for each of those top assemblies.
        self._family = family[self._tops]
        size = np.abs(floors[self._tops]) + 1e-300
        family_size = np.bincount(self._family, size)[self._family]
        self._margin = tuning.FIRST_MARGIN * lacking[self._family] * size / family_size
        self._gain = np.zeros(len(self._tops))
        self._open = np.ones(len(self._tops), bool)  # Whether a wider margin may gain more.
        self._narrowed = np.zeros(len(self._tops), bool)
        members = np.array([len(own) for own in self._members])
        sites = pricer.layout.parts["sites"][self._tops]
        self._effort = 3 * pricer.tree_effort[self._tops] + 20.0 * sites * members

    def _widen(self, chosen: Ints, most: float, clock: Clock) -> None:
        """Try each chosen assembly's plans within its margin, for at most this effort each."""
        relaxation = self._relaxation
        pricer = relaxation.pricer
        scratch = new_scratch(pricer.layout, relaxation.weights)
        for n in chosen.tolist():
            members = self._members[n]
            per_step = float(pricer.node_effort[members].max())
            effort = clock.afford(min(_GROWING_EFFORT * self._effort[n] + 1e5, most))
            allowed = 0 if clock.expired else int(effort / per_step)
            regret, left = least_regret(
                pricer.layout,
                relaxation.state,
                scratch,
                relaxation.relaxed,
                members,
                self._shares[n],
                self._floors,
                np.zeros(pricer.layout.parts["sites"][members].sum(), STEP),
                self._margin[n],
                int(pricer.tree_effort[members[-1]]),
                allowed,
            )
            self._effort[n] = (allowed - left) * per_step
            if left > 0:
                self._gain[n] = regret
                self._open[n] = regret >= self._margin[n] and not self._narrowed[n]
                self._margin[n] *= tuning.MARGIN_GROWTH
            elif self._effort[n] >= 0.9 * most:  # Too wide for any one call: one narrower margin is tried.
                self._open[n] = not self._narrowed[n]
                self._narrowed[n] = True
                self._margin[n] = max(0.3 * self._margin[n], 1.1 * self._gain[n])
                self._effort[n] = most / 3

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
            tasks = [chosen[self._family[chosen] == family] for family in np.unique(self._family[chosen])]
            spread(partial(self._widen, most=min(left, tuning.PART_EFFORT), clock=clock), tasks)
            left -= self._effort[chosen].sum()
        gains = np.zeros(len(self._floors))
        gains[self._tops] = self._gain * (1 - 1e-9)
        return gains
