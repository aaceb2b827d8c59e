"""Order quantities and the cost of a year, written plainly and slowly. It shares no code with the engine."""

import itertools
from functools import cache
from typing import NamedTuple

import numpy as np

from tests.reference import Figures, Reference, Wait, Walk, backorder_moments, fill_rate, masses


@cache
def _triples(mean, variance, stock):
    mass = masses(mean, variance)
    short = np.maximum(np.arange(len(mass)) - stock, 0)
    return mass @ (short * (short - 1) * (short - 2))


class LotWalk(Walk):
    def wait(self, part, site, fixed, sources):
        """A mixture over the stock positions, each as likely as the next."""
        lot, stock = self.model.lots.get((part, site), 1), self.plan.get((part, site), 0)
        if (
            self.model.policy(part) == "reorder"
            and sources
            and (sources[0][1].triples or sources[0][1].spells)
        ):
            return self.in_spells(part, site, fixed, sources)
        each = [
            Walk(self.model, {(part, site): stock - short}).wait(part, site, fixed, sources)
            for short in range(lot)
        ]
        mean, variance, covariance, fill = np.mean([wait[:4] for wait in each], axis=0)
        triples = 0.0
        if lot > 1 and self.model.evaluator == "vari-metric" and mean >= 1e-12:
            pipeline = self.moments(part, fixed, sources)[:2]
            triples = np.mean([_triples(*pipeline, stock - short) for short in range(lot)])
        return Wait(mean, variance + np.var([wait.mean for wait in each]), covariance, fill, triples)

    def first_spells(self, part, fixed, sources):
        """The top site's backorders are 0, or else a negative binomial, with the same first three moments."""
        (share, up), longer = sources[0], 1 + self.model.parts[part].get("rate_cv", 0) ** 2
        pairs = up.variance + up.mean**2 - up.mean
        size = max(min(2 * pairs / up.mean - up.triples / pairs, pairs / up.mean), up.mean)
        chance, added = up.mean / size, share * size
        mean, variance, covariance = self.moments(part, fixed, sources)
        calm = self.moments(part, max(fixed, 1e-100), [])[:2]
        within = (variance - (1 - chance) * calm[1]) / chance - (1 - chance) * added**2
        met = np.clip(((mean + covariance) / longer - fixed) / added, chance, 1)
        return chance, met, longer, [calm, (fixed + added, max(within, fixed + added))]

    def later_spells(self, part, fixed, sources):
        """Each case waits for the supplier's, and they share the variance that is left by their means."""
        (share, up), longer = sources[0], 1 + self.model.parts[part].get("rate_cv", 0) ** 2
        chance, *waits = up.spells
        mean, variance, covariance = self.moments(part, fixed, sources)
        means, variances, _ = np.transpose(
            [self.moments(part, max(fixed, 1e-100), [(share, w)]) for w in waits]
        )
        chances = np.array([1 - chance, chance])
        left = max(variance - chances @ (variances + (means - mean) ** 2), 0)
        cases = list(zip(means, variances + left * means / mean, strict=True))
        return chance, chance, max(longer, 1 + covariance / mean), cases

    def in_spells(self, part, site, fixed, sources):
        spells = self.first_spells if sources[0][1].triples else self.later_spells
        chance, met, longer, cases = spells(part, fixed, sources)
        stock, ratio = self.plan.get((part, site), 0), self.model.parts[part].get("variance_to_mean", 1)
        calm, spell = (Wait(*backorder_moments(*case, stock)[:2]) for case in cases)
        waiting = (1 - chance) * calm.mean + chance * spell.mean
        square = (1 - chance) * (calm.variance + calm.mean**2) + chance * (spell.variance + spell.mean**2)
        mean, variance, covariance = self.moments(part, fixed, sources)
        fills = [fill_rate(longer * case[0], longer * case[1], stock, ratio) for case in cases]
        return Wait(
            waiting,
            square - waiting**2,
            covariance * (square + (stock - mean) * waiting) / variance,
            (1 - met) * fills[0] + met * fills[1],
            spells=(chance, calm, spell),
        )


