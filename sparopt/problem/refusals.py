"""The words for targets that cannot be met. The optimiser supplies the proofs."""

from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats
from sparopt.errors import NoPlanError, Note, UnreachableError, Weight, flag, noted, some
from sparopt.network.model import Network
from sparopt.problem.goal import Goal, Target
from sparopt.tables.values.windows import WITHIN, window_name

_LIFTED_BY_ZERO = ("availability", "site_availability", "fill_rate")
_MOST_LINES = 3
_DIGITS = 6


class Miss(NamedTuple):
    """A target that is out of reach."""

    target: Target
    level: float  # The nearest that its sum of measures comes to its limit.
    reason: str


def describe(network: Network, target: Target) -> str:
    """Name a target as the planner gave it."""
    if target.group >= 0:
        fleet = network.fleet.table
        system = fleet["system"][target.group]
        site = fleet["site"][target.group]
        words = f"availability {target.value:.6g} of {system} at {site}"
        if target.is_readiness:
            words += ", which its readiness needs,"
    elif target.origin:
        words = target.origin
    else:
        words = f"{flag(target.name)} {target.value:,.10g}"
    return f"{words} (from settings)" if target.from_settings else words


def _in_own_terms(target: Target, level: float) -> float:
    """Turn a sum of measures into the target's own terms, such as an availability."""
    if target.name == "fill_rate":
        return 1 - 0.01 * (level / target.per_step)
    if target.name == "confidence":
        return float(np.exp(-level))
    if target.is_availability:
        return 1 / (1 / target.value + (level - target.limit) / (100 * target.per_step * target.value**2))
    return level / target.per_step


def _rounded_away(value: float, wanted: float) -> str:
    """Never round towards the wanted value, so that the figure can be asked for in its place."""
    rounding = ROUND_FLOOR if value < wanted else ROUND_CEILING
    digits = max(_DIGITS, len(f"{value:.0f}"))
    return f"{float(Context(digits, rounding).create_decimal(f'{value:.12g}')):,.{digits}g}"


def _keyword(target: Target) -> str:
    return WITHIN if target.within_hours else target.name


def _refusal(lines: list[Note], targets: Sequence[Target]) -> UnreachableError:
    """The error, with the way round any of these targets that the user did not type."""
    untyped = list(dict.fromkeys(_keyword(target) for target in targets if target.from_settings))
    if not untyped:
        return UnreachableError(*lines)
    flags = some([flag(name) for name in untyped])
    way_round = Note(
        f"the model's settings give {flags}; --no-default-targets leaves that out",
        flags=["--no-default-targets"],
        code="default-targets",
        fields={"targets": untyped},
    )
    return UnreachableError(*lines, way_round)


def _missed_line(network: Network, miss: Miss, verdict: str) -> Note:
    target = miss.target
    reached = float(_in_own_terms(target, miss.level))
    plain = f"{describe(network, target)} {verdict} {_rounded_away(reached, target.value)}, {miss.reason}"
    text = plain
    if target.from_settings and target.within_hours:
        text += f"; {flag(window_name(target.within_hours))}=0 lifts it"
    elif target.from_settings and target.name in _LIFTED_BY_ZERO:
        text += f"; {flag(target.name)} 0 lifts it"
    fields = {"target": target.name, "value": float(target.value), "reached": reached}
    if target.within_hours:
        fields["within_hours"] = target.within_hours
    return Note(text, Weight.USUAL, code="unreachable-target", fields=fields, plain=plain)


def _missed_lines(network: Network, misses: Sequence[Miss], verdict: str) -> list[Note]:
    """A line for each of the first few misses, and one for the rest."""
    shown = len(misses) if len(misses) <= _MOST_LINES + 1 else _MOST_LINES
    lines = [_missed_line(network, miss, verdict) for miss in misses[:shown]]
    others = [miss.target for miss in misses[shown:]]
    if others:
        sites = network.fleet.table["site"]
        names = dict.fromkeys(
            sites[target.group] if target.group >= 0 else target.origin or flag(target.name)
            for target in others
        )
        text = f"nor can {len(others):,} more targets, which miss by less: {some(names)}"
        lines.append(noted("more-unreachable-targets", text, count=len(others), names=list(names)))
    return lines


def _refuse(network: Network, misses: Sequence[Miss], verdict: str, limits: Sequence[Target] = ()) -> None:
    def overall_and_widest_first(miss: Miss) -> tuple[bool, float]:
        return miss.target.group >= 0, (miss.target.limit - miss.level) / miss.target.per_step

    if misses:
        ordered = sorted(misses, key=overall_and_widest_first)
        targets = [*(miss.target for miss in ordered), *limits]
        raise _refusal(_missed_lines(network, ordered, verdict), targets)


def refuse_alone(network: Network, misses: Sequence[Miss]) -> None:
    """Raise an UnreachableError for targets that cannot be met even on their own, if there are any."""
    _refuse(network, misses, "cannot be reached: the best reachable is")


def refuse_within_limits(network: Network, goal: Goal, measures: Floats) -> None:
    """Raise an UnreachableError for the targets that the best plan found within the resources misses."""
    resources = [target for target in goal.targets if target.is_resource]
    reason = "within " + " and ".join(describe(network, target) for target in resources)
    levels = goal.rows @ measures
    misses = [
        Miss(goal.targets[row], levels[row], reason) for row in np.flatnonzero(goal.slack(measures) < 0)
    ]
    company = " together with the other targets" if goal.service.sum() > 1 else ""
    _refuse(network, misses, f"cannot be reached{company}: the best found is", resources)


def conflicting_targets(network: Network, goal: Goal) -> UnreachableError:
    """The error for targets that are proved to be out of reach together."""
    names = [describe(network, target) for target in goal.targets]
    text = f"these targets cannot be reached together: {some(names)}"
    return _refusal([noted("conflicting-targets", text, targets=names)], goal.targets)


def check_fixed_downtime(network: Network, goal: Goal) -> None:
    """Refuse an availability that would be missed even with no backorders at all."""
    reason = "as mttr_hours and scheduled_downtime keep systems down whatever the stock"
    hopeless = [target for target in goal.targets if target.limit < 0 and not target.is_resource]
    refuse_alone(network, [Miss(target, 0.0, reason) for target in hopeless])


def none_found(out_of_time: bool, what: str = "plan") -> NoPlanError:
    """The error for a search that found nothing and ruled nothing out."""
    cause = (
        "in the time allowed; raise --time-limit" if out_of_time else "and none was ruled out; ease a target"
    )
    text = f"no {what} that meets every target was found {cause}"
    return NoPlanError(noted("no-plan-found", text, out_of_time=out_of_time))


def stopped_without_plan() -> NoPlanError:
    text = "the search was stopped before it had a plan that meets every target"
    return NoPlanError(noted("stopped-without-plan", text))
