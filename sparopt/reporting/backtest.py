"""A back-test as text, as a workbook and as a page."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import pandas as pd

from sparopt.errors import count
from sparopt.formatting import text
from sparopt.reporting import charts
from sparopt.reporting.page import Page, Section
from sparopt.reporting.view import View
from sparopt.results.verdicts import in_words
from sparopt.studies.backtest.backtesting import BacktestStudy

_SPLIT = "Backorders of the parts used before the held-out periods, and of the others"
_REVISIONS = "Each time that the plan was made again"
_FOLDS = "Each fold is planned on the periods before it"
_SITES = "Promised and realised by site"
_MISSES = "The worst misses"


def _against_range(realised: float, ends: list[float] | None, name: str = "") -> dict[str, Any]:
    """The range on either side of what was realised. Plans that were revised have none."""
    if ends is None:
        return {f"realised{name}": realised}
    low, high = ends
    inside = "yes" if low - 1e-9 <= realised <= high + 1e-9 else "no"
    return {f"low{name}": low, f"high{name}": high, f"realised{name}": realised, "inside": inside}


def _figures(record: dict[str, Any]) -> dict[str, Any]:
    return {"promised": record["promised"], **_against_range(record["realised"], record["range"])}


def _fill_rates(record: dict[str, Any]) -> dict[str, Any]:
    realised = _against_range(record["realised_fill_rate"], record["fill_rate_range"], "_fill_rate")
    return {"promised_fill_rate": record["promised_fill_rate"], **realised}


class BacktestView(View):
    title = "Backtest"

    def __init__(self, study: BacktestStudy) -> None:
        self._study = study
        self._plan = study.judged.plan
        has_ranges = study.never_revised is None
        self._split_title = f"{_SPLIT}; the range is 90%" if has_ranges else _SPLIT
        self._fill_rate_title = "The fill rate and its 90% range" if has_ranges else "The fill rate"

    def headline(self) -> str:
        sentences = [self._study.verdict.sentence("the real demand")]
        if self._study.never_revised:
            revisions = count(len(self._study.revisions), "revision")
            sentences.append(f"That took {count(self._study.changes, 'change')} in {revisions}.")
            kept = self._study.never_revised
            gave = in_words(kept.measure, kept.realised, kept.where)
            sentences.append(text.printable(f"Never revised, the first plan gave {gave}."))
        if len(self._study.folds) > 1:
            held = sum(fold["verdict"]["held"] for fold in self._study.folds)
            sentences.append(f"It held in {held} of {len(self._study.folds)} folds.")
        sentences += [f"{warning[0].upper()}{warning[1:]}." for warning in self._study.hindsight]
        return " ".join(sentences)

    def _on_revising(self) -> str:
        study = self._study
        revised, kept = study.comparison.head(2).to_dict("records")

        def service(row: Mapping[Any, Any], side: str) -> str:
            backorders = text.number(row[f"{side}_backorders"])
            return f"{backorders} backorders and a fill rate of {text.percent(row[f'{side}_fill_rate'])}"

        raised, lowered = (
            text.money(study.revisions[column].sum(), self._plan.currency)
            for column in ("raised_value", "lowered_value")
        )
        return text.printable(
            f"From {study.held_out[0]} to {study.held_out[1]}, the plans in force promised "
            f"{service(revised, 'promised')}, and the real demand gave {service(revised, 'realised')}. "
            f"The first plan alone gave {service(kept, 'realised')}. "
            f"The revisions raised levels by {raised} in all, and lowered others by {lowered}."
        )

    def _promise(self) -> str:
        if self._study.never_revised:
            return self._on_revising()
        least, most = map(text.percent, self._study.promised["fill_rate_range"])
        promised, realised = (
            text.percent(side["fill_rate"]) for side in (self._study.promised, self._study.realised)
        )
        low, high = map(text.number, self._study.promised["backorders_range"])
        return (
            f"Planned before {self._study.held_out[0]}, the plan promised "
            f"{text.number(self._study.promised['backorders'])} backorders (90% range {low} to {high}); "
            f"the real demand to {self._study.held_out[1]} gave "
            f"{text.number(self._study.realised['backorders'])}. "
            f"It promised a fill rate of {promised} (90% range {least} to {most}), and gave {realised}."
        )

    def _against_today(self) -> str:
        if not self._study.current:
            return ""
        cost, equal = (self._study.current[name] for name in ("cost", "cost_to_match"))
        today = (
            f"Today's levels are worth {text.money(cost or 0.0, self._plan.currency)}, and gave "
            f"{text.number(self._study.current['realised_backorders'])} backorders"
        )
        if equal is None:
            return f"{today}; no plan on the frontier does as well."
        return text.printable(f"{today}; a plan of {text.money(equal, self._plan.currency)} does as well.")

    def _split_table(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"which": text.heading(name), "parts": record["parts"], **_figures(record)}
            for name, record in self._study.split.items()
        )

    def _folds_table(self) -> pd.DataFrame:
        if len(self._study.folds) == 1:
            return pd.DataFrame()
        return pd.DataFrame(
            {"held_out": " to ".join(fold["held_out"]), "which": which, **_figures(record)}
            for fold in self._study.folds
            for which, record in (("all", fold), ("used before", fold["split"]["used_before"]))
        )

    def _fill_rate_table(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"held_out": " to ".join(fold["held_out"]), "which": which, **_fill_rates(record)}
            for fold in self._study.folds
            for which, record in (("all", fold), ("used before", fold["split"]["used_before"]))
            if which == "all" or fold["split"]["first_used"]["parts"]
        )

    def summary(self) -> str:
        misses = self._study.parts.assign(
            used_before=self._study.parts["used_before"].map({True: "yes", False: "no"})
        )
        return text.paragraphs(
            self.headline(),
            self._promise(),
            self._against_today(),
            text.titled("Demand models and plans side by side", self._study.comparison),
            text.titled(_REVISIONS, self._study.revisions, 60, "a workbook or --json has them all"),
            text.titled(_SITES, self._study.sites, 60, "a workbook or --json has them all"),
            text.titled(self._fill_rate_title, self._fill_rate_table(), None),
            text.titled(self._split_title, self._split_table()),
            text.titled(_FOLDS, self._folds_table(), None),
            text.titled(_MISSES, misses, 5, "a workbook or --json has them all"),
        )

    def fields(self) -> dict[str, Any]:
        study = self._study
        return {
            "verdict": study.verdict.to_dict(),
            "promised": study.promised,
            "realised": study.realised,
            "held_out": study.held_out,
            "comparison": study.comparison,
            "split": study.split,
            "parts": study.parts,
            "folds": study.folds,
            "current": study.current,
            "cost": asdict(self._plan.cost),
            "sites": study.sites,
            "stock": self._plan.plan_table,
            "changes": study.changes,
            "revisions": study.revisions,
            "never_revised": study.never_revised and study.never_revised.to_dict(),
        }

    def table(self) -> pd.DataFrame:
        return self._study.comparison

    def further_sheets(self) -> dict[str, pd.DataFrame]:
        return {
            "Stock by site": self._plan.plan_table,
            "Revisions": self._study.revisions,
            "By site": self._study.sites,
            "Split": self._split_table(),
            "Folds": self._folds_table(),
            "Fill rate": self._fill_rate_table(),
            "Parts": self._study.parts,
        }

    def page(self) -> Page:
        table = self._study.comparison
        names = table["demand_model"] + ", " + table["plan"]

        def bars(title: str, name: str, kind: str, note: str = "") -> Section:
            traces = [charts.bars(side, names, table[f"{side}_{name}"]) for side in ("promised", "realised")]
            return Section(
                title, note, [charts.chart(traces, charts.axis("", "names"), charts.axis(title, kind))]
            )

        sections = [
            bars("Backorders", "backorders", "number", f"{self._promise()} {self._against_today()}".strip()),
            bars("Fill rate", "fill_rate", "percent"),
            Section(self._fill_rate_title, table=self._fill_rate_table()),
            Section("Side by side", table=table),
            Section(_REVISIONS, table=self._study.revisions),
            Section(_SITES, table=self._study.sites),
            Section("Used before, or not", f"{self._split_title}.", table=self._split_table()),
            Section("Folds", f"{_FOLDS}.", table=self._folds_table()),
            Section(_MISSES, table=self._study.parts.head(30)),
        ]
        return Page("Back-test", self.headline(), sections)
