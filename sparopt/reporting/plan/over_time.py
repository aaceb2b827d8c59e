"""A given plan over the whole programme: its periods, and the figures of the worst of them."""

from typing import Any

import pandas as pd

from sparopt.errors import count
from sparopt.formatting import text
from sparopt.reporting import practices, running_out
from sparopt.reporting.page import Page, Section
from sparopt.reporting.periods import PeriodsView, on_pipelines
from sparopt.reporting.plan import sections, wording
from sparopt.reporting.plan.view import PlanView
from sparopt.reporting.view import ALL_IN_JSON, with_rows
from sparopt.results.periods import PeriodFigures
from sparopt.studies.plan_study import PlanStudy
from sparopt.tables.files.own_sheets import PLAN_SHEET


class PlanOverTimeView(PlanView):
    """What assumes a steady fleet is left out, such as the frontier and the risk of a year."""

    def __init__(self, study: PlanStudy, periods: PeriodFigures, model_name: str) -> None:
        super().__init__(study, model_name)
        self._figures = periods
        self._periods = PeriodsView(periods)
        self._worst = periods.calendar[periods.worst_place].words

    def _answer(self) -> str:
        periods = count(len(self._figures.plans), "period")
        in_the_worst = wording.headline(self._study).removeprefix("This")
        return f"In {self._worst}, the worst of {periods}, this{in_the_worst}"

    def headline(self) -> str:
        return text.printable(self._answer())

    def summary(self) -> str:
        plan = self._plan
        return text.paragraphs(
            self.headline(),
            wording.on_likely_run_outs(plan),
            text.facts(self._facts()),
            self._periods.summary(),
            text.titled(f"Availability by site in {self._worst}", plan.groups, 60, ALL_IN_JSON),
            text.titled(f"The targets table in {self._worst}", plan.targets, 30, ALL_IN_JSON),
            text.titled(running_out.TITLE, plan.last_buys, rest=ALL_IN_JSON),
        )

    def fields(self) -> dict[str, Any]:
        return super().fields() | self._periods.fields()

    def sheets(self) -> dict[str, pd.DataFrame]:
        summary = self._summary_sheet()
        summary.loc[0, "value"] = self._answer()
        by_period = {
            "Availability by site": self._periods.labelled(self._figures.groups),
            "Targets": self._periods.labelled(self._figures.targets),
            running_out.TITLE: self._plan.last_buys,
        }
        return {
            "Summary": summary,
            **self._periods.sheets(),
            PLAN_SHEET: sections.with_names(self._plan.network, self._plan.stock_table),
            **with_rows(by_period),
        }

    def page(self) -> Page:
        plan = self._plan
        columns = ["part", "name", "site", "quantity", "pipeline", "backorders", "fill_rate"]
        stock = sections.with_names(plan.network, plan.stock_table)[columns]
        shown = [
            *self._periods.sections(),
            Section("Availability by site", table=self._periods.labelled(self._figures.groups)),
            Section("The targets table", table=self._periods.labelled(self._figures.targets)),
            Section(running_out.TITLE, wording.on_likely_run_outs(plan), table=plan.last_buys),
            Section(f"The plan in {self._worst}", table=stock, searchable=True),
        ]
        assumptions = [on_pipelines(plan), *practices.assumptions(plan.network)]
        return Page("A plan over time", self._answer(), shown, self._facts(), assumptions)
