"""tests/reference.py for fleets as they are run, by summing whole distributions. Poisson demand only."""

import math
from dataclasses import asdict, dataclass
from functools import cache

import numpy as np
from scipy import stats

from tests.reference import Figures, Reference, Wait, Walk, _rows, backorder_moments, fill_rate, masses


@dataclass(frozen=True)
class PracticeFigures(Figures):
    effective_backorders: float
    at_most_down: list  # For each row, with cannibalising: P(at most d down), for d under its count.


def _short(mean, variance, stock):
    """The distribution of (X - stock)+."""
    mass = masses(mean, variance)
    return np.append(mass[: stock + 1].sum(), mass[stock + 1 :])


@cache
def _thinning(length, share):
    return stats.binom.pmf(np.arange(length)[None, :], np.arange(length)[:, None], min(share, 1.0))


@cache
def grounded_systems(holes, systems, places, needed):
    """N E(H - (n - k))+, and 1 for each hole past the last place."""
    placed, own = min(holes, systems * places), np.arange(places + 1)
    chances = stats.hypergeom.pmf(own, systems * places, places, placed)
    return systems * chances @ np.maximum(own - (places - needed), 0) + holes - placed


class PracticeReference(Reference):
    def __init__(self, tables, reallocate=False):
        super().__init__(tables, "vari-metric", reallocate)
        self.shops = {(row["shop"], row["site"]): row for row in _rows(tables, "shops")}
        self.cannibalises = ("cannibalise", "yes") in zip(*tables["settings"].to_numpy().T, strict=True)
        self.queue = cache(self.queue)

    def walk(self, plan):
        return _PracticeWalk(self, plan)

    def units(self, part, group):
        row = self.fleet[group]
        link = self.links[row["system"], part]
        places = int(link.get("quantity", 1))
        return row["count"], places, int(link.get("required", places))

    def critical(self, part):
        return self.parts[part].get("critical_fraction", 1)

    def fixed_down(self, group, parts=None):
        row, down = self.fleet[group], self.fleet[group].get("scheduled_downtime", 0)
        for part in parts or self.parts:
            if self.removals(part, group) and self.units(part, group)[1] == self.units(part, group)[2]:
                hours = self.parts[part].get("mttr_hours", row.get("mttr_hours", 0))
                down += self.removals(part, group) * self.critical(part) * hours / 8760 / row["count"]
        return down

    def members(self, part, site):
        label = self.sites[site].get("pool")
        if not label or self.parts[part].get("lendable") == "no":
            return []
        return [other for other, row in self.sites.items() if row.get("pool") == label]

    def bench_years(self, part, site):
        row = self.parts[part]
        return row.get("bench_days", self.repair.get((part, site), row).get("repair_days", 0)) / 365

    def queue(self, part, site):
        """The part's mean units that wait in its shop, and what the shop adds to variance - mean."""
        shop = self.shops.get((self.parts[part].get("shop"), site))
        if not shop or not self.repairs(part, site):
            return 0.0, 0.0
        users = [each for each, row in self.parts.items() if row.get("shop") == shop["shop"]]
        rates, times = (np.array([f(each, site) for each in users]) for f in (self.repairs, self.bench_years))
        work, servers, own = rates @ times, shop["repairers"], users.index(part)
        if not work:
            return 0.0, 0.0
        spread = rates.sum() * (rates @ times**2) / work**2 * (1 + shop.get("bench_cv", 1) ** 2) / 2
        busy = np.array([work**n / math.factorial(n) for n in range(servers + 1)])
        busy[-1] /= 1 - work / servers
        behind = stats.geom.pmf(np.arange(3000) + 1, 1 / (1 + spread * work / (servers - work)))
        chance = np.append(busy[:-1], busy[-1] * behind) / busy.sum()
        at_bench, waiting = (
            np.minimum(np.arange(len(chance)), servers),
            np.maximum(np.arange(len(chance)) - servers, 0),
        )
        a, w = rates[own] * times[own] / work, rates[own] / rates.sum()
        given = a * at_bench + w * waiting
        variance = chance @ (a * (1 - a) * at_bench + w * (1 - w) * waiting + (given - chance @ given) ** 2)
        return w * (chance @ waiting), max(variance - chance @ given, 0.0)

    def holes(self, walk, part, group):
        """The distribution of the part's critical holes in the row."""
        site = self.fleet[group]["site"]
        felt, stock = walk.where_used(part, site), walk.plan.get((part, site), 0)
        if self.policy(part) == "provision":
            out = walk.unmet(part, site)
            spell = self.demand(part, site) * self.parts[part]["emergency_days"] / 365
            short = masses(felt.mean, felt.variance + out * (1 - out) * spell**2)
        elif self.members(part, site):
            members = self.members(part, site)
            share = self.demand(part, site) / sum(self.demand(part, each) for each in members)
            pool = _short(
                *walk.pipeline(part, *members), sum(walk.plan.get((part, each), 0) for each in members)
            )
            loans = max(felt.mean - share * (pool @ np.arange(len(pool))), 0)
            short = np.convolve(pool @ _thinning(len(pool), share), masses(loans, loans))
        else:
            short = _short(*walk.pipeline(part, site), stock)
        return short @ _thinning(
            len(short), self.removals(part, group) * self.critical(part) / self.demand(part, site)
        )

    def evaluate(self, plan):
        plain, walk, grounded, at_most = super().evaluate(plan), self.walk(plan), [], []
        for group, row in enumerate(self.fleet):
            grounded.append(0.0)
            at_most.append(np.ones(row["count"]))
            for part in (part for part in self.parts if self.removals(part, group)):
                systems, places, needed = self.units(part, group)
                if needed == places and not self.cannibalises:
                    wait = walk.where_used(part, row["site"]).mean / self.demand(part, row["site"])
                    grounded[-1] += self.removals(part, group) * self.critical(part) * wait
                    continue
                holes = self.holes(walk, part, group)
                grounded[-1] += holes @ [
                    grounded_systems(n, systems, places, needed) for n in range(len(holes))
                ]
                at_most[-1] *= [
                    holes[: systems * (places - needed) + d * needed + 1].sum() for d in range(systems)
                ]
        direct = sum(
            row["demand_per_year"] * self.critical(pair[0]) * walk.where_used(*pair).mean / self.demand(*pair)
            for pair, row in self.direct.items()
            if row["demand_per_year"]
        )
        counts = np.array([row["count"] for row in self.fleet])
        down = np.array([self.fixed_down(n) for n in range(len(counts))]) + grounded / counts
        changed = {
            "availability": 1 / (1 + counts @ down / counts.sum()),
            "group_availability": list(1 / (1 + down)),
        }
        return PracticeFigures(
            **asdict(plain) | changed, effective_backorders=sum(grounded) + direct, at_most_down=at_most
        )

    def readiness(self, figures, share):
        """Each row's chance that this share of its systems is up."""
        required = [math.ceil(round(share * row["count"], 9)) for row in self.fleet]
        if self.cannibalises:
            return [chances[-k] for chances, k in zip(figures.at_most_down, required, strict=True)]
        rows = zip(required, self.fleet, figures.group_availability, strict=True)
        return [stats.binom.sf(k - 1, row["count"], up) for k, row, up in rows]

    def meets(self, figures, targets, slack=0.0):
        others = {name: value for name, value in targets.items() if name != "readiness"}
        ready = "readiness" not in targets or (
            min(self.readiness(figures, targets["readiness"])) >= targets["confidence"] - slack
        )
        return ready and super().meets(figures, others, slack)


