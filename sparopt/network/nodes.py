"""Nodes: each part at each site where it is used, held or passed on.

Real networks carry most parts at few sites. So whatever differs by part and site is a flat array with one
entry for each node, and not a grid of every part at every site.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints, offsets, ranges
from sparopt.network.sites import Sites, by_depth

NO_NODE = -1


class Pairs(NamedTuple):
    """Some parts, each with a site. They need not be nodes."""

    part: Ints
    site: Ints


@dataclass(frozen=True)
class Nodes:
    """The nodes, sorted by part and then by site.

    Every part has a node, and so has the supplier of every node. The parts of one family have their nodes
    at the same sites.
    """

    part: Ints
    site: Ints
    start: Ints  # Each part's first node, and then the number of nodes.
    sites: Sites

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

    @cached_property
    def top(self) -> Bools:
        """The nodes that buy from outside the network."""
        return np.asarray(self.sites.top[self.site])

    @cached_property
    def supplier(self) -> Ints:
        """The node that resupplies each one, or NO_NODE at a top site."""
        return np.where(self.top, NO_NODE, self.find(self.part, self.sites.parent[self.site]))

    @property
    def depth(self) -> Ints:
        return self.sites.depth[self.site]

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
        if len(self) == parts * sites:
            return wanted
        keys = self.part * sites + self.site
        found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return np.where(keys[found] == wanted, found, NO_NODE)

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
        return cls(link, nodes.of_parts(parent), nodes.of_parts(child), offsets(counts))


def joined(*groups: Pairs) -> Pairs:
    part = np.concatenate([group.part for group in groups])
    site = np.concatenate([group.site for group in groups])
    return Pairs(part, site)
