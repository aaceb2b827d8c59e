"""Lists the choices of stock at one site: each sub-part's, their combinations, and then the assembly's.

A *member* is the assembly, or one place of a sub-part in it. Each member comes after those that it holds.
"""

import math
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Floats, Record, record
from sparopt.compiling import by_reference, kernel_inline, kernel_part
from sparopt.evaluation.distributions import NEGLIGIBLE, scale_of
from sparopt.evaluation.moments import passed_down
from sparopt.evaluation.state import new_memo
from sparopt.evaluation.values import holding, next_unit
from sparopt.optimisation.kernels.assemblies.bundles import (
    COST,
    DELAY,
    EXCESS,
    HARM,
    MEAN,
    NOTHING,
    OWN,
    SPAN,
    SUB_PARTS,
    TOP_EXCESS,
    TOP_MEAN,
    Grain,
    Shelf,
    clear_row,
    combine,
    merge_into,
    move_list,
    room_from,
    shorten,
)
from sparopt.optimisation.kernels.assemblies.spans import (
    WALK,
    WIDEST_SCALE,
    Span,
    fewest_batches,
    least_scale,
    most_scale,
    rises_from,
    start_walk,
    step_walk,
    unfilled,
    waiting,
    waiting_excess,
)
from sparopt.optimisation.kernels.node import best_convex

# One member at one site.
SPOT = record(
    whole=(
        "node "
        "holder "  # The spot of the member that holds this one, at the same site. The assembly has its own.
        "column"  # Of its span in a bundle.
    ),
    real=(
        "fixed fixed_excess up_share up_split batch "  # Those of its node.
        "draw_share draw_split "  # What its holder's pipeline takes of its backorders.
        "share "  # Of its node's value. A sub-part's shares add up to 1 over all its places.
        "delay_weight "  # Of its backorders in a bundle's DELAY.
        # These three are for the assembly alone. They are the most of the supplier's DELAY that reaches this
        # site, the least wait for each unit of DELAY, and the site's share of the tolerance.
        "delay_reach delay_wait leeway "
        # The rest only steer the search. They are about what a backorder costs, of which so much at the sites
        # below, what a unit in the pipeline costs, and the most that a backorder could cost.
        "worth worth_below excess_below credit excess_credit highest"
    ),
    flags=(
        "needed "  # Whether any value depends on its backorders.
        "holds opens "  # Whether it has sub-parts, and whether it is the first that its holder has.
        "alone passes"  # For the assembly: no sub-part is needed here; some is needed at the sites below.
    ),
)
_FEW_BUNDLES = 24  # A longer list of one sub-part's stocks is thinned before it is combined.
_HARM_WEIGHT = 0.5  # The sub-parts' own columns count for the rest of their harm.
_LOW, _HIGH, _DELAYED, _FILL = range(4)


@by_reference
class Desk(NamedTuple):
    """One thread's working memory, and the figures that it reads."""

    spots: Array
    cells: Array  # For their weights and their limits.
    varies: bool
    walks: Array
    bundle: Floats  # The one that is being made.
    memo: Floats


class Visit(NamedTuple):
    """One assembly at one site, given a bundle of choices at its supplier."""

    first: int  # The spot of the first member,
    own: int  # and that of the assembly.
    sites: int  # The stride between members' spots.
    slack: float  # The most by which this site's DELAY is under what the supplier's ceilings would make it.
    grain: Grain


def new_desk(spots: Array, cells: Array, varies: bool, width: int) -> Desk:
    return Desk(spots, cells, varies, np.zeros(4, WALK), np.zeros(width), new_memo())


@kernel_inline
def pipeline_of(varies: bool, spot: Record, supplier: Floats, bundle: Floats) -> Span:
    """A member's pipeline, given its supplier's bundle and a bundle of its own sub-parts."""
    mean = spot.fixed + bundle[OWN + MEAN]
    excess = spot.fixed_excess + bundle[OWN + EXCESS]
    top_mean = spot.fixed - bundle[OWN + TOP_MEAN]
    top_excess = spot.fixed_excess - bundle[OWN + TOP_EXCESS]
    if spot.up_share > 0.0:
        at = spot.column
        added, added_excess = passed_down(
            spot.up_share, spot.up_split, supplier[at + MEAN], supplier[at + EXCESS]
        )
        mean += added
        excess += added_excess
        added, added_excess = passed_down(
            spot.up_share, spot.up_split, -supplier[at + TOP_MEAN], -supplier[at + TOP_EXCESS]
        )
        top_mean += added
        top_excess += added_excess
    if not varies:
        return Span(mean, 0.0, top_mean, 0.0)
    return Span(mean, excess, top_mean, top_excess)


