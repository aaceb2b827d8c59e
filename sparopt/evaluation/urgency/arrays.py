"""What rush supply and time windows add to the layout.

A *window* is the share of one node's requests that are not met within some time. It is worked out in *steps*:
the time is taken off the node's own resupply, what is left of it off its supplier's, and so on up.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Floats, Ints, divide, offsets, record
from sparopt.compiling import by_reference
from sparopt.evaluation.tallies import Tally
from sparopt.network.model import Network
from sparopt.units import DAYS_PER_YEAR

URGENT_NODE = record(
    whole="first_window last_window pool",  # The last is for a node that lends.
    real=(
        "rush_years "
        "asked "  # The units a year that it asks of its supplier,
        "transit transit_excess "  # and the mean and the excess of those on their way, if none were rushed.
        "effort"  # How many plain nodes one evaluation of it is worth.
    ),
    flags="rushed plain_supplier",  # The second says that urgency/supplier.py holds for its supplier.
)
WINDOW = record(whole="measure first_step last_step", real="factor years")  # Its steps run from the top down.
STEP = record(
    whole="node",
    real=(
        "years "  # What is left of the window at this node.
        "fixed "  # The fixed term of its pipeline, with that time taken off.
        # Of its requests, the shares whose own replacement comes too late, and that come in time unless the
        # supplier is late. The rest are replaced in time.
        "too_late supplied "
        "overtaking"  # The mean number of later requests' replacements that come in time.
    ),
)
# Beside each window of a model that lends: see pool_arrays.py. A pool time has the pool's own `step`.
POOL_WINDOW = record(whole="time loan_time step", real="after_loan", flags="loan_is_late")
NO_TIME = -1
_SAME_DAYS = 1e-9  # A unit that comes at the very end of a window is in time.
_RUSH_EFFORT = 6.0
_STEP_EFFORT = 2.0


@by_reference
class Urgency(NamedTuple):
    nodes: Array
    windows: Array  # Sorted by node, and then the pools' times.
    steps: Array
    pools: Array  # This and the next have a record for each pool, as a node and as an urgent node.
    urgent_pools: Array
    pool_windows: Array


def _set_rush(network: Network, nodes: Array, own: Array) -> None:
    """Mark the rushed nodes, and take from their parts the facts that no longer hold."""
    rush = network.rush
    if rush is None:
        return
    supply = network.supply
    own["rushed"] = rush.rushed
    own["rush_years"] = np.nan_to_num(rush.days) / DAYS_PER_YEAR
    own["asked"] = network.flow.sent_up
    own["transit"] = transit = network.flow.sent_up * supply.resupply_days / DAYS_PER_YEAR
    lumps = nodes["batch"] - 1
    uncertain = np.maximum(nodes["fixed_excess"] - nodes["fixed"] * lumps, 0.0)
    own["transit_excess"] = transit * lumps + uncertain * divide(transit, nodes["fixed"]) ** 2
    own["effort"] += _RUSH_EFFORT * rush.rushed
    # The `emergencies` of a rushed node are units a year, and they count as a cost only over a horizon.
    nodes["emergency_price"][rush.rushed] = (rush.cost * supply.horizon_years)[rush.rushed]
    for fact in ("ordered", "convex", "stop_loss"):
        nodes[fact] &= ~rush.rushed
    pairs = network.nodes
    is_plain = (nodes["law"] == 0) & ~nodes["in_lot_tree"] & ~rush.rushed
    own["plain_supplier"] = is_plain[pairs.supplier] & ~pairs.top
    nodes["ordered"] &= ~pairs.any_by_part(rush.rushed & pairs.top)[pairs.part]
    nodes["conserving"] &= ~pairs.any_by_part(rush.rushed)[pairs.part]


class Streams(NamedTuple):
    """The ways in which each node's units are replaced: by repair, after a test, and from its supplier."""

    shares: Floats  # 3 × nodes
    days: Floats


