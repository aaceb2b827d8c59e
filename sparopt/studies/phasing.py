"""What to buy in each period of the programme."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from sparopt.arrays import Floats, Ints
from sparopt.demand.periods import PlannedPeriod
from sparopt.errors import Weight, code_of, count, noted
from sparopt.evaluation.evaluator import Evaluator
from sparopt.inputs.last_buys import run_out_limit
from sparopt.inputs.networks import refuse_evaluator
from sparopt.inputs.question import OverYears, Question, Targets
from sparopt.inputs.unused import PRACTICES, Topic, unused_columns
from sparopt.inputs.values import bad_value
from sparopt.literals import Method
from sparopt.network.lifting import loosened
from sparopt.network.model import Network
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.incumbent import unwatched
from sparopt.optimisation.entry import optimise_phased
from sparopt.optimisation.phasing.horizon import Horizon, Stage
from sparopt.optimisation.phasing.search import ChainSolution
from sparopt.problem.periods import period_goals, with_targets_in_force
from sparopt.problem.targets import default_targets, wanted_values
from sparopt.results.last_buys import no_last_buys
from sparopt.results.periods import PeriodPlan
from sparopt.results.phasing import PhasingFigures
from sparopt.results.plan import Plan
from sparopt.studies.best_so_far import announcer
from sparopt.studies.blocking_overrides import ANY_GAP, Reached, naming_overrides
from sparopt.studies.last_buys_over_time import last_buys_of
from sparopt.studies.phasing_within_risk import chain_within_risk
from sparopt.studies.planning import missed_on_checking


def _budgets(money: OverYears, names: Sequence[str]) -> Floats | None:
    """One budget for each of the periods that have these names."""
    if money.budgets is None:
        return None
    if len(money.budgets) != len(names):
        span = " to ".join(dict.fromkeys([names[0], names[-1]]))
        reason = (
            f"{count(len(money.budgets), 'budget')} for {count(len(names), 'period')} ({span}); "
            "give one for each, as in 250k,1.2M without thousands separators"
        )
        raise bad_value("budgets", reason, money.budgets)
    return np.array(money.budgets, float)


def _warnings(network: Network, question: Question) -> list[str]:
    # Every part's lead time is used here, for the day on which to order it.
    warnings = [warning for warning in network.warnings if code_of(warning) != "unused-lead-days"]
    if "budget" in default_targets(network, question.targets.given):
        text = "the setting budget is not used: phase takes --budgets, one for each period"
        warnings.append(noted("setting-not-used", text, Weight.CHANGES_ANSWER, setting="budget"))
    if network.rush and network.rush.cost.any():
        text = "phase minimises what is bought for stock; each period's rush_cost is shown, but not weighed"
        warnings.append(noted("rush-cost-not-weighed", text))
    used: list[Topic] = ["limits", "targets", "timetable", "last_buy", *PRACTICES]
    if question.search.evaluator == "bop":
        used.append("bop")
    return warnings + unused_columns(network, *used)


def _without_horizon(network: Network) -> Network:
    """Only purchases count over the years, so the cost of rush supply must stay out of each period's."""
    return replace(network, supply=replace(network.supply, horizon_years=0.0))


def _plan_of(stage: Stage, stock: Ints, targets: Targets) -> Plan:
    evaluator = Evaluator(stage.network, stage.evaluator_name) if stage.goal.tallies else stage.evaluator
    return PeriodPlan(evaluator, stock, wanted=wanted_values(stage.network, targets.given))


def _without_overrides(stages: list[Stage], method: Method, rows: Ints, clock: Clock) -> Reached:
    """The last period of any chain that meets the targets once these overrides are lifted."""
    freed = [replace(stage, network=loosened(stage.network, rows)) for stage in stages]
    solution = optimise_phased(freed, method=method, tolerance=ANY_GAP, clock=clock)
    return Reached(freed[-1].evaluator, freed[-1].goal, solution.chain[-1])


def _best_chain(
    stages: list[Stage], lasting: Network | None, question: Question, clock: Clock
) -> ChainSolution:
    """`lasting` has the demand of the parts that must last, if there are any."""
    search = question.search
    last = stages[-1].network
    if lasting and question.costs.from_scratch:
        lasting = lasting.unowned().within_last_buys()
    limit = run_out_limit(lasting or last, question)
    has_one_search = limit is None or limit.is_a_floor
    watcher = announcer(stages[-1].goal, last.currency) if has_one_search else unwatched

    def solve(stages: Sequence[Stage], clock: Clock) -> ChainSolution:
        return optimise_phased(
            stages, method=search.method, tolerance=search.gap, clock=clock, watcher=watcher
        )

    if limit:
        return chain_within_risk(limit, stages, solve, search.gap, clock)
    with naming_overrides(last, search, partial(_without_overrides, stages, search.method)):
        return solve(stages, clock)


def study_phasing(periods: list[PlannedPeriod], question: Question, clock: Clock) -> PhasingFigures:
    """Find the best buys for periods whose rates are settled."""
    if question.costs.from_scratch:
        periods = [period._replace(network=period.network.unowned()) for period in periods]
    last = periods[-1].network
    names = [period.words for period in periods]
    money = question.over_years or OverYears()
    refuse_evaluator(last, question)
    budgets = _budgets(money, names)
    rate = money.discount_rate
    if rate is None:
        rate = last.settings.numbers.get("discount_rate", 0.0)
    discounts = (1 + rate) ** -np.array([period.years for period in periods])
    # Paying for a unit once, when it is first held, is the same as paying each period's fall in the discount.
    weights = discounts - np.append(discounts[1:], 0.0) if budgets is None else np.ones(len(periods))
    networks = with_targets_in_force([_without_horizon(period.network) for period in periods])
    goals = period_goals(networks, names, question.targets.given, budgets)
    stages = [
        Stage(period.words, network, goal, weight, question.search.evaluator, period.closed)
        for period, network, goal, weight in zip(periods, networks, goals, weights.tolist(), strict=True)
    ]
    solution = _best_chain(stages, periods[0].lasting, question, clock)
    if not np.isfinite(Horizon(stages).objective(solution.chain)):
        raise missed_on_checking("plan")
    last_buys = last_buys_of(periods, list(solution.chain))
    held = zip(solution.stages, solution.chain, strict=True)
    return PhasingFigures(
        calendar=periods,
        plans=[_plan_of(stage, stock, question.targets) for stage, stock in held],
        discount_rate=rate,
        discounts=discounts,
        budgets=budgets,
        status=solution.status,
        bound=solution.bound,
        gap=solution.gap,
        seconds=solution.seconds,
        last_buys=no_last_buys() if last_buys is None else last_buys,
        earlier_warnings=[*_warnings(last, question), *solution.warnings],
    )
