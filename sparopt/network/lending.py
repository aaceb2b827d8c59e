"""Pools: sites with one parent and one label lend to each other."""

from dataclasses import dataclass

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints, offsets
from sparopt.errors import Findings, Note, some
from sparopt.network.flow import Flow
from sparopt.network.nodes import Nodes
from sparopt.network.sites import Sites
from sparopt.network.supply import Supply
from sparopt.tables.settings import NO, YES
from sparopt.tables.table import Table


@dataclass(frozen=True)
class Lending:
    pools: tuple[Ints, ...]  # The members of each, in the sites' order.
    days: Floats  # For a loan to reach each site.
    lent: Bools  # By node: whether the part is shared with the site's pool.
    pooled: Ints  # The lent nodes, with those of one part in one pool together.
    start: Ints  # Where each such group starts in `pooled`, and then where the last one ends.

    def in_pool(self, values: Array) -> Floats:
        """For each lent node, the total over its part's nodes in its pool. It is 0 for any other node."""
        totals = np.zeros(len(values))
        if len(self.pooled):
            by_group = np.add.reduceat(values[self.pooled], self.start[:-1], dtype=float)
            totals[self.pooled] = np.repeat(by_group, np.diff(self.start))
        return totals

    def pool_of(self, site: int) -> int:
        """Its number, or -1."""
        return next((number for number, members in enumerate(self.pools) if site in members), -1)


def _pools(sites: Sites, findings: Findings) -> tuple[Ints, ...]:
    table, pools = sites.table, []
    if table.given("pool").any() and not table.given("lateral_days").any():
        findings.warnings.append(
            Note(
                f"{table.origin}, {table.header('pool')}: not used, so no site lends; give lateral_days, "
                "as in --set sites.lateral_days=1"
            )
        )
        return ()
    for label in np.unique(table["pool"][table.given("pool")]):
        members = np.flatnonzero(table["pool"] == label)
        first = members[np.argmin(table.rows[members])]
        if len(members) == 1:
            findings.warnings.append(f'{table.at(first, "pool")}: "{label}" has one site, so nothing is lent')
            continue
        findings.errors += _faults(sites, label, members, int(first))
        pools.append(members)
    if (
        idle := table.given("lateral_days") & ~table.given("pool") & (sites.end == np.arange(len(sites)) + 1)
    ).any():
        findings.warnings.append(
            f"{table.origin}: lateral_days is not used for {some(sites.names[idle])}, with no pool"
        )
    return tuple(sorted(pools, key=min))


def _faults(sites: Sites, label: str, members: Ints, first: int) -> list[str]:
    table, names = sites.table, sites.names

    def under(site: int) -> str:
        return f'"{names[site]}" ' + (
            f'is under "{table["parent"][site]}"' if table["parent"][site] else "has none"
        )

    return [
        *(
            f'{table.at(n, "pool")}: "{label}" has two parents: {under(first)}, and {under(n)}; '
            "give each parent's sites a label of their own"
            for n in members[sites.parent[members] != sites.parent[first]][:1]
        ),
        *(
            f'{table.at(n, "pool")}: lending cannot be combined with supplying other sites, as "{names[n]}" '
            "does; leave its pool blank"
            for n in members[sites.end[members] > members + 1]
        ),
        *(
            f'{table.at(n, "lateral_days")}: blank, but "{names[n]}" is in the pool "{label}"; 0 is valid'
            for n in members[~table.given("lateral_days")[members]]
        ),
    ]


def _lendable(parts: Table, findings: Findings) -> Bools:
    words = np.array([word.lower() for word in parts["lendable"]], dtype=object)
    findings.errors += [
        f'{parts.at(n, "lendable")}: "{parts["lendable"][n]}" is neither yes nor no'
        for n in np.flatnonzero(~np.isin(words, ("", *YES, *NO)))
    ]
    return np.asarray(~np.isin(words, NO))


def _grouped(pools: tuple[Ints, ...], nodes: Nodes, lendable: Bools, demand: Floats) -> tuple[Ints, Ints]:
    """The lent nodes in groups, and where each group starts. A pool lends a part that a member uses."""
    pool_of_site = np.full(len(nodes.sites), -1)
    for number, members in enumerate(pools):
        pool_of_site[members] = number
    pool = pool_of_site[nodes.site]
    candidates = np.flatnonzero((pool >= 0) & lendable[nodes.part])
    key = nodes.part[candidates] * len(pools) + pool[candidates]
    used = np.isin(key, key[demand[candidates] > 0])
    order = np.argsort(key[used], kind="stable")
    return candidates[used][order], offsets(np.unique(key[used], return_counts=True)[1])


def arrange_lending(parts: Table, nodes: Nodes, supply: Supply, flow: Flow, findings: Findings) -> Lending:
    sites = nodes.sites
    pools = _pools(sites, findings)
    pooled, start = np.zeros(0, np.int64), np.zeros(1, np.int64)
    if pools:
        pooled, start = _grouped(pools, nodes, _lendable(parts, findings), flow.demand)
    elif parts.given("lendable").any():
        findings.warnings.append(f"{parts.origin}, {parts.header('lendable')}: not used, as no site lends")
    lent = np.zeros(len(nodes), bool)
    lent[pooled] = True
    once = nodes.any_by_part(lent) & supply.provisioned
    if once.any():
        findings.errors.append(
            f"{parts.at(np.argmax(once), 'emergency_days')}: lending cannot be combined with provisioned "
            f'parts; give {some(parts["part"][once])} a lendable of "no"'
        )
    untimed = ~sites.top & ~sites.table.given("transit_days")
    findings.errors += [
        f'{sites.table.at(n, "transit_days")}: blank, but "{sites.names[n]}" reorders what it lends'
        for n in np.flatnonzero(untimed & nodes.any_by_site(lent) & ~nodes.any_by_site(flow.sent_up))
    ]
    return Lending(pools, sites.table.filled("lateral_days", 0.0), lent, pooled, start)
