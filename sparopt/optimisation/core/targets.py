"""Targets, and the linear limits on the measures that they come to."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Bools, Floats
from sparopt.errors import Findings, flag, require, some
from sparopt.evaluation.holes import HOPELESS
from sparopt.evaluation.scopes import Scope, read_scopes
from sparopt.evaluation.state import (
    BACKORDERS,
    COMPLEMENTARY,
    EFFECTIVE,
    GROUPS,
    STOCK_COST,
    UNFILLED,
    VOLUME,
    WEIGHT,
)
from sparopt.evaluation.tallies import Tally
from sparopt.network.flow import Fleet
from sparopt.network.model import Network
from sparopt.network.targets import AT_LEAST
from sparopt.tables.settings import TARGET_KINDS, Settings, with_overrides
from sparopt.units import HOURS_PER_YEAR

DEFAULTS = "default_targets"
RESOURCES = ("budget", "max_weight", "max_volume", "max_cost", "max_units", "rule")
TOTAL_COST = (STOCK_COST, COMPLEMENTARY)


class Target(NamedTuple):
    """A target in the planner's terms, and its limit on a sum of measures."""

    name: str
    value: float  # For a fleet row: the least LSOA.
    measures: tuple[int, ...]
    limit: float
    per_step: float  # How far the limit falls for one step more: a point of availability, say.
    group: int = -1
    from_settings: bool = False
    origin: str = ""  # The words for a row of the targets table, or for a user's rule.
    names: tuple[str, ...] = ("", "", "")  # That row's group, site and system.
    offset: float = 0.0  # Added to both sides of a rule with negative terms, to compare them by their ratio.
    dearest: float = np.inf  # The most that its multiplier may be.
    pool: int = -1  # Where it is of one fleet row, and that row's site lends.


class _Readiness(NamedTuple):
    name: str
    row: int
    required: int
    confidence: float


@dataclass(frozen=True)
class Goal:
    """Minimise objective · measures, subject to rows · measures <= limits."""

    targets: tuple[Target, ...]
    objective: Floats
    rows: Floats
    limits: Floats
    tallies: tuple[Tally, ...] = ()  # The measures that its evaluator must add.
    annual: bool = False  # Whether the objective is the cost of a year, which is then the last measure.
    offset: float = 0.0  # Added to the objective, it gives what a gap is a share of.
    price_share: float = 1.0  # About how much of its price a unit adds to the objective.
    plan_only: bool = False  # Whether the caller has a bound of its own, so that a quick one will do.

    @classmethod
    def of(cls, targets: Sequence[Target], objective: Floats, tallies: Sequence[Tally] = ()) -> "Goal":
        rows = np.zeros((len(targets), len(objective)))
        for row, target in zip(rows, targets, strict=True):
            row[list(target.measures)] = 1.0
        return cls(
            tuple(targets),
            objective,
            rows,
            np.array([target.limit for target in targets], dtype=float),
            tuple(tallies),
        )

    def narrowed(self, limits: Sequence[tuple[Target, Tally]]) -> "Goal":
        """With these further targets, each on a measure of its own."""
        width = len(self.objective)
        added = [target._replace(measures=(width + n,)) for n, (target, _) in enumerate(limits)]
        tallies = [*self.tallies, *(tally for _, tally in limits)]
        return Goal.of([*self.targets, *added], np.append(self.objective, np.zeros(len(limits))), tallies)

    def only(self, rows: Bools, multipliers: Floats) -> "Goal":
        """With these targets alone. The others, at their multipliers, are part of the objective."""
        return Goal.of(list(compress(self.targets, rows)), self.weights(multipliers * ~rows))

    @property
    def minimises_cost(self) -> bool:
        return bool(self.annual or self.objective[STOCK_COST] > 0)

    @property
    def counts_fill(self) -> bool:
        """Whether a fill rate counts, or a risk, which is bounded in the same way."""
        fills = any(target.name == "fill_rate" for target in self.targets) or self.objective[UNFILLED]
        return bool(fills or any(tally.risks for tally in self.tallies))

    @property
    def service(self) -> Bools:
        """Which targets ask for service. The others limit a resource."""
        return np.array([target.name not in RESOURCES for target in self.targets], dtype=bool)

    def weights(self, multipliers: Floats) -> Floats:
        return np.asarray(self.objective + multipliers @ self.rows)

    def slack(self, measures: Floats) -> Floats:
        """Room left under each limit. Sums of prices differ by rounding, which is forgiven."""
        rounding = 1e-12 * np.abs(self.limits) * ~self.service
        return np.asarray(self.limits + rounding - self.rows @ measures)

    def met_by(self, measures: Floats) -> bool:
        return bool((self.slack(measures) >= 0).all())


