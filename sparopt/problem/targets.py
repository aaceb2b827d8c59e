"""Reads the targets from the flags, the settings and the tables, checks them, and makes them a goal."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from sparopt.errors import Findings, InputError, flag, noted, some
from sparopt.evaluation.holes import HOPELESS
from sparopt.evaluation.scopes import Scope, read_scopes, window_scopes
from sparopt.evaluation.state import BACKORDERS, GROUPS, UNFILLED, VOLUME, WEIGHT
from sparopt.evaluation.tallies import Tally
from sparopt.evaluation.ties import TIE
from sparopt.network.flow import Fleet
from sparopt.network.model import Network
from sparopt.network.targets import AT_LEAST
from sparopt.problem.goal import TOTAL_COST, Goal, Target, downtime, unit_weights
from sparopt.problem.readiness import Readiness, least_availability, readiness_wanted
from sparopt.tables.schema import Kind
from sparopt.tables.settings import TARGET_KINDS, Settings, with_overrides
from sparopt.tables.values.windows import is_window, window_name
from sparopt.units import HOURS_PER_YEAR

DEFAULTS = "default_targets"  # The keyword that turns off the targets in the model's settings.


def default_targets(network: Network, given: Mapping[str, object]) -> dict[str, float]:
    """The settings' targets, unless they are turned off. Their confidence stays where it is needed."""
    settings = network.settings.numbers
    defaults = {name: value for name, value in settings.items() if name in TARGET_KINDS or is_window(name)}
    if given.get(DEFAULTS) is None or given[DEFAULTS]:
        return defaults
    needed = given.get("readiness") is not None or network.fleet.table.given("required").any()
    return {name: value for name, value in defaults.items() if name == "confidence" and needed}


def asked_targets(given: Mapping[str, object]) -> dict[str, object]:
    """The targets among these keywords that have a value. A window without a share is only reported."""
    valued = {name: value for name, value in given.items() if name != DEFAULTS and value is not None}
    return {name: value for name, value in valued.items() if value or not is_window(name)}


def wanted_values(network: Network, given: Mapping[str, object]) -> dict[str, float]:
    """The targets that are given, over the defaults in the settings."""
    findings = Findings()
    asked = {name: value for name, value in given.items() if name != DEFAULTS}
    defaults = default_targets(network, given)
    kinds = TARGET_KINDS | dict.fromkeys(filter(is_window, [*defaults, *asked]), Kind.FRACTION)
    values = with_overrides(Settings(defaults), asked, kinds, findings)
    findings.raise_errors()
    return values


def has_targets(network: Network, given: Mapping[str, object]) -> bool:
    """Whether a target is given, or the model has one of its own in its tables."""
    in_fleet = network.fleet.table.given("availability") | network.fleet.table.given("required")
    return bool(
        in_fleet.any()
        or asked_targets(given)
        or asked_targets(default_targets(network, given))
        or len(network.tables["targets"])
    )


def require_target(network: Network, given: Mapping[str, object], budget_flag: str = "--budget") -> None:
    if not has_targets(network, given):
        text = (
            "there is no target: give --availability, --site-availability, --readiness, --backorders, "
            f"--wait-hours, --fill-rate, --within, --run-out-risk or {budget_flag}, "
            "or set one in settings, fleet or targets"
        )
        raise InputError(noted("no-target", text, budget_flag=budget_flag))


def read_goal(network: Network, given: Mapping[str, object], optional: bool = False) -> Goal:
    """The least cost that meets the targets, or with a budget the least downtime.

    There must be a target, unless it is `optional`.
    """
    values = wanted_values(network, given)
    _check_combinations(network, given, values)

    findings = Findings()
    readinesses = readiness_wanted(network, values, findings)
    targets = [*overall_targets(network, values), *_row_targets(network, values, readinesses)]
    findings.raise_errors()
    if not optional:
        require_target(network, given)

    from_settings = {name for name in values if given.get(name) is None}
    targets = [target._replace(from_settings=target.name in from_settings) for target in targets]
    objective = downtime(network) if "budget" in values else unit_weights(network, *TOTAL_COST)
    goal = Goal.of(targets, objective)
    if network.cannibalises:
        by_default = given.get("readiness") is None
        goal = goal.narrowed([_cannibalised_target(network.fleet, row, by_default) for row in readinesses])
    windows = [scope for scope in window_scopes(network, values) if scope.value]
    if windows:
        goal = goal.narrowed([(_window_target(scope, from_settings), scope.tally) for scope in windows])
    # A least value of 0 asks for nothing.
    scopes = [scope for scope in read_scopes(network) if scope.value or scope.measure not in AT_LEAST]
    return goal.narrowed([(_scoped_target(scope), scope.tally) for scope in scopes])


def _check_combinations(network: Network, given: Mapping[str, object], values: Mapping[str, float]) -> None:
    """Refuse a target that needs a fleet, or another flag, and lacks it."""
    findings = Findings()
    for name in ("availability", "site_availability", "readiness"):
        if name in values and not network.fleet.count.sum():
            text = (
                f"{flag(name)} needs a fleet: give a fleet table, or --systems N --hours-per-year H. "
                "--backorders, --wait-hours, --fill-rate and --budget need none"
            )
            findings.errors.append(noted("target-needs-fleet", text, target=name))
    if "readiness" in values and "confidence" not in values:
        text = "--readiness needs --confidence, the probability that so many systems are up"
        findings.errors.append(noted("target-needs-target", text, target="readiness", needs="confidence"))
    asks_readiness = "readiness" in values or network.fleet.table.given("required").any()
    if given.get("confidence") is not None and not asks_readiness:
        text = "--confidence needs --readiness, the share of systems that must be up"
        findings.errors.append(noted("target-needs-target", text, target="confidence", needs="readiness"))
    findings.raise_errors()


