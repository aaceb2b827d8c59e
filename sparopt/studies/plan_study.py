"""A plan, with all that is needed to ask more about it."""

from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from sparopt.errors import by_weight
from sparopt.inputs.models import as_asked, with_practices, with_rates
from sparopt.inputs.networks import planning_network, with_stock_as_asked
from sparopt.inputs.plans import PlanSource, model_for
from sparopt.inputs.previous import read_previous
from sparopt.inputs.question import Question
from sparopt.inputs.unused import Topic
from sparopt.inputs.values import conflict
from sparopt.model import Model, network_of
from sparopt.network.model import Network
from sparopt.problem.targets import DEFAULTS, has_targets
from sparopt.results.approved import Approved
from sparopt.results.plan import Plan
from sparopt.results.plan_changes import changes_table
from sparopt.results.plan_warnings import awkward_orders, missed_target_rows
from sparopt.studies import standing
from sparopt.studies.alternatives import FurtherSolves
from sparopt.studies.assurance import Assured, assured_plan
from sparopt.studies.blocking_overrides import naming_overrides_of
from sparopt.studies.override_costs import OverrideCosts
from sparopt.studies.planning import Task, evaluated, optimised


@dataclass(frozen=True, eq=False)
class PlanStudy:
    """A plan, and how it was made. Only `further` and `overrides` ever solve."""

    plan: Plan
    task: Task | None = None  # What the plan was solved for, if that may be asked again with a change.
    assured: Assured | None = None
    # The network before its history was counted, if the same method can be tried on a part of that history.
    before_history: Network | None = None
    missed_rows: tuple[str, ...] = ()  # Warnings about the targets that a given plan misses.
    approved: Approved | None = None  # The previous plan.

    @cached_property
    def further(self) -> FurtherSolves:
        return FurtherSolves(self.plan, self.task)

    @cached_property
    def changes(self) -> pd.DataFrame:
        return changes_table(self.plan, self.approved)

    @cached_property
    def overrides(self) -> OverrideCosts:
        return OverrideCosts(self.plan, self.task)

    @cached_property
    def sites(self) -> pd.DataFrame:
        return standing.sites_table(self.plan)

    @property
    def warnings_on_figures(self) -> tuple[str, ...]:
        """The warnings that bear on the plan's figures, without those about what to do next."""
        of_assurance = self.assured.warnings if self.assured else ()
        return (*by_weight([*self.plan.warnings, *of_assurance]), *self.missed_rows)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Every warning that takes no further solve."""
        if self.plan.solution is None:
            return self.warnings_on_figures
        return by_weight([*self.warnings_on_figures, *awkward_orders(self.plan), *self.further.not_tried()])

    def all_warnings(self) -> tuple[str, ...]:
        """The warnings, with those of the further solves. This makes those solves."""
        further = self.further.warnings
        return by_weight([*self.warnings, *further]) if further else self.warnings


def _topics_of_a_solve(network: Network, question: Question) -> list[Topic]:
    used: list[Topic] = ["targets"]
    if len(network.sites) > 1 and network.on_hand.any():  # A further solve will price the moves.
        used.append("moving")
    if question.costs.objective == "annual":
        used.append("options")
    return used


def _check_change_cost(task: Task) -> None:
    question = task.question
    if question.churn.change_cost and "budget" in task.wanted and question.costs.objective != "annual":
        text = (
            "--change-cost is money, and under --budget the objective is backorders; "
            "hold changes back with --max-changes"
        )
        raise conflict(text, "change_cost", "budget")


def study_best_plan(
    model: Model, question: Question, start: PlanSource = None, previous: PlanSource = None
) -> PlanStudy:
    """Find the best plan for a question."""
    model = with_practices(model_for(model_for(model, previous), start), question.practices)
    clock = question.search.clock()
    model = with_rates(model, question.costs.rates)
    as_read = network_of(model)
    network = planning_network(model, question, _topics_of_a_solve(as_read, question), compares=True)
    network, approved = read_previous(network, previous)
    network, background = with_stock_as_asked(model, network, question)
    files = background.files + (approved.files if approved else ())
    background = replace(background, files=files, unplanned=network)
    task = Task(network, question, background, previous=approved.levels if approved else None)
    _check_change_cost(task)
    with naming_overrides_of(task):
        if question.targets.assure is None:
            plan = optimised(task, clock, start, announces=True)
            return PlanStudy(plan, task, before_history=as_read, approved=approved)
        plan, raised, assured = assured_plan(task, question.targets.assure, start)
    # The network as it was read lacks the raised rows of the fleet and targets tables.
    has_raised_rows = raised is not task and has_targets(network, {DEFAULTS: False})
    return PlanStudy(plan, raised, assured, None if has_raised_rows else as_read, approved=approved)


def study_given_plan(model: Model, question: Question, stock: PlanSource) -> PlanStudy:
    """Evaluate a plan that is given."""
    plan = evaluated(as_asked(model_for(model, stock), question), question, stock)
    return PlanStudy(plan, missed_rows=tuple(missed_target_rows(plan)))
