"""The times on which waits are put, and the ranges into which an uncertain rate is cut."""

from functools import cache

import numpy as np

from sparopt.arrays import Array, Floats, Ints, offsets
from sparopt.evaluation.lot_trees.records import (
    EDGE,
    GRID_ROWS,
    HIGH,
    LOW,
    MEAN,
    OFFSET,
    SAMPLE,
    SQUARE,
    STRATUM,
)

# The fewest and the most cells in a grid, which has one edge more: at a top site with a certain rate,
_SIMPLE_CELLS = (10, 64)
_OTHER_CELLS = (16, 32)  # and elsewhere, where each cell is more work.
_MOST_SAMPLES = 4  # In one cell.
_CALM_CELLS = 6  # Below the top: those for the supplier's own transit.
# The chances that a rate is above each range's lower end. Shortages come from the high ones.
_ABOVE = np.array([1.0, 0.75, 0.45, 0.2, 0.07, 0.02, 0.004, 0.0005, 0.0])
_NEVER = 1e100


def stratify(spread: Floats) -> tuple[Array, Ints]:
    """Return the ranges of Gamma rates with these squared CVs, and where each rate's start.

    A certain rate has one.
    """
    uncertain = spread > 0
    start = offsets(np.where(uncertain, len(_ABOVE) - 1, 1))
    strata = np.zeros(start[-1], STRATUM)
    strata["chance"] = 1.0
    strata["mean"] = 1.0
    if uncertain.any():
        from scipy.special import gammaincc, gammainccinv

        own = spread[uncertain, None]
        ends = gammainccinv(1 / own, _ABOVE)
        chance = -np.diff(_ABOVE)
        mean = -np.diff(gammaincc(1 / own + 1, ends)) / chance
        square = -np.diff(gammaincc(1 / own + 2, ends)) * (1 + own) / chance
        rows = start[:-1][uncertain, None] + np.arange(len(chance))
        strata["chance"][rows] = chance
        strata["mean"][rows] = np.maximum(mean, 1e-9)
        strata["variance"][rows] = np.maximum(square - mean**2, 0.0)
    return strata, start


@cache
def _panel(cells: int, samples: int) -> tuple[Floats, Floats]:
    """Return Lobatto's nodes and weights on 0 to 1, as cells × samples. They include both ends."""
    count = cells * samples
    inner = np.arange(1, count - 2)
    beside = np.sqrt(inner * (inner + 2) / ((2 * inner + 1) * (2 * inner + 3)))
    nodes = np.concatenate([[-1.0], np.linalg.eigvalsh(np.diag(beside, -1)), [1.0]])
    weights = np.polynomial.Legendre.basis(count - 1)(nodes) ** -2.0
    return ((nodes + 1) / 2).reshape(cells, -1), (weights / weights.sum()).reshape(cells, -1)


def _fill_grids(grids: Floats, suppliers: Array, panels: list[int], samples: int) -> Array:
    """Fill the grids of suppliers that have these cells in each panel, and return their samples."""
    cells = sum(panels)
    ends = [np.zeros((len(grids), 1)), suppliers["split"][:, None], suppliers["span"][:, None]]
    found = np.zeros((cells, samples), SAMPLE)
    found["cell"] = np.arange(cells)[:, None]
    middles = np.zeros((len(grids), cells))
    for panel, first in enumerate(offsets(panels)[:-1]):
        times, weights = _panel(panels[panel], samples)
        own = slice(first, first + panels[panel])
        widths = weights.sum(axis=1)
        found["panel"][own] = panel
        found["time"][own] = times
        found["weight"][own] = weights / widths[:, None]
        length = ends[panel + 1] - ends[panel]
        grids[:, EDGE, own.start + 1 : own.stop + 1] = ends[panel] + length * np.cumsum(widths)
        inner = (times * weights).sum(axis=1)[1:-1] / widths[1:-1]
        middles[:, own] = ends[panel] + length * np.concatenate([[0.0], inner, [1.0]])
    used = grids[:, :, : cells + 1]
    low = np.hstack([middles[:, :1], middles])
    high = np.hstack([middles, middles[:, -1:]])
    if len(panels) > 1:
        used[:, OFFSET] = used[:, EDGE]
        used[:, LOW] = low
        used[:, HIGH] = high
    else:  # At a top site the edges are covers, and the longest leaves no wait.
        used[:, OFFSET] = -used[:, EDGE, ::-1]
        used[:, LOW] = -high[:, ::-1]
        used[:, HIGH] = -low[:, ::-1]
        used[:, [OFFSET, LOW, HIGH], 0] = -_NEVER
    return found.ravel()


def _add_moments(grids: Floats, suppliers: Array, strata: Array) -> None:
    lead = (suppliers["lead"] * suppliers["top"])[:, None]
    counts = suppliers["last_stratum"] - suppliers["first_stratum"]
    for number in range(counts.max()):
        stratum = strata[suppliers["first_stratum"] + np.minimum(number, counts - 1)][:, None]
        chance = stratum["chance"] * (number < counts)[:, None]
        wait = np.maximum(stratum["mean"] * lead + grids[:, OFFSET], 0.0)
        grids[:, MEAN] += chance * wait
        grids[:, SQUARE] += chance * (wait**2 + stratum["variance"] * lead**2 * (wait > 0))


def lay_out_grids(suppliers: Array, strata: Array, longest: Floats) -> tuple[Floats, Array]:
    """Return the suppliers' grids and all their samples, and point each supplier at its own.

    `longest` is the mean demand over each one's span. The more that is, the finer its times must be.
    """
    wanted = np.ceil(4 + 1.3 * np.sqrt(longest)).astype(np.int64)
    is_simple = suppliers["top"] & (suppliers["last_stratum"] - suppliers["first_stratum"] == 1)
    suppliers["cells"] = np.where(is_simple, np.clip(wanted, *_SIMPLE_CELLS), np.clip(wanted, *_OTHER_CELLS))
    samples = np.minimum(-(-wanted // suppliers["cells"]), _MOST_SAMPLES)
    shapes = np.column_stack([suppliers["top"], suppliers["cells"], samples])
    grids = np.zeros((len(suppliers), GRID_ROWS, suppliers["cells"].max() + 1))
    found = []
    first = 0
    for shape in np.unique(shapes, axis=0):
        is_top, cells, per_cell = shape.tolist()
        chosen = (shapes == shape).all(axis=1)
        own = grids[chosen]
        panels = [cells] if is_top else [_CALM_CELLS, cells - _CALM_CELLS]
        found.append(_fill_grids(own, suppliers[chosen], panels, per_cell))
        grids[chosen] = own
        suppliers["first_sample"][chosen] = first
        first += len(found[-1])
        suppliers["last_sample"][chosen] = first
    _add_moments(grids, suppliers, strata)
    return grids, np.concatenate(found)
