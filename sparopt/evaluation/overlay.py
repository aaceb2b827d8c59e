"""What redundancy, cannibalising and lending add to the layout. A model without them has no overlay.

A *curve* is a figure of one node that is not in proportion to its backorders: its effective backorders in a
fleet row with redundancy, or its risk to a row's readiness. Each counts towards some measures.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints, divide, offsets, record
from sparopt.compiling import by_reference
from sparopt.errors import InputError, some
from sparopt.evaluation.holes import allowed_holes, grounded_by_backorders
from sparopt.evaluation.tallies import Tally, previous_of
from sparopt.network.model import Network
from sparopt.units import DAYS_PER_YEAR

NO_RISK = -1  # The holes `allowed` by a curve of effective backorders, which has a table instead.
CURVE = record(whole="pair allowed first last first_use last_use", real="share")
# A lent node has a `share` of its pool's demand, and so many `loans` on their way if it borrowed every unit.
# Its pool's demand is as spread out as that of so many equal `shelves`; 0 if some loan takes no time.
OVER_NODE = record(whole="first_curve last_curve", real="share loans shelves")
MOST_POOL_CHOICES = 200_000_000  # Members × the stocks that their pool may hold, which a search tabulates.


@by_reference
class Overlay(NamedTuple):
    nodes: Array
    curves: Array  # Sorted by node.
    tables: Floats
    uses: Ints  # The measures that each curve counts towards.
    members: Ints  # The sites of each pool in each tree, counted among the tree's own.
    most_members: int
    longest_table: int
    pool_reach: int  # No pool's pipeline comes near this.


def _pooled_demand(network: Network) -> Floats:
    """Return the demand of each node, or of its whole pool if it is lent."""
    demand = network.flow.demand
    lending = network.lending
    return np.where(lending.lent, lending.in_pool(demand), demand)


def row_shares(network: Network) -> Floats:
    """Return the share of its site's backorders, or its pool's, that are critical: parts × fleet rows."""
    share = divide(network.fleet.critical, network.fleet.at_rows(_pooled_demand(network)))
    return np.where(share > 1 - 1e-12, 1.0, share)


def row_units(network: Network, part: Ints, row: Ints) -> tuple[Floats, Floats, Floats]:
    """Return the number of systems, the part's places in each, and how many of those must be filled."""
    system = network.fleet.system[row]
    structure = network.structure
    return network.fleet.count[row], structure.places[part, system], structure.needed[part, system]


def _reach(network: Network, nodes: Array) -> Ints:
    """Return, for each part, a number of units that no pipeline comes near, whatever the plan."""
    structure = network.structure
    pairs = network.nodes
    mean = pairs.sum_by_part(nodes["fixed"] + nodes["most_felt"])
    cv = np.fmax(network.parts["rate_cv"], pairs.max_by_part(np.nan_to_num(network.flow.site_cv)))
    scale = pairs.max_by_part(divide(nodes["fixed_excess"], nodes["fixed"])) + cv**2 * mean
    for links in structure.links_by_height():
        np.add.at(mean, structure.parent[links], mean[structure.child[links]])
        np.maximum.at(scale, structure.parent[links], scale[structure.child[links]])
    return np.asarray(2 ** np.ceil(np.log2(mean + 50 * (np.sqrt(mean * (1 + scale)) + scale) + 30)), np.int64)


def _approved_reach(network: Network, tallies: Sequence[Tally]) -> Ints:
    """Return by part a stock above every approved level, which a pool's search must be able to keep."""
    previous = previous_of(tallies)
    if previous is None:
        return np.zeros(len(network.parts), np.int64)
    return np.asarray(network.nodes.max_by_part(previous.stock * network.lending.lent) + 1, np.int64)


def _tables(network: Network, curves: Array, reach: Ints) -> Floats:
    """Return the tables of effective backorders, and point the curves at them. Most parts share one."""
    part, row = np.divmod(curves["pair"], len(network.fleet))
    keys = np.column_stack([*row_units(network, part, row), curves["share"].astype(np.float64).round(14)])
    distinct, which = np.unique(keys, axis=0, return_inverse=True)
    most = np.zeros(len(distinct), np.int64)
    np.maximum.at(most, which.ravel(), reach[part])
    tables = [
        grounded_by_backorders(int(systems), int(places), int(needed), max(share, 1e-14), int(length))
        for (systems, places, needed, share), length in zip(distinct, most, strict=True)
    ]
    ends = offsets([len(table) for table in tables])
    curves["first"] = ends[which.ravel()]
    curves["last"] = ends[which.ravel() + 1]
    return np.concatenate([np.zeros(0), *tables])


