"""Lower bounds on one part's value. docs/proof.md proves each step.

An assembly is cut loose from its sub-parts: at each site it may choose how many of its units wait for
them, and earns a credit for each. The sub-parts pay the same credit for their backorders.
"""

import math

from sparopt.arrays import Array, Floats, Ints, Record, record
from sparopt.compiling import kernel, kernel_inline, kernel_part
from sparopt.evaluation.changes import least_charge, may_keep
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
from sparopt.evaluation.pipeline import AFRESH, settle
from sparopt.evaluation.splitting import passed_down
from sparopt.evaluation.state import STOCK_COST, State
from sparopt.evaluation.ties import relaxed_tie_floor
from sparopt.evaluation.timed_nodes import narrow_floor
from sparopt.evaluation.urgent_nodes import late_floor
from sparopt.evaluation.values import holding, service
from sparopt.optimisation.kernels.node import best_uncharged
from sparopt.optimisation.kernels.rushed import is_shipped_in_a_rush, rushed_floor
from sparopt.optimisation.kernels.scratch import ALL_DEPTHS, EXHAUSTIVE, Scratch
from sparopt.optimisation.kernels.tree import GAVE_UP, price_part, unhindered_floor

# Here a *wait* is the mean number of a node's units that wait for sub-parts.
RELAXED = record(
    real=(
        "least_wait most_wait most_mean most_excess "  # These hold under every plan.
        "wait_excess "  # So does this ceiling on the wait's excess ÷ mean.
        "rent_share "  # The rent on movable stock, as a share of its price.
        "credit charge "  # What the node earns for each unit of wait, and pays for each backorder.
        "chosen_wait chosen_backorders"  # Where the floor was least. They steer the credits.
    )
)
# A box is a range of stocks, from `few` to `many`, and of waits, from `short` to `long`. Its `floor` is under
# the value of any choice in it, and is reached at about this `wait` and these `backorders`.
BOX = record(whole="few many", real="short long floor wait backorders")
# A site that is being searched.
SITE = record(
    whole=(
        "outer "  # The site whose search goes on when this one's ends.
        "boxes active pending "  # How many it has, the one being bounded, and the next to be.
        "closing"  # Whether its lowest box is being bounded for the last time.
    ),
    real=(
        "low high excess "  # The range of its pipeline's mean before the wait, and a floor under its excess.
        "total "  # The floor so far of the active box, with the sites below.
        "waiting most_waiting spread "  # The same three for what its child sites wait for.
        "top_mean top_excess top_waiting top_spread"  # Ceilings on the real moments, for a fill rate.
    ),
)
_OPEN = 1e200
_WIDEST_SCALE = 1e3  # A higher ceiling is no use, and slow to work with.


@kernel_inline
def _scale(site: Record, relaxed: Record, wait: float) -> float:
    """A floor under the pipeline's excess ÷ mean, for any wait up to this."""
    longest = site.high + min(wait, relaxed.most_wait)
    return float(site.excess / longest) if longest > 0.0 else 0.0


@kernel_inline
def _solved_directly(net: Layout, state: State, n: int) -> bool:
    """Whether the node's best stock can be found for each box, so that its stocks need no splitting."""
    if is_shipped_in_a_rush(net.urgency, net, n):
        return True
    fills = state.cells[n].unfilled_weight + state.cells[n].late_weight > 0.0
    convex = not fills and not weighs_risk(net.overlay, state, n)
    return bool(not net.nodes[n].supplies and net.nodes[n].convex and convex)


