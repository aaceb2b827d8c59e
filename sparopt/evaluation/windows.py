"""The share of a node's requests that are not met within a time.

With constant times, a request is late if it would go unfilled in a network whose times are shorter by that
much. The time comes off the node's own resupply first, and then off its supplier's.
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
from sparopt.evaluation.moments import passed_down, with_sub_parts
from sparopt.evaluation.state import State
from sparopt.evaluation.urgency.arrays import Urgency
from sparopt.evaluation.urgency.chain import Rushing

_YES: Any = np.True_
_NO: Any = np.False_
_SAME_YEARS = 1e-12
_UNLIKELY = 1e-9  # So many units hardly ever overtake.


@kernel_inline
def _shorten(net: Layout, state: State, step: Record, node: Record, cell: Record, up: Record) -> None:
    """Give copies of a node and its cell the shorter pipeline of a step. `up` has its supplier's waiting."""
    part, site = part_and_site(net, step.node)
    lumps = (node.batch - 1.0) * net.varies
    drawn, drawn_excess = with_sub_parts(net, state, part, site, 0.0, 0.0)
    added = added_excess = usual_excess = 0.0
    if node.up_share > 0.0:
        usual = state.cells[node.supplier]
        usual_excess = passed_down(node.up_share, node.up_split, usual.waiting, usual.waiting_excess)[1]
        added, added_excess = passed_down(node.up_share, node.up_split, up.waiting, up.waiting_excess)
    mean = step.fixed + drawn + added
    # The rest of the excess comes from an uncertain rate, and goes with the square of the mean.
    uncertain = max(cell.excess - node.fixed * lumps - drawn_excess - usual_excess, 0.0)
    uncertain *= (mean / max(cell.mean, 1e-200)) ** 2
    fixed_uncertain = max(node.fixed_excess - node.fixed * lumps, 0.0)
    node.fixed_excess = step.fixed * lumps + fixed_uncertain * (step.fixed / max(node.fixed, 1e-200)) ** 2
    node.fixed = step.fixed
    cell.mean = mean
    cell.excess = (step.fixed * lumps + drawn_excess + added_excess + uncertain) * net.varies
    if node.in_spells:
        divide_pipeline(node, cell, up)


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
def _late_at(
    step: Record, node: Record, cell: Record, stock: int, supplier_late: float, memo: Floats
) -> float:
    """Return the late share at this stock, and leave the cell's waiting at it."""
    in_time = max(1.0 - step.too_late - step.supplied, 0.0)
    # A request whose own replacement comes in time is late only if earlier ones take more than all the stock.
    behind = 0.0
    if in_time > 1e-12 or (stock == 0 and step.supplied > 0.0):
        behind = max(unfilled_at(node, cell, stock + 1, memo) - _past_stock(node, stock + 1, memo), 0.0)
    unfilled = unfilled_at(node, cell, stock, memo)
    supplied = max(supplier_late, behind)
    if stock > 0 and step.supplied > 0.0:
        supplied = max(unfilled - _past_stock(node, stock, memo) * (1.0 - supplier_late), 0.0)
    return float(step.too_late * unfilled + step.supplied * supplied + in_time * behind)


@kernel_inline
def _take_step(step: Record, node: Record, cell: Record, supplier_late: float, memo: Floats) -> float:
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
def _after_emergency(step: Record, own: Record, cell: Record) -> float:
    """Return the late share of a top site that buys in an emergency, and shorten its waiting."""
    left = own.rush_years - step.years
    share = left / own.rush_years if left > _SAME_YEARS else 0.0
    cell.waiting *= share
    cell.waiting_excess *= share**2
    return float(cell.unfilled if share > 0.0 else 0.0)


@kernel_part
def late_by_steps(urgency: Urgency, net: Layout, state: State, window: Record, memo: Floats) -> float:
    """Return a window's late share. Its node and that node's suppliers must be settled."""
    late = 0.0
    for number in range(window.first_step, window.last_step):
        step = urgency.steps[number]
        part = net.nodes[step.node].part
        spare = 2 * part + number % 2
        state.spare_nodes[part] = net.nodes[step.node]
        state.spare_cells[spare] = state.cells[step.node]
        node, cell = state.spare_nodes[part], state.spare_cells[spare]
        if node.top and urgency.nodes[step.node].rushed:
            late = _after_emergency(step, urgency.nodes[step.node], cell)
            continue
        is_first = number == window.first_step
        up = state.cells[max(node.supplier, 0)] if is_first else state.spare_cells[spare ^ 1]
        _shorten(net, state, step, node, cell, up)
        late = _take_step(step, node, cell, late, memo)
    return late


@kernel_inline
def rush_is_late(own: Record, years: float) -> bool:
    """Return whether even a unit that is rushed at once misses the window."""
    return bool(own.rush_years > years + _SAME_YEARS)


@kernel_inline
def late_when_rushed(node: Record, own: Record, cell: Record, rushing: Rushing, years: float) -> float:
    """Return the late share at a site with stock whose shipments are rushed.

    The wait for a shipment to leave, or for a slow one to arrive, is taken as exponential.
    """
    at_once = min(rushing.at_once, cell.unfilled)
    waits = cell.unfilled - at_once
    late = at_once if rush_is_late(own, years) else 0.0
    if waits <= 0.0 or rushing.uncovered <= 0.0:
        return float(late)
    pace = node.demand * waits / rushing.uncovered
    rushed = min(rushing.later, waits)
    late += rushed * math.exp(-pace * max(years - own.rush_years, 0.0))
    return float(late + (waits - rushed) * math.exp(-pace * years))
