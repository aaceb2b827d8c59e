"""The periods of a programme, and what a given plan promises in each."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sparopt.demand.periods import PlannedPeriod, in_period, planned_periods
from sparopt.demand.timetable import read_timetable
from sparopt.errors import Findings, InputError, by_weight, code_of, fields_of, noted
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.over_time.doubts import doubts_over_time
from sparopt.evaluation.over_time.following import followed
from sparopt.inputs.models import as_asked, with_practices
from sparopt.inputs.networks import as_evaluated, refuse_evaluator
from sparopt.inputs.period_plans import read_period_plan
from sparopt.inputs.plans import PlanSource, is_current, model_for
from sparopt.inputs.question import Question
from sparopt.inputs.unused import PRACTICES, Topic, unused_columns
from sparopt.inputs.values import conflict
from sparopt.model import Model, files_of, network_of
from sparopt.network.model import Network
from sparopt.network.shops import overloads
from sparopt.network.timetable import Timetable
from sparopt.problem.periods import with_targets_in_force
from sparopt.problem.targets import wanted_values
from sparopt.results.periods import PeriodFigures
from sparopt.results.plan import Background, Plan
from sparopt.results.plan_warnings import missed_run_out_risk, missed_target_rows, missed_windows
from sparopt.studies.last_buys_over_time import (
    last_buys_of,
    never_replacing_provisioned,
    with_last_buys,
)
from sparopt.studies.plan_study import PlanStudy
from sparopt.studies.simulation import reported_targets


def steady_periods(model: Model, question: Question) -> list[PlannedPeriod]:
    """The periods of the model's programme, each steady at its own fleet, hours and rates."""
    network = network_of(with_practices(model, question.practices))
    return planned_periods(network, question.demand.history, question.demand.trend)


def _refuse_steady_overloads(periods: Sequence[PlannedPeriod], networks: Sequence[Network]) -> None:
    """Raise InputError for the first period in which a shop that is not followed cannot keep up."""
    for place, (period, network) in enumerate(zip(periods, networks, strict=True)):
        problems = overloads(network.shops.steady, network.parts, network.nodes, f" in {period.words}")
        if problems:
            advice = " if that lasts; --transient follows it over time" if place else ""
            raise InputError(*(noted(code_of(text), text + advice, **fields_of(text)) for text in problems))


def followed_periods(
    timetable: Timetable, periods: Sequence[PlannedPeriod], transient: bool
) -> list[PlannedPeriod]:
    """The same periods with their real removals, and with the course of their pipelines."""
    using_up = never_replacing_provisioned(timetable)
    networks = followed(using_up, transient)
    _refuse_steady_overloads(periods, networks)
    doubts = doubts_over_time(using_up, networks)
    real = [
        period._replace(network=replace(network, warnings=by_weight([*network.warnings, *doubts])))
        for period, network in zip(periods, networks, strict=True)
    ]
    return with_last_buys(timetable, periods, real)


def periods_of(model: Model, question: Question) -> list[PlannedPeriod]:
    """The periods of the model's programme, followed over time as far as the question asks."""
    periods = steady_periods(model, question)
    return followed_periods(read_timetable(network_of(model), periods), periods, question.demand.transient)


def promised_periods(model: Model, question: Question, stock: PlanSource) -> tuple[Timetable, PeriodFigures]:
    """Evaluate a plan over the whole programme. It may hold another stock in each period."""
    model = as_asked(model_for(model, stock), question)
    name = question.search.evaluator
    findings = Findings()
    plan = read_period_plan(steady_periods(model, question), stock, findings)
    timetable = read_timetable(network_of(model), plan.periods)
    periods = followed_periods(timetable, plan.periods, transient=True)
    networks = with_targets_in_force([period.network for period in periods])
    last = networks[-1]
    refuse_evaluator(last, question)
    used: list[Topic] = ["limits", "targets", "options", "last_buy", "timetable", *PRACTICES]
    used.append("bop" if name == "bop" else "annual")
    if is_current(stock):
        used.append("levels")
    findings.warnings += unused_columns(last, *used)
    background = Background(files_of(model) + plan.files, last_buys=last_buys_of(periods, list(plan.stock)))
    reported = reported_targets(last, question.targets)
    plans = [
        Plan(
            Evaluator(as_evaluated(network, name), name),
            held,
            [*network.warnings, *findings.warnings],
            wanted=wanted_values(network, reported.given),
            background=background,
        )
        for network, held in zip(networks, plan.stock, strict=True)
    ]
    return timetable, PeriodFigures(periods, plans)


def _on_changing_stock(periods: PeriodFigures) -> list[str]:
    """Return a warning if the worst period's stock, which the result shows, is not that of every period."""
    worst = periods.plans[periods.worst_place]
    if all(np.array_equal(plan.stock, worst.stock) for plan in periods.plans):
        return []
    period = periods.calendar[periods.worst_place]
    text = (
        f"the stock differs by period, but the cost and the plan that are shown or written are those of "
        f"{period.words} alone, which is the worst"
    )
    return [noted("plan-of-worst-period", text, period=period.name)]


def _missed_in_any_period(periods: PeriodFigures) -> list[str]:
    """A warning for each set of rows and each window that is missed, in the first period that misses it."""
    first: dict[str, str] = {}
    for period, plan in zip(periods.calendar, periods.plans, strict=True):
        for warning in (*missed_target_rows(plan), *missed_windows(plan)):
            fields = fields_of(warning)
            first.setdefault(str(fields.get("rows", fields.get("hours"))), in_period(period.period, warning))
    return list(first.values())


def study_over_time(
    model: Model, question: Question, stock: PlanSource, previous: object = None
) -> tuple[PlanStudy, PeriodFigures]:
    """Evaluate a given plan in every period of the programme. The study is that of the worst period."""
    if previous is not None:
        raise conflict("--transient cannot be combined with --previous", "transient", "previous")
    _, periods = promised_periods(model, question, stock)
    worst = periods.plans[periods.worst_place]
    missed = (*_missed_in_any_period(periods), *missed_run_out_risk(worst))
    return PlanStudy(worst, missed_rows=(*missed, *periods.warnings, *_on_changing_stock(periods))), periods