@kernel_inline
def _convex_floor(cell: Record, relaxed: Record, box: Record, mean: float, scale: float) -> float:
    """Backorders lie above their tangent in the mean, so the least value is at one end of the box."""
    stock, floor = best_uncharged(cell, mean, scale)
    mass, tail = locate(mean, scale, stock)
    width = box.long - box.short
    box.wait = box.short
    box.backorders = backorders(mean, scale, stock, mass, tail)
    while width > 0.0 and holding(cell, stock) - relaxed.credit * width < floor:
        waiting = backorders(mean, scale, stock, mass, tail) + tail * width
        value = holding(cell, stock) + cell.backorder_weight * waiting - relaxed.credit * width
        if value < floor:
            floor = value
            box.wait = box.long
            box.backorders = waiting
        if stock >= cell.most or waiting < NEGLIGIBLE:
            break
        mass, tail = advance(mean, scale, stock, mass, tail)
        stock += 1
    floor += cell.change_weight
    if may_keep(cell):
        mass, tail = locate(mean, scale, cell.approved)
        waits_long = cell.backorder_weight * tail < relaxed.credit
        waited = width if waits_long else 0.0
        waiting = backorders(mean, scale, cell.approved, mass, tail) + tail * waited
        value = holding(cell, cell.approved) + cell.backorder_weight * waiting - relaxed.credit * waited
        if value < floor:
            floor = value
            box.wait = box.long if waits_long else box.short
            box.backorders = waiting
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
    """Give the cell the figures of this pipeline and stock."""
    cell.mean = mean
    cell.excess = mean * scale
    cell.stock = stock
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
    mean = site.low + box.short
    scale = _scale(site, relaxed, box.long)
    if node.in_spells or node.timed:
        scale = 0.0  # Only a Poisson is sure to be under the mixture.
    credit = relaxed.credit * min(box.long, relaxed.most_wait)
    if is_shipped_in_a_rush(net.urgency, net, n):
        box.wait = min(0.5 * (box.short + box.long), relaxed.most_wait)
        return float(rushed_floor(net.urgency, net, state, n, mean) - credit)
    if _solved_directly(net, state, n) and node.curved:
        least = curved_floor(net.overlay, state, n, mean, scale, relaxed.credit, box.long - box.short)
        box.wait = box.long if least.waits_long else box.short
        box.backorders = least.backorders
        return float(least.value - relaxed.credit * box.short)
    if _solved_directly(net, state, n):
        return _convex_floor(cell, relaxed, box, mean, scale)

    # The least that the child sites wait for, from the shortest pipeline and the most stock.
    _probe(node, cell, mean, scale, box.many, memo)
    narrow_floor(net.timing, n, cell)
    site.waiting = cell.waiting
    box.backorders = cell.backorders
    site.most_waiting = max(relaxed.most_mean, node.most_felt)
    site.spread = 0.0
    if node.stop_loss and net.varies and box.few == box.many and box.long < _OPEN and node.supplies:
        moment = cell.waiting_excess + cell.waiting**2
        _probe(node, cell, site.low + box.long, scale, box.many, memo)
        site.most_waiting = cell.waiting
        site.spread = max(moment - cell.waiting**2, 0.0)

    # The most that they wait for, from the longest pipeline and the least stock.
    top_scale = _top_scale(net, node, relaxed, site, box) if state.wants_fill else _OPEN
    site.top_waiting = relaxed.most_mean
    site.top_spread = _OPEN
    if node.supplies and node.stop_loss and top_scale < _WIDEST_SCALE:
        _probe(node, cell, site.top_mean + min(box.long, relaxed.most_wait), top_scale, box.few, memo)
        site.top_waiting = cell.waiting
        site.top_spread = max(cell.waiting_excess + cell.waiting**2 - site.waiting**2, 0.0)

    # The node's own value: first its holding and backorders, and then its fill rate and risks.
    box.wait = min(0.5 * (box.short + box.long), relaxed.most_wait)
    floor = holding(cell, box.few) + cell.backorder_weight * box.backorders - credit
    floor += least_charge(cell, box.few, box.many)
    curved = node.curved and node.stop_loss
    floor += redundancy_at(net.overlay, state, n, mean, scale, box.many) if curved else 0.0
    mean = site.low + relaxed.least_wait if node.supplies else mean
    if (cell.unfilled_weight > 0.0 or curved) and mean > 0.0 and not node.timed:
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
    if cell.late_weight > 0.0 and not (node.in_spells or node.timed):
        longest = site.top_mean + min(box.long, relaxed.most_wait)
        most_excess = min(top_scale * longest, relaxed.most_excess)
        floor += late_floor(net.urgency, net, state, n, mean, most_excess, box.many)
    return float(floor)


