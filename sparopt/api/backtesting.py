"""backtest: plan on the early history, and replay the rest."""

from typing import Any, Unpack

import pandas as pd

from sparopt.api.keywords import refusing_unknown_keywords
from sparopt.api.models import as_model
from sparopt.api.outcome import Outcome
from sparopt.api.result import Result, Stock, plan_source
from sparopt.inputs.question import Question, TargetKeywords
from sparopt.inputs.values import optional_whole_number, whole_number
from sparopt.literals import EvaluatorName, Judged, Method, Number, Objective
from sparopt.model import Model
from sparopt.reporting.backtest import BacktestView
from sparopt.results.plan import Cost
from sparopt.results.verdicts import Verdict
from sparopt.studies.backtest.backtesting import BacktestStudy, Replaying, study_backtest
from sparopt.tables.files.sources import Source


class Backtest(Outcome):
    """What a plan promised for the last periods of the history, and what their real demand gave.

    Attributes:
        plan: The plan that is judged: the one given, or else the best under the default demand model.
        cost: What that plan costs.
        verdict: Whether it met its targets in the last periods.
        held_out: The first and the last of those periods.
        promised: Its backorders and fill_rate, with their 90% ranges.
        realised: The backorders and fill_rate that the replay gave.
        split: Those figures for the parts that were used before the held-out periods, and for the others.
        parts: The promised and the realised backorders of each part, with the worst miss first.
        sites: The same for each site. It has rows only for a model of several sites.
        comparison: Every demand model and every plan, side by side.
        folds: The figures and the verdict of each fold, starting with the last periods.
        current: What today's levels cost and gave, and the cost of a plan that does as well. It is None
            unless the model has today's levels.
        revisions: Under `every`, a row for each time that the plan was made again: period, changes,
            raised_value, lowered_value, stock_value and promised_fill_rate. `plan` and `cost` are then
            those of the first plan. The verdict and the figures are of the plans in turn, and have no ranges.
        changes: The levels and order quantities that those revisions changed, in all.
        never_revised: The verdict on the first plan, had it been kept. It is None if nothing was revised.

    Examples:
        >>> test = sparopt.backtest("models/neves-flight-protection", holdout=6, fill_rate=0.9)
        >>> test.verdict.measure, sorted(test.realised)
        ('fill_rate', ['backorders', 'fill_rate'])
    """

    def __init__(self, study: BacktestStudy) -> None:
        super().__init__(BacktestView(study), study.warnings, study.background.files)
        self.plan: Result = Result(study.judged)
        self.cost: Cost = self.plan.cost
        self.verdict: Verdict = study.verdict
        self.held_out: tuple[str, str] = study.held_out
        self.promised: dict[str, Any] = study.promised
        self.realised: dict[str, float] = study.realised
        self.split: dict[str, dict[str, Any]] = study.split
        self.parts: pd.DataFrame = study.parts
        self.sites: pd.DataFrame = study.sites
        self.comparison: pd.DataFrame = study.comparison
        self.folds: list[dict[str, Any]] = study.folds
        self.current: dict[str, float | None] | None = study.current
        self.revisions: pd.DataFrame = study.revisions
        self.changes: int = study.changes
        self.never_revised: Verdict | None = study.never_revised


@refusing_unknown_keywords
def backtest(
    model: Model | Source,
    *,
    holdout: Number,
    folds: Number = 1,
    stock: Stock = None,
    seed: Number = 0,
    every: Number | None = None,
    change_cost: Number | None = None,
    max_changes: Number | None = None,
    evaluator: EvaluatorName = "vari-metric",
    method: Method = "auto",
    gap: Number = 1e-4,
    time_limit: Number | None = None,
    reallocate: bool = False,
    trend: bool | None = None,
    cannibalise: bool | None = None,
    queues: bool | None = None,
    objective: Objective = "investment",
    holding_rate: Number | None = None,
    order_cost: Number | None = None,
    repair_cost: Number | None = None,
    shortage_cost: Number | None = None,
    move_cost: Number | None = None,
    from_scratch: bool = False,
    judged: Judged | None = None,
    assurance: Number | None = None,
    **targets: Unpack[TargetKeywords],
) -> Backtest:
    """Estimate demand from all but the last periods of the history, plan on that, and replay those periods.

    Args:
        model: A `Model` that has a history, or anything that `read` takes.
        holdout: How many of the last periods to replay.
        folds: Repeat the test this many times, one `holdout` earlier each time.
        stock: A plan to replay, an earlier result, or "current" for today's levels. It needs no target.
        seed: The seed of the random numbers that place each demand within its period.
        every: Plan again after each so many replayed periods, from the last plan and the history so far.
        change_cost: What each change of a level or a lot adds to the objective, when planning again.
        max_changes: The most changes that each new plan may make.
        evaluator: The formulas that give a plan's promise: "vari-metric" or "metric".
        method: How the best plan is searched for: "auto", "marginal" or "milp".
        gap: Stop once the plan is proved to be within this share of the best.
        time_limit: Return the best plan so far after this many seconds of search.
        reallocate: Let stock on hand move between sites.
        trend: Extrapolate a damped trend in total demand. None leaves it to the settings.
        cannibalise: Count on cannibalising for readiness. None leaves it to the settings.
        queues: Let repairs queue for a part's own repairers. None leaves it to the settings.
        objective: Minimise the "investment", or the "annual" cost, which needs no target.
        holding_rate: What holding a unit costs a year, as a share of its price, where a part has no rate.
        order_cost: What placing one order costs, where a part has no cost of its own.
        repair_cost: What one repair costs, where a part has no cost of its own.
        shortage_cost: What one backorder costs a year, where a part has no cost of its own.
        move_cost: What moving one owned unit costs, where a part has no cost of its own.
        from_scratch: Plan as if nothing were owned.
        judged: The period over which `assurance` judges the targets: "month", "quarter" or "year".
        assurance: Raise the mean targets until this share of simulated periods meets those asked for.
        **targets: The targets, such as `availability=0.95`. `TargetKeywords` lists them.

    Returns:
        The promised and the realised figures of each plan.

    Raises:
        InputError: If the model or an option is wrong.
        UnreachableError: If it is proved that no plan meets the targets.
        NoPlanError: If no plan was found, though none was ruled out.

    Examples:
        >>> test = sparopt.backtest("models/neves-flight-protection", holdout=6, fill_rate=0.9)
        >>> test.promised["fill_rate"] >= 0.9
        True
    """
    question = Question.of(
        evaluator=evaluator,
        method=method,
        gap=gap,
        time_limit=time_limit,
        reallocate=reallocate,
        trend=trend,
        cannibalise=cannibalise,
        queues=queues,
        objective=objective,
        holding_rate=holding_rate,
        order_cost=order_cost,
        repair_cost=repair_cost,
        shortage_cost=shortage_cost,
        move_cost=move_cost,
        from_scratch=from_scratch,
        judged=judged,
        assurance=assurance,
        change_cost=change_cost,
        max_changes=max_changes,
        **targets,
    )
    asked = Replaying(
        whole_number("holdout", holdout),
        whole_number("folds", folds),
        whole_number("seed", seed),
        optional_whole_number("every", every),
    )
    return Backtest(study_backtest(as_model(model), question, asked, plan_source(stock)))
