"""The buys of each period, with their figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sparopt.arrays import Floats, Ints
from sparopt.demand.periods import PlannedPeriod
from sparopt.errors import Weight, by_weight, count, noted, some
from sparopt.literals import EvaluatorName, PhasingObjective, Status
from sparopt.network.head_start import head_start_days
from sparopt.network.model import Network
from sparopt.results.periods import PeriodFigures
from sparopt.results.plan import Plan
from sparopt.results.plan_tables import pairs_table


@dataclass(frozen=True)
class Spending:
    """What a plan over several periods spends.

    Attributes:
        total: The sum of all purchases.
        discounted: That sum, with each purchase discounted to the start of the first period.
    """

    total: float
    discounted: float


def _days_to_arrive(network: Network) -> Floats:
    """For each node, the supplier's lead time, and the transit down from the top site."""
    nodes = network.nodes
    transit = nodes.sum_from_the_top(np.nan_to_num(network.terms.transit_days))
    lead_days = np.nan_to_num(network.terms.at_top_sites("lead_days"))
    return np.asarray(lead_days[nodes.root] + transit)


@dataclass(frozen=True, eq=False)
class PhasingFigures:
    """A plan for each period, in which stock never falls."""

    calendar: Sequence[PlannedPeriod]
    plans: Sequence[Plan]  # One for each period.
    discount_rate: float
    discounts: Floats  # What one unit of money, spent in each period, is worth at the start.
    budgets: Floats | None
    status: Status
    bound: float
    gap: float
    seconds: dict[str, float]
    last_buys: pd.DataFrame
    earlier_warnings: Sequence[str]  # Those of reading the model and of the search.

    @property
    def network(self) -> Network:
        return self.plans[-1].network

    @property
    def evaluator_name(self) -> EvaluatorName:
        return self.plans[0].evaluator_name

    @property
    def objective(self) -> PhasingObjective:
        return "cost" if self.budgets is None else "backorders"

    @cached_property
    def _bought(self) -> Ints:
        """The units that are bought in each period."""
        held = np.array([plan.stock for plan in self.plans])
        return np.diff(held, axis=0, prepend=self.network.kept[None])

    @cached_property
    def _spend(self) -> Floats:
        return np.asarray(self._bought @ self.network.price)

    @property
    def cost(self) -> Spending:
        return Spending(float(self._spend.sum()), float(self._spend @ self.discounts))

    @cached_property
    def over_time(self) -> PeriodFigures:
        return PeriodFigures(self.calendar, self.plans)

    @cached_property
    def periods(self) -> pd.DataFrame:
        """The figures of each period, with its money after its name."""
        figures = self.over_time.table
        table = figures[["period"]].assign(spend=self._spend, discounted_spend=self._spend * self.discounts)
        if self.budgets is not None:
            table["budget"] = self.budgets
            table["unspent"] = np.maximum(np.cumsum(self.budgets - self._spend), 0.0)
        return table.join(figures.drop(columns="period"))

    @property
    def backorders(self) -> float:
        return float(self.periods["backorders"].sum())

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        busiest = self.plans[int(np.argmax(self.periods["backorders"]))]
        return by_weight(
            [*self.earlier_warnings, *busiest.warnings, *self.over_time.warnings, *self._on_purchases()]
        )

    def _on_purchases(self) -> list[str]:
        parts = self.network.parts
        nodes = self.network.nodes
        units = nodes.sum_by_part(self._bought.sum(axis=0))
        warnings: list[str] = []
        free = ~nodes.any_by_part(self.network.price) & (units > 0)
        if free.any():
            names = parts["part"][free].tolist()
            text = (
                f"the price is 0 for {some(names)}, so the plan takes "
                f"{count(int(units[free].sum()), 'unit')} for nothing; --unpriced skip leaves such parts "
                "out, and --unpriced median prices them"
            )
            warnings.append(noted("phased-for-nothing", text, Weight.FIRST, parts=names))
        untimed = ~self.network.terms.timed_parts.given("lead_days") & (units > 0)
        if untimed.any():
            names = parts["part"][untimed].tolist()
            text = f"lead_days is blank for {some(names)}, so order_by leaves it out"
            warnings.append(noted("order-by-without-lead-days", text, Weight.MINOR, parts=names))
        return warnings

    @cached_property
    def buys(self) -> pd.DataFrame:
        network = self.network
        days = _days_to_arrive(network)
        if network.course:
            followed = network.course.nodes
            days[followed] += head_start_days([plan.network for plan in self.plans])[followed]
        tables = []
        for units, period in zip(self._bought, self.calendar, strict=True):
            cost = units * network.price
            table = pairs_table(network, units > 0, quantity=units, order_by=days, cost=cost)
            table["order_by"] = period.before(table["order_by"].to_numpy())
            tables.append(table)
        return self.over_time.stacked(tables, 2)

    @cached_property
    def plan_table(self) -> pd.DataFrame:
        tables = [pairs_table(self.network, plan.stock > 0, quantity=plan.stock) for plan in self.plans]
        return self.over_time.stacked(tables, 2)
