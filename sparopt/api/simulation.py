"""simulate: a plan's promise beside a simulation of the real process."""

from typing import Unpack, get_args

import pandas as pd

from sparopt.api.keywords import refusing_unknown_keywords
from sparopt.api.models import as_model
from sparopt.api.outcome import Outcome
from sparopt.api.phasing import Phasing
from sparopt.api.result import Result, Stock, period_plan_source
from sparopt.arrays import Floats
from sparopt.errors import InputError, noted, require_choice
from sparopt.inputs.question import Question, TargetsButReadiness
from sparopt.inputs.values import bad_value, number, optional_number, optional_whole_number, whole_number
from sparopt.literals import EvaluatorName, Judged, Number, Times
from sparopt.model import Model
from sparopt.reporting.programme_simulation import ProgrammeSimulationView
from sparopt.reporting.simulation import SimulationView
from sparopt.results.contracts import Contract
from sparopt.results.simulation import Interval
from sparopt.results.urgency import Rushed
from sparopt.results.verdicts import Verdict
from sparopt.simulation.randomness import TIMES
from sparopt.simulation.replications import Design
from sparopt.studies.programme_simulation import ProgrammeSimulation, study_programme_simulation
from sparopt.studies.simulation import Simulating, SimulationStudy, study_simulation
from sparopt.tables.files.sources import Source
from sparopt.tables.schema import Kind


class Simulation(Outcome):
    """What a simulation of a plan gave. A figure that does not apply is None.

    Under `transient`, the single figures are means over the whole programme, `groups` and `windows` have rows
    for each period, and each verdict is on its target's worst period.

    Attributes:
        periods: Under `transient`, each period's backorders, availability, fill rate and removals. Each has
            the ends of its 95% interval, and what was promised.
        last_buys: Under `transient`, the share of the runs in which each part ran out that is provisioned or
            has a last buy.
        promised: The plan with the figures that the formulas promise.
        verdict: The worst of the `verdicts`.
        verdicts: Whether each target held. Without a target, the promised backorders are judged.
        contract: The chance that one period misses the targets, if a period is `judged`.
        backorders: The mean number of removals that were waiting for a part.
        backorders_ci: Its 95% interval.
        fill_rate: The share of removals that were met from the shelf.
        fill_rate_ci: Its 95% interval.
        windows: For each time window, its `hours`, the `fill_rate` within it, the ends of its 95% interval,
            and the `promised_fill_rate`.
        rush: The shipments rushed and the emergency purchases of a year, and their cost. None without `rush`.
        availability: The share of the systems that were really up.
        availability_ci: Its 95% interval.
        availability_cannibalised: That share, if parts are taken from the systems that are down.
        availability_cannibalised_ci: Its 95% interval.
        lsoa: The availability that the formula gives for the simulated backorders.
        complementary_cost: What emergency buys cost in one run, with rush supply over any `horizon_years`.
        complementary_cost_ci: Its 95% interval.
        yearly_availability: The availability in each simulated year.
        groups: The simulated and the promised figures of each row of the fleet table.
        replications: The number of runs.
        years: The length of each run.
        warm_up_years: The time before each run was counted.
        demands: The number of demands in all the runs.
        seed: The seed of the random numbers.

    Examples:
        >>> run = sparopt.simulate("models/shared-motor", "models/shared-motor/plan.csv", replications=4)
        >>> low, high = run.backorders_ci
        >>> run.replications, low <= run.backorders <= high
        (4, True)
    """

    def __init__(self, study: SimulationStudy | ProgrammeSimulation) -> None:
        files = study.promised.plan.background.files
        self.periods: pd.DataFrame | None = None
        self.last_buys: pd.DataFrame | None = None
        self.contract: Contract | None = None
        promised_periods = None
        if isinstance(study, ProgrammeSimulation):
            super().__init__(ProgrammeSimulationView(study), study.warnings, files)
            figures = study.figures.whole
            promised_periods = study.figures.promised
            self.periods = study.figures.table
            self.last_buys = study.figures.last_buys
        else:
            super().__init__(SimulationView(study), study.warnings, files)
            figures = study.figures
            self.contract = study.risk.contract if study.risk else None
        self.promised: Result = Result(study.promised, promised_periods)
        self.verdict: Verdict = study.verdict
        self.verdicts: list[Verdict] = study.verdicts
        self.backorders: float = figures.backorders.mean
        self.backorders_ci: Interval = figures.backorders.interval
        self.fill_rate: float = figures.fill_rate.mean
        self.fill_rate_ci: Interval = figures.fill_rate.interval
        self.windows: pd.DataFrame = study.figures.windows
        self.rush: Rushed | None = figures.rush
        up = figures.availability
        self.availability: float | None = up.mean if up else None
        self.availability_ci: Interval | None = up.interval if up else None
        cannibalised = figures.availability_cannibalised
        self.availability_cannibalised: float | None = cannibalised.mean if cannibalised else None
        self.availability_cannibalised_ci: Interval | None = cannibalised.interval if cannibalised else None
        self.lsoa: float | None = figures.lsoa
        self.complementary_cost: float = figures.complementary_cost.mean
        self.complementary_cost_ci: Interval = figures.complementary_cost.interval
        self.yearly_availability: Floats = figures.yearly_availability
        self.groups: pd.DataFrame = study.figures.groups
        self.replications: int = figures.extent.replications
        self.years: float = figures.extent.years
        self.warm_up_years: float = figures.extent.warm_up_years
        self.demands: int = figures.demands
        self.seed: int = figures.extent.seed


