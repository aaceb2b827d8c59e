"""The best stocks of the sites under one supplier, four at a time.

A *leaf* is a node that supplies no other, and has the plain law. If its fill rate counts, its demand is not
lumpy. Most of a search goes on solving the same leaves again for each stock of their supplier. So what does
not depend on that stock is first copied into *packs* of four, where vector instructions can work on it. A
*run* is a range of neighbouring leaves with one supplier. Each leaf gets what `best_stock` in node.py gives.
"""

from sparopt.arrays import Floats, Record
from sparopt.compiling import kernel_inline, kernel_part
from sparopt.evaluation.changes import NO_LEVEL, may_keep
from sparopt.evaluation.distributions import NEGLIGIBLE, backorders, growth
from sparopt.evaluation.in_lanes import chance_of_none
from sparopt.evaluation.laws.stop_loss import LUMPY
from sparopt.evaluation.layout import Layout, part_and_site
from sparopt.evaluation.moments import gather, with_sub_parts
from sparopt.evaluation.splitting import passed_down
from sparopt.evaluation.state import State
from sparopt.lanes import WIDTH, Lanes, in_any, read, where, write
from sparopt.optimisation.kernels.node import best_stock
from sparopt.optimisation.kernels.scratch import PACK, Scratch

# Where each field's lanes start in a pack. The first fifteen are copied, and the rest are worked out.
(
    _OWN_MEAN,
    _OWN_EXCESS,
    _SHARE,
    _SPLIT,
    _WEIGHT,
    _UNFILLED_WEIGHT,
    _UNIT,
    _PRICE,
    _MOVE,
    _ON_HAND,
    _HERE,
    _LEAST,
    _MOST,
    _APPROVED,
    _CHANGE,
    _MEAN,
    _SCALE,
    _NONE,
    _STOCK,
    _VALUE,
) = range(0, PACK, WIDTH)
# The lanes walk up from no stock. Beyond this, rounding would show in the tail, and a leap is quicker.
_LONGEST_WALK = 64
_LONGEST_MEAN = 48.0


@kernel_inline
def _is_leaf(node: Record, cell: Record) -> bool:
    plain = node.stop_loss and not (node.curved or node.tied or node.in_spells or node.urgent)
    alone = not (node.top or node.supplies) and node.last_slot == node.first_slot
    return bool(plain and alone and (cell.unfilled_weight == 0.0 or node.batch <= LUMPY))


@kernel_part
def pack_leaves(net: Layout, state: State, scratch: Scratch, part: int, first: int, last: int) -> None:
    """Pack the leaves in a range of a part's sites. The frame of each run's first site points to them."""
    base = net.parts[part].first_node
    packs = scratch.packs
    free = 0
    head = first
    for site in range(first, last):
        node, cell = net.nodes[base + site], state.cells[base + site]
        scratch.frames[site].leaves = 0
        if not _is_leaf(node, cell):
            continue
        if head + scratch.frames[head].leaves != site or net.nodes[base + head].supplier != node.supplier:
            head = site
        if head == site:
            scratch.frames[head].first_pack = free
        scratch.frames[head].leaves += 1
        lane = (site - head) % WIDTH
        if lane == 0:  # A lane that stays empty has no pipeline, and may hold nothing.
            for field in range(free, free + _MEAN, WIDTH):
                write(packs, field, 0.0)
            free += PACK
        at = free - PACK + lane
        mean, excess = with_sub_parts(net, state, part, site, node.fixed, node.fixed_excess)
        packs[at + _OWN_MEAN] = mean
        packs[at + _OWN_EXCESS] = excess
        packs[at + _SHARE] = node.up_share
        packs[at + _SPLIT] = node.up_split
        packs[at + _WEIGHT] = cell.backorder_weight
        packs[at + _UNFILLED_WEIGHT] = cell.unfilled_weight
        packs[at + _UNIT] = cell.unit_weight
        packs[at + _PRICE] = cell.price_weight
        packs[at + _MOVE] = cell.move_weight
        packs[at + _ON_HAND] = cell.on_hand
        packs[at + _HERE] = cell.here
        packs[at + _LEAST] = cell.least
        packs[at + _MOST] = cell.most
        packs[at + _APPROVED] = cell.approved if may_keep(cell) else NO_LEVEL
        packs[at + _CHANGE] = cell.change_weight


