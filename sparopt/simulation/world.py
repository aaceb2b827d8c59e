"""The network as the simulation sees it: plain times, fractions and shelves. Time is in days."""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints, offsets, record
from sparopt.network.model import Network
from sparopt.network.shops import Shops, bench_days
from sparopt.simulation.agenda import NONE
from sparopt.simulation.practices import Practices, read_practices
from sparopt.units import DAYS_PER_YEAR

NODE = record(
    whole="up site first_link last_link repairers shop",
    real="fraction repair_days bench_days resupply_days return_days emergency_days emergency_price",
    flags="provisioned",
)
LINE = record(whole="first last count")  # For a shelf, its stock; for a shop, its idle repairers.
# Of each node: the units that it orders at a time, those that it has yet to order, and its orders so far.
BUYER = record(whole="lot collected orders")
# Where removals come from: a part in one fleet row, or given directly (the last group).
# Its `meter`, if it has one, counts its requests again, apart from the rest of the group.
SOURCE = record(whole="node group meter", real="rate ratio swap_days")
# `effective` counts the holes that systems cannot do with. Systems are `stripped` if such a hole is placed.
GROUP = record(
    whole="first_system count required backorders effective down stripped", real="since", flags="cannibalises"
)
# A tally has these columns, and a row for each group and then for each meter.
TALLY = range(9)
BACKORDER_DAYS, EFFECTIVE_DAYS, DOWN_DAYS, STRIPPED_DAYS, READY_DAYS, REMOVALS, FILLED = TALLY[:7]
# The part of the first two that falls after the run's end, as emergency buys are awaited.
LATE_DAYS, LATE_EFFECTIVE_DAYS = TALLY[7:]
UNLIMITED = 1 << 40


class World(NamedTuple):
    nodes: Array
    child: Ints  # Each link's sub-part, as its first node.
    shares: Floats
    sources: Array
    shelves: Array
    shops: Array
    buyers: Array
    unclaimed: Ints  # Of a provisioned part: units at or bound for each node that nobody has claimed.
    groups: Array
    meters: Array  # Records like the groups', which count only backorders.
    holes: Ints  # In each system: parts that are missing or being swapped.
    practices: Practices | None

    def fresh(self) -> "World":
        """The same world, with its own copy of all that a run changes."""
        changing = ("shelves", "shops", "buyers", "unclaimed", "groups", "meters", "holes")
        copies = {name: getattr(self, name).copy() for name in changing}
        return self._replace(**copies, practices=self.practices and self.practices.fresh())

    def holding(self, stock: Ints, lots: Ints) -> "World":
        """With this plan's stock on the shelves. A stock that cannot take a whole lot is ordered up to."""
        world = self.fresh()
        world.shelves["count"] = world.unclaimed[:] = stock.ravel()
        world.buyers["lot"] = np.minimum(lots, stock + 1).ravel()
        return world

    def into_cycle(self, shares: Floats) -> "World":
        """With each node this share of the way from a full shelf to its next order."""
        shelves, buyers = self.shelves.copy(), self.buyers.copy()
        buyers["collected"] = shares * buyers["lot"]
        shelves["count"] -= buyers["collected"]
        return self._replace(shelves=shelves, buyers=buyers)

    def metered(self, sets: Bools) -> tuple["World", Bools]:
        """With meters that tell these sets × sources apart. Also gives each set's rows of a tally."""
        kinds, meter = np.unique(sets, axis=1, return_inverse=True)
        sources = self.sources.copy()
        sources["meter"] = meter.ravel()
        rows = np.hstack([np.zeros((len(sets), len(self.groups)), bool), kinds])
        return self._replace(sources=sources, meters=np.zeros(kinds.shape[1], GROUP)), rows

    @property
    def tally_rows(self) -> int:
        return len(self.groups) + len(self.meters)

    @property
    def orders_in_lots(self) -> bool:
        return bool((self.buyers["lot"] > 1).any())

    @property
    def ageing_units(self) -> int:
        if self.practices is None or not self.practices.pace.any():
            return 0
        return int(self.groups["count"][self.sources["group"]] @ self.practices.fits["running"])


