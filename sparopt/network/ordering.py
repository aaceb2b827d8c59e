"""How many of a reordered part each site orders at a time, and what is on order."""

from dataclasses import dataclass

import numpy as np

from sparopt.arrays import Array, Bools, Ints
from sparopt.errors import Findings, Weight, noted, some
from sparopt.network.flow import Flow
from sparopt.network.limits import MAX_STOCK
from sparopt.network.messages import above_stock_limit
from sparopt.network.nodes import Nodes
from sparopt.network.overrides import Overrides, subject
from sparopt.network.placing import by_node
from sparopt.network.supply import Supply
from sparopt.network.terms import LOT_COLUMNS, Terms
from sparopt.tables.references import among
from sparopt.tables.table import Table

ONLY_REORDERED = "only a reordered part is ordered several at a time, and one with options only at a top site"


@dataclass(frozen=True)
class Ordering:
    """The arrays are by node. A *lot* is an order quantity."""

    buys: Bools  # The top sites that reorder the part.
    orders: Bools  # Those, and the sites below them that may order it in lots.
    lots: Ints  # 1 at every other site.
    least: Ints  # The least lot that may be chosen.
    multiple: Ints  # Every lot is a multiple of this.
    stated: Bools  # Where the user gave the lot.
    free: Bools  # Where the optimiser chooses it, at a top site, with a bound over all lots.
    searched: Bools  # Where a local search has chosen it.

    @property
    def chosen(self) -> Bools:
        return np.asarray(self.free | self.searched)

    @property
    def asked(self) -> Bools:
        """Where the model says anything about the lot."""
        return np.asarray(self.stated | self.chosen | (self.least > 1))


def least_stock(stated_least: Ints, lots: Ints) -> Ints:
    """Return the least that a plan may hold: the stock table's `min`, and all of an order but one unit."""
    return np.maximum(stated_least, lots - 1)


