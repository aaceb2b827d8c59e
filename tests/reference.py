"""The model's mathematics, written plainly and slowly, to judge the engine by. It shares no code with it.

Lumpy demand and `rate_cv` are covered for parts that neither hold nor sit in another part.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import integrate, optimize, stats

Pair = tuple[str, str]
Plan = dict[Pair, int]


def _law(mean, variance):
    """A scipy distribution and its parameters."""
    if variance > mean * (1 + 1e-8):  # Nearer than this, scipy's negative binomial loses its digits.
        return stats.nbinom, (mean**2 / (variance - mean), mean / variance)
    return stats.poisson, (mean,)


@cache
def masses(mean, variance):
    """P(X = 0), P(X = 1), ... until nothing is left."""
    if mean <= 0:
        return np.ones(1)
    law, parameters = _law(mean, variance)
    return law.pmf(np.arange(int(mean + 12 * math.sqrt(variance) + 45 * variance / mean)), *parameters)


@cache
def backorder_moments(mean, variance, stock):
    """The mean and variance of (X - stock)+, and its covariance with X."""
    mass = masses(mean, variance)
    units = np.arange(len(mass))
    short = np.maximum(units - stock, 0)
    expected = float(mass @ short)
    return expected, float(mass @ (short - expected) ** 2), float(mass @ (short * (units - mean)))


@cache
def fill_rate(mean, variance, stock, ratio=1.0):
    """E min(batch, (stock - X)+) / E batch, for batches of logarithmic size."""
    if mean <= 0:
        return 1.0
    below = masses(mean, variance)[:stock]
    if ratio == 1:
        return float(below.sum())
    filled = np.cumsum(stats.logser.sf(np.arange(stock), 1 - 1 / ratio))  # E min(batch, 1), ...
    return float(below @ filled[::-1][: len(below)]) / ((ratio - 1) / math.log(ratio))


@cache
def bop(mean, stock):
    """Bluvband's equation 12."""
    if mean <= 0:
        return 0.0
    mass = masses(mean, mean)[1:]
    orders = np.arange(1, len(mass) + 1)
    return float(mass @ (np.maximum(orders - stock, 0) / orders) / mass.sum())


@cache
def least_availability(required, count, confidence):
    """Bluvband's equations 25 and 26, solved for the LSOA."""
    if required == 0:
        return 0.0
    return optimize.brentq(lambda up: stats.binom.sf(required - 1, count, up) - confidence, 0, 1, xtol=1e-15)


@cache
def mean_service(mean_life, shape, limit):
    return integrate.quad(stats.weibull_min(shape, scale=mean_life / math.gamma(1 + 1 / shape)).sf, 0, limit)[
        0
    ]


class Wait(NamedTuple):
    """The backorders of one part at one site."""

    mean: float = 0.0
    variance: float = 0.0
    covariance: float = 0.0  # With the part's Gamma factor.
    fill: float = 1.0
    triples: float = 0.0  # E B (B - 1) (B - 2), at a site that buys in lots.
    spells: tuple = ()  # Under such a site: the chance of a spell, and the waits outside one and in one.


@dataclass(frozen=True)
class Figures:
    plan: Plan
    stock_cost: float
    complementary_cost: float
    backorders: float
    fill_rate: float
    wait_hours: float
    availability: float | None
    group_backorders: list[float]
    group_availability: list[float]
    weight: float
    volume: float

    @property
    def cost(self):
        return self.stock_cost + self.complementary_cost


def _rows(tables, name):
    """A table's rows as dicts without their blanks."""
    rows = tables[name].to_dict("records") if name in tables else []
    return [{key: value for key, value in row.items() if pd.notna(value) and value != ""} for row in rows]


def as_plan(frame):
    return {(row.part, row.site): int(row.quantity) for row in frame.itertuples()}


def as_frame(plan):
    return pd.DataFrame(
        [(*pair, units) for pair, units in plan.items()], columns=["part", "site", "quantity"]
    )


