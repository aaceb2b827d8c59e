"""levers: what to fix in place of buying stock."""

from typing import Any, Unpack

import pandas as pd

from sparopt.api.keywords import refusing_unknown_keywords
from sparopt.api.models import as_model
from sparopt.api.outcome import Outcome
from sparopt.api.result import Stock, plan_source, previous_source
from sparopt.inputs.previous import require_previous
from sparopt.inputs.question import Question, TargetKeywords
from sparopt.inputs.values import bad_value, number
from sparopt.literals import EvaluatorName, Judged, Method, Number, Objective, PlanObjective
from sparopt.model import Model
from sparopt.reporting.levers import LeversView
from sparopt.studies.levers.entry import study_levers
from sparopt.studies.levers.ranked import LeverStudy
from sparopt.tables.files.sources import Source
from sparopt.tables.schema import Kind


class Levers(Outcome):
    """What each improvement would save, if it were made alone.

    Attributes:
        table: A row for each lever, with the largest saving first. It has the `part` or the `site`, the
            `input` that is cut, the `saving`, and its `basis`, which is "solved" or "estimated".
        by: The share by which each input is cut.
        objective: What a saving is in. It is money for "cost", money a year for "annual", and backorders
            for "backorders", which a budget minimises.
        baseline: The value of that objective with no lever pulled.
        gap: The gap of that plan.

    Examples:
        >>> found = sparopt.levers("models/shared-motor", availability=0.9)
        >>> list(found.table)
        ['part', 'name', 'site', 'input', 'saving', 'basis']
    """

    def __init__(self, study: LeverStudy) -> None:
        super().__init__(LeversView(study), study.warnings, study.plan.background.files)
        self._study = study
        self.table: pd.DataFrame = study.table
        self.by: float = study.by
        self.objective: PlanObjective | None = study.plan.objective
        self.baseline: float = study.plan.minimised
        self.gap: float | None = study.plan.gap

    def changes(self, row: int) -> list[dict[str, Any]]:
        """Give the what-if that one lever stands for.

        Args:
            row: The lever's row in `table`, counted from 0.

        Returns:
            The rows of a scenarios table, as `what_if` takes them.

        Examples:
            >>> found = sparopt.levers("models/shared-motor", by="20%", availability=0.9)
            >>> better = sparopt.what_if("models/shared-motor", found.changes(0))
            >>> saving = found.baseline - sparopt.solve(better, availability=0.9).cost.total
            >>> bool(saving == found.table["saving"][0])
            True
        """
        return self._study.changes(row)


def _read_share(by: Number) -> float:
    share = number("by", by, Kind.FRACTION)
    if not 0 < share < 1:
        raise bad_value("by", f'"{by}" must be above 0% and below 100%, as in --by 10%', by)
    return share


@refusing_unknown_keywords
def levers(
    model: Model | Source,
    by: Number = "10%",
    *,
    evaluator: EvaluatorName = "vari-metric",
    method: Method = "auto",
    gap: Number = 1e-4,
    time_limit: Number | None = None,
    reallocate: bool = False,
    history: bool = True,
    period: int | str | None = None,
    trend: bool | None = None,
    cannibalise: bool | None = None,
    queues: bool | None = None,
    rush: bool | None = None,
    start: Stock = None,
    objective: Objective = "investment",
    holding_rate: Number | None = None,
    order_cost: Number | None = None,
    repair_cost: Number | None = None,
    shortage_cost: Number | None = None,
    move_cost: Number | None = None,
    from_scratch: bool = False,
    choose_supply: bool = False,
    judged: Judged | None = None,
    assurance: Number | None = None,
    previous: Stock = None,
    change_cost: Number | None = None,
    max_changes: Number | None = None,
    **targets: Unpack[TargetKeywords],
) -> Levers:
    """Rank what to fix in place of buying stock.

    It cuts in turn each part's repair time, lead time and failure rate, and each site's transit time. It also
    takes each uncertain rate as known. A saving is how much less the best plan for the targets then costs or,
    under a `budget`, how many fewer backorders it has.

    Args:
        model: A `Model`, or anything that `read` takes.
        by: The share by which each time or rate is cut.
        evaluator: The formulas that give a plan's figures: "vari-metric", "metric", "bop" or "exact".
        method: How the best plan is searched for: "auto", "marginal" or "milp".
        gap: Stop once the plan is proved to be within this share of the best.
        time_limit: Return the best plan so far after this many seconds of search.
        reallocate: Let stock on hand move between sites.
        history: Update the failure rates from the history table.
        period: Use the rates, hours and fleet of this period or year of the programme.
        trend: Extrapolate a damped trend in total demand. None leaves it to the settings.
        cannibalise: Count on cannibalising for readiness. None leaves it to the settings.
        queues: Let repairs queue for a part's own repairers. None leaves it to the settings.
        rush: Rush a unit to a site that is out, where it has a time for that. None leaves it to the settings.
        start: An earlier result, or a plan, that is near the answer. It saves time on a what-if.
        objective: Minimise the "investment", or the "annual" cost, which needs no target.
        holding_rate: What holding a unit costs a year, as a share of its price, where a part has no rate.
        order_cost: What placing one order costs, where a part has no cost of its own.
        repair_cost: What one repair costs, where a part has no cost of its own.
        shortage_cost: What one backorder costs a year, where a part has no cost of its own.
        move_cost: What moving one owned unit costs, where a part has no cost of its own.
        from_scratch: Plan as if nothing were owned.
        choose_supply: Under the annual objective, choose for each reordered part whether every site buys it
            directly or gets it through the network.
        judged: The period over which `assurance` judges the targets: "month", "quarter" or "year".
        assurance: Raise the mean targets until this share of simulated periods meets those asked for.
        previous: The plan that was approved before, from which changes are counted.
        change_cost: What each change of a level or an order quantity adds to the objective.
        max_changes: The most changes that the plan may make.
        **targets: The targets, such as `availability=0.95`. `TargetKeywords` lists them.

    Returns:
        Every lever with its saving, the largest first.

    Raises:
        InputError: If the model or an option is wrong.
        UnreachableError: If it is proved that no plan meets the targets as things are.
        NoPlanError: If no plan was found, though none was ruled out.

    Examples:
        >>> found = sparopt.levers("models/shared-motor", by="20%", availability=0.9)
        >>> found.table["input"][0]
        'failure_rate'
    """
    share = _read_share(by)
    require_previous(previous, change_cost=change_cost, max_changes=max_changes)
    question = Question.of(
        evaluator=evaluator,
        method=method,
        gap=gap,
        time_limit=time_limit,
        reallocate=reallocate,
        history=history,
        period=period,
        trend=trend,
        cannibalise=cannibalise,
        queues=queues,
        rush=rush,
        objective=objective,
        holding_rate=holding_rate,
        order_cost=order_cost,
        repair_cost=repair_cost,
        shortage_cost=shortage_cost,
        move_cost=move_cost,
        from_scratch=from_scratch,
        choose_supply=choose_supply,
        judged=judged,
        assurance=assurance,
        change_cost=change_cost,
        max_changes=max_changes,
        **targets,
    )
    return Levers(
        study_levers(as_model(model), question, share, plan_source(start), previous_source(previous))
    )
