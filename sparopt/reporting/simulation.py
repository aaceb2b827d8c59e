"""A simulation beside the plan's promise, as text, as a workbook and as a page."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from sparopt.errors import count
from sparopt.formatting import text
from sparopt.reporting import charts, verdicts
from sparopt.reporting.page import Page, Section
from sparopt.reporting.plan.sections import row_names
from sparopt.reporting.plan.urgency import RUSH_HEADINGS, rush_format, window_heading
from sparopt.reporting.view import ALL_IN_JSON, View
from sparopt.results.simulation import Estimated, SimulatedFigures
from sparopt.studies.simulation import SimulationStudy

EACH_TARGET = "Each target"
_HISTOGRAM_BARS = 40


def _with_interval(name: str, figure: Estimated | None) -> dict[str, Any]:
    mean, interval = figure or (None, None)
    return {name: mean, f"{name}_ci": interval}


def of_the_runs(figures: SimulatedFigures) -> dict[str, Any]:
    """The JSON of the figures that a simulation has in all, and of how it was run."""
    return {
        **_with_interval("backorders", figures.backorders),
        **_with_interval("availability", figures.availability),
        "lsoa": figures.lsoa,
        **_with_interval("fill_rate", figures.fill_rate),
        "rush": figures.rush and asdict(figures.rush),
        **_with_interval("complementary_cost", figures.complementary_cost),
        **_with_interval("availability_cannibalised", figures.availability_cannibalised),
        "replications": figures.extent.replications,
        "years": figures.extent.years,
        "warm_up_years": figures.extent.warm_up_years,
        "demands": figures.demands,
        "seed": figures.extent.seed,
    }


class SimulationView(View):
    title = "Simulation"

    def __init__(self, study: SimulationStudy) -> None:
        self._study = study
        self._figures = study.figures
        self._promised = study.promised.plan

    def _spread(self) -> dict[str, float] | None:
        """How the availability varies from year to year."""
        years = self._figures.yearly_availability
        if not len(years):
            return None
        low, median, high = np.quantile(years, [0.05, 0.5, 0.95]).tolist()
        return {"p05": low, "median": median, "p95": high}

    def _comparison(self) -> pd.DataFrame:
        promised, figures = self._promised, self._figures
        windows = [window_heading(hours) for hours in figures.within]
        rows = []

        def add(
            name: str, show: text.Format, promise: float | None, value: float | None, ends: Any = None
        ) -> None:
            if promise or value or name == "Backorders" or name in windows:
                interval = " to ".join(map(show, ends or ()))
                rows.append((name, "" if promise is None else show(promise), show(value), interval))

        add("Backorders", text.number, promised.backorders, *figures.backorders)
        add("Fill rate", text.percent, promised.fill_rate, *figures.fill_rate)
        for hours, promise in promised.windows.itertuples(index=False):
            add(window_heading(hours), text.percent, promise, *figures.within[hours])
        add("LSOA", text.percent, promised.availability, figures.lsoa)
        if figures.availability:
            add("Systems really up", text.percent, None, *figures.availability)
        if figures.availability_cannibalised:
            promise = promised.availability_cannibalised
            add("Availability, cannibalising", text.percent, promise, *figures.availability_cannibalised)
        if figures.rush_ends:
            for name, heading in RUSH_HEADINGS.items():
                mean, *ends = (getattr(rush, name) for rush in figures.rush_ends)
                add(heading, rush_format(name), getattr(promised.rush, name), mean, ends)
        add("Complementary cost", text.money, promised.cost.complementary, *figures.complementary_cost)
        return pd.DataFrame(rows, columns=["figure", "promised", "simulated", "95% interval"])

    def _each_target(self) -> pd.DataFrame:
        """Those that did not hold come first. It has no rows where the opening sentence says it all."""
        table = verdicts.as_table(self._study.verdicts, "simulated")
        risk = self._study.risk
        if risk:
            chances = pd.Series(map(text.chance, risk.by_target)).reindex(table.index, fill_value="")
            table[f"{risk.contract.judged}s_that_miss"] = chances
        return table.sort_values("held", kind="stable") if len(table) > 1 else table.head(0)

    def _on_the_contract(self) -> list[str]:
        risk = self._study.risk
        return [risk.contract.sentences(risk.targets, self._promised.currency)] if risk else []

    def _opening(self) -> list[str]:
        return [self._study.verdict.sentence(), *self._on_the_contract()]

    def _on_the_runs(self) -> str:
        figures = self._figures
        return (
            f"The plan promises {text.number(self._promised.backorders)} backorders; "
            f"{count(figures.extent.replications, 'run')} of {figures.extent.years:g} years "
            f"gave {text.number(figures.backorders.mean)}."
        )

    def _on_single_years(self) -> str:
        spread = self._spread()
        if spread is None:
            return ""
        return (
            f"In nine years of ten, {text.percent(spread['p05'])} to {text.percent(spread['p95'])} of "
            "systems are up."
        )

    def summary(self) -> str:
        groups = self._figures.groups
        means = [name for name in groups if not name.endswith(("_low", "_high"))]
        return text.paragraphs(
            "\n".join(self._opening()),
            text.titled(EACH_TARGET, self._each_target(), rest=ALL_IN_JSON),
            self._on_the_runs(),
            text.titled("Promised and simulated", self._comparison()),
            self._on_single_years(),
            text.titled("By site; one year in twenty is worse than the bad year", groups[means], 60),
        )

    def fields(self) -> dict[str, Any]:
        study, figures, promised = self._study, self._figures, self._promised
        return {
            "verdict": study.verdict.to_dict(),
            "verdicts": [verdict.to_dict() for verdict in study.verdicts],
            "contract": asdict(study.risk.contract) if study.risk else None,
            **of_the_runs(figures),
            "windows": figures.windows,
            "groups": figures.groups,
            "yearly_availability": self._spread(),
            "promised": {
                "evaluator": promised.evaluator_name,
                "backorders": promised.backorders,
                "availability": promised.availability,
                "fill_rate": promised.fill_rate,
                "windows": promised.windows,
                "rush": promised.rush and asdict(promised.rush),
            },
        }

    def table(self) -> pd.DataFrame:
        return self._figures.groups if len(self._figures.groups) else self._comparison()

    def further_sheets(self) -> dict[str, pd.DataFrame]:
        totals = {"Totals": self._comparison()} if len(self._figures.groups) else {}
        return totals | {EACH_TARGET: self._each_target()}

    def sheets(self) -> dict[str, pd.DataFrame]:
        rows = verdicts.sheet_rows(self._study.verdict, "the simulation")
        rows += [("Contract", sentence) for sentence in self._on_the_contract()]
        if self._study.risk:
            rows += self._study.risk.contract.sheet_rows()
        return {"Verdict": pd.DataFrame(rows, columns=["figure", "value"]), **super().sheets()}

    def _backorders_chart(self) -> charts.Chart:
        groups = self._figures.groups
        total, (low, high) = self._figures.backorders
        names = [*row_names(groups), "all"]
        promised = charts.bars("Promised", names, [*groups["promised_backorders"], self._promised.backorders])
        simulated = charts.with_interval(
            charts.bars("Simulated", names, [*groups["backorders"], total]),
            [*groups["backorders_low"], low],
            [*groups["backorders_high"], high],
        )
        return charts.chart([promised, simulated], charts.axis("", "names"), charts.axis("Backorders"))

    def _years_chart(self) -> charts.Chart:
        years, edges = np.histogram(self._figures.yearly_availability, _HISTOGRAM_BARS)
        bars = charts.bars("Years", (edges[1:] + edges[:-1]) / 2, years / years.sum(), charts.BLUE)
        across = charts.axis("Systems up, over one year", "percent")
        return charts.chart([bars], across, charts.axis("Share of years", "percent"))

    def page(self) -> Page:
        note = f"{self._on_the_runs()} Whiskers are 95% intervals."
        sections = [
            Section(EACH_TARGET, table=self._each_target()),
            Section("Promised and simulated", note, [self._backorders_chart()], self._comparison()),
        ]
        if len(self._figures.yearly_availability):
            note = "A contract is judged on one of these years."
            sections.append(Section("Availability from year to year", note, [self._years_chart()]))
        sections.append(Section("By site", table=self._figures.groups))
        return Page("Simulation", " ".join(self._opening()), sections)
