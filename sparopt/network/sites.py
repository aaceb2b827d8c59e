"""The forest of sites."""

from dataclasses import dataclass
from functools import cached_property

import networkx as nx
import numpy as np

from sparopt.arrays import Array, Bools, Ints
from sparopt.errors import Findings, some
from sparopt.network.limits import MAX_DEPTH
from sparopt.tables.references import among, positions
from sparopt.tables.table import Table


def by_depth(depth: Ints) -> list[Ints]:
    """The places in this array that have a depth of 1, those that have 2, and so on."""
    return [np.flatnonzero(depth == level) for level in range(1, depth.max(initial=0) + 1)]


@dataclass(frozen=True)
class Sites:
    """Sites in depth-first order, by name, so that each subtree is a range: site up to end[site]."""

    table: Table
    parent: Ints
    end: Ints
    depth: Ints
    root: Ints

    @property
    def names(self) -> Array:
        return self.table["site"]

    @property
    def top(self) -> Bools:
        return np.asarray(self.parent < 0)

    @property
    def supplier(self) -> Ints:
        return self.parent

    @cached_property
    def echelons(self) -> list[Ints]:
        """The sites below the top ones, in groups by depth from the top down."""
        return by_depth(self.depth)

    def __len__(self) -> int:
        return len(self.parent)


def break_cycles(graph: nx.DiGraph, table: Table, findings: Findings) -> None:
    """Report each cycle and cut it, so that the other checks can go on. Edges carry their `row`."""
    if nx.is_directed_acyclic_graph(graph):
        return
    for group in list(nx.strongly_connected_components(graph)):
        loop = graph.subgraph(group)
        if loop.number_of_edges():
            cycle = nx.find_cycle(loop, min(group))
            row = max(graph.edges[edge]["row"] for edge in cycle)
            names = [*(edge[0] for edge in cycle), cycle[0][0]]
            text = f'"{table["parent"][row]}" closes a cycle: {" -> ".join(names)}'
            findings.errors.append(table.at(row, "parent").note("cycle", text, names=names))
            graph.remove_edges_from(list(loop.edges))


def arrange_sites(table: Table, findings: Findings, supplied: Array) -> Sites:
    """Check the sites table, and put the sites in order.

    `supplied` names the sites for which the supply table has another site supply some part.
    """
    graph = nx.DiGraph()
    graph.add_nodes_from(sorted(table["site"]))
    for row in np.argsort(table["site"]):
        if table["parent"][row]:
            graph.add_edge(table["parent"][row], table["site"][row], row=row)
    break_cycles(graph, table, findings)
    tops = [site for site in graph if not graph.in_degree(site)]
    names = np.array([site for top in tops for site in nx.dfs_preorder_nodes(graph, top)], dtype=object)
    table = table.take(positions(table["site"], names))
    parent = positions(names, np.array([next(graph.predecessors(name), "") for name in names], dtype=object))
    depth = np.zeros_like(parent)
    root = np.arange(len(names))
    end = np.arange(len(names)) + 1
    below = np.flatnonzero(parent >= 0)
    for site in below:
        depth[site] = depth[parent[site]] + 1
        root[site] = root[parent[site]]
    for site in below[::-1]:
        end[parent[site]] = max(end[parent[site]], end[site])
    if depth.max() >= MAX_DEPTH:
        text = f"{depth.max() + 1} echelons pass the limit of {MAX_DEPTH}"
        findings.errors.append(table.location().note("too-large", text, limit=MAX_DEPTH))
    for column in ("transit_days", "return_days"):
        timed = np.flatnonzero((parent < 0) & (table[column] > 0) & ~among(names, supplied))
        if len(timed):
            text = f"not used, as {some(names[timed])} is a top site"
            findings.warnings.append(
                table.at(timed[0], column).note("ignored-cells", text, sites=list(names[timed]))
            )
    blank = below[~table.given("return_days")[below]]
    if 0 < len(blank) < len(below):
        text = f"blank for {some(names[blank])}, and taken as 0"
        findings.warnings.append(
            table.at(blank[0], "return_days").note("blank-as-zero", text, sites=list(names[blank]))
        )
    return Sites(table, parent, end, depth, root)
