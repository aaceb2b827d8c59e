"""The lots to try where changes from a previous plan are held back."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from sparopt.arrays import Ints
from sparopt.network.limits import MAX_STOCK
from sparopt.network.model import Network
from sparopt.network.previous import Previous
from sparopt.problem.goal import Goal


def kept_lots(network: Network, previous: Previous, others: Ints) -> Ints:
    """The approved lots wherever they may be chosen, and the `others` elsewhere."""
    ordering = network.ordering
    is_whole = previous.lots % ordering.multiple == 0
    fits = (ordering.least <= previous.lots) & (previous.lots <= network.highest + 1)
    return np.where(ordering.free & is_whole & fits, previous.lots, others)


def last_resorts(network: Network, previous: Previous, goal: Goal) -> Iterator[Ints]:
    """Yield lots of which one has a plan if any lots have, with the fewest changes first.

    A node that changes may as well take its least lot, which needs least stock. It may as well keep its lot
    and add stock, too, unless something limits that stock.
    """
    least = np.where(network.ordering.free, network.ordering.least, network.lots)
    limits = [target.limit for target in goal.targets if target.name == "max_changes"]
    if not limits:
        yield least
        return
    kept = kept_lots(network, previous, least)
    has_other_limits = len(limits) < np.count_nonzero(~goal.service)
    is_limited = has_other_limits | (network.most < MAX_STOCK)
    may_shrink = np.flatnonzero((kept > least) & is_limited).tolist()
    for count in range(min(int(limits[0]), len(may_shrink)) + 1):
        for shrunk in map(list, combinations(may_shrink, count)):
            lots = kept.copy()
            lots[shrunk] = least[shrunk]
            yield lots
