"""One fold of a back-test: demand fitted to the periods before it, and plans judged on its own."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sparopt.arrays import Bools, Floats, divide
from sparopt.demand.calibration import Options
from sparopt.demand.history import ALL_SITES, History
from sparopt.demand.holdout import DEFAULT, demand_models
from sparopt.errors import Findings, Note, require, some
from sparopt.evaluation.ranges import Outlook
from sparopt.network.model import Network
from sparopt.network.widening import at_the_same_nodes
from sparopt.results.by_site import site_service, site_table
from sparopt.results.plan import Result
from sparopt.simulation.replay import Demand, Realised, Replay
from sparopt.units import DAYS_PER_YEAR

_MOST_OVERLAP = 0.1  # The share of a pipeline that was seen, times its share of the fitted history.


class Service(NamedTuple):
    """Promised or realised, to some of the removals."""

    backorders: float
    fill_rate: float
    yearly_units: float


def _recorded_shares(network: Network, held: History, periods: float, findings: Findings) -> Floats:
    """For each node, the share of the periods in which its own removals are on record."""
    nodes = network.nodes
    own, pooled = network.flow.own > 0, held.site == ALL_SITES
    grid = np.zeros(nodes.grid_shape)
    covered = held.covered / periods
    np.add.at(grid, held.part[pooled], covered[pooled, None])
    np.add.at(grid, (held.part[~pooled], held.site[~pooled]), covered[~pooled])
    shares = grid[nodes.pairs]
    recorded = shares > 0
    require(
        bool((recorded & own).any()),
        "the held-out periods have no record of a part that has earlier history or a rate",
    )
    if (missing := nodes.any_by_part(own & ~recorded)).any():
        findings.warnings.append(
            f"the held-out periods have no record of {some(network.parts['part'][missing])} "
            "at some site, so both figures leave that out"
        )
    unplanned = np.unique(held.part[(held.failures > 0) & ~nodes.any_by_part(network.flow.demand)[held.part]])
    if len(unplanned):
        findings.warnings.append(
            f"{some(network.parts['part'][unplanned])} first appear in the held-out periods, and are left out"
        )
    if (once := network.supply.provisioned & nodes.any_by_part(recorded & own)).any():
        findings.warnings.append(
            f"the promise for {some(network.parts['part'][once])} is a mean over the whole horizon; "
            "a shorter replay starts with the full buy, and flatters it"
        )
    return np.asarray(shares * own)


class Fold:
    """The `periods` that end `back` folds before the history does. It fits the `plain` models if asked."""

    def __init__(
        self,
        network: Network,
        history: History,
        periods: int,
        back: int,
        options: Options,
        seed: int,
        plain: bool = False,
    ) -> None:
        self.findings = findings = Findings()
        place, names = history.calendar(findings)
        first = len(names) - periods * (back + 1)
        self.held_out = names[first], names[first + periods - 1]
        history, period = history.take(place < first + periods), place[place < first + periods] - first
        self._unit, self._start = history.unit, int(history.start.min() + first * history.length[0])
        counted = network.settings.texts.get("history_counted_to")
        require(
            not (counted and history.through(counted, "history_counted_to", findings)[period >= 0].any()),
            "this model's rates were estimated from the held-out periods; back-test the original tables",
        )
        fitting = history.take(period < 0)
        fitted = demand_models(network, fitting, options, findings, plain)
        self.models = dict(zip(fitted, at_the_same_nodes(list(fitted.values())), strict=True))
        self.network = self.models[DEFAULT]
        # A log may end within its last period.
        span = periods - 1 + float(history.covered[period == periods - 1].max(initial=0) or 1)
        self._shares = _recorded_shares(self.network, history.take(period >= 0), span, findings)
        self._used_before = np.bincount(fitting.part, fitting.failures, len(network.parts)) > 0
        pairs = self.network.nodes.on_grid(self._shares > 0)
        on_record = np.where(
            history.site == ALL_SITES, pairs[history.part].any(axis=1), pairs[history.part, history.site]
        )
        demand = Demand(history.part, history.site, period, history.failures * on_record)
        years = float(history.length[0] * history.step_years)
        self._years = years * span
        self.replay = Replay(self.network, demand, years * DAYS_PER_YEAR, span, seed)
        self._fitted_years = years * first
        self._replayed: dict[Result, Realised] = {}
        self._outlooks: dict[Result, Outlook] = {}

    def _replay_of(self, plan: Result) -> Realised:
        if plan not in self._replayed:
            self._replayed[plan] = self.replay.realised(plan._stock, plan._network.lots)
        return self._replayed[plan]

    def _weights(self, plan: Result) -> Floats:
        """For each node, the share of the backorders that the removals on record feel."""
        flow = plan._network.flow
        return divide(flow.own * self._shares, flow.demand)

    def _promised_by_part(self, plan: Result) -> Floats:
        return self.network.nodes.sum_by_part(plan._evaluation.cells["backorders"] * self._weights(plan))

    def _outlook(self, plan: Result) -> Outlook:
        if plan not in self._outlooks:
            self._outlooks[plan] = Outlook(plan._evaluator, plan._stock, plan._evaluation.cells, self._years)
        return self._outlooks[plan]

    def promised(self, plan: Result, covered: Floats | float = 1.0) -> Service:
        """`covered` is the share of each part's removals at each site that is counted."""
        cells, own = plan._evaluation.cells, plan._network.flow.own * self._shares * covered
        backorders = (cells["backorders"] * self._weights(plan) * covered).sum()
        unfilled = divide((cells["unfilled"] * own).sum(), own.sum())
        return Service(float(backorders), float(1 - unfilled), float(own.sum()))

    def realised(self, plan: Result, covered: Floats | float = 1.0) -> Service:
        backorders, asked, filled = (self._replay_of(plan).by_node * covered).sum(axis=1)
        return Service(float(backorders), float(divide(filled, asked, 1.0)), float(asked / self._years))

    def chance_errors(self, plan: Result, covered: Floats) -> tuple[float, float]:
        """The standard errors of the realised backorders and fill rate, were the rates right."""
        return self._outlook(plan).chance_errors(self._weights(plan) * covered)

    def is_in(self, history: History) -> bool:
        """Whether a history reaches into the held-out periods."""
        return history.unit == self._unit and bool((history.end > self._start).any())

    def overlap_warning(self, plan: Result) -> list[str]:
        """The replay starts with pipelines full of demand that the plan was fitted to."""
        cells, weights = plan._evaluation.cells, self._weights(plan)
        length = divide(cells["mean"], plan._network.flow.demand)
        seen = np.where(length < self._years, length / self._years / 2, 1 - divide(self._years / 2, length))
        felt = cells["backorders"] * weights
        if (felt * seen * np.minimum(length / self._fitted_years, 1)).sum() <= _MOST_OVERLAP * felt.sum():
            return []
        return [
            Note(
                f"lead times are long beside this history: {(felt * seen).sum() / felt.sum():.0%} of "
                "the replayed "
                "pipelines is demand that the plan was fitted to, so realised backorders tend to fall "
                "under the range"
            )
        ]

    def compared(self, plan: Result) -> dict[str, float]:
        realised = self._replay_of(plan)
        return {
            "cost": plan.cost.total,
            "promised_backorders": float(self._promised_by_part(plan).sum()),
            "realised_backorders": float(realised.backorders.sum()),
            "promised_fill_rate": self.promised(plan).fill_rate,
            "realised_fill_rate": realised.fill_rate,
            "realised_orders": realised.orders,
        }

    def by_site(self, plan: Result, today: Result | None) -> pd.DataFrame:
        """Promised and realised at each site that has removals on record, if the model has several sites."""
        own, realised = plan._network.flow.own * self._shares, self._replay_of(plan)
        promised = site_service(plan._network, plan._evaluation.cells, own)
        columns = {
            "promised_backorders": promised["backorders"],
            "realised_backorders": realised.site_backorders,
            "promised_fill_rate": promised["fill_rate"],
            "realised_fill_rate": realised.site_fill_rate,
        }
        if today is not None and today is not plan:
            columns["current_backorders"] = self._replay_of(today).site_backorders
            columns["current_fill_rate"] = self._replay_of(today).site_fill_rate
        table = site_table(self.network, **columns)
        return table[table["promised_fill_rate"].notna() & (len(table) > 1)].reset_index(drop=True)

    def judged(self, plan: Result) -> tuple[dict[str, Any], pd.DataFrame]:
        """The plan's figures in all and split by earlier use; and by part, the worst miss first."""
        promised, realised = self._promised_by_part(plan), self._replay_of(plan).backorders
        recorded, used, weights = (
            self.network.nodes.any_by_part(self._shares),
            self._used_before,
            self._weights(plan),
        )

        def among(parts: Bools) -> dict[str, Any]:
            covered = parts[self.network.nodes.part].astype(float)
            ranges = self._outlook(plan).ranges(weights * covered)
            return {
                "promised": float(promised[parts].sum()),
                "realised": float(realised[parts].sum()),
                "range": list(ranges.backorders),
                "promised_fill_rate": self.promised(plan, covered).fill_rate,
                "realised_fill_rate": self.realised(plan, covered).fill_rate,
                "fill_rate_range": list(ranges.fill_rate),
            }

        split = {
            name: {"parts": int(parts.sum()), **among(parts)}
            for name, parts in (("used_before", recorded & used), ("first_used", recorded & ~used))
        }
        whole = among(recorded) if split["first_used"]["parts"] else dict(split["used_before"])
        whole.pop("parts", None)
        columns = {"used_before": used, "promised_backorders": promised, "realised_backorders": realised}
        order = np.lexsort((self.network.parts.rows, promised - realised))
        table = pd.DataFrame({"part": self.network.parts["part"], **columns}).iloc[order[recorded[order]]]
        return {"held_out": self.held_out, **whole, "split": split}, table.reset_index(drop=True)
