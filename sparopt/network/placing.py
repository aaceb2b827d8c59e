"""Which pairs of part and site are nodes."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sparopt.arrays import Bools, Floats, Ints, offsets, ranges
from sparopt.errors import Findings, noted
from sparopt.network.limits import MAX_NODES
from sparopt.network.nodes import NO_NODE, Nodes, Pairs, joined
from sparopt.network.routes import OUTSIDE, Routes
from sparopt.network.sites import Sites
from sparopt.network.structure import Structure
from sparopt.network.supply_groups import own_rows
from sparopt.tables.references import positions, rows_in
from sparopt.tables.table import Table

# A row puts its part at its site if one of the first columns is above 0, or one of the second is given.
_PLACING_COLUMNS = {
    "demand": (("demand_per_year",), ("rate_cv",)),
    "stock": (("on_hand", "on_order", "min"), ("current_min", "current_max")),
    "overrides": (("min",), ()),
    "planned": (("quantity",), ()),
    "rates": ((), ("part",)),
    "supply": ((), ("part",)),
}
_FOR_THE_FIRST_SITE = ("demand_per_year", "on_order", "current_min", "current_max")  # Columns of parts.


def pairs_of(table: Table, parts: Table, sites: Sites) -> Pairs:
    """The part and the site of each row."""
    return Pairs(rows_in(parts["part"], table, "part"), rows_in(sites.names, table, "site"))


def _placing_rows(table: Table, positive: tuple[str, ...], given: tuple[str, ...]) -> Bools:
    rows = np.zeros(len(table), bool)
    for column in positive:
        rows |= table[column] > 0
    for column in given:
        rows |= table.given(column)
    return rows


def named_pairs(tables: Mapping[str, Table], structure: Structure, sites: Sites) -> Pairs:
    """Where the tables say that a part is used or held. A pair may come more than once."""
    parts = structure.parts
    found = []
    for name, (positive, given) in _PLACING_COLUMNS.items():
        part, site = pairs_of(tables[name], parts, sites)
        placing = _placing_rows(tables[name], positive, given) & own_rows(tables[name])
        found.append(Pairs(part[placing], site[placing]))

    fleet = tables["fleet"]
    fitted = structure.places[:, positions(structure.systems, fleet["system"])] > 0
    part, row = np.nonzero(fitted)
    found.append(Pairs(part, positions(sites.names, fleet["site"])[row]))

    part = np.flatnonzero(_placing_rows(parts, (), _FOR_THE_FIRST_SITE))
    found.append(Pairs(part, np.zeros_like(part)))
    return joined(*found)


def _distinct(keys: Ints) -> Ints:
    keys = np.sort(keys)
    return np.asarray(keys[np.diff(keys, prepend=-1) > 0])


def _with_pools(keys: Ints, sites: Sites) -> Ints:
    """Add every member of each pool that a family is in.

    A pool's member may hold a part only to lend it. A key is family × sites + site.
    """
    if not sites.table.given("lateral_days").any():
        return keys
    labels = sites.table["pool"]
    site = keys % len(sites)
    found = [keys]
    for label in np.unique(labels[sites.table.given("pool")]):
        in_pool = labels == label
        families = _distinct(keys[in_pool[site]] // len(sites))
        found.append((families[:, None] * len(sites) + np.flatnonzero(in_pool)).ravel())
    return _distinct(np.concatenate(found))


def _with_suppliers(keys: Ints, sites: Sites) -> Ints:
    found = [keys]
    while len(keys):
        site = keys % len(sites)
        keys = _distinct((keys - site + sites.parent[site])[~sites.top[site]])
        found.append(keys)
    return _distinct(np.concatenate(found))


def _with_own_suppliers(keys: Ints, family: Ints, sites: Sites, routes: Routes) -> Ints:
    """Add to each family's sites those that supply any of its parts there, and so on up."""
    by_family = np.argsort(family, kind="stable")
    sizes = np.bincount(family)
    keys = added = _distinct(keys)
    while len(added):
        families, site = np.divmod(added, len(sites))
        part = by_family[ranges(offsets(sizes)[families], sizes[families])]
        supplier = routes.supplier_of(part, np.repeat(site, sizes[families]))
        needed = _distinct((family[part] * len(sites) + supplier)[supplier != OUTSIDE])
        added = np.setdiff1d(needed, keys, assume_unique=True)
        keys = np.sort(np.concatenate([keys, added]))
    return keys


def _check_size(nodes: int, findings: Findings) -> None:
    if nodes > MAX_NODES:
        text = (
            f"the model has {nodes:,} nodes (a part, or a link to a sub-part, at a site that carries it), "
            f"which pass the limit of {MAX_NODES:,}; split the model"
        )
        findings.errors.append(noted("too-many-nodes", text, nodes=nodes, limit=MAX_NODES))
        findings.raise_errors()


def arrange_nodes(
    pairs: Pairs, structure: Structure, sites: Sites, routes: Routes, findings: Findings
) -> Nodes:
    """The nodes at these pairs, with the others that those need.

    A family is at every site where one of its parts is, at those sites' suppliers, and throughout their
    pools. A family that is nowhere has its nodes at the first site.
    """
    family = structure.blocks.family
    families = int(family.max()) + 1
    known = (pairs.part >= 0) & (pairs.site >= 0)  # An unknown name has its own error.
    keys = family[pairs.part[known]] * len(sites) + pairs.site[known]
    nowhere = np.flatnonzero(np.bincount(keys // len(sites), minlength=families) == 0)
    keys = np.concatenate([keys, nowhere * len(sites)])
    keys = _with_pools(keys, sites)
    stated = replace(routes, direct=np.zeros_like(routes.direct))  # A plan's choice must not move the nodes.
    keys = _with_own_suppliers(keys, family, sites, stated) if stated else _with_suppliers(keys, sites)

    family_start = offsets(np.bincount(keys // len(sites), minlength=families))
    counts = np.diff(family_start)[family]
    _check_size(int(counts.sum() + counts[structure.parent].sum()), findings)
    part = np.repeat(np.arange(len(family)), counts)
    site = (keys % len(sites))[ranges(family_start[family], counts)]
    return Nodes.in_tree_order(Pairs(part, site), offsets(counts), sites, routes)


def by_node(table: Table, column: str, parts: Table, nodes: Nodes, default: Floats | float) -> Floats:
    """A column of a table with a row for each part and site, as an array over the nodes."""
    values = np.full(len(nodes), default, dtype=float)
    given = table.given(column)
    if given.any():
        node = nodes.find(*pairs_of(table, parts, nodes.sites))
        given = given & (node != NO_NODE)
        values[node[given]] = table[column][given]
    return values
