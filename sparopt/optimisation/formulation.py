"""The MILP opened to an analyst's own constraints."""

from typing import Any

import numpy as np

from sparopt.errors import NoPlanError
from sparopt.optimisation.milp import Milp
from sparopt.optimisation.moves import Moves
from sparopt.optimisation.search import Incumbent, Search
from sparopt.optimisation.solver import Solution, solution_of


def _candidates(search: Search, most: int) -> tuple[Moves, float]:
    """As wide a choice as this many plans allow, and the objective up to which it is complete."""
    moves = search.neighbourhood.best(search.goal.weights(search.multipliers), most, search.clock)
    near, complete, margin = (
        None,
        search.bound,
        max(search.best.objective - search.dual, 1e-4 * search.best.objective),
    )
    for _ in range(16 if search.enumerator else 0):
        assert search.enumerator is not None
        if (plans := search.enumerator.within(search.family_bounds, margin, most, 2e7)) is None:
            break
        near, complete, margin = plans, search.dual + margin, 2 * margin
    return moves.joined(near.moves(search.pricer)) if near else moves, complete


class OpenFormulation:
    def __init__(self, search: Search, most: int) -> None:
        from pyomo.core import Expression

        assert search.best.stock is not None
        self.search, self.base, network = search, search.best.stock, search.pricer.evaluator.network
        search.pricer.load(self.base)
        self.moves, self._complete = _candidates(search, most)
        self.milp = Milp(search.goal, self.moves, search.pricer.totals)
        model = self.milp.model
        terms: dict[int, list[Any]] = {}
        owner = np.repeat(np.arange(len(self.moves)), np.diff(self.moves.start))
        for move, node, step in zip(
            owner.tolist(), self.moves.node.tolist(), self.moves.step.tolist(), strict=True
        ):
            terms.setdefault(node, []).append(step * model.move[move])
        pairs = {
            (part, site): n
            for n, (part, site) in enumerate(
                (p, s) for p in network.parts["part"] for s in network.sites.names
            )
        }

        def stock(_: Any, part: str, site: str) -> Any:
            return int(self.base.flat[pairs[part, site]]) + sum(terms.get(pairs[part, site], ()))

        model.stock = Expression(list(pairs), rule=stock)
        self.milp.show_whole_objective()
        self._bound = search.bound

    def solve(self, seconds: float) -> Solution:
        search = self.search
        pick = self.milp.solve(
            1_000_000, 0.1 * search.tolerance * search.best.objective, seconds, from_base=False
        )
        if pick.chosen is not None:
            search.pricer.load(self.moves.applied(pick.chosen, self.base))
        if pick.chosen is None or not search.goal.met_by(search.pricer.totals):
            raise NoPlanError(
                "no plan among the candidates meets the targets and the added constraints; "
                "raise `candidates`, or use min and max in the stock table"
            )
        for variable, chosen in zip(self.milp.model.move.values(), pick.chosen, strict=True):
            variable.set_value(int(chosen))
        search.best = Incumbent()
        search.offer()
        search.bound = max(self._bound, min(pick.bound, self._complete))
        return solution_of(search, [])
