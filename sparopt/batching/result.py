"""What a batch returns, and its report."""

from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from sparopt.api.outcome import Outcome
from sparopt.batching.comparing import RANGES, as_far_as_known
from sparopt.batching.job import STATUS_OF
from sparopt.errors import count
from sparopt.formatting import text
from sparopt.reporting import charts, curves
from sparopt.reporting.page import Page, Section

_MOST_CURVES, _MOST_RANKED = 12, 30
_ON_RANGES = (
    "The plans' gaps leave some changes in doubt, from low to high. A change whose range includes 0 is shown "
    "as 0. A smaller --gap, or more time, may narrow it."
)


@dataclass(frozen=True, repr=False)
class Batch(Outcome):
    """`jobs` is summary.csv. `skipped` counts the jobs that an earlier run had done."""

    jobs: pd.DataFrame
    skipped: int
    warnings: tuple[str, ...]
    _curves: list[dict[str, list[Any]]]
    _subjects: list[Hashable]  # Each job's model and its changes, but for those to targets.
    _inputs: tuple[Path, ...]

    @property
    def failed(self) -> pd.DataFrame:
        return self.jobs[self.jobs["error"].notna()]

    @property
    def exit_code(self) -> int:
        """0 if every job has a plan; else the code that the failures share, or 1."""
        codes = {status: code for code, status in STATUS_OF.items()}
        found = {codes.get(status, 1) for status in self.failed["status"]}
        return max(found, default=0) if len(found) < 2 else 1

    def _headline(self) -> str:
        earlier = f" {self.skipped:,} had been done before, and were skipped." * bool(self.skipped)
        return (
            f"{len(self.jobs) - len(self.failed):,} of {count(len(self.jobs), 'job')} gave a plan.{earlier}"
        )

    def _effect(self) -> str:
        """Under one budget for all, every plan costs the same, and a what-if shows in the backorders."""
        planned = self.jobs[self.jobs["error"].isna()]
        if "objective" in planned:  # The cost of a year is minimised under a budget too.
            return "cost"
        return (
            "backorders"
            if planned["budget"].nunique(dropna=False) == 1 and planned["budget"].notna().all()
            else "cost"
        )

    def _ranking(self) -> pd.DataFrame:
        columns = (
            "model scenario cost discounted_cost annual_cost cost_change cost_change_low cost_change_high "
            "availability backorders_change backorders_change_low backorders_change_high"
        )
        compared = self.jobs.dropna(subset="cost_change")
        ranked = compared.sort_values(f"{self._effect()}_change", key=abs, ascending=False, kind="stable")
        shown = as_far_as_known(ranked).filter(columns.split())
        return shown.drop(columns=[name for name in RANGES if shown[name].isna().all()])

    def _on_ranges(self) -> str:
        return _ON_RANGES if self._ranking().columns.isin(RANGES).any() else ""

    def summary(self) -> str:
        columns = "model scenario status cost discounted_cost annual_cost availability backorders gap"
        shown, rest = self.jobs.filter(columns.split()), "see summary.csv"
        return text.paragraphs(
            self._headline(),
            text.titled("Jobs", shown, 30, rest),
            text.titled(f"What-ifs by their effect on {self._effect()}", self._ranking(), rest=rest),
            self._on_ranges(),
            text.titled("Failures", self.failed[["job", "error"]], rest=rest),
        )

    def _fields(self) -> dict[str, Any]:
        return {"jobs": self.jobs, "failed": len(self.failed), "skipped": self.skipped}

    def _table(self) -> pd.DataFrame:
        return self.jobs

    def _frontiers(self) -> Section:
        planned = self.jobs[self.jobs["error"].isna()]
        name, seen = "availability" if planned["availability"].notna().all() else "backorders", {}
        # Jobs that differ only in their targets lie on one curve, which is drawn once, at its longest.
        for n in planned.sort_values("cost", kind="stable").index:
            seen[self._subjects[n]] = n
        # The unchanged models come first, and then the what-ifs that matter most.
        effect = planned[f"{self._effect()}_change"].abs().fillna(float("inf"))
        drawn = sorted(effect[sorted(seen.values())].nlargest(_MOST_CURVES).index)
        traces = [
            charts.line(
                planned["job"][n],
                self._curves[n]["total_cost"],
                self._curves[n][name],
                dash="solid" if place < _MOST_CURVES / 2 else "dash",  # There the colours start again.
            )
            for place, n in enumerate(drawn)
        ]
        traces.append(
            charts.points("Plans", planned["cost"], planned[name], "black", size=8)
            | {"text": planned["job"].tolist()}
        )
        note = f"The {_MOST_CURVES} that matter most, of {len(seen):,}." * (len(seen) > _MOST_CURVES)
        picture = charts.chart(traces, curves.cost_axis("Total cost", ""), curves.merit_axis(name), 480)
        return Section("Frontiers", note, [picture] * bool(len(planned)))

    def _spending(self) -> Section:
        """For jobs that buy over years."""
        planned = self.jobs[self.jobs["error"].isna()]
        effect = planned[f"{self._effect()}_change"].abs().fillna(float("inf"))
        traces = [
            charts.line(planned["job"][n], self._curves[n]["period"], self._curves[n]["spent"])
            for n in sorted(effect.nlargest(_MOST_CURVES).index)
        ]
        note = f"The {_MOST_CURVES} that matter most, of {len(planned):,}." * (len(planned) > _MOST_CURVES)
        picture = charts.chart(traces, charts.axis("", "names"), charts.axis("Spent so far"), 480)
        return Section("Spending", note, [picture])

    def _page(self) -> Page:
        ranking, effect = self._ranking(), self._effect()
        top = ranking.head(_MOST_RANKED)
        bars = (
            [
                charts.ranking(
                    top["model"] + ": " + top["scenario"], top[f"{effect}_change"], f"Change in {effect}"
                )
            ]
            if len(top)
            else []
        )
        every_job = as_far_as_known(self.jobs).drop(columns=["job", "error", "warnings", *RANGES])
        sections = [
            self._spending() if "discounted_cost" in self.jobs else self._frontiers(),
            Section(
                f"What-ifs by their effect on {effect}",
                f"Each against the same model unchanged, or the sweep's first point. {self._on_ranges()}",
                bars,
                ranking,
            ),
            Section("Failures", table=self.failed[["job", "status", "error"]]),
            Section("Every job", table=every_job, searchable=True),
        ]
        return Page("Batch", self._headline(), sections)
