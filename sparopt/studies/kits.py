"""A kit: the spares for some days with no resupply and no repair."""

from dataclasses import dataclass, replace
from decimal import ROUND_FLOOR, Context
from functools import partial

import numpy as np

from sparopt.arrays import Ints
from sparopt.errors import Findings, Weight, by_weight, noted, some
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.holes import HOPELESS
from sparopt.evaluation.tallies import Tally
from sparopt.inputs.networks import at_current_rates, with_stock_as_asked
from sparopt.inputs.overrides import broken_overrides
from sparopt.inputs.plans import PlanSource, model_for, read_plan
from sparopt.inputs.question import Question
from sparopt.inputs.unused import unused_columns, unused_search
from sparopt.inputs.values import bad_value, conflict
from sparopt.model import Model, network_of
from sparopt.network.lifting import loosened
from sparopt.network.model import Network
from sparopt.network.voyage import voyage
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.incumbent import unwatched
from sparopt.optimisation.core.solution import Solution
from sparopt.optimisation.entry import optimise
from sparopt.problem.goal import TOTAL_COST, Goal, unit_weights
from sparopt.problem.readiness import systems_required
from sparopt.problem.targets import confidence_target, has_targets, overall_targets
from sparopt.results.kit import KitFigures, Voyages
from sparopt.results.plan import Plan
from sparopt.simulation.replications import Design, Experiment
from sparopt.simulation.world import READY_DAYS, build_world
from sparopt.studies.best_so_far import announcer
from sparopt.studies.blocking_overrides import ANY_GAP, Reached, naming_overrides
from sparopt.studies.planning import missed_on_checking
from sparopt.tables.settings import with_settings
from sparopt.units import DAYS_PER_YEAR


@dataclass(frozen=True)
class Voyage:
    """What only a kit is asked. Its confidence and its limits are the question's targets."""

    days: float
    readiness: float  # The share of the systems that must be kept going.
    site: str | None
    simulated: int | None  # How many voyages to check the kit on.
    seed: int | None

    def __post_init__(self) -> None:
        if self.readiness <= 0:
            raise bad_value("readiness", "it must be above 0", self.readiness)
        if self.simulated is not None and self.simulated < 2:
            raise bad_value("simulate", "give the number of voyages, 2 or more", self.simulated)


def check_kit_question(question: Question, stock: PlanSource) -> None:
    """A kit is either searched for or given. Raises InputError if it is both, or neither."""
    targets = question.targets.values
    if stock is None and not targets:
        text = "give --confidence, or --budget, --max-weight or --max-volume"
        raise conflict(text, "confidence", "budget", "max_weight", "max_volume")
    if stock is not None and targets:
        raise conflict("give --stock, or a confidence or limits, not both", "stock", *targets)
    if stock is not None and question.costs.from_scratch:
        raise conflict("--from-scratch makes a kit, so leave out --stock", "stock", "from_scratch")


def _limits(question: Question) -> dict[str, float]:
    return {name: value for name, value in question.targets.values.items() if name != "confidence"}


def _goal(network: Network, required: Ints, question: Question) -> Goal:
    """The least cost at the confidence or, without one, the least risk within the limits."""
    risks = Tally.of_risks(
        (row, int(network.fleet.count[row]) - int(systems)) for row, systems in enumerate(required)
    )
    targets = overall_targets(network, _limits(question))
    confidence = question.targets.values.get("confidence")
    if confidence is None:
        return Goal.of(targets, np.append(unit_weights(network), 1.0), [risks])
    target = confidence_target(confidence, f"--confidence {confidence:.10g}")
    return Goal.of(targets, unit_weights(network, *TOTAL_COST)).narrowed([(target, risks)])


def _best_kit(away: Network, required: Ints, question: Question, findings: Findings) -> Solution:
    search = question.search
    goal = _goal(away, required, question)
    # Under a budget the search minimises a logarithm of the risk, which would mean nothing to a planner.
    watcher = announcer(goal, away.currency) if goal.minimises_cost else unwatched
    best = partial(optimise, goal=goal, evaluator="vari-metric", method=search.method)

    def without_overrides(rows: Ints, clock: Clock) -> Reached:
        evaluator, solution = best(loosened(away, rows), tolerance=ANY_GAP, clock=clock)
        return Reached(evaluator, goal, solution.stock)

    with naming_overrides(away, search, without_overrides):
        evaluator, solution = best(away, tolerance=search.gap, clock=search.clock(), watcher=watcher)
    if not goal.met_by(evaluator.totals(solution.stock)):
        raise missed_on_checking("kit")
    findings.warnings += solution.warnings
    return solution


