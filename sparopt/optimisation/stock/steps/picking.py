"""Step 4: a MILP chooses among the nearest moves."""

import numpy as np

from sparopt.arrays import Bools, Floats
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.move_milp import pick_moves
from sparopt.optimisation.core.moves import Moves
from sparopt.optimisation.stock.search import Search
from sparopt.optimisation.stock.steps.proof import Proof
from sparopt.optimisation.stock.steps.rounding import polish, polish_among
from sparopt.progress import phase


def pick_among(search: Search, moves: Moves, nodes: int) -> float:
    """Let the MILP choose among moves from the pricer's plan. Returns its bound over those moves."""
    pricer, incumbent = search.pricer, search.incumbent
    base = pricer.stock

    def make(chosen: Bools) -> bool:
        pricer.load(moves.applied(chosen, base))
        search.offer()
        return search.goal.met_by(pricer.totals)

    bound = pick_moves(incumbent, search.goal, moves, pricer.totals, nodes, make)
    pricer.load(base if incumbent.plan is None else incumbent.plan)
    return bound


def worth_picking(search: Search, proof: Proof) -> bool:
    """Picking cannot help if rounding lost next to nothing, so that the gap lies in the families' floors."""
    incumbent = search.incumbent
    lost = 1 - proof.estimate / incumbent.objective if incumbent.objective else 0.0
    if search.has_assemblies and lost > tuning.ASSEMBLY_PICKED_LOSS:
        return True
    return lost > min(tuning.PICKED_LOSS, tuning.PICKED_SHARE * incumbent.gap)


def pick(search: Search, multipliers: Floats) -> None:
    """Pick among the nearest moves and polish, for as long as each round closes a twentieth of the gap."""
    incumbent = search.incumbent
    with phase("picking", search.seconds):
        if search.has_assemblies:
            _pick_with_assemblies(search, multipliers)
            return
        for _ in range(tuning.PICK_ROUNDS.at(search.scan_effort)):
            if incumbent.done:
                break
            worth_another_round = incumbent.objective * (1 - min(incumbent.gap, 1.0) / 20)
            pick_among(search, search.nearby(multipliers, tuning.PICKED_MOVES), tuning.PICK_NODES)
            polish(search, multipliers)
            if not incumbent.objective < worth_another_round:
                break


def _pick_with_assemblies(search: Search, multipliers: Floats) -> None:
    """An assembly's better plans differ at several nodes at once. Pricing it at shaken weights finds some.

    Single and paired moves are tried first, and the slower MILP only when they gain next to nothing.
    """
    pricer = search.pricer
    incumbent = search.incumbent
    weights = search.goal.weights(multipliers)
    blocks = np.arange(pricer.blocks.shared, len(pricer.blocks))
    effort = pricer.effort[blocks].sum()
    times = tuning.ASSEMBLY_SHAKES.at(effort)
    milps = tuning.ASSEMBLY_MILPS.at(len(search.goal.targets) ** 2 * len(blocks))
    if incumbent.plan is not None:
        pricer.load(incumbent.plan)
    is_stuck = False
    for _ in range(tuning.ASSEMBLY_PICK_ROUNDS.at(times * effort + search.scan_effort)):
        if incumbent.done or (is_stuck and not milps):
            break
        before = incumbent.objective
        moves = search.nearby(multipliers, tuning.PICKED_MOVES)
        if times:
            shaken = search.neighbourhood.shaken(np.repeat(blocks, times), weights, tuning.ASSEMBLY_SHAKE)
            moves = moves.joined(shaken)
        if is_stuck or incumbent.plan is None:
            milps = max(milps - 1, 0)
            pick_among(search, moves, tuning.PICK_NODES)
            polish(search, multipliers)
        else:
            polish_among(search, moves, multipliers)
        is_stuck = not incumbent.objective < before * (1 - tuning.ASSEMBLY_PICK_GAIN)
