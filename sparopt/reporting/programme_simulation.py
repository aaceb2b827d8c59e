"""A simulated programme beside each period's promise, as text, as a workbook and as a page."""

from typing import Any

import pandas as pd

from sparopt.errors import count
from sparopt.formatting import text
from sparopt.reporting import charts, verdicts
from sparopt.reporting.page import Page, Section
from sparopt.reporting.periods import period_chart
from sparopt.reporting.simulation import EACH_TARGET, of_the_runs
from sparopt.reporting.view import ALL_IN_JSON, View, with_rows
from sparopt.studies.programme_simulation import ProgrammeSimulation

_SHOWN_PERIODS = 40
_LAST_BUYS = "Parts that must last"


def _shown(table: pd.DataFrame) -> pd.DataFrame:
    """A period is a name, even where it is a number."""
    return table.dropna(axis=1, how="all").astype({"period": str}) if len(table) else table


class ProgrammeSimulationView(View):
    title = "Periods"

    def __init__(self, study: ProgrammeSimulation) -> None:
        self._study = study
        self._figures = study.figures

    def _each_target(self) -> pd.DataFrame:
        """Those that did not hold come first. It has no rows where the opening sentence says it all."""
        table = verdicts.as_table(self._study.verdicts, "simulated")
        return table.sort_values("held", kind="stable") if len(table) > 1 else table.head(0)

    def _on_the_runs(self) -> str:
        periods = self._figures.table
        worst = int(periods["backorders"].argmax())
        row = periods.iloc[worst]
        runs = count(self._figures.whole.extent.replications, "run")
        words = self._figures.promised.calendar[worst].words
        return text.printable(
            f"{runs} of {count(len(periods), 'period')} gave the most backorders in {words}: "
            f"{text.number(row['backorders'])}, with a 95% interval of {text.number(row['backorders_low'])} "
            f"to {text.number(row['backorders_high'])}."
        )

    def summary(self) -> str:
        columns = ["period", "removals", "promised_backorders", "backorders", "promised_availability"]
        if not self._study.really_up:
            columns.append("lsoa")
        periods = _shown(self._figures.table[[*columns, "availability", "fill_rate"]])
        return text.paragraphs(
            self._study.verdict.sentence(),
            text.titled(EACH_TARGET, self._each_target(), rest=ALL_IN_JSON),
            self._on_the_runs(),
            text.titled("Promised and simulated, by period", periods, _SHOWN_PERIODS, ALL_IN_JSON),
            text.titled(_LAST_BUYS, self._figures.last_buys, rest=ALL_IN_JSON),
        )

    def fields(self) -> dict[str, Any]:
        study = self._study
        figures = self._figures
        promised = figures.promised
        return {
            "verdict": study.verdict.to_dict(),
            "verdicts": [verdict.to_dict() for verdict in study.verdicts],
            "contract": None,
            "periods": figures.table,
            "last_buys": figures.last_buys,
            **of_the_runs(figures.whole),
            "windows": figures.windows,
            "groups": figures.groups,
            "yearly_availability": None,
            "promised": {"evaluator": study.promised.plan.evaluator_name, "periods": promised.table},
        }

    def table(self) -> pd.DataFrame:
        return _shown(self._figures.table)

    def sheets(self) -> dict[str, pd.DataFrame]:
        rows = verdicts.sheet_rows(self._study.verdict, "the simulation")
        further = {
            EACH_TARGET: self._each_target(),
            "By site": _shown(self._figures.groups),
            "Windows": _shown(self._figures.windows),
            _LAST_BUYS: self._figures.last_buys,
        }
        verdict = pd.DataFrame(rows, columns=["figure", "value"])
        return {"Verdict": verdict, self.title: self.table(), **with_rows(further)}

    def _chart(self, figure: str, upward: dict[str, Any]) -> charts.Chart:
        periods = self._figures.table
        names = periods["period"].astype(str)
        promised = charts.line("Promised", names, periods[f"promised_{figure}"], charts.BLUE)
        simulated = charts.with_interval(
            charts.points("Simulated", names, periods[figure], charts.ORANGE, size=8),
            periods[f"{figure}_low"],
            periods[f"{figure}_high"],
        )
        return period_chart([promised, simulated], upward)

    def page(self) -> Page:
        pictures = [self._chart("backorders", charts.axis("Backorders"))]
        if self._figures.promised.has_systems:
            pictures.insert(0, self._chart("availability", charts.axis("Systems up", "percent")))
        note = f"{self._on_the_runs()} Whiskers are 95% intervals."
        sections = [
            Section(EACH_TARGET, table=self._each_target()),
            Section("Promised and simulated, by period", note, pictures, self.table()),
            Section(_LAST_BUYS, table=self._figures.last_buys),
            Section("Within each time", table=_shown(self._figures.windows)),
            Section("By site", table=_shown(self._figures.groups)),
        ]
        return Page("Simulation of the programme", self._study.verdict.sentence(), sections)