@kernel_inline
def _write_span(bundle: Floats, column: int, span: Span) -> None:
    bundle[column + MEAN] = span.mean
    bundle[column + EXCESS] = span.excess
    bundle[column + TOP_MEAN] = -span.top_mean
    bundle[column + TOP_EXCESS] = -span.top_excess


@kernel_inline
def _drawn(spot: Record, felt: Span) -> Span:
    """What a sub-part's backorders add to its holder's pipeline."""
    mean, excess = passed_down(spot.draw_share, spot.draw_split, felt.mean, felt.excess)
    top_mean, top_excess = passed_down(spot.draw_share, spot.draw_split, felt.top_mean, felt.top_excess)
    return Span(mean, excess, top_mean, top_excess)


@kernel_inline
def _backorders(walks: Array, pipeline: Span, stock: int) -> Span:
    """The backorders at the stock that the walks have reached."""
    low = walks[_LOW]
    mean = waiting(low, stock)
    excess = waiting_excess(low, stock)
    if _is_known(pipeline):
        return Span(mean, excess, mean, excess)
    if most_scale(pipeline) > WIDEST_SCALE:
        return Span(mean, excess, pipeline.top_mean, pipeline.top_excess + pipeline.top_mean**2)
    return Span(mean, excess, waiting(walks[_HIGH], stock), waiting_excess(walks[_HIGH], stock))


@kernel_inline
def _is_known(pipeline: Span) -> bool:
    return pipeline.mean == pipeline.top_mean and pipeline.excess == pipeline.top_excess


@kernel_inline
def _with_more_stock(felt: Span) -> Span:
    """The backorders at every higher stock. Those after one more unit are at most half of B (B - 1)."""
    pairs = felt.top_excess + felt.top_mean**2
    return Span(0.0, 0.0, min(felt.top_mean, 0.5 * pairs), pairs)


@kernel_inline
def _walk_to(walk: Record, mean: float, scale: float, stock: int, walking: bool) -> None:
    if walking:
        step_walk(walk, stock - 1)
    else:
        start_walk(walk, mean, scale, stock)


