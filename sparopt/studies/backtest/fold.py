"""One fold of a back-test: demand fitted to the periods before it, and plans judged on its own."""

from collections.abc import Callable, Sequence
from dataclasses import astuple, fields
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sparopt.arrays import Array, Bools, Floats, divide
from sparopt.demand.calibration import Options
from sparopt.demand.history import ALL_SITES, History
from sparopt.demand.holdout import DEFAULT, demand_models
from sparopt.errors import Findings, InputError, Weight, noted, refusal, some
from sparopt.evaluation.lateness import late_shares
from sparopt.evaluation.ranges import Outlook
from sparopt.network.model import Network
from sparopt.network.widening import at_the_same_nodes
from sparopt.results.by_site import site_table
from sparopt.results.plan import Plan
from sparopt.results.urgency import Rushed, rushed_in_a_year
from sparopt.simulation.replay import Demand, Realised, Replay, Revision
from sparopt.studies.backtest.course import Course
from sparopt.tables.values.windows import short_time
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
    if bought_once and not network.supply.horizon_years:
        text = f"a back-test needs horizon_years in settings, for {some(bought_once)}"
        raise refusal("no-horizon", text, parts=bought_once)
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
        window_hours: Sequence[float] = (),
        plain: bool = False,
    ) -> None:
        self.findings = findings = Findings()
        place, names = history.calendar(findings)
        first = len(names) - periods * (back + 1)
        self.period_names = names[first : first + periods]
        self.held_out = self.period_names[0], self.period_names[-1]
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
        self._unfitted = network
        self._history = history
        self._period = period
        self._options = options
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
        self._span = span
        self._years = years * span
        self.replay = Replay(self.network, demand, years * DAYS_PER_YEAR, span, seed, window_hours)
        self.window_hours = list(window_hours)
        self._fitted_years = years * first
        self._replayed: dict[Course, Realised] = {}
        self._outlooks: dict[Plan, Outlook] = {}
        self._lates: dict[Plan, dict[float, Floats]] = {}

    def fitted_before(self, period: int) -> Network:
        """The default demand model, fitted to all that was known as this period of the fold began."""
        seen = self._history.take(self._period < period)
        return demand_models(self._unfitted, seen, self._options, Findings(), plain=False)[DEFAULT]

    def _from(self, plan: Plan, values: Array) -> Array:
        """Values at a plan's nodes, at the fold's own. A revised plan may have more."""
        nodes = self.network.nodes
        return values if len(values) == len(nodes) else nodes.taken_from(plan.network.nodes, values)

    def _onto(self, plan: Plan, values: Floats) -> Floats:
        """Values at the fold's nodes, at those of a plan."""
        nodes = plan.network.nodes
        return values if len(values) == len(nodes) else nodes.taken_from(self.network.nodes, values)

    def _replay_of(self, course: Course) -> Realised:
        if course not in self._replayed:
            first, *revisions = (
                Revision(start, self._from(plan, plan.stock), self._from(plan, plan.network.lots))
                for plan, start in zip(course.plans, course.starts, strict=True)
            )
            self._replayed[course] = self.replay.realised(first.stock, first.lots, revisions)
        return self._replayed[course]

    def _weights(self, plan: Plan, covered: Floats | float = 1.0) -> Floats:
        """For each of the plan's nodes, the share of the backorders that the removals on record feel."""
        flow = plan.network.flow
        return divide(flow.own * self._onto(plan, self._shares * covered), flow.demand)

    def _late(self, plan: Plan, hours: float) -> Floats:
        """For each of the plan's nodes, the share of its requests that are to wait longer than this."""
        if not hours:
            return np.asarray(plan.evaluation.cells["unfilled"])
        if plan not in self._lates:
            self._lates[plan] = late_shares(plan.evaluator, plan.evaluation, self.window_hours)
        return self._lates[plan][hours]

    def _promise(self, course: Course, hours: float = 0.0) -> Floats:
        """3 × nodes: the backorders, the units asked for in a year, and those that wait longer than `hours`.

        Each plan's promise counts for as long as the plan is in force.
        """
        promise = np.zeros((3, len(self.network.nodes)))
        for plan, share in course.shares(self._span):
            cells = plan.evaluation.cells
            own = plan.network.flow.own * self._onto(plan, self._shares)
            figures = (cells["backorders"] * self._weights(plan), own, self._late(plan, hours) * own)
            promise += share * np.array([self._from(plan, figure) for figure in figures])
        return promise

    def _outlook(self, plan: Plan) -> Outlook:
        if plan not in self._outlooks:
            self._outlooks[plan] = Outlook(plan.evaluator, plan.stock, plan.evaluation.cells, self._years)
        return self._outlooks[plan]

    def promised(self, course: Course, covered: Floats | float = 1.0, hours: float = 0.0) -> Service:
        """`covered` is the share of each part's removals at each site that is counted.

        The fill rate is within so many `hours`, which must be 0 or one of the fold's windows.
        """
        backorders, asked, unfilled = (self._promise(course, hours) * covered).sum(axis=1)
        return Service(float(backorders), float(1 - divide(unfilled, asked)), float(asked))

    def realised(self, course: Course, covered: Floats | float = 1.0, hours: float = 0.0) -> Service:
        replayed = self._replay_of(course)
        backorders, asked, filled = (replayed.by_node * covered).sum(axis=1)
        if hours:
            filled = (replayed.in_time[self.window_hours.index(hours)] * covered).sum()
        return Service(float(backorders), float(divide(filled, asked, 1.0)), float(asked / self._years))

    def promised_rush(self, course: Course) -> Rushed:
        """Each part's rush supply counts for the share of its removals that are on record."""
        figures = np.zeros(len(fields(Rushed)))
        for plan, share in course.shares(self._span):
            nodes = plan.network.nodes
            own = plan.network.flow.own
            on_record = divide(
                nodes.sum_by_part(own * self._onto(plan, self._shares)), nodes.sum_by_part(own), 1.0
            )
            rush = rushed_in_a_year(plan.network, plan.evaluation.cells, on_record[nodes.part])
            if rush is not None:
                figures += share * np.array(astuple(rush))
        return Rushed(*figures.tolist())

    def realised_rush(self, course: Course) -> Rushed:
        return Rushed(*self._replay_of(course).rush.tolist())

    def chance_errors(self, course: Course, covered: Floats) -> tuple[float, float]:
        """The standard errors of the realised backorders and fill rate, were the rates right."""
        variances = np.zeros(2)
        for plan, share in course.shares(self._span):
            variances += share * np.square(self._outlook(plan).chance_errors(self._weights(plan, covered)))
        backorders, fill_rate = np.sqrt(variances)
        return float(backorders), float(fill_rate)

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

    def mean_of(self, course: Course, figure: Callable[[Plan], float]) -> float:
        """The mean over time of a figure of the plan that is in force."""
        return sum(share * figure(plan) for plan, share in course.shares(self._span))

    def compared(self, course: Course) -> dict[str, float]:
        promised = self.promised(course)
        realised = self._replay_of(course)
        urgent = {
            f"realised_fill_rate_within_{short_time(hours)}": self.realised(course, hours=hours).fill_rate
            for hours in self.window_hours
        }
        if self.network.rush is not None:
            urgent["realised_rush_cost"] = self.realised_rush(course).cost
        return {
            "cost": self.mean_of(course, lambda plan: plan.cost.total),
            "promised_backorders": promised.backorders,
            "realised_backorders": float(realised.backorders.sum()),
            "promised_fill_rate": promised.fill_rate,
            "realised_fill_rate": realised.fill_rate,
            **urgent,
            "realised_orders": realised.orders,
        }

    def by_site(self, course: Course, today: Course | None) -> pd.DataFrame:
        """Promised and realised at each site that has removals on record, if the model has several sites."""
        realised = self._replay_of(course)
        backorders, asked, unfilled = map(self.network.nodes.sum_by_site, self._promise(course))
        columns = {
            "promised_backorders": backorders,
            "realised_backorders": realised.site_backorders,
            "promised_fill_rate": 1 - divide(unfilled, asked, np.nan),
            "realised_fill_rate": realised.site_fill_rate,
        }
        if today is not None and today != course:
            columns["current_backorders"] = self._replay_of(today).site_backorders
            columns["current_fill_rate"] = self._replay_of(today).site_fill_rate
        table = site_table(self.network, **columns)
        return table[table["promised_fill_rate"].notna() & (len(table) > 1)].reset_index(drop=True)

    def _ranges(self, course: Course, covered: Floats) -> tuple[list[float] | None, list[float] | None]:
        """The 90% ranges of the backorders and of the fill rate. They are known only for a single plan."""
        if course.is_revised:
            return None, None
        (plan,) = course.plans
        ranges = self._outlook(plan).ranges(self._weights(plan, covered))
        return list(ranges.backorders), list(ranges.fill_rate)

    def judged(self, course: Course) -> tuple[dict[str, Any], pd.DataFrame]:
        """The figures, whole and split by earlier use, and a table by part, worst miss first."""
        promised = self.network.nodes.sum_by_part(self._promise(course)[0])
        realised = self._replay_of(course).backorders
        recorded = self.network.nodes.any_by_part(self._shares)
        used = self._used_before

        def among(parts: Bools) -> dict[str, Any]:
            covered = parts[self.network.nodes.part].astype(float)
            backorders_range, fill_rate_range = self._ranges(course, covered)
            return {
                "promised": float(promised[parts].sum()),
                "realised": float(realised[parts].sum()),
                "range": backorders_range,
                "promised_fill_rate": self.promised(course, covered).fill_rate,
                "realised_fill_rate": self.realised(course, covered).fill_rate,
                "fill_rate_range": fill_rate_range,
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
