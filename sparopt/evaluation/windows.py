"""The share of a node's requests that are not met within a time.

With constant times, a request is late if it would go unfilled in a network whose times are shorter by that
much. The time comes off the node's own resupply first, and then off its supplier's.

A search tries one stock after another at a node, and the shorter pipelines stay the same meanwhile. So a
window keeps its last one in a spare cell, and its law's place in a memo, from which it takes the next stock.
"""

import math
from typing import Any

import numpy as np

from sparopt.arrays import Floats, Record
from sparopt.compiling import kernel_inline, kernel_part
from sparopt.evaluation.distributions import growth, locate, skipped, unfilled_units
from sparopt.evaluation.laws import respond
from sparopt.evaluation.laws.spells import divide_pipeline
from sparopt.evaluation.laws.stop_loss import LUMPY
from sparopt.evaluation.layout import Layout, part_and_site
from sparopt.evaluation.moments import with_sub_parts
from sparopt.evaluation.splitting import passed_down
from sparopt.evaluation.state import KEPT_WINDOWS, LAW_MEMO, State
from sparopt.evaluation.urgency.arrays import Urgency
from sparopt.evaluation.urgency.chain import Rushing

_YES: Any = np.True_
_NO: Any = np.False_
FIRST_PLACE: Any = np.int64(1)  # Among a part's spare cells, that of a node's first window.
_PLAIN_LAW = 0
_SAME_YEARS = 1e-12
_NO_SHARE = 1e-12
_CONSTANT = 0.01  # The spread that is taken for a constant wait,
_EXPONENTIAL = 0.999  # and the least that is taken for an exponential one.
_UNLIKELY = 1e-9  # So many units hardly ever overtake.


@kernel_part
def _copy_cell(state: State, index: int, part: int, spare: int) -> None:
    state.spare_cells[part, spare] = state.cells[index]


@kernel_inline
def spare_like(net: Layout, state: State, index: int, spare: int) -> Record:
    """Return a spare cell that a law takes for the node's own. The plain law reads little of it."""
    node, usual = net.nodes[index], state.cells[index]
    cell = state.spare_cells[node.part, spare]
    if node.law != _PLAIN_LAW:
        _copy_cell(state, index, node.part, spare)
        return cell
    cell.stock = usual.stock
    cell.crowding = usual.crowding
    cell.spell = 0.0
    cell.waiting_triples = 0.0
    return cell


@kernel_part
def _shorten_spells(net: Layout, state: State, step: Record, cell: Record, up: Record) -> None:
    usual = net.nodes[step.node]
    state.spare_nodes[usual.part] = net.nodes[step.node]
    node = state.spare_nodes[usual.part]
    lumps = (node.batch - 1.0) * net.varies
    uncertain = max(node.fixed_excess - node.fixed * lumps, 0.0)
    node.fixed_excess = step.fixed * lumps + uncertain * (step.fixed / max(node.fixed, 1e-200)) ** 2
    node.fixed = step.fixed
    divide_pipeline(node, cell, up)


@kernel_inline
def shorter_pipeline(
    net: Layout,
    state: State,
    step: Record,
    node: Record,
    usual_mean: float,
    usual_excess: float,
    drawn: float,
    drawn_excess: float,
    up: Record,
) -> tuple[float, float]:
    """Return the mean and the excess of a step's pipeline.

    It waits for the `drawn` sub-parts as the usual one does. `up` has its supplier's waiting.
    """
    lumps = (node.batch - 1.0) * net.varies
    added = added_excess = usually_added = 0.0
    if node.up_share > 0.0:
        above = state.cells[node.supplier]
        usually_added = passed_down(node.up_share, node.up_split, above.waiting, above.waiting_excess)[1]
        added, added_excess = passed_down(node.up_share, node.up_split, up.waiting, up.waiting_excess)
    mean = step.fixed + drawn + added
    # The rest of the excess comes from an uncertain rate, and goes with the square of the mean.
    uncertain = max(usual_excess - node.fixed * lumps - drawn_excess - usually_added, 0.0)
    uncertain *= (mean / max(usual_mean, 1e-200)) ** 2
    return mean, (step.fixed * lumps + drawn_excess + added_excess + uncertain) * net.varies


