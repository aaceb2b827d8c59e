"""The buys of each period as text, as a workbook and as a page."""

from typing import TYPE_CHECKING

import pandas as pd

from sparopt.errors import count
from sparopt.formatting import text
from sparopt.reporting import charts, practices
from sparopt.reporting.page import Page, Section
from sparopt.tables.files.sheets import Figure

if TYPE_CHECKING:
    from sparopt.results.phasing import Phasing

_SHOWN_PERIODS = 40


def _minimised(result: "Phasing") -> str:
    return "effective backorders" if "effective_backorders" in result.periods else "backorders"


def headline(result: "Phasing") -> str:
    currency, margin = result._network.currency, text.by_more_than(result.gap)
    periods = count(len(result.periods), "period")
    spends = f"This plan spends {text.money(result.cost.total, currency)} over {periods}"
    if result.objective == "backorders":
        total = result.periods[_minimised(result).replace(" ", "_")].sum()
        return (
            f"{spends}, whose {_minimised(result)} add up to {text.number(total)}. "
            f"No plan within the budgets has fewer{margin}."
        )
    if result.discount_rate:
        spends += f", or {text.money(result.cost.discounted, currency)} discounted"
    return f"{spends}. No plan that meets the targets costs less{margin}."


def facts(result: "Phasing") -> dict[str, str]:
    bound = f"{result.bound:,.6g} {_minimised(result)}"
    if result.objective == "cost":
        bound = text.money(result.bound, result._network.currency)
    return {
        "Status": f"{result.status}, under {result.evaluator}",
        "Discount rate": f"{text.percent(result.discount_rate)} a year",
        "Proved bound": bound,
        "Lowest availability": text.percent(result.periods["availability"].min()),
    }


def _shown(result: "Phasing", table: pd.DataFrame) -> pd.DataFrame:
    """A period is a name, even where it is a number, and each part has its own name beside it."""
    table, parts = table.astype({"period": str}), result._network.parts
    if "part" in table and parts.given("name").any():
        table.insert(1, "name", table["part"].map(dict(zip(parts["part"], parts["name"], strict=True))))
    return table


def _periods(result: "Phasing") -> pd.DataFrame:
    return _shown(result, result.periods.drop(columns=["discounted_spend"] * (not result.discount_rate)))


def summary(result: "Phasing") -> str:
    return text.paragraphs(
        text.printable(headline(result)),
        text.facts(facts(result)),
        text.titled("By period", _periods(result), _SHOWN_PERIODS, "--json gives them all"),
        text.titled("What to buy", _shown(result, result.buys)) or "There is nothing to buy.",
    )


def sheets(result: "Phasing") -> dict[str, pd.DataFrame]:
    currency = result._network.currency
    numbers = {
        "Total cost": (result.cost.total, "money"),
        "Discounted cost": (result.cost.discounted, "money"),
        "Discount rate": (result.discount_rate, "percent"),
        "Sum of backorders": (result.backorders, "number"),
        "Proved bound": (result.bound, "money" if result.objective == "cost" else "number"),
        "Gap": (result.gap, "percent"),
    }
    lines = [
        ("Answer", headline(result)),
        ("Status", facts(result)["Status"]),
        *[("Currency", currency)] * bool(currency),
        *((name, Figure(value, text.SHEET_FORMATS[kind])) for name, (value, kind) in numbers.items()),
        *(("Warning", each) for each in result.warnings),
    ]
    further = {"Availability by site": result.groups, "Targets": result.targets}
    return {
        "Summary": pd.DataFrame(lines, columns=["figure", "value"]),
        "Periods": _periods(result),
        "Buys": _shown(result, result.buys),
        "Stock by period": _shown(result, result.plan),
        **{title: _shown(result, table) for title, table in further.items() if len(table)},
    }


def _pictures(result: "Phasing", periods: pd.DataFrame) -> list[charts.Chart]:
    names, across = periods["period"], charts.axis("", "names")
    money = [charts.bars("Spend", names, periods["spend"], charts.BLUE)]
    if "budget" in periods:
        money.append(charts.points("Budget", names, periods["budget"], charts.RED, "diamond"))
    figure = "availability" if periods["availability"].notna().any() else "backorders"
    service = charts.axis(figure.capitalize(), "percent" if figure == "availability" else "number")
    return [
        charts.chart(money, across, charts.axis(f"Spend {result._network.currency}".strip()), 320),
        charts.chart(
            [charts.line(figure.capitalize(), names, periods[figure], charts.GREEN)], across, service, 260
        ),
    ]


def page(result: "Phasing") -> Page:
    periods = _periods(result)
    sections = [
        Section("By period", charts=_pictures(result, periods), table=periods),
        Section(
            "What to buy",
            "An order placed by its day reaches the site as the period starts.",
            table=_shown(result, result.buys),
            searchable=True,
        ),
        Section("Availability by site", table=_shown(result, result.groups)),
        Section("The targets table", table=_shown(result, result.targets)),
    ]
    assumptions = [
        f"Each period is steady at its own fleet, hours and rates, under the {result.evaluator} evaluator.",
        "Units are paid for at the start of the period that first holds them, and stay at their site.",
        "Stock on hand is free. Spending leaves out repairs, and the replacing of units that are used up.",
        *["Unspent money carries over, and earns nothing."] * (result.objective == "backorders"),
        *practices.assumptions(result._network),
    ]
    return Page("Buying over years", headline(result), sections, facts(result), assumptions)
