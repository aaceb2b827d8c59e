"""The seeded tiny networks over a few years, and the best of all their chains of plans."""

import random
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

import sparopt
from tests.money.costed_models import costed_network
from tests.random_practices import practice_tables
from tests.reference_money import MoneyReference
from tests.reference_practices import PracticeReference

FIRST_YEAR = 2030


class Years(NamedTuple):
    """A seeded model with a programme, and the reference for each of its years."""

    tables: dict[str, pd.DataFrame]
    model: "sparopt.Model"
    references: list
    figures: list[list]  # Of every plan in each year.
    within: np.ndarray  # plans × plans: whether the first holds no more of anything than the second.
    closes: dict | None = None  # For each part and site, the first year in which nothing can be bought.

    def may_follow(self, year):
        """plans × plans: whether the second may be held in this year, after the first."""
        allowed = self.within.copy()
        for pair, first in (self.closes or {}).items():
            stock = np.array([figures.plan[pair] for figures in self.figures[0]])
            if first <= year:
                allowed &= stock[:, None] == stock
            if first == 0:
                allowed &= stock == self.references[0].on_hand(*pair)
        return allowed

    def best(self, values):
        """The least sum of a value for each year's plan, over the chains in which no stock falls."""
        least = np.zeros(len(self.within))
        for year, own in enumerate(values):
            least = own + np.where(self.may_follow(year), least[:, None], np.inf).min(axis=0)
        return least.min()

    def chain_of(self, result):
        """The places of a result's plans, worked out from its buys. Fails if one is outside the limits."""
        reference = self.references[0]
        plans = [figures.plan for figures in self.figures[0]]
        held = {pair: reference.on_hand(*pair) for pair in reference.pairs}
        places = []
        for year in range(len(self.figures)):
            for row in result.buys[result.buys["period"] == str(FIRST_YEAR + year)].itertuples():
                assert row.quantity > 0
                held[row.part, row.site] += row.quantity
            places.append(plans.index(held))
            assert not year or self.may_follow(year)[places[-2], places[-1]]
        return places


def _reordered(parts):
    """The references take each year as steady, so provisioned parts are bought again instead."""
    if "emergency_days" in parts:
        days = parts.reindex(columns=["emergency_days", "lead_days"])
        parts["lead_days"] = days["emergency_days"].fillna(days["lead_days"])
    return parts.drop(columns=["emergency_days", "emergency_price"], errors="ignore")


def _fleet_of_a_year(rng, fleet, most_added):
    counts = [rng.randint(1, count + most_added) for count in fleet["count"]]
    # A year that is all but idle holds stock that cannot help it.
    hours = [usual * rng.choice([1e-5, 0.3, 0.3, 0.7, 0.7, 1, 1]) for usual in fleet["hours_per_year"]]
    return fleet.assign(count=counts, hours_per_year=hours)


def _programme(fleets):
    rows = [
        fleet.assign(period=FIRST_YEAR + year, hours=fleet["count"] * fleet["hours_per_year"])
        for year, fleet in enumerate(fleets)
    ]
    return pd.concat(rows)[["site", "system", "period", "count", "hours"]]


@cache
def enumerated_years(seed, practices=(), plans=100, lots=False):
    rng = random.Random(seed)
    tables = costed_network(seed, plans) if lots else practice_tables(seed, practices, plans=plans)
    tables["parts"] = _reordered(tables["parts"])
    # A shop is sized for the fleet as it is, and would be overloaded by a larger one.
    most_added = 0 if "shops" in practices else 3
    fleets = [_fleet_of_a_year(rng, tables["fleet"], most_added) for _ in range(rng.randint(2, 4))]
    kind = MoneyReference if lots else PracticeReference
    references = [kind(tables | {"fleet": fleet}) for fleet in fleets]
    tables["programme"] = _programme(fleets)

    allowed = [plan for plan in references[0].plans() if not lots or references[0].has_room_for_lots(plan)]
    figures = [[reference.evaluate(plan) for plan in allowed] for reference in references]
    stock = np.array([list(plan.values()) for plan in allowed])
    within = (stock[:, None] <= stock).all(axis=2)
    return Years(tables, sparopt.read(tables), references, figures, within)
