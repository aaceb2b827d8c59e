"""The plans of a back-test, and how they are set side by side."""

from bisect import bisect_left
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sparopt.demand.calibration import Options
from sparopt.demand.current import unused_growth
from sparopt.demand.history import read_history
from sparopt.demand.holdout import DEFAULT, without_owned
from sparopt.errors import Findings, NoPlanError, UnreachableError, Weight, by_weight, count, flag, noted
from sparopt.evaluation.evaluator import Evaluator
from sparopt.inputs.models import as_asked
from sparopt.inputs.overrides import broken_overrides
from sparopt.inputs.plans import Given, PlanSource, current_levels, is_current, model_for, read_plan
from sparopt.inputs.question import Question
from sparopt.inputs.unused import PRACTICES, Topic, unused_columns, unused_search
from sparopt.inputs.values import bad_value, conflict
from sparopt.model import Model, files_of, network_of
from sparopt.network.model import Network
from sparopt.optimisation.stock.frontier import trace_frontier
from sparopt.problem.targets import has_targets, wanted_values
from sparopt.progress import say, stoppable
from sparopt.results.plan import Background, Plan
from sparopt.results.verdicts import Verdict
from sparopt.studies.assurance import assured_plan
from sparopt.studies.backtest.course import Course
from sparopt.studies.backtest.fold import Fold
from sparopt.studies.backtest.revising import revised_course, revisions_table
from sparopt.studies.backtest.verdict import verdict_of
from sparopt.studies.blocking_overrides import naming_overrides_of
from sparopt.studies.part_by_part import PartByPart
from sparopt.studies.plan_study import PlanStudy, check_change_cost
from sparopt.studies.planning import Task, optimised

Plans = dict[tuple[str, str], PlanStudy]  # By the demand model and the plan's name. The first is judged.


@dataclass(frozen=True)
class Replaying:
    """What only a back-test is asked."""

    holdout: int  # The periods in each fold.
    folds: int
    seed: int
    every: int | None = None  # Plan again after each so many periods.


@dataclass(frozen=True, eq=False)
class BacktestStudy:
    """`judged` is the plan that was given, or else that of the default demand model.

    Where it is revised, it is the first plan, and the verdict and the figures are those of all in turn.
    """

    judged: PlanStudy
    verdict: Verdict
    held_out: tuple[str, str]
    promised: dict[str, Any]
    realised: dict[str, float]
    comparison: pd.DataFrame
    split: dict[str, dict[str, Any]]
    parts: pd.DataFrame
    folds: list[dict[str, Any]]
    current: dict[str, float | None] | None
    sites: pd.DataFrame
    revisions: pd.DataFrame
    never_revised: Verdict | None  # Of the first plan alone. It is None unless that was revised.
    hindsight: list[str]  # Warnings that the plan has seen the replayed periods.
    warnings: tuple[str, ...]
    background: Background

    @property
    def changes(self) -> int:
        return int(self.revisions["changes"].sum())


def _check_folds(asked: Replaying, periods: int) -> None:
    length = f"as the history has {count(periods, 'period')}"
    if not 0 < asked.holdout < periods:
        raise bad_value("holdout", f"it must be from 1 to {periods - 1}, {length}", asked.holdout)
    most = (periods - 1) // asked.holdout
    if not 0 < asked.folds <= most:
        reason = f"it must be from 1 to {most} with --holdout {asked.holdout}, {length}"
        raise bad_value("folds", reason, asked.folds)


def _check_revising(asked: Replaying, task: Task, asks_for_a_plan: bool) -> None:
    churn = task.question.churn
    if asked.every is None:
        if churn.is_held_back:
            option = "change_cost" if churn.change_cost else "max_changes"
            raise conflict(f"{flag(option)} needs --every, as no plan is revised without it", option, "every")
        return
    if asked.every < 1:
        raise bad_value("every", "it must be 1 or more", asked.every)
    if not asks_for_a_plan:
        raise conflict("--every plans again from --stock, so it needs a target", "every", "stock")
    check_change_cost(task)


