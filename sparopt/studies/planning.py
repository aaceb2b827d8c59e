"""solve and evaluate."""

from typing import Any, TypedDict, Unpack, cast

import numpy as np

from sparopt.api.models import as_model
from sparopt.errors import Findings, InputError, NoPlanError, flag, require, require_choice, some
from sparopt.evaluation.annual import AnnualCosts
from sparopt.evaluation.evaluator import EVALUATORS, Evaluator
from sparopt.inputs.choices import unused_options
from sparopt.inputs.costs import OBJECTIVES, with_rates
from sparopt.inputs.plans import (
    Stock,
    given_plan_warnings,
    is_current,
    model_for,
    read_with_choices,
    starting_from,
)
from sparopt.inputs.unused import as_evaluated, planning_network
from sparopt.model import Model, files_of, network_of, with_network
from sparopt.network.model import Network
from sparopt.network.targets import AT_LEAST
from sparopt.optimisation.choices.routes import evaluator_for
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.method import METHODS
from sparopt.optimisation.core.method import Method as SearchMethod
from sparopt.optimisation.core.solution import Solution
from sparopt.optimisation.entry import optimise
from sparopt.problem.annual import annual_goal, annual_warnings, free_lots
from sparopt.problem.targets import DEFAULTS, has_targets, read_goal, wanted_values
from sparopt.results.plan import Result
from sparopt.studies.alternatives import Alternatives
from sparopt.studies.assurance import USUAL_SOLVES, assured, check_terms
from sparopt.studies.track_record import Method
from sparopt.tables.files.sources import Source
from sparopt.tables.schema import Kind
from sparopt.tables.settings import COST_KINDS, TARGET_KINDS, Settings, with_overrides
from sparopt.tables.values.numbers import option_value

Number = float | str  # Text may be a percentage: "95%".


class TargetsButReadiness(TypedDict, total=False):
    availability: Number | None
    site_availability: Number | None
    confidence: Number | None
    backorders: Number | None
    wait_hours: Number | None
    fill_rate: Number | None
    max_weight: Number | None
    max_volume: Number | None
    budget: Number | None
    default_targets: bool | None  # False leaves out the targets in the model's settings.


class Targets(TargetsButReadiness, total=False):
    readiness: Number | None


def option(name: str, value: object, kind: Kind) -> float:
    try:
        return option_value(value, kind)
    except ValueError as error:
        raise InputError(f"{flag(name)}: {error}") from None


def clock_for(time_limit: Number | None) -> Clock:
    return Clock() if time_limit is None else Clock(option("time_limit", time_limit, Kind.NUMBER))


def check_options(
    evaluator: str, method: str, gap: Number, time_limit: Number | None, targets: Targets
) -> None:
    """Refuse what is wrong whatever the model."""
    require_choice("evaluator", evaluator, [*EVALUATORS, "exact"])
    require_choice("method", method, METHODS)
    findings, kinds = Findings(), TARGET_KINDS | {"gap": Kind.FRACTION, "time_limit": Kind.NUMBER}
    asked = {name: value for name, value in targets.items() if name != DEFAULTS}
    with_overrides(Settings(), {**asked, "gap": gap, "time_limit": time_limit}, kinds, findings)
    findings.raise_errors()


def verified(evaluator: Evaluator, solution: Solution, model: Model, targets: Targets) -> Result:
    network = evaluator.network
    plain = evaluator_for(network, evaluator.name, evaluator.reallocate) if evaluator.tallies else evaluator
    warnings = [*network.warnings, *solution.warnings]
    result = Result(
        plain, solution.stock, files_of(model), warnings, solution, wanted_values(network, targets)
    )
    if not solution.goal.met_by(
        evaluator.totals(solution.stock) if evaluator.tallies else result._evaluation.measures
    ):
        raise NoPlanError("the plan that was found missed a target when it was evaluated afresh")
    return result


def optimised(
    model: Model,
    targets: Targets,
    clock: Clock,
    *,
    evaluator: str = "vari-metric",
    method: str,
    gap: Number,
    reallocate: bool,
    start: Stock = None,
    objective: str = "investment",
    chooses: bool = False,
) -> Result:
    """The best plan for a model whose rates are settled. The annual objective `chooses` among its options."""
    network, tolerance = network_of(model), option("gap", gap, Kind.FRACTION)
    if objective == "annual":
        require(evaluator != "bop", "--objective annual cannot be combined with --evaluator bop")
        network = network.with_free_lots(free_lots(network))
        goal = annual_goal(network, AnnualCosts(network), targets)
    else:
        goal = read_goal(network, targets)
    require(start is None or evaluator != "exact", "--start is not supported with the exact evaluator")
    engine, solution = optimise(
        network,
        goal,
        evaluator=evaluator,
        method=cast(SearchMethod, method),
        tolerance=tolerance,
        clock=clock,
        reallocate=reallocate,
        chooses_levels=chooses,
        start=starting_from(network, goal, start),
    )
    if goal.annual:
        solution.warnings += annual_warnings(engine.network, goal, reallocate)
    return verified(engine, solution, model, targets)


