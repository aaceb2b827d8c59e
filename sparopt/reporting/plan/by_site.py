"""The section of a report that shows a plan site by site."""

import pandas as pd

from sparopt.reporting import charts
from sparopt.reporting.page import Section

TITLE = "By site"


def section(table: pd.DataFrame) -> Section:
    served = table.dropna(subset="fill_rate")
    if not len(served):
        return Section(TITLE, table=table)
    names = served["site"].tolist()
    traces = [charts.points("This plan", names, served["fill_rate"], charts.BLUE)]
    if "current_fill_rate" in served:
        today = served["current_fill_rate"]
        traces.append(charts.points("Today's levels", names, today, charts.ORANGE, "diamond"))
    picture = charts.chart(traces, charts.axis("", "names"), charts.axis("Fill rate", "percent"), 320)
    note = "A target for the whole company may leave one site lower; a row of the targets table sets its own."
    return Section(TITLE, note, [picture], table)
