"""What a back-test returns, and its report."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from sparopt.api.outcome import Outcome
from sparopt.formatting import text
from sparopt.reporting import charts
from sparopt.reporting.page import Page, Section
from sparopt.results.plan import Cost, Result
from sparopt.results.verdicts import Verdict

_SPLIT = "Backorders of the parts used before the held-out periods, and of the others; the range is 90%"
_FOLDS = "Each fold is planned on the periods before it"
_FILL_RATES = "The fill rate and its 90% range"
_SITES = "Promised and realised by site"
_MISSES = "The worst misses"


def _inside(realised: float, low: float, high: float) -> str:
    return "yes" if low - 1e-9 <= realised <= high + 1e-9 else "no"


def _figures(record: dict[str, Any]) -> dict[str, Any]:
    (low, high), realised = record["range"], record["realised"]
    inside = _inside(realised, low, high)
    return {"promised": record["promised"], "low": low, "high": high, "realised": realised, "inside": inside}


def _fill_rates(record: dict[str, Any]) -> dict[str, Any]:
    (low, high), realised = record["fill_rate_range"], record["realised_fill_rate"]
    return {
        "promised_fill_rate": record["promised_fill_rate"],
        "low_fill_rate": low,
        "high_fill_rate": high,
        "realised_fill_rate": realised,
        "inside": _inside(realised, low, high),
    }


@dataclass(frozen=True, repr=False)
class Backtest(Outcome):
    """`plan` is the one given, or else the default demand model's. `comparison` has every plan.

    `promised`, `realised`, `split` and `parts` are that plan's, on the last periods. `folds` starts with
    those. `current` is None unless the model has today's levels. `sites` has rows if it has several sites.
    `verdict` says whether that plan met its targets on the last periods.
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
    verdict: Verdict = field(kw_only=True)
    _hindsight: tuple[str, ...] = ()

    @property
    def cost(self) -> Cost:
        return self.plan.cost

    def _headline(self) -> str:
        sentences = [self.verdict.sentence("the real demand")]
        if len(self.folds) > 1:
            held = sum(fold["verdict"]["held"] for fold in self.folds)
            sentences.append(f"It held in {held} of {len(self.folds)} folds.")
        sentences += [f"{each[0].upper()}{each[1:]}." for each in self._hindsight]
        return " ".join(sentences)

    def _promise(self) -> str:
        least, most = map(text.percent, self.promised["fill_rate_range"])
        promised, realised = (text.percent(each["fill_rate"]) for each in (self.promised, self.realised))
        low, high = map(text.number, self.promised["backorders_range"])
        return (
            f"Planned before {self.held_out[0]}, the plan promised "
            f"{text.number(self.promised['backorders'])} backorders (90% range {low} to {high}); "
            f"the real demand to {self.held_out[1]} gave {text.number(self.realised['backorders'])}. "
            f"It promised a fill rate of {promised} (90% range {least} to {most}), and gave {realised}."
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

    def _fill_rate_table(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"held_out": " to ".join(fold["held_out"]), "which": which, **_fill_rates(record)}
            for fold in self.folds
            for which, record in (("all", fold), ("used before", fold["split"]["used_before"]))
            if which == "all" or fold["split"]["first_used"]["parts"]
        )

    def summary(self) -> str:
        misses = self.parts.assign(used_before=self.parts["used_before"].map({True: "yes", False: "no"}))
        return text.paragraphs(
            self._headline(),
            self._promise(),
            self._against_today(),
            text.titled("Demand models and plans side by side", self.comparison),
            text.titled(_SITES, self.sites, 60, "a workbook or --json has them all"),
            text.titled(_FILL_RATES, self._fill_rate_table(), None),
            text.titled(_SPLIT, self._split_table()),
            text.titled(_FOLDS, self._folds_table(), None),
            text.titled(_MISSES, misses, 5, "a workbook or --json has them all"),
        )

    def _fields(self) -> dict[str, Any]:
        names = ("promised", "realised", "held_out", "comparison", "split", "parts", "folds", "current")
        return (
            {"verdict": self.verdict.to_dict()}
            | {name: getattr(self, name) for name in names}
            | {
                "cost": asdict(self.cost),
                "sites": self.sites,
                "stock": self.plan.plan,
            }
        )

    def _table(self) -> pd.DataFrame:
        return self.comparison

    def _further_sheets(self) -> dict[str, pd.DataFrame]:
        return {
            "Stock by site": self.plan.plan,
            "By site": self.sites,
            "Split": self._split_table(),
            "Folds": self._folds_table(),
            "Fill rate": self._fill_rate_table(),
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
            bars("Backorders", "backorders", "number", f"{self._promise()} {self._against_today()}".strip()),
            bars("Fill rate", "fill_rate", "percent"),
            Section(_FILL_RATES, table=self._fill_rate_table()),
            Section("Side by side", table=table),
            Section(_SITES, table=self.sites),
            Section("Used before, or not", f"{_SPLIT}.", table=self._split_table()),
            Section("Folds", f"{_FOLDS}.", table=self._folds_table()),
            Section(_MISSES, table=self.parts.head(30)),
        ]
        return Page("Back-test", self._headline(), sections)
