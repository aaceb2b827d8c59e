"""What every result over a programme shows: its periods, their charts, and the worst of them."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from sparopt.formatting import text
from sparopt.reporting import charts
from sparopt.reporting.page import Section
from sparopt.reporting.view import ALL_IN_JSON, with_rows
from sparopt.results.periods import PeriodFigures
from sparopt.results.plan import Plan

_ALL_PRINTED = 40  # A summary prints every period of a programme with no more than these.
_AROUND_WORST = 12  # It prints so many of a longer one.
_NAMED_PARTS = 3
_PRINTED_PARTS = 5
MARKED_PERIODS = 30  # A line through more has no room for a dot on each.
_MOST_LABELS = 12
_LABEL_STEPS = (1, 2, 3, 4, 6)  # Beyond these, whole dozens, so that labelled months are a year apart.
_HEIGHT = 260
_LEFT_MARGIN = 90


def period_chart(traces: list[charts.Trace], upward: dict[str, Any]) -> charts.Chart:
    """A chart whose periods stand under those of the one above it. The first trace has every period."""
    periods = len(traces[0]["x"])
    least_step = periods / _MOST_LABELS
    step = next((step for step in _LABEL_STEPS if step >= least_step), 12 * math.ceil(least_step / 12))
    across = charts.axis("", "names", range=[-0.5, periods - 0.5], tick0=0, dtick=step)
    chart = charts.chart(traces, across, upward, _HEIGHT)
    chart["layout"]["margin"]["l"] = _LEFT_MARGIN
    return chart


def on_pipelines(plan: Plan) -> str:
    """Says which parts' pipelines are followed over time, in the period of this plan."""
    course = plan.network.course
    under = f"under the {plan.evaluator_name} evaluator"
    if course is None:
        return f"Each period is steady at its own fleet, hours and rates, {under}."
    if len(course.nodes) == len(plan.network.nodes):
        return f"Pipelines fill and drain over time, {under}. Each figure is a mean over its period."
    return (
        f"The pipelines of parts with overhaul waves, planned work or a last buy fill and drain over time, "
        f"{under}. For the other parts, each period is steady at its own fleet, hours and rates."
    )


class PeriodsView:
    """The pieces that a view puts into its own summary, JSON, workbook and page."""

    def __init__(self, figures: PeriodFigures, table: pd.DataFrame | None = None) -> None:
        """`table` is the table of the periods, where the result has added columns of its own."""
        self._figures = figures
        self._table = figures.table if table is None else table

    def labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        """A period is a name, even where it is a number, and each part has its description beside it."""
        table = table.astype({"period": str}) if "period" in table else table.copy()
        parts = self._figures.network.parts
        if "part" in table and parts.given("name").any():
            table.insert(1, "name", table["part"].map(dict(zip(parts["part"], parts["name"], strict=True))))
        return table

    def _periods(self) -> pd.DataFrame:
        table = self.labelled(self._table)
        return table if self._figures.has_systems else table.drop(columns="systems")

    def _worst_in_words(self) -> str:
        return self._figures.calendar[self._figures.worst_place].words

    def _worst_service(self) -> str:
        worst = self._figures.worst
        if worst.availability is None:
            return f"{text.number(worst.backorders)} backorders"
        return f"an availability of {text.percent(worst.availability)}"

    def worst_sentences(self) -> str:
        """Names the worst period, and the parts that cause it."""
        parts = self._figures.worst.parts.head(_NAMED_PARTS)
        if not len(parts):
            return "No system waits for a part." if self._figures.has_systems else "No period has backorders."
        worst = f"The worst period is {self._figures.worst.period}, with {self._worst_service()}."
        names = parts["part"].tolist()
        who = f"{', '.join(names[:-1])} and {names[-1]} cause" if names[1:] else f"{names[0]} causes"
        share = parts["share"].sum()
        how_much = "all" if round(share, 9) == 1 else text.chance(share)
        # Not every backorder grounds a system of its own, as when two units of one fall due together.
        counts_all = math.isclose(
            parts["backorders"].sum(), share * self._figures.worst.backorders, rel_tol=1e-3
        )
        return f"{worst} {who} {how_much} of its backorders{'' if counts_all else ' that ground systems'}."

    def _causes_title(self) -> str:
        return f"What is short in {self._worst_in_words()}"

    def _printed_periods(self) -> str:
        periods = self._periods()
        if len(periods) <= _ALL_PRINTED:
            return text.titled("By period", periods, None)
        first = min(max(self._figures.worst_place - _AROUND_WORST // 2, 0), len(periods) - _AROUND_WORST)
        around = text.titled("By period, around the worst", periods.iloc[first : first + _AROUND_WORST], None)
        return f"{around}\n  and {len(periods) - _AROUND_WORST:,} more; {ALL_IN_JSON}"

    def summary(self) -> str:
        causes = self.labelled(self._figures.worst.parts.head(_PRINTED_PARTS))
        return text.paragraphs(
            self._printed_periods(),
            text.printable(self.worst_sentences()),
            text.titled(self._causes_title(), causes),
        )

    def fields(self) -> dict[str, Any]:
        return {"periods": self._table, "worst_period": vars(self._figures.worst)}

    def sheets(self) -> dict[str, pd.DataFrame]:
        worst = self._figures.worst
        causes = self.labelled(worst.parts)
        causes.insert(0, "period", str(worst.period))
        return {"Periods": self._periods(), **with_rows({"Worst period": causes})}

    def _service_chart(self) -> charts.Chart:
        periods = self._periods()
        figure = "availability" if self._figures.has_systems else "backorders"
        line = charts.line(figure.capitalize(), periods["period"], periods[figure], charts.GREEN)
        if len(periods) <= MARKED_PERIODS:
            line["mode"] = "lines+markers"
        worst = periods.iloc[[self._figures.worst_place]]
        mark = charts.points("Worst period", worst["period"], worst[figure], charts.RED)
        upward = charts.axis("Backorders", rangemode="tozero")
        if self._figures.has_systems:
            # It reaches 100%, as a narrower axis would make a cliff of a hundredth of a point.
            margin = 0.1 * (1 - periods[figure].min()) or 0.01
            span = [float(periods[figure].min() - margin), float(1 + margin / 2)]
            upward = charts.axis("Availability", "percent", range=span)
        return period_chart([line, mark], upward)

    def _removals_chart(self) -> charts.Chart:
        periods = self._periods()
        removals = charts.bars("Removals", periods["period"], periods["removals"], charts.ORANGE)
        return period_chart([removals], charts.axis("Removals"))

    def sections(self, further_charts: Sequence[charts.Chart] = ()) -> list[Section]:
        drawn = [self._service_chart(), self._removals_chart(), *further_charts]
        causes = self.labelled(self._figures.worst.parts)
        return [
            Section("Over time", charts=drawn),
            Section(self._causes_title(), self.worst_sentences(), table=causes),
            Section("By period", table=self._periods()),
        ]
