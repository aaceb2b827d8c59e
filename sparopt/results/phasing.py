"""The buys of each period, with their figures."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sparopt.api import phasing_views
from sparopt.api.outcome import Outcome
from sparopt.arrays import Floats, Ints
from sparopt.demand.periods import PlannedPeriod
from sparopt.errors import Note, Weight, by_weight, count, minor, some
from sparopt.evaluation.evaluator import Evaluator
from sparopt.network.model import Network
from sparopt.optimisation.phasing.horizon import Stage
from sparopt.optimisation.phasing.search import ChainSolution
from sparopt.problem.targets import wanted_values
from sparopt.reporting.page import Page
from sparopt.results.figures import pairs_table
from sparopt.results.plan import PRACTICE_FIGURES, Result

_FIGURES = ("availability", "backorders", "fill_rate")


@dataclass(frozen=True)
class Spending:
    total: float
    discounted: float


def _days_to_arrive(network: Network) -> Floats:
    """For each node, the supplier's lead time, and the transit down from the top site."""
    transit = network.sites.table.filled("transit_days", 0.0) * ~network.sites.top
    for site in np.flatnonzero(~network.sites.top):  # A parent comes before its children.
        transit[site] += transit[network.sites.parent[site]]
    lead_days = np.nan_to_num(network.terms.at_top_sites("lead_days"))
    nodes = network.nodes
    top = nodes.find(nodes.part, network.sites.root[nodes.site])
    return np.asarray(lead_days[top] + transit[nodes.site])


def _judged(stage: Stage, stock: Ints, targets: Mapping[str, object]) -> Result:
    plain = Evaluator(stage.network, stage.evaluator_name) if stage.goal.tallies else stage.evaluator
    return Result(plain, stock, (), [], wanted=wanted_values(stage.network, targets))


class Phasing(Outcome):
    """What `phase` returns. `bound` is on the discounted cost, or under budgets on the sum of backorders."""

    def __init__(
        self,
        solution: ChainSolution,
        periods: list[PlannedPeriod],
        rate: float,
        discounts: Floats,
        budgets: Floats | None,
        targets: Mapping[str, object],
        inputs: tuple[Path, ...],
        warnings: list[str],
    ) -> None:
        self._chain, self._periods, self._inputs, stages = (
            solution.chain,
            periods,
            inputs,
            solution.stages,
        )
        self._network = network = stages[-1].network
        self._results = [_judged(*each, targets) for each in zip(stages, self._chain, strict=True)]
        self._bought = np.diff(self._chain, axis=0, prepend=network.on_hand[None])
        self.evaluator: str = stages[0].evaluator_name
        self.objective = "cost" if budgets is None else "backorders"
        self.status = solution.status
        self.bound, self.gap = solution.bound, solution.gap
        self.discount_rate, self.seconds = rate, solution.seconds
        spend = self._bought @ network.price
        self.cost = Spending(float(spend.sum()), float(spend @ discounts))
        money = {
            "period": [each.name for each in periods],
            "spend": spend,
            "discounted_spend": spend * discounts,
        }
        if budgets is not None:
            money |= {"budget": budgets, "unspent": np.maximum(np.cumsum(budgets - spend), 0.0)}
        further = [
            name for name in PRACTICE_FIGURES if any(getattr(r, name) is not None for r in self._results)
        ]
        figures = {
            name: np.array([getattr(r, name) for r in self._results], float) for name in (*_FIGURES, *further)
        }
        systems = [int(stage.network.fleet.count.sum()) for stage in stages]
        self.periods = pd.DataFrame(money | {"systems": systems} | figures)
        self.backorders = float(self.periods["backorders"].sum())
        busiest = self._results[int(np.argmax(self.periods["backorders"]))]
        self.warnings = by_weight([*warnings, *busiest.warnings, *self._notes()])

    def _notes(self) -> list[str]:
        parts, nodes = self._network.parts, self._network.nodes
        units = nodes.sum_by_part(self._bought.sum(axis=0))
        notes = list[str]()
        free = ~nodes.any_by_part(self._network.price) & (units > 0)
        if free.any():
            notes.append(
                Note(
                    f"the price is 0 for {some(parts['part'][free])}, so the plan takes "
                    f"{count(int(units[free].sum()), 'unit')} for nothing; --unpriced skip leaves such parts "
                    "out, and --unpriced median prices them",
                    Weight.FIRST,
                )
            )
        if (blank := ~self._network.terms.timed_parts.given("lead_days") & (units > 0)).any():
            notes.append(
                minor(f"lead_days is blank for {some(parts['part'][blank])}, so order_by leaves it out")
            )
        return notes

    def _stacked(self, tables: list[pd.DataFrame], place: int) -> pd.DataFrame:
        """Each period's table, one under another."""
        for table, period in zip(tables, self._periods, strict=True):
            table.insert(place, "period", period.name)
        return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)

    @cached_property
    def buys(self) -> pd.DataFrame:
        """part, site, period, quantity, the day by which to order it, and its cost."""
        network, days = self._network, _days_to_arrive(self._network)
        tables = [
            pairs_table(
                network,
                units > 0,
                quantity=units,
                order_by=days,
                cost=units * network.price,
            )
            for units in self._bought
        ]
        for table, period in zip(tables, self._periods, strict=True):
            table["order_by"] = period.before(table["order_by"].to_numpy())
        return self._stacked(tables, 2)

    @cached_property
    def plan(self) -> pd.DataFrame:
        """All that is held in each period: part, site, period, quantity."""
        tables = [pairs_table(self._network, stock > 0, quantity=stock) for stock in self._chain]
        return self._stacked(tables, 2)

    @cached_property
    def groups(self) -> pd.DataFrame:
        """The figures of each fleet row in each period."""
        return self._stacked([result.groups.dropna(axis=1, how="all") for result in self._results], 0)

    @cached_property
    def targets(self) -> pd.DataFrame:
        """What each period achieves of the targets table."""
        return self._stacked([result.targets.copy() for result in self._results], 0)

    def summary(self) -> str:
        return phasing_views.summary(self)

    def _fields(self) -> dict[str, Any]:
        names = "status evaluator objective bound gap discount_rate backorders periods buys groups targets"
        return {name: getattr(self, name) for name in names.split()} | {"cost": asdict(self.cost)}

    def _table(self) -> pd.DataFrame:
        return self.buys

    def _sheets(self) -> dict[str, pd.DataFrame]:
        return phasing_views.sheets(self)

    def _page(self) -> Page:
        return phasing_views.page(self)
