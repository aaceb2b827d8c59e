"""The network's shape as flat arrays: each part's own tree of sites, its links and its assemblies.

A kernel names a node by its part and its `site`, which counts only that part's own sites, from 0 and in
depth-first order. A *place* says where such a site stands in the part's tree. Neighbouring parts that have
the same tree share their places.
"""

import numpy as np

from sparopt.arrays import Array, Bools, Ints, offsets, record
from sparopt.network.lending import pool_numbers
from sparopt.network.model import Network
from sparopt.network.nodes import Nodes

PLACE = record(
    whole=(
        "parent end root "  # Among the part's own sites. Those under a site are the range up to its `end`.
        "depth "
        "first_group last_group "  # The site's fleet rows.
        "first_member last_member "  # Its pool, as a range of the overlay's members.
        "reach_from reach_to"  # The sites that its stock affects: those below it, or below its pool's parent.
    )
)
LINK = record(whole="child first_draw")  # A link has a draw at each of its family's sites.


def _has_own_tree(nodes: Nodes, unlike: Bools) -> Bools:
    """Return whether each part's places differ from those of the part before."""
    counts = nodes.counts
    same_count = np.append(False, counts[1:] == counts[:-1])
    before = np.arange(len(nodes)) - counts[nodes.part]
    differs = nodes.site != nodes.site[before]
    if nodes.routes:
        differs |= nodes.depth != nodes.depth[before]  # In depth-first order, the depths fix the tree.
    return np.asarray(~same_count | nodes.any_by_part(differs) | (unlike != np.roll(unlike, 1)))


def _pools(network: Network, places: Array, tree: Ints, site: Ints, own_site: Ints) -> Ints:
    """Point the places at their pools, and return the pools' members."""
    pool_of_site = pool_numbers(network.lending.pools, len(network.sites))
    pooled = np.flatnonzero(pool_of_site[site] >= 0)
    key = tree[pooled] * len(network.lending.pools) + pool_of_site[site[pooled]]
    order = np.argsort(key, kind="stable")
    pooled = pooled[order]
    key = key[order]
    places["first_member"][pooled] = np.searchsorted(key, key, "left")
    places["last_member"][pooled] = np.searchsorted(key, key, "right")

    parent = places["parent"][pooled]
    parent_place = pooled - own_site[pooled] + parent
    places["reach_from"][pooled] = parent + 1
    places["reach_to"][pooled] = np.where(
        parent >= 0, places["end"][parent_place], np.bincount(tree)[tree[pooled]]
    )
    return own_site[pooled]


def lay_out_places(network: Network) -> tuple[Array, Ints, Ints]:
    """Return the places, each part's first place, and the members of the pools."""
    nodes = network.nodes
    sites = network.sites
    unlike = nodes.unlike_in_family(network.structure.blocks.family)
    has_own = _has_own_tree(nodes, unlike)
    tree_of_part = np.cumsum(has_own) - 1
    start = offsets(nodes.counts[has_own])
    shown = nodes.of_parts(np.flatnonzero(has_own))
    part = nodes.part[shown]
    tree = tree_of_part[part]
    site = nodes.site[shown]
    own_site = shown - nodes.start[part]

    places = np.zeros(len(site), PLACE)
    places["parent"] = np.where(nodes.top[shown], -1, nodes.supplier[shown] - nodes.start[part])
    places["end"] = own_site + nodes.sizes[shown]
    places["root"] = nodes.root[shown] - nodes.start[part]
    places["depth"] = nodes.depth[shown]
    groups = offsets(np.bincount(network.fleet.site, minlength=len(sites)))
    places["first_group"] = groups[site]
    places["last_group"] = groups[site + 1]
    places["reach_from"] = own_site
    places["reach_to"] = places["end"]
    members = _pools(network, places, tree, site, own_site)
    # Where a family's trees differ, a range of a sub-part's sites is no range of its assembly's.
    places["reach_from"][unlike[part]] = 0
    places["reach_to"][unlike[part]] = nodes.counts[part[unlike[part]]]
    return places, start[tree_of_part], members


def lay_out_assemblies(network: Network) -> tuple[Ints, Ints]:
    """Return each part followed by the assemblies that hold it, and where each part's entries start."""
    structure = network.structure
    holders: dict[int, set[int]] = {}
    for parent, child in zip(structure.parent[::-1].tolist(), structure.child[::-1].tolist(), strict=True):
        holders.setdefault(child, set()).update({parent}, holders.get(parent, ()))
    counts = np.ones(len(network.parts), np.int64)
    for part, assemblies in holders.items():
        counts[part] += len(assemblies)
    start = offsets(counts)
    above = np.repeat(np.arange(len(counts)), counts)
    for part, assemblies in holders.items():
        above[start[part] + 1 : start[part + 1]] = sorted(assemblies)
    return above, start


def lay_out_links(network: Network) -> Array:
    """Return the links from assemblies to their sub-parts, sorted by assembly."""
    links = np.zeros(len(network.structure.child), LINK)
    links["child"] = network.structure.child
    links["first_draw"] = network.flow.draws.start[:-1]
    return links
