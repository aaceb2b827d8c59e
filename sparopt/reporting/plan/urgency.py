"""Time windows and rush supply, in text, in a workbook and on a page."""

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


def figures(plan: Plan) -> dict[str, tuple[float, str]]:
    """Each figure with its kind. A plan without windows and rush supply has none."""
    found = {
        window_heading(hours): (share, "percent") for hours, share in plan.windows.itertuples(index=False)
    }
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
