"""phase: what to buy in each period of the programme."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Unpack, cast

import numpy as np

from sparopt.api.models import as_model
from sparopt.arrays import Floats
from sparopt.demand.periods import PlannedPeriod, planned_periods
from sparopt.errors import InputError, NoPlanError, Note, code_of, count, require, some
from sparopt.inputs.unused import PRACTICES, unused_columns
from sparopt.model import Model, files_of, network_of
from sparopt.network.model import Network
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.method import Method
from sparopt.optimisation.entry import optimise_phased
from sparopt.optimisation.phasing.horizon import Horizon, Stage
from sparopt.problem.periods import period_goals, with_targets_in_force
from sparopt.problem.targets import default_targets
from sparopt.results.phasing import Phasing
from sparopt.studies.planning import Number, Targets, check_options, clock_for, option
from sparopt.tables.files.sources import Source
from sparopt.tables.schema import Kind

Budgets = str | Number | Iterable[Number]  # Text is a list with commas: "100k,2.5M".


def read_budgets(budgets: Budgets) -> Floats:
    listed = budgets.split(",") if isinstance(budgets, str) else budgets
    require(
        not (isinstance(budgets, str) and re.search(r"\d,0\d", budgets)),
        f'--budgets: commas part the periods, so write "{budgets}" with none inside a sum, as in 400k,200k',
    )
    return np.array(
        [
            option("budgets", each, Kind.MONEY)
            for each in (listed if isinstance(listed, Iterable) else [listed])
        ],
        float,
    )


def check_phasing(evaluator: str, reallocate: bool, discount_rate: Number | None, targets: Targets) -> None:
    """Refuse what is wrong whatever the model."""
    if discount_rate is not None:
        option("discount_rate", discount_rate, Kind.FRACTION)
    require(evaluator != "exact", "phase cannot be combined with --evaluator exact; use vari-metric")
    require(not reallocate, "phase cannot be combined with --reallocate, as no site's stock ever falls")
    require(
        targets.get("budget") is None,
        "phase takes --budgets, one for each period, in place of --budget; a sum that may be spent "
        "at any time is the first, with 0 for the others",
    )


def _check_network(network: Network) -> None:
    if (provisioned := network.supply.provisioned).any():
        raise InputError(
            f"{network.parts.at(int(np.argmax(provisioned)), 'emergency_days')}: phase cannot be "
            f"combined with provisioned parts, whose stock is used up "
            f"({some(network.parts['part'][provisioned])}); plan them with solve, "
            "or give them a lead_days and the policy reorder"
        )


def _notes(network: Network, evaluator: str, targets: Targets) -> list[str]:
    # Every part's lead time is used here, for the day on which to order it.
    notes = [each for each in network.warnings if code_of(each) != "unused-lead-days"]
    if "budget" in default_targets(network, targets):
        notes.append(Note("the setting budget is not used: phase takes --budgets, one for each period"))
    return notes + unused_columns(network, "limits", "targets", evaluator, *PRACTICES)


def phased(
    periods: list[PlannedPeriod],
    files: tuple[Path, ...],
    targets: Targets,
    clock: Clock,
    *,
    discount_rate: Number | None,
    budgets: Budgets | None,
    evaluator: str,
    method: str,
    gap: Number,
) -> Phasing:
    """The best buys for periods whose rates are settled."""
    last, names = periods[-1].network, [each.words for each in periods]
    given = None if budgets is None else read_budgets(budgets)
    _check_network(last)
    if given is not None and len(given) != len(periods):
        raise InputError(
            f"--budgets: {count(len(given), 'budget')} for {count(len(periods), 'period')} "
            f"({' to '.join(dict.fromkeys([names[0], names[-1]]))}); give one for each, as in 250k,1.2M "
            "without thousands separators"
        )
    stated = last.settings.numbers.get("discount_rate", 0.0) if discount_rate is None else discount_rate
    rate = option("discount_rate", stated, Kind.FRACTION)
    discounts = (1 + rate) ** -np.array([each.years for each in periods])
    weights = discounts - np.append(discounts[1:], 0.0) if given is None else np.ones(len(periods))
    networks = with_targets_in_force([each.network for each in periods])
    goals = period_goals(networks, names, targets, given)
    stages = [Stage(*each, evaluator) for each in zip(names, networks, goals, weights.tolist(), strict=True)]
    tolerance = option("gap", gap, Kind.FRACTION)
    solution = optimise_phased(stages, method=cast(Method, method), tolerance=tolerance, clock=clock)
    if not np.isfinite(Horizon(stages).objective(solution.chain)):
        raise NoPlanError("the plan that was found missed a target when it was evaluated afresh")
    notes = [*_notes(last, evaluator, targets), *solution.warnings]
    return Phasing(solution, periods, rate, discounts, given, targets, files, notes)


def phase(
    model: Model | Source,
    *,
    discount_rate: Number | None = None,
    budgets: Budgets | None = None,
    evaluator: str = "vari-metric",
    method: str = "auto",
    gap: Number = 1e-4,
    time_limit: Number | None = None,
    reallocate: bool = False,
    history: bool = True,
    trend: bool | None = None,
    cannibalise: bool | None = None,
    queues: bool | None = None,
    **targets: Unpack[Targets],
) -> Phasing:
    """What to buy in each period of the programme, so that stock never falls and the targets always hold.

    Spending is least, discounted at `discount_rate` a year. With `budgets`, one for each period, the sum of
    the periods' backorders is least instead, and unspent money carries over. Raises UnreachableError, which
    names the period, if it proves that no plan exists, and NoPlanError if it finds none.
    """
    check_options(evaluator, method, gap, time_limit, targets)
    check_phasing(evaluator, reallocate, discount_rate, targets)
    model, clock = as_model(model, cannibalise, queues), clock_for(time_limit)
    return phased(
        planned_periods(network_of(model), history, trend),
        files_of(model),
        targets,
        clock,
        discount_rate=discount_rate,
        budgets=budgets,
        evaluator=evaluator,
        method=method,
        gap=gap,
    )