class _PracticeWalk(Walk):
    def __init__(self, model, plan):
        super().__init__(model, plan)
        self.resupply = cache(self.resupply)

    def _sources(self, part, site):
        model = self.model
        return [
            (model.drawn(part, sub, site) / model.demand(sub, site), self.where_used(sub, site))
            for sub in model.sub_parts(part)
            if model.drawn(part, sub, site) > 0
        ]

    def pipeline(self, part, *sites):
        """The mean and variance of these sites' pipelines together. They have one parent."""
        model = self.model
        above = [each for site in sites for each in self.from_parent(part, site, self.resupply)]
        sources = [each for site in sites for each in self._sources(part, site)]
        sources += [(sum(f for f, _ in above), above[0][1])] if above else []
        fixed = sum(model.fixed_pipeline(part, site) + model.queue(part, site)[0] for site in sites)
        mean = fixed + sum(f * source.mean for f, source in sources)
        variance = fixed + sum(model.queue(part, site)[1] for site in sites)
        return mean, max(
            variance + sum(f * (1 - f) * each.mean + f * f * each.variance for f, each in sources), mean
        )

    def drained(self, part, members, pool, total):
        """The chance that loans have taken all that a shelf would hold, if the members were equal."""
        demands = np.array([self.model.demand(part, each) for each in members])
        days = np.array([self.model.sites[each]["lateral_days"] for each in members])
        shelves = demands.sum() ** 2 / (demands @ demands)
        if shelves <= 1 or (days[demands > 0] == 0).any():
            return 0.0
        mean, variance = pool
        own = masses(mean / shelves, mean / shelves + (variance - mean) / shelves**2)
        left = total / shelves - np.arange(len(own))
        units, chance = own @ np.maximum(left, 0), own @ np.clip(left, 0, 1)
        if chance < 1e-6:
            return 0.0
        together = masses(*pool)
        pooled = together @ np.maximum(total - np.arange(len(together)), 0)
        return max(1 - pooled / shelves / units, 0) ** (units / chance)

    def resupply(self, part, site):
        model, stock = self.model, self.plan.get((part, site), 0)
        if model.policy(part) == "provision":
            return super().resupply(part, site)
        members, alone = model.members(part, site), self.pipeline(part, site)
        if not members or not model.demand(part, site):
            return Wait(*backorder_moments(*alone, stock)[:2], fill=fill_rate(*alone, stock))
        pool, total = self.pipeline(part, *members), sum(self.plan.get((part, each), 0) for each in members)
        waiting, variance, _ = backorder_moments(*pool, total)
        share = model.demand(part, site) / sum(model.demand(part, each) for each in members)
        out, all_out, days = (
            1 - fill_rate(*alone, stock),
            1 - fill_rate(*pool, total),
            model.sites[site]["lateral_days"],
        )
        drained = max(all_out, self.drained(part, members, pool, total))
        borrows = out * (1 - drained) + drained - all_out * (stock / total if total else 1)
        loans = model.demand(part, site) * days / 365 * borrows
        spread = share * (1 - share) * waiting + share**2 * variance + loans
        return Wait(share * waiting + loans, spread, fill=(1 - drained) * (1 - out * (days > 0)))
