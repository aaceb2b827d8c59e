"""The frontier: the fewest backorders at each total cost."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sparopt.errors import InputError, UnreachableError, Weight, count, noted
from sparopt.evaluation.annual import states_annual_cost
from sparopt.evaluation.cautions import cautions, may_need_caution
from sparopt.evaluation.evaluator import Evaluator
from sparopt.inputs.last_buys import over_risk_floors
from sparopt.inputs.models import as_asked
from sparopt.inputs.networks import planning_network, with_stock_as_asked
from sparopt.inputs.question import Question
from sparopt.inputs.values import conflict
from sparopt.model import Model
from sparopt.network.model import Network
from sparopt.optimisation.stock.frontier import Curve, trace_dominated, trace_frontier
from sparopt.problem.targets import overall_availability_target
from sparopt.results.plan import Background, Plan
from sparopt.results.points import points_table, thinned
from sparopt.results.urgency import row_figures

SHOWN_POINTS = 20  # In the summary.
_STOPPED = noted("stopped", "the tracing was stopped; the frontier ends where it had got to", Weight.FIRST)


@dataclass(frozen=True, eq=False)
class FrontierStudy:
    """A traced frontier, from which the plan at any point can be had."""

    evaluator: Evaluator
    curve: Curve
    points: pd.DataFrame
    warnings: tuple[str, ...]
    background: Background

    @cached_property
    def dominated(self) -> pd.DataFrame:
        return points_table(self.evaluator.network, trace_dominated(self.evaluator))

    def _plan(self, point: int) -> Plan:
        return Plan(self.evaluator, self.curve.stock_at(point), self.warnings, background=self.background)

    def plan_at_point(self, point: int) -> Plan:
        points = len(self.points)
        if not -points <= point < points:
            text = f"point: {point} is not among the {points} points"
            raise InputError(noted("no-such-point", text, point=point, points=points))
        return self._plan(point)

    def last_plan_within(self, budget: float) -> Plan:
        """The points are running sums, so each candidate is evaluated afresh before it is trusted."""
        cost = self.points["total_cost"].to_numpy()
        most = budget * (1 + 1e-12)
        for point in np.flatnonzero(cost <= most * (1 + 1e-9))[::-1]:
            plan = self._plan(int(point))
            if plan.cost.total <= most:
                return plan
        text = f"a budget of {most:,.10g} cannot be met: the least total cost is {cost[0]:,.10g}"
        raise UnreachableError(noted("budget-under-frontier", text, budget=budget, least=float(cost[0])))

    def first_plan_reaching(self, availability: float) -> Plan:
        reached = self.points["availability"].to_numpy()
        if np.isnan(reached[0]):
            raise conflict("availability needs a fleet", "availability")
        for point in np.flatnonzero(reached >= availability - 1e-12):
            plan = self._plan(int(point))
            if (plan.availability or 0.0) >= availability - 1e-14:
                return plan
        best = float(reached.max())
        text = f"availability {availability:g} is beyond this frontier, which ends at {best:.10g}"
        raise UnreachableError(noted("beyond-frontier", text, availability=availability, most=best))


def _last_downtime(network: Network, up_to: float | None) -> float | None:
    """The backorders at which tracing stops. With None it goes on until they are all but gone."""
    if up_to is None:
        return None
    if not network.fleet.count.sum():
        raise conflict("--up-to is an availability, which needs a fleet", "up_to")
    limit = overall_availability_target(network.fleet, max(up_to, 1e-9)).limit
    return limit if limit > 0 else None


def _points(evaluator: Evaluator, curve: Curve) -> pd.DataFrame:
    """Figures that take a whole evaluation are given only at the points that the summary shows."""
    network = evaluator.network
    points = points_table(network, curve.figures)
    has_annual_cost = states_annual_cost(network) and evaluator.name != "bop"
    if not (network.cannibalises or has_annual_cost or network.rush):
        return points
    rows = {}
    for point in thinned(points, SHOWN_POINTS).index:
        plan = Plan(evaluator, curve.stock_at(point))
        row = {}
        if network.cannibalises:
            row["availability_cannibalised"] = plan.availability_cannibalised
        row |= row_figures(plan.windows, plan.rush)
        if plan.annual:
            row["annual_cost"] = plan.annual.total
        rows[point] = row
    return points.join(pd.DataFrame.from_dict(rows, orient="index"))


def _warnings(evaluator: Evaluator, curve: Curve, points: pd.DataFrame) -> list[str]:
    network = evaluator.network
    warnings = [*network.warnings, *evaluator.warnings()]
    if network.cannibalises:
        shown = len(thinned(points, SHOWN_POINTS))
        text = (
            "the frontier is traced for availability, which takes no credit for cannibalising; "
            f"availability_cannibalised is given at {count(shown, 'point')}, "
            "and solve --readiness plans for it"
        )
        warnings.append(noted("frontier-ignores-cannibalising", text, points=shown))
    if network.fleet.count.sum() and (network.flow.own.sum() > network.fleet.removals.sum() * (1 + 1e-9)):
        text = (
            "the frontier also buys for the demand table, whose backorders ground no system; "
            "solve --availability can reach an availability for less"
        )
        warnings.append(noted("frontier-buys-for-demand", text, table="demand"))
    if may_need_caution(network):
        half_way = evaluator.evaluate(curve.stock_at(len(points) // 2))
        warnings += cautions(evaluator, half_way.cells, half_way.effective)
    return warnings


def _beyond_the_end(points: pd.DataFrame, up_to: float | None) -> list[str]:
    best = float(points["availability"].max())
    if up_to is None or best >= up_to:
        return []
    text = f"--up-to {up_to:g} cannot be reached; the frontier ends at {best:.10g}"
    return [noted("frontier-ends-early", text, up_to=up_to, most=best)]


def study_frontier(model: Model, question: Question, up_to: float | None = None) -> FrontierStudy:
    """Trace the frontier up to an availability, or until the backorders are all but gone."""
    model = as_asked(model, question)
    network, background = with_stock_as_asked(model, planning_network(model, question), question)
    network = over_risk_floors(network, question, "the frontier is traced")
    last_downtime = _last_downtime(network, up_to)
    evaluator = Evaluator(network, question.search.evaluator, question.costs.reallocate)
    clock = question.search.clock()
    curve = trace_frontier(evaluator, last_downtime, clock)
    points = _points(evaluator, curve)
    warnings = _warnings(evaluator, curve, points)
    warnings += [_STOPPED] if clock.cut_short else _beyond_the_end(points, up_to)
    return FrontierStudy(evaluator, curve, points, tuple(warnings), background)
