"""Repair shops: where each repair queues, and for how much of its time."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints
from sparopt.errors import Findings, Location, Weight
from sparopt.network.flow import Flow
from sparopt.network.messages import warn_of_unused_cells
from sparopt.network.nodes import Nodes
from sparopt.network.supply import Supply
from sparopt.tables.references import positions, resolved, soundly_read
from sparopt.tables.table import Table
from sparopt.units import DAYS_PER_YEAR


class FollowedQueues(NamedTuple):
    """The means over one period, for the shops that are followed through a programme."""

    shops: Bools
    behind: Bools  # By shop, as is the next: whether it falls behind its work in the period.
    wait_days: Floats
    mean: Floats  # This and the next are by each of the shops' nodes.
    excess: Floats


@dataclass(frozen=True)
class Shops:
    """The shops of the shops table, and then, under --queues, one for each part with repairers of its own."""

    table: Table
    names: Array
    site: Ints
    repairers: Floats
    bench_cv: Floats
    # For each node whose repairs queue:
    node: Ints
    shop: Ints
    bench_days: Floats
    arrivals: Floats  # A day.
    followed: FollowedQueues | None = None

    def __len__(self) -> int:
        return len(self.names)

    def total(self, by_node: Floats) -> Floats:
        return np.asarray(np.bincount(self.shop, by_node, len(self)), dtype=float)

    @property
    def steady(self) -> "Shops":
        """The same shops, with no work in those that are followed."""
        if self.followed is None:
            return self
        return replace(self, arrivals=self.arrivals * ~self.followed.shops[self.shop], followed=None)

    @property
    def work(self) -> Floats:
        """The repairers that each keeps busy."""
        return self.total(self.arrivals * self.bench_days)

    @property
    def load(self) -> Floats:
        return np.asarray(self.work / np.maximum(self.repairers, 1e-300))


def bench_days(parts: Table, nodes: Nodes, supply: Supply) -> Floats:
    """Return each node's time at the bench.

    Where its whole repair is quicker, all of that is at the bench.
    """
    return np.asarray(np.fmin(parts["bench_days"][nodes.part], np.nan_to_num(supply.repair_days)))


def _listed(parts: Table, table: Table, nodes: Nodes, findings: Findings) -> Ints:
    """Return each node's row of the shops table, or -1."""
    sites = nodes.sites
    if not len(table):
        if parts.given("shop").any():
            text = "not used, as there is no shops table"
            findings.warnings.append(
                parts.location("shop").note("ignored-column", text, Weight.CHANGES_ANSWER)
            )
        return np.full(len(nodes), -1)
    known = np.unique(table["shop"])
    named = resolved(parts, "shop", known, "shop", findings, table.numeric_names)
    rows = np.full((len(known) + 1, len(sites)), -1)
    rows[positions(known, table["shop"]), positions(sites.names, table["site"])] = np.arange(len(table))
    shop_of_part = np.full(len(parts), -1)  # The last of `rows` is for a part with no shop.
    shop_of_part[positions(parts["part"], named["part"])] = positions(known, named["shop"])
    return np.asarray(rows[shop_of_part[nodes.part], nodes.site])


def arrange_shops(
    parts: Table, table: Table, nodes: Nodes, supply: Supply, flow: Flow, queues: bool, findings: Findings
) -> Shops:
    table = table.take(np.lexsort((table["site"], table["shop"])))
    repairs = flow.demand * supply.mended
    shop = np.where(repairs > 0, _listed(parts, table, nodes, findings), -1)
    _check_use(parts, table, nodes, supply, shop, findings)
    own_shop = np.flatnonzero((repairs > 0) & (shop < 0) & (parts.given("repairers") & queues)[nodes.part])
    part = nodes.part[own_shop]
    site = nodes.site[own_shop]
    shop[own_shop] = len(table) + np.arange(len(part))
    node = np.flatnonzero(shop >= 0)
    return Shops(
        table,
        np.concatenate([table["shop"], parts["part"][part]]),
        np.concatenate([positions(nodes.sites.names, table["site"]), site]),
        np.concatenate([table["repairers"], parts["repairers"][part]]),
        np.concatenate([table.filled("bench_cv", 1.0), np.zeros(len(part))]),
        node,
        shop[node],
        bench_days(parts, nodes, supply)[node] if len(node) else np.zeros(0),
        repairs[node] / DAYS_PER_YEAR,
    )


def _check_use(
    parts: Table, table: Table, nodes: Nodes, supply: Supply, shop: Ints, findings: Findings
) -> None:
    queued = nodes.any_by_part(shop >= 0)
    longest = nodes.max_by_part(np.nan_to_num(supply.repair_days))
    over = (parts["bench_days"] > longest) & (queued | parts.given("repairers"))
    for part in soundly_read(parts, over, findings, "bench_days", "repair_days"):
        text = f'"{parts["bench_days"][part]:g}" is more than the whole repair, {longest[part]:g} days'
        findings.errors.append(parts.at(part, "bench_days").note("bench-above-repair", text))
    has_shop = parts.given("shop")
    has_repairers = parts.given("repairers")
    for column, rows, why in (
        ("shop", has_shop & ~queued & (len(table) > 0), ": none is repaired there"),
        ("repairers", has_repairers & queued, " at its shop, which has its own"),
        ("bench_days", parts.given("bench_days") & ~has_shop & ~has_repairers, ", with no shop"),
    ):
        warn_of_unused_cells(parts, column, rows, why, findings)
    idle = np.setdiff1d(np.arange(len(table)), shop)
    if len(idle):
        where = Location(table.origin, rows=np.sort(table.rows[idle]))
        findings.warnings.append(
            where.note("idle-shop", "no part is repaired in this shop", Weight.CHANGES_ANSWER)
        )


def overloads(shops: Shops, parts: Table, nodes: Nodes, when: str = "") -> list[str]:
    """Return an error for each shop that cannot keep up.

    This is not checked on reading, as a history or a period may yet change the rates.
    """
    errors: list[str] = []
    for shop in np.flatnonzero(shops.load >= 1 - 1e-12).tolist():
        name = shops.names[shop]
        site = nodes.sites.names[shops.site[shop]]
        if shop < len(shops.table):
            where = shops.table.at(shop, "repairers")
            called = f'the shop "{name}"'
        else:
            where = parts.at(nodes.part[shops.node[shops.shop == shop][0]], "repairers")
            called = f'the shop of "{name}"'
        text = (
            f"{called} at {site} is overloaded{when}: "
            f"its work needs more than {shops.work[shop]:.4g} repairers, "
            f"and it has {shops.repairers[shop]:g}, so its queue grows without end"
        )
        errors.append(where.note("shop-overloaded", text, shop=name, site=site))
    return errors
