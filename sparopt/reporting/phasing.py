"""The buys of each period as text, as a workbook and as a page."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from sparopt.errors import count
from sparopt.formatting import text
from sparopt.reporting import charts, practices
from sparopt.reporting.page import Page, Section
from sparopt.reporting.view import ALL_IN_JSON, View, with_rows
from sparopt.results.phasing import PhasingFigures
from sparopt.tables.files.sheets import Figure

_SHOWN_PERIODS = 40


class PhasingView(View):
    title = "Phasing"

    def __init__(self, phasing: PhasingFigures) -> None:
        self._phasing = phasing
        self._currency = phasing.network.currency

    def _minimised(self) -> str:
        """The column of backorders that budgets minimise."""
        return "effective_backorders" if "effective_backorders" in self._phasing.periods else "backorders"

    def _answer(self) -> str:
        phasing = self._phasing
        margin = text.by_more_than(phasing.gap)
        periods = count(len(phasing.periods), "period")
        spends = f"This plan spends {text.money(phasing.cost.total, self._currency)} over {periods}"
        if phasing.objective == "backorders":
            total = phasing.periods[self._minimised()].sum()
            return (
                f"{spends}, whose {text.heading(self._minimised())} add up to {text.number(total)}. "
                f"No plan within the budgets has fewer{margin}."
            )
        if phasing.discount_rate:
            spends += f", or {text.money(phasing.cost.discounted, self._currency)} discounted"
        return f"{spends}. No plan that meets the targets costs less{margin}."

    def _facts(self) -> dict[str, str]:
        phasing = self._phasing
        bound = f"{phasing.bound:,.6g} {text.heading(self._minimised())}"
        if phasing.objective == "cost":
            bound = text.money(phasing.bound, self._currency)
        return {
            "Status": f"{phasing.status}, under {phasing.evaluator_name}",
            "Discount rate": f"{text.percent(phasing.discount_rate)} a year",
            "Proved bound": bound,
            "Lowest availability": text.percent(phasing.periods["availability"].min()),
        }

    def _shown(self, table: pd.DataFrame) -> pd.DataFrame:
        """A period is a name, even where it is a number, and each part has its description beside it."""
        table = table.astype({"period": str})
        parts = self._phasing.network.parts
        if "part" in table and parts.given("name").any():
            table.insert(1, "name", table["part"].map(dict(zip(parts["part"], parts["name"], strict=True))))
        return table

    def _periods(self) -> pd.DataFrame:
        periods = self._phasing.periods
        return self._shown(
            periods if self._phasing.discount_rate else periods.drop(columns="discounted_spend")
        )

    def summary(self) -> str:
        return text.paragraphs(
            text.printable(self._answer()),
            text.facts(self._facts()),
            text.titled("By period", self._periods(), _SHOWN_PERIODS, ALL_IN_JSON),
            text.titled("What to buy", self._shown(self._phasing.buys)) or "There is nothing to buy.",
        )

    def fields(self) -> dict[str, Any]:
        phasing = self._phasing
        return {
            "status": phasing.status,
            "evaluator": phasing.evaluator_name,
            "objective": phasing.objective,
            "bound": phasing.bound,
            "gap": phasing.gap,
            "discount_rate": phasing.discount_rate,
            "backorders": phasing.backorders,
            "periods": phasing.periods,
            "buys": phasing.buys,
            "groups": phasing.groups,
            "targets": phasing.targets,
            "cost": asdict(phasing.cost),
        }

    def table(self) -> pd.DataFrame:
        return self._phasing.buys

    def _summary_sheet(self) -> pd.DataFrame:
        phasing = self._phasing
        numbers = {
            "Total cost": (phasing.cost.total, "money"),
            "Discounted cost": (phasing.cost.discounted, "money"),
            "Discount rate": (phasing.discount_rate, "percent"),
            "Sum of backorders": (phasing.backorders, "number"),
            "Proved bound": (phasing.bound, "money" if phasing.objective == "cost" else "number"),
            "Gap": (phasing.gap, "percent"),
        }
        rows: list[tuple[str, object]] = [("Answer", self._answer()), ("Status", self._facts()["Status"])]
        if self._currency:
            rows.append(("Currency", self._currency))
        rows += [(name, Figure(value, text.SHEET_FORMATS[kind])) for name, (value, kind) in numbers.items()]
        rows += [("Warning", warning) for warning in phasing.warnings]
        return pd.DataFrame(rows, columns=["figure", "value"])

    def sheets(self) -> dict[str, pd.DataFrame]:
        phasing = self._phasing
        return {
            "Summary": self._summary_sheet(),
            "Periods": self._periods(),
            "Buys": self._shown(phasing.buys),
            "Stock by period": self._shown(phasing.plan_table),
            **with_rows(
                {"Availability by site": self._shown(phasing.groups), "Targets": self._shown(phasing.targets)}
            ),
        }

    def _charts(self, periods: pd.DataFrame) -> list[charts.Chart]:
        names = periods["period"]
        across = charts.axis("", "names")
        money = [charts.bars("Spend", names, periods["spend"], charts.BLUE)]
        if "budget" in periods:
            money.append(charts.points("Budget", names, periods["budget"], charts.RED, "diamond"))
        figure = "availability" if periods["availability"].notna().any() else "backorders"
        service = charts.line(figure.capitalize(), names, periods[figure], charts.GREEN)
        upward = charts.axis(figure.capitalize(), "percent" if figure == "availability" else "number")
        return [
            charts.chart(money, across, charts.axis(f"Spend {self._currency}".strip()), 320),
            charts.chart([service], across, upward, 260),
        ]

    def _assumptions(self) -> list[str]:
        phasing = self._phasing
        lines = [
            "Each period is steady at its own fleet, hours and rates, "
            f"under the {phasing.evaluator_name} evaluator.",
            "Units are paid for at the start of the period that first holds them, and stay at their site.",
            "Stock on hand is free. Spending leaves out repairs, "
            "and the replacing of units that are used up.",
        ]
        if phasing.objective == "backorders":
            lines.append("Unspent money carries over, and earns nothing.")
        return lines + practices.assumptions(phasing.network)

    def page(self) -> Page:
        phasing = self._phasing
        periods = self._periods()
        on_orders = "An order placed by its day reaches the site as the period starts."
        sections = [
            Section("By period", charts=self._charts(periods), table=periods),
            Section("What to buy", on_orders, table=self._shown(phasing.buys), searchable=True),
            Section("Availability by site", table=self._shown(phasing.groups)),
            Section("The targets table", table=self._shown(phasing.targets)),
        ]
        return Page("Buying over years", self._answer(), sections, self._facts(), self._assumptions())
