"""A checked model, as the engine sees it."""

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints
from sparopt.network.course import Course
from sparopt.network.flow import (
    Fleet,
    Flow,
)
from sparopt.network.last_buys import LastBuys
from sparopt.network.lending import Lending
from sparopt.network.life import has_life_limit
from sparopt.network.limits import MAX_STOCK
from sparopt.network.nodes import NO_NODE, Nodes
from sparopt.network.options import Options
from sparopt.network.ordering import Ordering, least_stock
from sparopt.network.overrides import Overrides
from sparopt.network.placing import by_node
from sparopt.network.rush import Rush, RushOffer
from sparopt.network.shops import Shops
from sparopt.network.sites import Sites
from sparopt.network.structure import Structure
from sparopt.network.supply import Supply
from sparopt.network.terms import Terms
from sparopt.tables.references import positions
from sparopt.tables.settings import Settings
from sparopt.tables.table import Table


@dataclass(frozen=True)
class Network:
    """A checked model. An array is by node unless it says otherwise, and always in the engine's own order."""

    given: Mapping[str, Table]
    tables: Mapping[str, Table]  # As given, with shortcuts expanded and names resolved.
    settings: Settings
    sites: Sites
    structure: Structure
    nodes: Nodes
    supply: Supply
    site_rate: Floats  # Removals of one unit per operating hour, or per other use_unit; NaN if unknown.
    fleet: Fleet
    flow: Flow
    on_hand: Ints  # All that is owned, on order too.
    least: Ints
    most: Ints
    warnings: tuple[str, ...]
    site_failure_rate: Floats  # What `site_rate` would be without life limits.
    shops: Shops
    lending: Lending
    cannibalises: bool
    queues: bool  # Whether a part's own repairers are a shop.
    ordering: Ordering
    options: Options
    terms: Terms
    as_of: datetime.date  # The day on which the overrides were judged.
    overrides: Overrides | None  # Those in force, if any. `least`, `most` and `ordering` already obey them.
    level_spread: float | None = None  # Where rates come from a history: how far they may all stray together.
    evidence_used: frozenset[str] = frozenset()  # The columns that those rates draw on.
    level_lag: float = 0.0  # How much further they may stray upwards, or downwards if it is negative.
    part_spread: Floats | None = None  # How far each part's may stray by itself, beyond its rate_cv.
    rushes: bool = False  # Whether rush supply is asked for.
    rush: Rush | None = None  # None where nothing is rushed.
    most_is_final: bool = False  # Whether `most` limits even the stock that a site owns.
    last_buys: LastBuys | None = None  # None where every part has the model's own steady demand.
    course: Course | None = None  # For one period of a programme whose pipelines are followed over time.

    @property
    def parts(self) -> Table:
        return self.structure.parts

    @property
    def price(self) -> Floats:
        """The price of one unit at each node."""
        return self.terms.price

    @property
    def bought_a_year(self) -> Floats:
        """The units that each node buys from outside the network."""
        return np.asarray(self.flow.demand * self.supply.resupplied * self.nodes.top)

    @property
    def direct_removals(self) -> Floats:
        """Each node's own removals a year that come from no system of the fleet."""
        direct = self.flow.own - self.fleet.sum_by_node(self.fleet.removals, self.nodes)
        return np.asarray(direct * (direct > 1e-12 * self.flow.own))

    def movable(self, reallocate: bool) -> Bools:
        """Return the parts whose owned units a plan may move between sites."""
        return np.asarray(reallocate & self.nodes.any_by_part(self.on_hand))

    def price_paid(self, reallocate: bool) -> Floats:
        """Return what a plan pays for one more unit at each node.

        A unit of a movable part is bought for the part as a whole and not for one site, so it has one price.
        """
        part = self.nodes.part
        return np.where(self.movable(reallocate)[part], self.terms.mean_price[part], self.price)

    @property
    def currency(self) -> str:
        return self.settings.texts.get("currency", "")

    @property
    def lots(self) -> Ints:
        return self.ordering.lots

    def with_lots(self, lots: Ints) -> "Network":
        return replace(self, ordering=replace(self.ordering, lots=lots)).with_rush_renewed()

    def with_searched_lots(self, searched: Bools) -> "Network":
        return replace(self, ordering=replace(self.ordering, searched=searched))

    def with_free_lots(self, free: Bools) -> "Network":
        return replace(self, ordering=replace(self.ordering, free=free)).with_rush_renewed()

    @property
    def rush_offer(self) -> RushOffer:
        return RushOffer(self.terms, self.supply, self.flow, self.lending, self.ordering)

    def with_rush_renewed(self) -> "Network":
        """Return the network with its rush supply worked out afresh, as its supply or its lots are new."""
        return replace(self, rush=self.rush_offer.taken_up()) if self.rushes else self

    def within_last_buys(self) -> "Network":
        """Return the network with the lots and the limits on stock that its last buys leave."""
        last_buys = self.last_buys
        if last_buys is None:
            return self
        return replace(
            self,
            ordering=last_buys.without_lots(self.ordering, self.nodes),
            least=last_buys.limited(self.least, self.on_hand, self.nodes),
            most=last_buys.limited(self.most, self.on_hand, self.nodes),
        )

    @property
    def rushed(self) -> Bools:
        return self.rush.rushed if self.rush else np.zeros(len(self.nodes), bool)

    @property
    def fewest(self) -> Ints:
        """The least that a plan may hold: `min`, and all of an order but one unit."""
        return least_stock(self.least, self.lots)

    @property
    def highest(self) -> Ints:
        """The most that a plan may hold: `max`, or what the site keeps above that."""
        return self.most if self.most_is_final else np.maximum(self.most, self.kept)

    @property
    def kept(self) -> Ints:
        """The owned units that a site keeps unless they are moved: all, or as many as an override allows."""
        if self.overrides is None:
            return self.on_hand
        return np.where(self.overrides.sets("max"), np.minimum(self.on_hand, self.most), self.on_hand)

    def cost_rate(self, name: str) -> Floats:
        """Return each part's holding_rate, order_cost or the like: its own, or else the
        setting, or else 0.
        """
        rates = np.asarray(self.parts.filled(name, self.settings.numbers.get(name, 0.0)))
        return self.options.value(name, rates) if name in self.options.table.columns else rates

    def cost_at_nodes(self, name: str) -> Floats:
        """Return each node's holding_rate, order_cost or shortage_cost: its own, or else its part's.

        A part's order_cost is for buying it, so a site that is supplied by another has only its own.
        """
        of_part = self.cost_rate(name)[self.nodes.part]
        if name == "order_cost":
            of_part = of_part * self.nodes.top
        return self.terms.stated(name, of_part)

    @property
    def worth_moving(self) -> Bools:
        """The parts of which moving a unit costs less than buying one, or nothing."""
        cost = self.cost_rate("move_cost")
        return np.asarray((cost < self.terms.mean_price) | (cost == 0))

    def unowned(self) -> "Network":
        """Return the network as if nothing were on hand or on order."""

        def emptied(tables: Mapping[str, Table]) -> dict[str, Table]:
            blank = {name: np.full(len(tables[name]), np.nan) for name in ("parts", "stock")}
            return {
                **tables,
                **{
                    name: tables[name].changed(on_hand=cells, on_order=cells) for name, cells in blank.items()
                },
            }

        return replace(self, on_hand=0 * self.on_hand, given=emptied(self.given), tables=emptied(self.tables))

    def states_cost(self, name: str) -> bool:
        """Return whether the settings or any table give this cost."""
        tables = (self.parts, self.terms.table, self.sites.table)
        in_a_table = any(table.given(name).any() for table in tables if name in table.columns)
        return name in self.settings.numbers or in_a_table

    @property
    def weighs_backorders(self) -> bool:
        """Whether criticality or redundancy makes some backorders count for less than one."""
        return bool(self.fleet.redundant.any() or (self.parts["critical_fraction"] < 1).any())

    @property
    def has_practices(self) -> bool:
        """Whether the fleet is run in any way that the textbook's is not."""
        found = self.weighs_backorders or self.cannibalises or len(self.shops) or self.lending.lent.any()
        return bool(found or self.supply.tested.any() or has_life_limit(self.parts).any())

    @property
    def uncertain(self) -> Bools:
        """The parts whose rate is uncertain, at some site or at all."""
        return np.asarray((self.parts["rate_cv"] > 0) | self.nodes.any_by_part(self.flow.site_cv > 0))

    def current(self, column: str) -> Floats:
        """Return today's current_min or current_max at each node, or NaN."""
        levels = np.full(len(self.nodes), np.nan)
        levels[self.nodes.at_first_site] = self.parts[column]
        levels = by_node(self.tables["stock"], column, self.parts, self.nodes, levels)
        return np.asarray(np.minimum(levels, MAX_STOCK))

    @property
    def levels(self) -> Floats:
        """Today's highest stock at each node: current_max, or else current_min; or NaN."""
        highest = self.current("current_max")
        return np.where(np.isnan(highest), self.current("current_min"), highest)

    def listing(self, chosen: Bools) -> Ints:
        """Return the chosen nodes, in the order of the user's tables."""
        nodes = np.flatnonzero(chosen)
        part_rank = np.argsort(np.argsort(self.parts.rows))
        site_rank = np.argsort(np.argsort(self.sites.table.rows))
        rank = part_rank[self.nodes.part[nodes]] * len(self.sites) + site_rank[self.nodes.site[nodes]]
        return nodes[np.argsort(rank, kind="stable")]

    def taken_from(self, other: "Network", values: Array) -> Array:
        """Return values at another network's nodes, matched to these by name.

        They are 0 where it has no node.
        """
        part = positions(other.parts["part"], self.parts["part"])[self.nodes.part]
        site = positions(other.sites.names, self.sites.names)[self.nodes.site]
        known = (part >= 0) & (site >= 0)
        found = other.nodes.find(part * known, site * known)
        return np.where(known & (found != NO_NODE), values[found], 0)

    def names_of(self, nodes: Ints) -> dict[str, Array]:
        """Return the part and the site of each of these nodes, as two columns of a table."""
        return {
            "part": self.parts["part"][self.nodes.part[nodes]],
            "site": self.sites.names[self.nodes.site[nodes]],
        }


def busiest_of(networks: Iterable[Network]) -> Network:
    """Return the network with the most removals."""
    return max(networks, key=lambda network: float(network.flow.own.sum()))
