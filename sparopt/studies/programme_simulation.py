"""What a plan promises for each period, beside a simulation that follows the whole programme."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from sparopt.errors import by_weight
from sparopt.inputs.plans import PlanSource
from sparopt.inputs.question import Question
from sparopt.inputs.values import conflict
from sparopt.model import Model
from sparopt.network.timetable import ALWAYS, Timetable
from sparopt.problem.run_out import RISK
from sparopt.results.simulated_periods import SimulatedPeriods
from sparopt.results.verdicts import Verdict, worst
from sparopt.simulation.over_time.course import whole_network
from sparopt.simulation.over_time.replications import ProgrammeExperiment
from sparopt.simulation.world import World, build_world
from sparopt.studies.over_time import promised_periods
from sparopt.studies.plan_study import PlanStudy
from sparopt.studies.promises import NOISE_RISK, Promises, by_fleet_row, metered_sets
from sparopt.studies.simulation import Simulating, on_the_design, still_true, wanted_targets
from sparopt.units import DAYS_PER_YEAR


@dataclass(frozen=True, eq=False)
class ProgrammeSimulation:
    promised: PlanStudy
    figures: SimulatedPeriods
    verdict: Verdict  # The worst of the verdicts.
    verdicts: list[Verdict]  # Each target's, in its worst period.
    really_up: bool  # Whether availability is judged on the systems that are up, and not on the LSOA.
    warnings: tuple[str, ...]


def _refuse_options(asked: Simulating) -> None:
    if asked.design.years is not None:
        text = "--transient runs the whole programme, so it takes no --years"
        raise conflict(text, "transient", "years")
    if asked.judged is not None:
        text = "--transient cannot be combined with --judged; it judges each period of the programme"
        raise conflict(text, "transient", "judged")


def _has_waves(timetable: Timetable, world: World) -> bool:
    """Whether any units with a life limit are of known age, and so fall due together on their systems."""
    if world.practices is None:
        return False
    systems = timetable.systems
    ageing_rows = world.sources["group"][world.practices.pace > 0]
    return bool(np.isin(systems.row[systems.entered > ALWAYS], ageing_rows).any())


def _verdicts(
    promises: list[Promises], figures: SimulatedPeriods, really_up: bool
) -> tuple[Verdict, list[Verdict]]:
    """Judge every target in every period, and return the worst verdict and each target's worst."""
    has_targets = any(own.service for own in promises)
    by_target: dict[tuple[str, str], list[Verdict]] = {}
    on_service = set()
    for own, simulated, period in zip(promises, figures.each, figures.promised.calendar, strict=True):
        days = simulated.extent.years * DAYS_PER_YEAR
        judged = own.service if has_targets else [own.overall("backorders")]
        found = own.on_service(judged, simulated.runs, days, really_up, len(promises))
        on_service |= {(verdict.measure, verdict.where) for verdict in found}
        for verdict in found + own.on_limits(simulated.runs):
            dated = replace(verdict, where=f"{verdict.where} in {period.words}".strip())
            by_target.setdefault((verdict.measure, verdict.where), []).append(dated)
    verdicts = {target: worst(found) for target, found in by_target.items()}
    if not has_targets:  # Or the verdict would be on a quiet period, where a small promise is easily missed.
        found = by_target["backorders", ""]
        verdicts["backorders", ""] = max(found, key=lambda verdict: verdict.realised)
    counted = [verdict for target, verdict in verdicts.items() if target in on_service or not verdict.held]
    return worst(counted), list(verdicts.values())


def _on_running_out(figures: SimulatedPeriods, limit: float | None) -> list[Verdict]:
    """Judge the limit on the chance of running out, for the part that fares worst."""
    parts = figures.last_buys.dropna(subset="promised_run_out_chance")
    if limit is None or not len(parts):
        return []
    runs = figures.whole.extent.replications
    noise = ndtri(1 - NOISE_RISK / 2 / len(parts)) * math.sqrt(limit * (1 - limit) / runs)
    name, promised, realised = parts[["part", "promised_run_out_chance", "run_out_chance"]].iloc[0]
    return [Verdict.judge(RISK, limit, promised, realised, noise, f"for {name}")]


def study_programme_simulation(
    model: Model, question: Question, asked: Simulating, stock: PlanSource
) -> ProgrammeSimulation:
    """Simulate a plan over the whole programme, and judge each target in its worst period."""
    _refuse_options(asked)
    timetable, promised = promised_periods(model, question, stock)
    plans = promised.plans
    held = np.array([plan.stock for plan in plans])
    required = np.array([by_fleet_row(plan, "required") for plan in plans], float)
    busiest = max(plans, key=lambda plan: plan.network.flow.own.sum())
    wanted = wanted_targets(busiest.network, question.targets)
    whole = whole_network(timetable)
    world = build_world(whole, held[0], required[0], asked.repairers, list(busiest.late))
    sets = metered_sets([plan.network for plan in plans], world)
    if len(sets):
        world = world.metered(sets)[0]
    experiment = ProgrammeExperiment(timetable, whole, world, held, required, asked.design)
    batches, reached = experiment.run()
    figures = SimulatedPeriods(promised, experiment, batches, required)
    promises = [Promises(plan, wanted, world) for plan in plans]
    really_up = asked.design.stop_when_down or _has_waves(timetable, world)
    verdict, verdicts = _verdicts(promises, figures, really_up)
    on_running_out = _on_running_out(figures, wanted.get(RISK))
    if (
        on_running_out and verdict.asked is None
    ):  # The promised backorders are only judged for want of a target.
        verdict, verdicts = on_running_out[0], [own for own in verdicts if own is not verdict]
    verdict = worst([verdict, *on_running_out])
    verdicts += on_running_out
    study = PlanStudy(plans[promised.worst_place])
    warnings = [
        *study.warnings,
        *on_the_design(asked.design, reached),
        *promises[promised.worst_place].warnings,
    ]
    return ProgrammeSimulation(
        study, figures, verdict, verdicts, really_up, by_weight(still_true(whole, warnings))
    )
