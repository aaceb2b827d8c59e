"""The least regret of an assembly with its sub-parts. See subproblems/sub_plans.py."""

from sparopt.arrays import Array, Floats, Ints, record
from sparopt.compiling import kernel, kernel_part
from sparopt.evaluation.changes import below_approved
from sparopt.evaluation.layout import Layout
from sparopt.evaluation.moments import gather
from sparopt.evaluation.pipeline import full, settle
from sparopt.evaluation.state import State
from sparopt.evaluation.values import holding, node_value
from sparopt.optimisation.kernels.node import node_floor
from sparopt.optimisation.kernels.scratch import ALL_DEPTHS, EXHAUSTIVE, Scratch
from sparopt.optimisation.kernels.tree import GAVE_UP, price_part

# For each node: the regret of the parts before it, its own part's so far, and floors under its later sites'
# values, with the waits that are known and with none.
STEP = record(real="spent regret after least_after", flags="last_tried")


@kernel_part
def _opening_regret(net: Layout, state: State, relaxed: Array, floors: Floats, part: int) -> float:
    """A part's regret before its own nodes count. Its sub-parts must be settled."""
    base, sites = net.parts[part].first_node, net.parts[part].sites
    regret = -floors[part]
    for link in range(net.parts[part].first_link, net.parts[part].last_link):
        for site in range(sites):
            draw = net.draws[net.links[link].first_draw + site]
            waiting = draw.share * state.cells[draw.node].backorders
            regret -= relaxed[base + site].credit * waiting
    return float(regret)


@kernel_part
def _set_floors(net: Layout, state: State, steps: Array, part: int, site: int, at: int) -> None:
    """Set the floors of this site and those after it, now that its stock is fixed."""
    base, sites = net.parts[part].first_node, net.parts[part].sites
    after = least_after = 0.0
    for later in range(site + 1, sites):
        state.cells[base + later].waiting = 0.0
    for later in range(sites - 1, site - 1, -1):
        node = net.nodes[base + later]
        cell = state.cells[base + later]
        step = steps[at + later - site]
        step.after = after
        step.least_after = least_after
        if later > site:
            gather(net, state, part, later)
            after += node_floor(net, state, base + later, cell.mean)
            least_after += node_floor(net, state, base + later, node.fixed)


@kernel
def least_regret(
    net: Layout,
    state: State,
    scratch: Scratch,
    relaxed: Array,
    members: Ints,
    shares: Floats,
    floors: Floats,
    steps: Array,
    margin: float,
    top_effort: int,
    effort: int,
) -> tuple[float, int]:
    """Returns the lesser of the margin and the least regret, which counts only if some effort is left.

    `members` are the sub-parts from the bottom up, and then the assembly. Their weights include the charges.
    """
    top = members[len(members) - 1]
    sites = net.parts[top].sites
    at = 0
    entering = True
    steps[0].spent = 0.0
    while at >= 0 and effort > 0:
        part = members[at // sites]
        site = at % sites
        step = steps[at]
        n = net.parts[part].first_node + site
        node, cell = net.nodes[n], state.cells[n]
        if part == top:  # Every sub-part has its plan, so the assembly can be solved exactly.
            value = price_part(net, state, scratch, top, EXHAUSTIVE, ALL_DEPTHS, effort)
            effort = 0 if value == GAVE_UP else effort - top_effort
            margin = min(
                margin, step.spent + max(value + _opening_regret(net, state, relaxed, floors, top), 0.0)
            )
        if part == top or (not entering and step.last_tried):
            at -= 1
            entering = False
            continue
        if entering and site == 0:
            step.regret = _opening_regret(net, state, relaxed, floors, part)
            step.regret -= cell.price_weight * net.parts[part].owned if net.parts[part].movable else 0.0
        cell.stock = cell.least if entering else cell.stock + 1
        settle(net, state, part, site, scratch.memo)
        effort -= 1
        if site == 0 or node.supplies:
            _set_floors(net, state, steps, part, site, at)
            effort -= sites - site
        room = (margin - step.spent) / shares[at // sites]
        regret = step.regret + node_value(cell)
        least = (
            step.regret + holding(cell, cell.stock + 1) + (step.least_after if node.supplies else step.after)
        )
        may_help = (node.demand > 0.0 and not full(cell)) or below_approved(cell, cell.stock)
        step.last_tried = least >= room or cell.stock >= cell.most or not may_help
        entering = regret + step.after < room
        if entering:
            whole = shares[at // sites] * max(regret, 0.0) if site == sites - 1 else 0.0
            at += 1
            steps[at].regret = regret
            steps[at].spent = step.spent + whole
    return margin, effort if at < 0 else 0
