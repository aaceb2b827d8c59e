"""Branch and price, for a small model in which one dear unit is a large part of a budget.

The multipliers' bound lets a period hold a fraction of that unit. Splitting the range of its stock forbids
that, and each half has multipliers and instalments, and so a bound, of its own. The linear programme only
proposes them. Each bound is proved at those prices, as the first one was.
"""

import heapq
from itertools import count
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats, Ints
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.tuning import COLUMN_ROUNDS
from sparopt.optimisation.phasing import tuning
from sparopt.optimisation.phasing.chain_milp import choose_chain
from sparopt.optimisation.phasing.mixing import Mix, Mixer
from sparopt.optimisation.phasing.pricing import HorizonPricer, Prices
from sparopt.optimisation.phasing.rounding import sizes_of
from sparopt.optimisation.phasing.search import ChainSearch


class _Branch(NamedTuple):
    bound: float
    order: int  # Keeps the heap from comparing the arrays.
    least: Ints
    most: Ints
    mix: Mix | None


class _Tree:
    """The leaves are a heap, lowest bound first."""

    def __init__(self, search: ChainSearch, pricer: HorizonPricer, prices: Prices, clock: Clock) -> None:
        horizon, incumbent = search.horizon, search.incumbent
        self._search = search
        self._pricer = pricer
        self._clock = clock
        self._order = count()
        pricer.load(incumbent.found)
        sizes = sizes_of(horizon.goal, prices.multipliers, pricer.sums)
        self.mixer = Mixer(horizon, sizes, 1e-3 * incumbent.objective)
        self._add_plans()
        root = self._bounded(
            horizon.least, horizon.most, prices.multipliers, prices.instalments, incumbent.bound
        )
        self.leaves = [root]

    def _add_plans(self) -> int:
        return self.mixer.add(self._pricer.stock, [own.measures for own in self._pricer.pricers])

    def _bounded(
        self, least: Ints, most: Ints, multipliers: Floats, instalments: Floats, bound: float
    ) -> _Branch:
        """Generate plans within these limits on the stock, from the parent's prices and bound."""
        pricer, incumbent = self._pricer, self._search.incumbent
        pricer.limit(least, most)
        self.mixer.limit(least, most)
        mix = None
        for _ in range(COLUMN_ROUNDS):
            pricer.price(multipliers, instalments, self._clock)
            new = self._add_plans()
            assert pricer.best is not None
            reached = max(pricer.best.value, bound)
            converged = mix and (
                not new or mix.objective - reached < tuning.MIX_CONVERGED * incumbent.objective
            )
            if converged or (mix and reached >= incumbent.objective) or self._clock.expired:
                break
            mix = self.mixer.best()
            if mix is None:
                break
            multipliers, instalments = mix.multipliers, mix.instalments
        if pricer.best and pricer.best.value > bound:
            proofs = pricer.prove(pricer.best, self._clock, may_list=False)
            bound = max(bound, sum(proof.dual for proof in proofs))
        return _Branch(bound, next(self._order), least, most, mix)

    def split_lowest(self) -> bool:
        """Split the leaf with the lowest bound where most money is mixed. Returns whether any was."""
        horizon = self._search.horizon
        parent = self.leaves[0]
        mix = parent.mix
        if mix is None:
            return False
        splits = (mix.spread > 1e-5) & (parent.least < parent.most)
        if not splits.any():
            return False
        score = np.where(splits, np.sqrt(np.abs(mix.spread)) * horizon.prices, -1.0)
        period, node = np.unravel_index(np.argmax(score), score.shape)
        stock = int(
            np.clip(mix.mean[period, node], parent.least[period, node], parent.most[period, node] - 1)
        )
        # No stock falls, and a final one does not rise, so each limit holds in other periods too.
        alike = horizon.final[:, node] & horizon.final[period, node]
        periods = np.arange(len(horizon))
        least, most = parent.least.copy(), parent.most.copy()
        earlier, later = alike | (periods <= period), alike | (periods >= period)
        most[earlier, node] = np.minimum(most[earlier, node], stock)
        least[later, node] = np.maximum(least[later, node], stock + 1)
        heapq.heappop(self.leaves)
        for limits in ((parent.least, most), (least, parent.most)):
            if (limits[0] <= limits[1]).all():
                half = self._bounded(*limits, mix.multipliers, mix.instalments, parent.bound)
                heapq.heappush(self.leaves, half)
        return True


def branch_and_price(search: ChainSearch, prices: Prices, clock: Clock) -> None:
    """Raise the bound, and offer the best chain of the plans that turn up."""
    horizon, incumbent = search.horizon, search.incumbent

    def is_near() -> bool:
        return incumbent.gap <= search.usual_gap or clock.expired

    if incumbent.plan is None or is_near():
        return
    pricer = HorizonPricer(horizon, search.usual_gap)
    structure = horizon.stages[0].network.structure
    effort = pricer.effort + tuning.MIXED_EFFORT * horizon.least.size
    splits = tuning.SPLITS.at(effort * (tuning.ASSEMBLED_EFFORT if len(structure.child) else 1))
    if splits < tuning.FIRST_SPLITS or not structure.blocks.whole.all():
        return
    tree = _Tree(search, pricer, prices, clock)
    done = 0
    while done < splits and not is_near():
        planned = min(max(8 * done, tuning.FIRST_SPLITS), splits)
        while done < planned and not is_near() and tree.split_lowest():
            incumbent.raise_bound(min(tree.leaves[0].bound, incumbent.objective))
            done += 1
        if not is_near():
            plans = [tree.mixer.plans(period) for period in range(len(horizon))]
            chain, _ = choose_chain(search, plans, tuning.CHOSEN_GAP * search.usual_gap, clock)
            search.offer(chain)
        if done < planned:
            break
