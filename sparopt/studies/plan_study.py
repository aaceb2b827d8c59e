"""A plan, with all that is needed to ask more about it."""

from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from sparopt.errors import by_weight
from sparopt.inputs.models import as_asked, with_practices, with_rates
from sparopt.inputs.networks import planning_network, with_stock_as_asked
from sparopt.inputs.plans import PlanSource, is_current, model_for, read_start
from sparopt.inputs.previous import PreviousSource, plan_of, read_previous
from sparopt.inputs.question import Churn, Question
from sparopt.inputs.unused import Topic
from sparopt.inputs.values import conflict
from sparopt.model import Model, network_of
from sparopt.network.model import Network
from sparopt.network.previous import Previous
from sparopt.optimisation.core.anytime import Clock
from sparopt.problem.targets import DEFAULTS, has_targets
from sparopt.results.erp_upload import uploaded_levels
from sparopt.results.plan import Plan
from sparopt.results.plan_changes import changes_table, taken_as_new
from sparopt.results.plan_inputs import ANNUAL, goal_table, inputs_table
from sparopt.results.plan_warnings import (
    awkward_orders,
    missed_run_out_risk,
    missed_target_rows,
    missed_windows,
)
from sparopt.studies import standing
from sparopt.studies.alternatives import FurtherSolves
from sparopt.studies.assurance import Assured, assured_plan
from sparopt.studies.blocking_overrides import naming_overrides_of
from sparopt.studies.override_costs import OverrideCosts
from sparopt.studies.planning import Task, evaluated, optimised
from sparopt.tables.stored_inputs import StoredInputs


@dataclass(frozen=True, eq=False)
class PlanStudy:
    """A plan, and how it was made. Only `further` and `overrides` ever solve."""

    plan: Plan
    task: Task | None = None  # What the plan was solved for, if that may be asked again with a change.
    assured: Assured | None = None
    # The network before its history was counted, if the same method can be tried on a part of that history.
    before_history: Network | None = None
    missed_rows: tuple[str, ...] = ()  # Warnings about the targets that a given plan misses.
    unraised: Task | None = None  # The task as it was asked, where `assured` has raised its targets.
    changed_only: bool = False  # Whether the ERP upload leaves out the rows that stay as they were.

    @cached_property
    def further(self) -> FurtherSolves:
        return FurtherSolves(self.plan, self.task)

    @property
    def churn(self) -> Churn:
        return self.task.question.churn if self.task else Churn()

    def _goal(self) -> pd.DataFrame | None:
        """What the plan was asked for. It is None for a plan that was given."""
        task = self.unraised or self.task
        if task is None:
            return None
        asked = task.wanted
        if task.question.targets.assure:
            asked["assurance"] = task.question.targets.assure.share
        if task.question.costs.objective == "annual":
            asked[ANNUAL] = 1.0
        return goal_table(task.network, asked)

    @cached_property
    def changes(self) -> pd.DataFrame:
        return changes_table(self.plan, self._goal())

    def stored_inputs(self) -> StoredInputs:
        """What a later plan needs, to tell the causes of its changes from this one."""
        return StoredInputs(inputs_table(self.plan, self.churn.is_held_back), self._goal())

    def upload_levels(self) -> Previous:
        return uploaded_levels(*self.further.levels_to_keep)

    @property
    def erp_upload(self) -> pd.DataFrame:
        return self.further.changed_upload if self.changed_only else self.further.erp_upload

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
        return (*by_weight([*self.plan.warnings, *of_assurance, *taken_as_new(self.plan)]), *self.missed_rows)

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


def check_change_cost(task: Task) -> None:
    """Refuse a change cost where the objective is not money."""
    question = task.question
    if question.churn.change_cost and "budget" in task.wanted and question.costs.objective != "annual":
        text = (
            "--change-cost is money, and under --budget the objective is backorders; "
            "hold changes back with --max-changes"
        )
        raise conflict(text, "change_cost", "budget")


def study_best_plan(
    model: Model, question: Question, start: PlanSource = None, previous: PreviousSource = None
) -> PlanStudy:
    """Find the best plan for a question."""
    model = with_practices(model_for(model_for(model, plan_of(previous)), start), question.practices)
    clock = question.search.clock()
    model = with_rates(model, question.costs.rates)
    as_read = network_of(model)
    used = _topics_of_a_solve(as_read, question)
    if is_current(plan_of(previous)):
        used.append("levels")
    network = planning_network(model, question, used, compares=True)
    reading = None if previous is None and start is None else Clock()
    network, approved = read_previous(network, previous)
    beginning, on_the_start = read_start(network, start)
    if reading:
        clock = clock.without(reading)
    network = replace(network, warnings=(*network.warnings, *on_the_start))
    network, background = with_stock_as_asked(model, network, question)
    background = replace(background.after(approved), unplanned=network)
    task = Task(network, question, background, previous=approved.levels if approved else None)
    check_change_cost(task)
    with naming_overrides_of(task):
        if question.targets.assure is None:
            plan = optimised(task, clock, beginning, announces=True)
            return PlanStudy(plan, task, before_history=as_read, changed_only=question.changed_only)
        plan, raised, assured = assured_plan(task, question.targets.assure, beginning)
    # The network as it was read lacks the raised rows of the fleet and targets tables.
    has_raised_rows = raised is not task and has_targets(network, {DEFAULTS: False})
    before_history = None if has_raised_rows else as_read
    return PlanStudy(plan, raised, assured, before_history, unraised=task, changed_only=question.changed_only)


def study_given_plan(
    model: Model, question: Question, stock: PlanSource, previous: PreviousSource = None
) -> PlanStudy:
    """Evaluate a plan that is given."""
    model = model_for(model_for(model, stock), plan_of(previous))
    plan = evaluated(as_asked(model, question), question, stock, previous)
    missed = (*missed_target_rows(plan), *missed_windows(plan), *missed_run_out_risk(plan))
    return PlanStudy(plan, missed_rows=missed, changed_only=question.changed_only)
