"""A site's figures under one-for-one ordering, at each stock and each wait for its supplier."""

from typing import Any

import numpy as np

from sparopt.arrays import Array, Floats, Record, record
from sparopt.compiling import kernel, kernel_inline, kernel_part
from sparopt.evaluation.laws import stop_loss
from sparopt.evaluation.lot_trees.records import (
    FIGURES,
    HIGH,
    LOW,
    OFFSET,
    PAIRS,
    UNFILLED,
    WAITING,
    LotTrees,
)

# All that the plain law reads and writes, of a node and of a cell.
PIPELINE = record(
    whole="stock",
    real="batch mean excess crowding waiting waiting_excess backorders backorders_excess tail unfilled",
)
_YES: Any = np.True_
_SPENT = 1e-12
_SAME_YEARS = 1e-11  # A unit that comes at the very end of a window is in time.


@kernel_inline
def _share_late(low: float, high: float) -> float:
    """Return the share of a range of times that is above 0."""
    if high <= _SAME_YEARS:
        return 0.0
    return 1.0 if low > _SAME_YEARS else high / (high - min(low, 0.0))


@kernel_part
def _add_stratum(
    trees: LotTrees, table: Record, stratum: Record, edge: int, pipeline: Record, memo: Floats
) -> None:
    """Add the figures at one wait, for one range of the rate."""
    supplier = trees.suppliers[table.supplier]
    grid = trees.grids[table.supplier]
    edges = supplier.cells + 1
    figures = trees.figures[table.first + edge :]
    lead = supplier.lead if supplier.top else 0.0
    # A higher rate acts as longer times would.
    rate = stratum.mean
    wait = max(rate * lead + grid[OFFSET, edge], 0.0)
    own_time = rate * (table.transit - table.window)
    mean = table.demand * max(own_time + wait, 0.0)
    slope = table.demand * max(table.transit - table.window + (lead if wait > 0.0 else 0.0), 0.0)
    pipeline.batch = 1.0 + table.lumps
    pipeline.mean = mean
    pipeline.excess = mean * table.lumps + table.spread * mean**2 + stratum.variance * slope**2
    pipeline.crowding = table.spread + (stratum.variance * slope / (rate * mean) if mean > 0.0 else 0.0)
    for stock in range(table.stocks):
        pipeline.stock = stock
        stop_loss.respond(pipeline, pipeline, _YES, memo, stock > 0)
        if stock == 0:  # Each request waits for its own unit, which is smoothed over the edge's range.
            late = own_time + rate * lead
            share = _share_late(late + grid[LOW, edge], late + grid[HIGH, edge])
            pipeline.unfilled = 1.0 if own_time > _SAME_YEARS else share
        first = stock * FIGURES * edges
        figures[first + WAITING * edges] += stratum.chance * pipeline.waiting
        figures[first + PAIRS * edges] += stratum.chance * (pipeline.waiting_excess + pipeline.waiting**2)
        figures[first + UNFILLED * edges] += stratum.chance * rate * pipeline.unfilled
        if stock > 0 and pipeline.tail < _SPENT and pipeline.unfilled < _SPENT:
            break


@kernel
def fill_figures(trees: LotTrees, pipelines: Array, memo: Floats, first: int, last: int) -> None:
    """Fill a range of the tables of figures. `pipelines` is one PIPELINE to work in."""
    for number in range(first, last):
        table = trees.tables[number]
        supplier = trees.suppliers[table.supplier]
        edges = supplier.cells + 1
        for edge in range(edges):
            for stratum in range(supplier.first_stratum, supplier.last_stratum):
                _add_stratum(trees, table, trees.strata[stratum], edge, pipelines[0], memo)
        # The bounds rest on no wait giving lower figures than none does.
        for row in range(table.first, table.first + table.stocks * FIGURES * edges, edges):
            for edge in range(1, edges):
                trees.figures[row + edge] = max(trees.figures[row + edge], trees.figures[row])
