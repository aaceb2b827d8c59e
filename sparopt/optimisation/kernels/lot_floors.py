"""A floor under the value of one part's tree, over a range of its top site's order quantities.

More stock, or a smaller lot, leaves less waiting. So two corners of a box of stocks and lots bound the
moments that the sites below inherit. docs/proof.md has the proof.
"""

from typing import NamedTuple

from sparopt.compiling import kernel_inline, kernel_part
from sparopt.evaluation.changes import least_charge
from sparopt.evaluation.distributions import log_none, scale_of
from sparopt.evaluation.laws.spells import pairs_of, spell_size, stay_calm
from sparopt.evaluation.layout import Layout, place_of
from sparopt.evaluation.pipeline import settle
from sparopt.evaluation.splitting import passed_down
from sparopt.evaluation.state import State
from sparopt.evaluation.values import holding, node_value, outlay
from sparopt.optimisation.kernels.node import best_convex, best_stock, no_use_for_more, node_floor
from sparopt.optimisation.kernels.scratch import Scratch
from sparopt.optimisation.kernels.tree import NO_CEILING, unhindered_floor


class Lots(NamedTuple):
    """The order quantities from `first` to `last`, at the top site `root` of a part."""

    part: int
    root: int
    first: int
    last: int


class _Waiting(NamedTuple):
    """The least and the most that waits for the top site in a box: its mean, and its excess."""

    low: float
    high: float
    low_excess: float
    high_excess: float


class _Spells(NamedTuple):
    """The least and the most in a box of the spells' size, and of the top site's E B (B - 1) ÷ E B."""

    always: bool
    never: bool
    low: float
    high: float
    low_pairs: float
    high_pairs: float


@kernel_inline
def _spells_between(
    most: tuple[float, float, float], least: tuple[float, float, float], log_concave: bool
) -> _Spells:
    """From the first three factorial moments of the waiting at the two corners.

    Where the top site's pipeline is `log_concave`, the ratios of the moments also peak at the corners.
    """
    if least[2] == 0.0 or most[2] == 0.0:
        return _Spells(False, most[2] == 0.0, 0.0, 0.0, 0.0, 0.0)
    under_low, under_high = (least, most) if log_concave else (most, least)
    low_pairs = least[1] / under_low[0]
    high_pairs = most[1] / under_high[0]
    low_triples = least[2] / under_low[1]
    high_triples = most[2] / under_high[1]
    low = spell_size(least[0], low_pairs, high_triples)
    high = spell_size(most[0], high_pairs, low_triples)
    return _Spells(True, False, low, high, low_pairs, high_pairs)


@kernel_inline
def _fewest_batches(mean: float, scale: float, widest: float) -> float:
    """The mean of at least so many batches, each at least as large as those of the least scale."""
    return log_none(mean, widest) / log_none(1.0, scale)


@kernel_inline
def _floor_in_spells(
    net: Layout, state: State, scratch: Scratch, n: int, up: _Waiting, spells: _Spells
) -> float:
    """The spell has its least pipeline. The value is straight in its chance, and so least at one end."""
    node = net.nodes[n]
    cell = state.cells[n]
    share = net.nodes[n].up_share
    least_within = spells.low * max(spells.low_pairs - spells.high, 0.0)
    most_within = spells.high * max(spells.high_pairs - spells.low, 0.0)
    low, low_excess = passed_down(share, node.up_split, spells.low, least_within)
    high, high_excess = passed_down(share, node.up_split, spells.high, most_within)
    scale = scale_of(node.fixed + high, node.fixed_excess + low_excess)
    weight = cell.unfilled_weight
    cell.spell_mean = node.fixed + low
    if node.last_slot > node.first_slot:
        cell.unfilled_weight = 0.0  # An uncertain rate leaves the scale with no ceiling.
    elif weight > 0.0:
        widest = scale_of(cell.spell_mean, node.fixed_excess + high_excess)
        cell.spell_mean = _fewest_batches(cell.spell_mean, scale, widest)
    cell.spell_excess = cell.spell_mean * scale
    floor = NO_CEILING
    rarest = up.low / spells.high
    likeliest = min(up.high / spells.low, 1.0)
    larger = cell.unfilled_weight == 0.0 or -log_none(cell.spell_mean, scale) >= node.fixed
    never_better = larger and node.fixed_excess == 0.0  # Such a spell is no better than a Poisson calm.
    for chance in (rarest, likeliest):
        cell.spell = chance
        cell.calm = 1.0 - chance
        stay_calm(node, cell)
        floor = min(floor, best_stock(net, state, n, scratch.memo)[1])
        if never_better or likeliest <= rarest:
            break
    cell.unfilled_weight = weight
    return floor


