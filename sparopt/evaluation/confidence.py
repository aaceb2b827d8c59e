"""Bluvband and Shahaf's two measures of a node, which results report and nothing optimises."""

from sparopt.arrays import Floats
from sparopt.compiling import kernel
from sparopt.evaluation.distributions import locate, mean_backorder_probability, scale_of
from sparopt.evaluation.laws import lots, spells
from sparopt.evaluation.layout import Layout, part_and_site, place_of
from sparopt.evaluation.lot_tree_nodes import covered_in_lot_tree
from sparopt.evaluation.pipeline import total_stock
from sparopt.evaluation.state import State
from sparopt.evaluation.timed_nodes import covered_over_time


@kernel
def bluvband_measures(
    net: Layout, state: State, first: int, last: int, memo: Floats, confidence: Floats, bop: Floats
) -> None:
    """Set the confidence level P(X <= stock) and the BOP of a range of nodes.

    For stock that must last, the confidence also requires that it has not run out.
    """
    for index in range(first, last):
        cell = state.cells[index]
        part, site = part_and_site(net, index)
        scale = scale_of(cell.mean, cell.excess)
        confidence[index] = 1.0 - locate(cell.mean, scale, cell.stock + 1)[1]
        lot = max(lots.lot_at(net.nodes[index], cell.stock), 1)
        waits = mean_backorder_probability(cell.mean, scale, cell.stock, lot)
        bop[index] = 1.0 - (1.0 - cell.short) * (1.0 - waits)
        if net.nodes[index].timed:
            confidence[index] = covered_over_time(net.timing, net, state, index, memo)
        elif net.nodes[index].in_lot_tree:
            confidence[index] = covered_in_lot_tree(net.lot_trees, net, state, index)
        elif net.nodes[index].lot > 1:
            confidence[index] = lots.covered(net.nodes[index], cell)
        elif cell.spell > 0.0:
            confidence[index] = spells.covered(cell)
        elif net.parts[part].by_total:
            root = place_of(net, part, site).root
            stock = total_stock(net, state, part, root, place_of(net, part, root).end)
            confidence[index] *= 1.0 - locate(net.nodes[index - site + root].horizon, 0.0, stock + 1)[1]
        elif net.nodes[index].horizon > 0.0:
            scale = scale_of(cell.horizon_mean, cell.horizon_excess)
            confidence[index] *= 1.0 - locate(cell.horizon_mean, scale, cell.stock + 1)[1]
