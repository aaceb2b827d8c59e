"""Step 4: a MILP chooses among the nearest moves."""

import numpy as np

from sparopt.arrays import Floats
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.milp import Milp
from sparopt.optimisation.core.moves import Moves
from sparopt.optimisation.stock.search import Search
from sparopt.optimisation.stock.steps.proof import Proof
from sparopt.optimisation.stock.steps.rounding import polish
from sparopt.progress import phase, say


def pick_among(search: Search, moves: Moves, nodes: int) -> float:
    """Let the MILP choose among moves from the pricer's plan. Returns its bound over those moves."""
    pricer, goal, best = search.pricer, search.goal, search.best
    base, measures, bound = pricer.stock, pricer.totals, -np.inf
    tolerance = 0.0 if best.stock is None else 0.3 * search.allowed_loss * (len(moves) > 200)
    for margin in (0.0, 1e-5):  # The second is for a choice that passed a limit by the solver's tolerance.
        choice = Milp(goal, moves, measures, margin).solve(
            nodes, tolerance, search.clock.left, goal.met_by(measures)
        )
        bound = bound if margin else choice.bound
        if choice.chosen is None:
            break
        pricer.load(moves.applied(choice.chosen, base))
        search.offer()
        if goal.met_by(pricer.totals):
            break
    pricer.load(base if search.best.stock is None else search.best.stock)
    return bound


def worth_picking(search: Search, proof: Proof) -> bool:
    """Not if rounding lost next to nothing, and the gap lies in the families' bounds."""
    lost = 1 - proof.priced / search.best.objective if search.best.objective else 0.0
    return lost > min(tuning.PICKED_LOSS, tuning.PICKED_SHARE * search.gap)


def pick(search: Search, multipliers: Floats) -> None:
    """For as long as it finds better plans."""
    with phase("picking", search.seconds):
        for _ in range(tuning.PICK_ROUNDS.at(search.scan_effort)):
            if search.done:
                break
            before, gap = search.best.objective, search.gap
            say(f"picking among plans; the gap is {gap:.3%}")
            pick_among(search, search.nearby(multipliers, tuning.PICKED_MOVES), tuning.PICK_NODES)
            polish(search, multipliers)
            if not search.best.objective < before * (1 - min(gap, 1.0) / 20):
                break
