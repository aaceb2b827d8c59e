"""One search for the best plan, and the evaluation of a plan that is given."""

from dataclasses import dataclass, field, replace

from sparopt.errors import Findings, NoPlanError, flag, noted
from sparopt.evaluation.annual import AnnualCosts
from sparopt.evaluation.evaluator import Evaluator
from sparopt.inputs.choices import unused_options
from sparopt.inputs.last_buys import refuse_options_for_last_buys, run_out_limit
from sparopt.inputs.networks import as_evaluated, planning_network
from sparopt.inputs.plans import (
    PlanSource,
    StartSource,
    given_plan_warnings,
    is_current,
    read_with_choices,
    starting_from,
)
from sparopt.inputs.previous import PreviousSource, read_previous
from sparopt.inputs.question import Question
from sparopt.inputs.unused import Topic
from sparopt.inputs.values import conflict
from sparopt.model import Model, files_of
from sparopt.network.model import Network
from sparopt.network.previous import Previous
from sparopt.network.sourcing import choice_warnings
from sparopt.optimisation.choices.routes import evaluator_for
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.incumbent import unwatched
from sparopt.optimisation.core.solution import Solution
from sparopt.optimisation.entry import optimise
from sparopt.problem.annual import annual_goal, annual_warnings, free_lots
from sparopt.problem.changes import with_changes
from sparopt.problem.goal import Goal
from sparopt.problem.run_out import RISK
from sparopt.problem.targets import read_goal, wanted_values
from sparopt.results.plan import Background, Plan
from sparopt.studies.best_so_far import announcer
from sparopt.studies.within_risk import plan_within_risk
from sparopt.tables.values.windows import is_window


@dataclass(frozen=True)
class Task:
    """A question, put to a network whose rates are settled."""

    network: Network
    question: Question
    background: Background = field(default_factory=Background)
    chooses_options: bool = True  # Whether the annual objective may choose where to repair.
    plan_only: bool = False  # Whether the bound will not be used, so that a quick one will do.
    is_one_of_many: bool = False  # Whether it is one of a series of searches, each from the last one's plan.
    previous: Previous | None = None  # At the nodes of `network`.

    @property
    def wanted(self) -> dict[str, float]:
        """The question's targets, over the defaults in the network's settings."""
        return wanted_values(self.network, self.question.targets.given)


def missed_on_checking(what: str) -> NoPlanError:
    """The error for an answer of the search that does not stand up to a fresh evaluation."""
    text = f"the {what} that was found missed a target when it was evaluated afresh"
    return NoPlanError(noted("missed-when-checked", text, what=what))


def verified(evaluator: Evaluator, solution: Solution, task: Task) -> Plan:
    """The solution as a plan, once a fresh evaluation has shown that it meets the targets."""
    network = evaluator.network
    # Tallies serve only the search, so the plan gets an evaluator without them.
    plain = evaluator_for(network, evaluator.name, evaluator.reallocate) if evaluator.tallies else evaluator
    warnings = [*network.warnings, *solution.warnings]
    changes = int(task.previous.changed(solution.stock, network.lots).sum()) if task.previous else 0
    change_cost = changes * task.question.churn.change_cost
    plan = Plan(plain, solution.stock, warnings, solution, task.wanted, task.background, change_cost)
    measures = evaluator.totals(solution.stock) if evaluator.tallies else plan.evaluation.measures
    if not solution.goal.met_by(measures):
        raise missed_on_checking("plan")
    return plan


def holding_back_changes(goal: Goal, task: Task) -> Goal:
    """The goal with the cost of changes and the limit on them, if the question has either."""
    churn = task.question.churn
    if task.previous is None or not churn.is_held_back:
        return goal
    option = "change_cost" if churn.change_cost else "max_changes"
    if task.question.search.evaluator == "exact":
        raise conflict(f"{flag(option)} cannot be combined with --evaluator exact", option, "evaluator")
    if goal.annual and task.chooses_options and len(task.network.options):
        text = (
            f"{flag(option)} cannot be combined with choosing where to repair; leave out the options "
            "table, or --objective annual"
        )
        raise conflict(text, option, "objective")
    return with_changes(goal, task.previous, churn.change_cost, churn.max_changes)