def systems_required(readiness: float, count: float) -> int:
    return math.ceil(round(readiness * count, 9))


def required_systems(fleet: Fleet, readiness: float | None) -> Floats:
    """How many of each row's systems must be up; NaN where nothing is asked."""
    shared = [np.nan if readiness is None else systems_required(readiness, count) for count in fleet.count]
    return np.asarray(np.fmax(fleet.table["required"], shared))


def least_availability(required: float, count: float, confidence: float) -> float:
    """The least LSOA at which `required` of `count` are up with this confidence (Bluvband's 24-26)."""
    from scipy.special import betaincinv

    return float(betaincinv(required, count - required + 1, confidence)) if required > 0 else 0.0


def unit_weights(network: Network, *measures: int) -> Floats:
    weights = np.zeros(GROUPS + len(network.fleet))
    weights[list(measures)] = 1.0
    return weights


def downtime(network: Network) -> Floats:
    """The weights of what a budget minimises: backorders, as far as they ground systems."""
    return unit_weights(network, EFFECTIVE if network.weighs_backorders else BACKORDERS)


def default_targets(network: Network, given: Mapping[str, object]) -> dict[str, float]:
    """The settings' targets, unless they are turned off. Their confidence stays where it is needed."""
    defaults = {name: value for name, value in network.settings.numbers.items() if name in TARGET_KINDS}
    if given.get(DEFAULTS) is None or given[DEFAULTS]:
        return defaults
    needed = given.get("readiness") is not None or network.fleet.table.given("required").any()
    return {name: value for name, value in defaults.items() if name == "confidence" and needed}


def asked_targets(given: Mapping[str, object]) -> dict[str, object]:
    return {name: value for name, value in given.items() if name != DEFAULTS and value is not None}


def wanted_values(network: Network, given: Mapping[str, object]) -> dict[str, float]:
    """The targets given, over the defaults in the settings."""
    findings, asked = Findings(), {name: value for name, value in given.items() if name != DEFAULTS}
    values = with_overrides(Settings(default_targets(network, given)), asked, TARGET_KINDS, findings)
    findings.raise_errors()
    return values


def has_targets(network: Network, given: Mapping[str, object]) -> bool:
    """Whether a target is given, or the model has one of its own in its tables."""
    in_fleet = network.fleet.table.given("availability") | network.fleet.table.given("required")
    return bool(
        in_fleet.any()
        or asked_targets(given)
        or default_targets(network, given)
        or len(network.tables["targets"])
    )


def read_goal(network: Network, given: Mapping[str, object], optional: bool = False) -> Goal:
    """There must be a target, unless it is `optional`."""
    values, findings = wanted_values(network, given), Findings()
    fleet = network.fleet
    for name in ("availability", "site_availability", "readiness"):
        if name in values and not fleet.count.sum():
            findings.errors.append(
                f"{flag(name)} needs a fleet: give a fleet table, or --systems N --hours-per-year H. "
                "--backorders, --wait-hours, --fill-rate and --budget need none"
            )
    if "readiness" in values and "confidence" not in values:
        findings.errors.append("--readiness needs --confidence, the probability that so many systems are up")
    if (
        given.get("confidence") is not None
        and "readiness" not in values
        and not fleet.table.given("required").any()
    ):
        findings.errors.append("--confidence needs --readiness, the share of systems that must be up")
    findings.raise_errors()
    wanted = readiness_wanted(network, values, findings)
    targets = [*overall_targets(network, values), *_row_targets(network, values, wanted)]
    findings.raise_errors()
    require(
        optional or has_targets(network, given),
        "there is no target: give --availability, --site-availability, --readiness, --backorders, "
        "--wait-hours, --fill-rate or --budget, or set one in settings, fleet or targets",
    )
    targets = [t._replace(from_settings=t.name in values and given.get(t.name) is None) for t in targets]
    goal = Goal.of(targets, downtime(network) if "budget" in values else unit_weights(network, *TOTAL_COST))
    if network.cannibalises:
        by_default = given.get("readiness") is None
        goal = goal.narrowed([_cannibalised_target(fleet, each, by_default) for each in wanted])
    asked = [each for each in read_scopes(network) if each.value or each.measure not in AT_LEAST]
    return goal.narrowed([(_scoped_target(each), each.tally) for each in asked])


def confidence_target(confidence: float, words: str) -> Target:
    """A limit on a sum of risks. It stays a rounding error inside."""
    require(confidence >= 10 * HOPELESS, f"{words}: the confidence must be {10 * HOPELESS:g} or more")
    limit = -math.log(confidence) * (1 - 1e-12)
    return Target("confidence", confidence, (), limit, 0.01 / confidence, origin=words)


