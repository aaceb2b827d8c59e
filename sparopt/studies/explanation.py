"""explain: why this many of a part, and there."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from sparopt.api.models import as_model
from sparopt.api.outcome import Outcome
from sparopt.demand.history import read_history
from sparopt.errors import Findings, count, nearest, require
from sparopt.formatting import text
from sparopt.model import Model, network_of
from sparopt.network.model import Network
from sparopt.problem.targets import asked_targets, has_targets
from sparopt.reporting import charts, practices
from sparopt.reporting.page import Page, Section
from sparopt.results import pipelines
from sparopt.results.plan import Result
from sparopt.studies.planning import Number, Targets, evaluate, solve
from sparopt.tables.files.sources import Source
from sparopt.tables.references import positions
from sparopt.tables.settings import COST_KINDS

_STAGES = ("repair", "queue", "test", "on_order", "transit", "waiting_for_parent", "waiting_for_sub_parts")


@dataclass(frozen=True, repr=False)
class Explanation(Outcome):
    part: str
    demand: pd.DataFrame
    pipeline: pd.DataFrame
    one_unit: pd.DataFrame
    warnings: tuple[str, ...]
    _headline: str
    _inputs: tuple[Path, ...]
    # The "units" and "periods" of the part's history, if its demand was estimated from that.
    estimated_from: dict[str, float] | None = None

    def _estimate(self) -> str:
        if self.estimated_from is None:
            return ""
        units = round(self.estimated_from["units"], 2)
        used = "1 unit" if units == 1 else f"{units:,.10g} units"
        periods = count(int(self.estimated_from["periods"]), "period")
        return f"Its demand was estimated from {used} used in {periods} of history."

    def _sheets(self) -> dict[str, pd.DataFrame]:
        return {
            "Where its demand comes from": self.demand,
            "Its pipeline, in mean units": self.pipeline,
            "One unit more or fewer": self.one_unit,
        }

    def summary(self) -> str:
        return text.paragraphs(
            text.printable(self._headline),
            self._estimate(),
            *(text.titled(title, table, None) for title, table in self._sheets().items()),
        )

    def _fields(self) -> dict[str, Any]:
        names = ("part", "demand", "estimated_from", "pipeline", "one_unit")
        return {name: getattr(self, name) for name in names}

    def _table(self) -> pd.DataFrame:
        return self.pipeline

    def _page(self) -> Page:
        sites = self.pipeline["site"]
        traces = [
            charts.bars(text.heading(stage), sites, self.pipeline[stage])
            for stage in _STAGES
            if stage in self.pipeline
        ]
        picture = charts.chart(
            [*traces, charts.points("stock", sites, self.pipeline["quantity"], "black")],
            charts.axis("", "names"),
            charts.axis("Units"),
        )
        picture["layout"]["barmode"] = "stack"
        tables = [Section(title, table=table) for title, table in self._sheets().items()]
        headline = f"{self._headline} {self._estimate()}".strip()
        return Page("Explanation", headline, [Section("Stock against pipeline", charts=[picture]), *tables])


def _evidence(network: Network, part: int) -> dict[str, float] | None:
    """How much history a part's rate rests on, over all sites. None if it has none."""
    if not len(network.tables["history"]):
        return None
    history = read_history(network, Findings())
    own = history.part == part
    if not own.any():
        return None
    return {"units": float(history.failures[own].sum()), "periods": len(np.unique(history.start[own]))}


