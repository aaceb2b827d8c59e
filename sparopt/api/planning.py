"""solve and evaluate."""

from typing import Unpack

from sparopt.api.keywords import refusing_unknown_keywords
from sparopt.api.models import as_model
from sparopt.api.phasing import Phasing
from sparopt.api.result import Result, Stock, period_plan_source, plan_source, previous_source
from sparopt.inputs.previous import require_previous
from sparopt.inputs.question import Question, TargetKeywords, Windows
from sparopt.literals import EvaluatorName, Judged, Method, Number, Objective
from sparopt.model import Model
from sparopt.studies.over_time import study_over_time
from sparopt.studies.plan_study import study_best_plan, study_given_plan
from sparopt.tables.files.sources import Source


@refusing_unknown_keywords
def solve(
    model: Model | Source,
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
    changed_only: bool = False,
    **targets: Unpack[TargetKeywords],
) -> Result:
    """Find the plan of least total cost that meets the targets or, under a `budget`, of fewest backorders.

    The search stops once the plan is proved within `gap` of the best, at the `time_limit`, or when its work
    is done. Under an `assurance`, the gap is for the raised targets.

    Args:
        model: A `Model`, or anything that `read` takes.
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
        previous: The plan that was approved before: a file, a table, a result, or "current" for today's
            levels. The result's `changes` lists what differs from it.
        change_cost: What each change of a level or an order quantity adds to the objective.
        max_changes: The most changes that the plan may make.
        changed_only: Keep in the ERP upload only the rows that differ from the previous plan's upload.
        **targets: The targets, such as `availability=0.95`. `TargetKeywords` lists them.

    Returns:
        The plan with its figures, its bound and its gap.

    Raises:
        InputError: If the model or an option is wrong.
        UnreachableError: If it is proved that no plan meets the targets.
        NoPlanError: If no plan was found, though none was ruled out.

    Examples:
        >>> result = sparopt.solve("models/shared-motor", availability="90%")
        >>> result.cost.total, result.availability >= 0.9
        (37180.0, True)
    """
    require_previous(previous, change_cost=change_cost, max_changes=max_changes, changed_only=changed_only)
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
        changed_only=changed_only,
        **targets,
    )
    return Result(study_best_plan(as_model(model), question, plan_source(start), previous_source(previous)))


@refusing_unknown_keywords
def evaluate(
    model: Model | Source,
    stock: Stock | Phasing = None,
    *,
    evaluator: EvaluatorName = "vari-metric",
    reallocate: bool = False,
    readiness: Number | None = None,
    within: Windows | None = None,
    run_out_risk: Number | None = None,
    history: bool = True,
    period: int | str | None = None,
    trend: bool | None = None,
    cannibalise: bool | None = None,
    queues: bool | None = None,
    rush: bool | None = None,
    holding_rate: Number | None = None,
    order_cost: Number | None = None,
    repair_cost: Number | None = None,
    shortage_cost: Number | None = None,
    move_cost: Number | None = None,
    previous: Stock = None,
    changed_only: bool = False,
    transient: bool = False,
) -> Result:
    """Work out the cost and the service of a plan that is given.

    Args:
        model: A `Model`, or anything that `read` takes.
        stock: A plan with the columns part, site and quantity, an earlier result, or "current" for today's
            levels. By default it is the stock on hand.
        evaluator: The formulas that give a plan's figures: "vari-metric", "metric", "bop" or "exact".
        reallocate: Let stock on hand move between sites.
        readiness: Also give the chance that this share of each fleet row's systems is up.
        within: Also give the share of requests that are met within these times, such as `["4h", "1d"]`.
        run_out_risk: Warn of each part whose chance of running out is higher than this.
        history: Update the failure rates from the history table.
        period: Use the rates, hours and fleet of this period or year of the programme.
        trend: Extrapolate a damped trend in total demand. None leaves it to the settings.
        cannibalise: Count on cannibalising for readiness. None leaves it to the settings.
        queues: Let repairs queue for a part's own repairers. None leaves it to the settings.
        rush: Rush a unit to a site that is out, where it has a time for that. None leaves it to the settings.
        holding_rate: What holding a unit costs a year, as a share of its price, where a part has no rate.
        order_cost: What placing one order costs, where a part has no cost of its own.
        repair_cost: What one repair costs, where a part has no cost of its own.
        shortage_cost: What one backorder costs a year, where a part has no cost of its own.
        move_cost: What moving one owned unit costs, where a part has no cost of its own.
        previous: The plan that was approved before. The result's `changes` lists what differs from it.
        changed_only: Keep in the ERP upload only the rows that differ from the previous plan's upload.
        transient: Follow the whole programme, with pipelines that fill and drain, and give its `periods`. The
            plan may then be the result of `phase`, or have a column period.

    Returns:
        The plan with its figures. It has no bound and no gap.

    Raises:
        InputError: If the model, the plan or an option is wrong.

    Examples:
        >>> best = sparopt.solve("models/shared-motor", availability=0.9)
        >>> sparopt.evaluate("models/shared-motor", best.plan).availability == best.availability
        True
    """
    require_previous(previous, changed_only=changed_only)
    question = Question.of(
        evaluator=evaluator,
        reallocate=reallocate,
        readiness=readiness,
        within=within,
        run_out_risk=run_out_risk,
        history=history,
        period=period,
        trend=trend,
        cannibalise=cannibalise,
        queues=queues,
        rush=rush,
        holding_rate=holding_rate,
        order_cost=order_cost,
        repair_cost=repair_cost,
        shortage_cost=shortage_cost,
        move_cost=move_cost,
        changed_only=changed_only,
        transient=transient,
    )
    plan = period_plan_source(stock, transient)
    if transient:
        return Result(*study_over_time(as_model(model), question, plan, previous))
    return Result(study_given_plan(as_model(model), question, plan, previous_source(previous)))