def _with_comparable_stock(network: Network, question: Question, findings: Findings) -> Network:
    """Stock on hand follows today's levels, so a plan that kept it could not be compared with them.

    It is therefore set aside, except under a budget, which is spent on top of what is owned.
    """
    if question.costs.from_scratch:
        return without_owned(network)
    if np.isnan(network.levels).all() or "budget" in wanted_values(network, question.targets.given):
        return network
    if network.on_hand.any():
        text = (
            "stock on hand or on order is set aside, so that each plan's cost is its whole value, "
            "as with today's levels"
        )
        findings.warnings.append(noted("owned-set-aside", text, Weight.CHANGES_ANSWER))
    return without_owned(network)


def _hindsight(fold: Fold, stock: PlanSource) -> list[str]:
    """A plan that was made with the replayed periods in view does better on them than it will on others."""
    periods = " to ".join(fold.held_out)
    if stock is None:
        return []
    if isinstance(stock, Plan):
        made_on = stock.network
        if made_on.level_spread is None or not fold.is_in(read_history(made_on, Findings())):
            return []
        text = f"this plan has seen the replayed periods, {periods}, so the test flatters it"
    elif is_current(stock):
        text = f"today's levels may have seen the replayed periods, {periods}, which would flatter them"
    else:
        text = (
            f"if this plan was made from the whole history, it has seen the replayed periods, {periods}, "
            "and the test flatters it"
        )
    certain = isinstance(stock, Plan)
    return [noted("plan-has-seen", text, Weight.CHANGES_ANSWER, held_out=fold.held_out, certain=certain)]


def _as_good(fold: Fold, today: Plan) -> Given | None:
    """The first plan on the frontier whose realised backorders are no more than those of today's levels.

    It keeps today's lots, so that none of its saving comes from ordering more often.
    """
    curve = trace_frontier(today.evaluator, None)
    lots = today.network.lots
    most = fold.replay.backorders(today.stock, lots).sum() * (1 + 1e-9)

    def does_as_well(point: int) -> bool:
        return bool(fold.replay.backorders(curve.stock_at(point), lots).sum() <= most)

    say("finding the plan that does as well as today's levels")
    points = range(len(curve.figures))
    first = bisect_left(points, True, key=does_as_well)
    return Given(curve.stock_at(first), lots) if first < len(points) else None


