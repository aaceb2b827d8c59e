"""tests/reference.py with order quantities and the cost of a year. docs/money.md has the definitions."""

import itertools
import math
from typing import NamedTuple

from tests.reference import Figures, Reference, Walk
from tests.reference_waits import in_lots, in_spells


class LotWalk(Walk):
    def wait(self, part, site, fixed, sources):
        lot = self.model.lot(part, site)
        stock = self.stock(part, site)
        if lot > 1:
            return in_lots(self.pipeline(part, fixed, sources), stock, lot, self.model.evaluator)
        if self.model.policy(part) == "reorder" and any(wait.triples or wait.spells for _, wait in sources):
            return in_spells(self.pipeline(part, fixed, sources), stock)
        return super().wait(part, site, fixed, sources)


class Year(NamedTuple):
    """One plan with one choice of order quantities, and what it costs a year of each kind."""

    lots: dict
    figures: Figures
    costs: dict

    @property
    def total(self):
        return sum(self.costs.values())


class MoneyReference(Reference):
    """`buyers` are the pairs that may order in lots, and `lots` are the order quantities in force."""

    def __init__(self, tables, evaluator="vari-metric", reallocate=False):
        super().__init__(tables, evaluator, reallocate)
        self.buyers = [pair for pair in self.pairs if self.buys_in_lots(*pair)]
        self.lots = {pair: self.lot_choices(*pair)[0] for pair in self.buyers}

    def buys_in_lots(self, part, site):
        return self.policy(part) == "reorder" and not self.parent(part, site) and self.demand(part, site) > 0

    def lot(self, part, site):
        return self.lots.get((part, site), 1)

    def lot_choices(self, part, site):
        row = self.parts[part]
        multiple = int(row.get("order_multiple", 1))
        least = max(row.get("min_order", 1), row.get("order_quantity", 1))
        least = math.ceil(least / multiple) * multiple
        if "order_quantity" in row or not row.get("order_cost"):
            return range(least, least + 1)
        most = self.choices(part, site)[-1] + 1  # The reorder point is at least -1.
        return range(least, most + 1, multiple)

    def walk(self, plan):
        return LotWalk(self, plan)

    def bought(self, part, plan):
        """In units of the part's price, of which a move costs a share."""
        row = self.parts[part]
        bought = super().bought(part, plan)
        gained = sum(max(plan.get((part, site), 0) - self.on_hand(part, site), 0) for site in self.sites)
        share_of_price = min(row.get("move_cost", 0) / (row["price"] or 1), 1)
        return bought + (gained - bought) * share_of_price

    def _units_held(self, walk, part):
        """The mean number of units that holding is paid on."""
        stock = sum(walk.stock(part, site) for site in self.sites)
        if self.policy(part) == "repair":
            return stock
        if self.policy(part) == "provision":
            wanted = self.horizon * sum(self.demand(part, top) for top in self.tops(part))
            left_at_the_end = stock - wanted + walk.short(part)
            return (stock + left_at_the_end) / 2
        on_order = sum(self.fixed_pipeline(part, top) for top in self.tops(part))
        yet_to_order = sum((self.lot(part, top) - 1) / 2 for top in self.tops(part))
        owed = sum(self.used(part, site) * walk.years_waited(part, site) for site in self.sites)
        return stock - on_order - yet_to_order + owed

    def year(self, plan):
        walk = self.walk(plan)
        costs = dict.fromkeys(("holding", "ordering", "repair", "purchases", "shortage"), 0.0)
        for part, row in self.parts.items():
            costs["holding"] += row.get("holding_rate", 0) * row["price"] * self._units_held(walk, part)
            if self.policy(part) == "provision":
                premium = self.emergency_price(part) - row["price"]
                costs["purchases"] += premium * walk.short(part) / self.horizon
            for site in self.sites:
                costs["repair"] += row.get("repair_cost", 0) * self.repairs(part, site)
                backorders = self.own(part, site) * walk.years_waited(part, site)
                costs["shortage"] += row.get("shortage_cost", 0) * backorders
            for top in self.tops(part):
                replaced = self.sent_up(part, top) * (1 - row.get("no_fault_fraction", 0))
                costs["purchases"] += row["price"] * replaced
                if self.policy(part) != "provision":
                    costs["ordering"] += row.get("order_cost", 0) * replaced / self.lot(part, top)
        return Year(dict(self.lots), self.figures(walk), costs)

    def has_room_for_lots(self, plan):
        return all(plan[pair] >= lot - 1 for pair, lot in self.lots.items())

    def every_year(self):
        """The year of each plan, with each choice of the order quantities that the plan can take."""
        years = []
        for lots in itertools.product(*(self.lot_choices(*pair) for pair in self.buyers)):
            self.lots = dict(zip(self.buyers, lots, strict=True))
            years += [self.year(plan) for plan in self.plans() if self.has_room_for_lots(plan)]
        return years
