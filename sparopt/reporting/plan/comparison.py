"""A plan drawn beside the frontier, today's stock and part-by-part stocking."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sparopt.arrays import Floats
from sparopt.evaluation.layout import COMPLEMENTARY, STOCK_COST
from sparopt.formatting import text
from sparopt.reporting import charts, curves
from sparopt.reporting.page import Section
from sparopt.results.plan import Plan
from sparopt.results.points import merit, thinned
from sparopt.studies.comparison import Comparison
from sparopt.studies.standing import LEVELS

_PART_BY_PART = (
    'Your own levels are not in the model, so "Part by part" stands in for them. It is a textbook rule, '
    "not your practice: every part at every site gets the same chance of being in stock, whatever its price."
)


def _against_part_by_part(comparison: Comparison, by_part: Floats) -> str:
    if comparison.downtime(by_part) > comparison.downtime(comparison.measures) * (1 + 1e-9):
        return f"{_PART_BY_PART} It cannot do as well as this plan."
    saving = comparison.cost(by_part) - comparison.cost(comparison.measures)
    amount = text.money(abs(saving), comparison.network.currency)
    verdict = f"saves {amount}" if saving >= 0 else f"costs {amount} more"
    return f"{_PART_BY_PART} At the level that does as well, this plan {verdict}."


def _against_today(comparison: Comparison, name: str, today: Plan, clean_sheet: pd.DataFrame) -> str:
    """What today's stock gives, and what the best mix of stock that does as well would cost."""
    currency = comparison.network.currency
    reached = comparison.merit(today.evaluation.measures)
    merits = clean_sheet[merit(clean_sheet)]
    if comparison.has_fleet:
        as_good = clean_sheet[merits >= reached]
        shown = f"{text.percent(reached)} availability"
    else:
        as_good = clean_sheet[merits <= reached]
        shown = f"{text.number(reached)} backorders"
    emergency_today = today.cost.complementary
    sentence = f"With {name.lower()}, worth {text.money(today.stock_value, currency)}, the result is {shown}"
    if emergency_today >= 1:
        sentence += f" with emergency buys of {text.money(emergency_today, currency)}"
    saving = today.stock_value + emergency_today - as_good["total_cost"].iloc[0] if len(as_good) else 0.0
    if saving <= 0:
        return f"{sentence}."
    sentence += "; the best mix from a clean sheet does as well"
    stock, emergency = as_good[["stock_cost", "complementary_cost"]].iloc[0]
    if max(emergency_today, emergency) < 1:
        return f"{sentence} and saves {text.money(saving, currency)}."
    # One saving for both would read as if it all came out of the stock.
    return (
        f"{sentence} with stock worth {text.money(stock, currency)} "
        f"and emergency buys of {text.money(emergency, currency)}."
    )


def _curves(comparison: Comparison, clean_sheet: pd.DataFrame) -> list[charts.Trace]:
    name = merit(comparison.points)
    owned = comparison.owned_value
    shown = thinned(comparison.points)
    title = "Best from today's stock" if owned else "Best at each cost"
    traces = [charts.line(title, shown["total_cost"] + owned, shown[name], charts.BLUE)]
    if owned:
        shown = thinned(clean_sheet)
        traces.append(
            charts.line("Best from a clean sheet", shown["total_cost"], shown[name], charts.GREY, dash="dot")
        )
    return traces


def frontier_section(comparison: Comparison, today: Mapping[str, Plan]) -> Section:
    """`today` has the baselines by name: the levels, the stock on hand, or no spares."""
    network = comparison.network
    clean_sheet = comparison.clean_sheet()
    traces = _curves(comparison, clean_sheet)

    def mark(label: str, cost: float, measures: Floats, colour: str, symbol: str) -> None:
        traces.append(charts.points(label, [cost], [comparison.merit(measures)], colour, symbol))

    mark("This plan", comparison.cost(comparison.measures), comparison.measures, charts.GREEN, "circle")
    sentences: list[str] = []
    for label, baseline in today.items():
        measures = baseline.evaluation.measures
        style = (charts.ORANGE, "diamond") if label == LEVELS else (charts.RED, "square")
        mark(label, baseline.stock_value + measures[COMPLEMENTARY], measures, *style)
        if baseline.stock_value and not sentences:
            sentences.append(_against_today(comparison, label, baseline, clean_sheet))
    if np.isnan(network.levels).all() and comparison.measures[STOCK_COST] > 0:
        by_part = comparison.part_by_part()
        mark("Part by part", comparison.cost(by_part), by_part, charts.ORANGE, "diamond")
        sentences.append(_against_part_by_part(comparison, by_part))
    if (network.lots > 1).any():
        sentences.append("The curves keep this plan's order quantities.")
    if len(network.options.decided):
        sentences.append("The curves keep this plan's repair choices, so a saving includes what those gain.")
    if network.nodes.routes.decided.any():
        sentences.append("The curves keep this plan's ways of supply.")
    name = merit(comparison.points)
    across = "Total cost, with the value of stock on hand" if comparison.owned_value else "Total cost"
    picture = charts.chart(traces, curves.cost_axis(across, network.currency), curves.merit_axis(name), 420)
    return Section(f"Cost against {name}", " ".join(sentences), [picture])


def cost_section(comparison: Comparison) -> Section:
    return curves.cost_section(comparison.points, comparison.dominated(), comparison.network.currency)
