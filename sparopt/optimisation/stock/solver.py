"""From a goal to a plan with its bound, in the five steps of docs/optimiser.md."""

from sparopt.arrays import Floats
from sparopt.evaluation.evaluator import Evaluator
from sparopt.literals import Method
from sparopt.optimisation.core import anytime, tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.closing import is_near_for_few_changes
from sparopt.optimisation.core.incumbent import Watcher, unwatched
from sparopt.optimisation.core.multipliers import first_guess
from sparopt.optimisation.core.solution import Solution
from sparopt.optimisation.stock.preferences import apply_preferences
from sparopt.optimisation.stock.search import Search
from sparopt.optimisation.stock.steps.balancing import Start, find_multipliers
from sparopt.optimisation.stock.steps.branching import branch_and_price
from sparopt.optimisation.stock.steps.by_site import close_by_site
from sparopt.optimisation.stock.steps.hurry import after_a_stop
from sparopt.optimisation.stock.steps.listing import close_by_listing
from sparopt.optimisation.stock.steps.picking import pick, worth_picking
from sparopt.optimisation.stock.steps.proof import Proof, first_proof, slow_proof_warnings, tighten
from sparopt.optimisation.stock.steps.rounding import round_plan
from sparopt.optimisation.stock.unreachable import check_each_target, check_together, no_plan
from sparopt.problem.goal import Goal
from sparopt.problem.refusals import check_fixed_downtime


def solve_goal(
    evaluator: Evaluator,
    goal: Goal,
    method: Method,
    tolerance: float,
    clock: Clock,
    start: Start | None = None,
    watcher: Watcher = unwatched,
) -> Solution:
    """The best stock that is found. Raises UnreachableError or NoPlanError if there is none."""
    search, proof = run_search(evaluator, goal, method, tolerance, clock, start, watcher)
    warnings = [*apply_preferences(search), *slow_proof_warnings(search, proof)]
    return solution_of(search, proof.multipliers, warnings)


def run_search(
    evaluator: Evaluator,
    goal: Goal,
    method: Method,
    tolerance: float,
    clock: Clock,
    start: Start | None = None,
    watcher: Watcher = unwatched,
) -> tuple[Search, Proof]:
    """A search that holds a plan, and its proof. Raises UnreachableError or NoPlanError otherwise."""
    check_fixed_downtime(evaluator.network, goal)
    search = Search(evaluator, goal, tolerance, clock)
    incumbent = search.incumbent
    incumbent.watcher = watcher

    multipliers, rough_will_do = find_multipliers(search, start)
    multipliers = after_a_stop(search, multipliers)
    if incumbent.plan is None and _have_run_away(search, multipliers):
        check_each_target(evaluator, goal, clock)

    may_list = method != "auto" or _is_small(search)
    if goal.plan_only and clock.limited:
        may_list = False
    proof = first_proof(search, multipliers, may_list)
    if clock.limited:  # There is a plan already, and the gap lies mostly in the first floors.
        proof = tighten(search, proof, anytime.EARLY_BOUND)

    if not (rough_will_do and incumbent.done):
        if rough_will_do and search.pricer.has_slow_nodes:  # So far the plan is only a sketch.
            search.full_pass(multipliers)
        round_plan(search, multipliers)
    after_a_stop(search, multipliers)
    if incumbent.plan is None:
        check_each_target(evaluator, goal, clock)
    if (
        incumbent.plan is None and evaluator.previous
    ):  # Too few changes are a common cause, and quick to prove.
        check_together(search, multipliers)
    if incumbent.plan is None and not may_list:  # The later steps are needed after all.
        search.full_pass(multipliers)
        proof = first_proof(search, multipliers)
    search.is_rounded = incumbent.plan is not None
    proof = tighten(search, proof)

    if _uses_milp(search, method) and not close_by_listing(search, proof, tuning.FEW_PLANS, whole_only=True):
        close_by_site(search)
        branch_and_price(search, multipliers)
        if method == "milp" or worth_picking(search, proof):
            pick(search, multipliers)
        close_by_listing(search, proof, _worth_listing(search, method))
    if incumbent.plan is None:
        raise no_plan(search, multipliers)
    return search, proof


def _have_run_away(search: Search, multipliers: Floats) -> bool:
    """Whether a multiplier is so high that its target is probably out of reach."""
    return bool((multipliers > tuning.RUNAWAY_MULTIPLIER * first_guess(search.pricer, search.goal)).any())


def _is_small(search: Search) -> bool:
    return search.pricer.least.size <= tuning.AUTO_MILP_PAIRS


def _uses_milp(search: Search, method: Method) -> bool:
    """Whether to go on after rounding. Any method does so while there is no plan."""
    if method == "milp" or search.incumbent.plan is None:
        return True
    is_near = is_near_for_few_changes(search.incumbent, search.pricer.evaluator)
    return method == "auto" and _is_small(search) and not is_near


def _worth_listing(search: Search, method: Method) -> int:
    """How many plans the last closing may list."""
    if method == "milp":
        return tuning.MILP_PLANS
    return next(plans for gap, plans in tuning.AUTO_PLANS if search.incumbent.gap >= gap)


def solution_of(search: Search, multipliers: Floats, warnings: list[str]) -> Solution:
    incumbent = search.incumbent
    binds = multipliers > tuning.BINDING_MULTIPLIER * first_guess(search.pricer, search.goal)
    return Solution(
        goal=search.goal,
        stock=incumbent.found,
        bound=incumbent.bound + incumbent.offset,
        gap=incumbent.gap,
        tolerance=incumbent.tolerance,
        multipliers=multipliers * binds,
        seconds=search.seconds,
        warnings=warnings,
    )
