"""One self-contained HTML page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from sparopt.reporting import text
from sparopt.reporting.charts import Chart

_PLAIN_ROWS = 60  # A longer table is paged, and can be searched and sorted.


@dataclass(frozen=True)
class Section:
    title: str
    note: str = ""
    charts: Sequence[Chart] = ()
    table: pd.DataFrame | None = None
    searchable: bool = False


@dataclass(frozen=True)
class Page:
    title: str
    headline: str
    sections: Sequence[Section]
    facts: Mapping[str, str] = field(default_factory=dict)
    assumptions: Sequence[str] = ()


def _table(section: Section) -> dict[str, Any] | None:
    if section.table is None or not len(section.table):
        return None
    frame = section.table.loc[:, (section.table.notna() & (section.table != "")).any()]
    kinds = [text.column_kind(name, frame[name]) for name in frame]
    head = {"headings": [text.heading(name) for name in frame], "kinds": kinds}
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


def render(page: Page, warnings: Sequence[str]) -> str:
    import jinja2
    from plotly.offline import get_plotlyjs

    assets = {
        name: (files("sparopt.reporting") / "assets" / f"page.{name}").read_text(encoding="utf-8")
        for name in ("html", "css", "js")
    }
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.from_string(assets["html"]).render(
        page=page,
        facts={label: value for label, value in page.facts.items() if value != "-"},
        sections=[(section, _table(section)) for section in page.sections],
        warnings=warnings,
        style=assets["css"],
        plotly=get_plotlyjs(),
        script=assets["js"],
    )
