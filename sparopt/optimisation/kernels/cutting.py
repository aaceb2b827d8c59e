"""Cuts a supplier's trial short once it cannot beat the best, where each site under it is slow to solve.

It serves the exhaustive search of a model with rush supply or time windows. That search first tries the
supplier's present stock, which is likely to be the best, and then every stock from the least.
"""

from sparopt.arrays import Array, Record
from sparopt.compiling import kernel_gate, kernel_inline, kernel_part
from sparopt.evaluation.layout import Layout, place_of
from sparopt.evaluation.moments import gather
from sparopt.evaluation.pipeline import full
from sparopt.evaluation.state import State
from sparopt.evaluation.urgency.arrays import Urgency
from sparopt.optimisation.kernels.rushed import is_shipped_in_a_rush, supplied_floor
from sparopt.optimisation.kernels.scratch import EXHAUSTIVE

_NEVER_CUT = -1e300
_CUT = 1e300


@kernel_gate
def cuts_trials(urgency: Urgency | None, patience: int) -> bool:
    if urgency is None:
        return False
    return bool(patience == EXHAUSTIVE)


@kernel_inline
def _own_floor(urgency: Urgency, net: Layout, state: State, frame: Record, part: int, site: int) -> float:
    n = net.parts[part].first_node + site
    if not is_shipped_in_a_rush(urgency, net, n):
        return float(frame.own_floor)
    gather(net, state, part, site)
    return supplied_floor(urgency, net, state, n)


@kernel_part
def _set_rests(urgency: Urgency, net: Layout, state: State, frames: Array, part: int, current: int) -> None:
    frame = frames[current]
    cell = state.cells[net.parts[part].first_node + current]
    is_first = frame.turned == 0
    if cell.stock == frame.first_trial and not is_first:
        frames[current + 1].rest = _CUT
        return
    # A stock at which the supplier is full may replace a higher one that is as good, so it needs its value.
    is_whole = is_first or full(cell)
    rest = _NEVER_CUT if is_whole else 0.0
    for site in range(place_of(net, part, current).end - 1, current, -1):
        if not is_whole and place_of(net, part, site).parent == current:
            rest += _own_floor(urgency, net, state, frames[site], part, site) + frames[site].floor
        frames[site].rest = rest


@kernel_gate
def set_rests(
    urgency: Urgency | None, net: Layout, state: State, frames: Array, part: int, current: int
) -> None:
    """Give each site under a settled supplier a floor under the values of that site and the later ones."""
    if urgency is not None:
        _set_rests(urgency, net, state, frames, part, current)
