"""The working memory of one thread, since kernels allocate nothing."""

from typing import Any, NamedTuple

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints, record
from sparopt.compiling import by_reference
from sparopt.evaluation.layout import Layout
from sparopt.evaluation.state import new_memo
from sparopt.evaluation.ties import TIE
from sparopt.lanes import WIDTH

# NumPy scalars, because numba compiles a callee afresh for each Python literal that it is given.
ZERO: Any = np.int64(0)
ONE: Any = np.int64(1)
EXHAUSTIVE = ZERO  # The patience that tries every stock that could be best.
HOLD = -1  # The patience that solves only the nodes that nothing waits for.
ALL_DEPTHS: Any = np.int64(-1)
ALL_ROOTS: Any = np.int64(-1)
MOST_NESTED = 3  # Supplying echelons that a local search varies together.
PACK = 20 * WIDTH  # The numbers in a pack of leaves: see leaves.py.
# A supplying site whose stocks are being tried.
FRAME = record(
    whole=(
        "outer "  # The site whose search goes on when this one's ends.
        "direction reach turned misses "  # A local search: its way and step, and its turns and failures.
        "held "  # Whether only the present stock is tried.
        "charges_all "  # Whether the approved level is charged too, so that a walk can leave it.
        "first_trial "  # Where trials are cut short: see cutting.py.
        "leaves first_pack"  # At any site: how many leaves run from here, and where they are packed.
    ),
    real=(
        "best total "  # The least value so far of the site with those below, and that of the present trial.
        "floor "  # Under the value of the sites below, whatever this one holds.
        # At any site: under its own value, and under that of its supplier's sites from this one on.
        "own_floor rest"
    ),
)


@by_reference
class Scratch(NamedTuple):
    weights: Floats  # Of the measures.
    memo: Floats
    frames: Array  # One for each site being searched, and a last one for the whole forest.
    choices: Ints  # depth × sites: the best stocks found under the site being searched at that depth.
    packs: Floats  # At worst, one for each site.
    tie_room: Any  # For the search of tied nodes. It is None without an overlay.
    alarm: Bools  # One flag. Once another thread sets it, a search for a floor ends with what it has.


def new_scratch(layout: Layout, weights: Floats, alarm: Bools | None = None) -> Scratch:
    sites = layout.most_sites
    choices = np.zeros((layout.deepest + 1, sites), np.int64)
    tie_room = layout.overlay and TIE.new_room(layout.overlay)
    frames = np.zeros(sites + 1, FRAME)
    if alarm is None:
        alarm = np.zeros(1, bool)
    return Scratch(
        np.array(weights, dtype=float), new_memo(), frames, choices, np.empty(sites * PACK), tie_room, alarm
    )
