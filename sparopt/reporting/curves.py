"""Frontiers as charts."""

import pandas as pd

from sparopt.reporting import charts
from sparopt.reporting.page import Section
from sparopt.results.points import merit, thinned


def merit_axis(name: str) -> dict[str, object]:
    return (
        charts.axis("Availability", "percent") if name == "availability" else charts.axis("Backorders", "log")
    )


def cost_axis(title: str, currency: str) -> dict[str, object]:
    return charts.axis(f"{title} ({currency})" if currency else title, rangemode="tozero")


def cost_section(points: pd.DataFrame, dominated: pd.DataFrame, currency: str) -> Section:
    """Bluvband's Figure 1."""
    both = pd.concat([thinned(dominated), thinned(points)])
    name = merit(points)
    traces = [
        charts.line(f"{kind.capitalize()} cost", both[name], both[f"{kind}_cost"], colour, dash=dash)
        for kind, colour, dash in (
            ("total", charts.BLUE, "solid"),
            ("stock", charts.GREEN, "dash"),
            ("complementary", charts.ORANGE, "dot"),
        )
    ]
    if not both["complementary_cost"].any():  # The total is then the stock cost, which has its own chart.
        return Section("")
    traces.append(charts.points("Least total cost", points[name][:1], points["total_cost"][:1], charts.BLUE))
    note = (
        "Complementary cost is emergency buys of provisioned parts, and any rush supply, over the horizon. "
        "With less stock than at the least total, they cost more than the stock saves."
    )
    picture = charts.chart(traces, merit_axis(name), cost_axis("Cost", currency))
    return Section("Stock, complementary and total cost", note, [picture] if both[name].nunique() > 1 else [])
