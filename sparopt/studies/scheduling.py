"""schedule: stock by period under reliability growth and a limited repair shop."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sparopt.api.models import as_model
from sparopt.api.outcome import Outcome
from sparopt.demand.current import check_rated, with_history
from sparopt.demand.growth import read_growth
from sparopt.demand.history import read_history
from sparopt.demand.programme import MAX_PERIODS, Programme, read_programme
from sparopt.demand.schedule import (
    Levels,
    check_failures,
    failures_by_site,
    line_levels,
    reaching_a_shop,
    shop_levels,
)
from sparopt.errors import Findings, by_weight, count, require
from sparopt.formatting import text
from sparopt.inputs.unused import unused_columns
from sparopt.model import Model, files_of, network_of
from sparopt.network.limits import MAX_SCHEDULED
from sparopt.network.model import Network
from sparopt.reporting import charts
from sparopt.reporting.page import Page, Section
from sparopt.studies.planning import Number, option
from sparopt.tables.files.sources import Source
from sparopt.tables.schema import Kind


@dataclass(frozen=True, repr=False)
class Schedule(Outcome):
    """In `stock`, `role` is "line" or "shop", and `rule` says how that row's `risk` is counted."""

    stock: pd.DataFrame
    growth: pd.DataFrame
    warnings: tuple[str, ...]
    _inputs: tuple[Path, ...]

    def summary(self) -> str:
        changed = self.stock.groupby(["part", "site", "role"], sort=False)["quantity"].diff() != 0
        return text.paragraphs(
            f"Stock for {count(self.stock['part'].nunique(), 'part')} over "
            f"{count(self.stock['period'].nunique(), 'period')}.",
            text.titled("Reliability growth", self.growth),
            text.titled("Each quantity holds from its period until the next row's", self.stock[changed], 40),
        )

    def _fields(self) -> dict[str, Any]:
        return {"stock": self.stock, "growth": self.growth}

    def _table(self) -> pd.DataFrame:
        return self.stock

    def _further_sheets(self) -> dict[str, pd.DataFrame]:
        return {"Growth": self.growth}

    def _page(self) -> Page:
        sections = []
        for part in self.stock.groupby("part", sort=False)["pipeline"].sum().nlargest(4).index:
            traces = []
            for (site, role), rows in self.stock[self.stock["part"] == part].groupby(
                ["site", "role"], sort=False
            ):
                traces.append(
                    charts.line(f"{site} ({role})", rows["period"].astype(str), rows["quantity"], shape="hv")
                )
                if role == "shop":
                    traces.append(
                        charts.line(
                            f"{site}: mean outstanding",
                            rows["period"].astype(str),
                            rows["pipeline"],
                            charts.GREY,
                            dash="dot",
                        )
                    )
            picture = charts.chart(
                traces, charts.axis("Period", "names", nticks=13), charts.axis("Units", rangemode="tozero")
            )
            sections.append(Section(f"Stock of {part}", charts=[picture]))
        sections += [
            Section("Reliability growth", table=self.growth),
            Section("The schedule", table=self.stock, searchable=True),
        ]
        return Page("Stock schedule", self.summary().splitlines()[0], sections)


def _rows(network: Network, programme: Programme, levels: Levels, role: str, rule: str) -> pd.DataFrame:
    nodes = network.listing(levels.pipeline.max(axis=2)[network.nodes.pairs] > 1e-6)
    part, site = network.nodes.part[nodes], network.nodes.site[nodes]
    periods = len(programme.names)
    return pd.DataFrame(
        {
            "part": np.repeat(network.parts["part"][part], periods),
            "site": np.repeat(network.sites.names[site], periods),
            "period": np.tile(np.array(programme.names, dtype=object), len(part)),
            "quantity": levels.quantity[part, site].ravel().astype(int),
            "pipeline": levels.pipeline[part, site].ravel(),
            "risk": levels.risk[part, site].ravel(),
            "role": role,
            "rule": rule,
        }
    )


def schedule(
    model: Model | Source,
    *,
    risk: Number,
    periods: Number | None = None,
    history: bool = True,
    trend: bool | None = None,
) -> Schedule:
    """Stock by period at each flight line and at the repair shop, at this risk of running out (Kim).

    `periods` is how far to plan: by default the whole programme, or 36 without one.
    """
    model, findings, chance = as_model(model), Findings(), option("risk", risk, Kind.FRACTION)
    require(1e-9 <= chance < 1, f'--risk: "{risk}" must be at least 1e-9, and under 1')
    span = None if periods is None else int(option("periods", periods, Kind.COUNT))
    require(span is None or 0 < span <= MAX_PERIODS, f"--periods: it must be from 1 to {MAX_PERIODS:,}")
    network = network_of(model)
    if history and len(network.tables["history"]):
        network = with_history(network, {"trend": trend})
    else:
        require(not trend, "--trend needs a history")
    programme = read_programme(network, findings, span or 36)
    if span and span > len(programme.names):
        findings.warnings.append(f"the programme ends after {count(len(programme.names), 'period')}")
    programme = programme.first(span)
    require(
        np.prod(network.nodes.grid_shape) * len(programme.names) <= MAX_SCHEDULED,
        "there are too many parts, sites and periods; lower --periods",
    )
    growth = read_growth(network, read_history(network, findings) if history else None, findings)
    check_rated(network, history, findings, growth.grows)
    failures = failures_by_site(network, growth, programme, reaching_a_shop(network))
    check_failures(network, failures, findings)
    # A line swaps whole assemblies, so it needs none of their sub-parts.
    removals = failures_by_site(network, growth, programme, network.structure.fitted)
    lines = _rows(network, programme, line_levels(removals, chance), "line", "P(X > s)")
    shops = _rows(
        network, programme, shop_levels(network, failures, programme, chance, findings), "shop", "P(Q >= s)"
    )
    parameters = {"duane_lambda": growth.scale, "duane_beta": growth.beta, "duane_hours": growth.age}
    fitted = pd.DataFrame({"part": network.parts["part"], **parameters})[growth.grows].reset_index(drop=True)
    warnings = by_weight(
        [*network.warnings, *findings.warnings, *unused_columns(network, "repairers", "life")]
    )
    return Schedule(pd.concat([lines, shops], ignore_index=True), fitted, warnings, files_of(model))
