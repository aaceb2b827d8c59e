"""The levers, as text, as sheets and as a page."""

from typing import Any

import pandas as pd

from sparopt.errors import count
from sparopt.formatting import text
from sparopt.reporting import charts
from sparopt.reporting.page import Page, Section
from sparopt.reporting.plan import lever_words as words
from sparopt.reporting.view import View
from sparopt.results.differences import to_digits
from sparopt.studies.levers.cuts import Input
from sparopt.studies.levers.ranked import LeverStudy

_WIDE_GAP = 0.1  # A gap above this share of the largest saving is spelt out.
_CHARTED = 15
_SCENARIOS = 20  # The workbook has the what-ifs of so many levers.
_COLOURS = dict(zip(Input, (charts.BLUE, charts.ORANGE, charts.GREEN, charts.RED, charts.GREY), strict=True))
# A column's name says how its figures are written, so backorders cannot stand under "saving".
_SAVING_COLUMNS = {"cost": "saving", "annual": "saving_a_year", "backorders": "fewer_backorders"}


class LeversView(View):
    title = "Levers"

    def __init__(self, study: LeverStudy) -> None:
        self._study = study
        self._plan = study.plan
        self._saving_column = _SAVING_COLUMNS[study.plan.objective or "cost"]

    def headline(self) -> str:
        table = self._study.table
        by = words.share(self._study.by)
        if not len(table):
            return "No lever was priced."
        best = next(table.itertuples())
        if not table["saving"].iloc[0] > 0:
            return f"No cut of {by} in one time or rate saves anything."
        action = words.capitalised(words.action(best, self._study.by))
        whole = words.amount(self._plan, self._plan.minimised)
        return f"{action} saves most: {words.saving(self._plan, best)} out of {whole}."

    def _facts(self) -> dict[str, str]:
        study = self._study
        plan = self._plan
        return {
            "As things are": words.amount(plan, plan.minimised),
            "Gap": text.percent(plan.gap),
            "Each input is cut by": words.share(study.by),
            "Levers": f"{len(study.levers):,}",
            "Solved in full": f"{int(study.solved.sum()):,}",
        }

    def _how_to_read(self) -> list[str]:
        """How to read the savings."""
        study = self._study
        inputs = set(study.table["input"])
        sentences = ["Each saving is for that lever alone, so savings do not add up exactly."]
        if self._plan.objective == "backorders":
            sentences.append("The budget stays the same, so a saving is in backorders and not in money.")
        if not study.solved.all():
            sentences.append(
                "An estimated saving comes from the plan's prices on its targets, and not from a new plan."
            )
        unproved = (self._plan.gap or 0.0) * self._plan.minimised
        if len(study.savings) and unproved > _WIDE_GAP * study.savings[0] > 0:
            most = words.amount(self._plan, to_digits(unproved, 2))
            sentences.append(f"The plan's gap is {most}, so no saving is proved more finely than about that.")
        if Input.RATE_CV in inputs:
            sentences.append(
                "A row for rate_cv is what it would save to know that the rate is as it is now estimated."
            )
        negative = int((study.savings < 0).sum())
        if negative:
            sentences.append(
                f"The saving is negative for {count(negative, 'lever')}. Fewer requests for a part that is "
                "always in stock, for example, make a fill rate dearer to reach."
            )
        return sentences

    def _rounded(self) -> pd.DataFrame:
        """The table for a reader, in which an estimate has no more digits than it can bear."""
        table = self._study.table
        rough = table["saving"].map(lambda saving: to_digits(saving, 3))
        table = table.assign(saving=table["saving"].where(self._study.solved, rough))
        return table.rename(columns={"saving": self._saving_column})

    def summary(self) -> str:
        return text.paragraphs(
            text.printable(self.headline()),
            text.facts(self._facts()),
            text.titled("What to fix, the largest saving first", self._rounded()),
            "\n".join(self._how_to_read()) if len(self._study.table) else "",
        )

    def fields(self) -> dict[str, Any]:
        study = self._study
        changes = [study.changes(row) for row in range(len(study.levers))]
        return {
            "by": study.by,
            "objective": self._plan.objective,
            "currency": self._plan.currency,
            "baseline": self._plan.minimised,
            "gap": self._plan.gap,
            "levers": study.table.assign(changes=pd.Series(changes, dtype=object)),
        }

    def table(self) -> pd.DataFrame:
        return self._study.table.rename(columns={"saving": self._saving_column})

    def _scenarios(self) -> pd.DataFrame:
        """The largest levers, as a scenarios table for a batch."""
        study = self._study
        rows = []
        for place, row in enumerate(study.table.head(_SCENARIOS).itertuples()):
            name = f"{place + 1}. {words.label(row)}"
            rows += [{"scenario": name, **change} for change in study.changes(place)]
        columns = ["scenario", "table", "column", "part", "site", "factor", "value"]
        return pd.DataFrame(rows, columns=columns).dropna(axis="columns", how="all")

    def further_sheets(self) -> dict[str, pd.DataFrame]:
        return {"Scenarios": self._scenarios()}

    def _chart(self) -> charts.Chart:
        """A bar for each of the largest savings, coloured by its input."""
        top = self._study.table.head(_CHARTED)
        top = top[top["saving"] > 0]
        labels = [f"{place}. {words.label(row)}" for place, row in enumerate(top.itertuples(), 1)]
        title = text.heading(self._saving_column).capitalize()
        if self._plan.objective != "backorders" and self._plan.currency:
            title += f" ({self._plan.currency})"
        picture = charts.ranking(labels, top["saving"], title)
        picture["data"][0]["marker"]["color"] = [_COLOURS[Input(name)] for name in top["input"]]
        return picture

    def page(self) -> Page:
        sections = [
            Section("The largest savings", " ".join(self._how_to_read()), charts=[self._chart()]),
            Section("Every lever", table=self._rounded()),
        ]
        return Page("What to fix", self.headline(), sections, self._facts())
