"""Warnings about a given plan that does not keep to the overrides."""

import numpy as np

from sparopt.arrays import Ints
from sparopt.errors import Weight, some
from sparopt.network.model import Network
from sparopt.network.overrides import MOST_LISTED, NO_ROW, described, subject


def _breaking_nodes(network: Network, stock: Ints) -> dict[int, int]:
    """Return the rows that a plan breaks, each with a node at which it does."""
    overrides = network.overrides
    assert overrides is not None
    # An order is for one more than the stock at most, whatever its quantity.
    wanted_lots = np.minimum(overrides.values["order_quantity"], stock + 1)
    breaks = {
        "min": stock < overrides.values["min"],
        "max": stock > overrides.values["max"],
        "order_quantity": network.ordering.orders & (network.lots != wanted_lots),
    }
    found: dict[int, int] = {}
    for column, rows in overrides.rows.items():
        for node in np.flatnonzero(breaks[column] & (rows != NO_ROW)).tolist():
            found.setdefault(int(rows[node]), node)
    return dict(sorted(found.items()))


def broken_overrides(network: Network, stock: Ints, what: str) -> list[str]:
    """Warn of each row that `what` breaks, which is this stock with the network's order quantities."""
    if network.overrides is None:
        return []
    table = network.overrides.table
    broken = _breaking_nodes(network, stock)
    rows = list(broken)
    warnings: list[str] = []
    for row in rows[:MOST_LISTED]:
        node = broken[row]
        site = network.sites.names[network.nodes.site[node]]
        holds = f"{stock[node]:,} at {site}"
        if table["order_quantity"][row] > 0:
            holds += f", ordered {network.lots[node]:,} at a time"
        text = f"{described(table, row)}, but {what} has {holds}"
        names = {"part": table["part"][row], "site": site, "reason": table["reason"][row]}
        warnings.append(table.row_place(row).note("override-broken", text, Weight.CHANGES_ANSWER, **names))
    others = rows[MOST_LISTED:]
    if others:
        text = f"{what} breaks these too: {some([subject(table, row) for row in others], 20)}"
        place = table.location(rows=np.array(others))
        warnings.append(place.note("override-broken", text, parts=table["part"][others].tolist()))
    return warnings