class Reference:
    """A model given as DataFrames under the standard column names. Times are in years throughout."""

    def __init__(self, tables, evaluator="vari-metric", reallocate=False):
        self.evaluator, self.reallocate = evaluator, reallocate
        self.parts = {row["part"]: row for row in _rows(tables, "parts")}
        self.sites = {row["site"]: row for row in _rows(tables, "sites")} or {"main": {}}
        self.fleet = _rows(tables, "fleet")
        self.links = {(row["parent"], row["part"]): row for row in _rows(tables, "structure")}
        self.direct, self.repair, self.stock = (
            {(row["part"], row["site"]): row for row in _rows(tables, name)}
            for name in ("demand", "repair", "stock")
        )
        settings = {row["setting"]: row["value"] for row in _rows(tables, "settings")}
        self.horizon = float(settings.get("horizon_years", 0))
        self.pairs = list(itertools.product(self.parts, self.sites))
        for name in ("children", "sub_parts", "own", "drawn", "used", "demand", "fixed_pipeline", "removals"):
            setattr(self, name, cache(getattr(self, name)))

    def parent(self, site):
        return self.sites[site].get("parent")

    def top(self, site):
        return self.top(self.parent(site)) if self.parent(site) else site

    def children(self, site):
        return [child for child in self.sites if self.parent(child) == site]

    def sub_parts(self, parent):
        return [part for owner, part in self.links if owner == parent]

    def policy(self, part):
        row = self.parts[part]
        implied = "repair" if "repair_days" in row else "reorder" if "lead_days" in row else "provision"
        return row.get("policy", implied)

    def rate(self, part):
        """Removals per operating hour."""
        row = self.parts[part]
        if "life_hours" not in row:
            return self.failure_rate(part)
        return 1 / mean_service(1 / self.failure_rate(part), row.get("weibull_shape", 1), row["life_hours"])

    def failure_rate(self, part):
        row = self.parts[part]
        if "mtbf_hours" in row:
            return 1 / row["mtbf_hours"]
        if "failures_per_million_hours" in row:
            return row["failures_per_million_hours"] / 1e6
        return sum(self.links[part, sub].get("quantity", 1) * self.rate(sub) for sub in self.sub_parts(part))

    def share(self, parent, part):
        def stated(sub):
            link = self.links[parent, sub]
            if "share" in link:
                return link["share"]
            return link.get("quantity", 1) * self.rate(sub) / self.rate(parent)

        return stated(part) / max(1, sum(map(stated, self.sub_parts(parent))))

    def repaired(self, part, site):
        if self.policy(part) != "repair":
            return 0.0
        if not self.parent(site):
            return 1 - self.parts[part].get("scrap_fraction", 0)
        return self.repair.get((part, site), {}).get("fraction", 0)

    def removals(self, part, group):
        """A year, from the systems of one fleet row."""
        row = self.fleet[group]
        if (link := self.links.get((row["system"], part))) is None:
            return 0.0
        running = link["required"] if link.get("redundancy") == "standby" else link.get("quantity", 1)
        return row["count"] * row["hours_per_year"] * running * self.rate(part)

    def own(self, part, site):
        given = self.direct.get((part, site), self.parts[part]).get("demand_per_year", 0)
        return given + sum(self.removals(part, n) for n, row in enumerate(self.fleet) if row["site"] == site)

    def drawn(self, parent, part, site):
        return self.share(parent, part) * self.repairs(parent, site)

    def repairs(self, part, site):
        faulty = 1 - self.parts[part].get("no_fault_fraction", 0)
        return self.demand(part, site) * self.repaired(part, site) * faulty

    def used(self, part, site):
        parents = [parent for parent in self.parts if (parent, part) in self.links]
        return self.own(part, site) + sum(self.drawn(parent, part, site) for parent in parents)

    def sent_up(self, part, site):
        return self.demand(part, site) * (1 - self.repaired(part, site))

    def demand(self, part, site):
        return self.used(part, site) + sum(self.sent_up(part, child) for child in self.children(site))

    def fixed_pipeline(self, part, site):
        row = self.parts[part]
        repair = self.repair.get((part, site), {}).get("repair_days", row.get("repair_days", 0))
        resupply = self.sites[site].get("transit_days", 0) if self.parent(site) else row.get("lead_days", 0)
        here = self.repaired(part, site)
        sound, test = row.get("no_fault_fraction", 0), row.get("test_days", repair)
        if not self.parent(site):
            resupply = (1 - sound) * resupply + sound * test
        days = self.demand(part, site) * (
            here * ((1 - sound) * repair + sound * test) + (1 - here) * resupply
        )
        if self.policy(part) == "repair":
            days += sum(
                self.sent_up(part, c) * self.sites[c].get("return_days", 0) for c in self.children(site)
            )
        return days / 365

    def fixed_down(self, group, parts=None):
        row = self.fleet[group]
        hours = sum(
            self.removals(part, group) * self.parts[part].get("mttr_hours", row.get("mttr_hours", 0))
            for part in parts or self.parts
        )
        return row.get("scheduled_downtime", 0) + hours / 8760 / row["count"]

    def on_hand(self, part, site):
        return int(self.stock.get((part, site), {}).get("on_hand", 0))

    def bought(self, part, plan):
        more = [plan.get((part, site), 0) - self.on_hand(part, site) for site in self.sites]
        return max(sum(more), 0) if self.reallocate else sum(max(units, 0) for units in more)

    def walk(self, plan):
        return Walk(self, plan)

    def evaluate(self, plan):
        walk = self.walk(plan)
        pairs = [pair for pair in self.pairs if self.used(*pair) > 0]
        waits = {pair: walk.where_used(*pair) for pair in pairs}
        years = {pair: waits[pair].mean / self.demand(*pair) for pair in pairs}
        removals = sum(self.own(*pair) for pair in pairs)
        backorders = sum(self.own(*pair) * years[pair] for pair in pairs)
        groups = [
            sum(self.removals(part, n) * years.get((part, row["site"]), 0) for part in self.parts)
            for n, row in enumerate(self.fleet)
        ]
        counts = [row["count"] for row in self.fleet]
        down = [self.fixed_down(n) + groups[n] / count for n, count in enumerate(counts)]
        return Figures(
            plan=plan,
            stock_cost=sum(row["price"] * self.bought(part, plan) for part, row in self.parts.items()),
            complementary_cost=sum(
                walk.short(part) * row.get("emergency_price", row["price"])
                for part, row in self.parts.items()
                if self.policy(part) == "provision"
            ),
            backorders=backorders,
            fill_rate=sum(self.own(*pair) * waits[pair].fill for pair in pairs) / removals
            if removals
            else 1.0,
            wait_hours=8760 * backorders / removals if removals else 0.0,
            availability=1 / (1 + float(np.dot(counts, down)) / sum(counts)) if counts else None,
            group_backorders=groups,
            group_availability=[1 / (1 + each) for each in down],
            weight=sum(self.parts[part].get("weight", 0) * units for (part, _), units in plan.items()),
            volume=sum(self.parts[part].get("volume", 0) * units for (part, _), units in plan.items()),
        )

    def narrowed(self, plan, measure, group=None, site=None, system=None):
        """A measure of the targets table, over some parts, sites and systems. None if it covers nothing."""
        walk = self.walk(plan)
        parts = [part for part, row in self.parts.items() if group in (None, row.get("group"))]
        pairs = list(itertools.product(parts, [site] if site else self.sites))
        if measure in ("cost", "weight", "volume", "units"):
            return sum(
                self._held(walk, measure, *pair)
                for pair in pairs
                if not system or self.is_in(pair[0], system)
            )
        rows = [
            n
            for n, row in enumerate(self.fleet)
            if site in (None, row["site"]) and system in (None, row["system"])
        ]
        if system or measure == "availability":
            removed = [
                ((part, self.fleet[n]["site"]), self.removals(part, n)) for part in parts for n in rows
            ]
        else:
            removed = [(pair, self.own(*pair)) for pair in pairs]
        removed = [(rate, walk.where_used(*pair), self.demand(*pair)) for pair, rate in removed if rate]
        if not removed:
            return None
        total = sum(rate for rate, _, _ in removed)
        backorders = sum(rate * wait.mean / demand for rate, wait, demand in removed)
        if measure == "availability":
            down = sum(self.fixed_down(n, parts) * self.fleet[n]["count"] for n in rows)
            return 1 / (1 + (down + backorders) / sum(self.fleet[n]["count"] for n in rows))
        filled = sum(rate * wait.fill for rate, wait, _ in removed) / total
        return {"fill_rate": filled, "backorders": backorders, "wait_hours": 8760 * backorders / total}[
            measure
        ]

    def _held(self, walk, measure, part, site):
        row, units = self.parts[part], walk.plan.get((part, site), 0)
        if measure != "cost":
            return units * row.get(measure, 1)
        cost = row["price"] * max(units - self.on_hand(part, site), 0)
        if self.policy(part) == "provision" and self.used(part, site):
            short = self.used(part, site) * self.horizon * walk.unmet(part, site)
            cost += short * row.get("emergency_price", row["price"])
        return cost

    def is_in(self, part, whole):
        return any(sub == part or self.is_in(part, sub) for sub in self.sub_parts(whole))

    def choices(self, part, site):
        """The quantities allowed. The stock table must give a `max` for every pair."""
        row = self.stock[part, site]
        least = max(int(row.get("min", 0)), 0 if self.reallocate else self.on_hand(part, site))
        return range(least, max(least, int(row["max"]), self.on_hand(part, site)) + 1)

    def plans(self):
        for quantities in itertools.product(*(self.choices(*pair) for pair in self.pairs)):
            yield dict(zip(self.pairs, quantities, strict=True))

    def meets(self, figures, targets, slack=0.0):
        """Whether these figures meet the targets and the fleet rows' own, give or take `slack`."""
        most = {
            "backorders": figures.backorders,
            "wait_hours": figures.wait_hours,
            "max_weight": figures.weight,
            "max_volume": figures.volume,
            "budget": figures.cost,
        }
        least = {"availability": figures.availability, "fill_rate": figures.fill_rate}
        return (
            all(
                most[name] <= targets[name] + slack * max(1, targets[name])
                for name in most
                if name in targets
            )
            and all(least[name] >= targets[name] - slack for name in least if name in targets)
            and all(
                reached >= self._row_target(row, targets) - slack
                for row, reached in zip(self.fleet, figures.group_availability, strict=True)
            )
        )

    @staticmethod
    def _row_target(row, targets):
        wanted = [row.get("availability", 0), targets.get("site_availability", 0)]
        if "required" in row:
            wanted.append(least_availability(int(row["required"]), row["count"], row["confidence"]))
        if "readiness" in targets:
            required = math.ceil(round(targets["readiness"] * row["count"], 9))
            wanted.append(least_availability(required, row["count"], targets["confidence"]))
        return max(wanted)