@kernel_inline
def _set_pipelines(packs: Floats, at: int, supplier: Record, varies: bool) -> None:
    share, split = read(packs, at + _SHARE), read(packs, at + _SPLIT)
    added, added_excess = passed_down(share, split, supplier.waiting, supplier.waiting_excess)
    mean = read(packs, at + _OWN_MEAN) + added
    excess = (read(packs, at + _OWN_EXCESS) + added_excess) * (1.0 if varies else 0.0)
    scale = where((excess > 1e-200) & (mean > 0.0), excess / mean, 0.0)
    write(packs, at + _MEAN, mean)
    write(packs, at + _SCALE, scale)
    write(packs, at + _NONE, chance_of_none(mean, scale))


@kernel_inline
def _holding(packs: Floats, at: int, stock: Lanes) -> Lanes:
    bought = read(packs, at + _PRICE) * max(stock - read(packs, at + _ON_HAND), 0.0)
    moved = read(packs, at + _MOVE) * max(stock - read(packs, at + _HERE), 0.0)
    return bought + moved + read(packs, at + _UNIT) * stock


@kernel_inline
def _walk(packs: Floats, at: int) -> bool:
    """Add units for as long as they pay in any lane. Returns False if the walk is too long for lanes."""
    mean, scale = read(packs, at + _MEAN), read(packs, at + _SCALE)
    least, most = read(packs, at + _LEAST), read(packs, at + _MOST)
    on_hand, here = read(packs, at + _ON_HAND), read(packs, at + _HERE)
    unit, price, move = read(packs, at + _UNIT), read(packs, at + _PRICE), read(packs, at + _MOVE)
    weight = read(packs, at + _WEIGHT)
    walking = least >= 0.0
    mass = read(packs, at + _NONE)
    tail = where(walking, 1.0, 0.0)
    stock = least
    waiting = mean
    for units in range(_LONGEST_WALK):
        stock = where(walking, units, stock)
        waiting = where(walking, backorders(mean, scale, units, mass, tail), waiting)
        next_unit = unit + where(units >= on_hand, price, 0.0) + where(units >= here, move, 0.0)
        pays = (units < most) & (waiting >= NEGLIGIBLE) & (weight * (tail - mass) > next_unit)
        walking = walking & (pays | (units < least))
        if not in_any(walking):
            write(packs, at + _STOCK, stock)
            write(packs, at + _VALUE, _holding(packs, at, stock) + weight * waiting)
            return True
        tail = max(tail - mass, 0.0)
        mass = mass * growth(mean, scale, units)
    return False


@kernel_inline
def _scan(packs: Floats, at: int) -> bool:
    """The same under a fill rate. The value is not convex, so each stock that could be best is tried."""
    mean, scale = read(packs, at + _MEAN), read(packs, at + _SCALE)
    least, most = read(packs, at + _LEAST), read(packs, at + _MOST)
    weight = read(packs, at + _WEIGHT)
    unfilled_weight = where(mean > 0.0, read(packs, at + _UNFILLED_WEIGHT), 0.0)
    scanning = least >= 0.0
    mass = read(packs, at + _NONE)
    tail = where(scanning, 1.0, 0.0)
    stock = least
    best = where(scanning, 1e300, 0.0)
    for units in range(_LONGEST_WALK):
        waiting = backorders(mean, scale, units, mass, tail)
        value = _holding(packs, at, units) + (weight * waiting + unfilled_weight * tail)
        better = scanning & (units >= least) & (value < best)
        stock = where(better, units, stock)
        best = where(better, value, best)
        helps = (waiting >= NEGLIGIBLE) | ((unfilled_weight > 0.0) & (tail >= NEGLIGIBLE))
        may_pay = (units < most) & helps & (_holding(packs, at, units + 1) < best)
        scanning = scanning & (may_pay | (units < least))
        if not in_any(scanning):
            write(packs, at + _STOCK, stock)
            write(packs, at + _VALUE, best)
            return True
        tail = max(tail - mass, 0.0)
        mass = mass * growth(mean, scale, units)
    return False


