"""A frontier as text, as JSON and as a page."""

from typing import Any

import pandas as pd

from sparopt.errors import count
from sparopt.formatting import text
from sparopt.reporting import charts, curves
from sparopt.reporting.page import Page, Section
from sparopt.reporting.view import View, plain
from sparopt.results.points import merit, thinned
from sparopt.studies.frontier import SHOWN_POINTS, FrontierStudy

_SEARCHED_LOCALLY = "Some parts were searched locally, so a better plan may exist at a point's cost."
_BETWEEN_POINTS = "Solving for a budget gives a proved gap, and can do better between two points."


def _listed(points: pd.DataFrame) -> list[dict[str, Any]]:
    """The points as records, with the three costs gathered under one key, as a plan has them."""
    records = []
    for row in plain(points):
        cost = {name: row.pop(f"{name}_cost") for name in ("stock", "complementary", "total")}
        records.append({"cost": cost, **row})
    return records


class FrontierView(View):
    title = "Frontier"

    def __init__(self, study: FrontierStudy) -> None:
        self._study = study
        self._currency = study.evaluator.network.currency

    def _caution(self) -> str:
        if self._study.curve.searched_locally:
            return f"{_SEARCHED_LOCALLY} {_BETWEEN_POINTS}"
        return _BETWEEN_POINTS

    def summary(self) -> str:
        cost = self._study.points["total_cost"]
        span = f"from {text.money(cost.iloc[0])} to {text.money(cost.iloc[-1], self._currency)}"
        shown = thinned(self._study.points, SHOWN_POINTS)
        title = "Some of them; --out writes them all" if len(shown) < len(cost) else "All of them"
        return text.paragraphs(
            text.printable(f"The frontier has {count(len(cost), 'point')}, {span}."),
            text.titled(title, shown, None),
            self._caution(),
        )

    def fields(self) -> dict[str, Any]:
        study = self._study
        return {
            "points": _listed(study.points),
            "dominated": _listed(study.dominated),
            "evaluator": study.evaluator.name,
        }

    def table(self) -> pd.DataFrame:
        return self._study.points

    def page(self) -> Page:
        points = self._study.points
        shown = thinned(points)
        name = merit(points)
        curve = charts.line("Best at each cost", shown["total_cost"], shown[name], charts.BLUE)
        picture = charts.chart(
            [curve], curves.cost_axis("Total cost", self._currency), curves.merit_axis(name), 420
        )
        sections = [
            Section(f"Cost against {name}", self._caution(), [picture]),
            curves.cost_section(points, self._study.dominated, self._currency),
            Section("Points along the curve", table=shown),
        ]
        return Page("Frontier", self.headline(), sections)
