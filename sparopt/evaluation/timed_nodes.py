"""Works out a timed node's figures at each of its instants, and their means over the period."""

from typing import Any

import numpy as np

from sparopt.arrays import Floats, Record
from sparopt.compiling import kernel_gate, kernel_inline, kernel_part
from sparopt.evaluation.laws import stop_loss
from sparopt.evaluation.layout import Layout
from sparopt.evaluation.over_time.arrays import Timing
from sparopt.evaluation.over_time.narrow import narrow_figures
from sparopt.evaluation.splitting import passed_down
from sparopt.evaluation.state import State

_AFRESH: Any = np.False_
_FEW = 1e-9  # Of the units that are sure to be there.


@kernel_inline
def _share_of(instant: Record, up: Record) -> float:
    """Return the site's share of its supplier's backorders, which are the latest of the requests there."""
    # The number of them that a waiting request finds.
    found = 1.0 + up.waiting + up.waiting_excess / up.waiting if up.waiting > 1e-12 else 1.0
    if found >= instant.all:
        return float(instant.share_of_all)
    if found <= instant.few:
        return float(instant.share_of_few)
    low, low_share, high, high_share = instant.few, instant.share_of_few, instant.more, instant.share_of_more
    if found > instant.more:
        low, low_share, high, high_share = high, high_share, instant.all, instant.share_of_all
    between = (found - low) / (high - low)
    return float(((1.0 - between) * low * low_share + between * high * high_share) / found)


@kernel_inline
def _denser_when_short(own: Record, instant: Record, mean: float, excess: float) -> float:
    """Return the excess that early failures add to a pipeline that is shorter than its longest."""
    if own.early == 0.0 or mean <= 0.0:
        return 0.0
    part = min((mean + max(excess, 0.0) / mean) / instant.longest, 1.0)
    return float(mean * own.early * (part**own.shape - part))


@kernel_part
def _gather_instant(timing: Timing, net: Layout, state: State, index: int, number: int) -> None:
    node = net.nodes[index]
    item = net.parts[node.part]
    instant = timing.instants[timing.nodes[index].first + number]
    mean = instant.fixed
    excess = instant.excess
    apart = mean * mean  # The sum of the squares of the pipeline's terms.
    # A listing sets a node's peak to 0 to say that nothing waits for it.
    if node.up_share > 0.0 and state.cells[node.supplier].peak > 0.0:
        place = timing.nodes[node.supplier].first + number
        up = state.standings[place]
        share = _share_of(instant, up)
        split = instant.split - share * (1.0 - share) * timing.instants[place].due
        added, added_excess = passed_down(share, split, up.waiting, up.waiting_excess)
        # The waiting units are this site's own, and so bunch as its removals do, and not as the supplier's.
        rebunched = (1.0 + instant.bunching) / (1.0 + timing.instants[place].bunching) - 1.0
        mean += added
        excess += added_excess + rebunched * share**2 * (up.waiting_excess + up.waiting**2)
        excess += 2.0 * instant.together * up.tail
        apart += added * added
    for link in range(item.first_link, item.last_link):
        draw = net.links[link].first_draw + index - item.first_node
        sub_part = net.draws[draw].node
        drawn = timing.drawn[timing.first_drawn[draw] + number]
        if drawn.share > 0.0 and state.cells[sub_part].peak > 0.0:
            below = state.standings[timing.nodes[sub_part].first + drawn.source]
            added, added_excess = passed_down(drawn.share, drawn.split, below.waiting, below.waiting_excess)
            mean += added
            excess += added_excess
            apart += added * added
    standing = state.standings[timing.nodes[index].first + number]
    standing.mean = mean
    excess += instant.bunching * (mean * mean - apart)
    standing.excess = (excess + _denser_when_short(timing.nodes[index], instant, mean, excess)) * net.varies


@kernel_gate
def gather_instants(
    timing: Timing | None, net: Layout, state: State, index: int, mean: float, excess: float
) -> tuple[float, float]:
    """Return a pipeline's mean and excess. Those of a timed node are over the period, and replace these."""
    if timing is None:
        return mean, excess
    node = net.nodes[index]
    if not node.timed:
        return mean, excess
    own = timing.nodes[index]
    mean = 0.0
    pairs = 0.0
    for number in range(own.count):
        _gather_instant(timing, net, state, index, number)
        instant = timing.instants[own.first + number]
        standing = state.standings[own.first + number]
        if node.fixed > 0.0:  # The node's own excess is that of uncertain rates alone.
            standing.excess += node.fixed_excess * (instant.fixed / node.fixed) ** 2
        standing.excess = max(standing.excess, -own.surest * standing.mean)
        mean += instant.weight * standing.mean
        pairs += instant.weight * (standing.excess + standing.mean**2)
    return mean, pairs - mean * mean


