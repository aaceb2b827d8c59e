"""A kit as text, as a workbook and as a page."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from sparopt.errors import count
from sparopt.formatting import text
from sparopt.reporting import charts
from sparopt.reporting.page import Page, Section
from sparopt.reporting.plan.sections import with_names
from sparopt.reporting.view import View
from sparopt.results.kit import KitFigures

_SHOWN_PARTS = 12
_ASSUMPTIONS = (
    "Nothing is resupplied or repaired. Parts are taken from systems that are down.",
    "Systems run their usual hours, even once they are down.",
)


class KitView(View):
    title = "Kit"

    def __init__(self, kit: KitFigures) -> None:
        self._kit = kit
        self._plan = kit.plan

    def _answer(self) -> str:
        kit = self._kit
        required = int(kit.groups["required"].sum())
        systems = int(kit.groups["count"].sum())
        kept = count(systems, "system") if required == systems else f"{required} of {systems} systems"
        sentence = (
            f"This kit costs {text.money(self._plan.cost.total, self._plan.currency)} and keeps {kept} "
            f"going for {kit.days:g} days with a confidence of {text.percent(kit.confidence)}."
        )
        if kit.gap is None:
            return sentence
        better = "as sure costs less" if kit.objective == "cost" else "within the limits is surer"
        return f"{sentence} No kit {better}{text.by_more_than(kit.gap)}."

    def _facts(self) -> dict[str, str]:
        kit = self._kit
        bound = text.percent(kit.bound)
        if kit.objective == "cost" and kit.bound is not None:
            bound = text.money(kit.bound, self._plan.currency)
        simulated = "-"
        if kit.voyages:
            low, high = map(text.percent, kit.voyages.interval)
            simulated = f"{text.percent(kit.voyages.confidence)} ({low} to {high})"
        return {
            "Status": kit.status,
            "Site": kit.site,
            "Proved bound": bound,
            "Weight": text.number(self._plan.weight),
            "Volume": text.number(self._plan.volume),
            "Simulated confidence": simulated,
        }

    def summary(self) -> str:
        groups = self._kit.groups
        return text.paragraphs(
            text.printable(self._answer()),
            text.facts(self._facts()),
            text.titled("By type of system", groups, 60) if len(groups) > 1 else "",
            text.titled("What to buy", self._plan.buy, rest="--out writes the kit")
            or "There is nothing to buy.",
        )

    def fields(self) -> dict[str, Any]:
        kit = self._kit
        return {
            "status": kit.status,
            "objective": kit.objective,
            "bound": kit.bound,
            "gap": kit.gap,
            "confidence": kit.confidence,
            "days": kit.days,
            "site": kit.site,
            "weight": self._plan.weight,
            "volume": self._plan.volume,
            "simulated_confidence": kit.simulated_confidence,
            "simulated_confidence_ci": kit.simulated_confidence_ci,
            "groups": kit.groups,
            "stock": kit.stock,
            "cost": asdict(self._plan.cost),
        }

    def table(self) -> pd.DataFrame:
        return self._plan.plan_table

    def sheets(self) -> dict[str, pd.DataFrame]:
        rows = [("Answer", self._answer())]
        rows += [(name, value) for name, value in self._facts().items() if value != "-"]
        rows += [("Warning", warning) for warning in self._kit.warnings]
        return {
            "Summary": pd.DataFrame(rows, columns=["figure", "value"]),
            "Buy list": self._plan.buy,
            "Stock by site": with_names(self._plan.network, self._kit.stock),
        }

    def page(self) -> Page:
        dearest = self._plan.buy.head(_SHOWN_PARTS)
        pictures = [charts.ranking(dearest["part"], dearest["cost"], "Cost to buy")] if len(dearest) else []
        sections = [
            Section("The parts that drive its cost", charts=pictures),
            Section("By type of system", table=self._kit.groups),
            Section(
                "The kit",
                "Quantity includes stock on hand. Confidence alone is the chance that a part lasts.",
                table=with_names(self._plan.network, self._kit.stock),
                searchable=True,
            ),
        ]
        return Page("Spares kit", self._answer(), sections, self._facts(), _ASSUMPTIONS)