def explain(
    model: Model | Source,
    part: str,
    stock: Source | Result | None = None,
    *,
    evaluator: str = "vari-metric",
    reallocate: bool = False,
    history: bool = True,
    period: int | str | None = None,
    trend: bool | None = None,
    cannibalise: bool | None = None,
    queues: bool | None = None,
    objective: str = "investment",
    holding_rate: Number | None = None,
    order_cost: Number | None = None,
    repair_cost: Number | None = None,
    shortage_cost: Number | None = None,
    move_cost: Number | None = None,
    from_scratch: bool = False,
    judged: str | None = None,
    assurance: Number | None = None,
    **targets: Unpack[Targets],
) -> Explanation:
    """One part under a plan: `stock` if given, else the best plan for the targets, else what is on hand."""
    model, part = as_model(model, cannibalise, queues), str(part).strip()
    names = network_of(model).parts["part"]
    successor = dict(network_of(model).given["parts"].successors).get(part)
    require(not successor, f'"{part}" is replaced by "{successor}"; explain that part')
    require(part in names, f'"{part}" is not a known part{nearest(part, names)}')
    require(evaluator != "exact", "the exact evaluator is for evaluate and solve; use vari-metric here")
    require(stock is None or not asked_targets(targets), "give --stock or targets, not both")
    engine: dict[str, Any] = {
        "evaluator": evaluator,
        "reallocate": reallocate,
        "history": history,
        "period": period,
        "trend": trend,
    }
    rates = holding_rate, order_cost, repair_cost, shortage_cost, move_cost
    engine |= dict(zip(COST_KINDS, rates, strict=True))
    solving = objective != "investment" or from_scratch
    require(stock is None or not solving, "--objective and --from-scratch make a plan, so leave out --stock")
    assured = judged is not None or assurance is not None
    require(stock is None or not assured, "--judged and --assurance make a plan, so leave out --stock")
    if stock is None and (solving or assured or has_targets(network_of(model), targets)):
        engine |= {"judged": judged, "assurance": assurance}
        result = solve(model, objective=objective, from_scratch=from_scratch, **engine, **targets)
        whose = "The plan for the targets holds"
    else:
        result, whose = evaluate(model, stock, **engine), "On hand are" if stock is None else "The plan holds"
    network, cells = result._network, result._evaluation.cells
    n = int(positions(network.parts["part"], np.array([part], dtype=object))[0])
    nodes = network.nodes
    own = nodes.of_part(n)
    held, lots, own_cells = result._stock[own], network.lots[own], cells[own]
    listed = network.listing((nodes.part == n) & ((network.flow.demand > 0) | (result._stock > 0)))
    columns = {"site": network.sites.names[nodes.site[own]], "quantity": held, "pipeline": own_cells["mean"]}
    columns |= pipelines.pipeline_terms(result._evaluator, cells, n)
    columns |= {"backorders": own_cells["backorders"], "fill_rate": 1 - own_cells["unfilled"]}
    if (lots > 1).any():
        columns |= {"order_quantity": lots, "reorder_point": held - lots}
    if network.supply.provisioned[n]:
        columns["demand_over_horizon"] = network.flow.demand[own] * network.supply.horizon_years
        columns["emergency_share"] = own_cells["short"]
    lent = network.lending.lent[own]
    if lent.any():
        columns["pool_out_share"] = np.where(lent, own_cells["tail"], np.nan)
    if network.weighs_backorders and len(network.fleet):
        columns["effective_backorders"] = network.fleet.sum_by_node(result._evaluation.effective, nodes)[own]
    prices = result._evaluator.prices[own]
    if prices.min() < prices.max():
        columns["price"] = prices
    name, price = (
        f" ({network.parts['name'][n]})" * bool(network.parts["name"][n]),
        " to ".join(text.money(end, result._currency) for end in np.unique([prices.min(), prices.max()])),
    )
    headline = (
        f"{whose} {count(int(held.sum()), 'unit')} of {part}{name}, at {price} each. "
        f"Its policy is {network.supply.policy[n] or 'not set'}."
    ) + "".join(f" {each}" for each in practices.of_part(network, n))
    table = pd.DataFrame(columns).iloc[listed - own.start].reset_index(drop=True)
    changes = pipelines.one_unit(result._evaluator, result._stock, n, listed)
    evidence = _evidence(network_of(model), n) if history else None
    demand = pipelines.demand_sources(network, n)
    if evidence:
        demand["source"] = demand["source"].replace("given directly", "estimated from the history")
    return Explanation(
        part,
        demand,
        table,
        changes,
        result._warnings if result._solution else result.warnings,
        headline,
        result._inputs,
        evidence,
    )
