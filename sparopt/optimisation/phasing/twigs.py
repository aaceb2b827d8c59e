"""The stocks that nothing waits for, over all the periods at once, with every other stock held.

Each such node is then independent of the rest. With its figures in a table, a pass over the whole horizon
takes about as long as pricing one period.
"""

import numpy as np

from sparopt.arrays import Floats, Ints, offsets, ranges
from sparopt.compiling import spread
from sparopt.evaluation.state import GROUPS, new_memo
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.moves import Moves
from sparopt.optimisation.core.multipliers import raise_until_met, scale
from sparopt.optimisation.kernels.chains import choose_levels, tabulate_nodes
from sparopt.optimisation.phasing import tuning
from sparopt.optimisation.phasing.horizon import Horizon
from sparopt.optimisation.phasing.pricing import HorizonPricer

_NOTHING = 1e-100


def terminal_nodes(pricer: HorizonPricer) -> Ints:
    """The nodes that have demand in some period, and that nothing waits for in any."""
    nodes = [own.layout.nodes for own in pricer.pricers]
    used = np.any([period["demand"] > 0 for period in nodes], axis=0)
    return np.flatnonzero(used & np.all([period["terminal"] for period in nodes], axis=0))


def _sums_by_site(horizon: Horizon) -> tuple[Ints, list[Floats]]:
    """Which of a chain's sums each period and site bears on, and their factors on that period's measures."""
    sites = len(horizon.nodes.sites)
    reached = []
    for stage in horizon.stages:
        at = stage.network.fleet.site
        felt = np.ones((sites, len(stage.goal.objective)))
        felt[:, GROUPS : GROUPS + len(at)] = np.arange(sites)[:, None] == at
        reached.append(felt @ stage.goal.rows.T > 0)
    width = 1 + max(int(by_site.sum(axis=1).max()) for by_site in reached)
    rows = np.zeros((len(horizon), sites, width), np.int64)
    factors = []
    first = 1
    for period, stage in enumerate(horizon.stages):
        goal = stage.goal_with_instalments
        own = np.zeros((sites, width, len(goal.objective)))
        own[:, 0] = stage.weight * goal.objective
        for site, targets in enumerate(map(np.flatnonzero, reached[period])):
            rows[period, site, 1 : 1 + len(targets)] = first + targets
            own[site, 1 : 1 + len(targets)] = goal.rows[targets]
        factors.append(own)
        first += len(goal.targets)
    return rows, factors


