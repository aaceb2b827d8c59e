"""How the method that made a plan did on the last periods of its own history."""

from dataclasses import dataclass, replace
from typing import Literal

from sparopt.demand.calibration import Options
from sparopt.demand.history import read_history
from sparopt.demand.holdout import without_owned
from sparopt.errors import Findings, SparoptError
from sparopt.inputs.question import Churn, Question
from sparopt.network.model import Network
from sparopt.problem.targets import wanted_values
from sparopt.progress import raise_if_stopped, say
from sparopt.results.urgency import window_hours
from sparopt.results.verdicts import Verdict
from sparopt.studies.alternatives import solved_again
from sparopt.studies.backtest.course import Course
from sparopt.studies.backtest.fold import Fold
from sparopt.studies.backtest.verdict import verdict_of
from sparopt.studies.plan_study import PlanStudy
from sparopt.studies.planning import Task

_FEW_PERIODS = 8
_HELD_OUT_SHARE = 0.25  # Of the history, and a year at most.
_GAP = 0.01  # The service of a plan hardly depends on how well its cost is proved.
_MOST_PAIRS = 200_000
_MOST_ENTRIES = 5_000_000  # Of the history.


@dataclass(frozen=True)
class TrackRecord:
    held_out: tuple[str, str]  # The first and the last period that were replayed.
    verdict: Verdict
    promised_fill_rate: float
    realised_fill_rate: float


def _trial(network: Network, question: Question) -> TrackRecord | Literal["too large"] | None:
    findings = Findings()
    if question.costs.from_scratch:
        network = without_owned(network)
    history = read_history(network, findings)
    _, period_names = history.calendar(findings)
    if len(period_names) < _FEW_PERIODS:
        return None
    if network.on_hand.size > _MOST_PAIRS or len(history) > _MOST_ENTRIES:
        return "too large"
    in_a_year = max(round(1 / (history.length[0] * history.step_years)), 1)
    periods = min(in_a_year, int(len(period_names) * _HELD_OUT_SHARE))
    raise_if_stopped()
    say("trying the same method on the last periods of the history")
    options = Options.of(network, {"trend": question.demand.trend}, findings)
    hours = window_hours(network, wanted_values(network, question.targets.given))
    fold = Fold(network, history, periods, back=0, options=options, seed=0, window_hours=hours)
    plan = solved_again(Task(fold.network, question.with_gap_of_at_least(_GAP), chooses_options=False))
    if plan is None:
        return None
    course = Course.of(plan)
    verdict = verdict_of(fold, course, question.targets, findings)
    return TrackRecord(
        fold.held_out, verdict, fold.promised(course).fill_rate, fold.realised(course).fill_rate
    )


def track_record(study: PlanStudy) -> TrackRecord | Literal["too large"] | None:
    """Back-test the method. The answer is None if there is no history that can be replayed."""
    if study.task is None or study.before_history is None or study.plan.network.level_spread is None:
        return None
    if study.task.question.costs.choose_supply:  # A replay follows the model's routes, and not a plan's.
        return None
    question = replace(study.task.question, churn=Churn())  # The previous plan knew the held-out periods.
    try:
        return _trial(study.before_history, question)
    except SparoptError:  # Such as periods of several lengths, or rates that have counted them already.
        return None