@dataclass(frozen=True)
class _Planner:
    """Makes the plans that a fold replays."""

    question: Question
    stock: PlanSource
    background: Background
    findings: Findings

    def _held(self, fold: Fold, given: Given, at_whole_value: bool = False) -> PlanStudy:
        network = fold.network.unowned() if at_whole_value else fold.network
        evaluator = Evaluator(
            network.with_lots(given.lots), self.question.search.evaluator, self.question.costs.reallocate
        )
        return PlanStudy(Plan(evaluator, given.stock, background=self.background))

    def _given(self, fold: Fold) -> PlanStudy:
        """The plan is read for each fold, as only a fitted network knows which sites have demand."""
        _, given = read_plan(fold.network, self.stock, self.findings)
        in_its_lots = fold.network.with_lots(given.lots)
        self.findings.warnings += broken_overrides(in_its_lots, given.stock, "the plan")
        return self._held(fold, given, at_whole_value=is_current(self.stock))

    def _best(self, network: Network) -> PlanStudy:
        task = Task(network, self.question, self.background, chooses_options=False)
        assure = self.question.targets.assure
        # Plans from half a search would make the comparison unfair.
        with stoppable(None), naming_overrides_of(task):
            if assure is None:
                return PlanStudy(optimised(task, self.question.search.clock()))
            plan, _, assured = assured_plan(task, assure)
        return PlanStudy(plan, assured=assured)

    def _optimised(self, fold: Fold) -> Plans:
        """The best plan under each demand model. Only the default model must have one."""
        plans: Plans = {}
        for name, fitted in fold.models.items():
            if name != DEFAULT and not fitted.flow.own.any():
                text = f"the {name} demand model expects no demand, so it has no plan"
                fold.findings.warnings.append(noted("demand-model-idle", text, demand_model=name))
                continue
            say(f"optimising under the {name} demand model, before {fold.held_out[0]}")
            try:
                plans[name, "optimised"] = self._best(fitted)
            except (UnreachableError, NoPlanError) as error:
                if name == DEFAULT:
                    raise
                text = f"under the {name} demand model, {error}"
                fold.findings.warnings.append(
                    noted("demand-model-no-plan", text, demand_model=name, cause=error.code)
                )
        return plans

    def asks_for_a_plan(self, network: Network) -> bool:
        question = self.question
        if self.stock is None or question.costs.objective == "annual" or question.targets.assure:
            return True
        return has_targets(network, question.targets.given)

    def judged_plan(self, fold: Fold) -> Plan:
        """The one plan that an earlier fold replays."""
        study = self._optimised(fold)[DEFAULT, "optimised"] if self.stock is None else self._given(fold)
        return study.plan

    def course(self, fold: Fold, first: Plan, every: int | None) -> Course:
        """The first plan, and those that follow it if it is revised."""
        if every is None:
            return Course.of(first)
        return revised_course(fold, first, self.question, every, self.findings)

    def all_plans(self, fold: Fold, as_read: Network) -> Plans:
        """Every plan that the last fold compares."""
        plans: Plans = {}
        if self.stock is not None:
            plans[DEFAULT, "current" if is_current(self.stock) else "given"] = self._given(fold)
        if self.asks_for_a_plan(as_read):
            plans |= self._optimised(fold)
            best = plans[DEFAULT, "optimised"].plan
            alike = PartByPart(best.evaluator).costing(best.cost.stock)
            plans[DEFAULT, "part by part"] = self._held(fold, Given(alike, best.network.lots))
        else:
            self.findings.warnings.extend(unused_search(self.question.search))
        if np.isnan(as_read.levels).all():
            return plans
        if not is_current(self.stock):
            levels = current_levels(fold.network, self.findings)
            plans[DEFAULT, "current"] = self._held(fold, levels, at_whole_value=True)
        equal = _as_good(fold, plans[DEFAULT, "current"].plan)
        if equal is not None:
            plans[DEFAULT, "as good"] = self._held(fold, equal, at_whole_value=True)
        return plans


def _annual_cost(plan: Plan) -> float:
    return plan.annual.total if plan.annual else np.nan


def _side_by_side(fold: Fold, studies: Plans, judged: Course) -> pd.DataFrame:
    """Orders are shown where a plan has lots or a year has a cost. Otherwise all plans place the same."""
    courses = {names: Course.of(study.plan) for names, study in studies.items()}
    if judged.is_revised:
        courses = {(DEFAULT, "revised"): judged, **courses}
    table = pd.DataFrame(
        {"demand_model": demand_model, "plan": name, **fold.compared(course)}
        for (demand_model, name), course in courses.items()
    )
    plans = [plan for course in courses.values() for plan in course.plans]
    if any(plan.network.on_hand.any() for plan in plans):
        values = [fold.mean_of(course, lambda plan: plan.stock_value) for course in courses.values()]
        table.insert(3, "stock_value", values)
    if any(plan.annual for plan in plans):
        return table.assign(
            promised_annual_cost=[fold.mean_of(course, _annual_cost) for course in courses.values()]
        )
    in_lots = any((plan.network.lots > 1).any() for plan in plans)
    return table if in_lots else table.drop(columns="realised_orders")


