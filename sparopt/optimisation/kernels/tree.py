"""The best stocks of one part over all sites, with its sub-parts as they are."""

import math

from sparopt.arrays import Record
from sparopt.compiling import kernel_inline, kernel_part
from sparopt.evaluation.changes import below_approved, may_keep
from sparopt.evaluation.layout import Layout, part_and_site, place_of
from sparopt.evaluation.moments import gather
from sparopt.evaluation.pipeline import full, settle, total_stock
from sparopt.evaluation.state import STOCK_COST, State
from sparopt.evaluation.ties import best_tied_stocks, unhindered_tie_floor
from sparopt.evaluation.values import holding, node_value
from sparopt.optimisation.kernels.cutting import cuts_trials, set_rests
from sparopt.optimisation.kernels.leaves import best_leaves, pack_leaves
from sparopt.optimisation.kernels.node import best_stock, no_use_for_more, node_floor
from sparopt.optimisation.kernels.scratch import ALL_DEPTHS, ALL_ROOTS, EXHAUSTIVE, HOLD, ONE, ZERO, Scratch

GAVE_UP = -1e300
NO_CEILING = 1e300


@kernel_inline
def _first_trial(cell: Record, patience: int, cuts: bool) -> int:
    if patience == EXHAUSTIVE and not cuts:
        return int(cell.least)
    # Far under the mean, a unit here is worth as much as one below, and a walk would see no slope.
    far = abs(cell.stock - cell.mean) > 4.0 * math.sqrt(cell.mean + cell.excess) + 8.0 + cell.horizon_mean
    return int(max(min(int(cell.mean) if far else cell.stock, cell.most), cell.least))


@kernel_inline
def _next_trial(frame: Record, cell: Record, best: int, improved: bool, patience: int, cuts: bool) -> int:
    """The next stock to try at a site that supplies others, or -1."""
    if cuts and frame.turned == 0:
        frame.turned = 1
        if cell.stock > cell.least:
            return int(cell.least)
    if patience == EXHAUSTIVE:
        trial = cell.approved if full(cell) and below_approved(cell, cell.stock) else cell.stock + 1
        hopeless = holding(cell, trial) + frame.floor >= frame.best
        return -1 if hopeless or cell.stock >= cell.most or no_use_for_more(cell) else int(trial)
    if frame.turned == 2:  # The approved level came last.
        return -1
    if improved:
        frame.misses = 0
        frame.reach = 2 * frame.reach if cell.mean + cell.horizon_mean > 50.0 and frame.reach else 1
    elif frame.misses == 0 and frame.reach > 1:
        frame.reach = 1
        frame.turned = 0
    else:
        frame.misses += 1
        frame.reach += 1
    while frame.turned < 2:
        trial = min(max(best + frame.direction * frame.reach, cell.least), cell.most)
        useless = frame.direction > 0 and full(cell) and trial > cell.stock
        if frame.misses < patience and trial != best and trial != cell.stock and not useless:
            return int(trial)
        frame.direction = -frame.direction
        frame.turned += 1
        frame.reach = 1
        frame.misses = 0
    if frame.charges_all:
        frame.charges_all = False
        return int(cell.approved)
    return -1


@kernel_part
def search_tree(
    net: Layout,
    state: State,
    scratch: Scratch,
    part: int,
    patience: int,
    depth: int,
    effort: int,
    ceiling: float,
    root: int,
) -> float:
    """Try stocks at each site that supplies others; given those, each other site is solved directly.

    Given a depth, only the suppliers there and one deeper are varied. Some plan is under the `ceiling`.
    Returns the least value met, or GAVE_UP once the effort is spent or the alarm is set. The nodes are left
    unsettled. It covers the sites under one `root`, or under ALL_ROOTS.

    Kernels cannot recurse, so the scratch's frames are the stack: `current` is the supplier whose stocks are
    being tried, and `site` is the next one under it. The last frame stands for the whole forest.
    """
    base, sites = net.parts[part].first_node, net.parts[part].sites
    frames = scratch.frames
    site = max(root, ZERO)
    current = sites
    last = sites if root == ALL_ROOTS else place_of(net, part, root).end
    frames[current].total = 0.0
    cuts = cuts_trials(net.urgency, patience)
    pack_leaves(net, state, scratch, part, site, last)
    while effort > 0 and not scratch.alarm[0]:
        if site < (last if current == sites else place_of(net, part, current).end):
            if cuts and current < sites and frames[current].total + frames[site].rest >= frames[current].best:
                frames[current].total = NO_CEILING
                site = place_of(net, part, current).end
                effort -= 1
                continue
            # The next site is solved at once, unless it supplies others and so needs trials of its own.
            if frames[site].leaves:
                total = frames[current].total
                frames[current].total, work = best_leaves(
                    net, state, scratch, frames[site], base + site, total
                )
                effort -= work
                site += frames[site].leaves
                continue
            node, cell = net.nodes[base + site], state.cells[base + site]
            if node.tied:
                room = ceiling - frames[current].total
                value, work = best_tied_stocks(
                    net.overlay, net, state, scratch.tie_room, scratch.memo, part, site, room
                )
                frames[current].total += value
                effort -= work
                site += 1
                continue
            gather(net, state, part, site)
            if not node.supplies:
                cell.stock, value = best_stock(net, state, base + site, scratch.memo)
                frames[current].total += value
                effort -= 1 + (cell.stock - cell.least) // 32
                site += 1
                continue
            frame = frames[site]
            frame.outer = current
            frame.best = 1e300
            frame.direction = 1
            frame.reach = 0
            frame.turned = 0
            frame.held = patience == HOLD or (
                depth != ALL_DEPTHS and not 0 <= place_of(net, part, site).depth - depth <= 1
            )
            frame.charges_all = patience != EXHAUSTIVE and not frame.held and may_keep(cell)
            current = site
            trial = cell.stock if frame.held else _first_trial(cell, patience, cuts)
            frame.first_trial = trial
        elif current == sites:
            return float(frames[current].total)
        else:
            # A trial is complete. Keep it if it is the best, and go on to the next or leave the site.
            frame = frames[current]
            cell = state.cells[base + current]
            choice = scratch.choices[place_of(net, part, current).depth]
            end = place_of(net, part, current).end
            is_as_good = cell.stock < choice[current] and full(cell) and choice[current] != cell.approved
            improved = frame.total < frame.best or is_as_good
            if improved:
                frame.best = frame.total
                for below in range(current, end):
                    choice[below] = state.cells[base + below].stock
            trial = -1 if frame.held else _next_trial(frame, cell, choice[current], improved, patience, cuts)
            if trial < 0:
                for below in range(current, end):
                    state.cells[base + below].stock = choice[below]
                current = frame.outer
                frames[current].total += frame.best
                continue
        state.cells[base + current].stock = trial
        settle(net, state, part, current, scratch.memo)
        frames[current].total = node_value(state.cells[base + current])
        if frames[current].charges_all and trial == state.cells[base + current].approved:
            frames[current].total += state.cells[base + current].change_weight
        if cuts:
            set_rests(net.urgency, net, state, frames, part, current)
        site = current + 1
    return GAVE_UP


