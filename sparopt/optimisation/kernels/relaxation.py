"""Lower bounds on one part's value. docs/optimiser.md proves each step.

An assembly is cut loose from its sub-parts: at each site it may choose how many of its units wait for
them, and earns a credit for each. The sub-parts pay the same credit for their backorders.
"""

import math

from sparopt.arrays import Array, Floats, Ints, Record, record
from sparopt.compiling import kernel, kernel_inline, kernel_part
from sparopt.evaluation.curve_floors import (
    curved_floor,
    redundancy_at,
    risk_at,
    weighs_risk,
)
from sparopt.evaluation.distributions import (
    NEGLIGIBLE,
    advance,
    backorders,
    batches_per_unit,
    locate,
)
from sparopt.evaluation.laws import respond, take_total
from sparopt.evaluation.layout import Layout, place_of
from sparopt.evaluation.measures import weigh_part
from sparopt.evaluation.moments import passed_down
from sparopt.evaluation.pipeline import AFRESH, settle
from sparopt.evaluation.state import STOCK_COST, State
from sparopt.evaluation.ties import relaxed_tie_floor
from sparopt.evaluation.values import holding, service
from sparopt.optimisation.kernels.node import best_convex
from sparopt.optimisation.kernels.scratch import ALL_DEPTHS, EXHAUSTIVE, Scratch
from sparopt.optimisation.kernels.tree import GAVE_UP, price_part, unhindered_floor

# What holds for a node under every plan, then the prices that tie it to other parts, then the outcome.
RELAXED = record(
    real="least_wait most_wait most_mean most_excess wait_excess "
    "rent credit charge chosen_wait chosen_backorders"
)
# A box is a range of stocks and of waits for sub-parts, with a floor under the value of any choice in it.
BOX = record(whole="few many", real="short long floor wait backorders")
# A site being searched: the range of its pipeline before that wait, and what its child sites see. The last
# four are ceilings on the real moments, which only a fill rate needs.
SITE = record(
    whole="outer boxes pending active closing",
    real="low high excess total waiting most_waiting spread top_mean top_excess top_waiting top_spread",
)
_OPEN = 1e200
_WIDEST_SCALE = 1e3  # A higher ceiling is no use, and slow to work with.


@kernel_inline
def _scale(site: Record, relaxed: Record, wait: float) -> float:
    longest = site.high + min(wait, relaxed.most_wait)
    return float(site.excess / longest) if longest > 0.0 else 0.0


@kernel_inline
def _solved_directly(net: Layout, state: State, n: int) -> bool:
    convex = state.cells[n].unfilled_weight == 0.0 and not weighs_risk(net.overlay, state, n)
    return bool(not net.nodes[n].supplies and net.nodes[n].convex and convex)


@kernel_inline
def _convex_floor(cell: Record, relaxed: Record, box: Record, mean: float, scale: float) -> float:
    """Backorders lie above their tangent in the mean, so the least value is at one end of the box."""
    stock, floor = best_convex(cell, mean, scale)
    mass, tail = locate(mean, scale, stock)
    width, box.wait, box.backorders = (
        box.long - box.short,
        box.short,
        backorders(mean, scale, stock, mass, tail),
    )
    while width > 0.0 and holding(cell, stock) - relaxed.credit * width < floor:
        waiting = backorders(mean, scale, stock, mass, tail) + tail * width
        value = holding(cell, stock) + cell.backorder_weight * waiting - relaxed.credit * width
        if value < floor:
            floor, box.wait, box.backorders = value, box.long, waiting
        if stock >= cell.most or waiting < NEGLIGIBLE:
            break
        mass, tail = advance(mean, scale, stock, mass, tail)
        stock += 1
    return float(floor - relaxed.credit * box.short)


@kernel_inline
def _top_scale(net: Layout, node: Record, relaxed: Record, site: Record, box: Record) -> float:
    """A ceiling on the pipeline's excess ÷ mean in this box."""
    if not net.varies:
        return 0.0
    if node.last_slot > node.first_slot or not node.stop_loss or site.low <= 0.0:
        return _OPEN
    wait = min(box.long, relaxed.most_wait)
    return float(
        max(site.top_excess / site.low, (site.top_excess + relaxed.wait_excess * wait) / (site.low + wait))
    )


@kernel_inline
def _probe(node: Record, cell: Record, mean: float, scale: float, stock: int, memo: Floats) -> None:
    cell.mean, cell.excess, cell.stock = mean, mean * scale, stock
    cell.spell = 0.0
    respond(node, cell, AFRESH, memo, AFRESH)


