"""How waiting passes down sites and up indentures: VARI-METRIC's two moments (Sherbrooke, 1986)."""

from sparopt.compiling import kernel_inline
from sparopt.evaluation.covariance import crowding, joint_excess
from sparopt.evaluation.laws.spells import divide_pipeline
from sparopt.evaluation.layout import Layout
from sparopt.evaluation.lot_tree_nodes import gather_waits
from sparopt.evaluation.splitting import passed_down
from sparopt.evaluation.state import State
from sparopt.evaluation.timed_nodes import gather_instants


@kernel_inline
def with_sub_parts(
    net: Layout, state: State, part: int, site: int, mean: float, excess: float
) -> tuple[float, float]:
    """Return a pipeline's mean and excess, with its wait for sub-parts added."""
    for link in range(net.parts[part].first_link, net.parts[part].last_link):
        drawn = net.draws[net.links[link].first_draw + site]
        if drawn.share > 0.0:
            below = state.cells[drawn.node]
            added, added_excess = passed_down(
                drawn.share, drawn.split, below.backorders, below.backorders_excess
            )
            mean = mean + added
            excess = excess + added_excess
    return mean, excess


@kernel_inline
def gather(net: Layout, state: State, part: int, site: int) -> None:
    """Add up a node's pipeline from its fixed term and its sources of waiting."""
    index = net.parts[part].first_node + site
    node = net.nodes[index]
    cell = state.cells[index]
    mean = node.fixed
    excess = node.fixed_excess
    horizon = node.horizon
    horizon_excess = node.horizon_excess
    if not node.top:
        up = state.cells[node.supplier]
        added, added_excess = passed_down(node.up_share, node.up_split, up.waiting, up.waiting_excess)
        mean = mean + added
        excess = excess + added_excess
        horizon, horizon_excess = passed_down(node.up_share, node.up_split, up.unmet, up.unmet_excess)
        cell.short = up.short
    mean, excess = with_sub_parts(net, state, part, site, mean, excess)
    mean, excess = gather_instants(net.timing, net, state, index, mean, excess)
    if node.last_slot > node.first_slot:
        joint, joint_horizon = joint_excess(net, state, part, site)
        cell.joint = joint
        excess = excess + joint
        horizon_excess = horizon_excess + joint_horizon
        cell.crowding = crowding(net, state, node, mean)
    cell.mean = mean
    cell.excess = excess if net.varies else 0.0
    cell.horizon_mean = horizon
    cell.horizon_excess = horizon_excess if net.varies else 0.0
    if node.in_spells:
        divide_pipeline(node, cell, state.cells[node.supplier])
    gather_waits(net.lot_trees, net, state, index)
