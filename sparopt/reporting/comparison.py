"""A plan beside the frontier, today's stock and part-by-part stocking."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from sparopt.arrays import Floats, Ints
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.state import BACKORDERS, COMPLEMENTARY, GROUPS, STOCK_COST
from sparopt.formatting import text
from sparopt.optimisation.stock.frontier import trace_dominated, trace_frontier
from sparopt.reporting import charts, curves
from sparopt.reporting.page import Section
from sparopt.studies.part_by_part import PartByPart

LEVELS, ON_HAND, NO_SPARES = "Today's levels", "Today's stock", "No spares"
_PART_BY_PART = (
    'Your own levels are not in the model, so "Part by part" stands in for them. It is a textbook rule, '
    "not your practice: every part at every site gets the same chance of being in stock, whatever its price."
)


class Baseline(NamedTuple):
    worth: float  # Of its stock.
    measures: Floats


class Comparison:
    """Costs here include the value of stock on hand, so that today's stock stands on the same axis."""

    def __init__(self, evaluator: Evaluator, stock: Ints) -> None:
        self.network = network = evaluator.network
        self._evaluator = (
            Evaluator(network, "vari-metric", evaluator.reallocate)
            if evaluator.name == "exact"
            else evaluator
        )
        self._owned = float(network.on_hand @ network.price)
        self._currency = network.currency
        self._plan = self._evaluator.totals(stock)
        self._has_fleet = bool(network.fleet.count.sum())

    def _downtime(self, measures: Floats) -> float:
        return float(measures[GROUPS:].sum() if self._has_fleet else measures[BACKORDERS])

    def _merit(self, measures: Floats) -> float:
        downtime = np.array(self._downtime(measures))
        return float(self.network.fleet.overall_availability(downtime) if self._has_fleet else downtime)

    def _cost(self, measures: Floats) -> float:
        return float(self._owned + measures[STOCK_COST] + measures[COMPLEMENTARY])

    def _frontier(self, evaluator: Evaluator) -> pd.DataFrame:
        end = max(self._downtime(self._plan) / 10, 1e-7) if self._has_fleet else None
        return curves.points_table(self.network, trace_frontier(evaluator, end).figures)

    @cached_property
    def points(self) -> pd.DataFrame:
        return self._frontier(self._evaluator)

    def _against_part_by_part(self) -> tuple[Floats, str]:
        measures = self._evaluator.totals(
            PartByPart(self._evaluator).around(lambda m: self._downtime(m) <= self._downtime(self._plan))[1]
        )
        if self._downtime(measures) > self._downtime(self._plan) * (1 + 1e-9):
            return measures, f"{_PART_BY_PART} It cannot do as well as this plan."
        saving = self._cost(measures) - self._cost(self._plan)
        verdict = (
            f"this plan saves {text.money(saving, self._currency)}"
            if saving >= 0
            else f"this plan costs {text.money(-saving, self._currency)} more"
        )
        return measures, f"{_PART_BY_PART} At the level that does as well, {verdict}."

    def _against(self, what: str, worth: float, today: Floats, clean: pd.DataFrame) -> str:
        name, merit = curves.merit(clean), self._merit(today)
        enough = clean[clean[name] >= merit if self._has_fleet else clean[name] <= merit]
        shown = (
            f"{text.percent(merit)} availability" if self._has_fleet else f"{text.number(merit)} backorders"
        )
        sentence = f"With {what}, worth {text.money(worth, self._currency)}, the result is {shown}"
        if today[COMPLEMENTARY] >= 1:
            sentence += f" with emergency buys of {text.money(today[COMPLEMENTARY], self._currency)}"
        if not len(enough) or (saving := worth + today[COMPLEMENTARY] - enough["total_cost"].iloc[0]) <= 0:
            return f"{sentence}."
        sentence += "; the best mix from a clean sheet does as well"
        stock, emergency = enough[["stock_cost", "complementary_cost"]].iloc[0]
        if max(today[COMPLEMENTARY], emergency) < 1:
            return f"{sentence} and saves {text.money(saving, self._currency)}."
        # One saving for both would read as if it all came out of the stock.
        return (
            f"{sentence} with stock worth {text.money(stock, self._currency)} "
            f"and emergency buys of {text.money(emergency, self._currency)}."
        )

    def frontier_section(self, today: Mapping[str, Baseline]) -> Section:
        """`today` is by name: the levels, the stock on hand, or no spares."""
        network, name, shown = self.network, curves.merit(self.points), curves.thinned(self.points)
        title, clean = "Best from today's stock" if self._owned else "Best at each cost", self.points
        traces = [charts.line(title, shown["total_cost"] + self._owned, shown[name], charts.BLUE)]
        if self._owned:
            shown = curves.thinned(
                clean := self._frontier(Evaluator(network.unowned(), self._evaluator.name))
            )
            traces.append(
                charts.line(
                    "Best from a clean sheet", shown["total_cost"], shown[name], charts.GREY, dash="dot"
                )
            )
        marks = [("This plan", self._cost(self._plan), self._plan, charts.GREEN, "circle")]
        for what, (worth, measures) in today.items():
            style = (charts.ORANGE, "diamond") if what == LEVELS else (charts.RED, "square")
            marks.append((what, worth + measures[COMPLEMENTARY], measures, *style))
        notes = [self._against(what.lower(), *each, clean) for what, each in today.items() if each.worth][:1]
        if np.isnan(network.levels).all() and self._plan[STOCK_COST] > 0:
            by_part, note = self._against_part_by_part()
            marks.append(("Part by part", self._cost(by_part), by_part, charts.ORANGE, "diamond"))
            notes.append(note)
        traces += [
            charts.points(mark, [cost], [self._merit(m)], colour, symbol)
            for mark, cost, m, colour, symbol in marks
        ]
        if (network.lots > 1).any():
            notes.append("The curves keep this plan's order quantities.")
        if len(network.options.decided):
            notes.append("The curves keep this plan's repair choices, so a saving includes what those gain.")
        note = " ".join(notes)
        across = curves.cost_axis(
            "Total cost" + ", with the value of stock on hand" * bool(self._owned), self._currency
        )
        return Section(
            f"Cost against {name}", note, [charts.chart(traces, across, curves.merit_axis(name), 420)]
        )

    def cost_section(self) -> Section:
        dominated = curves.points_table(self.network, trace_dominated(self._evaluator))
        return curves.cost_section(self.points, dominated, self._currency)
