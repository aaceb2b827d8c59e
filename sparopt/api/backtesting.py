"""backtest: plan on the early history, and replay the rest."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from sparopt.api.models import as_model
from sparopt.api.outcome import Outcome
from sparopt.api.planning import Number, Targets, option, solve
from sparopt.api.result import Cost, Result
from sparopt.arrays import Floats
from sparopt.demand.history import ALL_SITES, History, read_history
from sparopt.demand.holdout import DEFAULT, demand_models
from sparopt.errors import Findings, NoPlanError, UnreachableError, count, require, some
from sparopt.network.model import Model, Network
from sparopt.progress import say
from sparopt.reporting import charts, text
from sparopt.reporting.baselines import PartByPart
from sparopt.reporting.page import Page, Section
from sparopt.simulation.replay import Demand, Replay
from sparopt.tables.schema import DAYS_PER_YEAR, Kind
from sparopt.tables.sources import Source

_FIGURES = ("backorders", "fill_rate")


@dataclass(frozen=True, repr=False)
class Backtest(Outcome):
    """`plan`, `promised` and `realised` are the default demand model's. `comparison` has every model's."""

    plan: Result
    promised: dict[str, float]
    realised: dict[str, float]
    comparison: pd.DataFrame
    held_out: tuple[str, str]
    warnings: tuple[str, ...]
    _inputs: tuple[Path, ...]

    @property
    def cost(self) -> Cost:
        return self.plan.cost

    def _headline(self) -> str:
        return (
            f"Planned before {self.held_out[0]}, the plan promised "
            f"{text.number(self.promised['backorders'])} backorders; "
            f"the real demand to {self.held_out[1]} gave {text.number(self.realised['backorders'])}."
        )

    def summary(self) -> str:
        return text.paragraphs(
            self._headline(), text.titled("Demand models and plans side by side", self.comparison)
        )

    def _fields(self) -> dict[str, Any]:
        names = ("promised", "realised", "held_out", "comparison")
        return {name: getattr(self, name) for name in names} | {
            "cost": asdict(self.cost),
            "stock": self.plan.plan,
        }

    def _table(self) -> pd.DataFrame:
        return self.comparison

    def _further_sheets(self) -> dict[str, pd.DataFrame]:
        return {"Stock by site": self.plan.plan}

    def _page(self) -> Page:
        table = self.comparison
        names = table["demand_model"] + ", " + table["plan"]
        sections = [
            Section(
                title,
                charts=[
                    charts.chart(
                        [
                            charts.bars(side, names, table[f"{side}_{name}"])
                            for side in ("promised", "realised")
                        ],
                        charts.axis("", "names"),
                        charts.axis(title, kind),
                    )
                ],
            )
            for title, name, kind in (
                ("Backorders", "backorders", "number"),
                ("Fill rate", "fill_rate", "percent"),
            )
        ]
        return Page("Back-test", self._headline(), [*sections, Section("Side by side", table=table)])


def _recorded_shares(network: Network, held: History, periods: int, findings: Findings) -> Floats:
    """parts × sites: the share of the periods in which own removals are on record."""
    shares, own, pooled = np.zeros(network.shape), network.flow.own > 0, held.site == ALL_SITES
    np.add.at(shares, held.part[pooled], 1 / periods)
    np.add.at(shares, (held.part[~pooled], held.site[~pooled]), 1 / periods)
    recorded = shares > 0
    require(
        bool((recorded & own).any()),
        "the held-out periods have no record of a part that has earlier history or a rate",
    )
    if (missing := (own & ~recorded).any(axis=1)).any():
        findings.warnings.append(
            f"the held-out periods have no record of {some(network.parts['part'][missing])} "
            "at some site, so both figures leave that out"
        )
    unplanned = np.unique(held.part[(held.failures > 0) & ~network.flow.demand[held.part].any(axis=1)])
    if len(unplanned):
        findings.warnings.append(
            f"{some(network.parts['part'][unplanned])} first appear in the held-out periods, and are left out"
        )
    if (once := network.supply.provisioned & (recorded & own).any(axis=1)).any():
        findings.warnings.append(
            f"the promise for {some(network.parts['part'][once])} is a mean over the whole horizon; "
            "a shorter replay starts with the full buy, and flatters it"
        )
    return np.asarray(shares * own)


def _promise(result: Result, shares: Floats) -> dict[str, float]:
    flow, pairs = result._network.flow, shares > 0
    cells = result._evaluation.cells[pairs]
    own, demand = (flow.own * shares)[pairs], np.maximum(flow.demand[pairs], 1e-300)
    return {
        "backorders": float(cells["backorders"] @ (own / demand)),
        "fill_rate": float(1 - cells["unfilled"] @ own / (own.sum() or 1)),
    }


def backtest(
    model: Model | Source,
    *,
    holdout: Number,
    seed: Number = 0,
    method: str = "auto",
    gap: Number = 1e-4,
    time_limit: Number | None = None,
    reallocate: bool = False,
    **targets: Unpack[Targets],
) -> Backtest:
    """Estimate demand from all but the last `holdout` periods, optimise, and replay those periods."""
    model, findings = as_model(model), Findings()
    network, history = model._network, read_history(model._network, findings)
    (place, names), periods = history.calendar(findings), int(option("holdout", holdout, Kind.COUNT))
    require(
        0 < periods < len(names),
        f"--holdout: it must be from 1 to {len(names) - 1}, as the history has {count(len(names), 'period')}",
    )
    period, counted = place - (len(names) - periods), network.settings.texts.get("history_counted_to")
    seen = bool(counted) and history.through(str(counted), "history_counted_to", findings)[period >= 0].any()
    require(
        not seen, "this model's rates were estimated from the held-out periods; back-test the original tables"
    )
    models = demand_models(network, history.take(period < 0), findings)
    shares = _recorded_shares(models[DEFAULT], history.take(period >= 0), periods, findings)
    pairs = shares > 0
    on_record = np.where(
        history.site == ALL_SITES, pairs[history.part].any(axis=1), pairs[history.part, history.site]
    )
    demand = Demand(history.part, history.site, period, history.failures * on_record)
    replay = Replay(
        models[DEFAULT],
        demand,
        history.years[0] * DAYS_PER_YEAR,
        periods,
        int(option("seed", seed, Kind.COUNT)),
    )

    search: dict[str, Any] = {
        "method": method,
        "gap": gap,
        "time_limit": time_limit,
        "reallocate": reallocate,
    }
    plans: dict[tuple[str, str], Result] = {}
    for name, fitted in models.items():
        if not fitted.flow.own.any():
            findings.warnings.append(f"the {name} demand model expects no demand, so it has no plan")
            continue
        say(f"optimising under the {name} demand model")
        try:
            plans[name, "optimised"] = solve(Model(fitted, model._files), history=False, **search, **targets)
        except (UnreachableError, NoPlanError) as error:
            if name == DEFAULT:
                raise
            findings.warnings.append(f"under the {name} demand model, {error}")
    best = plans[DEFAULT, "optimised"]
    stock = PartByPart(best._evaluator).costing(best.cost.stock)
    plans[DEFAULT, "part by part"] = Result(best._evaluator, stock, model._files, [])
    promised = [_promise(plan, shares) for plan in plans.values()]
    realised = [dict(zip(_FIGURES, replay.realised(plan._stock), strict=True)) for plan in plans.values()]
    comparison = pd.DataFrame(list(plans), columns=["demand_model", "plan"])
    comparison["cost"] = [plan.cost.total for plan in plans.values()]
    for name in _FIGURES:
        comparison[f"promised_{name}"] = [each[name] for each in promised]
        comparison[f"realised_{name}"] = [each[name] for each in realised]
    warnings = tuple(dict.fromkeys([*best.warnings, *findings.warnings]))
    return Backtest(
        best,
        promised[0],
        realised[0],
        comparison,
        (names[-periods], names[-1]),
        warnings,
        model._files,
    )
