"""Lists the stocks of all an assembly's sub-parts at one site, by combining their lists."""

from sparopt.arrays import Floats, Record
from sparopt.compiling import kernel_inline, kernel_part
from sparopt.optimisation.kernels.assemblies.bundles import (
    DELAY,
    MEAN,
    OWN,
    SPAN,
    SUB_PARTS,
    Grain,
    Shelf,
    clear_row,
    combine,
)
from sparopt.optimisation.kernels.assemblies.spans import (
    Span,
)
from sparopt.optimisation.kernels.assemblies.spots import Desk, Visit, set_weights, write_span
from sparopt.optimisation.kernels.assemblies.stocks import stock_member

_FEW_BUNDLES = 24  # A longer list of one sub-part's stocks is thinned before it is combined.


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
                write_span(shelf.rows[row], OWN, Span(0.0, 0.0, 0.0, 0.0))
        holder = desk.spots[spot.holder]
        set_weights(
            desk, visit, holder.credit, holder.excess_credit, visit.grain, shelf.weights, shelf.tally[0].width
        )
        is_unordered = spot.needed and (spot.holds or desk.cells[spot.node].change_weight > 0.0)
        if end - starts[lists - 1] > _FEW_BUNDLES or is_unordered:
            end = _thin(shelf, starts[lists - 1], end, holder, visit.grain)
        if not spot.opens:
            lists -= 1
            end = combine(shelf, starts[lists - 1], starts[lists], end, holder, visit.grain)
    _raise_waits(shelf, assembly, visit.slack, start, end)
    return end
