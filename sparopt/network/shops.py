"""Repair shops: where each repair queues, and for how much of its time."""

from dataclasses import dataclass

import numpy as np

from sparopt.arrays import Array, Floats, Ints
from sparopt.errors import Findings, Note, some
from sparopt.network.flow import Flow
from sparopt.network.nodes import Nodes
from sparopt.network.supply import Supply
from sparopt.tables.references import positions, resolved, soundly_read
from sparopt.tables.table import Table
from sparopt.units import DAYS_PER_YEAR


@dataclass(frozen=True)
class Shops:
    """Those of the shops table, then under --queues one for each part with repairers of its own."""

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

    def __len__(self) -> int:
        return len(self.names)

    def total(self, by_node: Floats) -> Floats:
        return np.asarray(np.bincount(self.shop, by_node, len(self)), dtype=float)

    @property
    def work(self) -> Floats:
        """The repairers that each keeps busy."""
        return self.total(self.arrivals * self.bench_days)

    @property
    def load(self) -> Floats:
        return np.asarray(self.work / np.maximum(self.repairers, 1e-300))


def bench_days(parts: Table, nodes: Nodes, supply: Supply) -> Floats:
    """Each node's time at the bench. Where its whole repair is quicker, all of that is at the bench."""
    return np.asarray(np.fmin(parts["bench_days"][nodes.part], np.nan_to_num(supply.repair_days)))


def _listed(parts: Table, table: Table, nodes: Nodes, findings: Findings) -> Ints:
    """Each node's row of the shops table, or -1."""
    sites = nodes.sites
    if not len(table):
        if parts.given("shop").any():
            findings.warnings.append(
                Note(f"{parts.origin}, {parts.header('shop')}: not used, as there is no shops table")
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
    part, site = nodes.part[own_shop], nodes.site[own_shop]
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
    findings.errors += [
        f'{parts.at(n, "bench_days")}: "{parts["bench_days"][n]:g}" is more than the whole repair, '
        f"{longest[n]:g} days"
        for n in soundly_read(parts, over, findings, "bench_days", "repair_days")
    ]
    for rows, words in (
        (parts.given("shop") & ~queued & (len(table) > 0), "shop is not used for {}: none is repaired there"),
        (parts.given("repairers") & queued, "repairers is not used for {} at its shop, which has its own"),
        (
            parts.given("bench_days") & ~parts.given("shop") & ~parts.given("repairers"),
            "bench_days is not used for {}, with no shop",
        ),
    ):
        if rows.any():
            findings.warnings.append(f"{parts.origin}: {words.format(some(parts['part'][rows]))}")
    if len(idle := np.setdiff1d(np.arange(len(table)), shop)):
        findings.warnings.append(
            Note(f"{table.origin}, row {some(np.sort(table.rows[idle]))}: no part is repaired in this shop")
        )


def overloads(shops: Shops, parts: Table, nodes: Nodes) -> list[str]:
    """Not checked on reading, as a history or a period may yet change the rates."""

    def where(n: int) -> str:
        if n < len(shops.table):
            return f'{shops.table.at(n, "repairers")}: the shop "{shops.names[n]}"'
        part = nodes.part[shops.node[shops.shop == n][0]]
        return f'{parts.at(part, "repairers")}: the shop of "{shops.names[n]}"'

    return [
        f"{where(n)} at {nodes.sites.names[shops.site[n]]} is overloaded: its work needs more than "
        f"{shops.work[n]:.4g} repairers, and it has {shops.repairers[n]:g}, so its queue grows without end"
        for n in np.flatnonzero(shops.load >= 1 - 1e-12).tolist()
    ]
