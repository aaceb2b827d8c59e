"""The best stocks of the sites under one supplier, four at a time.

A *leaf* is a node that supplies no other, has the plain law, and is valued by its backorders alone. Most of a
search goes on solving the same leaves again for each stock of their supplier. So what does not depend on that
stock is first copied into *packs* of four, where vector instructions can work on it. A *run* is a range of
neighbouring leaves with one supplier. For each leaf, the answer is that of `best_convex` in node.py.
"""

from sparopt.arrays import Floats, Record
from sparopt.compiling import kernel_inline, kernel_part
from sparopt.evaluation.distributions import NEGLIGIBLE, backorders, growth
from sparopt.evaluation.in_lanes import chance_of_none
from sparopt.evaluation.layout import Layout
from sparopt.evaluation.moments import passed_down, with_sub_parts
from sparopt.evaluation.state import State
from sparopt.lanes import WIDTH, in_any, read, where, write
from sparopt.optimisation.kernels.node import best_convex
from sparopt.optimisation.kernels.scratch import PACK, Scratch

# Where each field's lanes start in a pack. The first twelve are copied, and the rest are worked out.
(
    _OWN_MEAN,
    _OWN_EXCESS,
    _SHARE,
    _SPLIT,
    _WEIGHT,
    _UNIT,
    _PRICE,
    _MOVE,
    _ON_HAND,
    _HERE,
    _LEAST,
    _MOST,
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
    plain = node.stop_loss and not (node.curved or node.tied or node.in_spells)
    alone = not (node.top or node.supplies) and node.last_slot == node.first_slot
    return bool(plain and alone and cell.unfilled_weight == 0.0)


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
        packs[at + _UNIT] = cell.unit_weight
        packs[at + _PRICE] = cell.price_weight
        packs[at + _MOVE] = cell.move_weight
        packs[at + _ON_HAND] = cell.on_hand
        packs[at + _HERE] = cell.here
        packs[at + _LEAST] = cell.least
        packs[at + _MOST] = cell.most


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
def _walk(packs: Floats, at: int) -> bool:
    """Add units for as long as they pay in any lane. Returns False if the walk is too long for lanes."""
    mean, scale = read(packs, at + _MEAN), read(packs, at + _SCALE)
    least, most = read(packs, at + _LEAST), read(packs, at + _MOST)
    if in_any((mean > _LONGEST_MEAN) | (least > _LONGEST_MEAN)):
        return False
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
            holding = price * max(stock - on_hand, 0.0) + move * max(stock - here, 0.0) + unit * stock
            write(packs, at + _STOCK, stock)
            write(packs, at + _VALUE, holding + weight * waiting)
            return True
        tail = max(tail - mass, 0.0)
        mass = mass * growth(mean, scale, units)
    return False


@kernel_part
def best_leaves(
    net: Layout, state: State, packs: Floats, run: Record, first: int, total: float
) -> tuple[float, int]:
    """Give its best stock to each leaf of the run that starts at the node `first`.

    Returns the `total` with their values added, and the effort. It leaves the cells unsettled.
    """
    supplier = state.cells[net.nodes[first].supplier]
    count = (run.leaves + WIDTH - 1) // WIDTH
    for pack in range(
        count
    ):  # With no branch here, the processor overlaps one pack's series with the next's.
        _set_pipelines(packs, run.first_pack + pack * PACK, supplier, net.varies)
    effort = 0
    for pack in range(count):
        at = run.first_pack + pack * PACK
        walked = _walk(packs, at)
        for lane in range(min(WIDTH, run.leaves - pack * WIDTH)):
            cell = state.cells[first + pack * WIDTH + lane]
            if walked:
                cell.stock = int(packs[at + _STOCK + lane])
                value = packs[at + _VALUE + lane]
            else:
                cell.stock, value = best_convex(cell, packs[at + _MEAN + lane], packs[at + _SCALE + lane])
            total += value
            effort += 1 + (cell.stock - cell.least) // 32
    return total, effort
