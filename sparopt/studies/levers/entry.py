"""The levers of a model in full, and the quick estimates for a plan's report."""

from contextlib import suppress

from sparopt.errors import noted
from sparopt.inputs.plans import PlanSource
from sparopt.inputs.previous import PreviousSource
from sparopt.inputs.question import Question
from sparopt.model import Model
from sparopt.progress import Stopped
from sparopt.studies.levers.ranked import LeverStudy
from sparopt.studies.levers.ranking import Ranking
from sparopt.studies.plan_study import PlanStudy, study_best_plan

REPORTED = 3  # So many levers are on the first page of a plan's report,
_REPORT_PASSES = 60  # unless they take more passes than this,
_REPORT_NODES = 200_000  # or more nodes in all passes together.
_REPORTED_CUT = 0.1

_OF_ASSURANCE = noted(
    "levers-at-raised-targets",
    "the savings are for the mean targets as --assurance raised them, and not afresh for each lever",
)


def study_levers(
    model: Model, question: Question, by: float, start: PlanSource = None, previous: PreviousSource = None
) -> LeverStudy:
    """Solve the model as it is, and rank its levers. A stop keeps the savings that are known by then."""
    solved = study_best_plan(model, question, start, previous)
    assert solved.task is not None
    warnings = list(solved.warnings_on_figures)
    if solved.assured:
        warnings.append(_OF_ASSURANCE)
    ranking = Ranking(solved.plan, solved.task, by)
    with suppress(Stopped):
        ranking.estimate()
        ranking.solve_the_doubtful()
        return ranking.study(warnings)
    return ranking.study(warnings, was_stopped=True)


def estimated_levers(study: PlanStudy) -> LeverStudy | None:
    """The levers of a plan at a cut of 10%, without any solve. None if even that would slow its report.

    It is None too for a plan that was given, or whose changes were held back.
    """
    plan = study.plan
    task = study.task
    if task is None or task.question.churn.is_held_back or len(plan.stock) > _REPORT_NODES // 2:
        return None
    ranking = Ranking(plan, task, _REPORTED_CUT, REPORTED)
    if len(ranking.passes) > min(_REPORT_PASSES, _REPORT_NODES / len(plan.stock)):
        return None
    with suppress(Stopped):
        ranking.estimate()
        return ranking.study()
    return None
