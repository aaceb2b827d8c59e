"""A batch as text and as a page."""

from typing import Any

import pandas as pd

from sparopt.errors import count
from sparopt.formatting import text
from sparopt.reporting import charts, curves
from sparopt.reporting.page import Page, Section
from sparopt.reporting.view import View
from sparopt.results.batch import BatchFigures
from sparopt.results.job_changes import RANGES, as_far_as_known

_MOST_CURVES = 12
_MOST_RANKED = 30
_ON_RANGES = (
    "The plans' gaps leave some changes in doubt, from low to high. A change whose range includes 0 is shown "
    "as 0. A smaller --gap, or more time, may narrow it."
)


def _on_the_drawn(curves: int) -> str:
    return f"The {_MOST_CURVES} that matter most, of {curves:,}." if curves > _MOST_CURVES else ""


class BatchView(View):
    title = "Batch"

    def __init__(self, batch: BatchFigures) -> None:
        self._batch = batch
        self._jobs = batch.jobs
        self._planned = batch.jobs[batch.jobs["error"].isna()]

    def headline(self) -> str:
        sentence = f"{len(self._planned):,} of {count(len(self._jobs), 'job')} gave a plan."
        if self._batch.skipped:
            sentence += f" {self._batch.skipped:,} had been done before, and were skipped."
        return sentence

    def _effect(self) -> str:
        """Under one budget for all, every plan costs the same, and a what-if shows in the backorders."""
        planned = self._planned
        if "objective" in planned:  # The cost of a year is minimised under a budget too.
            return "cost"
        has_one_budget = planned["budget"].nunique(dropna=False) == 1 and planned["budget"].notna().all()
        return "backorders" if has_one_budget else "cost"

    def _ranking(self) -> pd.DataFrame:
        columns = (
            "model scenario cost discounted_cost annual_cost cost_change cost_change_low cost_change_high "
            "availability backorders_change backorders_change_low backorders_change_high"
        )
        compared = self._jobs.dropna(subset="cost_change")
        ranked = compared.sort_values(f"{self._effect()}_change", key=abs, ascending=False, kind="stable")
        shown = as_far_as_known(ranked).filter(columns.split())
        return shown.drop(columns=[name for name in RANGES if shown[name].isna().all()])

    def _on_ranges(self) -> str:
        return _ON_RANGES if self._ranking().columns.isin(RANGES).any() else ""

    def summary(self) -> str:
        columns = "model scenario status cost discounted_cost annual_cost availability backorders gap"
        shown = self._jobs.filter(columns.split())
        rest = "see summary.csv"
        return text.paragraphs(
            self.headline(),
            text.titled("Jobs", shown, 30, rest),
            text.titled(f"What-ifs by their effect on {self._effect()}", self._ranking(), rest=rest),
            self._on_ranges(),
            text.titled("Failures", self._batch.failed[["job", "error"]], rest=rest),
        )

    def fields(self) -> dict[str, Any]:
        return {"jobs": self._jobs, "failed": len(self._batch.failed), "skipped": self._batch.skipped}

    def table(self) -> pd.DataFrame:
        return self._jobs

    def _frontiers(self) -> Section:
        planned = self._planned
        name = "availability" if planned["availability"].notna().all() else "backorders"
        seen = {}
        # Jobs that differ only in their targets lie on one curve, which is drawn once, at its longest.
        for n in planned.sort_values("cost", kind="stable").index:
            seen[self._batch.subjects[n]] = n
        # The unchanged models come first, and then the what-ifs that matter most.
        effect = planned[f"{self._effect()}_change"].abs().fillna(float("inf"))
        drawn = sorted(effect[sorted(seen.values())].nlargest(_MOST_CURVES).index)
        traces = [
            charts.line(
                planned["job"][n],
                self._batch.curves[n]["total_cost"],
                self._batch.curves[n][name],
                dash="solid" if place < _MOST_CURVES / 2 else "dash",  # There the colours start again.
            )
            for place, n in enumerate(drawn)
        ]
        traces.append(
            charts.points("Plans", planned["cost"], planned[name], "black", size=8)
            | {"text": planned["job"].tolist()}
        )
        picture = charts.chart(traces, curves.cost_axis("Total cost", ""), curves.merit_axis(name), 480)
        return Section("Frontiers", _on_the_drawn(len(seen)), [picture] if len(planned) else [])

    def _spending(self) -> Section:
        """The chart for jobs that buy over years."""
        planned = self._planned
        effect = planned[f"{self._effect()}_change"].abs().fillna(float("inf"))
        traces = [
            charts.line(planned["job"][n], self._batch.curves[n]["period"], self._batch.curves[n]["spent"])
            for n in sorted(effect.nlargest(_MOST_CURVES).index)
        ]
        picture = charts.chart(traces, charts.axis("", "names"), charts.axis("Spent so far"), 480)
        return Section("Spending", _on_the_drawn(len(planned)), [picture])

    def page(self) -> Page:
        ranking = self._ranking()
        effect = self._effect()
        top = ranking.head(_MOST_RANKED)
        bars = []
        if len(top):
            labels = top["model"] + ": " + top["scenario"]
            bars.append(charts.ranking(labels, top[f"{effect}_change"], f"Change in {effect}"))
        every_job = as_far_as_known(self._jobs).drop(columns=["job", "error", "warnings", *RANGES])
        sections = [
            self._spending() if "discounted_cost" in self._jobs else self._frontiers(),
            Section(
                f"What-ifs by their effect on {effect}",
                f"Each against the same model unchanged, or the sweep's first point. {self._on_ranges()}",
                bars,
                ranking,
            ),
            Section("Failures", table=self._batch.failed[["job", "status", "error"]]),
            Section("Every job", table=every_job, searchable=True),
        ]
        return Page("Batch", self.headline(), sections)