@kernel_inline
def _split(box: Record, other: Record, cell: Record, relaxed: Record, site: Record, by_stock: bool) -> bool:
    """Halve the box into itself and `other`, unless it is already narrow."""
    other.few = box.few
    other.many = box.many
    other.short = box.short
    other.long = box.long
    other.floor = box.floor
    mean = site.low + box.short
    unit = cell.price_weight + cell.unit_weight
    loose = relaxed.credit * (min(box.long, relaxed.most_wait) - box.short)
    uncharged = cell.change_weight - least_charge(cell, box.few, box.many)
    if by_stock and box.few < box.many and unit * (box.many - box.few) + uncharged >= loose * (unit > 0.0):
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
    most_boxes: Ints,
    scratch: Scratch,
) -> float:
    """Best-first branch and bound at each site, over up to `most_boxes` at its depth.

    A box's floor is its site's own, plus those of the sites below, which are searched afresh for each box.
    Kernels cannot recurse, so `frames` is the stack: `current` is the site being searched, and `site` is the
    next one under it. The last frame stands for the whole forest.
    """
    base, sites = net.parts[part].first_node, net.parts[part].sites
    site = 0
    current = sites
    frames[current].total = 0.0
    while True:
        if site < (sites if current == sites else place_of(net, part, current).end):
            # Enter the next site, with one box for all its stocks and waits.
            node = net.nodes[base + site]
            cell = state.cells[base + site]
            frame = frames[site]
            if node.tied:
                up = frames[max(place_of(net, part, site).parent, 0)]
                frames[current].total += relaxed_tie_floor(net.overlay, net, state, relaxed, up, part, site)
                site += 1
                continue
            frame.low = node.fixed
            frame.high = node.fixed
            frame.excess = node.fixed_excess
            frame.top_mean = node.fixed
            frame.top_excess = node.fixed_excess
            if node.up_share > 0.0:
                up = frames[place_of(net, part, site).parent]
                added, excess = passed_down(node.up_share, node.up_split, up.waiting, up.spread)
                frame.low += added
                frame.excess += excess
                added, excess = passed_down(node.up_share, node.up_split, up.top_waiting, up.top_spread)
                frame.top_mean += added
                frame.top_excess += excess
                frame.high += node.up_share * max(up.most_waiting, up.waiting)
            frame.outer = current
            frame.boxes = 1
            frame.pending = -1
            frame.active = 0
            frame.closing = 0
            box = boxes[place_of(net, part, site).depth, 0]
            current = site
            box.few = cell.least
            box.many = cell.most
            box.floor = -_OPEN
            box.short = relaxed[base + site].least_wait
            box.long = relaxed[base + site].most_wait
            if node.supplies and net.varies:
                box.long = _OPEN
        elif current == sites:
            return float(frames[current].total)
        else:
            # The active box is bounded. Go on to the next, split the lowest, or leave the site.
            frame = frames[current]
            depth = place_of(net, part, current).depth
            mine = boxes[depth]
            cell = state.cells[base + current]
            own = relaxed[base + current]
            mine[frame.active].floor = max(mine[frame.active].floor, frame.total)
            frame.active = frame.pending
            frame.pending = -1
            if frame.active < 0:
                lowest = 0
                for k in range(frame.boxes):
                    lowest = k if mine[k].floor < mine[lowest].floor else lowest
                supplies = net.nodes[base + current].supplies
                by_stock = not _solved_directly(net, state, base + current)
                fits = frame.boxes < (
                    most_boxes[depth] if supplies else most_boxes[-1] * (8 if by_stock else 1)
                )
                fits = fits and not (frame.closing or scratch.alarm[0])
                if fits and _split(mine[lowest], mine[frame.boxes], cell, own, frame, by_stock):
                    frame.active = frame.boxes
                    frame.pending = lowest
                    frame.boxes += 1
                elif supplies and frame.boxes > 1 and not frame.closing:
                    # Once more, to leave the choices below in place.
                    frame.active = lowest
                    frame.closing = 1
                else:
                    own.chosen_wait = mine[lowest].wait
                    own.chosen_backorders = mine[lowest].backorders
                    current = frame.outer
                    frames[current].total += mine[lowest].floor
                    continue
        frame = frames[current]
        n = base + current
        box = boxes[place_of(net, part, current).depth, frame.active]
        frame.total = _own_floor(net, state, n, relaxed[n], frame, box, scratch.memo)
        site = current + 1


@kernel_part
def _cheapest_unit(net: Layout, state: State, part: int, root: int) -> tuple[float, float]:
    """The least that holding a unit weighs anywhere in a tree, and the least that buying one does."""
    unit = price = 1e300
    base = net.parts[part].first_node
    for n in range(base + root, base + place_of(net, part, root).end):
        unit = min(unit, state.cells[n].unit_weight)
        price = min(price, state.cells[n].price_weight)
    return unit, price


