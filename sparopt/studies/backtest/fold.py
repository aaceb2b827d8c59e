"""One fold of a back-test: demand fitted to the periods before it, and plans judged on its own."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sparopt.arrays import Bools, Floats, divide
from sparopt.demand.calibration import Options
from sparopt.demand.history import ALL_SITES, History
from sparopt.demand.holdout import DEFAULT, demand_models
from sparopt.errors import Findings, InputError, Weight, noted, some
from sparopt.evaluation.ranges import Outlook
from sparopt.network.model import Network
from sparopt.network.widening import at_the_same_nodes
from sparopt.results.by_site import site_service, site_table
from sparopt.results.plan import Plan
from sparopt.simulation.replay import Demand, Realised, Replay
from sparopt.units import DAYS_PER_YEAR

_MOST_OVERLAP = 0.1  # The share of a pipeline that was seen, times its share of the fitted history.


class Service(NamedTuple):
    """The service that some of the removals were promised, or were given."""

    backorders: float
    fill_rate: float
    yearly_units: float


def _recorded_shares(network: Network, held: History, periods: float, findings: Findings) -> Floats:
    """For each node, the share of the periods in which its own removals are on record."""
    nodes = network.nodes
    grid = np.zeros(nodes.grid_shape)
    own = network.flow.own > 0
    pooled = held.site == ALL_SITES
    covered = held.covered / periods
    np.add.at(grid, held.part[pooled], covered[pooled, None])
    np.add.at(grid, (held.part[~pooled], held.site[~pooled]), covered[~pooled])
    shares = grid[nodes.pairs]
    recorded = shares > 0
    if not (recorded & own).any():
        text = "the held-out periods have no record of a part that has earlier history or a rate"
        raise InputError(noted("held-out-empty", text))
    names = network.parts["part"]
    missing = names[nodes.any_by_part(own & ~recorded)].tolist()
    if missing:
        text = (
            f"the held-out periods have no record of {some(missing)} at some site, "
            "so both figures leave that out"
        )
        findings.warnings.append(noted("held-out-unrecorded", text, parts=missing))
    unplanned = np.unique(held.part[(held.failures > 0) & ~nodes.any_by_part(network.flow.demand)[held.part]])
    if len(unplanned):
        text = f"{some(names[unplanned])} first appear in the held-out periods, and are left out"
        findings.warnings.append(noted("held-out-new-parts", text, parts=names[unplanned].tolist()))
    bought_once = names[network.supply.provisioned & nodes.any_by_part(recorded & own)].tolist()
    if bought_once:
        text = (
            f"the promise for {some(bought_once)} is a mean over the whole horizon; "
            "a shorter replay starts with the full buy, and flatters it"
        )
        findings.warnings.append(noted("replay-flatters-last-buys", text, parts=bought_once))
    return np.asarray(shares * own)


class Fold:
    """The `periods` that end `back` folds before the history does.

    With `plain`, the simpler demand models are fitted as well as the default one, for comparison.
    """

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
        is_kept = place < first + periods
        history = history.take(is_kept)
        period = place[is_kept] - first  # It is negative for the periods that demand is fitted to.
        self._unit = history.unit
        self._start = int(history.start.min() + first * history.length[0])
        counted = network.settings.texts.get("history_counted_to")
        if counted and history.through(counted, "history_counted_to", findings)[period >= 0].any():
            text = (
                "this model's rates were estimated from the held-out periods; back-test the original tables"
            )
            raise InputError(noted("held-out-already-counted", text, counted_to=counted))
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
        self._replayed: dict[Plan, Realised] = {}
        self._outlooks: dict[Plan, Outlook] = {}

    def _replay_of(self, plan: Plan) -> Realised:
        if plan not in self._replayed:
            self._replayed[plan] = self.replay.realised(plan.stock, plan.network.lots)
        return self._replayed[plan]

    def _weights(self, plan: Plan) -> Floats:
        """For each node, the share of the backorders that the removals on record feel."""
        flow = plan.network.flow
        return divide(flow.own * self._shares, flow.demand)

    def _promised_by_part(self, plan: Plan) -> Floats:
        return self.network.nodes.sum_by_part(plan.evaluation.cells["backorders"] * self._weights(plan))

    def _outlook(self, plan: Plan) -> Outlook:
        if plan not in self._outlooks:
            self._outlooks[plan] = Outlook(plan.evaluator, plan.stock, plan.evaluation.cells, self._years)
        return self._outlooks[plan]

    def promised(self, plan: Plan, covered: Floats | float = 1.0) -> Service:
        """`covered` is the share of each part's removals at each site that is counted."""
        cells = plan.evaluation.cells
        own = plan.network.flow.own * self._shares * covered
        backorders = (cells["backorders"] * self._weights(plan) * covered).sum()
        unfilled = divide((cells["unfilled"] * own).sum(), own.sum())
        return Service(float(backorders), float(1 - unfilled), float(own.sum()))

    def realised(self, plan: Plan, covered: Floats | float = 1.0) -> Service:
        backorders, asked, filled = (self._replay_of(plan).by_node * covered).sum(axis=1)
        return Service(float(backorders), float(divide(filled, asked, 1.0)), float(asked / self._years))

    def chance_errors(self, plan: Plan, covered: Floats) -> tuple[float, float]:
        """The standard errors of the realised backorders and fill rate, were the rates right."""
        return self._outlook(plan).chance_errors(self._weights(plan) * covered)

    def is_in(self, history: History) -> bool:
        """Whether a history reaches into the held-out periods."""
        return history.unit == self._unit and bool((history.end > self._start).any())

    def overlap_warning(self, plan: Plan) -> list[str]:
        """The replay starts with pipelines full of demand that the plan was fitted to."""
        cells = plan.evaluation.cells
        weights = self._weights(plan)
        length = divide(cells["mean"], plan.network.flow.demand)
        seen = np.where(length < self._years, length / self._years / 2, 1 - divide(self._years / 2, length))
        felt = cells["backorders"] * weights
        if (felt * seen * np.minimum(length / self._fitted_years, 1)).sum() <= _MOST_OVERLAP * felt.sum():
            return []
        share = float((felt * seen).sum() / felt.sum())
        text = (
            f"lead times are long beside this history: {share:.0%} of the replayed pipelines is demand that "
            "the plan was fitted to, so realised backorders tend to fall under the range"
        )
        return [noted("replay-overlaps-fit", text, Weight.CHANGES_ANSWER, share=share)]

    def compared(self, plan: Plan) -> dict[str, float]:
        realised = self._replay_of(plan)
        return {
            "cost": plan.cost.total,
            "promised_backorders": float(self._promised_by_part(plan).sum()),
            "realised_backorders": float(realised.backorders.sum()),
            "promised_fill_rate": self.promised(plan).fill_rate,
            "realised_fill_rate": realised.fill_rate,
            "realised_orders": realised.orders,
        }

    def by_site(self, plan: Plan, today: Plan | None) -> pd.DataFrame:
        """Promised and realised at each site that has removals on record, if the model has several sites."""
        own = plan.network.flow.own * self._shares
        realised = self._replay_of(plan)
        promised = site_service(plan.network, plan.evaluation.cells, own)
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

    def judged(self, plan: Plan) -> tuple[dict[str, Any], pd.DataFrame]:
        """The plan's figures, whole and split by earlier use, and a table by part, worst miss first."""
        promised = self._promised_by_part(plan)
        realised = self._replay_of(plan).backorders
        recorded = self.network.nodes.any_by_part(self._shares)
        used = self._used_before
        weights = self._weights(plan)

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
