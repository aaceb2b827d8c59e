"""The terms on which each site buys each part: the supply table, and under its blanks the parts table."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints, divide
from sparopt.errors import Findings, Weight, noted, some
from sparopt.network.nodes import NO_NODE, Nodes
from sparopt.network.placing import pairs_of
from sparopt.network.sites import Sites
from sparopt.network.supply_groups import own_rows
from sparopt.tables.table import Table

LOT_COLUMNS = ("order_quantity", "min_order", "order_multiple")
_TOP_SITE_COLUMNS = ("lead_days",)


@dataclass(frozen=True)
class Terms:
    """What the two tables say of each node."""

    parts: Table
    nodes: Nodes
    table: Table  # The supply table.
    part: Ints  # This and the next two are of each of its rows.
    site: Ints
    node: Ints

    @property
    def sites(self) -> Sites:
        return self.nodes.sites

    def _by_node(self, column: str) -> Array:
        values = self.parts[column][self.nodes.part]
        given = self.table.given(column)
        values[self.node[given]] = self.table[column][given]
        return values

    def stated(self, column: str, default: Floats | float) -> Floats:
        """A column of the supply table by node, with the default where the table says nothing."""
        values = np.full(len(self.nodes), default, dtype=float)
        given = self.table.given(column)
        values[self.node[given]] = self.table[column][given]
        return values

    @property
    def transit_days(self) -> Floats:
        """The time for a unit to come from each node's supplier: NaN if it is not given, 0 at a top site."""
        days = self.stated("transit_days", self.sites.table["transit_days"][self.nodes.site])
        return np.where(self.nodes.top, 0.0, days)

    @property
    def shipment_cost(self) -> Floats:
        """What each node pays for a shipment from its supplier. It is 0 at a top site."""
        of_site = self.sites.table.filled("shipment_cost", 0.0)[self.nodes.site]
        return np.asarray(self.stated("shipment_cost", of_site) * ~self.nodes.top)

    def at_top_sites(self, column: str) -> Floats:
        """A lead time, or a rule for lots. It is NaN where neither table gives it, and below a top site."""
        return np.where(self.nodes.top, self._by_node(column), np.nan)

    def in_group(self, label: str) -> Bools:
        """The nodes that belong to a group of parts."""
        return np.asarray(self._by_node("group") == label)

    @cached_property
    def price(self) -> Floats:
        """The price of one unit at each node."""
        return self._by_node("price")

    @cached_property
    def mean_price(self) -> Floats:
        """One price for each part: the mean over its rows in the supply table, or else its own."""
        prices = self.price[self.node]
        has_rows = np.bincount(self.part, minlength=len(self.parts)) > 0
        lowest = np.where(has_rows, np.inf, self.parts["price"])
        np.minimum.at(lowest, self.part, prices)
        # Equal prices must give that very price, which a plain sum of them may miss by rounding.
        above = np.bincount(self.part, prices - lowest[self.part], len(lowest))
        return lowest + divide(above, np.bincount(self.part, minlength=len(lowest)))

    @property
    def emergency_price(self) -> Floats:
        """The price of one unit that is bought in an emergency. Where none is given, it is the usual one."""
        stated = self.parts["emergency_price"][self.nodes.part]
        return np.where(np.isnan(stated), self.price, stated)

    @property
    def listed(self) -> Bools:
        """The parts that have a row of their own in the supply table."""
        return np.asarray(np.bincount(self.part[own_rows(self.table)], minlength=len(self.parts)) > 0)

    @property
    def part_groups(self) -> Array:
        """One label for each part: its own, or else that of its first site with one."""
        rows = np.flatnonzero(self.table.given("group"))
        rows = rows[np.argsort(self.site[rows], kind="stable")]
        labelled, first = np.unique(self.part[rows], return_index=True)
        labels = np.full(len(self.parts), "", object)
        labels[labelled] = self.table["group"][rows[first]]
        return self.parts.filled("group", labels)

    @property
    def timed_parts(self) -> Table:
        """The parts table, in which a part has a lead time if any top site has one for it."""
        longest = np.fmax.reduceat(self.at_top_sites("lead_days"), self.nodes.first)
        return self.parts.changed(lead_days=self.parts.filled("lead_days", longest))


def arrange_terms(table: Table, parts: Table, nodes: Nodes, findings: Findings) -> Terms:
    part, site = pairs_of(table, parts, nodes.sites)
    node = nodes.find(part, site)
    carried = node != NO_NODE  # A group's row is also written out for parts that its site never sees.
    if not carried.all():
        return arrange_terms(table.take(carried), parts, nodes, findings)
    terms = Terms(parts, nodes, table, part, site, node)
    _warn_of_lower_sites(terms, findings)
    return terms


def _warn_of_lower_sites(terms: Terms, findings: Findings) -> None:
    table = terms.table
    lower = table.take(~terms.nodes.top[terms.node])
    headers = [table.header(column) for column in _TOP_SITE_COLUMNS if (lower[column] > 0).any()]
    if not headers:
        return
    filled = np.any([lower[column] > 0 for column in _TOP_SITE_COLUMNS], axis=0)
    names = sorted(set(lower["site"][filled]))
    text = (
        f"{table.origin}, {some(headers)}: not used at {some(names)}; a site below a top site orders "
        "from its parent, and waits its transit_days"
    )
    fields = {"file": table.origin, "headers": headers, "sites": names}
    findings.warnings.append(noted("supply-below-top", text, Weight.CHANGES_ANSWER, **fields))
