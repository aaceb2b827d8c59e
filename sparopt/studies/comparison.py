"""The frontiers and the part-by-part plan that a plan is drawn against."""

from functools import cached_property

import numpy as np
import pandas as pd

from sparopt.arrays import Floats
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.layout import BACKORDERS, COMPLEMENTARY, GROUPS, STOCK_COST
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.stock.frontier import trace_dominated, trace_frontier
from sparopt.progress import raise_if_stopped, stop_event
from sparopt.results.plan import Plan
from sparopt.results.points import points_table
from sparopt.studies.part_by_part import PartByPart


class Comparison:
    """Costs here include the value of stock on hand, so that today's stock stands on the same axis.

    Whatever traces a frontier raises Stopped if the run is stopped.
    """

    def __init__(self, plan: Plan) -> None:
        self.network = plan.network
        self._evaluator = plan.evaluator
        if plan.evaluator_name == "exact":  # It traces no frontier.
            self._evaluator = Evaluator(self.network, "vari-metric", plan.evaluator.reallocate)
        self.owned_value = float(self.network.on_hand @ self.network.price)
        self.measures = self._evaluator.totals(plan.stock)  # The plan's own.
        self.has_fleet = bool(self.network.fleet.count.sum())

    def downtime(self, measures: Floats) -> float:
        """The backorders that ground systems or, without a fleet, all backorders."""
        return float(measures[GROUPS:].sum() if self.has_fleet else measures[BACKORDERS])

    def merit(self, measures: Floats) -> float:
        """The availability or, without a fleet, the backorders."""
        downtime = np.array(self.downtime(measures))
        return float(self.network.fleet.overall_availability(downtime) if self.has_fleet else downtime)

    def cost(self, measures: Floats) -> float:
        return float(self.owned_value + measures[STOCK_COST] + measures[COMPLEMENTARY])

    def _frontier(self, evaluator: Evaluator) -> pd.DataFrame:
        end = max(self.downtime(self.measures) / 10, 1e-7) if self.has_fleet else None
        raise_if_stopped()
        curve = trace_frontier(evaluator, end, Clock(stop=stop_event()))
        raise_if_stopped()
        return points_table(self.network, curve.figures)

    @cached_property
    def points(self) -> pd.DataFrame:
        """The frontier that starts from the stock on hand."""
        return self._frontier(self._evaluator)

    def clean_sheet(self) -> pd.DataFrame:
        """The frontier if nothing were owned."""
        if not self.owned_value:
            return self.points
        return self._frontier(Evaluator(self.network.unowned(), self._evaluator.name))

    def dominated(self) -> pd.DataFrame:
        return points_table(self.network, trace_dominated(self._evaluator))

    def part_by_part(self) -> Floats:
        """The measures of part-by-part stocking, at the first level that does as well as the plan."""
        most = self.downtime(self.measures)
        _, stock = PartByPart(self._evaluator).around(lambda measures: self.downtime(measures) <= most)
        return self._evaluator.totals(stock)
