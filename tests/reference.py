"""The model's mathematics, written plainly and slowly, to judge the engine by. It shares no code with it.

A `Reference` holds a model, and a `Walk` follows one plan through it. docs/mathematics.md has the equations.
Lumpy demand and `rate_cv` are covered for parts that neither hold nor sit in another part.

A *pair* is a part and a site. A *group* is the number of a row of the fleet table.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cache

import pandas as pd
from scipy import integrate, optimize, stats

from tests.reference_waits import Pipeline, Wait, backorder_moments, bop, one_for_one

DAYS_PER_YEAR = 365
HOURS_PER_YEAR = 8760

Pair = tuple[str, str]
Plan = dict[Pair, int]


@cache
def least_availability(required, count, confidence):
    """Equations 25 and 26 of Bluvband and Shahaf, solved for the LSOA."""
    if required == 0:
        return 0.0
    return optimize.brentq(lambda up: stats.binom.sf(required - 1, count, up) - confidence, 0, 1, xtol=1e-15)


def systems_required(share, count):
    """Rounded up, but 0.07 of 100 is 7."""
    return math.ceil(round(share * count, 9))


@cache
def mean_service(mean_life, shape, limit):
    """The mean time between removals of a part with a Weibull life that is removed at a limit."""
    life = stats.weibull_min(shape, scale=mean_life / math.gamma(1 + 1 / shape))
    return integrate.quad(life.sf, 0, limit)[0]


@dataclass(frozen=True)
class Figures:
    """What one plan costs and achieves."""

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


def rows_of(tables, name):
    """A table's rows as dicts without their blanks."""
    if name not in tables:
        return []
    columns = list(tables[name])
    return [
        {column: cell for column, cell in zip(columns, row, strict=True) if pd.notna(cell) and cell != ""}
        for row in tables[name].to_numpy(dtype=object)
    ]


def _rows_by_pair(tables, name):
    return {(row["part"], row["site"]): row for row in rows_of(tables, name)}


def as_plan(frame):
    return {(row.part, row.site): int(row.quantity) for row in frame.itertuples()}


def as_frame(plan):
    rows = [(part, site, units) for (part, site), units in plan.items()]
    return pd.DataFrame(rows, columns=["part", "site", "quantity"])


def remember(owner, *methods):
    """Have these methods of one object work out each answer only once."""
    for name in methods:
        setattr(owner, name, cache(getattr(owner, name)))


