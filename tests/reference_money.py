"""Order quantities and the cost of a year, written plainly and slowly. It shares no code with the engine."""

import itertools
from typing import NamedTuple

import numpy as np

from tests.reference import Figures, Reference, Wait, Walk


class LotWalk(Walk):
    def wait(self, part, site, fixed, sources):
        """A mixture over the stock positions, each as likely as the next."""
        lot, stock = self.model.lots.get((part, site), 1), self.plan.get((part, site), 0)
        each = [
            Walk(self.model, {(part, site): stock - short}).wait(part, site, fixed, sources)
            for short in range(lot)
        ]
        mean, variance, covariance, fill = np.mean(each, axis=0)
        return Wait(mean, variance + np.var([wait.mean for wait in each]), covariance, fill)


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
