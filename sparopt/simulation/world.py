"""The network as the simulation sees it: plain times, fractions and shelves. Time is in days."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints, offsets, record
from sparopt.compiling import by_reference, kernel_inline
from sparopt.network.lower_lots import position_steps
from sparopt.network.model import Network
from sparopt.network.shops import Shops, bench_days
from sparopt.simulation.agenda import NONE, Agenda
from sparopt.simulation.practices import Practices, read_practices
from sparopt.simulation.urgency import Urgency, read_urgency
from sparopt.units import DAYS_PER_YEAR

# A node's `site` counts only the sites that carry its part.
NODE = record(
    whole="up site first_link last_link repairers shop",
    real="fraction repair_days bench_days resupply_days return_days purchase_days emergency_days "
    "emergency_price",
    flags="provisioned",
)
LINE = record(whole="first last count")  # For a shelf, its stock; for a shop, its idle repairers.
# Of each node: the units that it orders at a time, those that it has yet to order, and its orders so far.
# It has fewer than none to order while it is above a level that was lowered.
# Its count moves in a `step` of several units if all the sites that it supplies order multiples of that.
# It is `closed` once its last buy is past. `emergencies` counts its buys of a provisioned part that ran out.
BUYER = record(whole="lot step collected orders emergencies", flags="closed")
# At a time in the run, a node's level changes by so many units, and it takes this lot.
REVISION = record(whole="node change lot", real="time")
NO_REVISIONS = np.zeros(0, REVISION)
# Where removals come from: a part in one fleet row, or given directly (the last group).
# Its `meter`, if it has one, counts its requests again, apart from the rest of the group.
SOURCE = record(whole="node group meter", real="rate ratio swap_days")
# `effective` counts the holes that systems cannot do with. Systems are `stripped` if such a hole is placed.
# Of the `count` systems that it ever has, the first are `gone`, the next `present`, and the rest yet to come.
GROUP = record(
    whole="first_system count gone present required backorders effective down stripped",
    real="since",
    flags="cannibalises",
)
# A tally has these columns, and a row for each group and then for each meter.
TALLY = range(9)
BACKORDER_DAYS, EFFECTIVE_DAYS, DOWN_DAYS, STRIPPED_DAYS, READY_DAYS, REMOVALS, FILLED = TALLY[:7]
# The part of the first two that falls after the run's end, as emergency buys are awaited.
LATE_DAYS, LATE_EFFECTIVE_DAYS = TALLY[7:]
# After a run, each window adds a column from this one on: the removals that were met within it.
FIRST_WINDOW = len(TALLY)
UNLIMITED = 1 << 40


@by_reference
class World(NamedTuple):
    nodes: Array
    first_draw: Ints  # Of each link. It has a draw for each of its assembly's sites.
    sub_parts: Ints  # For each draw, the sub-part's node at the assembly's site.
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
    revisions: Array = NO_REVISIONS  # In order of time.
    urgency: Urgency | None = None

    def fresh(self) -> "World":
        """Return the same world, with its own copy of all that a run changes."""
        changing = ("shelves", "shops", "buyers", "unclaimed", "groups", "meters", "holes")
        copies = {name: getattr(self, name).copy() for name in changing}
        return self._replace(**copies, practices=self.practices and self.practices.fresh())

    def holding(self, network: Network, stock: Ints, lots: Ints) -> "World":
        """Return the world with this plan's stock on the shelves.

        A stock that cannot take a whole lot is ordered up to.
        """
        world = self.fresh()
        world.shelves["count"] = world.unclaimed[:] = stock
        world.buyers["lot"] = np.minimum(lots, stock + 1)
        world.buyers["step"] = position_steps(network.nodes, network.flow, world.buyers["lot"])
        return world

    def into_cycle(self, shares: Floats) -> "World":
        """Return the world with each node this share of the way from a full shelf to its next order."""
        shelves = self.shelves.copy()
        buyers = self.buyers.copy()
        buyers["collected"] = np.floor(shares * (buyers["lot"] // buyers["step"])) * buyers["step"]
        shelves["count"] -= buyers["collected"]
        return self._replace(shelves=shelves, buyers=buyers)

    def metered(self, sets: Bools) -> tuple["World", Bools]:
        """Return the world with meters that tell these sets × sources apart, and each set's
        rows of a tally.
        """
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


@kernel_inline
def has_room(world: World, agenda: Agenda) -> bool:
    """Return whether the agenda has room for all the jobs that one event may start."""
    return bool(agenda.counts[0].used < len(agenda.jobs) - 8 - 2 * len(world.shares))


def _nodes(network: Network, repairers: int | None) -> Array:
    parts = network.parts
    supply = network.supply
    pairs = network.nodes
    part = pairs.part
    nodes = np.zeros(len(pairs), NODE)
    nodes["up"] = np.where(pairs.top, NONE, pairs.supplier)
    nodes["site"] = np.arange(len(pairs)) - pairs.start[part]
    links = offsets(np.bincount(network.structure.parent, minlength=len(parts)))
    nodes["first_link"] = links[part]
    nodes["last_link"] = links[part + 1]
    nodes["repairers"] = parts.filled("repairers", UNLIMITED if repairers is None else repairers)[part]
    nodes["fraction"] = supply.fraction
    nodes["repair_days"] = np.nan_to_num(supply.repair_days)
    nodes["resupply_days"] = supply.resupply_days
    lead_days = network.terms.at_top_sites("lead_days")
    nodes["purchase_days"] = np.where(np.isnan(lead_days), nodes["repair_days"], lead_days)
    nodes["provisioned"] = supply.provisioned[part]
    return_days = network.sites.table.filled("return_days", 0.0)[pairs.site]
    nodes["return_days"] = return_days * supply.repaired[part] * ~pairs.top
    nodes["emergency_days"] = parts.filled("emergency_days", 0.0)[part]
    nodes["emergency_price"] = network.terms.emergency_price
    nodes["bench_days"] = np.where(
        nodes["repairers"] < UNLIMITED, bench_days(parts, pairs, supply), nodes["repair_days"]
    )
    return _in_shops(nodes, network.shops)


def _in_shops(nodes: Array, shops: Shops) -> Array:
    nodes["shop"] = np.arange(len(nodes))  # Each has a shop of its own, and the listed ones follow.
    listed = shops.shop < len(shops.table)
    nodes["shop"][shops.node[listed]] = len(nodes) + shops.shop[listed]
    nodes["bench_days"][shops.node] = shops.bench_days
    nodes["repairers"][shops.node[listed]] = UNLIMITED
    return nodes


def _sources(network: Network) -> Array:
    """Return each part's removals in each fleet row, and then those that are given directly at each site."""
    fleet = network.fleet
    parts = network.parts
    nodes = network.nodes
    direct = network.flow.own - fleet.sum_by_node(fleet.removals, nodes)
    given = np.flatnonzero(direct > 1e-12 * network.flow.own)
    fitted = np.nonzero(fleet.removals)
    sources = np.zeros(len(fitted[0]) + len(given), SOURCE)
    sources["node"] = np.append(fleet.node[fitted], given)
    sources["group"] = np.append(fitted[1], np.full(len(given), len(fleet)))
    sources["rate"] = np.append(fleet.removals[fitted], direct[given]) / DAYS_PER_YEAR
    sources = sources[np.argsort(nodes.part[sources["node"]], kind="stable")]
    part = nodes.part[sources["node"]]
    sources["meter"] = NONE
    sources["ratio"] = parts.filled("variance_to_mean", 1.0)[part]
    row_hours = np.append(fleet.table.filled("mttr_hours", 0.0), 0.0)[sources["group"]]
    sources["swap_days"] = (
        np.where(parts.given("mttr_hours")[part], parts["mttr_hours"][part], row_hours) / 24
    )
    return sources


