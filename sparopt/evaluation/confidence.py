"""Bluvband and Shahaf's two measures of a node, which results report and nothing optimises."""

from sparopt.arrays import Floats
from sparopt.compiling import kernel
from sparopt.evaluation.distributions import locate, mean_backorder_probability, scale_of
from sparopt.evaluation.laws import lots, spells
from sparopt.evaluation.layout import Layout, part_and_site, place_of
from sparopt.evaluation.pipeline import total_stock
from sparopt.evaluation.state import State


@kernel
def bluvband_measures(
    net: Layout, state: State, first: int, last: int, confidence: Floats, bop: Floats
) -> None:
    """The confidence level P(X <= stock) and the BOP of a range of nodes.

    Stock that must last must also not have run out.
    """
    for n in range(first, last):
        cell = state.cells[n]
        part, site = part_and_site(net, n)
        scale = scale_of(cell.mean, cell.excess)
        confidence[n] = 1.0 - locate(cell.mean, scale, cell.stock + 1)[1]
        lot = max(lots.lot_at(net.nodes[n], cell.stock), 1)
        waits = mean_backorder_probability(cell.mean, scale, cell.stock, lot)
        bop[n] = 1.0 - (1.0 - cell.short) * (1.0 - waits)
        if net.nodes[n].lot > 1:
            confidence[n] = lots.covered(net.nodes[n], cell)
        elif cell.spell > 0.0:
            confidence[n] = spells.covered(cell)
        elif net.parts[part].by_total:
            root = place_of(net, part, site).root
            stock = total_stock(net, state, part, root, place_of(net, part, root).end)
            confidence[n] *= 1.0 - locate(net.nodes[n - site + root].horizon, 0.0, stock + 1)[1]
        elif net.nodes[n].horizon > 0.0:
            scale = scale_of(cell.horizon_mean, cell.horizon_excess)
            confidence[n] *= 1.0 - locate(cell.horizon_mean, scale, cell.stock + 1)[1]
