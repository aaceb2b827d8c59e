"""Nodes: each part at each site where it is used, held or passed on.

Real networks carry most parts at few sites. So whatever differs by part and site is a flat array with one
entry for each node, and not a grid of every part at every site.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints, offsets, ranges
from sparopt.network.routes import OUTSIDE, Routes
from sparopt.network.sites import Sites, by_depth

NO_NODE = -1


class Pairs(NamedTuple):
    """Some parts, each with a site. They need not be nodes."""

    part: Ints
    site: Ints


@dataclass(frozen=True)
class Nodes:
    """The nodes, sorted by part and then depth first through the part's own tree.

    Every part has a node, and so has the supplier of every node. The parts of one family have their nodes
    at the same sites, though in another order where their trees differ. Without routes, each part's nodes
    are in the order of their sites.
    """

    part: Ints
    site: Ints
    start: Ints  # Each part's first node, and then the number of nodes.
    sites: Sites
    routes: Routes

    @classmethod
    def in_tree_order(cls, pairs: Pairs, start: Ints, sites: Sites, routes: Routes) -> "Nodes":
        """Return the nodes at these pairs, which are sorted by part and then by site."""
        by_site = cls(*pairs, start, sites, routes)
        if not routes:
            return by_site
        sizes = by_site.sizes
        place = np.zeros(len(by_site), np.int64)
        tops = np.flatnonzero(by_site.top)
        place[tops] = offsets(sizes[tops])[:-1]
        for echelon in by_site.echelons:
            below = echelon[np.argsort(by_site.supplier[echelon], kind="stable")]
            supplier = by_site.supplier[below]
            before = offsets(sizes[below])[:-1]
            # A node follows its supplier, and all that is under its elder siblings.
            place[below] = place[supplier] + 1 + before - before[np.searchsorted(supplier, supplier)]
        return cls(pairs.part, pairs.site[np.argsort(place)], start, sites, routes)

    def __len__(self) -> int:
        return len(self.part)

    @property
    def grid_shape(self) -> tuple[int, int]:
        """The number of parts, and the number of sites."""
        return len(self.start) - 1, len(self.sites)

    @property
    def pairs(self) -> Pairs:
        return Pairs(self.part, self.site)

    @property
    def counts(self) -> Ints:
        """How many nodes each part has."""
        return np.diff(self.start)

    @property
    def first(self) -> Ints:
        """Each part's first node, which is at a top site."""
        return self.start[:-1]

    @property
    def at_first_site(self) -> Ints:
        """Each part's node at the model's first site, or else its own first node."""
        found = self.find(np.arange(len(self.first)), 0)
        return np.where(found == NO_NODE, self.first, found)

    @property
    def supplying_site(self) -> Ints:
        """The site that resupplies each node, or OUTSIDE."""
        return self.routes.supplier_of(self.part, self.site)

    @cached_property
    def top(self) -> Bools:
        """The nodes that buy from outside the network. Their sites are their parts' *top sites*."""
        return np.asarray(self.supplying_site == OUTSIDE)

    @cached_property
    def supplier(self) -> Ints:
        """The node that resupplies each one, or NO_NODE at a top site."""
        return np.where(self.top, NO_NODE, self.find(self.part, self.supplying_site))

    @cached_property
    def depth(self) -> Ints:
        """How many suppliers are above each node."""
        if not self.routes:
            return self.sites.depth[self.site]
        depth = np.zeros(len(self), np.int64)
        climbing = np.flatnonzero(~self.top)
        reached = self.supplier[climbing]
        while len(climbing):
            depth[climbing] += 1
            goes_on = ~self.top[reached]
            climbing = climbing[goes_on]
            reached = self.supplier[reached[goes_on]]
        return depth

    @cached_property
    def sizes(self) -> Ints:
        """How many nodes are at or under each one. They are the range that starts with it."""
        sizes = np.ones(len(self), np.int64)
        for echelon in reversed(self.echelons):
            sizes += np.bincount(self.supplier[echelon], sizes[echelon], len(self)).astype(np.int64)
        return sizes

    @property
    def root(self) -> Ints:
        """The top node that is at or above each one."""
        return np.maximum.accumulate(np.arange(len(self)) * self.top)

    @cached_property
    def echelons(self) -> list[Ints]:
        """The nodes below the top sites, in groups by depth from the top down."""
        return by_depth(self.depth)

    def of_part(self, part: int | np.integer) -> slice:
        return slice(int(self.start[part]), int(self.start[part + 1]))

    def of_parts(self, parts: Ints) -> Ints:
        """The nodes of each of these parts in turn."""
        return ranges(self.start[parts], self.start[parts + 1] - self.start[parts])

    def find(self, part: Any, site: Any) -> Ints:
        """The node of each part at each site, or NO_NODE. The arguments are broadcast together."""
        parts, sites = self.grid_shape
        wanted = np.asarray(part * sites + site, dtype=np.int64)
        if self.routes:
            keys, order = self._sorted_keys
            found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
            return np.where(keys[found] == wanted, order[found], NO_NODE)
        if len(self) == parts * sites:
            return wanted
        keys = self.part * sites + self.site
        found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return np.where(keys[found] == wanted, found, NO_NODE)

    @cached_property
    def _sorted_keys(self) -> tuple[Ints, Ints]:
        """The nodes' keys in rising order, and the node of each."""
        keys = self.part * len(self.sites) + self.site
        order = np.argsort(keys, kind="stable")
        return keys[order], order

    def unlike_in_family(self, family: Ints) -> Bools:
        """Return the parts of the families whose parts do not all have one tree. `family` is by part."""
        if not self.routes:
            return np.zeros(len(family), bool)
        eldest = np.unique(family, return_index=True)[1][family]
        twin = self.of_parts(eldest)
        supplying = self.supplying_site
        differs = self.any_by_part((self.site != self.site[twin]) | (supplying != supplying[twin]))
        return np.asarray((np.bincount(family, differs) > 0)[family])

    def same_as(self, other: "Nodes") -> bool:
        return np.array_equal(self.start, other.start) and np.array_equal(self.site, other.site)

    def sum_by_part(self, values: Array) -> Array:
        """Each part's total. The last axis of `values` is the nodes, as for the three methods below."""
        kind = np.int64 if values.dtype == bool else values.dtype
        return np.asarray(np.add.reduceat(values, self.first, axis=-1, dtype=kind))

    def max_by_part(self, values: Array) -> Array:
        return np.asarray(np.maximum.reduceat(values, self.first, axis=-1))

    def min_by_part(self, values: Array) -> Array:
        return np.asarray(np.minimum.reduceat(values, self.first, axis=-1))

    def any_by_part(self, values: Array) -> Bools:
        return np.asarray(np.logical_or.reduceat(values != 0, self.first, axis=-1))

    def sum_before(self, values: Ints) -> Ints:
        """Return for each node the total over its part's earlier nodes."""
        before = np.cumsum(values) - values
        return np.asarray(before - before[self.first][self.part])

    def sum_by_site(self, values: Array) -> Floats:
        return np.asarray(np.bincount(self.site, values, len(self.sites)), dtype=float)

    def any_by_site(self, values: Array) -> Bools:
        return np.asarray(self.sum_by_site(values != 0) > 0)

    def sum_by_supplier(self, values: Floats) -> Floats:
        """Return for each node the total over the nodes that it resupplies."""
        below = ~self.top
        return np.asarray(np.bincount(self.supplier[below], values[below], len(self)), dtype=float)

    def sum_from_the_top(self, values: Floats) -> Floats:
        """Return for each node the total from its top site down to it."""
        total = values.copy()
        for echelon in self.echelons:
            total[echelon] += total[self.supplier[echelon]]
        return total

    def on_grid(self, values: Array, elsewhere: Any = 0) -> Array:
        """The values as parts × sites, for the few uses that need every pair."""
        grid = np.full(self.grid_shape, elsewhere, values.dtype)
        grid[self.part, self.site] = values
        return grid

    def by_site_of(self, part: int | np.integer, values: Array) -> Array:
        """One part's values at every site, with 0 where it has no node."""
        own = self.of_part(part)
        row = np.zeros(len(self.sites), values.dtype)
        row[self.site[own]] = values[own]
        return row

    def by_part_at(self, site: int, values: Array, elsewhere: Any = 0) -> Array:
        """Every part's value at one site."""
        here = self.site == site
        column = np.full(len(self.first), elsewhere, values.dtype)
        column[self.part[here]] = values[here]
        return column

    def taken_from(self, other: "Nodes", values: Array, elsewhere: Any = 0) -> Array:
        """Values over other nodes of the same parts and sites, as values over these."""
        found = other.find(self.part, self.site)
        return np.where(found == NO_NODE, elsewhere, values[found])


class Draws(NamedTuple):
    """Each link between an assembly and a sub-part, at each site of their family."""

    link: Ints
    assembly: Ints  # The assembly's node.
    sub_part: Ints  # The sub-part's node at the same site.
    start: Ints  # Each link's first draw, and then the number of draws.

    @classmethod
    def of(cls, nodes: Nodes, parent: Ints, child: Ints) -> "Draws":
        counts = nodes.counts[parent]
        link = np.repeat(np.arange(len(parent)), counts)
        assembly = nodes.of_parts(parent)
        sub_part = nodes.find(child[link], nodes.site[assembly]) if nodes.routes else nodes.of_parts(child)
        return cls(link, assembly, sub_part, offsets(counts))


def joined(*groups: Pairs) -> Pairs:
    part = np.concatenate([group.part for group in groups])
    site = np.concatenate([group.site for group in groups])
    return Pairs(part, site)