class Year(NamedTuple):
    lots: dict
    figures: Figures
    costs: dict

    @property
    def total(self):
        return sum(self.costs.values())


class MoneyReference(Reference):
    """`lots` are the order quantities in force."""

    def __init__(self, tables, evaluator="vari-metric", reallocate=False):
        super().__init__(tables, evaluator, reallocate)
        self.buyers = [
            (part, site)
            for part, site in self.pairs
            if self.policy(part) == "reorder" and not self.parent(site) and self.demand(part, site) > 0
        ]
        self.lots = {pair: self.lot_choices(*pair)[0] for pair in self.buyers}

    def lot_choices(self, part, site):
        row = self.parts[part]
        least = int(max(np.ceil(row.get("min_order", 1)), row.get("order_quantity", 1)))
        multiple = int(row.get("order_multiple", 1))
        while least % multiple:
            least += 1
        if "order_quantity" in row or not row.get("order_cost"):
            return range(least, least + 1)
        return range(least, self.choices(part, site)[-1] + 2, multiple)

    def walk(self, plan):
        return LotWalk(self, plan)

    def bought(self, part, plan):
        """In units of its price, of which a move costs a share."""
        row, bought = self.parts[part], super().bought(part, plan)
        gained = sum(max(plan.get((part, site), 0) - self.on_hand(part, site), 0) for site in self.sites)
        return bought + (gained - bought) * min(row.get("move_cost", 0) / (row["price"] or 1), 1)

    def _held(self, walk, part):
        """The mean number of units that holding is paid on."""
        stock = sum(walk.plan.get((part, site), 0) for site in self.sites)
        tops = [site for site in self.sites if not self.parent(site)]
        if self.policy(part) == "repair":
            return stock
        if self.policy(part) == "provision":
            left = stock - self.horizon * sum(self.demand(part, top) for top in tops) + walk.short(part)
            return (stock + left) / 2
        owed = sum(
            walk.where_used(part, site).mean * self.used(part, site) / self.demand(part, site)
            for site in self.sites
            if self.used(part, site)
        )
        away = sum(self.fixed_pipeline(part, top) + (self.lots.get((part, top), 1) - 1) / 2 for top in tops)
        return stock - away + owed

    def year(self, plan):
        walk, costs = (
            self.walk(plan),
            dict.fromkeys(("holding", "ordering", "repair", "purchases", "shortage"), 0.0),
        )
        for part, row in self.parts.items():
            costs["holding"] += row.get("holding_rate", 0) * row["price"] * self._held(walk, part)
            if self.policy(part) == "provision":
                premium = row.get("emergency_price", row["price"]) - row["price"]
                costs["purchases"] += premium * walk.short(part) / self.horizon
        for part, site in self.pairs:
            row = self.parts[part]
            costs["repair"] += row.get("repair_cost", 0) * self.repairs(part, site)
            if self.own(part, site):
                felt = walk.where_used(part, site).mean * self.own(part, site) / self.demand(part, site)
                costs["shortage"] += row.get("shortage_cost", 0) * felt
            if not self.parent(site):
                lost = self.sent_up(part, site) * (1 - row.get("no_fault_fraction", 0))
                costs["purchases"] += row["price"] * lost
                if self.policy(part) != "provision":
                    costs["ordering"] += row.get("order_cost", 0) * lost / self.lots.get((part, site), 1)
        return Year(dict(self.lots), self.evaluate(plan), costs)

    def every_year(self):
        """Of each plan, with each choice of the order quantities that it can take."""
        found = []
        for lots in itertools.product(*(self.lot_choices(*pair) for pair in self.buyers)):
            self.lots = dict(zip(self.buyers, lots, strict=True))
            fitting = (
                plan for plan in self.plans() if all(plan[pair] >= lot - 1 for pair, lot in self.lots.items())
            )
            found += map(self.year, fitting)
        return found
