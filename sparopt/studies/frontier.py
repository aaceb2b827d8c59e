"""The cost-availability frontier."""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sparopt.api.models import as_model
from sparopt.api.outcome import Outcome, plain
from sparopt.errors import UnreachableError, count, require
from sparopt.evaluation.cannibalising import Cannibalised
from sparopt.evaluation.cautions import cautions, may_need_caution
from sparopt.evaluation.evaluator import Evaluator
from sparopt.formatting import text
from sparopt.inputs.costs import with_rates
from sparopt.inputs.unused import planning_network
from sparopt.model import Model, files_of
from sparopt.optimisation.stock import frontier as tracing
from sparopt.problem.targets import overall_availability_target
from sparopt.reporting import charts, curves
from sparopt.reporting.page import Page, Section
from sparopt.results.plan import Result
from sparopt.studies.planning import Number, option
from sparopt.tables.files.sources import Source
from sparopt.tables.schema import Kind

_SHOWN_POINTS = 20
_BETWEEN_POINTS = "Solving for a budget gives a proved gap, and can do better between two points."


class Frontier(Outcome):
    """`points` rise in total cost from the least possible. Each is a plan, which `plan_at` gives."""

    def __init__(self, evaluator: Evaluator, curve: tracing.Curve, inputs: tuple[Path, ...]) -> None:
        self._evaluator, self._curve, self._inputs = evaluator, curve, inputs
        self.evaluator: str = evaluator.name
        self.points: pd.DataFrame = curves.points_table(self._evaluator.network, curve.figures)
        self.warnings = (*evaluator.network.warnings, *evaluator.warnings())
        if evaluator.network.cannibalises:
            self._add_cannibalised()

    def _add_cannibalised(self) -> None:
        """Each point takes a whole evaluation, so only those that the summary shows get one."""
        engine, shown = self._evaluator, curves.thinned(self.points, _SHOWN_POINTS).index
        states = (engine.state_of(self._curve.stock_at(point)) for point in shown)
        found = [Cannibalised(engine, each).availability for each in states]
        self.points["availability_cannibalised"] = pd.Series(found, shown)
        self.warnings += (
            "the frontier is traced for availability, which takes no credit for cannibalising; "
            f"availability_cannibalised is given at {count(len(shown), 'point')}, "
            "and solve --readiness plans for it",
        )

    @cached_property
    def dominated(self) -> pd.DataFrame:
        """Plans with less stock than the first point, and yet a higher total cost."""
        return curves.points_table(self._evaluator.network, tracing.trace_dominated(self._evaluator))

    def plan_at(
        self, *, budget: Number | None = None, availability: Number | None = None, point: int | None = None
    ) -> Result:
        """The last point within a budget, the first to reach an availability, or a point by its number."""
        require([budget, availability, point].count(None) == 2, "give one of budget, availability and point")
        cost, reached = self.points["total_cost"].to_numpy(), self.points["availability"].to_numpy()
        if point is not None:
            require(-len(cost) <= point < len(cost), f"point: {point} is not among the {len(cost)} points")
            return self._plan(point)
        if budget is not None:
            most = option("budget", budget, Kind.MONEY) * (1 + 1e-12)
            for n in np.flatnonzero(cost <= most * (1 + 1e-9))[::-1]:
                if (plan := self._plan(int(n))).cost.total <= most:
                    return plan
            raise UnreachableError(
                f"a budget of {most:,.10g} cannot be met: the least total cost is {cost[0]:,.10g}"
            )
        least = option("availability", availability, Kind.FRACTION)
        require(not np.isnan(reached[0]), "availability needs a fleet")
        for n in np.flatnonzero(reached >= least - 1e-12):
            if ((plan := self._plan(int(n))).availability or 0.0) >= least - 1e-14:
                return plan
        raise UnreachableError(
            f"availability {least:g} is beyond this frontier, which ends at {reached.max():.10g}"
        )

    def _cautions(self) -> tuple[str, ...]:
        """Those of a plan half way along."""
        engine = self._evaluator
        if not may_need_caution(engine.network):
            return ()
        evaluation = engine.evaluate(self._curve.stock_at(len(self.points) // 2))
        return tuple(cautions(engine.network, evaluation.cells, evaluation.effective))

    def _plan(self, point: int) -> Result:
        return Result(self._evaluator, self._curve.stock_at(point), self._inputs, list(self.warnings))

    @property
    def _caution(self) -> str:
        local = "Some parts were searched locally, so a better plan may exist at a point's cost. "
        return local * self._curve.searched_locally + _BETWEEN_POINTS

    def summary(self) -> str:
        cost, currency = self.points["total_cost"], self._evaluator.network.currency
        span = f"from {text.money(cost.iloc[0])} to {text.money(cost.iloc[-1], currency)}"
        shown = curves.thinned(self.points, _SHOWN_POINTS)
        more = "Some of them; --out writes them all" if len(shown) < len(cost) else "All of them"
        return text.paragraphs(
            text.printable(f"The frontier has {count(len(cost), 'point')}, {span}."),
            text.titled(more, shown, None),
            self._caution,
        )

    def _fields(self) -> dict[str, Any]:
        return {"evaluator": self.evaluator}

    def to_dict(self) -> dict[str, Any]:
        def listed(points: pd.DataFrame) -> list[dict[str, Any]]:
            return [
                {
                    "cost": {name: row.pop(f"{name}_cost") for name in ("stock", "complementary", "total")},
                    **row,
                }
                for row in plain(points)
            ]

        return {"points": listed(self.points), "dominated": listed(self.dominated), **super().to_dict()}

    def _table(self) -> pd.DataFrame:
        return self.points

    def _page(self) -> Page:
        shown, name = curves.thinned(self.points), curves.merit(self.points)
        currency = self._evaluator.network.currency
        curve = charts.line("Best at each cost", shown["total_cost"], shown[name], charts.BLUE)
        picture = charts.chart(
            [curve], curves.cost_axis("Total cost", currency), curves.merit_axis(name), 420
        )
        sections = [
            Section(f"Cost against {name}", self._caution, [picture]),
            curves.cost_section(self.points, self.dominated, currency),
            Section("Points along the curve", table=shown),
        ]
        return Page("Frontier", self.summary().splitlines()[0], sections)


def frontier(
    model: Model | Source,
    *,
    up_to: Number | None = None,
    evaluator: str = "vari-metric",
    reallocate: bool = False,
    history: bool = True,
    period: int | str | None = None,
    trend: bool | None = None,
    cannibalise: bool | None = None,
    queues: bool | None = None,
    move_cost: Number | None = None,
) -> Frontier:
    """The fewest backorders at each total cost, up to an availability or until they are all but gone."""
    model = with_rates(as_model(model, cannibalise, queues), move_cost=move_cost)
    network, limit = (
        planning_network(model, evaluator, history, period, trend, *["moving"] * reallocate),
        None,
    )
    if up_to is not None:
        require(network.fleet.count.sum() > 0, "--up-to is an availability, which needs a fleet")
        up_to = option("up_to", up_to, Kind.FRACTION)
        limit = overall_availability_target(network.fleet, max(up_to, 1e-9)).limit
    engine = Evaluator(network, evaluator, reallocate)
    traced = Frontier(
        engine, tracing.trace_frontier(engine, limit if limit is None or limit > 0 else None), files_of(model)
    )
    if network.fleet.count.sum() and (network.flow.own.sum() > network.fleet.removals.sum() * (1 + 1e-9)):
        traced.warnings += (
            "the frontier also buys for the demand table, whose backorders ground no system; "
            "solve --availability can reach an availability for less",
        )
    traced.warnings += traced._cautions()
    if up_to is not None and (best := traced.points["availability"].max()) < float(up_to):
        traced.warnings += (f"--up-to {up_to:g} cannot be reached; the frontier ends at {best:.10g}",)
    return traced
