"""The working memory of one thread, since kernels allocate nothing."""

from typing import Any, NamedTuple

import numpy as np

from sparopt.arrays import Array, Floats, Ints, record
from sparopt.evaluation.layout import Layout
from sparopt.evaluation.overlay import Overlay
from sparopt.evaluation.state import new_memo

# NumPy scalars, because numba compiles a callee afresh for each Python literal that it is given.
ZERO: Any = np.int64(0)
ONE: Any = np.int64(1)
EXHAUSTIVE = ZERO  # The patience that tries every stock that could be best.
HOLD = -1  # The patience that solves only the nodes that nothing waits for.
ALL_DEPTHS: Any = np.int64(-1)
ALL_ROOTS: Any = np.int64(-1)
MOST_NESTED = 3  # Supplying echelons that a local search varies together.
FRAME = record(whole="outer direction reach turned misses held", real="best total floor")
# A pool's member: its node, how many of its u are tabulated, its hull's edge, and its stocks worth trying.
SEAT = record(whole="node known at end low high best", real="weight slope lowest")
POOL = record(
    whole="members least ample work",
    real="held unit waiting_weight unfilled_weight loan_weight most_loan_weight slope best",
    flags="curved",
)


class PoolRoom(NamedTuple):
    sums: Array
    seats: Array
    alone: Floats  # members × stocks
    values: Floats  # Two rows of a dynamic programme, by total stock,
    picks: Array  # and its choices: members × totals.


class Scratch(NamedTuple):
    weights: Floats  # Of the measures.
    memo: Floats
    frames: Array  # One for each site being searched, and a last one for the whole forest.
    choices: Ints  # depth × sites: the best stocks found under the site being searched at that depth.
    pool: Any  # A PoolRoom, or None without an overlay.


def _pool_room(overlay: Overlay) -> PoolRoom:
    """Left unwritten, so that only what a search reaches takes memory."""
    members = overlay.most_members
    reach = overlay.pool_reach
    totals = (members + 2) * reach
    tables = np.empty((members, reach)), np.empty((2, totals)), np.empty((members, totals), np.int32)
    return PoolRoom(np.zeros(1, POOL), np.zeros(members, SEAT), *tables)


def new_scratch(layout: Layout, weights: Floats) -> Scratch:
    sites = layout.most_sites
    choices = np.zeros((layout.deepest + 1, sites), np.int64)
    pool = layout.overlay and _pool_room(layout.overlay)
    return Scratch(np.array(weights, dtype=float), new_memo(), np.zeros(sites + 1, FRAME), choices, pool)