def solve(
    model: Model | Source,
    *,
    evaluator: str = "vari-metric",
    method: str = "auto",
    gap: Number = 1e-4,
    time_limit: Number | None = None,
    reallocate: bool = False,
    history: bool = True,
    period: int | str | None = None,
    trend: bool | None = None,
    cannibalise: bool | None = None,
    queues: bool | None = None,
    start: Stock = None,
    objective: str = "investment",
    holding_rate: Number | None = None,
    order_cost: Number | None = None,
    repair_cost: Number | None = None,
    shortage_cost: Number | None = None,
    move_cost: Number | None = None,
    from_scratch: bool = False,
    judged: str | None = None,
    assurance: Number | None = None,
    **targets: Unpack[Targets],
) -> Result:
    """The plan of least total cost that meets the targets; with a `budget`, of fewest backorders.

    With `objective="annual"` it is the plan of least cost a year, and a target is optional. Each cost rate
    is the default of its column in parts. `from_scratch` plans as if nothing were owned.

    The search stops once the plan is proved within `gap` of the best, at `time_limit` seconds, or when
    its work is done. Raises UnreachableError if it proves that no plan exists, and NoPlanError if it
    finds none. `start` is an earlier result, or a plan, that is near the answer; it saves time on a what-if.

    With `judged` (month, quarter or year) and `assurance`, the mean targets are raised until a fresh
    simulation meets those asked for in that share of periods. The gap is then for the raised targets.
    """
    check_options(evaluator, method, gap, time_limit, targets)
    require_choice("objective", objective, OBJECTIVES)
    model, clock = as_model(model_for(model, start), cannibalise, queues), clock_for(time_limit)
    rates = holding_rate, order_cost, repair_cost, shortage_cost, move_cost
    model = with_rates(model, **dict(zip(COST_KINDS, rates, strict=True)))
    share = None if assurance is None else option("assurance", assurance, Kind.FRACTION)
    terms = check_terms(judged, share, wanted_values(network_of(model), targets))
    moving = reallocate or (len(network_of(model).sites) > 1 and network_of(model).on_hand.any())
    used = ["targets", *["annual"] * (evaluator != "bop"), *["moving"] * bool(moving)]
    used += ["options"] * (objective == "annual")
    network = planning_network(model, evaluator, history, period, trend, *used, compares=True)
    options: dict[str, Any] = {"evaluator": evaluator, "method": method, "reallocate": reallocate}
    options |= {"gap": option("gap", gap, Kind.FRACTION), "objective": objective, "chooses": True}
    planned = with_network(model, network.unowned() if from_scratch else network)

    def best(asked: Model, wanted: Targets, near: Stock, within: Clock) -> Result:
        result = optimised(asked, wanted, within, start=near, **options)
        if from_scratch:
            result._owned, result._may_move = network.on_hand, reallocate
        result._alternatives = Alternatives(optimised, asked, wanted, clock.seconds, options)
        if asked is planned or not has_targets(network, {DEFAULTS: False}):  # `model` has no raised rows.
            result._method = Method(optimised, model, wanted, options, trend, from_scratch, clock.seconds)
        result._unplanned = network_of(asked)
        return result

    def one_of_several(asked: Model, wanted: Targets, near: Stock) -> Result:
        return best(
            asked, wanted, near if evaluator != "exact" else start, Clock(clock.seconds / USUAL_SOLVES)
        )

    if terms is None:
        return best(planned, targets, start, clock)
    return assured(one_of_several, planned, targets, terms, one_of_several(planned, targets, start))


def evaluate(
    model: Model | Source,
    stock: Stock = None,
    *,
    evaluator: str = "vari-metric",
    reallocate: bool = False,
    readiness: Number | None = None,
    history: bool = True,
    period: int | str | None = None,
    trend: bool | None = None,
    cannibalise: bool | None = None,
    queues: bool | None = None,
    holding_rate: Number | None = None,
    order_cost: Number | None = None,
    repair_cost: Number | None = None,
    shortage_cost: Number | None = None,
    move_cost: Number | None = None,
) -> Result:
    """The figures of a plan (part, site, quantity), of today's levels ("current"), or of what is on hand."""
    model, findings = as_model(model_for(model, stock), cannibalise, queues), Findings()
    rates = holding_rate, order_cost, repair_cost, shortage_cost, move_cost
    model = with_rates(model, **dict(zip(COST_KINDS, rates, strict=True)))
    used = ["targets", *["annual"] * (evaluator != "bop"), *["moving"] * reallocate]
    used += ["options", *["levels"] * is_current(stock)]
    network = planning_network(
        model, evaluator, history, period, trend, *used, may_be_idle=True, compares=True
    )
    network, (held, lots, files) = read_with_choices(network, stock, findings)
    findings.warnings += [] if network.options.weighed else unused_options(network)
    unplanned, network = network, as_evaluated(network.with_lots(lots), evaluator)
    findings.warnings += given_plan_warnings(network, held, stock, reallocate)
    wanted = wanted_values(network, {"readiness": readiness})
    engine, warnings = evaluator_for(network, evaluator, reallocate), [*network.warnings, *findings.warnings]
    result = Result(engine, held, files_of(model) + files, warnings, wanted=wanted)
    result._unplanned = unplanned
    result.warnings += _missed_rows(network, result)
    return result


def _missed_rows(network: Network, result: Result) -> tuple[str, ...]:
    rows = result.targets
    at_least = rows["measure"].isin(AT_LEAST)
    short = (rows["value"] - rows["achieved"]).to_numpy(float) * np.where(at_least, 1, -1)
    missed = np.flatnonzero(short > 1e-9 * np.maximum(rows["value"].to_numpy(float), 1))
    names = some(network.tables["targets"].rows[missed].tolist())
    return (f"the plan misses row {names} of the targets table",) if len(missed) else ()
