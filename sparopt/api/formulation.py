"""formulate: the Pyomo MILP, for an analyst's own constraints."""

from pathlib import Path
from typing import Any, Unpack

from sparopt.api.keywords import refusing_unknown_keywords
from sparopt.api.models import as_model
from sparopt.api.outcome import PathName
from sparopt.api.result import Result
from sparopt.inputs.question import Question, TargetKeywords
from sparopt.inputs.values import whole_number
from sparopt.literals import EvaluatorName, Number
from sparopt.model import Model
from sparopt.studies.formulation import FormulationStudy
from sparopt.studies.plan_study import PlanStudy
from sparopt.tables.files.sources import Source


class Formulation:
    """A MILP that picks among candidate plans near the best, and that takes further constraints.

    Attributes:
        model: The Pyomo model. In it, `stock[part, site]` is the stock as a linear expression.

    Examples:
        >>> from pyomo.environ import Constraint
        >>> formulation = sparopt.formulate("models/shared-motor", availability=0.9, candidates=50)
        >>> formulation.model.rule = Constraint(expr=formulation.model.stock["motor", "north"] >= 2)
        >>> int(formulation.solve().plan.set_index(["part", "site"])["quantity"]["motor", "north"]) >= 2
        True
    """

    def __init__(self, study: FormulationStudy) -> None:
        self._study = study
        self.model: Any = study.milp

    @refusing_unknown_keywords
    def solve(self, *, time_limit: Number | None = None) -> Result:
        """Find the best plan under the targets and the added constraints. Linear ones get new candidates.

        Args:
            time_limit: Return the best plan so far after this many seconds of search.

        Returns:
            The plan with its figures. Its gap is valid whatever was added.

        Raises:
            UnreachableError: If it is proved that no plan meets the targets and the constraints.
            NoPlanError: If no plan was found, though none was ruled out.
        """
        clock = Question.of(time_limit=time_limit).search.clock()
        return Result(PlanStudy(self._study.solve(clock)))

    @refusing_unknown_keywords
    def write(self, path: PathName) -> None:
        """Write the MILP for another solver. Each binary variable is one change to a base plan.

        Args:
            path: A file whose name ends in .mps or .lp.

        Raises:
            InputError: If the file cannot be written, or is one of the inputs.
        """
        self._study.write(Path(path))


@refusing_unknown_keywords
def formulate(
    model: Model | Source,
    *,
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
    candidates: int = 2000,
    **targets: Unpack[TargetKeywords],
) -> Formulation:
    """Build the MILP of least investment for these targets, so that constraints can be added to it.

    Args:
        model: A `Model`, or anything that `read` takes.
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
        candidates: About how many plans of single families of parts the MILP chooses among.
        **targets: The targets, such as `availability=0.95`. `TargetKeywords` lists them.

    Returns:
        The formulation, which is not yet solved.

    Raises:
        InputError: If the model or an option is wrong.
        UnreachableError: If it is proved that no plan meets the targets.
        NoPlanError: If no plan was found, though none was ruled out.

    Examples:
        >>> sparopt.formulate("models/shared-motor", availability=0.9, candidates=50).solve().cost.total
        37180.0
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
        **targets,
    )
    return Formulation(FormulationStudy(as_model(model), question, whole_number("candidates", candidates)))