def _penalty(judged: Judged | None, penalty: Number | None) -> float | None:
    if judged is not None:
        require_choice("judged", judged, get_args(Judged))
    elif penalty is not None:
        text = "--penalty needs --judged month, quarter or year, the period that it is paid for"
        raise InputError(noted("penalty-without-period", text, options=["penalty", "judged"]))
    return optional_number("penalty", penalty, Kind.MONEY)


@refusing_unknown_keywords
def simulate(
    model: Model | Source,
    stock: Stock | Phasing = None,
    *,
    seed: Number = 0,
    precision: Number = 0.01,
    replications: Number | None = None,
    years: Number | None = None,
    warm_up_years: Number | None = None,
    times: Times = "constant",
    time_cv: Number = 0.5,
    repairers: Number | None = None,
    stop_when_down: bool = False,
    readiness: Number | None = None,
    judged: Judged | None = None,
    penalty: Number | None = None,
    evaluator: EvaluatorName = "vari-metric",
    reallocate: bool = False,
    history: bool = True,
    period: int | str | None = None,
    trend: bool | None = None,
    transient: bool = False,
    cannibalise: bool | None = None,
    queues: bool | None = None,
    rush: bool | None = None,
    move_cost: Number | None = None,
    **targets: Unpack[TargetsButReadiness],
) -> Simulation:
    """Check a plan by simulating the real process.

    Args:
        model: A `Model`, or anything that `read` takes.
        stock: A plan, an earlier result, or "current" for today's levels. By default it is the stock on hand.
            Under `transient` it may be a result of `phase`, or a plan with a period column.
        seed: The seed of the random numbers.
        precision: Run until the 95% interval of the backorders is within this share of their mean.
        replications: Make this many runs instead.
        years: The length of each run.
        warm_up_years: The time before each run is counted.
        times: How repair and transit times vary: "constant", "exponential" or "lognormal".
        time_cv: The coefficient of variation of lognormal times.
        repairers: How many units of one part a site repairs at once. By default there is no limit.
        stop_when_down: Let a system that is down stop failing.
        readiness: Count the time for which this share of each fleet row's systems is up.
        judged: Give the chance that one "month", "quarter" or "year" misses the targets.
        penalty: What each period that misses costs.
        evaluator: The formulas that give a plan's figures: "vari-metric", "metric", "bop" or "exact".
        reallocate: Let stock on hand move between sites.
        history: Update the failure rates from the history table.
        period: Use the rates, hours and fleet of this period or year of the programme.
        trend: Extrapolate a damped trend in total demand. None leaves it to the settings.
        transient: Run the whole programme, and give the figures of each period.
        cannibalise: Count on cannibalising for readiness. None leaves it to the settings.
        queues: Let repairs queue for a part's own repairers. None leaves it to the settings.
        rush: Rush a unit to a site that is out, where it has a time for that. None leaves it to the settings.
        move_cost: What moving one owned unit costs, where a part has no cost of its own.
        **targets: The targets to judge, beside the model's own. `TargetKeywords` lists them.

    Returns:
        The simulated figures with their intervals, and a verdict on each target.

    Raises:
        InputError: If the model, the plan or an option is wrong, or the model is too large to simulate.

    Examples:
        >>> best = sparopt.solve("models/shared-motor", availability=0.9)
        >>> sparopt.simulate("models/shared-motor", best, availability=0.9, replications=4).verdict.held
        True
    """
    require_choice("times", times, get_args(Times))
    design = Design(
        seed=whole_number("seed", seed),
        precision=max(number("precision", precision, Kind.FRACTION), 1e-9),
        replications=optional_whole_number("replications", replications),
        years=optional_number("years", years, Kind.POSITIVE),
        warm_up_years=optional_number("warm_up_years", warm_up_years, Kind.NUMBER),
        times=TIMES[times],
        time_cv=number("time_cv", time_cv, Kind.NUMBER),
        stop_when_down=stop_when_down,
    )
    if design.replications is not None and design.replications < 2:
        raise bad_value("replications", "an interval needs 2 or more", replications)
    asked = Simulating(
        design, optional_whole_number("repairers", repairers), judged, _penalty(judged, penalty)
    )
    question = Question.of(
        evaluator=evaluator,
        reallocate=reallocate,
        history=history,
        period=period,
        trend=trend,
        transient=transient,
        cannibalise=cannibalise,
        queues=queues,
        rush=rush,
        move_cost=move_cost,
        readiness=readiness,
        **targets,
    )
    study = study_programme_simulation if transient else study_simulation
    return Simulation(study(as_model(model), question, asked, period_plan_source(stock, transient)))