@kernel_inline
def _respond_narrowly(cell: Record, instant: Record, surest: float, wants_fill: bool) -> float:
    """Write the figures of a cell whose excess is under 0. Returns P(pipeline > stock)."""
    mean = cell.mean
    lacking = -cell.excess
    chance = min(max(instant.certainty, lacking / mean), surest)
    sure = min(lacking / chance, mean)
    waiting, pairs, tail, beyond = narrow_figures(mean, sure, chance, cell.stock)
    cell.waiting = waiting
    cell.waiting_excess = pairs - waiting * waiting
    cell.tail = tail
    cell.unfilled = tail
    if wants_fill:
        # A request does not meet its own place's unit. Units that fall due in turn meet half a one less.
        own = min(max(lacking / mean - 0.5 * instant.due, 0.0), sure - _FEW)
        cell.unfilled = narrow_figures(mean - own, sure - own, chance, cell.stock)[2]
    return beyond


@kernel_part
def respond_timed(
    timing: Timing, net: Layout, state: State, index: int, wants_fill: bool, memo: Floats
) -> float:
    """Write a timed node's figures. Returns the mean P(pipeline > stock), which one more unit would save."""
    node, cell = net.nodes[index], state.cells[index]
    own = timing.nodes[index]
    mean = cell.mean
    excess = cell.excess
    crowding = cell.crowding
    waiting = 0.0
    pairs = 0.0
    unfilled = 0.0
    tail = 0.0
    beyond = 0.0
    peak = 0.0
    for place in range(own.first, own.first + own.count):
        instant = timing.instants[place]
        standing = state.standings[place]
        cell.mean = standing.mean
        cell.excess = standing.excess + (cell.joint * (standing.mean / mean) ** 2 if mean > 0.0 else 0.0)
        if cell.excess < -2.0 * _FEW:
            beyond += instant.weight * _respond_narrowly(cell, instant, own.surest, wants_fill)
        else:
            cell.crowding = crowding + max(instant.bunching, 0.0)
            stop_loss.respond(node, cell, wants_fill, memo, _AFRESH)
            beyond += instant.weight * max(memo[stop_loss.TAIL] - memo[stop_loss.MASS], 0.0)
        standing.tail = cell.tail
        standing.waiting = cell.waiting
        standing.waiting_excess = cell.waiting_excess
        waiting += instant.weight * cell.waiting
        pairs += instant.weight * (cell.waiting_excess + cell.waiting**2)
        unfilled += instant.asked * (cell.unfilled if cell.stock > 0 or mean <= 0.0 else 1.0)
        tail += instant.weight * cell.tail
        peak = max(peak, cell.waiting)
    cell.mean = mean
    cell.excess = excess
    cell.crowding = crowding
    cell.waiting = waiting
    cell.backorders = waiting
    cell.waiting_excess = pairs - waiting * waiting
    cell.backorders_excess = cell.waiting_excess
    cell.unfilled = unfilled
    cell.tail = max(tail, 1e-3 * unfilled)  # The search stops adding stock once the tail is nothing.
    cell.peak = peak
    return beyond


@kernel_gate
def responded_over_time(
    timing: Timing | None, net: Layout, state: State, index: int, wants_fill: bool, memo: Floats
) -> bool:
    """Write the node's figures if it is timed, and return whether it is."""
    if timing is None:
        return False
    if net.nodes[index].timed:
        respond_timed(timing, net, state, index, wants_fill, memo)
    return bool(net.nodes[index].timed)


@kernel_gate
def covered_over_time(timing: Timing | None, net: Layout, state: State, index: int, memo: Floats) -> float:
    """Return a timed node's P(pipeline <= stock)."""
    if timing is None:
        return 0.0
    return 1.0 - respond_timed(timing, net, state, index, state.wants_fill, memo)


@kernel_gate
def narrow_floor(timing: Timing | None, index: int, cell: Record) -> None:
    """Lower a Poisson's backorders in the cell to the fewest that the node can have at that mean."""
    if timing is None:
        return
    surest = timing.nodes[index].surest
    if surest > 0.0 and cell.mean > _FEW:
        cell.waiting = narrow_figures(cell.mean, cell.mean, surest, cell.stock)[0]
        cell.backorders = cell.waiting
    elif surest > 0.0:
        cell.waiting = 0.0
        cell.backorders = 0.0
