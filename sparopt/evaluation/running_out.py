"""The chance that a part which is bought once runs out within the horizon, and what is left of it.

A site's stock goes first, to whichever site under it asks. The requests that come after it is gone fall on
those sites in proportion to their demand, and then on their own stock. The part has run out once any
request finds none. So the chance that a branch lasts is kept for each number of requests that reach it.
"""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Floats, Ints
from sparopt.evaluation.distributions import chance_within
from sparopt.network.model import Network

_REACH = 12  # Standard deviations of a split that are summed over.
_MOST_TERMS = 2_000_000  # Of one split. Where it would have more, some counts of requests are interpolated.


class _Branch(NamedTuple):
    """Some sites' use of one part."""

    demand: float
    doubt: float  # The variance of that demand which its sites' own uncertain rates give.
    lasts: Floats  # The chance that it meets 0, 1, 2... requests. It cannot meet more.


def _splits(requests: Ints, share: float, clumping: Floats, width: int) -> tuple[Ints, Floats]:
    """Return how many of each count of requests may fall on a branch of this share, with the chances.

    It is Pólya's distribution, which is the binomial where `clumping` is 0.
    """
    total = requests[:, None]
    clumps = clumping[:, None]
    first = np.clip(np.rint(share * total) - width // 2, 0, np.maximum(total + 1 - width, 0))
    here = first.astype(np.int64) + np.arange(width)
    elsewhere = np.maximum(total - here, 1)
    growth = elsewhere * (share + here * clumps) / ((here + 1) * (1 - share + (elsewhere - 1) * clumps))
    logs = np.cumsum(np.log(growth), axis=1) - np.log(growth)
    logs[here > total] = -np.inf
    chances = np.exp(logs - logs.max(axis=1, keepdims=True))
    return here, chances / chances.sum(axis=1, keepdims=True)


def _lasting(branch: _Branch, requests: Ints) -> Floats:
    return np.append(branch.lasts, 0.0)[np.clip(requests, 0, len(branch.lasts))]


def _joined(one: _Branch, other: _Branch, batch: float) -> _Branch:
    """Return two branches as one.

    Lumps and the sites' own uncertain rates make the requests fall less evenly on the two.
    """
    if not one.demand or not other.demand:
        return one if one.demand else other
    demand = one.demand + other.demand
    most = len(one.lasts) + len(other.lasts) - 2
    share = float(np.clip(one.demand / demand, 1e-12, 1 - 1e-12))
    uneven = share * (1 - share) * (one.doubt / one.demand**2 + other.doubt / other.demand**2)
    deviation = np.sqrt(most * share * (1 - share) * (batch + most * uneven))
    width = int(min(2 * _REACH * (deviation + 1), most + 1))
    requests = np.unique(
        np.linspace(0, most, min(most + 1, _MOST_TERMS // width + 20)).round().astype(np.int64)
    )
    here, chances = _splits(requests, share, (batch - 1) / np.maximum(requests, 1) + uneven, width)
    both_last = _lasting(one, here) * _lasting(other, requests[:, None] - here)
    lasts = np.interp(np.arange(most + 1), requests, (chances * both_last).sum(axis=1))
    return _Branch(demand, one.doubt + other.doubt, lasts)


def _top_branches(network: Network, part: int, stock: Ints) -> dict[int, _Branch]:
    """Return the part's top nodes that have demand, each with the nodes under it."""
    flow = network.flow
    nodes = network.nodes
    own = nodes.of_part(part)
    demanded = (own.start + np.flatnonzero(flow.demand[own] > 0)).tolist()
    branches = {}
    for node in demanded:
        doubt = (np.nan_to_num(flow.site_cv[node]) * flow.own[node]) ** 2
        branches[node] = _Branch(flow.used[node], doubt, np.ones(1))
    for node in reversed(demanded):  # A node comes after its supplier.
        branches[node] = branches[node]._replace(lasts=np.append(np.ones(stock[node]), branches[node].lasts))
        if not nodes.top[node]:
            up = int(nodes.supplier[node])
            branches[up] = _joined(branches[up], branches[node], flow.batch[up])
    return {node: branches[node] for node in demanded if nodes.top[node]}


def _chance_of_lasting(branch: _Branch, mean: float, excess: float) -> float:
    requests = np.arange(len(branch.lasts))
    within = chance_within(np.array(mean), np.array(mean + excess), requests.astype(float))
    return float(np.diff(within, prepend=0.0) @ branch.lasts)


def _shared_deviations(network: Network, part: int, tops: list[int]) -> Floats:
    """Return what the part's own uncertain rate gives to each top site's demand over the horizon."""
    flow = network.flow
    nodes = network.nodes
    own = nodes.of_part(part)
    covered = flow.used[own] - flow.own[own] * ~np.isnan(flow.site_cv[own])
    by_top = np.bincount(nodes.root[own] - own.start, covered)[np.array(tops, np.int64) - own.start]
    return np.asarray(by_top * network.supply.horizon_years * np.nan_to_num(network.parts["rate_cv"][part]))


def run_out_chance(network: Network, part: int, cells: Array) -> float:
    """Return the chance that a part is wanted at some site where none is left.

    `cells` are an evaluation's, with both moments.
    """
    tops = _top_branches(network, part, cells["stock"])
    mean, excess = (cells[name][list(tops)] for name in ("horizon_mean", "horizon_excess"))
    shared = _shared_deviations(network, part, list(tops))
    covariance = shared.sum() ** 2 - shared @ shared
    if covariance:
        whole = _Branch(0.0, 0.0, np.ones(1))
        for node, branch in tops.items():
            whole = _joined(whole, branch, network.flow.batch[node])
        lasts = _chance_of_lasting(whole, mean.sum(), excess.sum() + covariance)
    else:
        lasts = float(np.prod(list(map(_chance_of_lasting, tops.values(), mean, excess))))
    return float(np.clip(1 - lasts, 0.0, 1.0))


def expected_left(network: Network, cells: Array) -> Floats:
    """Return what is left of each part at the horizon's end.

    That is its stock, less the demand that is not bought in emergency.
    """
    left = cells["stock"] - network.flow.used * network.supply.horizon_years + cells["emergencies"]
    return np.asarray(np.maximum(network.nodes.sum_by_part(left), 0.0))