@kernel_inline
def _list_stocks(
    desk: Desk, shelf: Shelf, visit: Visit, at: int, supplier: Floats, row: int, end: int, last: int
) -> int:
    """List from `end` on a bundle for each stock of one member, given one bundle of its sub-parts.

    They may reach the row before `last`. Returns where they end.
    """
    spot = desk.spots[at]
    cell = desk.cells[spot.node]
    walks = desk.walks
    rows = shelf.rows
    width = shelf.tally[0].width
    below = rows[row]
    bundle = desk.bundle
    pipeline = pipeline_of(desk.varies, spot, supplier, below)
    scale = least_scale(pipeline)
    fills = cell.unfilled_weight > 0.0 and pipeline.mean > 0.0
    # DELAY is taken at the supplier's ceiling, and the visit's slack makes up for that.
    has_slack = visit.slack > 0.0 and spot.delay_weight > 0.0
    longest = pipeline.top_mean + below[OWN + TOP_MEAN] + below[OWN + MEAN]
    for column in range(width):
        bundle[column] = below[column]

    # Neighbouring stocks share a bundle where they are cheap, or where there is no room for them all.
    stocks = pipeline.top_mean + 6.0 * math.sqrt(pipeline.top_mean + pipeline.top_excess) + 6.0
    stride = int(min(stocks / (last - end), 1e9)) + 1
    opened_cost = -NOTHING
    opened_stock = cell.least - stride
    opened_mean = NOTHING

    stock = cell.least
    walking = False
    or_more = False
    felt = pipeline
    while True:
        delayed = longest
        missed = cell.unfilled_weight if fills else 0.0
        if or_more:
            felt = _with_more_stock(felt)
            delayed = 0.0
            missed = 0.0
        elif stock > 0:
            _walk_to(walks[_LOW], pipeline.mean, scale, stock, walking)
            if not _is_known(pipeline):
                _walk_to(
                    walks[_HIGH], pipeline.top_mean, min(most_scale(pipeline), WIDEST_SCALE), stock, walking
                )
            felt = _backorders(walks, pipeline, stock)
            if has_slack:
                _walk_to(walks[_DELAYED], longest, scale, stock, walking)
                delayed = waiting(walks[_DELAYED], stock)
            if fills:
                _walk_to(walks[_FILL], fewest_batches(pipeline), scale, stock, walking)
                missed *= unfilled(walks[_FILL], stock, spot.batch, desk.memo)
            walking = True

        held = spot.share * (holding(cell, stock) - holding(cell, cell.least))
        bundle[COST] = below[COST] + held + spot.share * (cell.backorder_weight * felt.mean + missed)
        if at == visit.own:
            _write_span(bundle, OWN, felt)
        else:
            _write_span(bundle, OWN, _drawn(spot, felt))
            if spot.column < width:
                _write_span(bundle, spot.column, felt)
            bundle[DELAY] = spot.delay_weight * (delayed if has_slack else felt.mean)
            bundle[HARM] = below[HARM] + spot.worth_below * felt.mean + spot.excess_below * felt.excess
        gained = spot.highest * (opened_mean - felt.mean) + missed
        is_new = max(held - opened_cost, gained / 8.0) > visit.grain.close
        if is_new and stock >= opened_stock + stride and end < last:
            clear_row(rows, end, width, NOTHING)
            end += 1
            opened_cost = held
            opened_stock = stock
            opened_mean = felt.mean
        merge_into(rows[end - 1], bundle, width)
        shelf.tally[0].effort -= 1
        if or_more or stock >= cell.most:
            return end

        # One last bundle stands for all higher stocks, once they can hardly pay or hardly differ.
        at_stake = spot.highest * felt.mean + missed
        left = 2.0 * spot.worth * _with_more_stock(felt).top_mean + missed
        or_more = at_stake <= spot.share * next_unit(cell, stock) or left <= visit.grain.close
        or_more = or_more or felt.mean < NEGLIGIBLE * NEGLIGIBLE
        stock += 1


@kernel_part
def stock_member(
    desk: Desk, shelf: Shelf, visit: Visit, at: int, supplier: Floats, start: int, end: int
) -> int:
    """Replace the list of a member's sub-parts by one that has its own stock too. Returns where it ends."""
    width = shelf.tally[0].width
    room = room_from(shelf, end)
    end = shorten(shelf.rows, start, end, room, width)
    made = end
    for row in range(start, end):
        last = made + (end + room - made) // (end - row)
        made = _list_stocks(desk, shelf, visit, at, supplier, row, made, last)
    return move_list(shelf.rows, end, made, start, width)


@kernel_inline
def _push_empty(shelf: Shelf, row: int) -> int:
    clear_row(shelf.rows, row, shelf.tally[0].width, 0.0)
    return row + 1


@kernel_inline
def _raise_waits(shelf: Shelf, assembly: Record, slack: float, start: int, end: int) -> None:
    """The sub-parts cannot all be at their floors at once, which their DELAY shows."""
    for row in range(start, end):
        bundle = shelf.rows[row]
        bundle[DELAY] -= slack
        bundle[OWN + MEAN] = max(bundle[OWN + MEAN], assembly.delay_wait * bundle[DELAY])


@kernel_inline
def _thin(shelf: Shelf, start: int, end: int, holder: Record, grain: Grain) -> int:
    """Merge the like bundles of one list, and put it in order. Returns where it then ends."""
    for row in range(end - 1, start - 1, -1):
        for column in range(shelf.tally[0].width):
            shelf.rows[row + 1, column] = shelf.rows[row, column]
    return combine(shelf, start, _push_empty(shelf, start), end + 1, holder, grain)


