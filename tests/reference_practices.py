"""tests/reference.py for fleets as they are run, by summing whole distributions. Demand must be Poisson."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import stats

from tests.reference import DAYS_PER_YEAR, Figures, Reference, Walk, remember, rows_of, systems_required
from tests.reference_money import LotWalk, MoneyReference
from tests.reference_waits import Wait, backorder_masses, backorder_moments, fill_rate, masses, positions

_LONGEST_QUEUE = 3000


@dataclass(frozen=True)
class PracticeFigures(Figures):
    effective_backorders: float
    at_most_down: list  # For each row, with cannibalising: P(at most d down), for d under its count.


def _thinned(mass, share):
    """The distribution of a count of which each unit is kept with this chance."""
    return mass @ _thinning(len(mass), share)


@cache
def _thinning(length, share):
    counts = np.arange(length)
    return stats.binom.pmf(counts[None, :], counts[:, None], min(share, 1.0))


@cache
def grounded_systems(holes, systems, places, needed):
    """N E(H - (n - k))+, and 1 for each hole past the last place."""
    placed = min(holes, systems * places)
    own_holes = np.arange(places + 1)
    chances = stats.hypergeom.pmf(own_holes, systems * places, places, placed)
    return systems * chances @ np.maximum(own_holes - (places - needed), 0) + holes - placed


@cache
def _grounded_by_holes(length, systems, places, needed):
    return np.array([grounded_systems(holes, systems, places, needed) for holes in range(length)])


@cache
def _at_least_up(required, count, availability):
    return stats.binom.sf(required - 1, count, availability)


def _units_in_shop(work, repairers, spread):
    """The distribution of the units in a shop: Erlang's until all are busy, and geometric beyond."""
    busy = np.array([work**n / math.factorial(n) for n in range(repairers + 1)])
    busy[-1] /= 1 - work / repairers
    mean_queue = spread * work / (repairers - work)
    queued = stats.geom.pmf(np.arange(_LONGEST_QUEUE) + 1, 1 / (1 + mean_queue))
    return np.append(busy[:-1], busy[-1] * queued) / busy.sum()


