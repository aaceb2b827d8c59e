"""The floor under the value of a site that supplies no other. It needs no groups."""

from sparopt.arrays import Floats, Record
from sparopt.compiling import kernel_inline, kernel_part
from sparopt.evaluation.distributions import NEGLIGIBLE, scale_of
from sparopt.evaluation.values import holding, least_outlay, next_unit, outlay
from sparopt.optimisation.kernels.assemblies.bundles import (
    COST,
    NOTHING,
    SUB_PARTS,
    TOP_MEAN,
    Shelf,
    clear_row,
)
from sparopt.optimisation.kernels.assemblies.spans import (
    Span,
    fewest_batches,
    least_scale,
    rises_from,
    start_walk,
    step_walk,
    unfilled,
    waiting,
)
from sparopt.optimisation.kernels.assemblies.spots import FILL, LOW, Desk, Visit, pipeline_of
from sparopt.optimisation.kernels.assemblies.sub_parts import list_sub_parts
from sparopt.optimisation.kernels.node import best_convex

_DEAREST = 1.15  # Times what the wait for sub-parts is estimated to cost at a last site.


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
def _least_own_value(desk: Desk, spot: Record, pipeline: Span) -> float:
    """A floor under the value of a node that nothing waits for, less its least outlay."""
    cell = desk.cells[spot.node]
    scale = least_scale(pipeline)
    if cell.unfilled_weight == 0.0:
        return float(_least_convex(cell, pipeline) - least_outlay(cell))
    low = desk.walks[LOW]
    fill = desk.walks[FILL]
    stock = cell.least
    start_walk(low, pipeline.mean, scale, stock)
    start_walk(fill, fewest_batches(pipeline), scale, stock)
    least = NOTHING
    while holding(cell, stock) < least:
        missed = unfilled(fill, stock, spot.batch, desk.memo)
        service = cell.backorder_weight * waiting(low, stock) + cell.unfilled_weight * missed
        if max(missed, waiting(low, stock)) < NEGLIGIBLE:
            service = 0.0
        least = min(least, outlay(cell, stock) + service)
        if stock >= cell.most or (service == 0.0 and stock >= cell.approved):
            break
        step_walk(low, stock)
        step_walk(fill, stock)
        stock += 1
    return float(least - least_outlay(cell))


@kernel_inline
def _longest_wait(desk: Desk, visit: Visit, supplier: Floats) -> float:
    """About how many units wait for sub-parts if none is stocked here, or NOTHING if that is unclear."""
    wait = 0.0
    for at in range(visit.first, visit.own, visit.sites):
        spot = desk.spots[at]
        cell = desk.cells[spot.node]
        if not spot.needed:
            continue
        if spot.holder != visit.own or cell.backorder_weight + cell.unfilled_weight > 0.0:
            return NOTHING
        wait += spot.draw_share * spot.fixed
        if spot.up_share > 0.0:
            wait -= spot.draw_share * spot.up_share * supplier[spot.column + TOP_MEAN]
    return wait


@kernel_part
def last_site_floor(desk: Desk, shelf: Shelf, visit: Visit, supplier: Floats, start: int) -> float:
    """A floor under the value of a site that supplies no other."""
    assembly = desk.spots[visit.own]
    rows = shelf.rows
    tally = shelf.tally[0]
    tally.effort -= 2
    clear_row(rows, start, SUB_PARTS, 0.0)
    free = pipeline_of(desk.varies, assembly, supplier, rows[start])
    if assembly.alone:
        return _least_own_value(desk, assembly, free)

    # Stock of sub-parts that costs more than their whole wait does is not listed. This floor covers it.
    unhindered = _least_own_value(desk, assembly, Span(free.mean, free.excess, NOTHING, NOTHING))
    wait = _longest_wait(desk, visit, supplier)
    if wait < NOTHING and desk.cells[assembly.node].unfilled_weight == 0.0:
        waiting = Span(free.mean + wait, free.top_excess, free.mean + wait, free.top_excess)
        tally.dearest = _DEAREST * (_least_own_value(desk, assembly, waiting) - unhindered)
    least = unhindered + max(tally.dearest, 0.0)
    end = list_sub_parts(desk, shelf, visit, supplier, start)
    tally.dearest = NOTHING
    for row in range(start, end):
        if rows[row, COST] + unhindered < least:
            pipeline = pipeline_of(desk.varies, assembly, supplier, rows[row])
            least = min(least, rows[row, COST] + _least_own_value(desk, assembly, pipeline))
            tally.effort -= 2
    return float(least)
