"""phase: what to buy in each period of the programme."""

from pathlib import Path
from typing import Unpack

import pandas as pd

from sparopt.api.keywords import refusing_unknown_keywords
from sparopt.api.models import as_model
from sparopt.api.outcome import Outcome
from sparopt.inputs.question import Budgets, Question, TargetKeywords
from sparopt.literals import EvaluatorName, Method, Number, PhasingObjective, Status
from sparopt.model import Model, files_of
from sparopt.reporting.phasing import PhasingView
from sparopt.results.periods import WorstPeriod
from sparopt.results.phasing import PhasingFigures, Spending
from sparopt.studies.over_time import periods_of
from sparopt.studies.phasing import study_phasing
from sparopt.tables.files.sources import Source


class Phasing(Outcome):
    """What to buy in each period of the programme.

    Attributes:
        status: "optimal" if the plan is proved within the gap that was asked for, and else "feasible".
        evaluator: The formulas that the figures and the bound are under.
        objective: What was minimised: the discounted "cost" or, under budgets, the sum of "backorders".
        bound: No plan that meets the targets has a smaller objective than this.
        gap: The most, as a share of this plan's objective, by which another plan could be better.
        seconds: The time that each phase of the search took.
        discount_rate: The rate a year at which spending was discounted.
        cost: The total and the discounted spending.
        backorders: The sum of the periods' backorders.
        periods: Each period's spending, systems, removals, availability, backorders and fill rate.
        worst_period: The period with the lowest availability, and the parts that cause it.

    Examples:
        >>> buying = sparopt.phase("models/kim-flight-lines", availability=0.99)
        >>> list(buying.buys.columns)
        ['part', 'site', 'period', 'quantity', 'order_by', 'cost']
    """

    def __init__(self, figures: PhasingFigures, files: tuple[Path, ...]) -> None:
        name = figures.network.settings.texts.get("name", "")
        super().__init__(PhasingView(figures), figures.warnings, files, name)
        self._figures = figures
        self.status: Status = figures.status
        self.evaluator: EvaluatorName = figures.evaluator_name
        self.objective: PhasingObjective = figures.objective
        self.bound: float = figures.bound
        self.gap: float = figures.gap
        self.seconds: dict[str, float] = figures.seconds
        self.discount_rate: float = figures.discount_rate
        self.cost: Spending = figures.cost
        self.backorders: float = figures.backorders
        self.periods: pd.DataFrame = figures.periods
        self.worst_period: WorstPeriod = figures.over_time.worst

    @property
    def buys(self) -> pd.DataFrame:
        """Each purchase: part, site, period, quantity, the day by which to order it, and its cost."""
        return self._figures.buys

    @property
    def last_buys(self) -> pd.DataFrame:
        """Each part that must last: part, quantity, run_out_chance and expected_left."""
        return self._figures.last_buys

    @property
    def plan(self) -> pd.DataFrame:
        """All that is held in each period: part, site, period and quantity."""
        return self._figures.plan_table

    @property
    def groups(self) -> pd.DataFrame:
        """The figures of each fleet row in each period."""
        return self._figures.over_time.groups

    @property
    def targets(self) -> pd.DataFrame:
        """What each period achieves of the targets table."""
        return self._figures.over_time.targets


@refusing_unknown_keywords
def phase(
    model: Model | Source,
    *,
    discount_rate: Number | None = None,
    budgets: Budgets | None = None,
    evaluator: EvaluatorName = "vari-metric",
    method: Method = "auto",
    gap: Number = 1e-4,
    time_limit: Number | None = None,
    reallocate: bool = False,
    history: bool = True,
    trend: bool | None = None,
    cannibalise: bool | None = None,
    queues: bool | None = None,
    rush: bool | None = None,
    from_scratch: bool = False,
    transient: bool = False,
    **targets: Unpack[TargetKeywords],
) -> Phasing:
    """Find what to buy in each period of the programme, so that the targets always hold.

    Stock never falls. The discounted spending is least. Under `budgets`, unspent money carries over.

    Args:
        model: A `Model`, or anything that `read` takes.
        discount_rate: The rate a year at which later spending is discounted. None leaves it to the settings.
        budgets: A budget for each period. The sum of the periods' backorders is then minimised.
        evaluator: The formulas that give a plan's figures: "vari-metric", "metric" or "bop".
        method: How the best plan is searched for: "auto", "marginal" or "milp".
        gap: Stop once the plan is proved to be within this share of the best.
        time_limit: Return the best plan so far after this many seconds of search.
        reallocate: It must be False, as no site's stock ever falls.
        history: Update the failure rates from the history table.
        trend: Extrapolate a damped trend in total demand. None leaves it to the settings.
        cannibalise: Count on cannibalising for readiness. None leaves it to the settings.
        queues: Let repairs queue for a part's own repairers. None leaves it to the settings.
        rush: Rush a unit to a site that is out, where it has a time for that. None leaves it to the settings.
        from_scratch: Plan as if nothing were owned.
        transient: Let every pipeline fill and drain over time, where each period is otherwise steady.
        **targets: The targets that every period must meet. `TargetKeywords` lists them; `budget` is refused.

    Returns:
        The buys of each period, with their bound and their gap.

    Raises:
        InputError: If the model or an option is wrong.
        UnreachableError: If it is proved that no plan meets the targets. It names the period.
        NoPlanError: If no plan was found, though none was ruled out.

    Examples:
        >>> buying = sparopt.phase("models/kim-flight-lines", availability=0.99, discount_rate="8%")
        >>> bool((buying.periods["availability"] >= 0.99).all())
        True
    """
    question = Question.of(
        phase=True,
        discount_rate=discount_rate,
        budgets=budgets,
        evaluator=evaluator,
        method=method,
        gap=gap,
        time_limit=time_limit,
        reallocate=reallocate,
        history=history,
        trend=trend,
        cannibalise=cannibalise,
        queues=queues,
        rush=rush,
        from_scratch=from_scratch,
        transient=transient,
        **targets,
    )
    model = as_model(model)
    clock = question.search.clock()
    return Phasing(study_phasing(periods_of(model, question), question, clock), files_of(model))