def _nodes(network: Network, repairers: int | None) -> Array:
    parts, sites, supply = network.parts, network.sites, network.supply
    nodes, number = np.zeros(network.shape, NODE), np.arange(np.prod(network.shape)).reshape(network.shape)
    nodes["up"], nodes["site"] = np.where(sites.top, NONE, number[:, sites.parent]), np.arange(len(sites))
    links = offsets(np.bincount(network.structure.parent, minlength=len(parts)))
    nodes["first_link"], nodes["last_link"] = links[:-1, None], links[1:, None]
    nodes["repairers"] = parts.filled("repairers", UNLIMITED if repairers is None else repairers)[:, None]
    nodes["fraction"], nodes["repair_days"] = supply.fraction, np.nan_to_num(supply.repair_days)
    nodes["resupply_days"], nodes["provisioned"] = supply.resupply_days, supply.provisioned[:, None]
    nodes["return_days"] = sites.table.filled("return_days", 0.0) * supply.repaired[:, None] * ~sites.top
    nodes["emergency_days"] = parts.filled("emergency_days", 0.0)[:, None]
    nodes["emergency_price"] = parts.filled("emergency_price", parts["price"])[:, None]
    nodes["bench_days"] = np.where(
        nodes["repairers"] < UNLIMITED, bench_days(parts, supply), nodes["repair_days"]
    )
    return _in_shops(nodes.ravel(), network.shops)


def _in_shops(nodes: Array, shops: Shops) -> Array:
    nodes["shop"] = np.arange(len(nodes))  # Each has a shop of its own, and the listed ones follow.
    listed = shops.shop < len(shops.table)
    nodes["shop"][shops.node[listed]] = len(nodes) + shops.shop[listed]
    nodes["bench_days"][shops.node], nodes["repairers"][shops.node[listed]] = shops.bench_days, UNLIMITED
    return nodes


def _sources(network: Network) -> Array:
    fleet, parts, sites = network.fleet, network.parts, len(network.sites)
    direct = network.flow.own.copy()
    np.subtract.at(direct.T, fleet.site, fleet.removals.T)
    rates = np.hstack([fleet.removals, direct * (direct > 1e-12 * network.flow.own)])
    part, column = np.nonzero(rates)
    sources = np.zeros(len(part), SOURCE)
    sources["node"] = part * sites + np.concatenate([fleet.site, np.arange(sites)])[column]
    sources["group"], sources["rate"] = np.minimum(column, len(fleet)), rates[part, column] / DAYS_PER_YEAR
    sources["meter"] = NONE
    sources["ratio"] = parts.filled("variance_to_mean", 1.0)[part]
    row_hours = np.append(fleet.table.filled("mttr_hours", 0.0), 0.0)[sources["group"]]
    sources["swap_days"] = (
        np.where(parts.given("mttr_hours")[part], parts["mttr_hours"][part], row_hours) / 24
    )
    return sources


def build_world(network: Network, stock: Ints, required: Floats, repairers: int | None) -> World:
    nodes, counts = _nodes(network, repairers), network.fleet.count.astype(np.int64)
    idle = np.append(nodes["repairers"], network.shops.table["repairers"])
    shelves, shops = np.full(len(nodes), NONE, LINE), np.full(len(idle), NONE, LINE)
    shops["count"], buyers, unclaimed = idle, np.zeros(len(nodes), BUYER), np.zeros(len(nodes), np.int64)
    groups = np.zeros(len(counts) + 1, GROUP)
    groups["first_system"], groups["count"][:-1], groups["required"][:-1] = (
        offsets(counts),
        counts,
        np.nan_to_num(required),
    )
    child, shares = network.structure.child * len(network.sites), network.structure.share.copy()
    groups["cannibalises"] = network.cannibalises
    holes, sources = np.zeros(counts.sum(), np.int64), _sources(network)
    practices = read_practices(network, sources)
    meters = np.zeros(0, GROUP)
    world = World(
        nodes, child, shares, sources, shelves, shops, buyers, unclaimed, groups, meters, holes, practices
    )
    return world.holding(stock, network.lots)


def longest_cycle(network: Network) -> float:
    """The most days that a unit can take to come back, at mean times and with no stock anywhere."""
    nodes, structure, sites = _nodes(network, None).reshape(network.shape), network.structure, network.sites
    days, inner = np.zeros(network.shape), np.zeros(network.shape)
    tests = network.supply.test_days * (network.supply.tested > 0)
    loans = network.lending.days * network.lending.lent
    for height in range(structure.height.max() + 1):
        links = np.flatnonzero(structure.height[structure.parent] == height)
        np.maximum.at(inner, structure.parent[links], days[structure.child[links]])
        for site, up in enumerate(sites.parent):
            node = nodes[:, site]
            sent = node["resupply_days"] + node["return_days"] + (days[:, up] if up >= 0 else 0.0)
            here = np.maximum((node["repair_days"] + inner[:, site]) * (node["fraction"] > 0), tests[:, site])
            days[:, site] = np.maximum(here, sent * (node["fraction"] < 1)) + loans[:, site]
    return float(days[network.flow.demand > 0].max(initial=0.0))
