"""Time windows and rush supply, in text, in a workbook and on a page."""

from collections.abc import Callable

from sparopt.formatting import text
from sparopt.results.plan import Plan

RUSH_HEADINGS = {
    "shipments": "Rushed shipments a year",
    "purchases": "Emergency purchases a year",
    "cost": "Cost of rush a year",
}


def window_heading(hours: float) -> str:
    return f"Met within {text.duration(hours)}"


def rush_format(name: str) -> text.Format:
    return text.money if name == "cost" else text.number


def _shares(plan: Plan) -> dict[str, float]:
    return {window_heading(hours): share for hours, share in plan.windows.itertuples(index=False)}


def figures(plan: Plan) -> dict[str, tuple[float, str]]:
    """Each figure with its kind. A plan without windows and rush supply has none."""
    found = {name: (share, "percent") for name, share in _shares(plan).items()}
    rush = plan.rush
    if rush is None:
        return found
    if rush.shipments or not rush.purchases:
        found[RUSH_HEADINGS["shipments"]] = (rush.shipments, "number")
    if rush.purchases:
        found[RUSH_HEADINGS["purchases"]] = (rush.purchases, "number")
    found[RUSH_HEADINGS["cost"]] = (rush.cost, "money")
    return found


def facts(plan: Plan) -> dict[str, str]:
    return {
        name: text.money(value, plan.currency) if kind == "money" else text.FORMATS[kind](value)
        for name, (value, kind) in figures(plan).items()
    }


def window_facts(plan: Plan) -> dict[str, str]:
    return {name: text.percent(share) for name, share in _shares(plan).items()}


def windows_in_words(plan: Plan, met: str = "of requests met") -> str:
    """Such as "90.10% of requests met within 4 hours and 98.00% within 1 day"."""
    phrases: list[str] = []
    for hours, share in plan.windows.itertuples(index=False):
        subject = "" if phrases else f" {met}"
        phrases.append(f"{text.percent(share)}{subject} within {text.duration(hours)}")
    *earlier, last = phrases
    return f"{', '.join(earlier)} and {last}" if earlier else last


def complementary_label(plan: Plan) -> str:
    if plan.network.rush is None:
        return "Emergency buys"
    buys_once = plan.network.supply.provisioned.any()
    return "Emergency buys and rush" if buys_once else "Rush over the horizon"


def beyond_the_ask(plan: Plan, money: Callable[[float], str]) -> list[str]:
    """What rush supply costs, for the first page."""
    assert plan.rush is not None
    units = text.number(plan.rush.shipments + plan.rush.purchases)
    lines = [f"Apart from the ask, expect to rush {units} units a year, for {money(plan.rush.cost)}."]
    if plan.network.supply.provisioned.any() and plan.cost.complementary >= 0.005:
        total = f"{money(plan.cost.complementary)} over {plan.network.supply.horizon_years:g} years"
        lines.append(f"With the emergency buys of parts that are bought once, that is {total}.")
    return lines