def _against_today(table: pd.DataFrame) -> dict[str, float | None] | None:
    rows = table.set_index("plan")
    if "current" not in rows.index:
        return None
    return {
        "cost": float(rows["cost"]["current"]),
        "realised_backorders": float(rows["realised_backorders"]["current"]),
        "cost_to_match": float(rows["cost"]["as good"]) if "as good" in rows.index else None,
    }


def _first_row(table: pd.DataFrame, side: str) -> dict[str, float]:
    """The judged plan's figures, on the promised or the realised side."""
    return {name: float(table[f"{side}_{name}"][0]) for name in ("backorders", "fill_rate")}


def _unused(network: Network, fold: Fold, question: Question) -> list[str]:
    used: list[Topic] = ["levels", "limits", "targets", "annual", *PRACTICES]
    if question.costs.reallocate:
        used.append("moving")
    return [*unused_growth(network), *unused_columns(fold.network, *used)]


def study_backtest(model: Model, question: Question, asked: Replaying, stock: PlanSource) -> BacktestStudy:
    """Fit demand to the periods before each fold, plan, and replay the fold."""
    evaluator = question.search.evaluator
    if evaluator in ("bop", "exact"):
        raise conflict(
            f"backtest cannot be combined with --evaluator {evaluator}; use vari-metric or metric",
            "evaluator",
        )
    model = as_asked(model_for(model, stock), question)
    as_read = network_of(model)
    findings = Findings()
    history = read_history(as_read, findings)
    _, period_names = history.calendar(findings)
    _check_folds(asked, len(period_names))
    as_read, given = read_plan(as_read, stock, Findings())  # The plan may hold stock at further nodes.
    network = _with_comparable_stock(as_read, question, findings)
    options = Options.of(network, {"trend": question.demand.trend}, findings)
    planner = _Planner(question, stock, Background(files_of(model) + given.files), findings)
    _check_revising(asked, Task(network, question), planner.asks_for_a_plan(as_read))

    last = Fold(network, history, asked.holdout, 0, options, asked.seed, plain=True)
    plans = planner.all_plans(last, as_read)
    judged = next(iter(plans.values()))
    course = planner.course(last, judged.plan, asked.every)
    table = _side_by_side(last, plans, course)
    record, parts = last.judged(course)
    verdict = verdict_of(last, course, question.targets, findings)
    revisions = revisions_table(last, course)
    never_revised = None
    if course.is_revised:
        never_revised = verdict_of(last, Course.of(judged.plan), question.targets, findings)

    records = [record | {"verdict": verdict.to_dict(), "changes": int(revisions["changes"].sum())}]
    for back in range(1, asked.folds):
        fold = Fold(network, history, asked.holdout, back, options, asked.seed)
        earlier = planner.course(fold, planner.judged_plan(fold), asked.every)
        earlier_verdict = verdict_of(fold, earlier, question.targets, findings)
        changes = int(revisions_table(fold, earlier)["changes"].sum())
        records.append(fold.judged(earlier)[0] | {"verdict": earlier_verdict.to_dict(), "changes": changes})

    hindsight = _hindsight(last, stock)
    warnings = [*last.network.warnings, *judged.warnings, *findings.warnings, *last.findings.warnings]
    if stock is None:
        warnings += last.overlap_warning(judged.plan)
    warnings += hindsight + _unused(network, last, question)
    ranges = {"backorders_range": record["range"], "fill_rate_range": record["fill_rate_range"]}
    today = plans.get((DEFAULT, "current"))
    return BacktestStudy(
        judged=judged,
        verdict=verdict,
        held_out=last.held_out,
        promised=_first_row(table, "promised") | ranges,
        realised=_first_row(table, "realised"),
        comparison=table,
        split=record["split"],
        parts=parts,
        folds=records,
        current=_against_today(table),
        sites=last.by_site(course, Course.of(today.plan) if today else None),
        revisions=revisions,
        never_revised=never_revised,
        hindsight=hindsight,
        warnings=by_weight(warnings),
        background=planner.background,
    )
