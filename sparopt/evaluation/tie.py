"""What a tie is: a way for some nodes of one part to share their stock, and what a search must know of it.

The nodes that share are a *tie*, and each is a *member*. The members have one supplier and supply no other
site. The layout marks them `tied`, lists them in their places, and gives them none of a law's facts. Their
figures depend on each other's stocks, so a search hands them over as a whole, through the hooks below.

Each kernel hook is a `kernel_gate` on the overlay, so that a model without one compiles none of them. A
search calls a hook at every member. One that is given a part and a site acts for the whole tie at its first
member, and returns 0 at the others.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from sparopt.arrays import Array, Bools, Floats, Record
from sparopt.evaluation.layout import Layout
from sparopt.evaluation.overlay import Overlay
from sparopt.evaluation.state import State
from sparopt.network.model import Network


class Tie(NamedTuple):
    # Kernels. The nodes that the members wait for are settled, and for a search their own cells are weighed.

    # settle(overlay, net, state, part, site, memo) works out the members' pipelines and figures.
    settle: Callable[[Overlay | None, Layout, State, int, int, Floats], None]

    # best_stocks(overlay, net, state, room, memo, part, site, ceiling) sets the members' stocks, and returns
    # their value and the effort. If any stocks have a value under the ceiling, these must be the best.
    best_stocks: Callable[[Overlay | None, Layout, State, Any, Floats, int, int, float], tuple[float, int]]

    # more_helps(overlay, net, state, memo, node) is False only if more stock at this member cannot help,
    # whatever the others hold. A listing of plans stops there.
    more_helps: Callable[[Overlay | None, Layout, State, Floats, int], bool]

    # unhindered_floor(overlay, net, state, part, site) is a floor under the members' value for any stocks,
    # however long they wait for their supplier and for sub-parts.
    unhindered_floor: Callable[[Overlay | None, Layout, State, int, int], float]

    # relaxed_floor(overlay, net, state, waits, supplier, part, site) is a floor under their value less the
    # credits that they earn, for any stocks and any waits for sub-parts.
    #   `waits` has each node's `least_wait`, `most_wait` and `credit`, and `wait_excess`, a ceiling on the
    #   wait's excess ÷ mean. The hook writes `chosen_wait` and `chosen_backorders`, which steer the credits.
    #   `supplier` has floors under the mean and the excess of what waits there (`waiting` and `spread`), the
    #   most that the mean may be while that `spread` holds (`most_waiting`), and ceilings on both
    #   (`top_waiting` and `top_spread`).
    relaxed_floor: Callable[[Overlay | None, Layout, State, Array, Record, int, int], float]

    # Plain Python.

    # The working memory that one thread passes to `best_stocks` as its room.
    new_room: Callable[[Overlay], Any]

    # most_backorders(network, layout, members, mean, scale) is given ceilings on every pipeline's mean and
    # excess ÷ mean. It returns the same two ceilings on these members' backorders, for any stocks.
    most_backorders: Callable[[Network, Layout, Bools, Floats, Floats], tuple[Floats, Floats]]

    # The number of the tie that a site is in, or -1. The multipliers of one tie's targets move together.
    number_at: Callable[[Network, int], int]

    # The last three steer a search, and no bound rests on them.
    effort: float  # To find a member's best stock, against a plain node's.
    own_response: float  # The share of a member's own miss of its target, beside its tie's, that is heeded.
    shake: float  # The spread of the logarithms of the weights at which units shift between members.
