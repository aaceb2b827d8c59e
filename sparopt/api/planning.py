"""solve and evaluate."""

from pathlib import Path
from typing import TypedDict, Unpack

import numpy as np

from sparopt.api.models import as_model
from sparopt.api.result import Result
from sparopt.arrays import Ints
from sparopt.demand.current import current_network
from sparopt.errors import Findings, InputError, NoPlanError, some
from sparopt.evaluation.evaluator import EVALUATORS, Evaluator
from sparopt.evaluation.exact import ExactEvaluator
from sparopt.network.model import Model, Network
from sparopt.optimisation.exact import solve_exactly
from sparopt.optimisation.pricing import Clock
from sparopt.optimisation.solver import METHODS, Solution, solve_goal
from sparopt.optimisation.targets import read_goal, wanted_values
from sparopt.tables.headers import require_choice
from sparopt.tables.loading import load_table
from sparopt.tables.numbers import option_value
from sparopt.tables.schema import PLAN, Kind
from sparopt.tables.settings import TARGET_KINDS, Settings, flag, with_overrides
from sparopt.tables.sources import Source

Number = float | str  # Text may be a percentage: "95%".


class Targets(TypedDict, total=False):
    availability: Number | None
    site_availability: Number | None
    readiness: Number | None
    confidence: Number | None
    backorders: Number | None
    wait_hours: Number | None
    fill_rate: Number | None
    max_weight: Number | None
    max_volume: Number | None
    budget: Number | None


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
    with_overrides(Settings(), {**targets, "gap": gap, "time_limit": time_limit}, kinds, findings)
    findings.raise_errors()


def evaluator_for(network: Network, name: str, reallocate: bool) -> Evaluator:
    return ExactEvaluator(network, reallocate) if name == "exact" else Evaluator(network, name, reallocate)


def verified(evaluator: Evaluator, solution: Solution, model: Model, targets: Targets) -> Result:
    network = evaluator.network
    wanted = wanted_values(network, targets)
    result = Result(
        evaluator, solution.stock, model._files, [*network.warnings, *solution.warnings], solution, wanted
    )
    if not solution.goal.met_by(result._evaluation.measures):
        raise NoPlanError("the plan that was found missed a target when it was evaluated afresh")
    return result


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
    **targets: Unpack[Targets],
) -> Result:
    """The plan of least total cost that meets the targets; with a `budget`, of fewest backorders.

    The search stops once the plan is proved within `gap` of the best, at `time_limit` seconds, or when
    its work is done. Raises UnreachableError if it proves that no plan exists, and NoPlanError if it
    finds none.
    """
    check_options(evaluator, method, gap, time_limit, targets)
    model, clock = as_model(model), clock_for(time_limit)
    network = current_network(model._network, history, period)
    goal, tolerance = read_goal(network, targets), option("gap", gap, Kind.FRACTION)
    engine = evaluator_for(network, evaluator, reallocate)
    if isinstance(engine, ExactEvaluator):
        return verified(engine, solve_exactly(engine, goal, method, tolerance, clock), model, targets)
    return verified(engine, solve_goal(engine, goal, method, tolerance, clock), model, targets)


def read_stock(
    network: Network, stock: Source | Result | None, findings: Findings
) -> tuple[Ints, tuple[Path, ...]]:
    """A plan as a matrix, and the file that it came from."""
    if stock is None:
        return network.on_hand, ()
    source = stock.plan if isinstance(stock, Result) else stock
    files = (Path(source).resolve(),) if isinstance(source, str | Path) else ()
    plan = load_table(source, PLAN, findings, network.given["parts"].dialect)
    return network.stock_from(plan, findings), files


def evaluate(
    model: Model | Source,
    stock: Source | Result | None = None,
    *,
    evaluator: str = "vari-metric",
    reallocate: bool = False,
    readiness: Number | None = None,
    history: bool = True,
    period: int | str | None = None,
) -> Result:
    """The figures of a plan (part, site, quantity), by default of the stock on hand."""
    model, findings = as_model(model), Findings()
    network = current_network(model._network, history, period)
    held, files = read_stock(network, stock, findings)
    if not reallocate and (fewer := (held < network.on_hand).any(axis=1)).any():
        findings.warnings.append(
            f"the plan holds less than is on hand of {some(network.parts['part'][fewer])}; "
            "a plan includes stock "
            "on hand, and one that moves it needs --reallocate"
        )
    if (
        stock is not None
        and (
            outside := ((held < network.least) | (held > np.maximum(network.most, network.on_hand))).any(
                axis=1
            )
        ).any()
    ):
        findings.warnings.append(f"the plan is outside min or max for {some(network.parts['part'][outside])}")
    wanted = wanted_values(network, {"readiness": readiness})
    engine, warnings = evaluator_for(network, evaluator, reallocate), [*network.warnings, *findings.warnings]
    return Result(engine, held, model._files + files, warnings, wanted=wanted)
