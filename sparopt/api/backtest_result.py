"""What a back-test returns, and its report."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from sparopt.api.outcome import Outcome
from sparopt.api.result import Cost, Result
from sparopt.reporting import charts, text
from sparopt.reporting.page import Page, Section

_SPLIT = "Parts used before the held-out periods, and the others; the range is 90%"
_FOLDS = "Each fold is planned on the periods before it"
_SITES = "Promised and realised by site"
_MISSES = "The worst misses"


def _figures(record: dict[str, Any]) -> dict[str, Any]:
    (low, high), realised = record["range"], record["realised"]
    inside = "yes" if low - 1e-9 <= realised <= high + 1e-9 else "no"
    return {"promised": record["promised"], "low": low, "high": high, "realised": realised, "inside": inside}


@dataclass(frozen=True, repr=False)
class Backtest(Outcome):
    """`plan` is the one given, or else the default demand model's. `comparison` has every plan.

    `promised`, `realised`, `split` and `parts` are that plan's, on the last periods. `folds` starts with
    those. `current` is None unless the model has today's levels. `sites` has rows if it has several sites.
    """

    plan: Result
    promised: dict[str, Any]
    realised: dict[str, float]
    comparison: pd.DataFrame
    held_out: tuple[str, str]
    warnings: tuple[str, ...]
    _inputs: tuple[Path, ...]
    split: dict[str, dict[str, Any]]
    parts: pd.DataFrame
    folds: list[dict[str, Any]]
    current: dict[str, float | None] | None
    sites: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def cost(self) -> Cost:
        return self.plan.cost

    def _headline(self) -> str:
        low, high = map(text.number, self.promised["backorders_range"])
        return (
            f"Planned before {self.held_out[0]}, the plan promised "
            f"{text.number(self.promised['backorders'])} backorders (90% range {low} to {high}); "
            f"the real demand to {self.held_out[1]} gave {text.number(self.realised['backorders'])}."
        )

    def _against_today(self) -> str:
        if not self.current:
            return ""
        cost, equal = (self.current[name] for name in ("cost", "cost_to_match"))
        today = (
            f"Today's levels are worth {text.money(cost or 0.0, self.plan._currency)}, and gave "
            f"{text.number(self.current['realised_backorders'])} backorders"
        )
        if equal is None:
            return f"{today}; no plan on the frontier does as well."
        return text.printable(f"{today}; a plan of {text.money(equal, self.plan._currency)} does as well.")

    def _split_table(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"which": text.heading(name), "parts": each["parts"], **_figures(each)}
            for name, each in self.split.items()
        )

    def _folds_table(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"held_out": " to ".join(fold["held_out"]), "which": which, **_figures(record)}
            for fold in self.folds * (len(self.folds) > 1)
            for which, record in (("all", fold), ("used before", fold["split"]["used_before"]))
        )

    def summary(self) -> str:
        misses = self.parts.assign(used_before=self.parts["used_before"].map({True: "yes", False: "no"}))
        return text.paragraphs(
            self._headline(),
            self._against_today(),
            text.titled("Demand models and plans side by side", self.comparison),
            text.titled(_SITES, self.sites, 60, "a workbook or --json has them all"),
            text.titled(_SPLIT, self._split_table()),
            text.titled(_FOLDS, self._folds_table(), None),
            text.titled(_MISSES, misses, 5, "a workbook or --json has them all"),
        )

    def _fields(self) -> dict[str, Any]:
        names = ("promised", "realised", "held_out", "comparison", "split", "parts", "folds", "current")
        return {name: getattr(self, name) for name in names} | {
            "cost": asdict(self.cost),
            "sites": self.sites,
            "stock": self.plan.plan,
        }

    def _table(self) -> pd.DataFrame:
        return self.comparison

    def _further_sheets(self) -> dict[str, pd.DataFrame]:
        return {
            "Stock by site": self.plan.plan,
            "By site": self.sites,
            "Split": self._split_table(),
            "Folds": self._folds_table(),
            "Parts": self.parts,
        }

    def _page(self) -> Page:
        table = self.comparison
        names = table["demand_model"] + ", " + table["plan"]

        def bars(title: str, name: str, kind: str, note: str = "") -> Section:
            traces = [charts.bars(side, names, table[f"{side}_{name}"]) for side in ("promised", "realised")]
            return Section(
                title, note, [charts.chart(traces, charts.axis("", "names"), charts.axis(title, kind))]
            )

        sections = [
            bars("Backorders", "backorders", "number", self._against_today()),
            bars("Fill rate", "fill_rate", "percent"),
            Section("Side by side", table=table),
            Section(_SITES, table=self.sites),
            Section("Used before, or not", f"{_SPLIT}.", table=self._split_table()),
            Section("Folds", f"{_FOLDS}.", table=self._folds_table()),
            Section(_MISSES, table=self.parts.head(30)),
        ]
        return Page("Back-test", self._headline(), sections)
