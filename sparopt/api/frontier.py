"""frontier: the fewest backorders at each cost."""

import pandas as pd

from sparopt.api.keywords import refusing_unknown_keywords
from sparopt.api.models import as_model
from sparopt.api.outcome import Outcome
from sparopt.api.result import Result
from sparopt.inputs.question import Question
from sparopt.inputs.values import conflict, number, optional_number
from sparopt.literals import EvaluatorName, Number
from sparopt.model import Model
from sparopt.reporting.frontier import FrontierView
from sparopt.studies.frontier import FrontierStudy, study_frontier
from sparopt.studies.plan_study import PlanStudy
from sparopt.tables.files.sources import Source
from sparopt.tables.schema import Kind


class Frontier(Outcome):
    """The best service at each cost. Each point is a plan, which `plan_at` gives.

    Attributes:
        evaluator: The formulas that the figures are under.
        points: The costs, availability and backorders of each point, rising in total cost from the least
            possible. Where they apply, annual_cost and availability_cannibalised are given at the points that
            the summary shows.

    Examples:
        >>> curve = sparopt.frontier("models/shared-motor", up_to=0.95)
        >>> curve.points["total_cost"].is_monotonic_increasing
        True
    """

    def __init__(self, study: FrontierStudy) -> None:
        super().__init__(FrontierView(study), study.warnings, study.background.files)
        self._study = study
        self.evaluator: str = study.evaluator.name
        self.points: pd.DataFrame = study.points

    @property
    def dominated(self) -> pd.DataFrame:
        """The plans with less stock than the first point, which emergency buys make dearer than it."""
        return self._study.dominated

    @refusing_unknown_keywords
    def plan_at(
        self, *, budget: Number | None = None, availability: Number | None = None, point: int | None = None
    ) -> Result:
        """Give the plan at one point. Exactly one of the arguments must be given.

        Args:
            budget: Take the last point whose total cost is within this.
            availability: Take the first point that reaches this.
            point: Take the point with this number. A negative number counts from the end.

        Returns:
            That plan with its figures. It has no bound, as a plan between two points may be better.

        Raises:
            InputError: If not exactly one argument is given, or its value is wrong.
            UnreachableError: If no point is within the budget, or reaches the availability.
        """
        if [budget, availability, point].count(None) != 2:
            raise conflict("give one of budget, availability and point", "budget", "availability", "point")
        if point is not None:
            plan = self._study.plan_at_point(point)
        elif budget is not None:
            plan = self._study.last_plan_within(number("budget", budget, Kind.MONEY))
        else:
            plan = self._study.first_plan_reaching(number("availability", availability, Kind.FRACTION))
        return Result(PlanStudy(plan))


@refusing_unknown_keywords
def frontier(
    model: Model | Source,
    *,
    up_to: Number | None = None,
    evaluator: EvaluatorName = "vari-metric",
    reallocate: bool = False,
    history: bool = True,
    period: int | str | None = None,
    trend: bool | None = None,
    cannibalise: bool | None = None,
    queues: bool | None = None,
    rush: bool | None = None,
    holding_rate: Number | None = None,
    order_cost: Number | None = None,
    repair_cost: Number | None = None,
    shortage_cost: Number | None = None,
    move_cost: Number | None = None,
    from_scratch: bool = False,
    run_out_risk: Number | None = None,
) -> Frontier:
    """Trace the fewest backorders at each total cost.

    The annual cost rates do not move the points. They give the cost of a year at them.

    Args:
        model: A `Model`, or anything that `read` takes.
        up_to: Stop at this availability. By default it goes on until the backorders are all but gone.
        evaluator: The formulas that give a plan's figures: "vari-metric", "metric", "bop" or "exact".
        reallocate: Let stock on hand move between sites.
        history: Update the failure rates from the history table.
        period: Use the rates, hours and fleet of this period or year of the programme.
        trend: Extrapolate a damped trend in total demand. None leaves it to the settings.
        cannibalise: Count on cannibalising for readiness. None leaves it to the settings.
        queues: Let repairs queue for a part's own repairers. None leaves it to the settings.
        rush: Rush a unit to a site that is out, where it has a time for that. None leaves it to the settings.
        holding_rate: What holding a unit costs a year, as a share of its price, where a part has no rate.
        order_cost: What placing one order costs, where a part has no cost of its own.
        repair_cost: What one repair costs, where a part has no cost of its own.
        shortage_cost: What one backorder costs a year, where a part has no cost of its own.
        move_cost: What moving one owned unit costs, where a part has no cost of its own.
        from_scratch: Plan as if nothing were owned.
        run_out_risk: Start from a stock with which no part is likelier to run out than this.

    Returns:
        The points of the frontier.

    Raises:
        InputError: If the model or an option is wrong.

    Examples:
        >>> curve = sparopt.frontier("models/shared-motor", up_to=0.99)
        >>> curve.plan_at(budget=50_000).cost.total <= 50_000
        True
    """
    question = Question.of(
        evaluator=evaluator,
        reallocate=reallocate,
        history=history,
        period=period,
        trend=trend,
        cannibalise=cannibalise,
        queues=queues,
        rush=rush,
        holding_rate=holding_rate,
        order_cost=order_cost,
        repair_cost=repair_cost,
        shortage_cost=shortage_cost,
        move_cost=move_cost,
        from_scratch=from_scratch,
        run_out_risk=run_out_risk,
    )
    last_availability = optional_number("up_to", up_to, Kind.FRACTION)
    return Frontier(study_frontier(as_model(model), question, last_availability))