def streams_of(network: Network, nodes: Array) -> Streams:
    """A window takes its steps only where a rushed node holds nothing, and then every shipment is rushed."""
    supply = network.supply
    resupply_days = supply.resupply_days
    if network.rush:
        shipped = network.rush.rushed & ~network.nodes.top
        resupply_days = np.where(shipped, network.rush.days, resupply_days)
    # The rest of a fixed term is the failed units' way back, and their wait for a repairer.
    other_days = np.maximum(divide(nodes["fixed"], network.flow.demand) * DAYS_PER_YEAR - supply.days, 0.0)
    kept = supply.mended + supply.tested
    before_repair = divide(other_days, kept)
    days = [
        np.nan_to_num(supply.repair_days) + before_repair,
        supply.test_days + before_repair,
        resupply_days + other_days * (kept == 0),
    ]
    return Streams(np.array([supply.mended, supply.tested, supply.resupplied]), np.array(days))


def steps_at(network: Network, streams: Streams, node: Ints, days: Floats) -> Array:
    """Return the steps that take so many days off these nodes."""
    shares = streams.shares[:, node]
    left = streams.days[:, node] - days
    in_time = left <= _SAME_DAYS
    daily = network.flow.demand[node] / DAYS_PER_YEAR
    from_supplier = np.zeros_like(in_time)
    from_supplier[-1] = ~network.nodes.top[node]
    steps = np.zeros(len(node), STEP)
    steps["node"] = node
    steps["years"] = days / DAYS_PER_YEAR
    steps["fixed"] = daily * (shares * left * ~in_time).sum(axis=0)
    steps["too_late"] = (shares * ~in_time).sum(axis=0)
    steps["supplied"] = (shares * (in_time & from_supplier)).sum(axis=0)
    # A supplier serves orders in turn, so none of those overtakes another.
    steps["overtaking"] = daily * (shares * np.maximum(-left, 0.0) * ~from_supplier).sum(axis=0)
    return steps


def steps_of(network: Network, nodes: Array, windows: Array, node: Ints) -> Array:
    """Return the steps of all the windows, which are at these nodes, and point each window at its own."""
    streams = streams_of(network, nodes)
    window = np.arange(len(node))
    days = windows["years"] * DAYS_PER_YEAR
    found = []
    owners = []
    while len(node):
        steps = steps_at(network, streams, node, days)
        found.append(steps)
        owners.append(window)
        goes_on = steps["supplied"] > 0
        days = np.maximum(days - streams.days[-1, node], 0.0)[goes_on]
        window = window[goes_on]
        node = network.nodes.supplier[node[goes_on]]
    owner = np.concatenate(owners[::-1])
    ends = offsets(np.bincount(owner, minlength=len(windows)))
    windows["first_step"] = ends[:-1]
    windows["last_step"] = ends[1:]
    return np.concatenate(found[::-1])[np.argsort(owner, kind="stable")]


def _windows(tallies: Sequence[Tally], first_measure: int) -> tuple[Array, Ints]:
    """Return the windows of all the tallies, sorted by node, and those nodes."""
    timed = [(measure, tally.late) for measure, tally in enumerate(tallies, first_measure) if tally.late]
    node = np.concatenate([np.zeros(0, np.int64), *(late.nodes for _, late in timed)])
    windows = np.zeros(len(node), WINDOW)
    ends = offsets([len(late.nodes) for _, late in timed])
    for number, (measure, late) in enumerate(timed):
        own = windows[ends[number] : ends[number + 1]]
        own["measure"] = measure
        own["factor"] = late.factors
        own["years"] = late.days / DAYS_PER_YEAR
    order = np.argsort(node, kind="stable")
    return windows[order], node[order]


def lay_out_urgency(
    network: Network, nodes: Array, tallies: Sequence[Tally], first_measure: int
) -> Urgency | None:
    """Return the arrays, or None if the model needs none, and mark their nodes."""
    windows, node = _windows(tallies, first_measure)
    if network.rush is None and not len(windows):
        return None
    own = np.zeros(len(nodes), URGENT_NODE)
    _set_rush(network, nodes, own)
    steps = steps_of(network, nodes, windows, node) if len(windows) else np.zeros(0, STEP)
    ends = offsets(np.bincount(node, minlength=len(nodes)))
    own["first_window"] = ends[:-1]
    own["last_window"] = ends[1:]
    stepping = np.bincount(node, windows["last_step"] - windows["first_step"], len(nodes))
    own["effort"] += _STEP_EFFORT * stepping * ~own["rushed"]
    nodes["urgent"] = own["rushed"] | (own["last_window"] > own["first_window"])
    return Urgency(own, windows, steps, nodes[:0].copy(), own[:0].copy(), np.zeros(0, POOL_WINDOW))
