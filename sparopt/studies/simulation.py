"""A plan's promise beside a simulation of the real process."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from sparopt.arrays import Floats
from sparopt.errors import by_weight, code_of, noted, some
from sparopt.inputs.models import with_practices
from sparopt.inputs.plans import PlanSource, is_current, model_for
from sparopt.inputs.question import Practices, Question, Targets
from sparopt.inputs.unused import COMPARED, Topic, unused_columns
from sparopt.literals import Judged
from sparopt.model import Model, network_of
from sparopt.network.model import Network
from sparopt.problem.run_out import RISK
from sparopt.problem.targets import read_goal, wanted_values
from sparopt.results.contracts import Contract
from sparopt.results.plan import asks_for_simulation
from sparopt.results.simulation import Extent, SimulatedFigures
from sparopt.results.verdicts import Verdict
from sparopt.simulation.judging import Effort
from sparopt.simulation.randomness import TIMES
from sparopt.simulation.replications import Design, Experiment
from sparopt.simulation.world import World
from sparopt.studies import contracts
from sparopt.studies.plan_study import PlanStudy, study_given_plan
from sparopt.studies.promises import Promises
from sparopt.tables.values.windows import is_window
from sparopt.units import DAYS_PER_YEAR


@dataclass(frozen=True)
class Simulating:
    """What only a simulation is asked."""

    design: Design
    repairers: int | None  # How many units of one part a site repairs at once.
    judged: Judged | None
    penalty: float | None


class Risk(NamedTuple):
    """The chance that one period misses."""

    contract: Contract
    targets: str  # What a period may miss, in words.
    by_target: Floats  # The chance that a period misses each target of service.


@dataclass(frozen=True, eq=False)
class SimulationStudy:
    promised: PlanStudy
    figures: SimulatedFigures
    verdict: Verdict  # The worst of the verdicts.
    verdicts: list[Verdict]
    risk: Risk | None
    warnings: tuple[str, ...]


def wanted_targets(network: Network, targets: Targets) -> dict[str, float]:
    """The targets given, over the model's own. A readiness without a confidence is only counted."""
    wanted = wanted_values(network, targets.given)
    if targets.values.keys() - {"readiness"}:
        given = targets.given if "confidence" in wanted else {**targets.given, "readiness": None}
        read_goal(network, given, optional=True)  # To refuse what `solve` would.
    return wanted


def reported_targets(network: Network, asked: Targets) -> Targets:
    """The readiness and the windows that the runs will count, for which a promise is needed."""
    # Where the settings' own readiness is turned off, only a 0 keeps it from coming back.
    readiness = wanted_values(network, asked.given).get("readiness", 0.0)
    is_counted = readiness or "readiness" in network.settings.numbers or "readiness" in asked.values
    reported = {name: 0.0 for name in asked.values if is_window(name)}
    if is_counted:
        reported["readiness"] = readiness
    if RISK in asked.values:
        reported[RISK] = asked.values[RISK]
    return Targets(reported)


def _promised(model: Model, question: Question, stock: PlanSource) -> PlanStudy:
    model = with_practices(model_for(model, stock), question.practices)
    targets = reported_targets(network_of(model), question.targets)
    return study_given_plan(model, replace(question, practices=Practices(), targets=targets), stock)


def _overloads(network: Network, world: World) -> list[str]:
    nodes = world.nodes
    load = network.flow.demand * network.supply.mended * nodes["bench_days"] / DAYS_PER_YEAR
    overloaded = network.nodes.any_by_part((load >= nodes["repairers"]) & (load > 0))
    if not overloaded.any():
        return []
    names = network.parts["part"][overloaded].tolist()
    text = f"the repairers cannot keep up with {some(names)}, so backorders grow with the run's length"
    return [noted("repairers-overloaded", text, parts=names)]


def _risk(
    means: Experiment, promises: Promises, judged: Judged, penalty: float | None, warnings: list[str]
) -> Risk:
    """Find the chance of a miss from runs of its own, as it needs more periods than the means do."""
    contracts.require_targets(promises.service)
    design = means.design
    experiment = contracts.judging(means.network, means.world, design, judged, promises.service, Effort())
    misses = experiment.misses(lambda found: found.half_width <= design.precision)
    if misses.half_width > design.precision and not design.replications:
        text = (
            f"the chance of a miss is known only to {100 * misses.half_width:.1f} points; "
            "--replications runs more"
        )
        warnings.append(noted("miss-chance-rough", text, within=misses.half_width))
    if experiment.runs_the_horizon:
        text = (
            f"provisioned parts run out late, so a {judged} is likelier to miss near the horizon's end; "
            "the chance given is the mean over it"
        )
        warnings.append(noted("miss-chance-over-horizon", text, judged=judged))
    return Risk(Contract.of(judged, misses, penalty), contracts.named(promises.service), misses.by_target)


def _unused(network: Network, topic: Topic) -> list[str]:
    """The warnings that a command gives if it does not use this topic."""
    others = unused_columns(network, topic)
    return [warning for warning in unused_columns(network) if warning not in others]


def on_the_design(design: Design, reached: float) -> list[str]:
    """`reached` is the precision of the backorders."""
    warnings: list[str] = []
    if design.time_cv != Design.time_cv and design.times != TIMES["lognormal"]:
        text = "--time-cv is not used; it goes with --times lognormal"
        warnings.append(noted("option-not-used", text, options=["time_cv"]))
    if reached > design.precision and not design.replications:
        text = f"backorders are known only to {reached:.1%}; --replications runs more"
        warnings.append(noted("backorders-rough", text, within=reached))
    return warnings


def still_true(network: Network, warnings: list[str]) -> list[str]:
    """Drop the evaluator's warnings that a simulation answers, or that are about a plan's own report."""
    on_repairers = _unused(network, "repairers")
    return [
        warning
        for warning in warnings
        if warning not in on_repairers and not asks_for_simulation(warning) and code_of(warning) != COMPARED
    ]


def study_simulation(
    model: Model, question: Question, asked: Simulating, stock: PlanSource
) -> SimulationStudy:
    """Simulate a plan, and judge each of its targets."""
    promised = _promised(model, question, stock)
    plan = promised.plan
    network = plan.network
    promises = Promises(plan, wanted_targets(network, question.targets))
    world = promises.world(plan, asked.repairers)
    experiment = Experiment(network, world, asked.design)
    warnings = [*promised.warnings, *_overloads(network, world)]
    risk = None
    if asked.judged is not None:
        risk = _risk(experiment, promises, asked.judged, asked.penalty, warnings)
    runs, reached = experiment.run()
    if not is_current(stock):
        warnings += _unused(network, "levels")
    warnings += on_the_design(asked.design, reached)
    warnings += _unused(network, "annual")
    warnings += promises.warnings
    verdict, verdicts = promises.verdicts(experiment, runs)
    extent = Extent(
        network,
        world.groups["required"][:-1],
        float(experiment.years),
        experiment.warm_up_years,
        len(runs.tally),
        asked.design.seed,
    )
    figures = SimulatedFigures(plan, extent, runs)
    return SimulationStudy(
        promised, figures, verdict, verdicts, risk, by_weight(still_true(network, warnings))
    )
