"""A plan with its figures."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sparopt.api.outcome import Outcome
from sparopt.arrays import Ints, divide
from sparopt.errors import by_weight
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.ranges import backorders_range
from sparopt.evaluation.state import BACKORDERS, COMPLEMENTARY, GROUPS, STOCK_COST, UNFILLED, VOLUME, WEIGHT
from sparopt.optimisation.solver import Solution
from sparopt.reporting import curves, figures, plan_sections, text
from sparopt.reporting.comparison import Comparison
from sparopt.reporting.page import Page, Section
from sparopt.tables.schema import HOURS_PER_YEAR
from sparopt.tables.sheets import Figure, check_rows

_BINOMIAL_CAUTION = (
    "readiness takes systems as independent, which flatters a fleet that one part dominates; "
    "readiness_by_backorders is P(backorders <= count - required)"
)


@dataclass(frozen=True)
class Cost:
    stock: float
    complementary: float
    total: float


class Result(Outcome):
    """What `solve` and `evaluate` return. A figure that does not apply is None."""

    def __init__(
        self,
        evaluator: Evaluator,
        stock: Ints,
        inputs: tuple[Path, ...],
        warnings: list[str],
        solution: Solution | None = None,
        wanted: Mapping[str, float] | None = None,
    ) -> None:
        self._evaluator, self._stock, self._inputs, self._solution = evaluator, stock, inputs, solution
        self._network = network = evaluator.network
        self._evaluation = evaluation = evaluator.evaluate(stock)
        self._currency = network.currency
        goal, measures, fleet = solution.goal if solution else None, evaluation.measures, network.fleet
        self.evaluator: str = evaluator.name
        self.status: str = (
            "evaluated" if not solution else "optimal" if solution.gap <= solution.tolerance else "feasible"
        )
        self.objective: str | None = None if not goal else "cost" if goal.minimises_cost else "backorders"
        self.bound: float | None = solution.bound if solution else None
        self.gap: float | None = solution.gap if solution else None
        self.seconds: dict[str, float] = solution.seconds if solution else {}
        bought, emergency = float(measures[STOCK_COST]), float(measures[COMPLEMENTARY])
        self.cost = Cost(bought, emergency, bought + emergency)
        removals, in_fleet, grounded = network.flow.own.sum(), fleet.removals.sum(), measures[GROUPS:].sum()
        self.availability = float(fleet.overall_availability(grounded)) if fleet.count.sum() else None
        self.backorders = float(measures[BACKORDERS])
        self.fill_rate = float(1 - measures[UNFILLED] / removals) if removals else 1.0
        self.wait_hours = float(self.backorders / removals * HOURS_PER_YEAR) if removals else 0.0
        self.mldt_hours = float(grounded / in_fleet * HOURS_PER_YEAR) if in_fleet else None
        self.confidence_level = float(evaluation.confidence[network.flow.own > 0].prod())
        self.weight = float(measures[WEIGHT]) if network.parts.given("weight").any() else None
        self.volume = float(measures[VOLUME]) if network.parts.given("volume").any() else None
        self.groups: pd.DataFrame = figures.group_table(network, evaluation, goal, wanted or {})
        self.shadow_prices = figures.shadow_prices(
            network, goal, solution.multipliers if solution else np.zeros(0)
        )
        caution = [_BINOMIAL_CAUTION] * bool(self.groups["readiness"].notna().any())
        self.warnings = by_weight([*warnings, *evaluator.warnings(), *caution])

    @cached_property
    def backorders_range(self) -> tuple[float, float] | None:
        """Where rates come from a history: the central 90% of the mean backorders over a year."""
        network = self._network
        if network.level_spread is None:
            return None
        return backorders_range(
            network, self._evaluation.cells, divide(network.flow.own, network.flow.demand), 1.0
        )

    @cached_property
    def stock(self) -> pd.DataFrame:
        """The figures of each part at each site where it has demand or stock."""
        return figures.stock_table(self._evaluator, self._stock, self._evaluation)

    @cached_property
    def plan(self) -> pd.DataFrame:
        """All that is to be held: part, site, quantity."""
        return figures.pairs_table(self._network, self._stock > 0, quantity=self._stock)

    @cached_property
    def buy(self) -> pd.DataFrame:
        """What to buy of each part, dearest first."""
        return figures.buy_list(self._network, self._stock, self._evaluator.reallocate)

    @cached_property
    def moves(self) -> pd.DataFrame:
        """Owned units to send from site to site, under `reallocate`."""
        return figures.transfers(self._network, self._stock, self._evaluator.reallocate)

    def _headline(self) -> str:
        gives = f"{text.number(self.backorders)} backorders"
        if self.availability is not None:
            gives = f"an availability of {text.percent(self.availability)}"
        sentence = f"This plan costs {text.money(self.cost.total, self._currency)} and gives {gives}."
        if self.gap is None:
            return sentence
        better = (
            "that meets the targets costs less"
            if self.objective == "cost"
            else "within the limits has fewer backorders"
        )
        # Rounded up, since it is a guarantee.
        by = f" by more than {np.ceil(self.gap * 1e5) / 1e3:g}%" if self.gap else ""
        return f"{sentence} No plan {better}{by}."

    def _facts(self) -> dict[str, str]:
        bound = "-"
        if self.bound is not None:
            bound = (
                text.money(self.bound, self._currency)
                if self.objective == "cost"
                else f"{self.bound:,.6g} backorders"
            )
        return {
            "Status": f"{self.status}, under {self.evaluator}",
            "Stock cost": text.money(self.cost.stock, self._currency),
            "Complementary cost": text.money(self.cost.complementary, self._currency)
            if self.cost.complementary
            else "-",
            "Proved bound": bound,
            "Backorders": f"{self.backorders:,.6g}",
            "Over a year, 9 times in 10": " to ".join(map(text.number, self.backorders_range or ())) or "-",
            "Fill rate": text.percent(self.fill_rate),
            "Mean wait (hours)": text.number(self.wait_hours),
            "Confidence level": text.percent(round(self.confidence_level, 6)),
            "Weight": text.number(self.weight),
            "Volume": text.number(self.volume),
        }

    def _prices(self) -> pd.DataFrame:
        prices = self.shadow_prices.drop(columns="limit")
        return prices.rename(columns={"price": "backorders"}) if self.objective == "backorders" else prices

    def summary(self) -> str:
        return text.paragraphs(
            text.printable(self._headline()),
            text.facts(self._facts()),
            text.titled("Availability by site", self.groups, 60, "--json gives them all"),
            text.titled("What each target costs to tighten", self._prices(), 12, "--json gives them all"),
            text.titled("What to buy", self.buy, rest="--out writes the plan by site")
            or "There is nothing to buy.",
            text.titled("What to move", self.moves, rest="--json gives them all"),
        )

    def _fields(self) -> dict[str, Any]:
        first = {name: getattr(self, name) for name in ("status", "evaluator", "objective", "bound", "gap")}
        names = "availability backorders backorders_range fill_rate wait_hours confidence_level mldt_hours"
        rest = {
            name: getattr(self, name)
            for name in f"{names} weight volume groups shadow_prices stock moves".split()
        }
        return {**first, "cost": asdict(self.cost), **rest}

    def _table(self) -> pd.DataFrame:
        return self.plan

    @cached_property
    def _comparison(self) -> Comparison:
        return Comparison(self._evaluator, self._stock)

    def _summary_sheet(self) -> pd.DataFrame:
        """Figures are numbers here, so that a planner's own formulas can use them."""
        numbers = {
            "Total cost": (self.cost.total, "money"),
            "Stock cost": (self.cost.stock, "money"),
            "Complementary cost": (self.cost.complementary, "money"),
            "Proved bound": (self.bound, "money" if self.objective == "cost" else "number"),
            "Gap": (self.gap, "percent"),
            "Availability": (self.availability, "percent"),
            "Backorders": (self.backorders, "number"),
            **{
                f"Backorders over a year, {side} end of 90%": (value, "number")
                for side, value in zip(("low", "high"), self.backorders_range or (), strict=False)
            },
            "Fill rate": (self.fill_rate, "percent"),
            "Mean wait (hours)": (self.wait_hours, "number"),
            "Confidence level": (self.confidence_level, "percent"),
            "Weight": (self.weight, "number"),
            "Volume": (self.volume, "number"),
        }
        lines = [
            ("Answer", self._headline()),
            ("Status", self._facts()["Status"]),
            *[("Currency", self._currency)] * bool(self._currency),
            *(
                (name, Figure(value, text.SHEET_FORMATS[kind]))
                for name, (value, kind) in numbers.items()
                if value is not None and np.isfinite(value)
            ),
            *(("Warning", each) for each in self.warnings),
        ]
        return pd.DataFrame(lines, columns=["figure", "value"])

    def _sheets(self) -> dict[str, pd.DataFrame]:
        check_rows("Stock by site", len(self.stock))  # Before the frontier is traced.
        sheets = {
            "Summary": self._summary_sheet(),
            "Buy list": self.buy,
            "Moves": self.moves,
            "Stock by site": plan_sections.with_names(self._network, self.stock),
            "Availability by site": self.groups,
            "Frontier": curves.thinned(self._comparison.points, 2000),
        }
        left_out = {"Moves": not self._evaluator.reallocate, "Availability by site": not len(self.groups)}
        return {title: table for title, table in sheets.items() if not left_out.get(title)}

    def _page(self) -> Page:
        network, goal = self._network, self._solution.goal if self._solution else None
        overall = next((t.value for t in goal.targets if t.name == "availability"), None) if goal else None
        plan = plan_sections.with_names(network, self.stock)[
            ["part", "name", "site", "quantity", "buy", "pipeline", "backorders", "fill_rate"]
        ]
        sections = [
            self._comparison.frontier_section(),
            self._comparison.cost_section(),
            plan_sections.sites_section(self.groups, overall),
            Section("What each target costs to tighten", "At the margin.", table=self._prices()),
            plan_sections.network_section(network, self._stock),
            plan_sections.drivers_section(network, self.buy, self.stock),
            Section("What to move", table=self.moves),
            Section(
                "The plan",
                "Quantity includes stock on hand. Click a heading to sort.",
                table=plan,
                searchable=True,
            ),
        ]
        return Page(
            "Spares plan",
            self._headline(),
            sections,
            self._facts(),
            plan_sections.assumptions(self._evaluator, goal),
        )
