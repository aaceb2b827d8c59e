"""Makes a plan's purchases one after another, and notes what each saves."""

from sparopt.arrays import Array, Floats, Ints, Record, record
from sparopt.compiling import kernel, kernel_inline, kernel_part
from sparopt.evaluation.layout import Layout, part_and_site
from sparopt.evaluation.measures import weigh_part
from sparopt.evaluation.pipeline import settle
from sparopt.evaluation.state import State
from sparopt.optimisation.kernels.descent import cone_sites, cone_value

# What is `left` to buy at a node, in so many `steps`, and what the next step saves for its money.
WANTED = record(whole="node left steps", real="price worth")
STEP = record(whole="node units", real="saved")
_DONE = -1e300


@kernel_part
def _add(net: Layout, state: State, weights: Floats, node: int, units: int, memo: Floats) -> float:
    """Returns the fall in the weighted measures."""
    part, site = part_and_site(net, node)
    before = cone_value(net, state, weights, part, site)
    state.cells[node].stock += units
    first, last = cone_sites(net, part, site)
    for k in range(net.parts[part].first_above, net.parts[part].last_above):
        for below in range(first, last):
            settle(net, state, net.above[k], below, memo)
    return before - cone_value(net, state, weights, part, site)


@kernel_inline
def _next_units(purchase: Record) -> int:
    return int((purchase.left + purchase.steps - 1) // purchase.steps)


@kernel_part
def _appraise(net: Layout, state: State, weights: Floats, purchase: Record, memo: Floats) -> None:
    purchase.worth = _DONE
    if purchase.left > 0:
        units = _next_units(purchase)
        purchase.worth = _add(net, state, weights, purchase.node, units, memo) / (units * purchase.price)
        _add(net, state, weights, purchase.node, -units, memo)


@kernel_part
def _replay_matches(wanted: Array, winners: Ints, n: int) -> None:
    """`winners` is a knock-out tournament, whose second half is the players and whose place 1 is the best."""
    place = (len(wanted) + n) // 2
    while place > 0:
        one, other = winners[2 * place], winners[2 * place + 1]
        winners[place] = one if wanted[one].worth >= wanted[other].worth else other
        place //= 2


@kernel
def rank_steps(
    net: Layout, state: State, weights: Floats, wanted: Array, winners: Ints, steps: Array, memo: Floats
) -> None:
    """A purchase mostly lowers the worth of others, so only the best so far is appraised afresh."""
    for part in range(len(net.parts)):
        weigh_part(net, state, part, weights)
    for n in range(len(wanted)):
        _appraise(net, state, weights, wanted[n], memo)
        winners[len(wanted) + n] = n
    for n in range(len(wanted)):
        _replay_matches(wanted, winners, n)
    for step in steps:
        n = -1
        while n != winners[1]:
            n = winners[1]
            _appraise(net, state, weights, wanted[n], memo)
            _replay_matches(wanted, winners, n)
        purchase = wanted[n]
        step.node = purchase.node
        step.units = _next_units(purchase)
        step.saved = _add(net, state, weights, step.node, step.units, memo)
        purchase.left -= step.units
        purchase.steps -= 1
        _appraise(net, state, weights, purchase, memo)
        _replay_matches(wanted, winners, n)


@kernel
def repeat_steps(net: Layout, state: State, weights: Floats, steps: Array, memo: Floats) -> None:
    """What the same steps save of other measures."""
    for part in range(len(net.parts)):
        weigh_part(net, state, part, weights)
    for step in steps:
        step.saved = _add(net, state, weights, step.node, step.units, memo)
