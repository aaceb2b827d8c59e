"""Planning again during a fold, on the history that has been seen by then."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from sparopt.errors import Findings, NoPlanError, UnreachableError, Weight, noted, some
from sparopt.evaluation.evaluator import Evaluator
from sparopt.inputs.question import Question
from sparopt.network.model import Network
from sparopt.network.previous import Previous
from sparopt.network.widening import widened
from sparopt.progress import say, stoppable
from sparopt.results.plan import Plan
from sparopt.studies.alternatives import proof_finds_nothing
from sparopt.studies.assurance import assured_plan
from sparopt.studies.backtest.course import Course
from sparopt.studies.backtest.fold import Fold
from sparopt.studies.planning import Task, optimised

_NEAR_ENOUGH = 0.001  # A revised plan that is proved within this share of the best is kept.
_COLUMNS = ("period", "changes", "raised_value", "lowered_value", "stock_value", "promised_fill_rate")


def _levels_at(network: Network, plan: Plan) -> Previous:
    """Return a plan's levels at the nodes of a later network."""
    nodes = network.nodes
    earlier = plan.network
    stock = nodes.taken_from(earlier.nodes, plan.stock)
    return Previous(stock, nodes.taken_from(earlier.nodes, earlier.lots, 1))


def _with_last_buys_made(network: Network, previous: Previous) -> Network:
    """A provisioned part is bought once, so no later plan can change it."""
    bought = network.supply.provisioned[network.nodes.part]
    least = np.where(bought, previous.stock, network.least)
    return replace(network, least=least, most=np.where(bought, previous.stock, network.most))


def _solved(task: Task, start: Plan) -> Plan:
    assure = task.question.targets.assure
    with stoppable(None):  # Plans from half a search would make the comparison unfair.
        if assure is None:
            return optimised(task, task.question.search.clock(), start)
        return assured_plan(task, assure, start)[0]


def _best(task: Task, last: Plan, first: Plan) -> Plan:
    """Closing the last of a gap can take most of a search, and a replay has no use for the proof.

    So it is tried only where the gap is still wide, and not if it failed for the first plan.
    """
    question = task.question
    if question.search.method != "auto":
        return _solved(task, last)
    quick = replace(question, search=replace(question.search, method="marginal"))
    plan = _solved(replace(task, question=quick), last)
    is_near = (plan.gap or 0.0) <= max(question.search.gap, _NEAR_ENOUGH)
    return plan if is_near or first.status == "feasible" else _solved(task, plan)


def revised_course(fold: Fold, first: Plan, question: Question, every: int, findings: Findings) -> Course:
    """Plan again after each `every` periods, from the last plan. It stays if no new one meets the targets."""
    course = Course.of(first)
    stuck = []
    for start in range(every, len(fold.period_names), every):
        say(f"planning again before {fold.period_names[start]}")
        last = course.plans[-1]
        network = widened(fold.fitted_before(start), last.network.nodes.pairs)
        previous = _levels_at(network, last)
        network = _with_last_buys_made(network, previous)
        task = Task(
            network,
            question,
            chooses_options=False,
            plan_only=proof_finds_nothing(first),
            is_one_of_many=True,
            previous=previous,
        )
        try:
            plan = _best(task, last, first)
        except (UnreachableError, NoPlanError):
            stuck.append(fold.period_names[start])
            evaluator = Evaluator(
                network.with_lots(previous.lots), question.search.evaluator, question.costs.reallocate
            )
            plan = Plan(evaluator, previous.stock)
        course = course.followed_by(plan, start)
    if stuck:
        limit = "" if question.churn.max_changes is None else " within --max-changes"
        text = f"no plan that meets the targets{limit} was found for {some(stuck)}, so the last one was kept"
        findings.warnings.append(noted("no-revised-plan", text, Weight.CHANGES_ANSWER, periods=stuck))
    findings.warnings += _on_untimed_purchases(course)
    return course


def _on_untimed_purchases(course: Course) -> list[str]:
    network = course.plans[-1].network
    is_raised = np.zeros(len(network.parts), bool)
    for last, plan in pairwise(course.plans):
        is_raised |= plan.network.nodes.any_by_part(plan.stock > _levels_at(plan.network, last).stock)
    names = network.parts["part"][is_raised & ~network.terms.timed_parts.given("lead_days")].tolist()
    if not names:
        return []
    text = f"lead_days is blank for {some(names)}, so a unit for a raised level comes after the repair time"
    return [noted("raised-without-lead-days", text, Weight.CHANGES_ANSWER, parts=names)]


def revisions_table(fold: Fold, course: Course) -> pd.DataFrame:
    """Return what each plan after the first changed, by the period with which it took over."""
    rows = []
    for (last, plan), start in zip(pairwise(course.plans), course.starts[1:], strict=True):
        network = plan.network
        previous = _levels_at(network, last)
        changes = int(previous.changed(plan.stock, network.lots).sum())
        added = (plan.stock - previous.stock) * network.price
        raised = float(np.maximum(added, 0).sum())
        lowered = float(np.maximum(-added, 0).sum())
        rows.append((fold.period_names[start], changes, raised, lowered, plan.stock_value, plan.fill_rate))
    return pd.DataFrame(rows, columns=list(_COLUMNS))
