"""The chance of each wait for each unit of an order, at the present stocks of the suppliers above it."""

from typing import Any

import numpy as np

from sparopt.arrays import Array, Floats, Record
from sparopt.compiling import kernel_inline, kernel_part
from sparopt.evaluation.lot_trees.records import EDGE, OFFSET, LotTrees

_POSITIONS = 4  # The most stock positions of a supplier below the top that are told apart.
_RARE = 1e-12
_OVER_TIME: Any = np.False_
_AS_MET: Any = np.True_


@kernel_inline
def _short_chance(trees: LotTrees, view: Record, supplier: Record, level: int, cell: int) -> float:
    """Return the chance that a unit's cover ends in this cell or before, with so much stock left over."""
    if level < 0 or cell == supplier.cells:
        return 1.0
    if level >= supplier.levels:
        return 0.0
    return min(float(trees.covers[view.first_cover + level * supplier.cells + cell]), 1.0)


@kernel_inline
def _share_out(edges: Floats, chances: Floats, place: int, time: float, chance: float) -> None:
    """Share a time's chance between this edge and the next, so that the mean is kept."""
    above = min(max((time - edges[place]) / (edges[place + 1] - edges[place]), 0.0), 1.0)
    chances[place] += chance * (1.0 - above)
    chances[place + 1] += chance * above


@kernel_part
def _lead_times(
    trees: LotTrees, number: int, profiles: Floats, first: int, last: int, as_met: bool, leads: Floats
) -> None:
    """Set the chances of a lower supplier's lead times, over a range of the units of its own order."""
    supplier = trees.suppliers[number]
    order = trees.views[trees.nodes[supplier.node].order]
    above = trees.suppliers[order.supplier]
    edges = trees.grids[number, EDGE]
    waits = profiles[order.first_met if as_met else order.first_profile :]
    for edge in range(supplier.cells + 1):
        leads[edge] = 0.0
    for edge in range(above.cells + 1):
        chance = 0.0
        for unit in range(first, last):
            chance += waits[unit * (above.cells + 1) + edge] / order.lot
        if chance == 0.0:
            continue
        place = 0
        for row in range(supplier.first_stratum, supplier.last_stratum):
            stratum = trees.strata[row]
            lead = stratum.mean * above.lead if above.top else 0.0
            time = stratum.mean * supplier.lead + max(lead + trees.grids[order.supplier, OFFSET, edge], 0.0)
            while place < supplier.cells - 1 and edges[place + 1] < time:
                place += 1
            requests = stratum.mean if as_met and above.top else 1.0
            _share_out(edges, leads, place, time, chance * stratum.chance * requests)


@kernel_part
def _add_waits(trees: LotTrees, view: Record, level: int, leads: Floats, waits: Floats) -> None:
    """Add the chances of a lead time less a cover."""
    supplier = trees.suppliers[view.supplier]
    edges = trees.grids[view.supplier, EDGE]
    before = 0.0
    for cover in range(supplier.cells + 1):
        chance = max(_short_chance(trees, view, supplier, level, cover) - before, 0.0)
        if chance < _RARE and cover < supplier.cells:
            continue
        before += chance
        place = 0
        for lead in range(supplier.cells + 1):
            wait = edges[lead] - edges[cover]
            if wait <= 0.0:
                waits[0] += chance * leads[lead]
            elif leads[lead] > 0.0:
                while place < supplier.cells - 1 and edges[place + 1] < wait:
                    place += 1
                _share_out(edges, waits, place, wait, chance * leads[lead])


@kernel_part
def _below_lower_site(trees: LotTrees, view: Record, stock: int, as_met: bool, profiles: Floats) -> None:
    """Set the profile where the supplier waits too. The first units of its lot meet its lowest positions."""
    supplier = trees.suppliers[view.supplier]
    edges = supplier.cells + 1
    own = profiles[view.first_met if as_met else view.first_profile :]
    leads = own[view.lot * edges :]
    for place in range(view.lot * edges):
        own[place] = 0.0
    lot = trees.views[trees.nodes[supplier.node].order].lot
    step = supplier.step if lot % supplier.step == 0 else 1
    steps = lot // step
    positions = min(steps, _POSITIONS)
    for position in range(positions):
        first = position * steps // positions
        last = (position + 1) * steps // positions
        _lead_times(trees, view.supplier, profiles, first * step, last * step, as_met, leads)
        middle = (first + last + 1 + position % 2) // 2  # Rounded down and up in turn.
        level = stock - lot + middle * step
        for unit in range(view.lot):
            _add_waits(trees, view, level - unit - 1, leads, own[unit * edges :])


@kernel_inline
def set_profile(trees: LotTrees, view: Record, cells: Array, profiles: Floats) -> None:
    """Set a view's profile. That of its supplier's own orders must be set."""
    supplier = trees.suppliers[view.supplier]
    stock = cells[supplier.node].stock
    if not supplier.top:
        _below_lower_site(trees, view, stock, _OVER_TIME, profiles)
        if view.first_met != view.first_profile:
            _below_lower_site(trees, view, stock, _AS_MET, profiles)
        return
    for unit in range(view.lot):
        longest = view.first_profile + unit * (supplier.cells + 1) + supplier.cells
        before = 0.0
        for cover in range(supplier.cells + 1):
            chance = max(_short_chance(trees, view, supplier, stock - unit - 1, cover), before)
            profiles[longest - cover] = chance - before
            before = chance
