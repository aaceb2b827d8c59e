"""The buys of each period within a limit on the chance of running out.

No stock rises after a part's last buy, so the limit is one on the last period's stock.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from sparopt.arrays import Ints
from sparopt.optimisation.choices.within_risk import Found, best_within_risk
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.incumbent import status_of
from sparopt.optimisation.phasing.horizon import Horizon, Stage
from sparopt.optimisation.phasing.search import ChainSolution
from sparopt.problem.run_out import RunOutLimit
from sparopt.studies.within_risk import on_the_risk

Solve = Callable[[Sequence[Stage], Clock], ChainSolution]


class _Searches:
    def __init__(self, limit: RunOutLimit, stages: Sequence[Stage], solve: Solve) -> None:
        self._limit = limit
        self._stages = stages
        self._solve = solve
        is_small = len(limit.least) * len(stages) <= tuning.RISK_BRANCHED_PAIRS
        self.boxes = tuning.RISK_PHASED_BOXES if is_small else 0

    def _limited(self, least: Ints, most: Ints | None) -> list[Stage]:
        networks = [stage.network for stage in self._stages]
        if most is not None:
            networks = [replace(network, most=np.minimum(network.most, most)) for network in networks]
        networks[-1] = replace(networks[-1], least=np.maximum(networks[-1].least, least))
        return [
            replace(stage, network=network) for stage, network in zip(self._stages, networks, strict=True)
        ]

    def best_between(self, least: Ints, most: Ints | None, clock: Clock) -> Found[ChainSolution]:
        solution = self._solve(self._limited(least, most), clock)
        objective = Horizon(solution.stages).objective(solution.chain)
        return Found(solution, solution.chain[-1], objective, solution.bound, solution.gap)

    def bound_by_purchases(self, best: Found[ChainSolution], clock: Clock) -> float:
        """What the units cost if each is bought at its part's cheapest site, and as late as it can be."""
        horizon = Horizon(self._stages)
        if not horizon.minimises_cost:
            return 0.0
        discounts = horizon.weights[-1] + horizon.weights[:-1] @ horizon.final[:-1]
        cheapest = np.minimum.reduceat(horizon.prices * discounts, horizon.nodes.first)
        return float(cheapest @ self._limit.least_bought())


def chain_within_risk(
    limit: RunOutLimit, stages: Sequence[Stage], solve: Solve, tolerance: float, clock: Clock
) -> ChainSolution:
    """`solve` finds the best chain within the stages' limits on stock. This raises as that does."""
    found = best_within_risk(limit, _Searches(limit, stages, solve), tolerance, clock)
    has_other_aims = any(stage.goal.targets for stage in stages)
    return replace(
        found.answer,
        stages=stages,
        bound=found.bound,
        gap=found.gap,
        status=status_of(found.gap, tolerance),
        warnings=[*found.answer.warnings, *found.warnings, *on_the_risk(limit, has_other_aims)],
    )
