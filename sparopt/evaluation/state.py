"""A stock of every node, with what the recursion has made of it."""

from typing import Any, NamedTuple

import numpy as np

from sparopt.arrays import Array, Floats, Ints, record
from sparopt.compiling import by_reference
from sparopt.evaluation.distributions import MEMO
from sparopt.evaluation.holes import UNKNOWN
from sparopt.evaluation.layout import BACKORDERS as BACKORDERS
from sparopt.evaluation.layout import COMPLEMENTARY as COMPLEMENTARY
from sparopt.evaluation.layout import EFFECTIVE as EFFECTIVE
from sparopt.evaluation.layout import GROUPS as GROUPS
from sparopt.evaluation.layout import NODE, Layout
from sparopt.evaluation.layout import STOCK_COST as STOCK_COST
from sparopt.evaluation.layout import UNFILLED as UNFILLED
from sparopt.evaluation.layout import VOLUME as VOLUME
from sparopt.evaluation.layout import WEIGHT as WEIGHT
from sparopt.evaluation.lot_trees.records import new_profiles
from sparopt.evaluation.over_time.arrays import new_standings
from sparopt.evaluation.records import copy_fields, copy_of, set_fields
from sparopt.evaluation.urgency.chain import CHAIN_MEMO

CELL = record(
    whole=(
        "stock least most on_hand here "
        "approved "  # The stock that is no change from the previous plan: see changes.py.
        "kept base"  # Stocks that the optimiser returns to.
    ),
    real=(
        "mean excess horizon_mean horizon_excess "  # The pipeline, and a provisioned part's demand on it.
        "crowding "  # By what share the pipeline that a request meets is longer than the mean one.
        # Under a site that buys in lots, each case's chance, pipeline and waiting: see laws/spells.py.
        "calm calm_mean calm_excess calm_waiting calm_waiting_excess "
        "spell spell_mean spell_excess spell_waiting spell_waiting_excess "
        "spell_met case_crowding "  # The share of requests that come in a spell, and the crowding in each.
        "tail waiting waiting_excess waiting_triples unmet unmet_excess "  # What child sites see.
        "backorders backorders_excess unfilled short emergencies "  # What is felt where the part is used.
        "price_weight unit_weight backorder_weight unfilled_weight short_weight "  # The optimiser's prices.
        "move_weight "  # On each unit beyond those `here`, where owned units may move at a cost.
        "change_weight "  # On any stock but the approved one.
        "joint "  # The part of the excess that comes from terms that move together: see covariance.py.
        "peak "  # A timed node's most waiting at any instant.
        "together "  # Cov(pipeline, waiting), under order quantities.
        "late late_weight "  # The late shares of the node's windows times their weights, and those weights.
        "curved"  # The figures of the node's curves, times their weights.
    ),
)
# Covariances with one uncertain rate: of the pipeline's mean, and of what others wait for.
COVARIANCE = record(real="pipeline horizon waiting unmet backorders")
# Where one of the overlay's curves stands, and the pipeline and stock that its row of `known` is for.
POINT = record(whole="stock", real="figure weight mean scale")
_KNOWN_LOANS = 12
# What a pool's member draws its holes from: the pool's pipeline and stock, and its own loans ÷ its share.
DRAWN = record(whole="stock", real="mean scale loans")

# Of one window: see urgency/arrays.py. `supplier_share` is the late share of the step before its last.
# The last three are for pools: a pool time's shorter pipeline, and a rushed member's share with no stock.
LATE = record(real="share weight supplier_share mean excess with_no_stock")
KEPT_WINDOWS = 4  # So many windows of one node keep their place from one stock to the next.

LAW_MEMO = 2 * MEMO + 16  # The length of one law's memo, with room for a second place of the plain law.
# After the node's own law come a spare memo, those of the kept windows, one for the others, and the chain's.
WINDOWS_MEMO = LAW_MEMO
RUSH_MEMO = WINDOWS_MEMO + (KEPT_WINDOWS + 2) * LAW_MEMO


@by_reference
class State(NamedTuple):
    cells: Array
    covariances: Array
    wants_fill: bool  # The fill rate of lumpy demand is slow, so it is worked out only on request.
    points: Any  # This and the next two are None without an overlay.
    drawn: Any
    known: Any  # See holes.py.
    lates: Any  # This and the next two are None without rush supply or windows.
    spare_nodes: Any  # For a window's steps: a node and a few cells for each part.
    spare_cells: Any
    profiles: Any  # None unless lower sites order in lots: see lot_trees/records.py.
    standings: Any  # None unless some nodes are timed: see over_time/arrays.py.

    @property
    def stock(self) -> Ints:
        """A copy of each node's stock."""
        return copy_fields(self.cells, "stock")[0]

    def copy(self) -> "State":
        optional = (self.points, self.drawn, self.known, self.lates, self.spare_nodes, self.spare_cells)
        copies = (
            None if array is None else array.copy() for array in (*optional, self.profiles, self.standings)
        )
        return State(copy_of(self.cells), self.covariances.copy(), self.wants_fill, *copies)


def new_state(
    layout: Layout, stock: Ints, on_hand: Ints, wants_fill: bool, cells: Array | None = None
) -> State:
    """It overwrites `cells` if they are given, which is quicker than getting new memory."""
    if cells is None:
        cells = np.zeros(len(layout.nodes), CELL)
    else:
        cells.view(np.uint8).fill(0)
    set_fields(cells, stock=stock, on_hand=on_hand, here=on_hand)
    covariances = np.zeros(len(layout.slots), COVARIANCE)
    profiles = new_profiles(layout.lot_trees)
    optional = (*_for_overlay(layout), *_for_urgency(layout), profiles, new_standings(layout.timing))
    return State(cells, covariances, wants_fill, *optional)


def _for_urgency(layout: Layout) -> tuple[Any, Any, Any]:
    if layout.urgency is None:
        return None, None, None
    windows = len(layout.urgency.windows)
    parts = len(layout.parts) if windows else 0
    own = layout.urgency.nodes
    cells = 1 + min((own["last_window"] - own["first_window"]).max(), KEPT_WINDOWS + 1)
    return np.zeros(windows, LATE), np.zeros(parts, NODE), np.zeros((parts, cells), CELL)


def _for_overlay(layout: Layout) -> tuple[Any, Any, Any]:
    if layout.overlay is None:
        return None, None, None
    curves = len(layout.overlay.curves)
    lends = len(layout.overlay.members) > 0
    points = np.zeros(curves, POINT)
    drawn = np.zeros(len(layout.nodes) if lends else 0, DRAWN)
    known = np.full((curves, _KNOWN_LOANS if lends else 0), UNKNOWN)
    return points, drawn, known


def new_memo() -> Floats:
    """Return an array in which a law keeps its place from one stock to the next.

    Each thread needs its own.
    """
    return np.zeros(RUSH_MEMO + CHAIN_MEMO)
