"""The units that queue for a repairer. Load does not depend on stock, so they are a pipeline's constants.

The M/M/c queue, with its waiting scaled by the spread of arrivals and of work (Allen and Cunneen's rule),
and thinned by each part's share.
"""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats, divide
from sparopt.errors import InputError
from sparopt.network.model import Network
from sparopt.network.shops import Shops, overloads

_QUANTILES = 9  # Of an uncertain load, each as likely as the others.
FULLEST = 0.95  # An uncertain load is cut off here, since at 1 it has no steady state.


class Queues(NamedTuple):
    wait_days: Floats  # By shop.
    highest_load: Floats  # By shop: the highest of those quantiles.
    mean: Floats  # By each of the shops' nodes: its units that wait.
    excess: Floats  # By the same nodes: what the shop adds to its pipeline's variance less the mean.


def chance_of_waiting(work: Floats, repairers: Floats) -> Floats:
    """Return the chance that an arrival finds every repairer busy, by Erlang's C formula."""
    from scipy.special import gammaincc, gammaln, xlogy

    blocked = np.exp(xlogy(repairers, work) - work - gammaln(repairers + 1)) / gammaincc(repairers + 1, work)
    return np.asarray(blocked / (1 - divide(work, repairers) * (1 - blocked)))


def chance_in_lumps(load: Floats, repairers: Floats, lump: Floats, due_to_lumps: Floats) -> Floats:
    """Return the chance of waiting where units arrive in lumps.

    A lump of z units meets c repairers as one unit would meet c ÷ z of them.

    It is scaled so that one part's mean queue for one repairer is exact.
    """
    many = chance_of_waiting(load * repairers / lump, repairers / lump)
    one = chance_of_waiting(load / lump, 1.0 / lump)
    return np.asarray(divide(many, one) * (load + (1 - load) * due_to_lumps))


def load_factors(network: Network, shops: Shops) -> Floats:
    """Return quantiles × shops: how far the uncertain rates may move each shop's work."""
    from scipy.special import gammainc, gammaincinv

    local = network.flow.site_cv[shops.node]
    cv = np.where(
        np.isnan(local), network.parts.filled("rate_cv", 0.0)[network.nodes.part[shops.node]], local
    )
    variance = divide(shops.total((cv * shops.arrivals * shops.bench_days) ** 2), shops.work**2)
    if not variance.any():
        return np.ones((1, len(shops)))
    shape = 1 / np.maximum(variance, 1e-12)
    # The mean within each slice, so that the factors average 1.
    cuts = gammaincinv(shape, np.linspace(0, 1, _QUANTILES + 1)[:, None])
    return np.where(variance > 1e-12, _QUANTILES * np.diff(gammainc(shape + 1, cuts), axis=0), 1.0)


def queues_of(network: Network, varies: bool = True) -> Queues:
    """Return each shop's queue. Without `varies`, arrivals are Poisson at their mean rates."""
    shops = network.shops
    if not len(shops):
        return Queues(*np.zeros((4, 0)))
    if shops.followed is None:
        return _steady_queues(network, shops, varies)
    followed = shops.followed
    steady = _steady_queues(network, shops.steady, varies)
    return Queues(
        steady.wait_days + followed.wait_days,
        steady.highest_load,
        steady.mean + followed.mean,
        steady.excess + followed.excess * varies,
    )


def _steady_queues(network: Network, shops: Shops, varies: bool) -> Queues:
    problems = overloads(shops, network.parts, network.nodes)
    if problems:
        raise InputError(*problems)
    arrivals = shops.total(shops.arrivals)
    work = shops.work
    squares = shops.total(shops.arrivals * shops.bench_days**2)
    batch = network.flow.batch[shops.node]
    lumps = shops.total(shops.arrivals * shops.bench_days**2 * (batch - 1)) * varies
    unevenness = squares * (1 + shops.bench_cv**2) + lumps
    spread = divide(arrivals * unevenness, 2 * work**2)
    loads = shops.load * (load_factors(network, shops) if varies else np.ones((1, 1)))
    load = np.minimum(loads, np.maximum(shops.load, FULLEST))
    waits = chance_in_lumps(load, shops.repairers, 1 + divide(lumps, squares), divide(lumps, unevenness))
    behind = spread * load / (1 - load)  # The queue's mean while all are busy. It is geometric.
    length = (waits * behind).mean(axis=0)
    length_excess = (2 * waits * behind**2).mean(axis=0) - length**2
    busy_excess = -(load * shops.repairers * waits).mean(axis=0)
    together = (shops.repairers - work) * length
    waiting = divide(shops.arrivals, arrivals[shops.shop])
    busy = divide(shops.arrivals * shops.bench_days, work[shops.shop])
    excess = waiting**2 * length_excess[shops.shop] + busy**2 * busy_excess[shops.shop]
    excess += 2 * waiting * busy * together[shops.shop]
    return Queues(
        divide(length, arrivals),
        loads.max(axis=0),
        waiting * length[shops.shop],
        np.maximum(excess, 0) * varies,
    )