@kernel_part
def _own_floor(
    net: Layout,
    state: State,
    n: int,
    relaxed: Record,
    site: Record,
    box: Record,
    memo: Floats,
) -> float:
    """A floor under the node's own value in this box. Also notes what its child sites would see."""
    node, cell = net.nodes[n], state.cells[n]
    mean, scale = site.low + box.short, _scale(site, relaxed, box.long)
    if node.in_spells:
        scale = 0.0  # Only a Poisson is sure to be under the mixture.
    credit = relaxed.credit * min(box.long, relaxed.most_wait)
    if _solved_directly(net, state, n) and node.curved:
        least = curved_floor(net.overlay, state, n, mean, scale, relaxed.credit, box.long - box.short)
        box.wait, box.backorders = box.long if least.waits_long else box.short, least.backorders
        return float(least.value - relaxed.credit * box.short)
    if _solved_directly(net, state, n):
        return _convex_floor(cell, relaxed, box, mean, scale)
    _probe(node, cell, mean, scale, box.many, memo)
    site.waiting, box.backorders = cell.waiting, cell.backorders
    site.most_waiting, site.spread = max(relaxed.most_mean, node.most_felt), 0.0
    if node.stop_loss and net.varies and box.few == box.many and box.long < _OPEN and node.supplies:
        moment = cell.waiting_excess + cell.waiting**2
        _probe(node, cell, site.low + box.long, scale, box.many, memo)
        site.most_waiting, site.spread = cell.waiting, max(moment - cell.waiting**2, 0.0)
    top_scale = _top_scale(net, node, relaxed, site, box) if state.wants_fill else _OPEN
    site.top_waiting, site.top_spread = relaxed.most_mean, _OPEN
    if node.supplies and node.stop_loss and top_scale < _WIDEST_SCALE:
        _probe(node, cell, site.top_mean + min(box.long, relaxed.most_wait), top_scale, box.few, memo)
        site.top_waiting = cell.waiting
        site.top_spread = max(cell.waiting_excess + cell.waiting**2 - site.waiting**2, 0.0)
    box.wait = min(0.5 * (box.short + box.long), relaxed.most_wait)
    floor = holding(cell, box.few) + cell.backorder_weight * box.backorders - credit
    curved = node.curved and node.stop_loss
    floor += redundancy_at(net.overlay, state, n, mean, scale, box.many) if curved else 0.0
    mean = site.low + relaxed.least_wait if node.supplies else mean
    if (cell.unfilled_weight > 0.0 or curved) and mean > 0.0:
        # At least so many batches, each at least as large as those of the least scale.
        batches = mean * batches_per_unit(min(top_scale, relaxed.most_excess / mean))
        fewest = max(batches / batches_per_unit(scale), 1e-200)
        floor += risk_at(net.overlay, state, n, fewest, scale, box.many) if curved else 0.0
        under = max(mean + 1.0 - box.many, 0.0)
        distance = under * under / (mean + relaxed.most_excess)
        unfilled = distance / (1.0 + distance)  # Cantelli's inequality holds for a mixture too.
        if not node.in_spells:
            tail = locate(fewest * (1.0 + node.crowding), scale, box.many)[1]
            unfilled = max(unfilled, tail, -math.expm1(-0.5 * distance))
        floor += cell.unfilled_weight * unfilled
    return float(floor)


