"""Time windows and rush supply, in text, in a workbook and on a page."""

from sparopt.formatting import text
from sparopt.results.plan import Plan


def figures(plan: Plan) -> dict[str, tuple[float, str]]:
    """Each figure with its kind. A plan without windows and rush supply has none."""
    found = {
        f"Met within {text.duration(hours)}": (share, "percent")
        for hours, share in plan.windows.itertuples(index=False)
    }
    rush = plan.rush
    if rush is None:
        return found
    if rush.shipments or not rush.purchases:
        found["Rushed shipments a year"] = (rush.shipments, "number")
    if rush.purchases:
        found["Emergency purchases a year"] = (rush.purchases, "number")
    found["Cost of rush a year"] = (rush.cost, "money")
    return found


def facts(plan: Plan) -> dict[str, str]:
    return {
        name: text.money(value, plan.currency) if kind == "money" else text.FORMATS[kind](value)
        for name, (value, kind) in figures(plan).items()
    }
