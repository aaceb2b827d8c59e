"""Lays out the trees with lots at lower sites, and fills their tables."""

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints, offsets
from sparopt.compiling import spread
from sparopt.errors import refusal, some
from sparopt.evaluation.distributions import MEMO
from sparopt.evaluation.lot_trees.covers import fill_covers, new_room
from sparopt.evaluation.lot_trees.figures import PIPELINE, fill_figures
from sparopt.evaluation.lot_trees.grids import lay_out_grids, stratify
from sparopt.evaluation.lot_trees.records import (
    FIGURES,
    NO_VIEW,
    SUPPLIER,
    TABLE,
    TREE_NODE,
    VIEW,
    LotTrees,
)
from sparopt.evaluation.lot_trees.streams import Streams, lot_variance, streams_of
from sparopt.evaluation.urgency.arrays import Urgency
from sparopt.network.lower_lots import demand_steps, in_lot_trees, obstacles
from sparopt.network.model import Network
from sparopt.units import DAYS_PER_YEAR

MOST_ENTRIES = 500_000_000  # In all the tables, at four bytes each.
_DEVIATIONS = 6.0  # How far above its mean a table follows a demand.
_LUMP_REACH = 16.0  # And how many lumps further.
_FINEST = 12.0  # The steps in one standard deviation of a long distribution.
_NO_TIME = 1e-12
_ROUNDING = 1 + 1e-5
_SUPPLIERS_AT_ONCE = 64
_TABLES_AT_ONCE = 512


def _refuse_obstacles(network: Network, inside: Bools) -> None:
    for what, hindered in obstacles(network.nodes, network.supply, network.lending).items():
        names = network.parts["part"][network.nodes.any_by_part(inside & hindered)].tolist()
        if names:
            text = (
                f"{what} cannot be combined with order quantities below a top site, as it would be for "
                f"{some(names)}; leave those order quantities blank"
            )
            raise refusal("cannot-combine", text, parts=names)


def _rate_spreads(nodes: Array, slots: Array) -> Floats:
    """Return the squared CV of each node's rate of demand."""
    node = np.repeat(np.arange(len(nodes)), nodes["last_slot"] - nodes["first_slot"])
    return np.asarray(np.bincount(node, slots["variance"] * slots["reach"] ** 2, len(nodes)), float)