@kernel_inline
def _keep_or_change(packs: Floats, at: int) -> bool:
    """Charge each best stock as a change, and take the approved level where that is no worse."""
    mean, scale = read(packs, at + _MEAN), read(packs, at + _SCALE)
    approved = read(packs, at + _APPROVED)
    stock = read(packs, at + _STOCK)
    changed = read(packs, at + _VALUE) + where(stock == approved, 0.0, read(packs, at + _CHANGE))
    held = _holding(packs, at, approved)
    may_win = (approved >= 0.0) & (stock != approved) & (held < changed)
    walked_to = where(may_win, approved, 0.0)
    if in_any(walked_to > _LONGEST_WALK):
        return False
    mass = read(packs, at + _NONE)
    tail = where(may_win, 1.0, 0.0)
    units = 0
    while in_any(units < walked_to):
        walking = units < walked_to
        tail = where(walking, max(tail - mass, 0.0), tail)
        mass = where(walking, mass * growth(mean, scale, units), mass)
        units += 1
    unfilled_weight = where(mean > 0.0, read(packs, at + _UNFILLED_WEIGHT), 0.0)
    waiting = backorders(mean, scale, walked_to, mass, tail)
    kept = held + (read(packs, at + _WEIGHT) * waiting + unfilled_weight * tail)
    keeps = may_win & (kept <= changed)
    write(packs, at + _STOCK, where(keeps, approved, stock))
    write(packs, at + _VALUE, where(keeps, kept, changed))
    return True


@kernel_inline
def _solve_pack(packs: Floats, at: int) -> bool:
    """Set the pack's best stocks and their values. Returns False if it is too long for lanes."""
    if in_any(max(read(packs, at + _MEAN), read(packs, at + _LEAST)) > _LONGEST_MEAN):
        return False
    solved = _scan(packs, at) if in_any(read(packs, at + _UNFILLED_WEIGHT) > 0.0) else _walk(packs, at)
    if solved and in_any(read(packs, at + _CHANGE) > 0.0):
        return _keep_or_change(packs, at)
    return solved


@kernel_part
def best_leaves(
    net: Layout, state: State, scratch: Scratch, run: Record, first: int, total: float
) -> tuple[float, int]:
    """Give its best stock to each leaf of the run that starts at the node `first`.

    Returns the `total` with their values added, and the effort. It leaves the cells unsettled.
    """
    packs = scratch.packs
    supplier = state.cells[net.nodes[first].supplier]
    count = (run.leaves + WIDTH - 1) // WIDTH
    for pack in range(
        count
    ):  # With no branch here, the processor overlaps one pack's series with the next's.
        _set_pipelines(packs, run.first_pack + pack * PACK, supplier, net.varies)
    effort = 0
    for pack in range(count):
        at = run.first_pack + pack * PACK
        solved = _solve_pack(packs, at)
        for lane in range(min(WIDTH, run.leaves - pack * WIDTH)):
            n = first + pack * WIDTH + lane
            cell = state.cells[n]
            if solved:
                cell.stock = int(packs[at + _STOCK + lane])
                value = packs[at + _VALUE + lane]
            else:
                part, site = part_and_site(net, n)
                gather(net, state, part, site)
                cell.stock, value = best_stock(net, state, n, scratch.memo)
            total += value
            effort += 1 + (cell.stock - cell.least) // 32
    return total, effort