class Reference:
    """A model given as DataFrames under the standard column names. Rates are by the year."""

    def __init__(self, tables, evaluator="vari-metric", reallocate=False):
        self.evaluator = evaluator
        self.reallocate = reallocate
        self.parts = {row["part"]: row for row in rows_of(tables, "parts")}
        self.sites = {row["site"]: row for row in rows_of(tables, "sites")} or {"main": {}}
        self.fleet = rows_of(tables, "fleet")
        self.links = {(row["parent"], row["part"]): row for row in rows_of(tables, "structure")}
        self.direct = _rows_by_pair(tables, "demand")
        self.repair = _rows_by_pair(tables, "repair")
        self.stock = _rows_by_pair(tables, "stock")
        self.settings = {row["setting"]: row["value"] for row in rows_of(tables, "settings")}
        self.horizon = float(self.settings.get("horizon_years", 0))
        self.pairs = list(itertools.product(self.parts, self.sites))
        self.supply = _rows_by_pair(tables, "supply")
        remember(self, "parent", "children", "sub_parts", "policy", "on_hand", "fixed_pipeline", "fixed_down")
        remember(self, "removals", "own", "drawn", "repairs", "used", "sent_up", "demand")

    # The network and the parts.

    def of_route(self, part, site, column):
        """A transit time or a shipment's cost: the part's own at this site, or else the site's."""
        return self.supply.get((part, site), {}).get(column, self.sites[site].get(column, 0))

    def parent(self, part, site):
        supplier = self.supply.get((part, site), {}).get("supplier", self.sites[site].get("parent"))
        return None if supplier == "vendor" else supplier

    def top(self, part, site):
        return self.top(part, self.parent(part, site)) if self.parent(part, site) else site

    def tops(self, part):
        return [site for site in self.sites if not self.parent(part, site)]

    def children(self, part, site):
        return [child for child in self.sites if self.parent(part, child) == site]

    def sub_parts(self, parent):
        return [part for owner, part in self.links if owner == parent]

    def is_in(self, part, whole):
        return any(sub == part or self.is_in(part, sub) for sub in self.sub_parts(whole))

    def policy(self, part):
        row = self.parts[part]
        if "policy" in row:
            return row["policy"]
        if "repair_days" in row:
            return "repair"
        return "reorder" if "lead_days" in row else "provision"

    def emergency_price(self, part):
        return self.parts[part].get("emergency_price", self.parts[part]["price"])

    # Demand.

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
        """The share of the parent's repairs that need this part."""

        def stated(sub):
            link = self.links[parent, sub]
            if "share" in link:
                return link["share"]
            return link.get("quantity", 1) * self.rate(sub) / self.rate(parent)

        return stated(part) / max(1, sum(map(stated, self.sub_parts(parent))))

    def repaired(self, part, site):
        """The share of the site's demand that it does not pass on to its supplier."""
        if self.policy(part) != "repair":
            return 0.0
        if not self.parent(part, site):
            return 1 - self.parts[part].get("scrap_fraction", 0)
        return self.repair.get((part, site), {}).get("fraction", 0)

    def removals(self, part, group):
        """The units removed from the systems of one fleet row."""
        row = self.fleet[group]
        link = self.links.get((row["system"], part))
        if link is None:
            return 0.0
        running = link["required"] if link.get("redundancy") == "standby" else link.get("quantity", 1)
        return row["count"] * row["hours_per_year"] * running * self.rate(part)

    def own(self, part, site):
        """The demand of the site's own systems and users."""
        given = self.direct.get((part, site), self.parts[part]).get("demand_per_year", 0)
        groups = [group for group, row in enumerate(self.fleet) if row["site"] == site]
        return given + sum(self.removals(part, group) for group in groups)

    def repairs(self, part, site):
        faulty = 1 - self.parts[part].get("no_fault_fraction", 0)
        return self.demand(part, site) * self.repaired(part, site) * faulty

    def drawn(self, parent, part, site):
        """The units of a part that the repairs of one of its assemblies need."""
        return self.share(parent, part) * self.repairs(parent, site)

    def used(self, part, site):
        parents = [parent for parent in self.parts if (parent, part) in self.links]
        return self.own(part, site) + sum(self.drawn(parent, part, site) for parent in parents)

    def sent_up(self, part, site):
        return self.demand(part, site) * (1 - self.repaired(part, site))

    def demand(self, part, site):
        return self.used(part, site) + sum(self.sent_up(part, child) for child in self.children(part, site))

    # What no stock changes.

    def repair_days(self, part, site):
        return self.repair.get((part, site), {}).get("repair_days", self.parts[part].get("repair_days", 0))

    def fixed_pipeline(self, part, site):
        """The mean number of units under test, in repair, in transit, on order or on their way back."""
        row = self.parts[part]
        sound = row.get("no_fault_fraction", 0)
        test_days = row.get("test_days", self.repair_days(part, site))

        def unless_sound(days):
            return (1 - sound) * days + sound * test_days

        if self.parent(part, site):
            resupply_days = self.of_route(part, site, "transit_days")
        else:
            resupply_days = unless_sound(row.get("lead_days", 0))
        here = self.repaired(part, site)
        mean_days = here * unless_sound(self.repair_days(part, site)) + (1 - here) * resupply_days
        unit_days = self.demand(part, site) * mean_days
        if self.policy(part) == "repair":
            for child in self.children(part, site):
                unit_days += self.sent_up(part, child) * self.sites[child].get("return_days", 0)
        return unit_days / DAYS_PER_YEAR

    def stoppages(self, part, group):
        """The removals that stop a system."""
        return self.removals(part, group)

    def fixed_down(self, group, parts=None):
        """A system's downtime ÷ uptime if no part were ever waited for."""
        row = self.fleet[group]
        hours = sum(
            self.stoppages(part, group) * self.parts[part].get("mttr_hours", row.get("mttr_hours", 0))
            for part in parts or self.parts
        )
        return row.get("scheduled_downtime", 0) + hours / HOURS_PER_YEAR / row["count"]

    # The figures of a plan.

    def on_hand(self, part, site):
        return int(self.stock.get((part, site), {}).get("on_hand", 0))

    def bought(self, part, plan):
        more = [plan.get((part, site), 0) - self.on_hand(part, site) for site in self.sites]
        return max(sum(more), 0) if self.reallocate else sum(max(units, 0) for units in more)

    def availabilities(self, grounded):
        """The LSOA of the fleet and of each row, given the mean number of each row's systems that wait."""
        counts = [row["count"] for row in self.fleet]
        down = [self.fixed_down(group) + grounded[group] / count for group, count in enumerate(counts)]
        if not counts:
            return None, []
        fleet_down = sum(count * share for count, share in zip(counts, down, strict=True)) / sum(counts)
        return 1 / (1 + fleet_down), [1 / (1 + share) for share in down]

    def walk(self, plan):
        return Walk(self, plan)

    def evaluate(self, plan):
        return self.figures(self.walk(plan))

    def figures(self, walk):
        plan = walk.plan
        own = {pair: self.own(*pair) for pair in self.pairs if self.own(*pair) > 0}
        removals = sum(own.values())
        backorders = sum(rate * walk.years_waited(*pair) for pair, rate in own.items())
        filled = sum(rate * walk.where_used(*pair).fill for pair, rate in own.items())
        group_backorders = [
            sum(self.removals(part, group) * walk.years_waited(part, row["site"]) for part in self.parts)
            for group, row in enumerate(self.fleet)
        ]
        availability, group_availability = self.availabilities(group_backorders)
        provisioned = [part for part in self.parts if self.policy(part) == "provision"]
        return Figures(
            plan=plan,
            stock_cost=sum(row["price"] * self.bought(part, plan) for part, row in self.parts.items()),
            complementary_cost=sum(walk.short(part) * self.emergency_price(part) for part in provisioned),
            backorders=backorders,
            fill_rate=filled / removals if removals else 1.0,
            wait_hours=HOURS_PER_YEAR * backorders / removals if removals else 0.0,
            availability=availability,
            group_backorders=group_backorders,
            group_availability=group_availability,
            weight=sum(self.parts[part].get("weight", 0) * units for (part, _), units in plan.items()),
            volume=sum(self.parts[part].get("volume", 0) * units for (part, _), units in plan.items()),
        )

    def narrowed(self, plan, measure, group=None, site=None, system=None):
        """A measure of the targets table, over some parts, sites and systems. None if it covers nothing.

        Here `group` is the column of the parts table.
        """
        walk = self.walk(plan)
        parts = tuple(part for part, row in self.parts.items() if group in (None, row.get("group")))
        pairs = list(itertools.product(parts, [site] if site else self.sites))
        if measure in ("cost", "weight", "volume", "units"):
            counted = [(part, at) for part, at in pairs if not system or self.is_in(part, system)]
            return sum(self._amount_held(walk, measure, *pair) for pair in counted)

        rows = [
            number
            for number, row in enumerate(self.fleet)
            if site in (None, row["site"]) and system in (None, row["system"])
        ]
        if system or measure == "availability":
            rates = [((part, self.fleet[n]["site"]), self.removals(part, n)) for part in parts for n in rows]
        else:
            rates = [(pair, self.own(*pair)) for pair in pairs]
        removals = sum(rate for _, rate in rates)
        if not removals:
            return None
        backorders = sum(rate * walk.years_waited(*pair) for pair, rate in rates)
        if measure == "availability":
            down = sum(self.fixed_down(n, parts) * self.fleet[n]["count"] for n in rows)
            return 1 / (1 + (down + backorders) / sum(self.fleet[n]["count"] for n in rows))
        if measure == "fill_rate":
            return sum(rate * walk.where_used(*pair).fill for pair, rate in rates if rate) / removals
        return {"backorders": backorders, "wait_hours": HOURS_PER_YEAR * backorders / removals}[measure]

    def _amount_held(self, walk, measure, part, site):
        row = self.parts[part]
        units = walk.stock(part, site)
        if measure != "cost":
            return units * row.get(measure, 1)
        cost = row["price"] * max(units - self.on_hand(part, site), 0)
        if self.policy(part) == "provision":
            cost += walk.emergencies(part, site) * self.emergency_price(part)
        return cost

    # Every plan, and the targets.

    def choices(self, part, site):
        """The quantities allowed. The stock table must give a `max` for every pair."""
        row = self.stock[part, site]
        on_hand = self.on_hand(part, site)
        least = max(int(row.get("min", 0)), 0 if self.reallocate else on_hand)
        return range(least, max(least, int(row["max"]), on_hand) + 1)

    def plans(self):
        for quantities in itertools.product(*(self.choices(*pair) for pair in self.pairs)):
            yield dict(zip(self.pairs, quantities, strict=True))

    def meets(self, figures, targets, slack=0.0):
        """Whether these figures meet the targets and the fleet rows' own, give or take `slack`."""
        at_most = {
            "backorders": figures.backorders,
            "wait_hours": figures.wait_hours,
            "max_weight": figures.weight,
            "max_volume": figures.volume,
            "budget": figures.cost,
        }
        at_least = {"availability": figures.availability, "fill_rate": figures.fill_rate}
        for name, target in targets.items():
            if name in at_most and not at_most[name] <= target + slack * max(1, target):
                return False
            if name in at_least and not at_least[name] >= target - slack:
                return False
        rows = zip(self.fleet, figures.group_availability, strict=True)
        return all(reached >= _availability_wanted(row, targets) - slack for row, reached in rows)