def _curves(
    network: Network, tallies: Sequence[Tally], effective: int, first_row: int
) -> tuple[Array, Ints, Ints]:
    """Return the curves, those of redundancy first; and each use of one, as a curve and a measure."""
    rows = len(network.fleet)
    shares = row_shares(network)
    spared = np.flatnonzero(network.fleet.redundant)
    pairs = [spared]
    allowed = [np.full(len(spared), NO_RISK)]
    number = np.arange(len(spared))
    users = [number, number]
    measures = [np.full(len(spared), effective), first_row + spared % rows]
    for measure, tally in enumerate(tallies, first_row + rows):
        used = [np.searchsorted(spared, tally.spared)]
        for row, down in tally.risks:
            part = np.flatnonzero(shares[:, row])
            units = row_units(network, part, np.full(len(part), row))
            used.append(sum(map(len, pairs)) + np.arange(len(part)))
            pairs.append(part * rows + row)
            allowed.append(allowed_holes(*units, down))
        users += used
        measures.append(np.full(sum(map(len, used)), measure))
    curves = np.zeros(sum(map(len, pairs)), CURVE)
    curves["pair"] = np.concatenate(pairs)
    curves["allowed"] = np.concatenate(allowed)
    curves["share"] = shares.ravel()[curves["pair"]]
    return curves, np.concatenate(users), np.concatenate(measures)


def _lend(network: Network, nodes: Array, own: Array) -> None:
    lent = network.lending.lent
    demand = network.flow.demand
    own["share"] = divide(demand, _pooled_demand(network))
    own["loans"] = demand / DAYS_PER_YEAR * network.lending.days[network.nodes.site] * lent
    takes_time = network.lending.in_pool((own["loans"] == 0) & (own["share"] > 0)) == 0
    own["shelves"] = divide(1.0 * takes_time, network.lending.in_pool(own["share"] ** 2))
    nodes["tied"] = lent
    nodes["most_felt"] += own["loans"]
    for fact in ("terminal", "ordered", "convex", "stop_loss"):
        nodes[fact] &= ~lent


def _check_pools(network: Network, reach: Ints, lent: Bools) -> None:
    members = max(map(len, network.lending.pools), default=0)
    long = lent & (members * (members + 2) * reach > MOST_POOL_CHOICES)
    if long.any():
        names = list(network.parts["part"][long])
        text = (
            f"the pipeline is too long to lend in a pool of {members} sites; "
            f'give {some(names)} a lendable of "no"'
        )
        raise InputError(network.parts.at(np.argmax(long), "part").note("too-large", text, parts=names))


def lay_over(
    network: Network, nodes: Array, members: Ints, tallies: Sequence[Tally], effective: int, first_row: int
) -> Overlay | None:
    """Return the overlay, or None if the model needs none, and mark its nodes.

    `effective` and `first_row` are the places of those measures.
    """
    lent = network.nodes.any_by_part(network.lending.lent)
    if not (lent.any() or network.fleet.redundant.any() or any(tally.risks for tally in tallies)):
        return None
    own = np.zeros(len(nodes), OVER_NODE)
    _lend(network, nodes, own)
    reach = _reach(network, nodes)
    pool_reach = np.maximum(reach, _approved_reach(network, tallies))
    _check_pools(network, pool_reach, lent)
    curves, users, measures = _curves(network, tallies, effective, first_row)
    tables = _tables(network, curves[: np.count_nonzero(network.fleet.redundant)], reach)
    ends = offsets(np.bincount(users, minlength=len(curves)))
    curves["first_use"] = ends[:-1]
    curves["last_use"] = ends[1:]
    node = network.fleet.node.ravel()[curves["pair"]]
    ends = offsets(np.bincount(node, minlength=own.size))
    own["first_curve"] = ends[:-1]
    own["last_curve"] = ends[1:]
    nodes["curved"] = own["last_curve"] > own["first_curve"]
    return Overlay(
        own,
        curves[np.argsort(node, kind="stable")],
        tables,
        measures[np.argsort(users, kind="stable")],
        members,
        max(map(len, network.lending.pools), default=0),
        int((curves["last"] - curves["first"]).max(initial=0)),
        int(pool_reach[lent].max(initial=0)),
    )