def rounded_up(lots: Array, multiple: Ints) -> Ints:
    return np.asarray(-(-lots // multiple) * multiple, dtype=np.int64)


def fitting(lots: Ints, multiple: Ints, stock: Ints) -> Ints:
    """Return the lots, cut to what this stock can take: a whole multiple, unless not even one fits."""
    room = stock + 1
    return np.minimum(lots, np.where(room < multiple, room, room // multiple * multiple))


def _check_lot_columns(terms: Terms, reordered: Bools, optional: Bools, findings: Findings) -> None:
    parts = terms.parts
    for table, part in ((parts, np.arange(len(parts))), (terms.table, terms.part)):
        for column in LOT_COLUMNS:
            findings.errors += above_stock_limit(table, column, reordered[part])
            idle = ~(reordered | optional)[part] & (table[column] > 1)
            if idle.any():
                names = list(dict.fromkeys(table["part"][idle]))
                header = table.header(column)
                text = f"{table.origin}, {header}: not used for {some(names)}; it is for reordered parts"
                fields = {"file": table.origin, "header": header, "parts": names}
                findings.warnings.append(noted("lot-not-used", text, Weight.CHANGES_ANSWER, **fields))


def _warn_of_raised_lots(terms: Terms, under: Bools, uneven: Bools, findings: Findings) -> None:
    parts = terms.parts
    for raised, code, words in (
        (under, "lot-under-minimum", "is under min_order for {}, and is raised to it"),
        (uneven, "lot-not-a-multiple", "is no multiple of order_multiple for {}, and is raised to one"),
    ):
        if raised.any():
            names = parts["part"][terms.nodes.any_by_part(raised)].tolist()
            text = f"{parts.origin}: order_quantity {words.format(some(names))}"
            findings.warnings.append(noted(code, text, file=parts.origin, parts=names))


def _warn_of_cut_lots(terms: Terms, cut: Bools, multiple: Ints, limit: str, findings: Findings) -> None:
    if not cut.any():
        return
    parts = terms.parts
    names = parts["part"][terms.nodes.any_by_part(cut)].tolist()
    whole = ", or the multiple under that" if cut[multiple > 1].any() else ""
    text = (
        f"{parts.origin}: {limit} cannot take a whole order of {some(names)}, "
        f"so an order is for max + 1{whole}"
    )
    findings.warnings.append(noted("lot-above-max", text, Weight.CHANGES_ANSWER, parts=names))


def _warn_of_idle_overrides(overrides: Overrides, buys: Bools, findings: Findings) -> None:
    """Warn of each override's order_quantity that is given only to sites that order one for one."""
    table = overrides.table
    reaching = overrides.rows_at("order_quantity", np.ones_like(buys))
    idle = np.setdiff1d(reaching, overrides.rows_at("order_quantity", buys))
    idle = idle[table["order_quantity"][idle] > 1]
    if len(idle):
        text = f"not used for {some([subject(table, row) for row in idle])}: {ONLY_REORDERED}"
        place = table.location("order_quantity", idle)
        parts = table["part"][idle].tolist()
        findings.warnings.append(place.note("lot-not-used", text, Weight.CHANGES_ANSWER, parts=parts))


def _warn_of_lower_lots_with_options(terms: Terms, optional: Bools, findings: Findings) -> None:
    lower = optional[terms.part] & ~terms.nodes.top[terms.node]
    for column in LOT_COLUMNS:
        rows = lower & (terms.table[column] > 1)
        if rows.any():
            names = list(dict.fromkeys(terms.table["part"][rows]))
            text = f"not used for {some(names)}: {ONLY_REORDERED}"
            place = terms.table.location(column, rows)
            findings.warnings.append(place.note("lot-not-used", text, Weight.CHANGES_ANSWER, parts=names))


def may_buy(nodes: Nodes, supply: Supply, optional: Bools) -> Bools:
    """Return the nodes of the reordered parts, and the top nodes of those that options may yet make so."""
    reordered = (supply.policy == "reorder") & ~optional
    return np.asarray(reordered[nodes.part] | (nodes.top & optional[nodes.part]))


def arrange_ordering(
    terms: Terms,
    supply: Supply,
    flow: Flow,
    most: Ints,
    optional: Bools,
    overrides: Overrides | None,
    findings: Findings,
) -> Ordering:
    """Work out each node's lot. The `optional` parts have options, under which they may yet be reordered."""
    nodes = terms.nodes
    reordered = supply.policy == "reorder"
    _check_lot_columns(terms, reordered, optional, findings)
    _warn_of_lower_lots_with_options(terms, optional, findings)
    orders = reordered[nodes.part] & may_buy(nodes, supply, optional) & (flow.demand > 0)

    def units(column: str, at_least: int) -> Ints:
        if not (terms.parts.given(column).any() or terms.table.given(column).any()):
            return np.full(len(nodes), at_least)
        values = np.nan_to_num(terms.stated(column, terms.at_top_sites(column))) * reordered[nodes.part]
        return np.asarray(np.clip(np.ceil(values.round(9)), at_least, MAX_STOCK), np.int64)

    quantity = units("order_quantity", 0)
    least = units("min_order", 1)
    multiple = units("order_multiple", 1)
    capped = np.zeros_like(orders)
    if overrides:
        _warn_of_idle_overrides(overrides, may_buy(nodes, supply, optional), findings)
        overridden = overrides.sets("order_quantity") & orders
        quantity[overridden] = overrides.values["order_quantity"][overridden]
        least[overridden] = 1
        multiple[overridden] = 1
        capped = overrides.sets("max")
    stated = quantity > 0
    _warn_of_raised_lots(terms, stated & (quantity < least), quantity % multiple > 0, findings)
    multiple = np.where(orders, multiple, 1)
    least = rounded_up(np.where(orders, least, 1), multiple)
    wanted = rounded_up(np.maximum(quantity * orders, least), multiple)
    lots = fitting(wanted, multiple, most)
    cut = lots < wanted
    _warn_of_cut_lots(terms, cut & ~capped, multiple, "the stock table's max", findings)
    _warn_of_cut_lots(terms, cut & capped, multiple, "an override's max", findings)
    least = np.minimum(least, lots)
    multiple = np.minimum(multiple, least)
    nowhere = np.zeros_like(orders)
    return Ordering(orders & nodes.top, orders, lots, least, multiple, orders & stated, nowhere, nowhere)


def units_on_order(stock: Table, parts: Table, nodes: Nodes, findings: Findings) -> Ints:
    """Return the units on order at each node. The column in parts is for the top site."""
    sites = nodes.sites
    units = by_node(stock, "on_order", parts, nodes, 0)
    listed = parts.given("on_order")
    if listed.any():
        by_site = among(parts["part"], stock["part"][stock.given("on_order")])
        unused = listed & (by_site | (sites.top.sum() > 1))
        if unused.any():
            why = "the stock table has it" if sites.top.sum() == 1 else "there are several top sites"
            names = list(parts["part"][unused])
            text = f"not used for {some(names)}, as {why}"
            findings.warnings.append(
                parts.location("on_order").note("ignored-cells", text, Weight.CHANGES_ANSWER, parts=names)
            )
        top = nodes.at_first_site
        units[top] = np.where(listed & ~unused, parts["on_order"], units[top])
    for table in (parts, stock):
        findings.errors += above_stock_limit(table, "on_order")
    return np.minimum(units, MAX_STOCK).astype(np.int64)