def _availability_wanted(row, targets):
    """Of one fleet row: the most that its own cells or any target ask."""
    wanted = [row.get("availability", 0), targets.get("site_availability", 0)]
    if "required" in row:
        wanted.append(least_availability(int(row["required"]), row["count"], row["confidence"]))
    if "readiness" in targets:
        required = systems_required(targets["readiness"], row["count"])
        wanted.append(least_availability(required, row["count"], targets["confidence"]))
    return max(wanted)


class Walk:
    """The recursions down the sites and up the indentures, for one plan."""

    def __init__(self, model, plan):
        self.model = model
        self.plan = plan
        remember(self, "resupply", "where_used")

    def stock(self, part, site):
        return self.plan.get((part, site), 0)

    def wait(self, part, site, fixed, sources):
        return one_for_one(self.pipeline(part, fixed, sources), self.stock(part, site), self.model.evaluator)

    def pipeline(self, part, fixed, sources):
        row = self.model.parts[part]
        return Pipeline(fixed, tuple(sources), row.get("variance_to_mean", 1.0), row.get("rate_cv", 0.0))

    def from_parent(self, part, site, recursion):
        """The supplier as a source of waiting, if the site has one and asks it for anything."""
        model = self.model
        parent = model.parent(part, site)
        if not parent or model.sent_up(part, site) <= 0:
            return []
        return [(model.sent_up(part, site) / model.demand(part, parent), recursion(part, parent))]

    def from_sub_parts(self, part, site):
        """The sub-parts that the site's repairs wait for."""
        model = self.model
        return [
            (model.drawn(part, sub, site) / model.demand(sub, site), self.where_used(sub, site))
            for sub in model.sub_parts(part)
            if model.drawn(part, sub, site) > 0
        ]

    def resupply(self, part, site):
        """The backorders that child sites see."""
        model = self.model
        if model.policy(part) == "provision" and not model.parent(part, site):
            return Wait()
        sources = self.from_parent(part, site, self.resupply) + self.from_sub_parts(part, site)
        return self.wait(part, site, model.fixed_pipeline(part, site), sources)

    def where_used(self, part, site):
        """The backorders that removals and repairs at this site see."""
        model = self.model
        if model.policy(part) != "provision":
            return self.resupply(part, site)
        if model.evaluator == "bop":
            return self._provisioned_under_bop(part, site)
        unmet = self.unmet(part, site)
        in_transit = self.resupply(part, site)
        in_emergency = self.emergency_pipeline(part, site)
        return Wait(
            mean=(1 - unmet) * in_transit.mean + unmet * in_emergency,
            variance=(1 - unmet) * in_transit.variance + unmet * in_emergency,
            fill=(1 - unmet) * in_transit.fill,
        )

    def years_waited(self, part, site):
        """The mean wait of a unit that is used here, by Little's law."""
        if self.model.used(part, site) <= 0:
            return 0.0
        return self.where_used(part, site).mean / self.model.demand(part, site)

    # Provisioned parts, which are bought once.

    def emergency_pipeline(self, part, site):
        """The units on their way, if all were bought in emergency."""
        return self.model.demand(part, site) * self.model.parts[part]["emergency_days"] / DAYS_PER_YEAR

    def running_out(self, part, site):
        """The same recursion on the demand over the horizon."""
        fixed = 0.0 if self.model.parent(part, site) else self.model.demand(part, site) * self.model.horizon
        return self.wait(part, site, fixed, self.from_parent(part, site, self.running_out))

    def unmet(self, part, site):
        """The probability that a unit used here is bought in emergency."""
        return self.running_out(part, site).mean / (self.model.demand(part, site) * self.model.horizon)

    def emergencies(self, part, site):
        """The units that this site buys in emergency over the horizon."""
        used = self.model.used(part, site) * self.model.horizon
        return used * self.unmet(part, site) if used > 0 else 0.0

    def short(self, part):
        """The units that all sites buy in emergency over the horizon."""
        if self.model.evaluator == "bop":
            trees = [self._whole_tree(part, top) for top in self.model.tops(part)]
            return sum(backorder_moments(mean, mean, stock)[0] for mean, stock in trees)
        return sum(self.emergencies(part, site) for site in self.model.sites)

    def _whole_tree(self, part, top):
        """The demand of a whole tree of sites over the horizon, and its stock."""
        model = self.model
        stock = sum(self.stock(part, site) for site in model.sites if model.top(part, site) == top)
        return model.demand(part, top) * model.horizon, stock

    def _provisioned_under_bop(self, part, site):
        model = self.model
        row = model.sites[site]
        daily = model.demand(part, site) / DAYS_PER_YEAR
        transit_days = model.of_route(part, site, "transit_days") if model.parent(part, site) else 0
        run_out = bop(*self._whole_tree(part, model.top(part, site)))
        late = bop(daily * transit_days, self.stock(part, site))
        in_transit = late * daily * row.get("emergency_transit_days", transit_days)
        return Wait((1 - run_out) * in_transit + run_out * self.emergency_pipeline(part, site))


def objective(figures, targets):
    """What `solve` makes least: the backorders under a budget, and otherwise the cost."""
    return figures.backorders if "budget" in targets else figures.cost


def brute_force(reference, everything, targets, slack=0.0):
    """The least objective among the figures of every plan, or None if none meets the targets."""
    allowed = [figures for figures in everything if reference.meets(figures, targets, slack)]
    return min((objective(figures, targets) for figures in allowed), default=None)
