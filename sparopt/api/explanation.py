"""explain: why this many of a part, and there."""

from typing import Unpack

import pandas as pd

from sparopt.api.keywords import refusing_unknown_keywords
from sparopt.api.models import as_model
from sparopt.api.outcome import Outcome
from sparopt.api.result import Stock, plan_source, previous_source
from sparopt.inputs.previous import require_previous
from sparopt.inputs.question import Question, TargetKeywords
from sparopt.literals import EvaluatorName, Judged, Method, Number, Objective
from sparopt.model import Model
from sparopt.reporting.explanation import ExplanationView
from sparopt.studies.explanation import PartStudy, study_part
from sparopt.tables.files.sources import Source


class Explanation(Outcome):
    """One part under a plan.

    Attributes:
        part: The part's identifier.
        demand: Where its demand comes from, at each site.
        pipeline: Its stock at each site, beside the mean units that are in each stage of resupply.
        routes: Who supplies it at each site under the plan, as `Model.routes` gives that.
        one_unit: What one unit more or fewer at each site would change.
        estimated_from: The "units" and "periods" of its history, if its demand was estimated from that.

    Examples:
        >>> why = sparopt.explain("models/shared-motor", "motor", "models/shared-motor/plan.csv")
        >>> {"site", "quantity", "pipeline", "backorders"} <= set(why.pipeline)
        True
    """

    def __init__(self, study: PartStudy) -> None:
        super().__init__(ExplanationView(study), study.warnings, study.plan.background.files)
        self.part: str = study.name
        self.demand: pd.DataFrame = study.demand
        self.pipeline: pd.DataFrame = study.pipeline
        self.routes: pd.DataFrame = study.routes
        self.one_unit: pd.DataFrame = study.one_unit
        self.estimated_from: dict[str, float] | None = study.estimated_from


@refusing_unknown_keywords
def explain(
    model: Model | Source,
    part: str,
    stock: Stock = None,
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
) -> Explanation:
    """Show why a plan holds this many of one part, and there.

    The plan is `stock` if that is given. Otherwise it is the one that `solve` finds with the same options
    or, if there is no target, the stock on hand.

    Args:
        model: A `Model`, or anything that `read` takes.
        part: The part's identifier.
        stock: A plan, an earlier result, or "current" for today's levels.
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
        The part's demand, its pipeline, and what one unit more or fewer would do.

    Raises:
        InputError: If the part is unknown, or the model or an option is wrong. The evaluator "exact" is
            refused, and so are options for making a plan where none is made.
        UnreachableError: If it is proved that no plan meets the targets.
        NoPlanError: If no plan was found, though none was ruled out.

    Examples:
        >>> sparopt.explain("models/shared-motor", "motor", availability=0.9).summary()
        'The plan for the targets holds ...'
    """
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
    name = str(part).strip()
    plans = plan_source(stock), plan_source(start), previous_source(previous)
    return Explanation(study_part(as_model(model), name, question, *plans))