@kernel_inline
def _shorten(net: Layout, state: State, step: Record, cell: Record, up: Record) -> None:
    """Give a spare cell the shorter pipeline of a step. `up` has its supplier's waiting."""
    node, usual = net.nodes[step.node], state.cells[step.node]
    part, site = part_and_site(net, step.node)
    drawn, drawn_excess = with_sub_parts(net, state, part, site, 0.0, 0.0)
    cell.mean, cell.excess = shorter_pipeline(
        net, state, step, node, usual.mean, usual.excess, drawn, drawn_excess, up
    )
    if node.in_spells:
        _shorten_spells(net, state, step, cell, up)


@kernel_part
def unfilled_at(node: Record, cell: Record, stock: int, memo: Floats) -> float:
    cell.stock = stock
    respond(node, cell, _YES, memo, _NO)
    return float(cell.unfilled)


@kernel_inline
def _past_stock(node: Record, stock: int, memo: Floats) -> float:
    """Return the share of units that their own lump leaves without stock. They wait only for its order."""
    return unfilled_units(0.0, 0.0, stock, node.batch, memo) if node.batch > LUMPY else 0.0


@kernel_inline
def _in_time(step: Record) -> float:
    """Return the share of requests whose own replacement comes in time, whatever the supplier holds."""
    return float(max(1.0 - step.too_late - step.supplied, 0.0))


@kernel_inline
def _late_with_stock(step: Record, unfilled: float, past_stock: float, supplier_late: float) -> float:
    """Return the share of requests that are late, as their own replacement is or may be."""
    supplied = max(unfilled - past_stock * (1.0 - supplier_late), 0.0)
    return float(step.too_late * unfilled + step.supplied * supplied)


@kernel_inline
def _late_at(
    step: Record, node: Record, cell: Record, stock: int, supplier_late: float, memo: Floats
) -> float:
    """Return the late share at this stock, and leave the cell and the memo at it."""
    in_time = _in_time(step)
    # A request whose own replacement comes in time is late only if earlier ones take more than all the stock.
    behind = 0.0
    if in_time > _NO_SHARE or (stock == 0 and step.supplied > 0.0):
        behind = max(unfilled_at(node, cell, stock + 1, memo) - _past_stock(node, stock + 1, memo), 0.0)
    past_stock = _past_stock(node, stock, memo) if stock > 0 and step.supplied > 0.0 else 0.0
    unfilled = unfilled_at(node, cell, stock, memo)
    if stock == 0:
        return float(step.too_late * unfilled + step.supplied * max(supplier_late, behind) + in_time * behind)
    return float(_late_with_stock(step, unfilled, past_stock, supplier_late) + in_time * behind)


@kernel_inline
def take_step(step: Record, node: Record, cell: Record, supplier_late: float, memo: Floats) -> float:
    """Return a step's late share. The units that overtake a request count as more stock."""
    stock = cell.stock
    if step.overtaking == 0.0 or cell.mean == 0.0:
        return _late_at(step, node, cell, stock, supplier_late, memo)
    late = waiting = pairs = 0.0
    more = skipped(step.overtaking, 0.0)
    chance = locate(step.overtaking, 0.0, more)[0]
    while chance > _UNLIKELY or more < step.overtaking:
        late += chance * _late_at(step, node, cell, stock + more, supplier_late, memo)
        waiting += chance * cell.waiting
        pairs += chance * (cell.waiting_excess + cell.waiting**2)
        if cell.unfilled < 1e-15:
            break
        chance *= growth(step.overtaking, 0.0, more)
        more += 1
    cell.waiting = waiting
    cell.waiting_excess = max(pairs - waiting**2, 0.0)
    cell.waiting_triples = 0.0
    return late


@kernel_inline
def _after_emergency(step: Record, own: Record, usual: Record, cell: Record) -> float:
    """Return the late share of a top site that buys in an emergency, and shorten its waiting."""
    left = own.rush_years - step.years
    share = left / own.rush_years if left > _SAME_YEARS else 0.0
    cell.waiting = usual.waiting * share
    cell.waiting_excess = usual.waiting_excess * share**2
    return float(usual.unfilled if share > 0.0 else 0.0)