@kernel_inline
def _site_floor(net: Layout, state: State, scratch: Scratch, n: int, up: _Waiting, spells: _Spells) -> float:
    """A floor under the value of a site just under the top, without the sites below it."""
    node = net.nodes[n]
    cell = state.cells[n]
    item = net.parts[net.nodes[n].part]
    if node.tied:
        return unhindered_floor(net, state, n)
    low, low_excess = passed_down(node.up_share, node.up_split, up.low, up.low_excess)
    high, high_excess = passed_down(node.up_share, node.up_split, up.high, up.high_excess)
    mean = node.fixed + low
    if node.curved or node.urgent or not node.convex or item.last_link > item.first_link:
        return node_floor(net, state, n, mean)
    if node.in_spells and node.up_share > 0.0 and not spells.never:
        mixed = _floor_in_spells(net, state, scratch, n, up, spells) if spells.always else 0.0
        return max(mixed, node_floor(net, state, n, mean))
    cell.spell = 0.0
    scale = scale_of(node.fixed + high, (node.fixed_excess + low_excess) * net.varies)
    if cell.unfilled_weight == 0.0 or node.last_slot > node.first_slot:
        return best_convex(cell, mean, scale)[1]
    widest = scale_of(mean, (node.fixed_excess + high_excess) * net.varies)
    cell.mean = _fewest_batches(mean, scale, widest)
    cell.excess = cell.mean * scale
    return best_stock(net, state, n, scratch.memo)[1]


@kernel_part
def _box_floor(
    net: Layout, state: State, scratch: Scratch, lots: Lots, few: int, many: int, ceiling: float
) -> float:
    """A floor over the top site's stocks from `few` to `many`. That site is left at its least waiting."""
    base = net.parts[lots.part].first_node
    node, cell = net.nodes[base + lots.root], state.cells[base + lots.root]
    node.lot = lots.last
    cell.stock = few
    settle(net, state, lots.part, lots.root, scratch.memo)
    high = cell.waiting
    high_excess = cell.waiting_excess
    most = cell.waiting, pairs_of(cell), cell.waiting_triples
    node.lot = lots.first
    cell.stock = many
    if few < many or lots.first < lots.last:
        settle(net, state, lots.part, lots.root, scratch.memo)
    between = high * high - cell.waiting * cell.waiting
    up = _Waiting(cell.waiting, high, max(cell.waiting_excess - between, 0.0), high_excess + between)
    least = cell.waiting, pairs_of(cell), cell.waiting_triples
    spells = _spells_between(most, least, cell.excess <= cell.mean * cell.mean)
    value = node_value(cell) - outlay(cell, many) + holding(cell, few) + least_charge(cell, few, many)
    site = lots.root + 1
    while site < place_of(net, lots.part, lots.root).end and value < ceiling:
        value += _site_floor(net, state, scratch, base + site, up, spells) + scratch.frames[site].floor
        site = place_of(net, lots.part, site).end
    return value


@kernel_part
def range_floor(net: Layout, state: State, scratch: Scratch, lots: Lots, likely: int) -> float:
    """A floor over these lots and all stocks, without the lots' own costs.

    The boxes of stocks widen on either side of a `likely` one, and narrow again where a floor is the lowest.
    """
    cell = state.cells[net.parts[lots.part].first_node + lots.root]
    best = NO_CEILING
    likely = min(max(likely, cell.least), cell.most)
    for direction in (1, -1):
        stock = likely - (direction < 0)
        width = 0
        while cell.least <= stock <= cell.most:
            if direction > 0 and holding(cell, stock) + scratch.frames[lots.root].floor >= best:
                break
            other = min(max(stock + direction * width, cell.least), cell.most)
            floor = _box_floor(net, state, scratch, lots, min(stock, other), max(stock, other), best)
            if floor < best and other != stock:
                width = abs(other - stock) // 2
                continue
            if direction > 0 and no_use_for_more(cell):
                best = min(best, floor)
                break
            width = 2 * width + 1 if floor >= best else 0
            best = min(best, floor)
            stock = other + direction
    return best