def build_world(
    network: Network, stock: Ints, required: Floats, repairers: int | None, window_hours: Sequence[float] = ()
) -> World:
    nodes = _nodes(network, repairers)
    counts = network.fleet.count.astype(np.int64)
    idle = np.append(nodes["repairers"], network.shops.table["repairers"])
    shelves = np.full(len(nodes), NONE, LINE)
    shops = np.full(len(idle), NONE, LINE)
    shops["count"] = idle
    buyers = np.zeros(len(nodes), BUYER)
    unclaimed = np.zeros(len(nodes), np.int64)
    groups = np.zeros(len(counts) + 1, GROUP)
    groups["first_system"] = offsets(counts)
    groups["count"][:-1] = counts
    groups["present"] = groups["count"]
    groups["required"][:-1] = np.nan_to_num(required)
    draws = network.flow.draws
    shares = network.structure.share.copy()
    groups["cannibalises"] = network.cannibalises
    holes = np.zeros(counts.sum(), np.int64)
    sources = _sources(network)
    practices = read_practices(network, sources)
    meters = np.zeros(0, GROUP)
    world = World(
        nodes,
        draws.start,
        draws.sub_part,
        shares,
        sources,
        shelves,
        shops,
        buyers,
        unclaimed,
        groups,
        meters,
        holes,
        practices,
    )
    world = world._replace(urgency=read_urgency(network, window_hours))
    return world.holding(network, stock, network.lots)


def longest_cycle(network: Network) -> float:
    """Return the most days that a unit can take to come back, at mean times and with no stock anywhere."""
    nodes = _nodes(network, None)
    pairs = network.nodes
    draws = network.flow.draws
    days = np.zeros(len(nodes))
    inner = np.zeros(len(nodes))  # The longest wait for a sub-part.
    tests = network.supply.test_days * (network.supply.tested > 0)
    loans = network.lending.days[pairs.site] * network.lending.lent
    for _ in range(network.structure.height.max() + 1):
        np.maximum.at(inner, draws.assembly, days[draws.sub_part])
        here = np.maximum((nodes["repair_days"] + inner) * (nodes["fraction"] > 0), tests)
        for level in (np.flatnonzero(pairs.top), *pairs.echelons):
            own = nodes[level]
            sent = (
                own["resupply_days"] + own["return_days"] + np.where(own["up"] == NONE, 0.0, days[own["up"]])
            )
            days[level] = np.maximum(here[level], sent * (own["fraction"] < 1)) + loans[level]
    return float(days[network.flow.demand > 0].max(initial=0.0))