@kernel_inline
def unhindered_floor(net: Layout, state: State, n: int) -> float:
    """The node's least value if it never waited for another. A tie's first member has the whole tie's."""
    if net.nodes[n].tied:
        part, site = part_and_site(net, n)
        return unhindered_tie_floor(net.overlay, net, state, part, site)
    return node_floor(net, state, n, net.nodes[n].fixed)


@kernel_part
def set_floors(net: Layout, state: State, scratch: Scratch, part: int) -> None:
    """Under each site, the value that would remain if nothing ever waited for it."""
    for site in range(net.parts[part].sites):
        scratch.frames[site].floor = 0.0
    for site in range(net.parts[part].sites - 1, -1, -1):
        n = net.parts[part].first_node + site
        if not net.nodes[n].top:
            scratch.frames[site].own_floor = unhindered_floor(net, state, n)
            floor = scratch.frames[site].own_floor + scratch.frames[site].floor
            scratch.frames[place_of(net, part, site).parent].floor += floor


@kernel_part
def price_part(
    net: Layout, state: State, scratch: Scratch, part: int, patience: int, depth: int, effort: int
) -> float:
    """Set the part's stocks and return their value: a lower bound, if the search is exhaustive.

    Movable stock costs price × (total - owned)+, which is at least rent × (total - owned) for any rent
    from 0 to the price. The rent is moved to where two plans are equal, one on either side of what is owned.
    """
    item = net.parts[part]
    sites = item.sites
    rent = scratch.weights[STOCK_COST] * item.price
    bound = GAVE_UP
    # The latest totals under and over what is owned, each with its plan's value before the rent.
    few = -1
    few_value = 0.0
    many = -1
    many_value = 0.0
    for attempt in range(24):
        for site in range(sites if item.movable else 0):
            state.cells[item.first_node + site].price_weight = rent
        if patience == EXHAUSTIVE:
            set_floors(net, state, scratch, part)
        ceiling = NO_CEILING
        if patience == EXHAUSTIVE and item.tied:  # A near plan spares the ties most of their work.
            near = search_tree(net, state, scratch, part, ONE, depth, effort, ceiling, ALL_ROOTS)
            ceiling = ceiling if near == GAVE_UP else near + 1e-9 * abs(near) + 1e-300
        value = search_tree(net, state, scratch, part, patience, depth, effort, ceiling, ALL_ROOTS)
        if not item.movable or value == GAVE_UP:
            return max(value, bound)
        total = total_stock(net, state, part, ZERO, sites)
        bound = max(bound, value - rent * item.owned)
        repeated = many >= 0 and (total - few) * (total - many) == 0
        # The first rent is the highest, and 0 is the lowest.
        rent_cannot_move = attempt == 0 if total > item.owned else rent == 0.0
        if total == item.owned or repeated or rent_cannot_move:
            break
        if total < item.owned:
            few = total
            few_value = value - rent * total
        else:
            many = total
            many_value = value - rent * total
        if many < 0:
            rent = rent / 30.0 if attempt < 3 else 0.0
        else:
            rent = min(
                max((few_value - many_value) / (many - few), 0.0), scratch.weights[STOCK_COST] * item.price
            )
    return bound
