"""Each period solved alone: a plan to build on, a bound, or a proof that its targets are out of reach."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from sparopt.arrays import Floats, Ints
from sparopt.errors import NoPlanError, UnreachableError, fields_of, noted
from sparopt.literals import Method
from sparopt.optimisation.core.anytime import Clock, Share
from sparopt.optimisation.phasing import tuning
from sparopt.optimisation.phasing.horizon import Horizon, Stage
from sparopt.optimisation.phasing.search import ChainSearch
from sparopt.optimisation.stock.solver import run_search


@contextmanager
def naming(stage: Stage) -> Iterator[None]:
    """Say which period a target is out of reach in."""
    try:
        yield
    except UnreachableError as error:
        first, *rest = error.lines
        fields = {**fields_of(first), "period": stage.name}
        raise UnreachableError(noted(error.code, f"in {stage.name}, {first}", **fields), *rest) from None


def _combined(horizon: Horizon, own: Floats) -> float:
    """A bound on the horizon from each period's own. A period's stock costs at least any earlier one's."""
    return float(horizon.weights @ (np.maximum.accumulate(own) if horizon.minimises_cost else own))


def _worth_proving(search: ChainSearch, objectives: Floats) -> list[int]:
    """The periods whose own plans, if they were proved the best, would raise the bound most."""
    horizon = search.horizon
    own = search.own_bounds
    if _combined(horizon, objectives) <= search.incumbent.bound:
        return []
    one_proved = np.where(np.eye(len(own), dtype=bool), objectives, own)
    gains = np.array([_combined(horizon, bounds) for bounds in one_proved]) - _combined(horizon, own)
    ranked = [period for period in np.argsort(-gains, kind="stable").tolist() if gains[period] > 0]
    return ranked if search.method == "milp" else ranked[: tuning.PROVED_ALONE]


def solve_alone(search: ChainSearch, clock: Clock) -> dict[int, Ints]:
    """Solve each period by itself, and raise the bound. Returns the plans that were found, by period."""
    horizon = search.horizon
    plans = dict[int, Ints]()
    objectives = np.zeros(len(horizon))

    def solve(periods: list[int], method: Method) -> None:
        for done, period in enumerate(periods):
            if clock.expired and search.incumbent.plan is not None:
                break
            stage = horizon.stages[period]
            share = clock.portion(Share(1 / (len(periods) - done)))
            if not stage.goal.targets:
                continue
            evaluator = stage.within(horizon.least[period], horizon.most[period])
            tolerance = tuning.PERIOD_GAP * search.incumbent.tolerance
            try:
                with naming(stage):
                    own, _ = run_search(evaluator, stage.goal, method, tolerance, share)
            except NoPlanError:
                continue
            plans[period] = own.incumbent.found
            objectives[period] = own.incumbent.objective
            search.own_bounds[period] = max(search.own_bounds[period], own.incumbent.bound)
        search.incumbent.raise_bound(_combined(horizon, search.own_bounds))

    solve(list(range(len(horizon))), "marginal")
    if search.method != "marginal" and not search.incumbent.done:
        solve(_worth_proving(search, objectives), search.method)
    return plans