@kernel_inline
def _is_bought(urgency: Urgency, net: Layout, index: int) -> bool:
    return bool(net.nodes[index].top and urgency.nodes[index].rushed)


@kernel_part
def late_afresh(urgency: Urgency, net: Layout, state: State, number: int, place: int, memo: Floats) -> float:
    """Take every step of a window. They use two spare cells in turn, and end in the one at `place`."""
    window = urgency.windows[number]
    late = 0.0
    up = state.cells[max(net.nodes[urgency.steps[window.first_step].node].supplier, 0)]
    for row in range(window.first_step, window.last_step):
        step = urgency.steps[row]
        cell = spare_like(net, state, step.node, place * ((window.last_step - row) % 2))
        state.lates[number].supplier_share = late
        if _is_bought(urgency, net, step.node):
            late = _after_emergency(step, urgency.nodes[step.node], state.cells[step.node], cell)
        else:
            _shorten(net, state, step, cell, up)
            late = take_step(step, net.nodes[step.node], cell, late, memo)
        up = cell
    return late


@kernel_inline
def late_by_steps(
    urgency: Urgency, net: Layout, state: State, index: int, number: int, memo: Floats, stepped: bool
) -> float:
    """Return the late share of one of a node's windows. The node and its suppliers must be settled.

    `stepped` is as for a law. The first place in `memo` and in the part's spare cells belongs to no window.
    """
    node = net.nodes[index]
    step = urgency.steps[urgency.windows[number].last_step - 1]
    place = 1 + min(number - urgency.nodes[index].first_window, KEPT_WINDOWS)
    own_memo = memo[place * LAW_MEMO :]
    needs_one_stock = step.overtaking == 0.0 and _in_time(step) <= _NO_SHARE
    if not (stepped and needs_one_stock and place <= KEPT_WINDOWS) or _is_bought(urgency, net, index):
        return late_afresh(urgency, net, state, number, place, own_memo)
    cell = state.spare_cells[node.part, place]
    cell.stock += 1
    respond(node, cell, _YES, own_memo, _YES)
    past_stock = _past_stock(node, cell.stock, memo) if step.supplied > 0.0 else 0.0
    return _late_with_stock(step, cell.unfilled, past_stock, state.lates[number].supplier_share)


@kernel_inline
def rush_is_late(own: Record, years: float) -> bool:
    """Return whether even a unit that is rushed at once misses the window."""
    return bool(own.rush_years > years + _SAME_YEARS)


@kernel_inline
def _still_waiting(time: float, spread: float) -> float:
    """Return the chance that a wait outlasts this multiple of its mean, given its variance over mean².

    The law is the generalised Pareto, which runs from a constant wait to an exponential one.
    """
    if spread > _EXPONENTIAL:
        return math.exp(-time)
    power = 2.0 / (1.0 / max(spread, _CONSTANT) - 1.0)
    return float(max(1.0 - time / (power + 1.0), 0.0) ** power)


@kernel_inline
def late_when_rushed(
    node: Record, own: Record, unfilled: float, rushing: Rushing, years: float, slow_years: float
) -> float:
    """Return the late share at a site with stock whose shipments are rushed.

    The wait for a shipment to leave, or for a slow one to arrive, is fitted by two moments. A slow unit
    has to arrive within `slow_years`, which are fewer if it must then be lent on.
    """
    at_once = min(rushing.at_once, unfilled)
    waits = unfilled - at_once
    late = at_once if rush_is_late(own, years) else 0.0
    if waits <= 0.0 or rushing.uncovered <= 0.0:
        return float(late)
    pace = node.demand * waits / rushing.uncovered
    rushed = min(rushing.later, waits)
    late += rushed * _still_waiting(pace * max(years - own.rush_years, 0.0), rushing.spread)
    return float(late + (waits - rushed) * _still_waiting(pace * slow_years, rushing.spread))
