"""Some whole families of a network, with the links along which their demand passes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sparopt.arrays import Bools, Floats, Ints
from sparopt.network.model import Network


def whole_families(network: Network, parts: Bools) -> Bools:
    """Return the parts that are in a family with any of these."""
    family = network.structure.blocks.family
    return np.isin(family, family[parts])


@dataclass(frozen=True)
class Families:
    """A *row* is a place among `nodes`. The rows of a family are together."""

    nodes: Ints
    family: Ints  # For each row, from 0.
    first: Ints  # Each family's first row.
    row_of: Ints  # For each of the network's nodes, or -1.
    supplier: Ints  # A top site is its own.
    draws: Ints
    assembly: Ints  # The two rows of each of those draws.
    sub_part: Ints

    @classmethod
    def of(cls, network: Network, parts: Bools) -> "Families":
        pairs = network.nodes
        of_node = network.structure.blocks.family[pairs.part]
        nodes = np.flatnonzero(parts[pairs.part])
        nodes = nodes[np.argsort(of_node[nodes], kind="stable")]
        _, first, family = np.unique(of_node[nodes], return_index=True, return_inverse=True)
        row_of = np.full(len(pairs), -1)
        row_of[nodes] = np.arange(len(nodes))
        supplier = row_of[np.where(pairs.top[nodes], nodes, pairs.supplier[nodes])]
        links = network.flow.draws
        draws = np.flatnonzero(row_of[links.assembly] >= 0)
        assembly = row_of[links.assembly[draws]]
        return cls(nodes, family, first, row_of, supplier, draws, assembly, row_of[links.sub_part[draws]])

    def __len__(self) -> int:
        return len(self.nodes)

    @property
    def rows(self) -> Ints:
        return np.arange(len(self))

    def total(self, by_row: Floats) -> Floats:
        return np.asarray(np.add.reduceat(by_row, self.first))

    def most(self, by_row: Floats) -> Floats:
        return np.asarray(np.maximum.reduceat(by_row, self.first))

    def sent_up(self, network: Network) -> Floats:
        """Return the share of each row's demand that goes on to its supplier."""
        return np.asarray((1 - network.supply.fraction[self.nodes]) * (self.supplier != self.rows))

    def drawn(self, network: Network) -> Floats:
        """Return for each draw the share of the assembly's demand that calls for the sub-part."""
        share = network.structure.share[network.flow.draws.link[self.draws]]
        return np.asarray(share * network.supply.mended[self.nodes[self.assembly]])

    def passing(self, network: Network) -> Any:
        """Return the sparse matrix of the chances that one row's demand becomes another's."""
        from scipy.sparse import csr_array

        chances = np.concatenate([self.sent_up(network), self.drawn(network)])
        places = np.append(self.supplier, self.sub_part), np.append(self.rows, self.assembly)
        matrix = csr_array((chances, places), shape=(len(self), len(self)))
        matrix.eliminate_zeros()
        return matrix


def passed_on(passing: Any, own: Floats, power: int = 1) -> Floats:
    """Return what reaches each row, from what starts at each. Sums of squares pass on with the power 2."""
    matrix = passing if power == 1 else passing.power(power)
    total = own.copy()
    step = matrix @ own
    while step.any():  # The links form no circle.
        total += step
        step = matrix @ step
    return total
