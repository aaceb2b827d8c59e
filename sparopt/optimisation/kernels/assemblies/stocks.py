"""Lists the stocks of one member at one site, for each bundle of its own sub-parts."""

import math

from sparopt.arrays import Array, Floats, Record
from sparopt.compiling import kernel_inline, kernel_part
from sparopt.evaluation.changes import below_approved, change_charge
from sparopt.evaluation.distributions import NEGLIGIBLE
from sparopt.evaluation.splitting import passed_down
from sparopt.evaluation.values import holding, least_outlay, next_unit
from sparopt.optimisation.kernels.assemblies.bundles import (
    COST,
    DELAY,
    HARM,
    MEAN,
    NOTHING,
    OWN,
    TOP_MEAN,
    Shelf,
    clear_row,
    merge_into,
    move_list,
    room_from,
    shorten,
)
from sparopt.optimisation.kernels.assemblies.spans import (
    WIDEST_SCALE,
    Span,
    fewest_batches,
    least_scale,
    most_scale,
    start_walk,
    step_walk,
    unfilled,
    waiting,
    waiting_excess,
)
from sparopt.optimisation.kernels.assemblies.spots import (
    DELAYED,
    FILL,
    HIGH,
    LOW,
    Desk,
    Visit,
    pipeline_of,
    write_span,
)


@kernel_inline
def _drawn(spot: Record, felt: Span) -> Span:
    """What a sub-part's backorders add to its holder's pipeline."""
    mean, excess = passed_down(spot.draw_share, spot.draw_split, felt.mean, felt.excess)
    top_mean, top_excess = passed_down(spot.draw_share, spot.draw_split, felt.top_mean, felt.top_excess)
    return Span(mean, excess, top_mean, top_excess)


@kernel_inline
def _is_known(pipeline: Span) -> bool:
    return pipeline.mean == pipeline.top_mean and pipeline.excess == pipeline.top_excess


@kernel_inline
def _backorders(walks: Array, pipeline: Span, stock: int) -> Span:
    """The backorders at the stock that the walks have reached."""
    low = walks[LOW]
    mean = waiting(low, stock)
    excess = waiting_excess(low, stock)
    if _is_known(pipeline):
        return Span(mean, excess, mean, excess)
    if most_scale(pipeline) > WIDEST_SCALE:
        return Span(mean, excess, pipeline.top_mean, pipeline.top_excess + pipeline.top_mean**2)
    return Span(mean, excess, waiting(walks[HIGH], stock), waiting_excess(walks[HIGH], stock))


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

    sunk = least_outlay(cell)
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
            _walk_to(walks[LOW], pipeline.mean, scale, stock, walking)
            if not _is_known(pipeline):
                _walk_to(
                    walks[HIGH], pipeline.top_mean, min(most_scale(pipeline), WIDEST_SCALE), stock, walking
                )
            felt = _backorders(walks, pipeline, stock)
            if has_slack:
                _walk_to(walks[DELAYED], longest, scale, stock, walking)
                delayed = waiting(walks[DELAYED], stock)
            if fills:
                _walk_to(walks[FILL], fewest_batches(pipeline), scale, stock, walking)
                missed *= unfilled(walks[FILL], stock, spot.batch, desk.memo)
            walking = True

        held = spot.share * (holding(cell, stock) - sunk)
        others = cell.backorder_weight * felt.mean + missed + change_charge(cell, stock)
        bundle[COST] = below[COST] + held + spot.share * others
        if at == visit.own:
            write_span(bundle, OWN, felt)
        else:
            write_span(bundle, OWN, _drawn(spot, felt))
            if spot.column < width:
                write_span(bundle, spot.column, felt)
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

        price = spot.share * next_unit(cell, stock)
        if below[COST] + held + price >= shelf.tally[0].dearest:
            return end

        # One last bundle stands for all higher stocks, once they can hardly pay or hardly differ.
        at_stake = spot.highest * felt.mean + missed
        left = 2.0 * spot.worth * _with_more_stock(felt).top_mean + missed
        or_more = at_stake <= price or left <= visit.grain.close
        or_more = or_more or felt.mean < NEGLIGIBLE * NEGLIGIBLE
        or_more = or_more and not below_approved(cell, stock)  # They must all be changes, or none charged.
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