class PracticeReference(Reference):
    def __init__(self, tables, evaluator="vari-metric", reallocate=False):
        assert evaluator == "vari-metric"
        super().__init__(tables, evaluator, reallocate)
        self.shops = {(row["shop"], row["site"]): row for row in rows_of(tables, "shops")}
        self.cannibalises = self.settings.get("cannibalise") == "yes"
        remember(self, "queue", "members", "units")

    def walk(self, plan):
        return PracticeWalk(self, plan)

    # Criticality and redundancy.

    def units(self, part, group):
        """The row's systems, the places for this part in each, and how many of those must be filled."""
        row = self.fleet[group]
        link = self.links[row["system"], part]
        places = int(link.get("quantity", 1))
        return row["count"], places, int(link.get("required", places))

    def is_redundant(self, part, group):
        _, places, needed = self.units(part, group)
        return needed < places

    def critical(self, part):
        return self.parts[part].get("critical_fraction", 1)

    def stoppages(self, part, group):
        if not self.removals(part, group) or self.is_redundant(part, group):
            return 0.0
        return self.removals(part, group) * self.critical(part)

    # Lending.

    def members(self, part, site):
        """The sites that share this part with this one, itself among them. None if it stands alone."""
        pool = self.sites[site].get("pool")
        if not pool or self.parts[part].get("lendable") == "no":
            return []
        return [other for other, row in self.sites.items() if row.get("pool") == pool]

    def share_of_pool(self, part, site):
        return self.demand(part, site) / sum(self.demand(part, member) for member in self.members(part, site))

    # Repair shops.

    def bench_years(self, part, site):
        return self.parts[part].get("bench_days", self.repair_days(part, site)) / DAYS_PER_YEAR

    def _users(self, shop):
        return [part for part, row in self.parts.items() if row.get("shop") == shop]

    def _work(self, shop, site):
        """The mean number of repairers who are busy."""
        return sum(self.repairs(part, site) * self.bench_years(part, site) for part in self._users(shop))

    def overloads_a_shop(self):
        return any(self._work(shop, site) >= row["repairers"] for (shop, site), row in self.shops.items())

    def queue(self, part, site):
        """The part's mean units that wait in its shop, and what the shop adds to variance - mean."""
        shop = self.shops.get((self.parts[part].get("shop"), site))
        if not shop or not self.repairs(part, site):
            return 0.0, 0.0
        users = self._users(shop["shop"])
        rates = np.array([self.repairs(user, site) for user in users])
        times = np.array([self.bench_years(user, site) for user in users])
        work = self._work(shop["shop"], site)
        if not work:
            return 0.0, 0.0
        spread = rates.sum() * (rates @ times**2) / work**2 * (1 + shop.get("bench_cv", 1) ** 2) / 2
        chance = _units_in_shop(work, shop["repairers"], spread)
        at_bench = np.minimum(np.arange(len(chance)), shop["repairers"])
        waiting = np.arange(len(chance)) - at_bench

        # Each unit at a bench or in the queue is this part's with a chance of its own.
        bench_share = self.repairs(part, site) * self.bench_years(part, site) / work
        queue_share = self.repairs(part, site) / rates.sum()
        means = bench_share * at_bench + queue_share * waiting
        variances = bench_share * (1 - bench_share) * at_bench + queue_share * (1 - queue_share) * waiting
        mean = chance @ means
        variance = chance @ (variances + (means - mean) ** 2)
        return queue_share * (chance @ waiting), max(variance - mean, 0.0)

    # The figures of a plan.

    def holes(self, walk, part, group):
        """The distribution of the part's critical holes in the row."""
        site = self.fleet[group]["site"]
        share = self.removals(part, group) * self.critical(part) / self.demand(part, site)
        return _thinned(walk.backorder_masses(part, site), share)

    def _grounded(self, walk, group):
        """The row's effective backorders, and P(at most d down) for each d if it cannibalises."""
        row = self.fleet[group]
        grounded = 0.0
        at_most_down = np.ones(row["count"])
        for part in self.parts:
            if not self.removals(part, group):
                continue
            systems, places, needed = self.units(part, group)
            if self.is_redundant(part, group):
                holes = self.holes(walk, part, group)
                grounded += holes @ _grounded_by_holes(len(holes), systems, places, needed)
            else:
                grounded += self.stoppages(part, group) * walk.years_waited(part, row["site"])
            if self.cannibalises:
                holes = self.holes(walk, part, group)
                harmless = systems * (places - needed)
                at_most_down *= [holes[: harmless + down * needed + 1].sum() for down in range(systems)]
        return grounded, at_most_down

    def figures(self, walk):
        rows = [self._grounded(walk, group) for group in range(len(self.fleet))]
        grounded = [systems for systems, _ in rows]
        outside_the_fleet = sum(
            row["demand_per_year"] * self.critical(part) * walk.years_waited(part, site)
            for (part, site), row in self.direct.items()
        )
        figures = dict(vars(super().figures(walk)))
        figures["availability"], figures["group_availability"] = self.availabilities(grounded)
        return PracticeFigures(
            **figures,
            effective_backorders=sum(grounded) + outside_the_fleet,
            at_most_down=[chances for _, chances in rows],
        )

    def readiness(self, figures, share):
        """Each row's chance that this share of its systems is up."""
        chances = []
        for group, row in enumerate(self.fleet):
            required = systems_required(share, row["count"])
            if self.cannibalises:
                chances.append(figures.at_most_down[group][-required])
            else:
                chances.append(_at_least_up(required, row["count"], figures.group_availability[group]))
        return chances

    def meets(self, figures, targets, slack=0.0):
        others = {name: value for name, value in targets.items() if name != "readiness"}
        if not super().meets(figures, others, slack):
            return False
        if "readiness" not in targets:
            return True
        return min(self.readiness(figures, targets["readiness"])) >= targets["confidence"] - slack