class Twigs:
    """Each node may move a few units either way from this chain."""

    def __init__(self, pricer: HorizonPricer, chain: Ints) -> None:
        self._horizon = horizon = pricer.horizon
        self._chain = chain
        self._family = pricer.family[horizon.nodes.part]
        self._nodes = terminal_nodes(pricer)
        self._stock, least, self._highest = (
            np.ascontiguousarray(stocks[:, self._nodes]) for stocks in (chain, horizon.least, horizon.most)
        )
        self._lowest = np.maximum(self._stock - tuning.REACH, least)
        self._final = np.ascontiguousarray(horizon.final[:, self._nodes])
        self._site = horizon.nodes.site[self._nodes]
        self._rows, factors = _sums_by_site(horizon)
        self._uses = np.empty((*self._stock.shape, 2 * tuning.REACH + 1, self._rows.shape[2]))
        pricer.load(chain)

        def tabulate(period: int) -> None:
            own = pricer.pricers[period]
            measures = np.zeros(factors[period].shape[2])
            task = (
                self._nodes,
                self._site,
                self._lowest[period],
                factors[period],
                measures,
                self._uses[period],
            )
            tabulate_nodes(own.layout, own.state.copy(), new_memo(), *task)

        spread(tabulate, list(range(len(chain))))
        self._open = np.arange(len(self._nodes))  # The twigs that may still move.
        self._held = pricer.sums - self._sums_of(self._open)  # What all the other nodes add to the sums.

    def _sums_of(self, listed: Ints) -> Floats:
        periods = np.arange(len(self._chain))[:, None]
        uses = self._uses[periods, listed, (self._stock - self._lowest)[:, listed]]
        rows = self._rows[:, self._site[listed]]
        return np.asarray(np.bincount(rows.ravel(), uses.ravel(), len(self._horizon.goal.objective)), float)

    @property
    def chain(self) -> Ints:
        chain = self._chain.copy()
        chain[:, self._nodes] = self._stock
        return chain

    def price(self, multipliers: Floats) -> Floats:
        """Returns the sums of the chain that these multipliers give."""
        sums = self._held.copy()
        values = np.empty((len(self._chain), self._uses.shape[2]))
        table = self._uses, self._rows, self._site, self._lowest, self._highest, self._final
        choose_levels(*table, self._open, np.append(1.0, multipliers), values, self._stock, sums)
        return sums

    @property
    def usual_moves(self) -> int:
        """How many moves a linear programme takes."""
        return tuning.NEAREST_MOVES + tuning.MOVES_PER_TARGET * len(self._horizon.goal.targets)

    def moves(self, multipliers: Floats, widths: Floats, wanted: int) -> Moves:
        """Buy one unit sooner or later: those that the least shift in the multipliers would, by these widths.

        A move's nodes are places in the flattened chain. The twigs must not have been priced.
        """
        sooner = self._shifts(1, multipliers, widths, wanted // 2)
        return sooner.joined(self._shifts(-1, multipliers, widths, wanted // 2))

    def _shifts(self, step: int, multipliers: Floats, widths: Floats, wanted: int) -> Moves:
        """A step up lasts from some period to the end of a run of equal stock. One down begins the run."""
        stock = self._stock
        periods = np.arange(len(stock))[:, None]
        twigs = np.arange(stock.shape[1])
        level = stock - self._lowest
        changes = self._uses[periods, twigs, level + step] - self._uses[periods, twigs, level]
        rows = self._rows[:, self._site]
        regret = (changes * np.append(1.0, multipliers)[rows]).sum(axis=2)
        regret[(level + step < 0) | (stock + step > self._highest)] = np.inf
        reach = (np.abs(changes) * np.append(0.0, widths)[rows]).sum(axis=2)
        length = np.ones(stock.shape, np.int64)
        for now in range(len(stock))[::-step][1:]:
            same_run = stock[now] == stock[now + step]
            for sums in (regret, reach, length):
                sums[now] += np.where(same_run, sums[now + step], 0)
        # A final stock changes in all its periods or in none.
        if step > 0:
            regret[1:][self._final[:-1]] = np.inf
        else:
            regret[:-1][self._final[:-1]] = np.inf
        nearness = np.where(reach > 0, regret / np.maximum(reach, _NOTHING), np.inf).ravel()
        nearest = np.argpartition(nearness, min(wanted, len(nearness)) - 1)[:wanted]
        period, twig = np.unravel_index(np.sort(nearest[np.isfinite(nearness[nearest])]), stock.shape)

        counts = length[period, twig]
        move = np.repeat(np.arange(len(twig)), counts)
        spanned = ranges(period if step > 0 else period - counts + 1, counts)
        effect = np.zeros((len(twig), len(self._horizon.goal.objective)))
        np.add.at(effect, (move[:, None], rows[spanned, twig[move]]), changes[spanned, twig[move]])
        node = self._nodes[twig]
        # Moves clash if they shift the same unit.
        unit = (stock[period, twig] + (step > 0)) * self._horizon.pairs + node
        entries = spanned * self._horizon.pairs + node[move]
        return Moves(self._family[node], unit, effect, offsets(counts), entries, np.full(len(move), step))

    def balance(self, multipliers: Floats, passes: int, stride: float, clock: Clock) -> Floats:
        """The multipliers that just meet the targets, with the chain left at their stocks."""
        goal = self._horizon.goal
        found = scale(goal, multipliers, self.price, passes, clock, stride, True, tuning.TWIGS_CONVERGED)
        self.price(found)
        return found

    def follow(self, start: Floats) -> Floats:
        """Multipliers that would meet the targets if the stocks that are held answered them too."""
        goal = self._horizon.goal
        shift = np.zeros(len(start))
        response = np.where(goal.service, 1.0, tuning.RESOURCE_RESPONSE)
        for _ in range(tuning.FOLLOWING_PASSES):
            used = goal.rows @ self.price(start * np.exp(shift))
            miss = np.log((np.maximum(used, 0) + _NOTHING) / (np.maximum(goal.limits, 0) + _NOTHING))
            shift += np.clip(miss / response - tuning.HELD_RESPONSE * shift, -1, 1)
        return np.asarray(start * np.exp(shift))

    def round(self, multipliers: Floats, tries: int, clock: Clock) -> Ints:
        """A chain that meets the targets, if one is in reach. Cheap parts make up for dear ones."""
        price = self._horizon.prices[self._nodes]
        for share in tuning.STILL_OPEN:
            dear = price[self._open] > np.quantile(price, share)
            self._held = self._held + self._sums_of(self._open[dear])
            self._open = self._open[~dear]
            multipliers = self.balance(multipliers, tuning.ROUNDING_PASSES, tuning.ROUNDING_STRIDE, clock)
        raise_until_met(self._horizon.goal, multipliers, self.price, Clock(), tuning.RAISING, tries)
        return self.chain
