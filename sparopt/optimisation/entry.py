"""The optimiser's entry points. Each routes a goal to the search that suits it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from sparopt.errors import NoPlanError
from sparopt.evaluation.evaluator import Evaluator
from sparopt.literals import Method
from sparopt.network.model import Network
from sparopt.network.sourcing import open_to_choice
from sparopt.optimisation.choices.levels.posing import LevelProblem
from sparopt.optimisation.choices.levels.solver import solve_with_levels
from sparopt.optimisation.choices.lots.lower import solve_with_lower_lots
from sparopt.optimisation.choices.routes import best_plan, evaluator_for
from sparopt.optimisation.choices.sourcing.variants import SourcingProblem, Ways
from sparopt.optimisation.choices.sourcing.with_lots import solve_with_supply
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.faults import noting_faults
from sparopt.optimisation.core.incumbent import Watcher, unwatched
from sparopt.optimisation.core.solution import Solution
from sparopt.optimisation.phasing.horizon import Horizon, Stage
from sparopt.optimisation.phasing.search import ChainSolution
from sparopt.optimisation.phasing.solver import search_horizon
from sparopt.optimisation.phasing.unreachable import no_chain
from sparopt.optimisation.stock.steps.balancing import Start
from sparopt.problem.goal import Goal
from sparopt.problem.refusals import stopped_without_plan


@contextmanager
def _blaming_a_stop(clock: Clock) -> Iterator[None]:
    """If the search was stopped, that is why it has no plan."""
    try:
        yield
    except NoPlanError:
        if clock.stopped:
            raise stopped_without_plan() from None
        raise


def optimise(
    network: Network,
    goal: Goal,
    *,
    evaluator: str,
    method: Method,
    tolerance: float,
    clock: Clock,
    reallocate: bool = False,
    chooses_levels: bool = False,
    chooses_supply: bool = False,
    start: Start | None = None,
    watcher: Watcher = unwatched,
) -> tuple[Evaluator, Solution]:
    """The best plan that is found, with its bound, and an evaluator of the network as that plan has it.

    The network's free order quantities are chosen too. So are its repair options, if `chooses_levels` says
    so and the goal is the cost of a year, or else its ways of supply, if `chooses_supply` does. Raises
    UnreachableError if it is proved that no plan meets the targets, and NoPlanError if none is found.
    """

    def solve(network: Network, goal: Goal, clock: Clock) -> tuple[Evaluator, Solution]:
        if chooses_levels and goal.annual and len(network.options):
            problem = LevelProblem(network, goal.given, evaluator, reallocate)
            return solve_with_levels(problem, goal, method, tolerance, clock, start, watcher)
        given = evaluator_for(network, evaluator, reallocate, goal.tallies)
        return best_plan(given, goal, method, tolerance, clock, start, watcher)

    with _blaming_a_stop(clock), noting_faults() as faults:
        if chooses_supply and open_to_choice(network).any():
            sourcing = SourcingProblem(network, goal, evaluator, reallocate, Ways(network))
            chosen, solution = solve_with_supply(sourcing, method, tolerance, clock, start, watcher)
        elif goal.annual:
            chosen, solution = solve_with_lower_lots(network, goal, evaluator, reallocate, clock, solve)
        else:
            chosen, solution = solve(network, goal, clock)
    solution.warnings += faults
    if solution.gap > tolerance:
        solution.warnings += clock.warnings()
    return chosen, solution


def optimise_phased(
    stages: Sequence[Stage], *, method: Method, tolerance: float, clock: Clock, watcher: Watcher = unwatched
) -> ChainSolution:
    """The best plan for each period such that no stock ever falls. It raises as `optimise` does."""
    with _blaming_a_stop(clock), noting_faults() as faults:
        search = search_horizon(Horizon(stages), method, tolerance, clock, watcher=watcher)
        if search.incumbent.plan is None:
            raise no_chain(search)
    on_time = clock.warnings() if search.incumbent.gap > tolerance else []
    return search.solution([*faults, *on_time])