class _Builder:
    """The arrays of this class are by node, unless they are records."""

    def __init__(self, network: Network, nodes: Array, slots: Array, inside: Bools) -> None:
        pairs = network.nodes
        self.network = network
        self.inside = inside
        self.lumps = nodes["batch"] - 1
        self.transit = network.supply.resupply_days / DAYS_PER_YEAR
        self.steps = demand_steps(pairs, network.flow, network.lots)
        # A site that is only ever asked for whole lots orders just what it is asked for.
        self.lots = np.where(self.steps % network.lots == 0, 1, network.lots)
        self.supplying = np.flatnonzero(inside & nodes["supplies"])
        self.number = np.cumsum(inside & nodes["supplies"]) - 1  # A supplier's, among those.
        own_spread = _rate_spreads(nodes, slots)
        self.shared_spread = own_spread.copy()
        self.longest = self.transit.copy()  # The lead time if no supplier holds anything.
        for echelon in pairs.echelons:
            self.shared_spread[echelon] = self.shared_spread[pairs.supplier[echelon]]
            self.longest[echelon] += self.longest[pairs.supplier[echelon]]
        self.own_spread = np.maximum(own_spread - self.shared_spread, 0.0) / (1 + self.shared_spread)

    def suppliers(self, streams: Streams) -> tuple[Array, Array]:
        """Return the suppliers, without their grids and views, and the strata of their rates."""
        node = self.supplying
        suppliers = np.zeros(len(node), SUPPLIER)
        strata, start = stratify(self.shared_spread[node])
        top = self.network.nodes.top[node]
        span = np.maximum(self.longest[node] * strata["mean"][start[1:] - 1], _NO_TIME)
        suppliers["node"] = node
        suppliers["top"] = top
        suppliers["lead"] = self.transit[node]
        suppliers["span"] = span
        suppliers["split"] = np.where(top, span, np.clip(self.transit[node], 1e-6 * span, (1 - 1e-9) * span))
        suppliers["first_stratum"] = start[:-1]
        suppliers["last_stratum"] = start[1:]
        suppliers["first_stream"] = np.searchsorted(streams.supplier, node)
        suppliers["last_stream"] = np.searchsorted(streams.supplier, node, "right")
        # Below the top, what a supplier has yet to order goes with its own wait, so its tables leave it out.
        lots = self.network.lots[node]
        suppliers["step"] = np.where(top, np.gcd(self.steps[node], lots), self.steps[node])
        suppliers["lot"] = np.where(top, lots, suppliers["step"])
        self._size_distributions(suppliers, streams)
        return suppliers, strata

    def _size_distributions(self, suppliers: Array, streams: Streams) -> None:
        node = self.supplying
        size = len(self.inside)
        records = streams.records
        mean = self.network.flow.demand[node] * suppliers["span"]
        lumps = np.zeros(size)
        np.maximum.at(lumps, streams.supplier, records["lumps"])
        largest = np.zeros(size)
        np.maximum.at(largest, streams.supplier, records["lot"])
        from_lots = streams.total(lot_variance(records["lot"]) + records["late"], size)[node]
        deviation = np.sqrt(mean * (1 + lumps[node]) + np.minimum(from_lots, mean * largest[node]))
        reach = _DEVIATIONS * deviation + _LUMP_REACH * lumps[node] + 3 * largest[node] + 4
        steps = np.ceil((mean + reach + suppliers["lot"]) / suppliers["step"])
        suppliers["levels"] = steps * suppliers["step"]
        fineness = np.maximum(_FINEST, 3 * np.sqrt(suppliers["last_stream"] - suppliers["first_stream"]))
        multiple = np.maximum(np.floor(np.sqrt(mean) / (fineness * suppliers["step"])), 1)
        suppliers["unit"] = multiple * suppliers["step"]

    def views(self, suppliers: Array, streams: Streams) -> tuple[Array, Array, Ints]:
        """Return the nodes' records, the views and the node whose figures each view gives."""
        pairs = self.network.nodes
        lower = np.flatnonzero(self.inside & ~pairs.top)
        using = self.supplying[self.network.flow.used[self.supplying] > 0]
        node = np.concatenate([lower, self.supplying, using])
        views = np.zeros(len(node), VIEW)
        views["supplier"] = self.number[np.concatenate([pairs.supplier[lower], self.supplying, using])]
        views["lot"] = 1
        views["lot"][: len(lower)] = self.lots[lower]
        views["table"] = np.arange(len(views))
        own = np.full(len(pairs), NO_VIEW, TREE_NODE)
        own["order"][lower] = np.arange(len(lower))
        own["all"][self.supplying] = len(lower) + np.arange(len(self.supplying))
        own["users"] = own["all"]
        own["users"][using] = len(views) - len(using) + np.arange(len(using))
        suppliers["all"] = own["all"][self.supplying]
        is_own = streams.via == streams.supplier
        streams.records["view"] = np.where(is_own, own["users"][streams.via], own["order"][streams.via])
        return own, views, node

    def tables(self, suppliers: Array, supplier: Ints, node: Ints, window: Floats) -> Array:
        """Return the tables of these nodes' figures, as they wait for these suppliers."""
        tables = np.zeros(len(node), TABLE)
        is_own = suppliers["node"][supplier] == node
        tables["supplier"] = supplier
        tables["demand"] = self.network.flow.demand[node]
        tables["lumps"] = self.lumps[node]
        tables["transit"] = self.transit[node] * ~is_own
        tables["spread"] = self.own_spread[node]
        tables["window"] = window
        above = suppliers["node"][supplier]
        highest_rate = np.maximum(suppliers["span"][supplier] / np.maximum(self.longest[above], _NO_TIME), 1)
        mean = tables["demand"] * highest_rate * (self.longest[above] + tables["transit"])
        scale = tables["lumps"] + (tables["spread"] + 0.1 * self.shared_spread[node]) * mean
        stocks = np.ceil(mean + _DEVIATIONS * np.sqrt(mean * (1 + scale)) + _LUMP_REACH * scale + 6)
        # A supplier's own requests find no stock but the supplier's, which its covers allow for.
        tables["stocks"] = np.where(np.isin(node, self.supplying), 1, stocks)
        return tables


def _check_size(network: Network, suppliers: Array, supplier: Ints, entries: Floats) -> None:
    if entries.sum() > MOST_ENTRIES:
        by_part = np.bincount(network.nodes.part[suppliers["node"][supplier]], entries)
        names = network.parts["part"][np.argsort(-by_part)[: np.count_nonzero(by_part)]].tolist()
        text = (
            f"order quantities below a top site would need {4 * entries.sum() / 1e9:,.1f} GB of tables, and "
            f"the limit is {4 * MOST_ENTRIES / 1e9:g} GB. Most is for {some(names)}: count such parts in "
            "packs, or plan the parts in several runs"
        )
        raise refusal("too-large", text, parts=names, limit=MOST_ENTRIES)


