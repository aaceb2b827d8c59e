"""One part under a plan, as text and as a page."""

from typing import Any

import numpy as np
import pandas as pd

from sparopt.errors import count, units
from sparopt.formatting import text
from sparopt.network.overrides import described
from sparopt.reporting import charts, practices
from sparopt.reporting.page import Page, Section
from sparopt.reporting.view import View
from sparopt.results.overrides import overrides_table
from sparopt.studies.explanation import PartStudy

_STAGES = (
    "repair",
    "queue",
    "test",
    "on_order",
    "transit",
    "rushed",
    "waiting_for_parent",
    "waiting_for_sub_parts",
)


class ExplanationView(View):
    title = "Explanation"

    def __init__(self, study: PartStudy) -> None:
        self._study = study

    def _opening(self) -> str:
        study = self._study
        network = study.plan.network
        if study.plan.solution is not None:
            holds = "The plan for the targets holds"
        else:
            holds = "On hand are" if study.is_on_hand else "The plan holds"
        description = network.parts["name"][study.part]
        name = f"{study.name} ({description})" if description else study.name
        ends = sorted({study.prices.min(), study.prices.max()})
        price = " to ".join(text.money(end, network.currency) for end in ends)
        sentences = [
            f"{holds} {count(study.units, 'unit')} of {name}, at {price} each.",
            f"Its policy is {network.supply.policy[study.part] or 'not set'}.",
            *practices.of_part(network, study.part),
            *self._on_running_out(),
        ]
        overrides = network.tables["overrides"]
        for row in np.flatnonzero(overrides["part"] == study.name):
            sentences.append(f"By an override, {described(overrides, row)}.")
        if study.changes is not None and not len(study.changes):
            sentences.append("Its levels are those of the previous plan.")
        return " ".join(sentences)

    def _on_running_out(self) -> list[str]:
        plan = self._study.plan
        chances = plan.last_buys.loc[plan.last_buys["part"] == self._study.name, "run_out_chance"]
        limit = plan.wanted.get("run_out_risk")
        against = "" if limit is None else f", against a limit of {text.percent(limit)}"
        return [f"Its chance of running out is {text.percent(chance)}{against}." for chance in chances]

    def _on_the_estimate(self) -> str:
        evidence = self._study.estimated_from
        if evidence is None:
            return ""
        used = units(round(evidence["units"], 2))
        return (
            f"Its demand was estimated from {used} used in {count(int(evidence['periods']), 'period')} of "
            "history."
        )

    def sheets(self) -> dict[str, pd.DataFrame]:
        sheets = {
            "Where its demand comes from": self._study.demand,
            "Its pipeline, in mean units": self._study.pipeline,
            "One unit more or fewer": self._study.one_unit,
        }
        if self._study.plan.network.nodes.routes:
            sheets = {"Its routes": self._study.routes.dropna(axis="columns", how="all"), **sheets}
        if self._study.changes is not None:
            sheets["What changes"] = self._study.changes.drop(columns="part")
        return sheets

    def summary(self) -> str:
        tables = [text.titled(title, table, None) for title, table in self.sheets().items()]
        return text.paragraphs(text.printable(self._opening()), self._on_the_estimate(), *tables)

    def fields(self) -> dict[str, Any]:
        study = self._study
        overrides = overrides_table(study.plan.network, np.nan).drop(columns="cost")
        return {
            "part": study.name,
            "demand": study.demand,
            "estimated_from": study.estimated_from,
            "pipeline": study.pipeline,
            "routes": study.routes,
            "one_unit": study.one_unit,
            "overrides": overrides[overrides["part"] == study.name],
            "changes": study.changes,
        }

    def table(self) -> pd.DataFrame:
        return self._study.pipeline

    def page(self) -> Page:
        pipeline = self._study.pipeline
        sites = pipeline["site"]
        traces = [
            charts.bars(text.heading(stage), sites, pipeline[stage]) for stage in _STAGES if stage in pipeline
        ]
        traces.append(charts.points("stock", sites, pipeline["quantity"], "black"))
        picture = charts.chart(traces, charts.axis("", "names"), charts.axis("Units"))
        picture["layout"]["barmode"] = "stack"
        tables = [Section(title, table=table) for title, table in self.sheets().items()]
        headline = f"{self._opening()} {self._on_the_estimate()}".strip()
        return Page("Explanation", headline, [Section("Stock against pipeline", charts=[picture]), *tables])