def _kit_within(whole: Network, away: Network, held: Ints, findings: Findings) -> Ints:
    """The part of a plan for the whole model that the kit can use."""
    kept = away.taken_from(whole, held)
    others = whole.nodes.any_by_part(held - whole.taken_from(away, kept))
    if others.any():
        names = whole.parts["part"][others].tolist()
        text = f"the plan's stock of {some(names)} is not all part of this kit, and that is left out"
        findings.warnings.append(noted("stock-outside-kit", text, parts=names))
    return kept


def _simulated(away: Network, stock: Ints, required: Ints, trip: Voyage) -> Voyages | None:
    """Each voyage starts with full shelves, and ends before any order comes."""
    if trip.simulated is None:
        return None
    years = trip.days / DAYS_PER_YEAR
    design = Design(seed=trip.seed or 0, replications=trip.simulated, years=years, warm_up_years=0.0)
    runs, _ = Experiment(away, build_world(away, stock, required.astype(float), None), design).run()
    completed = (runs.tally[:, :-1, READY_DAYS] >= trip.days * (1 - 1e-12)).all(axis=1)
    return Voyages(trip.simulated, int(completed.sum()))


def _unused(network: Network) -> list[str]:
    warnings = unused_columns(network, "limits", "criticality", "redundancy", "life", "cannibalise")
    if has_targets(network, {}):
        text = "the model's own targets are not used: a kit takes its own from the flags"
        warnings.append(noted("kit-ignores-targets", text, Weight.CHANGES_ANSWER))
    return warnings


def study_kit(model: Model, question: Question, trip: Voyage, stock: PlanSource) -> KitFigures:
    """Find the best kit for the voyage, or judge the one in `stock`."""
    model = model_for(model, stock)
    findings = Findings()
    if trip.seed is not None and trip.simulated is None:
        findings.warnings.append(
            noted("option-not-used", "--seed is not used without --simulate", options=["seed"])
        )
    whole = at_current_rates(network_of(model), question.demand)
    away, background = with_stock_as_asked(model, voyage(whole, trip.days, trip.site, findings), question)
    required = np.array([systems_required(trip.readiness, count) for count in away.fleet.count])
    if stock is None:
        solution = _best_kit(away, required, question, findings)
        held = solution.stock
    else:
        solution = None
        wider, given = read_plan(whole, stock, findings)
        held = _kit_within(wider, away, given.stock, findings)
        background = replace(background, files=background.files + given.files)
        findings.warnings += unused_search(question.search)
        findings.warnings += broken_overrides(away, held, "the kit")
    warnings = by_weight([*whole.warnings, *findings.warnings, *_unused(whole)])
    wanted = {"readiness": trip.readiness}
    plan = Plan(Evaluator(away, "vari-metric"), held, warnings, wanted=wanted, background=background)
    return KitFigures(plan, trip.days, solution, _simulated(away, held, required, trip))


def _rounded_down(confidence: float) -> float | None:
    """The confidence to four figures, as a target that the kit meets. None if it is too small to be one."""
    figures = Context(prec=4, rounding=ROUND_FLOOR).create_decimal(confidence * (1 - 1e-9))
    return float(figures) if figures >= 10 * HOPELESS else None


def voyage_as_model(kit: KitFigures, question: Question, trip: Voyage) -> Model:
    """The voyage as a model of its own, with the kit's targets in its settings."""
    away = kit.plan.network
    confidence = question.targets.values.get("confidence") or _rounded_down(kit.confidence)
    # A readiness is a target only with a confidence.
    targets = {"readiness": trip.readiness, "confidence": confidence} if confidence else {}
    settings = with_settings(away.given["settings"], **targets, **_limits(question))
    return Model(replace(away, given={**away.given, "settings": settings}))
