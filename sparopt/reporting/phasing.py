"""The buys of each period as text, as a workbook and as a page."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from sparopt.errors import count
from sparopt.formatting import text
from sparopt.reporting import charts, practices, running_out
from sparopt.reporting.page import Page, Section
from sparopt.reporting.periods import MARKED_PERIODS, PeriodsView, on_pipelines, period_chart
from sparopt.reporting.view import ALL_IN_JSON, View, with_rows
from sparopt.results.phasing import PhasingFigures
from sparopt.tables.files.sheets import Figure


class PhasingView(View):
    title = "Phasing"

    def __init__(self, phasing: PhasingFigures) -> None:
        self._phasing = phasing
        self._currency = phasing.network.currency
        periods = (
            phasing.periods if phasing.discount_rate else phasing.periods.drop(columns="discounted_spend")
        )
        self._periods = PeriodsView(phasing.over_time, periods)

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

    def _on_likely_run_outs(self) -> str:
        limit = self._phasing.plans[-1].wanted.get("run_out_risk")
        return running_out.alarm(self._phasing.last_buys, running_out.BY_THE_END, limit)

    def summary(self) -> str:
        return text.paragraphs(
            text.printable(self._answer()),
            self._on_likely_run_outs(),
            text.facts(self._facts()),
            self._periods.summary(),
            text.titled("What to buy", self._periods.labelled(self._phasing.buys))
            or "There is nothing to buy.",
            text.titled(running_out.TITLE, self._phasing.last_buys, rest=ALL_IN_JSON),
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
            **self._periods.fields(),
            "periods": phasing.periods,  # With the discounted spending, even where nothing is discounted.
            "buys": phasing.buys,
            "last_buys": phasing.last_buys,
            "groups": phasing.over_time.groups,
            "targets": phasing.over_time.targets,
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
            **self._periods.sheets(),
            "Buys": self._periods.labelled(phasing.buys),
            "Stock by period": self._periods.labelled(phasing.plan_table),
            **with_rows(
                {
                    running_out.TITLE: phasing.last_buys,
                    "Availability by site": self._periods.labelled(phasing.over_time.groups),
                    "Targets": self._periods.labelled(phasing.over_time.targets),
                }
            ),
        }

    def _spending_chart(self) -> charts.Chart:
        periods = self._periods.labelled(self._phasing.periods)
        money = [charts.bars("Spend", periods["period"], periods["spend"], charts.BLUE)]
        if "budget" in periods:
            size = 13 if len(periods) <= MARKED_PERIODS else 6
            money.append(
                charts.points("Budget", periods["period"], periods["budget"], charts.RED, "diamond", size)
            )
        return period_chart(money, charts.axis(f"Spend {self._currency}".strip()))

    def _assumptions(self) -> list[str]:
        phasing = self._phasing
        lines = [
            on_pipelines(phasing.plans[-1]),
            "Units are paid for at the start of the period that first holds them, and stay at their site.",
            "Stock on hand is free. Spending leaves out repairs, "
            "and the replacing of units that are used up.",
        ]
        if phasing.objective == "backorders":
            lines.append("Unspent money carries over, and earns nothing.")
        return lines + practices.assumptions(phasing.network)

    def page(self) -> Page:
        phasing = self._phasing
        on_orders = "An order placed by its day arrives in time for its period."
        sections = [
            *self._periods.sections([self._spending_chart()]),
            Section("What to buy", on_orders, table=self._periods.labelled(phasing.buys), searchable=True),
            Section(running_out.TITLE, self._on_likely_run_outs(), table=phasing.last_buys),
            Section("Availability by site", table=self._periods.labelled(phasing.over_time.groups)),
            Section("The targets table", table=self._periods.labelled(phasing.over_time.targets)),
        ]
        return Page("Buying over years", self._answer(), sections, self._facts(), self._assumptions())
