"""Pools: sites with one parent and one label lend to each other."""

from dataclasses import dataclass

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints, offsets
from sparopt.errors import Findings, Weight, some
from sparopt.network.flow import Flow
from sparopt.network.nodes import Nodes
from sparopt.network.sites import Sites
from sparopt.network.supply import Supply
from sparopt.network.terms import Terms
from sparopt.tables.settings import NO, YES
from sparopt.tables.table import Table


def pool_numbers(pools: tuple[Ints, ...], sites: int) -> Ints:
    """Return the number of each site's pool, or -1 for a site that is in none."""
    numbers = np.full(sites, -1)
    for number, members in enumerate(pools):
        numbers[members] = number
    return numbers


@dataclass(frozen=True)
class Lending:
    pools: tuple[Ints, ...]  # The members of each, in the sites' order.
    days: Floats  # For a loan to reach each site.
    lent: Bools  # By node: whether the part is shared with the site's pool.
    pooled: Ints  # The lent nodes, with those of one part in one pool together.
    start: Ints  # Where each such group starts in `pooled`, and then where the last one ends.

    def in_pool(self, values: Array) -> Floats:
        """Return for each lent node the total over its part's nodes in its pool, and 0 for other nodes."""
        totals = np.zeros(len(values))
        if len(self.pooled):
            by_group = np.add.reduceat(values[self.pooled], self.start[:-1], dtype=float)
            totals[self.pooled] = np.repeat(by_group, np.diff(self.start))
        return totals

    def pool_of(self, site: int) -> int:
        """Return the number of a site's pool, or -1."""
        return next((number for number, members in enumerate(self.pools) if site in members), -1)


def _pools(sites: Sites, findings: Findings) -> tuple[Ints, ...]:
    """Return the members of each pool, and report what is wrong with them."""
    table = sites.table
    pools = []
    if table.given("pool").any() and not table.given("lateral_days").any():
        text = "not used, so no site lends; give lateral_days, as in --set sites.lateral_days=1"
        findings.warnings.append(table.location("pool").note("ignored-column", text, Weight.CHANGES_ANSWER))
        return ()
    for label in np.unique(table["pool"][table.given("pool")]):
        members = np.flatnonzero(table["pool"] == label)
        first = members[np.argmin(table.rows[members])]
        if len(members) == 1:
            text = f'"{label}" has one site, so nothing is lent'
            findings.warnings.append(table.at(first, "pool").note("lone-pool", text, pool=label))
            continue
        findings.errors += _faults(sites, label, members, int(first))
        pools.append(members)
    supplies_none = sites.end == np.arange(len(sites)) + 1
    idle = list(sites.names[table.given("lateral_days") & ~table.given("pool") & supplies_none])
    if idle:
        text = f"lateral_days is not used for {some(idle)}, with no pool"
        findings.warnings.append(
            table.location().note("ignored-cells", text, column="lateral_days", sites=idle)
        )
    return tuple(sorted(pools, key=min))


def _faults(sites: Sites, label: str, members: Ints, first: int) -> list[str]:
    table = sites.table
    names = sites.names

    def under(site: int) -> str:
        parent = table["parent"][site]
        return f'"{names[site]}" is under "{parent}"' if parent else f'"{names[site]}" has none'

    faults: list[str] = []
    for site in members[sites.parent[members] != sites.parent[first]][:1]:
        text = (
            f'"{label}" has two parents: {under(first)}, and {under(site)}; '
            "give each parent's sites a label of their own"
        )
        faults.append(table.at(site, "pool").note("pool-with-two-parents", text, pool=label))
    for site in members[sites.end[members] > members + 1]:
        text = (
            f'lending cannot be combined with supplying other sites, as "{names[site]}" does; '
            "leave its pool blank"
        )
        faults.append(table.at(site, "pool").note("cannot-combine", text, site=names[site]))
    for site in members[~table.given("lateral_days")[members]]:
        text = f'blank, but "{names[site]}" is in the pool "{label}"; 0 is valid'
        faults.append(table.at(site, "lateral_days").note("blank-cell", text, site=names[site]))
    return faults


def _lendable(parts: Table, findings: Findings) -> Bools:
    words = np.array([word.lower() for word in parts["lendable"]], dtype=object)
    for part in np.flatnonzero(~np.isin(words, ("", *YES, *NO))):
        value = parts["lendable"][part]
        findings.errors.append(
            parts.at(part, "lendable").note("bad-cell", f'"{value}" is neither yes nor no', value=value)
        )
    return np.asarray(~np.isin(words, NO))


def _grouped(pools: tuple[Ints, ...], nodes: Nodes, lendable: Bools, demand: Floats) -> tuple[Ints, Ints]:
    """Return the lent nodes in groups, and where each group starts.

    A pool lends a part that a member uses.
    """
    pool = pool_numbers(pools, len(nodes.sites))[nodes.site]
    candidates = np.flatnonzero((pool >= 0) & lendable[nodes.part])
    key = nodes.part[candidates] * len(pools) + pool[candidates]
    used = np.isin(key, key[demand[candidates] > 0])
    order = np.argsort(key[used], kind="stable")
    return candidates[used][order], offsets(np.unique(key[used], return_counts=True)[1])


def _check_routes(terms: Terms, pooled: Ints, start: Ints, findings: Findings) -> None:
    """Refuse a lent part whose routes give a pool's members two suppliers, or sites to supply."""
    nodes = terms.nodes
    supplier = nodes.supplier[pooled]
    apart = supplier != np.repeat(supplier[start[:-1]], np.diff(start))
    for faulty, what in (
        (pooled[apart], "a pool whose sites have different suppliers"),
        (pooled[nodes.sizes[pooled] > 1], "a pool's site that supplies another"),
    ):
        if len(faulty):
            names = terms.parts["part"][np.unique(nodes.part[faulty])].tolist()
            text = f'lending cannot be combined with {what}; give {some(names)} a lendable of "no"'
            findings.errors.append(terms.table.location("supplier").note("cannot-combine", text, parts=names))


def arrange_lending(terms: Terms, supply: Supply, flow: Flow, findings: Findings) -> Lending:
    parts = terms.parts
    nodes = terms.nodes
    sites = nodes.sites
    pools = _pools(sites, findings)
    pooled = np.zeros(0, np.int64)
    start = np.zeros(1, np.int64)
    if pools:
        pooled, start = _grouped(pools, nodes, _lendable(parts, findings), flow.demand)
    elif parts.given("lendable").any():
        findings.warnings.append(
            parts.location("lendable").note("ignored-column", "not used, as no site lends")
        )
    lent = np.zeros(len(nodes), bool)
    lent[pooled] = True
    if nodes.routes and len(pooled):
        _check_routes(terms, pooled, start, findings)
    once = nodes.any_by_part(lent) & supply.provisioned
    if once.any():
        names = list(parts["part"][once])
        text = f'lending cannot be combined with provisioned parts; give {some(names)} a lendable of "no"'
        findings.errors.append(
            parts.at(np.argmax(once), "emergency_days").note("cannot-combine", text, parts=names)
        )
    untimed = ~nodes.top & np.isnan(terms.transit_days)
    unreported = ~nodes.any_by_site(untimed * flow.sent_up)
    for site in np.flatnonzero(nodes.any_by_site(untimed & lent) & unreported):
        name = sites.names[site]
        text = f'blank, but "{name}" reorders what it lends'
        findings.errors.append(sites.table.at(site, "transit_days").note("no-transit-time", text, site=name))
    return Lending(pools, sites.table.filled("lateral_days", 0.0), lent, pooled, start)
