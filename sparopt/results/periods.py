"""The figures of each period of a programme, and the period that fares worst."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sparopt.arrays import Floats, divide
from sparopt.demand.periods import PlannedPeriod
from sparopt.errors import Weight, noted, some
from sparopt.network.model import Network
from sparopt.results.plan import PRACTICE_FIGURES, Plan
from sparopt.results.urgency import row_figures
from sparopt.units import DAYS_PER_YEAR

_MOST_PARTS = 10
_LEAST_SHARE = 0.001  # Of the worst period's backorders. A part with less is not named as a cause.
_SAME_DIGITS = 9  # Periods that agree to so many decimals tie, and the first of them is named.


@dataclass(frozen=True, eq=False)
class WorstPeriod:
    """The period with the lowest availability or, in a model with no systems, the most backorders.

    Attributes:
        period: Its name, as in the table `periods`.
        availability: Its availability. It is None in a model with no systems.
        backorders: Its backorders.
        parts: Up to ten parts that cause it, the largest first. Each has its `backorders` and its `share` of
            all parts' backorders. Where there are systems, only backorders that ground one count. `stock` is
            what all sites hold. `removals` are those of this period, and `usual_removals` are what it would
            have at the part's median rate over the periods.
    """

    period: int | str
    availability: float | None
    backorders: float
    parts: pd.DataFrame


class PeriodPlan(Plan):
    """One period's plan. Of most periods only the totals are read, so those keep no figures by node."""

    @cached_property
    def measures(self) -> Floats:
        return self.evaluator.totals(self.stock)


def _backorders_by_part(plan: Plan) -> Floats:
    """Those that ground a system or, where there is none, those that removals feel."""
    if plan.availability is not None:
        return np.asarray(plan.evaluation.effective.sum(axis=1))
    flow = plan.network.flow
    wait = divide(plan.evaluation.cells["backorders"], flow.demand)
    return plan.network.nodes.sum_by_part(wait * flow.own)


@dataclass(frozen=True, eq=False)
class PeriodFigures:
    """What follows from a plan for each period, whether the plans were found or given."""

    calendar: Sequence[PlannedPeriod]
    plans: Sequence[Plan]  # One for each period. Its network has the period's mean rates.

    @property
    def network(self) -> Network:
        return self.plans[-1].network

    @cached_property
    def _years(self) -> Floats:
        """How long each period is."""
        return np.array([(period.days[1] - period.days[0]) / DAYS_PER_YEAR for period in self.calendar])

    @cached_property
    def _removal_rates(self) -> Floats:
        """Removals a year, by period and part."""
        return np.array([plan.network.nodes.sum_by_part(plan.network.flow.own) for plan in self.plans])

    @cached_property
    def table(self) -> pd.DataFrame:
        table = pd.DataFrame({"period": [period.name for period in self.calendar]})
        table["systems"] = [int(plan.network.fleet.count.sum()) for plan in self.plans]
        table["removals"] = self._removal_rates.sum(axis=1) * self._years
        for name in ("availability", "backorders", "fill_rate", *PRACTICE_FIGURES):
            values = [getattr(plan, name) for plan in self.plans]
            if name not in PRACTICE_FIGURES or any(value is not None for value in values):
                table[name] = np.array(values, float)
        return table.join(pd.DataFrame([row_figures(plan.windows, plan.rush) for plan in self.plans]))

    @property
    def has_systems(self) -> bool:
        return bool(self.table["availability"].notna().any())

    @cached_property
    def worst_place(self) -> int:
        """The worst period's place in the calendar."""
        service = self.table["availability"] if self.has_systems else -self.table["backorders"]
        return int(np.nanargmin(service.round(_SAME_DIGITS)))

    @cached_property
    def worst(self) -> WorstPeriod:
        place = self.worst_place
        plan = self.plans[place]
        return WorstPeriod(self.calendar[place].name, plan.availability, plan.backorders, self._causes(place))

    def _causes(self, place: int) -> pd.DataFrame:
        """The parts with the most backorders in the period at this place."""
        plan = self.plans[place]
        backorders = _backorders_by_part(plan)
        share = backorders / (backorders.sum() or 1.0)
        largest = np.argsort(-share, kind="stable")[:_MOST_PARTS]
        parts = largest[share[largest] >= _LEAST_SHARE]
        rates = self._removal_rates[:, parts]
        columns = {
            "part": plan.network.parts["part"][parts],
            "backorders": backorders[parts],
            "share": share[parts],
            "stock": plan.network.nodes.sum_by_part(plan.stock)[parts].astype(int),
            "removals": rates[place] * self._years[place],
            "usual_removals": np.median(rates, axis=0) * self._years[place],
        }
        return pd.DataFrame(columns)

    @cached_property
    def warnings(self) -> list[str]:
        """A warning if a readiness is given for periods within which the pipelines change."""
        uneven = [
            period
            for period, plan in zip(self.calendar, self.plans, strict=True)
            if plan.network.course and plan.network.course.uneven.any()
        ]
        if not uneven or self.plans[self.worst_place].groups["readiness_by_backorders"].isna().all():
            return []
        text = (
            "readiness rests on a period's mean backorders and its mean number of systems, so it may be far "
            f"too high in {some([period.words for period in uneven])}, where the pipelines change; "
            "use shorter periods, and check the plan with simulate --transient"
        )
        names = [period.name for period in uneven]
        return [noted("readiness-by-means", text, Weight.CHANGES_ANSWER, periods=names)]

    def stacked(self, tables: list[pd.DataFrame], place: int) -> pd.DataFrame:
        """Put each period's table under the last, with the period's name in the column at `place`."""
        for table, period in zip(tables, self.calendar, strict=True):
            table.insert(place, "period", period.name)
        return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)

    @cached_property
    def groups(self) -> pd.DataFrame:
        return self.stacked([plan.groups.dropna(axis=1, how="all") for plan in self.plans], 0)

    @cached_property
    def targets(self) -> pd.DataFrame:
        return self.stacked([plan.targets.copy() for plan in self.plans], 0)
