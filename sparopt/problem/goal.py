"""A goal: a linear objective and linear limits, both on the measures of a plan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Bools, Floats
from sparopt.evaluation.state import BACKORDERS, COMPLEMENTARY, EFFECTIVE, GROUPS, STOCK_COST, UNFILLED
from sparopt.evaluation.tallies import Tally
from sparopt.network.model import Network

# The targets that limit what the stock uses. Every other target asks for service.
RESOURCES = ("budget", "max_weight", "max_volume", "max_cost", "max_units", "max_changes", "rule")
TOTAL_COST = (STOCK_COST, COMPLEMENTARY)


class Target(NamedTuple):
    """A target in the planner's terms, and its limit on a sum of measures."""

    name: str
    value: float  # For a fleet row, this is the least availability.
    measures: tuple[int, ...]
    limit: float
    per_step: float  # How far the limit moves for one step of the value, such as a point of availability.
    group: int = -1  # The fleet row, if the target is of one row.
    from_settings: bool = False
    origin: str = ""  # The words for a row of the targets table, or for a user's rule.
    names: tuple[str, ...] = ("", "", "")  # That row's group, site and system.
    offset: float = 0.0  # Added to both sides of a rule with negative terms, to compare them by their ratio.
    dearest: float = np.inf  # The most that its multiplier may be.
    tie: int = -1  # Targets with the same number are of fleet rows whose sites share their stock.

    @property
    def is_resource(self) -> bool:
        return self.name in RESOURCES

    @property
    def is_readiness(self) -> bool:
        """Whether this is a readiness, which binds as the least availability that gives it."""
        return self.name in ("readiness", "row_readiness")

    @property
    def is_availability(self) -> bool:
        return self.is_readiness or self.name in ("availability", "site_availability", "row_availability")


@dataclass(frozen=True)
class Goal:
    """Minimise objective · measures, subject to rows · measures <= limits."""

    targets: tuple[Target, ...]
    objective: Floats
    rows: Floats
    limits: Floats
    tallies: tuple[Tally, ...] = ()  # The measures that its evaluator must add to the standard ones.
    annual_measure: int | None = None  # The measure that is the cost of a year, if that is the objective.
    offset: float = 0.0  # Added to the objective, it gives the cost that a gap is a share of.
    price_share: float = 1.0  # About how much of its price a unit adds to the objective.
    plan_only: bool = False  # Whether the caller has a bound of its own, so that a quick one will do.
    given: Mapping[str, object] = field(default_factory=dict)  # An annual goal keeps what it was read from.

    @classmethod
    def of(cls, targets: Sequence[Target], objective: Floats, tallies: Sequence[Tally] = ()) -> "Goal":
        rows = np.zeros((len(targets), len(objective)))
        for row, target in zip(rows, targets, strict=True):
            row[list(target.measures)] = 1.0
        limits = np.array([target.limit for target in targets], dtype=float)
        return cls(tuple(targets), objective, rows, limits, tuple(tallies))

    def narrowed(self, limits: Sequence[tuple[Target, Tally]]) -> "Goal":
        """The goal with these further targets, each on a new measure of its own."""
        width = len(self.objective)
        added = [target._replace(measures=(width + n,)) for n, (target, _) in enumerate(limits)]
        tallies = [*self.tallies, *(tally for _, tally in limits)]
        return Goal.of([*self.targets, *added], np.append(self.objective, np.zeros(len(limits))), tallies)

    def only(self, rows: Bools, multipliers: Floats) -> "Goal":
        """The goal with these targets alone. The others, at their multipliers, join the objective."""
        return Goal.of(list(compress(self.targets, rows)), self.weights(multipliers * ~rows))

    @property
    def annual(self) -> bool:
        """Whether the objective is the cost of a year."""
        return self.annual_measure is not None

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
        return np.array([not target.is_resource for target in self.targets], dtype=bool)

    @property
    def forgiven_limits(self) -> Floats:
        """The limits as they are enforced. Sums of prices differ by rounding, which is forgiven."""
        return np.asarray(self.limits + 1e-12 * np.abs(self.limits) * ~self.service)

    def weights(self, multipliers: Floats) -> Floats:
        """The weight of each measure in the Lagrangian."""
        return np.asarray(self.objective + multipliers @ self.rows)

    def slack(self, measures: Floats) -> Floats:
        """The room that a plan with these measures leaves under each limit."""
        return np.asarray(self.forgiven_limits - self.rows @ measures)

    def met_by(self, measures: Floats) -> bool:
        return bool((self.slack(measures) >= 0).all())

    def lagrangian(self, measures: Floats, multipliers: Floats) -> float:
        """The objective less the worth of the slack. It is a bound only for the plan that minimises it."""
        return float(self.objective @ measures - multipliers @ self.slack(measures))


def unit_weights(network: Network, *measures: int) -> Floats:
    """Weights on the standard measures: 1 on these, and 0 on the others."""
    weights = np.zeros(GROUPS + len(network.fleet))
    weights[list(measures)] = 1.0
    return weights


def downtime(network: Network) -> Floats:
    """The weights of what a budget minimises: backorders, as far as they ground systems."""
    return unit_weights(network, EFFECTIVE if network.weighs_backorders else BACKORDERS)
