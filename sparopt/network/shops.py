"""Repair shops: where each repair queues, and for how much of its time."""

from dataclasses import dataclass

import numpy as np

from sparopt.arrays import Array, Floats, Ints
from sparopt.errors import Findings, Note, some
from sparopt.network.flow import Flow
from sparopt.network.sites import Sites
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
    # For each pair of part and site whose repairs queue:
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


def bench_days(parts: Table, supply: Supply) -> Floats:
    """parts × sites. Where a site's whole repair is quicker, all of it is at the bench."""
    return np.asarray(np.fmin(parts["bench_days"][:, None], np.nan_to_num(supply.repair_days)))


def _listed(parts: Table, table: Table, sites: Sites, findings: Findings) -> Ints:
    """parts × sites: the row of the shops table, or -1."""
    shop = np.full((len(parts), len(sites)), -1)
    if not len(table):
        if parts.given("shop").any():
            findings.warnings.append(
                Note(f"{parts.origin}, {parts.header('shop')}: not used, as there is no shops table")
            )
        return shop
    known = np.unique(table["shop"])
    named = resolved(parts, "shop", known, "shop", findings, table.numeric_names)
    rows = np.full((len(known) + 1, len(sites)), -1)
    rows[positions(known, table["shop"]), positions(sites.names, table["site"])] = np.arange(len(table))
    shop[positions(parts["part"], named["part"])] = rows[positions(known, named["shop"])]
    return shop


def arrange_shops(
    parts: Table, table: Table, sites: Sites, supply: Supply, flow: Flow, queues: bool, findings: Findings
) -> Shops:
    table = table.take(np.lexsort((table["site"], table["shop"])))
    repairs = flow.demand * supply.mended
    shop = np.where(repairs > 0, _listed(parts, table, sites, findings), -1)
    _check_use(parts, table, supply, shop, findings)
    part, site = np.nonzero((repairs > 0) & (shop < 0) & (parts.given("repairers") & queues)[:, None])
    shop[part, site] = len(table) + np.arange(len(part))
    node = np.flatnonzero(shop >= 0)
    return Shops(
        table,
        np.concatenate([table["shop"], parts["part"][part]]),
        np.concatenate([positions(sites.names, table["site"]), site]),
        np.concatenate([table["repairers"], parts["repairers"][part]]),
        np.concatenate([table.filled("bench_cv", 1.0), np.zeros(len(part))]),
        node,
        shop.ravel()[node],
        bench_days(parts, supply).ravel()[node] if len(node) else np.zeros(0),
        repairs.ravel()[node] / DAYS_PER_YEAR,
    )


def _check_use(parts: Table, table: Table, supply: Supply, shop: Ints, findings: Findings) -> None:
    queued = (shop >= 0).any(axis=1)
    longest = np.nan_to_num(supply.repair_days).max(axis=1)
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
    if len(idle := np.setdiff1d(np.arange(len(table)), shop[queued])):
        findings.warnings.append(
            Note(f"{table.origin}, row {some(np.sort(table.rows[idle]))}: no part is repaired in this shop")
        )


def overloads(shops: Shops, parts: Table, sites: Sites) -> list[str]:
    """Not checked on reading, as a history or a period may yet change the rates."""

    def where(n: int) -> str:
        if n < len(shops.table):
            return f'{shops.table.at(n, "repairers")}: the shop "{shops.names[n]}"'
        part = shops.node[shops.shop == n][0] // len(sites)
        return f'{parts.at(part, "repairers")}: the shop of "{shops.names[n]}"'

    return [
        f"{where(n)} at {sites.names[shops.site[n]]} is overloaded: its work needs more than "
        f"{shops.work[n]:.4g} repairers, and it has {shops.repairers[n]:g}, so its queue grows without end"
        for n in np.flatnonzero(shops.load >= 1 - 1e-12).tolist()
    ]