class PracticeWalk(Walk):
    def moments(self, part, *sites):
        """The mean and variance of these sites' pipelines together. They have one parent."""
        model = self.model
        sources = [source for site in sites for source in self.from_sub_parts(part, site)]
        above = [source for site in sites for source in self.from_parent(part, site, self.resupply)]
        if above:  # The sites wait for their parent together.
            sources.append((sum(share for share, _ in above), above[0][1]))
        mean = sum(model.fixed_pipeline(part, site) + model.queue(part, site)[0] for site in sites)
        variance = mean + sum(model.queue(part, site)[1] for site in sites)
        for share, source in sources:
            mean += share * source.mean
            variance += share * (1 - share) * source.mean + share**2 * source.variance
        return mean, max(variance, mean)

    def _pool(self, part, site):
        """The mean and variance of the pipeline of the site's pool, and the pool's stock."""
        members = self.model.members(part, site)
        return *self.moments(part, *members), sum(self.stock(part, member) for member in members)

    def _drained(self, part, site):
        """The chance that loans have taken all that a shelf would hold, if the members were equal."""
        members = self.model.members(part, site)
        demands = np.array([self.model.demand(part, member) for member in members])
        days = np.array([self.model.sites[member]["lateral_days"] for member in members])
        shelves = demands.sum() ** 2 / (demands @ demands)
        if shelves <= 1 or (days[demands > 0] == 0).any():
            return 0.0
        mean, variance, stock = self._pool(part, site)
        alone = masses(mean / shelves, mean / shelves + (variance - mean) / shelves**2)
        left = stock / shelves - np.arange(len(alone))
        held_alone = alone @ np.maximum(left, 0)
        not_empty = alone @ np.clip(left, 0, 1)
        if not_empty < 1e-6:
            return 0.0
        together = masses(mean, variance)
        held_in_pool = together @ np.maximum(stock - np.arange(len(together)), 0) / shelves
        return max(1 - held_in_pool / held_alone, 0) ** (held_alone / not_empty)

    def _with_loans(self, part, site):
        model = self.model
        stock = self.stock(part, site)
        mean, variance, pool_stock = self._pool(part, site)
        waiting, waiting_variance, _ = backorder_moments(mean, variance, pool_stock)
        out_alone = 1 - fill_rate(*self.moments(part, site), stock)
        all_out = 1 - fill_rate(mean, variance, pool_stock)
        drained = max(all_out, self._drained(part, site))

        replaces_own_stock = stock / pool_stock if pool_stock else 1
        borrowed = out_alone * (1 - drained) + drained - all_out * replaces_own_stock
        days = model.sites[site]["lateral_days"]
        loans = model.demand(part, site) * days / DAYS_PER_YEAR * borrowed
        share = model.share_of_pool(part, site)
        return Wait(
            mean=share * waiting + loans,
            variance=share * (1 - share) * waiting + share**2 * waiting_variance + loans,
            fill=(1 - drained) * (1 - out_alone) if days > 0 else 1 - drained,
        )

    def resupply(self, part, site):
        model = self.model
        if model.policy(part) == "provision":
            return super().resupply(part, site)
        if model.members(part, site) and model.demand(part, site):
            return self._with_loans(part, site)
        mean, variance = self.moments(part, site)
        stock = self.stock(part, site)
        return Wait(*backorder_moments(mean, variance, stock)[:2], fill=fill_rate(mean, variance, stock))

    def backorder_masses(self, part, site):
        """The distribution of the backorders that removals at this site see."""
        felt = self.where_used(part, site)
        if self.model.policy(part) == "provision":
            # Emergency buys all come once the stock has run out, which adds to the variance.
            unmet = self.unmet(part, site)
            together = unmet * (1 - unmet) * self.emergency_pipeline(part, site) ** 2
            return masses(felt.mean, felt.variance + together)
        if self.model.members(part, site):
            share = self.model.share_of_pool(part, site)
            pool = backorder_masses(*self._pool(part, site))
            loans = max(felt.mean - share * (pool @ np.arange(len(pool))), 0)
            return np.convolve(_thinned(pool, share), masses(loans, loans))
        return backorder_masses(*self.moments(part, site), self.stock(part, site))


class FullReference(MoneyReference, PracticeReference):
    """Order quantities and the cost of a year, in a fleet as it is run."""

    def buys_in_lots(self, part, site):
        """Top sites that lend to each other order one for one."""
        return super().buys_in_lots(part, site) and not self.members(part, site)

    def counts_holes(self, part, site):
        """Whether the part is redundant or cannibalised in some fleet row at the site."""
        return any(
            self.cannibalises or self.is_redundant(part, group)
            for group, row in enumerate(self.fleet)
            if row["site"] == site and self.removals(part, group) * self.critical(part)
        )

    def walk(self, plan):
        return _FullWalk(self, plan)


class _FullWalk(PracticeWalk, LotWalk):
    def resupply(self, part, site):
        """A reordered part follows its lots. But a site that lends it, or counts its holes, has no spells."""
        model = self.model
        without_spells = model.members(part, site) or (
            model.parent(part, site) and model.counts_holes(part, site)
        )
        if model.policy(part) == "reorder" and not without_spells:
            return LotWalk.resupply(self, part, site)
        return super().resupply(part, site)

    def backorder_masses(self, part, site):
        lot = self.model.lot(part, site)
        if lot == 1:
            return super().backorder_masses(part, site)
        moments = self.moments(part, site)
        mixture = np.zeros(len(masses(*moments)))
        for position in positions(self.stock(part, site), lot):
            mass = backorder_masses(*moments, position)
            mixture[: len(mass)] += mass / lot
        return mixture