@kernel_part
def set_weights(
    desk: Desk, visit: Visit, mean: float, excess: float, grain: Grain, weights: Floats, width: int
) -> None:
    """Estimate what each column of a bundle adds to the value. A span's ceilings count against its floors."""
    for column in range(width):
        weights[column] = 0.0
    weights[COST] = 1.0
    weights[HARM] = _HARM_WEIGHT
    weights[OWN + MEAN] = mean * (1.0 + grain.mean_ceiling)
    weights[OWN + TOP_MEAN] = mean * grain.mean_ceiling
    weights[OWN + EXCESS] = excess + mean * grain.excess_ceiling
    weights[OWN + TOP_EXCESS] = mean * grain.excess_ceiling
    for at in range(visit.first, visit.own, visit.sites):
        spot = desk.spots[at]
        if spot.column < width:
            weights[spot.column + MEAN] = (1.0 - _HARM_WEIGHT + grain.sub_parts) * spot.worth_below
            weights[spot.column + TOP_MEAN] = grain.sub_parts * spot.worth_below


@kernel_part
def list_sub_parts(desk: Desk, shelf: Shelf, visit: Visit, supplier: Floats, start: int) -> int:
    """List the bundles of all the sub-parts' stocks at a site, from this row on. Returns where they end."""
    assembly = desk.spots[visit.own]
    members = (visit.own - visit.first) // visit.sites
    shelf.tally[0].width = SUB_PARTS + (SPAN * members if assembly.passes else 0)
    if assembly.alone:
        return _push_empty(shelf, start)

    starts = shelf.starts
    lists = 0
    end = start
    for at in range(visit.first, visit.own, visit.sites):
        spot = desk.spots[at]
        if not spot.holds:
            starts[lists] = end
            lists += 1
            end = _push_empty(shelf, end)
        if spot.needed:
            end = stock_member(desk, shelf, visit, at, supplier, starts[lists - 1], end)
        else:
            for row in range(starts[lists - 1], end):
                _write_span(shelf.rows[row], OWN, Span(0.0, 0.0, 0.0, 0.0))
        holder = desk.spots[spot.holder]
        set_weights(
            desk, visit, holder.credit, holder.excess_credit, visit.grain, shelf.weights, shelf.tally[0].width
        )
        if end - starts[lists - 1] > _FEW_BUNDLES or (spot.holds and spot.needed):
            end = _thin(shelf, starts[lists - 1], end, holder, visit.grain)
        if not spot.opens:
            lists -= 1
            end = combine(shelf, starts[lists - 1], starts[lists], end, holder, visit.grain)
    _raise_waits(shelf, assembly, visit.slack, start, end)
    return end


@kernel_inline
def _least_convex(cell: Record, pipeline: Span) -> float:
    """Where backorders rise with the mean at a fixed excess, the ceiling on the mean is not needed."""
    stock, value = best_convex(cell, pipeline.mean, scale_of(pipeline.mean, pipeline.excess))
    if pipeline.excess == 0.0 or pipeline.mean == pipeline.top_mean:
        return value
    # No higher stock than this can have a lower value.
    highest = max(stock, cell.on_hand, cell.here)
    price = next_unit(cell, highest)
    if price <= 0.0:
        return best_convex(cell, pipeline.mean, least_scale(pipeline))[1]
    highest += int(min(max(value - holding(cell, highest), 0.0) / price, 1e9))
    rising = rises_from(pipeline.excess, highest)
    if rising <= pipeline.mean:
        return value
    return best_convex(cell, pipeline.mean, pipeline.excess / min(rising, pipeline.top_mean))[1]


@kernel_part
def least_own_value(desk: Desk, spot: Record, pipeline: Span) -> float:
    """A floor under the value of a node that nothing waits for, less the holding of its least stock."""
    cell = desk.cells[spot.node]
    scale = least_scale(pipeline)
    if cell.unfilled_weight == 0.0:
        return float(_least_convex(cell, pipeline) - holding(cell, cell.least))
    low = desk.walks[_LOW]
    fill = desk.walks[_FILL]
    stock = cell.least
    start_walk(low, pipeline.mean, scale, stock)
    start_walk(fill, fewest_batches(pipeline), scale, stock)
    least = NOTHING
    while holding(cell, stock) < least:
        missed = unfilled(fill, stock, spot.batch, desk.memo)
        service = cell.backorder_weight * waiting(low, stock) + cell.unfilled_weight * missed
        if max(missed, waiting(low, stock)) < NEGLIGIBLE:
            service = 0.0
        least = min(least, holding(cell, stock) + service)
        if stock >= cell.most:
            break
        step_walk(low, stock)
        step_walk(fill, stock)
        stock += 1
    return float(least - holding(cell, cell.least))