def confidence_target(confidence: float, words: str) -> Target:
    """A limit on a sum of risks. It stays a rounding error inside the confidence."""
    least = 10 * HOPELESS
    if not confidence >= least:
        text = f"{words}: the confidence must be {least:g} or more"
        raise InputError(noted("confidence-too-low", text, value=float(confidence), least=least))
    limit = -math.log(confidence) * (1 - 1e-12)
    return Target("confidence", confidence, (), limit, 0.01 / confidence, origin=words)


def _cannibalised_target(fleet: Fleet, wanted: Readiness, by_default: bool) -> tuple[Target, Tally]:
    site, system, count = (fleet.table[name][wanted.row] for name in ("site", "system", "count"))
    words = f"confidence {wanted.confidence:.10g} that {wanted.required} of {system} at {site} are up"
    target = confidence_target(wanted.confidence, words)._replace(
        names=("", site, system), from_settings=by_default and wanted.name == "readiness"
    )
    return target, Tally.of_risks([(wanted.row, int(count) - wanted.required)])


def _scoped_target(scope: Scope) -> Target:
    """The target of one row of the targets table."""
    value, size = scope.value, scope.size
    if scope.measure == "availability":
        target = _availability_target("availability", value, size, scope.fixed_down)
    elif scope.measure == "fill_rate":
        target = Target(
            "fill_rate", value, (), (1 - value) * size, 0.01 * size, within_hours=scope.within_hours
        )
    else:
        per_unit = size / HOURS_PER_YEAR if scope.measure == "wait_hours" else 1.0
        name = scope.measure if scope.measure in ("backorders", "wait_hours") else f"max_{scope.measure}"
        target = Target(name, value, (), value * per_unit, per_unit)
    return target._replace(origin=f"{scope} ({value:,.10g}, from the targets table)", names=scope.names)


def _window_target(scope: Scope, from_settings: Collection[str]) -> Target:
    """The target of one --within."""
    name = window_name(scope.within_hours)
    words = f"{flag(name)}={100 * scope.value:.10g}%"
    return _scoped_target(scope)._replace(origin=words, from_settings=name in from_settings)


def _availability_target(name: str, value: float, count: float, fixed_down: float, group: int = -1) -> Target:
    limit = count * (1 / value - 1 - fixed_down)
    if limit > 0:  # Stay a rounding error inside, so that the reported LSOA is never under the target.
        limit -= 1e-14 * count
    return Target(name, value, (GROUPS + group,), limit, 0.01 * count / value**2, group)


def overall_availability_target(fleet: Fleet, value: float) -> Target:
    count = fleet.count.sum()
    target = _availability_target("availability", value, count, fleet.count @ fleet.fixed_down / count)
    return target._replace(measures=tuple(range(GROUPS, GROUPS + len(fleet))))


def _check_sizes(network: Network, values: Mapping[str, float]) -> None:
    """Refuse a limit on weight or volume if a part that may be stocked has none."""
    findings = Findings()
    for name in ("weight", "volume"):
        blank = ~network.parts.given(name) & network.nodes.any_by_part(
            network.flow.demand + network.on_hand + network.least
        )
        if f"max_{name}" in values and blank.any():
            parts = network.parts["part"][blank].tolist()
            place = network.parts.at(np.argmax(blank), name)
            text = f"{place}: blank for {some(parts)}, but --max-{name} needs it"
            findings.errors.append(noted("blank-size", text, column=name, parts=parts))
    findings.raise_errors()


def overall_targets(network: Network, values: Mapping[str, float]) -> list[Target]:
    """The targets on the whole model."""
    _check_sizes(network, values)
    removals = float(network.flow.own.sum())
    targets = []
    if values.get("availability"):
        targets.append(overall_availability_target(network.fleet, values["availability"]))
    per_unit = {
        "backorders": ((BACKORDERS,), 1.0),
        "wait_hours": ((BACKORDERS,), removals / HOURS_PER_YEAR),
        "budget": (TOTAL_COST, 1.0),
        "max_weight": ((WEIGHT,), 1.0),
        "max_volume": ((VOLUME,), 1.0),
    }
    for name, (measures, factor) in per_unit.items():
        if name in values:
            targets.append(Target(name, values[name], measures, values[name] * factor, factor))
    if values.get("fill_rate"):
        limit = (1 - values["fill_rate"]) * removals
        targets.append(Target("fill_rate", values["fill_rate"], (UNFILLED,), limit, 0.01 * removals))
    return targets


def _row_targets(network: Network, values: Mapping[str, float], readinesses: list[Readiness]) -> list[Target]:
    """The strictest of each fleet row's targets. Under cannibalising, readiness has limits of its own."""
    fleet = network.fleet
    wanted = [
        {"site_availability": values.get("site_availability", 0.0), "row_availability": own}
        for own in fleet.table.filled("availability", 0.0)
    ]
    if not network.cannibalises:
        for kind, row, required, confidence in readinesses:
            wanted[row][kind] = least_availability(required, fleet.count[row], confidence)
    targets = []
    for row in np.flatnonzero(fleet.count > 0).tolist():
        name = max(wanted[row], key=wanted[row].__getitem__)
        least = wanted[row][name]
        if least > 0:
            target = _availability_target(name, least, fleet.count[row], fleet.fixed_down[row], row)
            targets.append(target._replace(tie=TIE.number_at(network, fleet.site[row])))
    return targets
