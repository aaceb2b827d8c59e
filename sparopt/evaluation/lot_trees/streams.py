"""The streams of orders and requests that reach each supplier of a tree with lots at lower sites."""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints, divide
from sparopt.evaluation.lot_trees.records import STREAM
from sparopt.network.model import Network


class Streams(NamedTuple):
    """Sorted by supplier."""

    records: Array
    supplier: Ints  # Its node.
    via: Ints  # The node just under that through which the stream comes, or the supplier for its own users.

    def total(self, values: Floats, nodes: int) -> Floats:
        return np.asarray(np.bincount(self.supplier, values, nodes))


def lot_variance(lots: Ints) -> Floats:
    """Return the variance that ordering in lots adds to the demand over a long time."""
    return np.asarray((lots.astype(float) ** 2 - 1) / 6)


def streams_of(network: Network, inside: Bools, lots: Ints, steps: Ints, lumps: Floats) -> Streams:
    """Return the streams. A node with a lot of 1 passes on those that it gets. Any other makes its own."""
    nodes = network.nodes
    flow = network.flow
    origin = np.flatnonzero(inside & (flow.used > 0))
    records = np.zeros(len(origin), STREAM)
    records["lot"] = 1
    records["rate"] = flow.used[origin]
    records["lumps"] = lumps[origin]
    streams = Streams(records, origin, origin)
    for echelon in reversed(nodes.echelons):
        asking = np.zeros(len(nodes), bool)
        asking[echelon] = inside[echelon]
        passed = (asking & (lots == 1))[streams.supplier]
        ordering = np.flatnonzero(asking & (lots > 1))
        own = _of_lots(network, streams, ordering, lots, steps)
        own["lumps"] = lumps[ordering]
        via = np.concatenate([streams.supplier[passed], ordering])
        streams = Streams(
            np.concatenate([streams.records, streams.records[passed], own]),
            np.concatenate([streams.supplier, nodes.supplier[via]]),
            np.concatenate([streams.via, via]),
        )
    order = np.argsort(streams.supplier, kind="stable")
    records = streams.records[order]
    supplier = streams.supplier[order]
    via = streams.via[order]
    records["in_all"] = records["rate"] / flow.demand[supplier]
    records["in_view"] = np.where(via == supplier, 1.0, divide(records["rate"], flow.demand[via]))
    return Streams(records, supplier, via)


def _of_lots(network: Network, below: Streams, ordering: Ints, lots: Ints, steps: Ints) -> Array:
    """Return the streams of these nodes' own orders, from those that reach them."""
    size = len(network.nodes)
    reaching = below.records
    records = np.zeros(len(ordering), STREAM)
    records["lot"] = lots[ordering]
    records["rate"] = network.flow.demand[ordering]
    # Making up lots from single units adds the variance of the step again, so that is taken off.
    step = np.gcd(steps, lots)[ordering]
    early = below.total(reaching["rate"] * (reaching["lot"] - 1) + reaching["early"], size)[ordering]
    late = below.total(lot_variance(reaching["lot"]) + reaching["late"], size)[ordering]
    records["early"] = np.maximum(early - records["rate"] * (step - 1), 0.0)
    records["late"] = np.maximum(late - lot_variance(step), 0.0)
    return records
