"""One self-contained HTML page."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from sparopt.errors import Weight
from sparopt.formatting import text
from sparopt.formatting.glossary import term
from sparopt.reporting.charts import Chart, shows_something

_PLAIN_ROWS = 60  # A longer table is paged, and can be searched and sorted.
_ROOMY_BRIEF = 1000  # Characters. A first page with more is printed smaller, to stay on one sheet.
# In that smaller print: the characters in a line, and the lines of a table's row and of all the answers.
_LINE_WIDTH = 100
_ROW_LINES = 1.4
_SHEET_LINES = 54


@dataclass(frozen=True)
class Section:
    title: str
    note: str = ""
    charts: Sequence[Chart] = ()
    table: pd.DataFrame | None = None
    searchable: bool = False


@dataclass(frozen=True)
class Answer:
    """A question on the first page."""

    title: str
    sentences: Sequence[str]
    table: pd.DataFrame | None = None  # Of text, under its final headings.
    texts: int = 1  # How many of its columns, from the left, are words and not figures.


@dataclass(frozen=True)
class Page:
    title: str
    headline: str
    sections: Sequence[Section]
    facts: Mapping[str, str] = field(default_factory=dict)
    assumptions: Sequence[str] = ()
    brief: Sequence[Answer] = ()  # With the headline and the facts, it fills the first printed page.
    warnings: Sequence[str] = ()  # About what only the page shows. They follow the result's own.


def fits_one_sheet(answers: Sequence[Answer]) -> bool:
    """Whether a first page with these answers surely prints on one sheet, even under a long headline."""
    lines = 0.0
    for answer in answers:
        lines += math.ceil(len(" ".join(answer.sentences)) / _LINE_WIDTH) + 1
        if answer.table is not None and len(answer.table):
            widths = answer.table.map(len).max()
            wraps = widths.sum() + 4 * len(widths) > _LINE_WIDTH
            lines += (len(answer.table) + 1) * (_ROW_LINES + wraps)
    return lines <= _SHEET_LINES


def _table(section: Section) -> dict[str, Any] | None:
    if section.table is None or not len(section.table):
        return None
    frame = section.table.loc[:, (section.table.notna() & (section.table != "")).any()]
    frame = text.table_without_residue(frame)
    kinds = [text.column_kind(name, frame[name]) for name in frame]
    head = {"headings": [term(name).heading for name in frame], "kinds": kinds}
    head["meanings"] = [term(name).meaning for name in frame]
    if len(frame) <= _PLAIN_ROWS and not section.searchable:
        columns = [map(text.FORMATS[kind], frame[name]) for name, kind in zip(frame, kinds, strict=True)]
        return head | {"rows": list(zip(*columns, strict=True))}
    values = [
        frame[name].fillna("").astype(str).tolist()
        if kind == "text"
        else [
            float(f"{value:.8g}") if np.isfinite(value) else None
            for value in frame[name].astype(float).tolist()
        ]
        for name, kind in zip(frame, kinds, strict=True)
    ]
    return head | {"columns": values}


def _answer_table(answer: Answer) -> dict[str, Any] | None:
    if answer.table is None or not len(answer.table):
        return None
    kinds = ["text" if n < answer.texts else "number" for n in range(answer.table.shape[1])]
    return {"headings": list(answer.table), "kinds": kinds, "rows": answer.table.to_numpy().tolist()}


def _drawable(section: Section) -> Section:
    return replace(section, charts=[chart for chart in section.charts if shows_something(chart)])


def without_flags(warning: str) -> str:
    """For the budget holder, who has no use for the flags that would settle it."""
    return re.sub(r"; [^;]*--[a-z].*", "", warning)


def _gravest(warnings: Sequence[str]) -> str:
    grave = (warning for warning in warnings if getattr(warning, "weight", Weight.USUAL) < Weight.USUAL)
    return without_flags(next(grave, ""))


def render(page: Page, warnings: Sequence[str], model: str = "") -> str:
    """`model` is its name."""
    import jinja2
    from plotly.offline import get_plotlyjs

    warnings = [*warnings, *page.warnings]
    assets = {
        name: (files("sparopt.reporting") / "assets" / f"page.{name}").read_text(encoding="utf-8")
        for name in ("html", "css", "js")
    }
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.from_string(assets["html"]).render(
        page=page,
        facts={label: value for label, value in page.facts.items() if value != "-"},
        model=model,
        today=date.today(),
        brief=[(answer, _answer_table(answer)) for answer in page.brief],
        dense=sum(len(sentence) for answer in page.brief for sentence in answer.sentences) > _ROOMY_BRIEF,
        sections=[(_drawable(section), _table(section)) for section in page.sections],
        warnings=warnings,
        gravest=_gravest(warnings),
        style=assets["css"],
        plotly=get_plotlyjs(),
        script=assets["js"],
    )
