"""The records that lots at lower sites add to the layout. Times are in years.

A unit's *cover* is how far back the supplier's stock reaches: the unit gets what the supplier ordered that
long before. So it waits for the supplier's lead time less its cover, if that is more than nothing.
"""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Floats, Ints, record
from sparopt.compiling import by_reference

NO_VIEW = -1
WAITING, PAIRS, UNFILLED = range(3)  # A table of figures has these. PAIRS is E B (B - 1).
FIGURES = 3

# A node's `order` is the view of its own orders at its supplier. A node that supplies others also has a
# view of `all` the requests that it gets, and one of its `users`' requests.
TREE_NODE = record(whole="order all users")
# A view is some of the requests that a supplier gets. Its profile has, for each unit of a lot, the chance
# of each wait on the supplier's grid. Its `table` gives the figures that those waits lead to.
# More requests come when an uncertain rate is high. Where the table cannot allow for that, the view has a
# second profile, as requests meet it. Elsewhere `first_met` is `first_profile`.
VIEW = record(whole="supplier lot first_cover first_profile first_met table")
SUPPLIER = record(
    whole=(
        "node cells first_sample last_sample first_stream last_stream first_stratum last_stratum all "
        "levels "  # The rows of a table of covers. At a higher stock nothing waits.
        "lot step "  # The lot that those tables allow for, and the step in which the stock position moves.
        "unit"  # The step of its distributions of demand. It is `step`, or a multiple if they are long.
    ),
    real=(
        "lead "  # Its own lead time or transit.
        "split span"  # Its grid has one panel up to `split`, and any other goes on to `span`.
    ),
    flags="top",
)
# The orders of one site, or the requests of one site's users, as they reach a supplier.
STREAM = record(
    whole="view lot",
    real=(
        "rate lumps "  # Its units a year, and their variance ÷ mean - 1.
        "early late "  # The variance that lots further down add: a year at first, and in the long run.
        "in_view in_all"  # Its shares of the units in its view, and of all that the supplier is asked for.
    ),
)
SAMPLE = record(whole="cell panel", real="time weight")  # A time as a share of a panel, and its cell's share.
STRATUM = record(real="chance mean variance")  # A range of an uncertain rate, as a multiple of its mean.
TABLE = record(
    whole="supplier first stocks",
    real=(
        "demand lumps transit "
        "spread "  # The squared CV of the rate, beyond that which the whole tree shares.
        "window"  # The time within which a request counts as met.
    ),
)
# A grid has these rows, with a number for each edge. The waits rise from none at the first edge.
(
    EDGE,  # In time.
    OFFSET,  # The wait is this, plus at a top site its lead time; or none, if that is negative.
    LOW,  # The range of offsets that the edge stands for.
    HIGH,
    MEAN,  # The wait's mean and mean square, over an uncertain rate.
    SQUARE,
) = range(6)
GRID_ROWS = 6


@by_reference
class LotTrees(NamedTuple):
    nodes: Array
    views: Array
    suppliers: Array
    grids: Floats  # suppliers × rows × edges
    strata: Array
    tables: Array
    window_tables: Ints  # The table of each of the layout's windows.
    covers: Array  # For each view, levels × cells: the chance that a unit's cover is shorter than the cell's.
    figures: Array  # For each table: stocks × figures × edges.
    profile_size: int


def new_profiles(trees: LotTrees | None) -> Floats | None:
    return None if trees is None else np.zeros(trees.profile_size)
