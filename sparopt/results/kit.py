"""A kit with its figures."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from sparopt.api.outcome import Outcome
from sparopt.errors import by_weight, count
from sparopt.evaluation.cautions import CHECK
from sparopt.evaluation.holes import HOPELESS
from sparopt.formatting import text
from sparopt.optimisation.core.solution import Solution
from sparopt.reporting import charts, plan_sections
from sparopt.reporting.page import Page, Section
from sparopt.results.plan import Result

_SHOWN_PARTS = 12
_CHECK = "check the kit with --simulate 10000"
_COLUMNS = {"pipeline": "mean_demand", "backorders": "mean_short", "confidence": "confidence_alone"}


def _interval(successes: int, trials: int) -> tuple[float, float]:
    """Clopper and Pearson's, at 95%."""
    from scipy.special import betaincinv

    low = betaincinv(successes, trials - successes + 1, 0.025) if successes else 0.0
    high = betaincinv(successes + 1, trials - successes, 0.975) if successes < trials else 1.0
    return float(low), float(high)


class Kit(Outcome):
    """No kit costs less than `bound`; or, where confidence is the `objective`, none is surer."""

    def __init__(
        self, result: Result, solution: Solution | None, days: float, completed: tuple[int, int] | None
    ) -> None:
        self._result, self._inputs = result, result._inputs
        self.days, self.site = days, str(result._network.sites.names[0])
        self.cost, self.weight, self.volume = result.cost, result.weight, result.volume
        self.plan, self.buy = result.plan, result.buy
        self.stock: pd.DataFrame = result.stock[["part", "site", "quantity", "buy", *_COLUMNS]].rename(
            columns=_COLUMNS
        )
        self.groups: pd.DataFrame = result.groups[
            ["site", "system", "count", "required", "readiness"]
        ].rename(columns={"readiness": "confidence"})
        self.confidence = float(self.groups["confidence"].prod())
        self.objective: str | None = None
        self.bound: float | None = None
        self.gap: float | None = None
        self.status = "evaluated"
        if solution:
            self.objective, self.bound, self.gap = "cost", solution.bound, solution.gap
            if not solution.goal.minimises_cost:
                self.objective, self.bound = (
                    "confidence",
                    max(math.exp(-solution.bound), HOPELESS, self.confidence),
                )
                self.gap = (
                    1 - self.confidence / self.bound if solution.gap or self.confidence < HOPELESS else 0.0
                )
            self.status = "optimal" if self.gap <= solution.tolerance else "feasible"
        self.simulated_confidence = completed[0] / completed[1] if completed else None
        self.simulated_confidence_ci = _interval(*completed) if completed else None
        notes = [each.replace(CHECK, _CHECK) if each.endswith(CHECK) else each for each in result.warnings]
        shared = np.count_nonzero(result._network.fleet.removals, axis=1) > 1
        if shared.any():
            notes.append(
                f"the types of system share parts, but their chances are taken as independent; {_CHECK}"
            )
        self.warnings = by_weight(notes)

    def _headline(self) -> str:
        required, systems = (int(self.groups[name].sum()) for name in ("required", "count"))
        kept = count(systems, "system") if required == systems else f"{required} of {systems} systems"
        sentence = (
            f"This kit costs {text.money(self.cost.total, self._result._currency)} and keeps {kept} "
            f"going for {self.days:g} days with a confidence of {text.percent(self.confidence)}."
        )
        if self.gap is None:
            return sentence
        better = "as sure costs less" if self.objective == "cost" else "within the limits is surer"
        return f"{sentence} No kit {better}{text.by_more_than(self.gap)}."

    def _facts(self) -> dict[str, str]:
        bound = text.percent(self.bound)
        if self.objective == "cost" and self.bound is not None:
            bound = text.money(self.bound, self._result._currency)
        interval = " to ".join(map(text.percent, self.simulated_confidence_ci or ()))
        return {
            "Status": self.status,
            "Site": self.site,
            "Proved bound": bound,
            "Weight": text.number(self.weight),
            "Volume": text.number(self.volume),
            "Simulated confidence": f"{text.percent(self.simulated_confidence)} ({interval})"
            if interval
            else "-",
        }

    def summary(self) -> str:
        return text.paragraphs(
            text.printable(self._headline()),
            text.facts(self._facts()),
            text.titled("By type of system", self.groups, 60) * (len(self.groups) > 1),
            text.titled("What to buy", self.buy, rest="--out writes the kit") or "There is nothing to buy.",
        )

    def _fields(self) -> dict[str, Any]:
        names = (
            "status objective bound gap confidence days site weight volume simulated_confidence "
            "simulated_confidence_ci groups stock"
        )
        return {name: getattr(self, name) for name in names.split()} | {"cost": asdict(self.cost)}

    def _table(self) -> pd.DataFrame:
        return self.plan

    def _sheets(self) -> dict[str, pd.DataFrame]:
        facts = {"Answer": self._headline(), **self._facts()}
        lines = [
            *((n, v) for n, v in facts.items() if v != "-"),
            *(("Warning", each) for each in self.warnings),
        ]
        return {
            "Summary": pd.DataFrame(lines, columns=["figure", "value"]),
            "Buy list": self.buy,
            "Stock by site": plan_sections.with_names(self._result._network, self.stock),
        }

    def _page(self) -> Page:
        dearest = self.buy.head(_SHOWN_PARTS)
        pictures = [charts.ranking(dearest["part"], dearest["cost"], "Cost to buy")] if len(dearest) else []
        sections = [
            Section("The parts that drive its cost", charts=pictures),
            Section("By type of system", table=self.groups),
            Section(
                "The kit",
                "Quantity includes stock on hand. Confidence alone is the chance that a part lasts.",
                table=plan_sections.with_names(self._result._network, self.stock),
                searchable=True,
            ),
        ]
        assumptions = [
            "Nothing is resupplied or repaired. Parts are taken from systems that are down.",
            "Systems run their usual hours, even once they are down.",
        ]
        return Page("Spares kit", self._headline(), sections, self._facts(), assumptions)