def optimised(task: Task, clock: Clock, start: StartSource = None, announces: bool = False) -> Plan:
    """Search for the best plan. Raises UnreachableError or NoPlanError if none is found.

    A search that `announces` says the best cost and the gap as they fall.
    """
    limit = run_out_limit(task.network, task.question)
    if task.chooses_options and task.question.costs.objective == "annual":
        refuse_options_for_last_buys(task.network, has_limit=limit is not None)
    if limit is None:
        return _best_within_limits(task, clock, start, announces)

    def solve(network: Network, clock: Clock) -> Plan:
        return _best_within_limits(
            replace(task, network=network), clock, start, announces and limit.is_a_floor
        )

    return plan_within_risk(limit, solve, task.question.search.gap, clock)


def _best_within_limits(task: Task, clock: Clock, start: StartSource, announces: bool) -> Plan:
    """One search, within the network's own limits on stock."""
    network = task.network
    search = task.question.search
    targets = task.question.targets.given
    reallocate = task.question.costs.reallocate
    if task.question.costs.objective == "annual":
        if search.evaluator == "bop":
            raise conflict(
                "--objective annual cannot be combined with --evaluator bop", "objective", "evaluator"
            )
        network = network.with_free_lots(free_lots(network))
        goal = annual_goal(network, AnnualCosts(network), targets)
    else:
        goal = read_goal(network, targets)
    goal = holding_back_changes(goal, task)
    chooses_supply = task.question.costs.choose_supply
    if chooses_supply and len(network.options):
        text = "--choose-supply cannot be combined with choosing where to repair; leave out the options table"
        raise conflict(text, "choose_supply")
    if start is not None and search.evaluator == "exact":
        raise conflict("--start is not supported with the exact evaluator", "start", "evaluator")
    beginning = starting_from(network, goal, start)
    evaluator, solution = optimise(
        network,
        replace(goal, plan_only=task.plan_only),
        evaluator=search.evaluator,
        method=search.method,
        tolerance=search.gap,
        clock=clock,
        reallocate=reallocate,
        chooses_levels=task.chooses_options,
        chooses_supply=chooses_supply,
        start=beginning and beginning._replace(is_one_of_many=task.is_one_of_many),
        watcher=announcer(goal, network.currency) if announces else unwatched,
    )
    warnings = list(solution.warnings)
    if chooses_supply:
        warnings += choice_warnings(network)
    if goal.annual:
        warnings += annual_warnings(evaluator.network, goal, reallocate)
    return verified(evaluator, replace(solution, warnings=warnings), task)


def evaluated(model: Model, question: Question, stock: PlanSource, previous: PreviousSource = None) -> Plan:
    """Work out the figures of a plan that is given."""
    name = question.search.evaluator
    reallocate = question.costs.reallocate
    used: list[Topic] = ["targets", "options"]
    if is_current(stock):
        used.append("levels")
    network = planning_network(model, question, used, may_be_idle=True, compares=True)
    findings = Findings()
    unplanned, given = read_with_choices(network, stock, findings)
    if not unplanned.options.weighed:
        findings.warnings += unused_options(unplanned)
    read_at = unplanned.nodes
    unplanned, approved = read_previous(unplanned, previous)
    held = unplanned.nodes.taken_from(read_at, given.stock)
    planned = unplanned.with_lots(unplanned.nodes.taken_from(read_at, given.lots, 1))
    network = as_evaluated(planned, name)
    findings.warnings += given_plan_warnings(planned, held, stock, reallocate)
    if network.rushes:  # The plan's own lots may keep more nodes from being rushed.
        findings.warnings += network.rush_offer.warnings()
    asked = question.targets.values
    reported = {
        name: value for name, value in asked.items() if name in ("readiness", RISK) or is_window(name)
    }
    return Plan(
        evaluator_for(network, name, reallocate),
        held,
        [*network.warnings, *findings.warnings],
        wanted=wanted_values(network, reported),
        background=Background(files_of(model) + given.files, unplanned).after(approved),
    )
