"""Proofs that targets cannot be met, and the words for them."""

from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np

from sparopt.arrays import Floats
from sparopt.errors import NoPlanError, Note, UnreachableError, flag, some
from sparopt.evaluation.evaluator import Evaluator
from sparopt.network.limits import MAX_STOCK
from sparopt.network.model import Network
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.pricing import Pricer
from sparopt.optimisation.core.targets import RESOURCES, Goal, Target
from sparopt.optimisation.stock.search import Search
from sparopt.optimisation.stock.steps.balancing import find_multipliers
from sparopt.optimisation.stock.steps.rounding import round_plan
from sparopt.optimisation.stock.subproblems import Subproblems

_LIFTED_BY_ZERO = ("availability", "site_availability", "fill_rate")
_MOST_LINES, _DIGITS = 3, 6


def _describe(network: Network, target: Target) -> str:
    if target.group >= 0:
        row = network.fleet.table
        cause = ", which its readiness needs," if "readiness" in target.name else ""
        system, site = row["system"][target.group], row["site"][target.group]
        words = f"availability {target.value:.6g} of {system} at {site}{cause}"
    elif target.origin:
        words = target.origin
    else:
        words = f"{flag(target.name)} {target.value:,.10g}"
    return words + " (from settings)" * target.from_settings


def _reached(target: Target, level: float) -> str:
    """A sum of measures, in the target's own terms."""
    value = level / target.per_step
    if target.name == "fill_rate":
        value = 1 - 0.01 * value
    elif target.name == "confidence":
        value = float(np.exp(-level))
    elif "availability" in target.name or "readiness" in target.name:
        value = 1 / (1 / target.value + (level - target.limit) / (100 * target.per_step * target.value**2))
    # Never rounded towards the target, so that the figure can be asked for in its place.
    rounding = ROUND_FLOOR if value < target.value else ROUND_CEILING
    digits = max(_DIGITS, len(f"{value:.0f}"))
    return f"{float(Context(digits, rounding).create_decimal(f'{value:.12g}')):,.{digits}g}"


def _with_defaults(lines: list[str], targets: Sequence[Target]) -> UnreachableError:
    """The error, with the way round any of these targets that the user did not type."""
    if names := [flag(target.name) for target in targets if target.from_settings]:
        where = (
            f"the model's settings give {some(dict.fromkeys(names))}; --no-default-targets leaves that out"
        )
        lines = [*lines, Note(where, flags=["--no-default-targets"])]
    return UnreachableError(*lines)


def _refuse(
    network: Network,
    missed: list[tuple[Target, float, str]],
    best: str = "the best reachable",
    within: Sequence[Target] = (),
    company: str = "",
) -> None:
    missed = sorted(
        missed, key=lambda each: (each[0].group >= 0, (each[0].limit - each[1]) / each[0].per_step)
    )
    shown = len(missed) if len(missed) <= _MOST_LINES + 1 else _MOST_LINES
    lines = [
        f"{_describe(network, t)} cannot be reached{company}: {best} is {_reached(t, at)}, {why}"
        + f"; {flag(t.name)} 0 lifts it" * (t.from_settings and t.name in _LIFTED_BY_ZERO)
        for t, at, why in missed[:shown]
    ]
    if others := [target for target, _, _ in missed[shown:]]:
        sites = network.fleet.table["site"]
        names = some(
            dict.fromkeys(sites[t.group] if t.group >= 0 else t.origin or flag(t.name) for t in others)
        )
        lines.append(f"nor can {len(others):,} more targets, which miss by less: {names}")
    if lines:
        raise _with_defaults(lines, [*(target for target, _, _ in missed), *within])


def check_fixed_downtime(network: Network, goal: Goal) -> None:
    why = "as mttr_hours and scheduled_downtime keep systems down whatever the stock"
    _refuse(
        network,
        [(target, 0.0, why) for target in goal.targets if target.limit < 0 and target.name not in RESOURCES],
    )


def _limited_by(pricer: Pricer, target: Target) -> str:
    network = pricer.evaluator.network
    if target.name in RESOURCES:
        return "for the stock that must be held" + " and the emergency buys of provisioned parts" * (
            target.name == "budget" and bool(network.supply.provisioned.any())
        )
    capped = ((pricer.stock >= pricer.most) & (pricer.most < MAX_STOCK) & (network.flow.demand > 0)).any(
        axis=1
    )
    if capped.any():
        return f"as the stock table's max limits {some(network.parts['part'][capped].tolist())}"
    return "as some demand always waits: stock stops where a pipeline's backorders fall under 1e-9"


def _proves(pricer: Pricer, weights: Floats, limit: float, clock: Clock) -> bool:
    """Whether no plan has weights · measures within the limit. Leaves the pricer at the nearest plan."""
    for _ in range(2):
        pricer.price(weights, clock)
    if pricer.totals @ weights <= limit:
        return False
    return limit <= 0 or bool(Subproblems(pricer).lower_bounds(weights, clock).sum() > limit * (1 + 1e-12))


def check_each_target(evaluator: Evaluator, goal: Goal, clock: Clock) -> None:
    """Refuse targets that cannot be met even on their own."""
    pricer, missed = Pricer(evaluator, goal.counts_fill), []
    slack = np.maximum(goal.slack(pricer.totals), goal.slack(pricer.price(goal.service @ goal.rows, clock)))
    for row in np.flatnonzero(slack < 0)[:5]:
        if _proves(pricer, goal.rows[row], goal.slack(0 * goal.objective)[row], clock) and not clock.expired:
            missed.append(
                (goal.targets[row], goal.rows[row] @ pricer.totals, _limited_by(pricer, goal.targets[row]))
            )
    _refuse(evaluator.network, missed)


def no_plan(search: Search, multipliers: Floats) -> NoPlanError:
    """The error for a search that found none, unless it can be proved that there is none."""
    if not search.goal.plan_only or search.bound == np.inf:
        _explain_conflict(search, multipliers)
    cause = (
        "in the time allowed; raise --time-limit"
        if search.clock.expired
        else "and none was ruled out; ease a target"
    )
    return NoPlanError(f"no plan that meets every target was found {cause}")


def _explain_conflict(search: Search, multipliers: Floats) -> None:
    """Refuse targets that are proved to be out of reach together."""
    goal, pricer, evaluator = search.goal, search.pricer, search.pricer.evaluator
    share = multipliers / multipliers.max()
    limit = share @ goal.slack(0 * goal.objective)
    if search.bound < np.inf and (
        not _proves(pricer, share @ goal.rows, limit, search.clock) or search.clock.expired
    ):
        return
    resources = [target for target in goal.targets if target.name in RESOURCES]
    names = " and ".join(_describe(evaluator.network, target) for target in resources)
    if resources and goal.service.any():
        objective = (share * goal.service) @ goal.rows
        within = Search(
            evaluator, Goal.of(resources, objective / objective.max()), tuning.DEFAULT_GAP, search.clock
        )
        round_plan(within, find_multipliers(within)[0])
        if within.best.stock is not None:
            levels, slack = goal.rows @ within.best.measures, goal.slack(within.best.measures)
            missed = [
                (goal.targets[row], levels[row], f"within {names}") for row in np.flatnonzero(slack < 0)
            ]
            company = " together with the other targets" * int(goal.service.sum() > 1)
            _refuse(evaluator.network, missed, "the best found", resources, company)
    listed = some([_describe(evaluator.network, target) for target in goal.targets])
    raise _with_defaults([f"these targets cannot be reached together: {listed}"], goal.targets)
