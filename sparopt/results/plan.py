"""A plan with its figures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import cast

import numpy as np
import pandas as pd

from sparopt.arrays import Floats, Ints, divide
from sparopt.errors import by_weight, code_of, noted
from sparopt.evaluation.annual import Annual, AnnualCosts, states_annual_cost
from sparopt.evaluation.cannibalising import Cannibalised
from sparopt.evaluation.cautions import Error, cautions, urgency_cautions
from sparopt.evaluation.evaluator import Evaluation, Evaluator
from sparopt.evaluation.lateness import late_shares, window_warnings
from sparopt.evaluation.layout import (
    BACKORDERS,
    COMPLEMENTARY,
    EFFECTIVE,
    GROUPS,
    STOCK_COST,
    UNFILLED,
    VOLUME,
    WEIGHT,
)
from sparopt.evaluation.ranges import Outlook, Ranges
from sparopt.literals import EvaluatorName, PlanObjective, Status
from sparopt.network.model import Network
from sparopt.optimisation.core.incumbent import relative_gap, status_of
from sparopt.optimisation.core.solution import Solution
from sparopt.problem.goal import Goal
from sparopt.results import plan_tables, urgency
from sparopt.results.actions import Changes, buy_order, erp_levels
from sparopt.results.approved import Approved
from sparopt.results.last_buys import last_buys_table
from sparopt.results.sourcing import sourcing_table
from sparopt.tables.values.windows import is_window
from sparopt.units import HOURS_PER_YEAR

PRACTICE_FIGURES = ("effective_backorders", "availability_cannibalised")  # None where they do not apply.

_INDEPENDENT_SYSTEMS = noted(
    "readiness-takes-independence",
    "readiness takes systems as independent, which flatters a fleet that one part dominates; "
    "readiness_by_backorders is P(backorders <= count - required)",
)
_CODES_ASKING_FOR_SIMULATION = {"shop-may-overload", *(error.value for error in Error)}


def asks_for_simulation(warning: str) -> bool:
    """Whether a warning doubts the formulas, and ends by advising a simulation."""
    return code_of(warning) in _CODES_ASKING_FOR_SIMULATION


@dataclass(frozen=True)
class Cost:
    """What a plan costs.

    Attributes:
        stock: The price of the units to buy, and the cost of any moves.
        complementary: The expected cost of emergency buys, as provisioned parts run out. With a
            `horizon_years`, it also has what rush supply costs over those years.
        total: The sum of the two.
    """

    stock: float
    complementary: float
    total: float


@dataclass(frozen=True)
class Owned:
    """The stock that is owned, and whether it may move between sites."""

    stock: Ints
    may_move: bool


@dataclass(frozen=True)
class Background:
    """What a plan came from, where its own network does not show that."""

    files: tuple[Path, ...] = ()  # The inputs, which no output may overwrite.
    unplanned: Network | None = None  # With the model's own order quantities, and not the plan's.
    set_aside: Owned | None = None  # What is really owned, for a plan that was made from scratch.
    approved: Approved | None = None  # The previous plan.
    last_buys: pd.DataFrame | None = None  # Over the whole programme, for the plan of one of its periods.

    def after(self, approved: Approved | None) -> "Background":
        """The same background, for a plan that follows this one."""
        return replace(self, files=self.files + approved.files, approved=approved) if approved else self


@dataclass(frozen=True, eq=False)
class Plan:
    """The stock of each part at each site, and the figures that follow from it.

    Each figure is worked out when it is first read. One that does not apply is None.
    """

    evaluator: Evaluator
    stock: Ints
    earlier_warnings: Sequence[str] = ()  # Those of reading the model and of finding the plan.
    solution: Solution | None = None  # None for a plan that was given.
    wanted: Mapping[str, float] = field(default_factory=dict)  # The targets, by keyword.
    background: Background = Background()
    change_cost: float = 0.0  # What its changes from the previous plan add to the objective.

    def variant(self, network: Network, stock: Ints, warnings: Sequence[str] = ()) -> "Plan":
        """Another plan, or the same stock in another world, to set beside this one."""
        name = self.evaluator_name
        if name == "exact" or (name == "bop" and (network.lots > 1).any()):
            name = "vari-metric"
        windows = {keyword: share for keyword, share in self.wanted.items() if is_window(keyword)}
        return Plan(Evaluator(network, name), stock, warnings, wanted=windows)

    # What the plan is for.

    @property
    def network(self) -> Network:
        return self.evaluator.network

    @property
    def evaluator_name(self) -> EvaluatorName:
        return cast(EvaluatorName, self.evaluator.name)

    @property
    def currency(self) -> str:
        return self.network.currency

    @property
    def unplanned(self) -> Network:
        """The network with the model's own order quantities and repair options."""
        return self.background.unplanned or self.network

    @property
    def owned(self) -> Owned:
        """What is really owned, even if the plan was made as if nothing were."""
        return self.background.set_aside or Owned(self.network.on_hand, self.evaluator.reallocate)

    @property
    def sets_stock_aside(self) -> bool:
        """Whether stock is owned, and the plan was made as if it were not."""
        return self.background.set_aside is not None and bool(self.owned.stock.any())

    @property
    def goal(self) -> Goal | None:
        return self.solution.goal if self.solution else None

    # How good it is proved to be.

    @property
    def objective(self) -> PlanObjective | None:
        if self.goal is None:
            return None
        if self.goal.annual:
            return "annual"
        return "cost" if self.goal.minimises_cost else "backorders"

    @property
    def minimised(self) -> float:
        """The plan's value of its objective, which counts the cost of its changes."""
        if self.annual and self.objective == "annual":
            return self.annual.total + self.change_cost
        if self.objective == "cost":
            return self.cost.total + self.change_cost
        return self.backorders if self.effective_backorders is None else self.effective_backorders

    @cached_property
    def sourcing(self) -> pd.DataFrame:
        return sourcing_table(self.network, self.solution.savings if self.solution else None)

    @cached_property
    def bound(self) -> float | None:
        if self.solution is None:
            return None
        if self.objective != "annual":
            return self.solution.bound
        # The search leaves out the part of a year's cost that no stock changes.
        return min(self.solution.bound + AnnualCosts(self.network).steady, self.minimised)

    @property
    def gap(self) -> float | None:
        if self.solution is None or self.bound is None:
            return None
        if self.objective != "annual":
            return self.solution.gap
        return relative_gap(self.minimised, self.bound) if self.solution.gap else 0.0

    @property
    def status(self) -> Status:
        if self.solution is None or self.gap is None:
            return "evaluated"
        return "feasible" if self.bound_for_chosen_lots else status_of(self.gap, self.solution.tolerance)

    @property
    def bound_for_chosen_lots(self) -> bool:
        """Whether the bound and the gap hold only for the order quantities that were chosen."""
        return self.solution is not None and self.solution.for_chosen_lots

    # Money.

    @cached_property
    def evaluation(self) -> Evaluation:
        return self.evaluator.evaluate(self.stock)

    @property
    def measures(self) -> Floats:
        return self.evaluation.measures

    def _measure(self, index: int) -> float:
        return float(self.measures[index])

    @property
    def cost(self) -> Cost:
        bought = self._measure(STOCK_COST)
        emergency = self._measure(COMPLEMENTARY)
        return Cost(bought, emergency, bought + emergency)

    @property
    def stock_value(self) -> float:
        """The price of all that is held, whether it is owned or is to be bought."""
        return float(self.stock @ self.network.price)

    @cached_property
    def annual(self) -> Annual | None:
        is_stated = states_annual_cost(self.network) and self.evaluator_name != "bop"
        if self.objective != "annual" and not is_stated:
            return None
        return AnnualCosts(self.network).of(self.evaluation.cells, self.network.lots)

    # Service.

    @property
    def backorders(self) -> float:
        return self._measure(BACKORDERS)

    @property
    def effective_backorders(self) -> float | None:
        return self._measure(EFFECTIVE) if self.network.weighs_backorders else None

    @property
    def availability(self) -> float | None:
        fleet = self.network.fleet
        if not fleet.count.sum():
            return None
        return float(fleet.overall_availability(self.measures[GROUPS:].sum()))

    @cached_property
    def _cannibalised(self) -> Cannibalised | None:
        return Cannibalised(self.evaluator, self.evaluation.state) if self.network.cannibalises else None

    @property
    def availability_cannibalised(self) -> float | None:
        return self._cannibalised.availability if self._cannibalised else None

    @cached_property
    def _removals(self) -> float:
        return float(self.network.flow.own.sum())

    @property
    def fill_rate(self) -> float:
        return max(1 - self._measure(UNFILLED) / self._removals, 0.0) if self._removals else 1.0

    @cached_property
    def late(self) -> dict[float, Floats]:
        """For each window, by its hours: the share of each node's requests that are not met within it."""
        hours = urgency.window_hours(self.network, self.wanted)
        return late_shares(self.evaluator, self.evaluation, hours) if hours else {}

    @cached_property
    def windows(self) -> pd.DataFrame:
        return urgency.windows_table(self.network, self.late)

    @property
    def rush(self) -> urgency.Rushed | None:
        if not self.network.rushes:
            return None
        return urgency.rushed_in_a_year(self.network, self.evaluation.cells)

    @property
    def wait_hours(self) -> float:
        return self.backorders / self._removals * HOURS_PER_YEAR if self._removals else 0.0

    @property
    def mldt_hours(self) -> float | None:
        in_fleet = self.network.fleet.removals.sum()
        return float(self.groups["backorders"].sum() / in_fleet * HOURS_PER_YEAR) if in_fleet else None

    @property
    def confidence_level(self) -> float:
        return float(self.evaluation.confidence[self.network.flow.own > 0].prod())

    @property
    def weight(self) -> float | None:
        return self._measure(WEIGHT) if self.network.parts.given("weight").any() else None

    @property
    def volume(self) -> float | None:
        return self._measure(VOLUME) if self.network.parts.given("volume").any() else None

    @cached_property
    def _ranges(self) -> Ranges | None:
        if self.network.level_spread is None:
            return None
        flow = self.network.flow
        outlook = Outlook(self.evaluator, self.stock, self.evaluation.cells, 1.0)
        return outlook.ranges(divide(flow.own, flow.demand))

    @property
    def backorders_range(self) -> tuple[float, float] | None:
        return self._ranges.backorders if self._ranges else None

    @property
    def fill_rate_range(self) -> tuple[float, float] | None:
        return self._ranges.fill_rate if self._ranges else None

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """The earlier warnings, and those about how far the figures can be trusted."""
        warnings = [*self.earlier_warnings, *self.evaluator.warnings()]
        if self.groups["readiness_by_backorders"].notna().any():
            warnings.append(_INDEPENDENT_SYSTEMS)
        warnings += cautions(self.evaluator, self.evaluation.cells, self.evaluation.effective)
        hours = urgency.window_hours(self.network, self.wanted)
        warnings += urgency_cautions(self.network, self.evaluation.cells, hours)
        warnings += window_warnings(self.evaluator, hours)
        if self.objective in ("cost", "backorders"):
            warnings += urgency.unweighed_cost(self.network, self.rush)
        return by_weight(warnings)

    # Tables.

    @cached_property
    def groups(self) -> pd.DataFrame:
        return plan_tables.group_table(
            self.network, self.evaluation, self.goal, self.wanted, self._cannibalised
        )

    @cached_property
    def shops(self) -> pd.DataFrame:
        return plan_tables.shops_table(self.network, self.evaluator.layout.varies)

    @cached_property
    def targets(self) -> pd.DataFrame:
        return plan_tables.targets_table(self.network, self.evaluation, self.late)

    @cached_property
    def shadow_prices(self) -> pd.DataFrame:
        multipliers = self.solution.multipliers if self.solution else np.zeros(0)
        return plan_tables.shadow_prices(self.network, self.goal, multipliers)

    @cached_property
    def changes(self) -> Changes:
        """The purchases and moves that lead from what is owned to this plan."""
        return Changes(replace(self.network, on_hand=self.owned.stock), self.stock, self.owned.may_move)

    @cached_property
    def stock_table(self) -> pd.DataFrame:
        return plan_tables.stock_table(self.changes.network, self.stock, self.changes.bought, self.evaluation)

    @cached_property
    def plan_table(self) -> pd.DataFrame:
        network = self.network
        columns = {"quantity": self.stock}
        if (network.lots > 1).any() or network.ordering.asked.any():
            columns["order_quantity"] = network.lots
        return plan_tables.plan_table(network, self.stock > 0, **columns)

    @cached_property
    def buy(self) -> pd.DataFrame:
        return self.changes.buy_list()

    @cached_property
    def moves(self) -> pd.DataFrame:
        return self.changes.transfers()

    @cached_property
    def buy_order(self) -> pd.DataFrame:
        return buy_order(self.evaluator, self.changes)

    @cached_property
    def levels(self) -> pd.DataFrame:
        return erp_levels(self.changes.network, self.stock)

    @cached_property
    def last_buys(self) -> pd.DataFrame:
        if self.background.last_buys is not None:
            return self.background.last_buys
        return last_buys_table(self.evaluator, self.stock, self.evaluation)

    @cached_property
    def choices(self) -> pd.DataFrame:
        return plan_tables.choices_table(self.network)