@kernel_part
def _total_stock_floor(net: Layout, state: State, part: int, root: int) -> float:
    """Under a law that goes by a tree's total stock: the least, over that total, of what it decides."""
    base = net.parts[part].first_node
    least = 0
    free = 0
    waiting = 0.0
    top = state.cells[base + root]
    node = net.nodes[base + root]
    held = 0.0
    for n in range(base + root, base + place_of(net, part, root).end):
        cell = state.cells[n]
        least += cell.least
        free += max(cell.on_hand - cell.least, 0)
        held += holding(cell, cell.least)
        waiting += cell.backorder_weight * net.nodes[n].emergency + cell.unfilled_weight
    unit, price = _cheapest_unit(net, state, part, root)
    most = 0
    best = 1e300
    extra = 0
    for n in range(base + root, base + place_of(net, part, root).end):
        most += state.cells[n].most
    # Each stride pays for its first stock, and is served by its last.
    stride = 1 + int(node.horizon / 2000.0)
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
    base = net.parts[part].first_node
    end = place_of(net, part, root).end
    free = 0
    held = 0.0
    penalty = 1e300
    lacking = net.nodes[base + root].horizon
    unit, price = _cheapest_unit(net, state, part, root)
    for site in range(root, end):
        frames[site].total = 1.0  # The share of the site's backorders that no child site sees.
        if site > root:
            frames[place_of(net, part, site).parent].total -= net.nodes[base + site].up_share
    for site in range(root, end):
        node, cell = net.nodes[base + site], state.cells[base + site]
        lacking += (0.0 if node.horizon > 0.0 else node.fixed) - cell.least
        free += max(cell.on_hand - cell.least, 0)
        held += holding(cell, cell.least)
        if node.used > 0.0:
            penalty = min(penalty, service(cell, node.emergency, 1.0, node.used) / node.used)
        elif node.horizon == 0.0 and node.demand > 0.0 and frames[site].total > 1e-13:
            penalty = min(penalty, cell.backorder_weight / frames[site].total)
    # Each lacking unit is either held, from those owned or by buying it, or is felt at the least penalty.
    owned = min(unit, penalty)
    bought = min(unit + price, penalty)
    floor = held + owned * min(max(lacking, 0.0), free) + bought * max(lacking - free, 0.0)
    # Each unit that waits for sub-parts is one more that is lacking.
    slope = bought if lacking >= free else owned if lacking >= 0.0 else 0.0
    for n in range(base + root, base + end):
        margin = slope - relaxed[n].credit
        floor += margin * (relaxed[n].least_wait if margin > 0.0 else relaxed[n].most_wait)
    return float(floor)


@kernel_inline
def _boxes_hold(net: Layout, part: int) -> bool:
    """Whether every top site is ordered, or is in a tie, which has floors of its own."""
    item = net.parts[part]
    holds = True
    for n in range(item.first_node, item.first_node + (item.sites if item.tied else 1)):
        node = net.nodes[n]
        holds = holds and (node.ordered or node.tied or not node.top)
    return holds


@kernel_inline
def _relaxed_floor(
    net: Layout,
    state: State,
    scratch: Scratch,
    relaxed: Array,
    part: int,
    frames: Array,
    boxes: Array,
    most_boxes: Ints,
    may_use_boxes: bool,
) -> float:
    """The highest of three floors: with no waiting, by each tree's total stock, and by boxes."""
    item = net.parts[part]
    base, sites = item.first_node, item.sites
    if item.movable:
        rent_share = min(relaxed[base].rent_share, 1.0)
        for n in range(base, base + sites):
            state.cells[n].price_weight = rent_share * scratch.weights[STOCK_COST] * item.price

    floor = 0.0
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

    if may_use_boxes and _boxes_hold(net, part):
        floor = max(floor, _relaxed_tree(net, state, relaxed, part, frames, boxes, most_boxes, scratch))

    for n in range(base, base + sites):
        state.cells[n].stock = state.cells[n].least
    owned_rent = state.cells[base].price_weight * item.owned if item.movable else 0.0
    return float(floor - owned_rent)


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
    most_boxes: Ints,
    bounds: Floats,
) -> None:
    """A floor under each listed part's value. One without sub-parts is priced exactly, effort allowing."""
    for part in parts:
        item = net.parts[part]
        base, sites = item.first_node, item.sites
        bound = GAVE_UP
        effort = efforts[part]
        weigh_part(net, state, part, scratch.weights)
        for n in range(base, base + sites):
            state.cells[n].backorder_weight += relaxed[n].charge
        if item.first_link == item.last_link and not item.by_total and effort > 0:
            bound = price_part(net, state, scratch, part, EXHAUSTIVE, ALL_DEPTHS, effort)
        if bound == GAVE_UP:
            bound = _relaxed_floor(net, state, scratch, relaxed, part, frames, boxes, most_boxes, effort > 0)
        bounds[part] = bound
        is_lowest_sub_part = item.first_link == item.last_link and item.last_above - item.first_above > 1
        if is_lowest_sub_part:
            for site in range(sites):
                settle(net, state, part, site, scratch.memo)
                relaxed[base + site].chosen_backorders = state.cells[base + site].backorders