class Walk:
    """The recursions, for one plan."""

    def __init__(self, model, plan):
        self.model, self.plan = model, plan

    def wait(self, part, site, fixed, sources):
        """Each source of waiting comes with the fraction of its demand that this pipeline causes."""
        model, stock = self.model, self.plan.get((part, site), 0)
        mean = fixed + sum(f * source.mean for f, source in sources)
        if mean <= 0:
            return Wait()
        if model.evaluator != "vari-metric":
            expected = backorder_moments(mean, mean, stock)[0]
            discount = bop(mean, stock) if model.evaluator == "bop" else 1.0
            return Wait(discount * expected, fill=fill_rate(mean, mean, stock))
        ratio, cv = model.parts[part].get("variance_to_mean", 1.0), model.parts[part].get("rate_cv", 0.0)
        _, variance, covariance = self.moments(part, fixed, sources)
        expected, spread, together = backorder_moments(mean, variance, stock)
        met = 1 + max(cv**2, covariance / mean)  # Weighted by the rate, the pipeline is so much longer.
        fill = fill_rate(met * mean, met * variance, stock, ratio)
        return Wait(expected, spread, covariance * together / variance, fill)

    def moments(self, part, fixed, sources):
        """The pipeline's mean, its variance, and its covariance with the part's Gamma factor."""
        model, mean = self.model, fixed + sum(f * source.mean for f, source in sources)
        ratio, cv = model.parts[part].get("variance_to_mean", 1.0), model.parts[part].get("rate_cv", 0.0)
        variance = ratio * fixed + (cv * fixed) ** 2
        variance += sum(ratio * f * (1 - f) * source.mean + f**2 * source.variance for f, source in sources)
        terms = [cv**2 * fixed, *(f * source.covariance for f, source in sources)]
        if cv:
            variance += (sum(terms) ** 2 - sum(term**2 for term in terms)) / cv**2
        variance = max(variance, mean)
        return mean, variance, sum(terms)

    def from_parent(self, part, site, recursion: Callable[[str, str], Wait]):
        model, parent = self.model, self.model.parent(site)
        if not parent or model.sent_up(part, site) <= 0:
            return []
        return [(model.sent_up(part, site) / model.demand(part, parent), recursion(part, parent))]

    def resupply(self, part, site):
        """The backorders that child sites see."""
        model = self.model
        if model.policy(part) == "provision" and not model.parent(site):
            return Wait()
        sources = self.from_parent(part, site, self.resupply) + [
            (model.drawn(part, sub, site) / model.demand(sub, site), self.where_used(sub, site))
            for sub in model.sub_parts(part)
            if model.drawn(part, sub, site) > 0
        ]
        return self.wait(part, site, model.fixed_pipeline(part, site), sources)

    def running_out(self, part, site):
        fixed = 0.0 if self.model.parent(site) else self.model.demand(part, site) * self.model.horizon
        return self.wait(part, site, fixed, self.from_parent(part, site, self.running_out))

    def unmet(self, part, site):
        """The probability that a unit used here is bought in emergency."""
        return self.running_out(part, site).mean / (self.model.demand(part, site) * self.model.horizon)

    def pooled(self, part, top):
        """The demand of a whole tree over the horizon, and its stock."""
        model = self.model
        stock = sum(self.plan.get((part, site), 0) for site in model.sites if model.top(site) == top)
        return model.demand(part, top) * model.horizon, stock

    def short(self, part):
        model = self.model
        if model.evaluator == "bop":
            trees = [self.pooled(part, site) for site in model.sites if not model.parent(site)]
            return sum(backorder_moments(mean, mean, stock)[0] for mean, stock in trees)
        sites = [site for site in model.sites if model.used(part, site) > 0]
        return sum(model.used(part, site) * model.horizon * self.unmet(part, site) for site in sites)

    def where_used(self, part, site):
        """The backorders that removals and repairs at this site see."""
        model = self.model
        if model.policy(part) != "provision":
            return self.resupply(part, site)
        emergency = model.demand(part, site) * model.parts[part]["emergency_days"] / 365
        if model.evaluator == "bop":
            row, daily = model.sites[site], model.demand(part, site) / 365
            transit = row.get("transit_days", 0) if model.parent(site) else 0
            out = bop(*self.pooled(part, model.top(site)))
            late = bop(daily * transit, self.plan.get((part, site), 0))
            return Wait(
                (1 - out) * late * daily * row.get("emergency_transit_days", transit) + out * emergency
            )
        p, transit = self.unmet(part, site), self.resupply(part, site)
        return Wait(
            (1 - p) * transit.mean + p * emergency,
            (1 - p) * transit.variance + p * emergency,
            fill=(1 - p) * transit.fill,
        )


def objective(figures, targets):
    return figures.backorders if "budget" in targets else figures.cost


def brute_force(reference, everything, targets, slack=0.0):
    """The least objective among the figures of every plan, or None if none meets the targets."""
    values = [
        objective(figures, targets) for figures in everything if reference.meets(figures, targets, slack)
    ]
    return min(values, default=None)