@kernel_inline
def _split(box: Record, other: Record, cell: Record, relaxed: Record, site: Record, by_stock: bool) -> bool:
    """Halve the box into itself and `other`, unless it is already narrow."""
    other.few, other.many, other.short, other.long = box.few, box.many, box.short, box.long
    other.floor = box.floor
    mean, unit = site.low + box.short, cell.price_weight + cell.unit_weight
    loose = relaxed.credit * (min(box.long, relaxed.most_wait) - box.short)
    if by_stock and box.few < box.many and unit * (box.many - box.few) >= loose * (unit > 0.0):
        box.many = min((box.few + box.many) // 2, max(2 * box.few, int(mean + 2.0 * math.sqrt(mean))))
        other.few = box.many + 1
        return True
    fine = 0.002 * (mean + math.sqrt(mean))
    if box.long - box.short <= fine or box.short > relaxed.most_mean:
        return False
    step = max(box.short - relaxed.least_wait, 0.5 * (relaxed.most_wait - box.short), 20.0 * fine)
    box.long = other.short = min(0.5 * (box.short + box.long), box.short + step)
    return True


@kernel_part
def _relaxed_tree(
    net: Layout,
    state: State,
    relaxed: Array,
    part: int,
    frames: Array,
    boxes: Array,
    room: Ints,
    memo: Floats,
) -> float:
    """Best-first branch and bound at each site, over as many boxes as `room` allows at its depth."""
    base, sites = net.parts[part].first_node, net.parts[part].sites
    site, current = 0, sites
    frames[current].total = 0.0
    while True:
        if site < (sites if current == sites else place_of(net, part, current).end):
            node, cell, frame = net.nodes[base + site], state.cells[base + site], frames[site]
            if node.tied:
                up = frames[max(place_of(net, part, site).parent, 0)]
                frames[current].total += relaxed_tie_floor(net.overlay, net, state, relaxed, up, part, site)
                site += 1
                continue
            frame.low, frame.high, frame.excess = node.fixed, node.fixed, node.fixed_excess
            frame.top_mean, frame.top_excess = node.fixed, node.fixed_excess
            if node.up_share > 0.0:
                up = frames[place_of(net, part, site).parent]
                added, excess = passed_down(node.up_share, node.up_split, up.waiting, up.spread)
                frame.low, frame.excess = frame.low + added, frame.excess + excess
                added, excess = passed_down(node.up_share, node.up_split, up.top_waiting, up.top_spread)
                frame.top_mean, frame.top_excess = frame.top_mean + added, frame.top_excess + excess
                frame.high += node.up_share * max(up.most_waiting, up.waiting)
            frame.outer, frame.boxes, frame.pending, frame.active, frame.closing = current, 1, -1, 0, 0
            box, current = boxes[place_of(net, part, site).depth, 0], site
            box.few, box.many, box.floor = cell.least, cell.most, -_OPEN
            box.short, box.long = relaxed[base + site].least_wait, relaxed[base + site].most_wait
            if node.supplies and net.varies:
                box.long = _OPEN
        elif current == sites:
            return float(frames[current].total)
        else:
            frame, depth = frames[current], place_of(net, part, current).depth
            mine, cell, own = boxes[depth], state.cells[base + current], relaxed[base + current]
            mine[frame.active].floor = max(mine[frame.active].floor, frame.total)
            frame.active, frame.pending = frame.pending, -1
            if frame.active < 0:
                lowest = 0
                for k in range(frame.boxes):
                    lowest = k if mine[k].floor < mine[lowest].floor else lowest
                supplies = net.nodes[base + current].supplies
                by_stock = not _solved_directly(net, state, base + current)
                fits = frame.boxes < (room[depth] if supplies else room[-1] * (8 if by_stock else 1))
                fits = fits and not frame.closing
                if fits and _split(mine[lowest], mine[frame.boxes], cell, own, frame, by_stock):
                    frame.active, frame.pending, frame.boxes = frame.boxes, lowest, frame.boxes + 1
                elif supplies and frame.boxes > 1 and not frame.closing:
                    frame.active, frame.closing = lowest, 1  # Once more, to leave the choices below in place.
                else:
                    own.chosen_wait = mine[lowest].wait
                    own.chosen_backorders = mine[lowest].backorders
                    current = frame.outer
                    frames[current].total += mine[lowest].floor
                    continue
        frame, n = frames[current], base + current
        box = boxes[place_of(net, part, current).depth, frame.active]
        frame.total = _own_floor(net, state, n, relaxed[n], frame, box, memo)
        site = current + 1


@kernel_part
def _cheapest_unit(net: Layout, state: State, part: int, root: int) -> tuple[float, float]:
    """The least that holding a unit weighs anywhere in a tree, and the least that buying one does."""
    unit = price = 1e300
    base = net.parts[part].first_node
    for n in range(base + root, base + place_of(net, part, root).end):
        unit, price = min(unit, state.cells[n].unit_weight), min(price, state.cells[n].price_weight)
    return unit, price


@kernel_part
def _total_stock_floor(net: Layout, state: State, part: int, root: int) -> float:
    """Under a law that goes by a tree's total stock: the least, over that total, of what it decides."""
    base, least, free, waiting = net.parts[part].first_node, 0, 0, 0.0
    top, node, held = state.cells[base + root], net.nodes[base + root], 0.0
    for n in range(base + root, base + place_of(net, part, root).end):
        cell = state.cells[n]
        least, free = least + cell.least, free + max(cell.on_hand - cell.least, 0)
        held += holding(cell, cell.least)
        waiting += cell.backorder_weight * net.nodes[n].emergency + cell.unfilled_weight
    most, best, extra, (unit, price) = 0, 1e300, 0, _cheapest_unit(net, state, part, root)
    for n in range(base + root, base + place_of(net, part, root).end):
        most += state.cells[n].most
    stride = 1 + int(
        node.horizon / 2000.0
    )  # Each stride pays for its first stock, and is served by its last.
    while least + extra <= most:
        cost = held + unit * extra + price * max(extra - free, 0)
        take_total(node, top, least + extra + stride - 1)
        if cost >= best or top.unmet < 1e-12:
            return float(min(best, cost))
        best = min(best, cost + top.short_weight * top.emergencies + waiting * top.short)
        extra += stride
    return best


@kernel_part
def _shortfall_floor(net: Layout, state: State, relaxed: Array, part: int, root: int, frames: Array) -> float:
    """What a tree's stock lacks of its pipelines, or of the demand over the horizon, is felt somewhere."""
    base, end, free, held, penalty = net.parts[part].first_node, place_of(net, part, root).end, 0, 0.0, 1e300
    lacking, (unit, price) = net.nodes[base + root].horizon, _cheapest_unit(net, state, part, root)
    for site in range(root, end):
        frames[site].total = 1.0  # The share of the site's backorders that no child site sees.
        if site > root:
            frames[place_of(net, part, site).parent].total -= net.nodes[base + site].up_share
    for site in range(root, end):
        node, cell = net.nodes[base + site], state.cells[base + site]
        lacking += (0.0 if node.horizon > 0.0 else node.fixed) - cell.least
        free, held = free + max(cell.on_hand - cell.least, 0), held + holding(cell, cell.least)
        if node.used > 0.0:
            penalty = min(penalty, service(cell, node.emergency, 1.0, node.used) / node.used)
        elif node.horizon == 0.0 and node.demand > 0.0 and frames[site].total > 1e-13:
            penalty = min(penalty, cell.backorder_weight / frames[site].total)
    owned, bought = min(unit, penalty), min(unit + price, penalty)
    floor = held + owned * min(max(lacking, 0.0), free) + bought * max(lacking - free, 0.0)
    # Each unit that waits for sub-parts is one more that is lacking.
    slope = bought if lacking >= free else owned if lacking >= 0.0 else 0.0
    for n in range(base + root, base + end):
        margin = slope - relaxed[n].credit
        floor += margin * (relaxed[n].least_wait if margin > 0.0 else relaxed[n].most_wait)
    return float(floor)


@kernel
def bound_parts(
    net: Layout,
    state: State,
    scratch: Scratch,
    relaxed: Array,
    parts: Ints,
    efforts: Ints,
    frames: Array,
    boxes: Array,
    room: Ints,
    bounds: Floats,
) -> None:
    """A floor under each listed part's value. One without sub-parts is priced exactly, effort allowing."""
    for part in parts:
        item = net.parts[part]
        base, sites = item.first_node, item.sites
        bound, effort = GAVE_UP, efforts[part]
        weigh_part(net, state, part, scratch.weights)
        for n in range(base, base + sites):
            state.cells[n].backorder_weight += relaxed[n].charge
        if item.first_link == item.last_link and not item.by_total and effort > 0:
            bound = price_part(net, state, scratch, part, EXHAUSTIVE, ALL_DEPTHS, effort)
        if bound == GAVE_UP:
            rent = min(relaxed[base].rent, 1.0)
            floor = 0.0
            for n in range(base, base + sites):
                if item.movable:
                    state.cells[n].price_weight = rent * scratch.weights[STOCK_COST] * item.price
            for n in range(base, base + sites):
                floor += unhindered_floor(net, state, n) - relaxed[n].credit * relaxed[n].most_wait
            if item.by_total or net.nodes[base].conserving:
                trees = 0.0
                for site in range(sites):
                    if net.nodes[base + site].top and item.by_total:
                        trees += _total_stock_floor(net, state, part, site)
                    elif net.nodes[base + site].top:
                        trees += _shortfall_floor(net, state, relaxed, part, site, frames)
                floor = max(floor, trees)
            if (net.nodes[base].ordered or item.tied) and effort > 0:
                floor = max(
                    floor, _relaxed_tree(net, state, relaxed, part, frames, boxes, room, scratch.memo)
                )
            for n in range(base, base + sites):
                state.cells[n].stock = state.cells[n].least
            bound = floor - (state.cells[base].price_weight * item.owned if item.movable else 0.0)
        bounds[part] = bound
        if item.first_link == item.last_link and item.last_above - item.first_above > 1:
            for site in range(sites):
                settle(net, state, part, site, scratch.memo)
                relaxed[base + site].chosen_backorders = state.cells[base + site].backorders