def _cannibalised_target(fleet: Fleet, wanted: _Readiness, by_default: bool) -> tuple[Target, Tally]:
    site, system, count = (fleet.table[name][wanted.row] for name in ("site", "system", "count"))
    words = f"confidence {wanted.confidence:.10g} that {wanted.required} of {system} at {site} are up"
    target = confidence_target(wanted.confidence, words)._replace(
        names=("", site, system), from_settings=by_default and wanted.name == "readiness"
    )
    return target, Tally.of_risks([(wanted.row, int(count) - wanted.required)])


def _scoped_target(scope: Scope) -> Target:
    value, size = scope.value, scope.size
    if scope.measure == "availability":
        target = _availability_target("availability", value, size, scope.fixed_down)
    elif scope.measure == "fill_rate":
        target = Target("fill_rate", value, (), (1 - value) * size, 0.01 * size)
    else:
        per_unit = size / HOURS_PER_YEAR if scope.measure == "wait_hours" else 1.0
        name = scope.measure if scope.measure in ("backorders", "wait_hours") else f"max_{scope.measure}"
        target = Target(name, value, (), value * per_unit, per_unit)
    return target._replace(origin=f"{scope} ({value:,.10g}, from the targets table)", names=scope.names)


def _availability_target(name: str, value: float, count: float, fixed_down: float, group: int = -1) -> Target:
    measures = (GROUPS + group,)
    limit = count * (1 / value - 1 - fixed_down)
    # Stay a rounding error inside, so that the reported LSOA is never under the target.
    return Target(name, value, measures, limit - 1e-14 * count * (limit > 0), 0.01 * count / value**2, group)


def overall_availability_target(fleet: Fleet, value: float) -> Target:
    count = fleet.count.sum()
    target = _availability_target("availability", value, count, fleet.count @ fleet.fixed_down / count)
    return target._replace(measures=tuple(range(GROUPS, GROUPS + len(fleet))))


def _check_sizes(network: Network, values: Mapping[str, float], findings: Findings) -> None:
    for name in ("weight", "volume"):
        blank = ~network.parts.given(name) & (
            (network.flow.demand + network.on_hand + network.least).sum(axis=1) > 0
        )
        if f"max_{name}" in values and blank.any():
            names = some(network.parts["part"][blank])
            findings.errors.append(
                f"{network.parts.at(np.argmax(blank), name)}: blank for {names}, but --max-{name} needs it"
            )


def overall_targets(network: Network, values: Mapping[str, float]) -> list[Target]:
    _check_sizes(network, values, findings := Findings())
    findings.raise_errors()
    fleet, removals, targets = network.fleet, float(network.flow.own.sum()), []
    if values.get("availability"):
        targets.append(overall_availability_target(fleet, values["availability"]))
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


def readiness_wanted(network: Network, values: Mapping[str, float], findings: Findings) -> list[_Readiness]:
    """What the flags ask of every row, and what each row asks for itself."""
    table, wanted = network.fleet.table, []
    confidence = table.filled("confidence", values.get("confidence", np.nan))
    for row in np.flatnonzero(network.fleet.count > 0).tolist():
        if "readiness" in values:
            required = systems_required(values["readiness"], table["count"][row])
            wanted.append(_Readiness("readiness", row, required, values["confidence"]))
        if table.given("required")[row]:
            if np.isnan(confidence[row]):
                findings.errors.append(f"{table.at(row, 'confidence')}: blank, but required is given")
            wanted.append(_Readiness("row_readiness", row, int(table["required"][row]), confidence[row]))
    return [each for each in wanted if each.required > 0 and each.confidence > 0]


def _row_targets(network: Network, values: Mapping[str, float], readiness: list[_Readiness]) -> list[Target]:
    """The strictest of each fleet row's targets. Under cannibalising, readiness has limits of its own."""
    fleet, targets = network.fleet, []
    wanted = [
        {"site_availability": values.get("site_availability", 0.0), "row_availability": own}
        for own in fleet.table.filled("availability", 0.0)
    ]
    for each in () if network.cannibalises else readiness:
        wanted[each.row][each.name] = least_availability(
            each.required, fleet.count[each.row], each.confidence
        )
    for row in np.flatnonzero(fleet.count > 0).tolist():
        name, least = max(wanted[row].items(), key=lambda each: each[1])
        if least > 0:
            target = _availability_target(name, least, fleet.count[row], fleet.fixed_down[row], row)
            targets.append(target._replace(pool=network.lending.pool_of(fleet.site[row])))
    return targets