def _fill(trees: LotTrees, streams: Array, samples: Array) -> None:
    def covers(first: int) -> None:
        chosen = trees.suppliers[first : first + _SUPPLIERS_AT_ONCE]
        fill_covers(trees, streams, samples, new_room(chosen), first, first + len(chosen))

    def figures(first: int) -> None:
        last = min(first + _TABLES_AT_ONCE, len(trees.tables))
        fill_figures(trees, np.zeros(1, PIPELINE), np.zeros(2 * MEMO), first, last)

    spread(covers, list(range(0, len(trees.suppliers), _SUPPLIERS_AT_ONCE)))
    spread(figures, list(range(0, len(trees.tables), _TABLES_AT_ONCE)))


def _mark(network: Network, nodes: Array, inside: Bools, longest: Floats) -> None:
    """Mark the nodes, and take from them and their parts the facts that no longer hold."""
    nodes["in_lot_tree"] = inside
    nodes["lot"][inside] = network.lots[inside]
    # A user waits no longer than if nothing were held, and the tables keep to that up to rounding.
    nodes["most_felt"][inside] = (_ROUNDING * network.flow.demand * longest)[inside]
    for fact in ("in_spells", "convex", "stop_loss"):
        nodes[fact] &= ~inside
    for fact in ("ordered", "conserving"):
        nodes[fact] &= ~network.nodes.any_by_part(inside)[network.nodes.part]


def lay_out_lot_trees(
    network: Network, nodes: Array, slots: Array, urgency: Urgency | None
) -> LotTrees | None:
    """Return the arrays, or None if no lower site orders in lots, and mark their nodes."""
    inside = in_lot_trees(network.nodes, network.flow, network.lots)
    if not inside.any():
        return None
    _refuse_obstacles(network, inside)
    builder = _Builder(network, nodes, slots, inside)
    _mark(network, nodes, inside, builder.longest)
    streams = streams_of(network, inside, builder.lots, builder.steps, builder.lumps)
    suppliers, strata = builder.suppliers(streams)
    longest = network.flow.demand[suppliers["node"]] * suppliers["span"]
    grids, samples = lay_out_grids(suppliers, strata, longest)
    own, views, viewed = builder.views(suppliers, streams)
    tables = builder.tables(suppliers, views["supplier"], viewed, np.zeros(len(views)))
    window_tables = np.zeros(0, np.int64)
    if urgency:
        node = np.repeat(np.arange(len(nodes)), urgency.nodes["last_window"] - urgency.nodes["first_window"])
        timed = inside[node]
        node = node[timed]
        view = np.where(nodes["supplies"][node], own["users"][node], own["order"][node])
        window_tables = len(tables) + np.cumsum(timed) - 1
        years = urgency.windows["years"][timed]
        tables = np.concatenate([tables, builder.tables(suppliers, views["supplier"][view], node, years)])

    cells = suppliers["cells"]
    cover_sizes = (suppliers["levels"] * cells)[views["supplier"]]
    table_sizes = tables["stocks"] * FIGURES * (cells[tables["supplier"]] + 1)
    # A profile has one more row than its lot has units, to work in.
    one_profile = (views["lot"] + 1) * (cells[views["supplier"]] + 1)
    has_two = ~suppliers["top"] & (builder.shared_spread[suppliers["node"]] > 0)
    profile_sizes = one_profile * (1 + has_two[views["supplier"]])
    owners = np.concatenate([views["supplier"], tables["supplier"]])
    _check_size(network, suppliers, owners, np.concatenate([cover_sizes + 2.0 * profile_sizes, table_sizes]))
    views["first_cover"] = offsets(cover_sizes)[:-1]
    views["first_profile"] = offsets(profile_sizes)[:-1]
    views["first_met"] = views["first_profile"] + profile_sizes - one_profile
    tables["first"] = offsets(table_sizes)[:-1]
    covers = np.zeros(cover_sizes.sum(), np.float32)
    figures = np.zeros(table_sizes.sum(), np.float32)
    profile_size = int(profile_sizes.sum())
    trees = LotTrees(
        own, views, suppliers, grids, strata, tables, window_tables, covers, figures, profile_size
    )
    _fill(trees, streams.records, samples)
    return trees
