"""Which nodes get a unit in a hurry when they are out, how long that takes, and what it costs."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sparopt.arrays import Bools, Floats
from sparopt.errors import Findings, Weight, noted, some
from sparopt.network.flow import Flow
from sparopt.network.lending import Lending
from sparopt.network.lower_lots import in_lot_trees
from sparopt.network.ordering import Ordering
from sparopt.network.supply import Supply
from sparopt.network.terms import Terms
from sparopt.tables.table import Table

UNUSED_EMERGENCY_DAYS = "unused-emergency-days"
_TRANSIT = "emergency_transit_days"
_SAME_DAYS = 1e-9


@dataclass(frozen=True)
class Rush:
    """The arrays are by node. A top site buys in an emergency, and any other has its shipment rushed.

    No node is rushed that orders in lots or is provisioned. Nor is one below a top site that supplies others.
    In a pool, either every member that uses the part is rushed, or none.
    """

    days: Floats  # NaN where nothing is rushed. It is never over the ordinary time.
    cost: Floats  # The freight of one rushed unit, or what an emergency purchase costs beyond the price.

    @property
    def rushed(self) -> Bools:
        return np.asarray(~np.isnan(self.days))


@dataclass(frozen=True)
class RushOffer:
    """What the tables say of rush supply at each node, and which nodes can take that up."""

    terms: Terms
    supply: Supply
    flow: Flow
    lending: Lending
    ordering: Ordering

    def _of_shipments(self, column: str) -> Floats:
        """A column of the supply table, and under its blanks that of the sites table."""
        terms = self.terms
        return terms.stated(column, terms.sites.table[column][terms.nodes.site])

    @cached_property
    def stated_days(self) -> Floats:
        """The time of a rushed unit, or NaN. A provisioned part has its own way to buy in an emergency."""
        nodes = self.terms.nodes
        bought = np.where(self.supply.provisioned, np.nan, self.terms.parts["emergency_days"])
        return np.where(nodes.top, bought[nodes.part], self._of_shipments(_TRANSIT))

    @cached_property
    def days(self) -> Floats:
        """The same, but NaN too where no unit is ever asked for."""
        asked = np.where(self.terms.nodes.top, self.flow.demand, self.flow.sent_up)
        # A shipment to one member of a pool may be rushed to another.
        asked = np.where(self.lending.lent, self.lending.in_pool(asked) * self.flow.demand, asked)
        return np.where(asked > 0, self.stated_days, np.nan)

    @cached_property
    def ordinary_days(self) -> Floats:
        return np.where(self.terms.nodes.top, self.supply.days, self.supply.resupply_days)

    @property
    def is_slower(self) -> Bools:
        return np.asarray(self.stated_days > self.ordinary_days + _SAME_DAYS)

    def obstacles(self) -> dict[str, Bools]:
        """Return the nodes that cannot be rushed, by the reason."""
        nodes = self.terms.nodes
        ordering = self.ordering
        found = {
            "it is bought once, for the horizon": self.supply.provisioned[nodes.part],
            "it has a last_buy": nodes.top & self.terms.parts.given("last_buy")[nodes.part],
            "the site orders several at a time": (ordering.lots > 1) | (ordering.least > 1) | ordering.free,
            "a site below the same top site orders it in lots": in_lot_trees(nodes, self.flow, ordering.lots),
            "the site lies below a top site and supplies others": (
                ~nodes.top & (nodes.sum_by_supplier(self.flow.sent_up) > 0)
            ),
            "its ordinary resupply is quicker": self.is_slower,
        }
        left_out = np.any([*found.values(), np.isnan(self.days)], axis=0) & (self.flow.demand > 0)
        return found | {"another site of its pool is not rushed": self.lending.in_pool(left_out) > 0}

    def taken_up(self) -> Rush | None:
        """Return the rush supply that follows, or None if no node is rushed."""
        hindered = np.any(list(self.obstacles().values()), axis=0)
        days = np.where(hindered, np.nan, np.minimum(self.days, self.ordinary_days))
        if np.isnan(days).all():
            return None
        terms = self.terms
        premium = np.maximum(terms.emergency_price - terms.price, 0.0)
        cost = np.where(terms.nodes.top, premium, np.nan_to_num(self._of_shipments("rush_cost")))
        return Rush(days, cost * ~np.isnan(days))

    def names(self, chosen: Bools) -> tuple[list[str], list[str]]:
        """Return the parts and the sites of these nodes."""
        nodes = self.terms.nodes
        sites = self.terms.sites.names[np.unique(nodes.site[chosen])]
        return self.terms.parts["part"][nodes.any_by_part(chosen)].tolist(), sites.tolist()

    def warnings(self) -> list[str]:
        """Name the nodes that have a rushed time and are not rushed, and the cells that go unused."""
        left = ~np.isnan(self.days)
        found: list[str] = []
        if not left.any():
            text = (
                "--rush rushes nothing: give emergency_transit_days in sites or supply, or emergency_days "
                "for a reordered or repaired part"
            )
            found.append(noted("nothing-to-rush", text, Weight.CHANGES_ANSWER))
        for reason, hindered in self.obstacles().items():
            if (left & hindered).any():
                parts, sites = self.names(left & hindered)
                text = f"--rush leaves out {some(parts)} at {some(sites)}, as {reason}"
                fields = {"parts": parts, "sites": sites, "reason": reason}
                found.append(noted("not-rushed", text, Weight.CHANGES_ANSWER, **fields))
            left &= ~hindered
        return found + self._unused_cells()

    def _unused_cells(self) -> list[str]:
        top = self.terms.nodes.top
        has_time = ~np.isnan(self._of_shipments(_TRANSIT))
        has_cost = self._of_shipments("rush_cost") > 0
        is_cheaper = self.terms.emergency_price < self.terms.price
        unused = {
            f"{_TRANSIT} and rush_cost are not used at a top site, which buys in emergency_days": (
                top & (has_time | has_cost) & self.terms.sites.top[self.terms.nodes.site]
            ),
            f"rush_cost is not used without {_TRANSIT}": ~top & has_cost & ~has_time,
            "an emergency_price under the price is taken as the price": (
                top & is_cheaper & ~np.isnan(self.days)
            ),
        }
        found: list[str] = []
        for why, chosen in unused.items():
            if chosen.any():
                parts, sites = self.names(chosen)
                text = f"{why}: {some(parts)} at {some(sites)}"
                found.append(noted("rush-cells-not-used", text, parts=parts, sites=sites))
        return found


def _cells_of_times(terms: Terms, chosen: Bools) -> Iterator[tuple[Table, str, int, int]]:
    """Yield each cell that gives some of these nodes their rushed time, with the first of those nodes."""
    nodes = terms.nodes
    supply_row = np.full(len(nodes), -1)
    given = np.flatnonzero(terms.table.given(_TRANSIT))
    supply_row[terms.node[given]] = given
    sources = (
        (terms.parts, "emergency_days", nodes.top, nodes.part),
        (terms.table, _TRANSIT, ~nodes.top & (supply_row >= 0), supply_row),
        (terms.sites.table, _TRANSIT, ~nodes.top & (supply_row < 0), nodes.site),
    )
    for table, column, applies, row_of_node in sources:
        found = np.flatnonzero(chosen & applies)
        rows, first = np.unique(row_of_node[found], return_index=True)
        for row, node in zip(rows.tolist(), found[first].tolist(), strict=True):
            yield table, column, row, node


def _in_days(days: float) -> str:
    return "1 day" if days == 1 else f"{days:g} days"


def check_rushed_times(offer: RushOffer, optional: Bools, findings: Findings) -> None:
    """Report each cell that makes a rush slower than ordinary supply.

    The `optional` parts have repair options, and so no one ordinary time.
    """
    terms = offer.terms
    nodes = terms.nodes
    ordinary = offer.ordinary_days
    is_untimed = optional[nodes.part] | ((ordinary == 0) & (offer.flow.demand == 0))
    slower = offer.is_slower & ~(nodes.top & is_untimed)
    for table, column, row, node in _cells_of_times(terms, slower):
        part = terms.parts["part"][nodes.part[node]]
        site = terms.sites.names[nodes.site[node]]
        usual = "resupply" if nodes.top[node] else "transit"
        text = (
            f"a rush of {_in_days(table[column][row])} is slower than the ordinary {usual} "
            f'of "{part}" to "{site}", which takes {_in_days(ordinary[node])}; shorten it or leave it blank'
        )
        findings.errors.append(table.at(row, column).note("rush-slower", text, part=part, site=site))


def unused_emergency_days(parts: Table, unused: Bools) -> list[str]:
    """Return a warning if any of these parts, which are not provisioned, has an emergency time."""
    names = parts["part"][unused & parts.given("emergency_days")]
    if not len(names):
        return []
    text = (
        f"{parts.origin}: without --rush, emergency_days is not used for {some(names)}; with it, a top site "
        "that is out buys one in that time"
    )
    return [noted(UNUSED_EMERGENCY_DAYS, text, column="emergency_days")]
