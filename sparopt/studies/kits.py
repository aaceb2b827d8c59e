"""kit: the spares for some days with no resupply and no repair."""

from dataclasses import replace
from decimal import ROUND_FLOOR, Context
from pathlib import Path
from typing import cast

import numpy as np

from sparopt.api.outcome import PathName
from sparopt.api.saving import save
from sparopt.arrays import Ints
from sparopt.demand.current import current_network
from sparopt.errors import Findings, NoPlanError, Note, by_weight, require, some
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.holes import HOPELESS
from sparopt.evaluation.tallies import Tally
from sparopt.inputs.plans import Stock, model_for, read_plan
from sparopt.inputs.unused import unused_columns
from sparopt.model import Model, files_of, network_of
from sparopt.network.model import Network
from sparopt.network.voyage import voyage
from sparopt.optimisation.core.method import Method
from sparopt.optimisation.entry import optimise
from sparopt.problem.goal import TOTAL_COST, Goal, unit_weights
from sparopt.problem.readiness import systems_required
from sparopt.problem.targets import confidence_target, has_targets, overall_targets
from sparopt.results.kit import Kit
from sparopt.results.plan import Result
from sparopt.simulation.replications import Design, Experiment
from sparopt.simulation.world import READY_DAYS, build_world
from sparopt.studies.planning import Number, check_options, clock_for, option
from sparopt.tables.files.sources import Source
from sparopt.tables.schema import Kind
from sparopt.tables.settings import TARGET_KINDS, with_settings
from sparopt.units import DAYS_PER_YEAR


def _goal(network: Network, required: Ints, confidence: float | None, limits: dict[str, float]) -> Goal:
    """The least cost at a confidence; without one, the least risk."""
    risks = Tally.of_risks(
        (row, int(network.fleet.count[row]) - int(each)) for row, each in enumerate(required)
    )
    targets = overall_targets(network, limits)
    if confidence is None:
        return Goal.of(targets, np.append(unit_weights(network), 1.0), [risks])
    target = confidence_target(confidence, f"--confidence {confidence:.10g}")
    return Goal.of(targets, unit_weights(network, *TOTAL_COST)).narrowed([(target, risks)])


def _given_kit(
    whole: Network, away: Network, stock: Stock, findings: Findings
) -> tuple[Ints, tuple[Path, ...]]:
    """A plan for the whole model may hold more than the kit can use."""
    whole, given = read_plan(whole, stock, findings)
    kept = away.taken_from(whole, given.stock)
    others = whole.nodes.any_by_part(given.stock - whole.taken_from(away, kept))
    if others.any():
        names = some(whole.parts["part"][others])
        findings.warnings.append(
            f"the plan's stock of {names} is not all part of this kit, and that is left out"
        )
    return kept, given.files


def _voyages_completed(
    away: Network, stock: Ints, required: Ints, days: float, voyages: int, seed: int
) -> int:
    """Each starts with full shelves, and ends before any order comes."""
    design = Design(seed=seed, replications=voyages, years=days / DAYS_PER_YEAR, warm_up_years=0.0)
    runs, _ = Experiment(away, build_world(away, stock, required.astype(float), None), design).run()
    return int((runs.tally[:, :-1, READY_DAYS] >= days * (1 - 1e-12)).all(axis=1).sum())


def _rounded_down(confidence: float) -> float | None:
    """To four figures, as a target that the kit meets; None if it is too small to be one."""
    figures = Context(prec=4, rounding=ROUND_FLOOR).create_decimal(confidence * (1 - 1e-9))
    return float(figures) if figures >= 10 * HOPELESS else None


def _as_model(away: Network, share: float, confidence: float | None, limits: dict[str, float]) -> Model:
    """A readiness is a target only with a confidence."""
    targets = {"readiness": share, "confidence": confidence} if confidence else {}
    settings = with_settings(away.given["settings"], **targets, **limits)
    return Model(replace(away, given={**away.given, "settings": settings}))


def _unused(network: Network) -> list[str]:
    notes = unused_columns(network, "limits", "criticality", "redundancy", "life", "cannibalise")
    if has_targets(network, {}):
        notes.append(Note("the model's own targets are not used: a kit takes its own from the flags"))
    return notes


def kit(
    model: Model | Source,
    *,
    days: Number,
    confidence: Number | None = None,
    readiness: Number = 1.0,
    site: str | None = None,
    budget: Number | None = None,
    max_weight: Number | None = None,
    max_volume: Number | None = None,
    stock: "Stock | Kit" = None,
    simulate: Number | None = None,
    seed: Number | None = None,
    method: str = "auto",
    gap: Number = 1e-4,
    time_limit: Number | None = None,
    history: bool = True,
    period: int | str | None = None,
    trend: bool | None = None,
    write_model: PathName | None = None,
) -> Kit:
    """The cheapest spares that keep a `readiness` share of a site's systems going for `days`, cannibalising.

    Without a `confidence`, it is the surest kit within the limits. `stock` is a kit to judge instead, and
    `simulate` a number of voyages to check it by. `write_model` saves the voyage as a model.
    """
    check_options("vari-metric", method, gap, time_limit, {})
    asked = {"budget": budget, "max_weight": max_weight, "max_volume": max_volume}
    limits = {
        name: option(name, value, TARGET_KINDS[name]) for name, value in asked.items() if value is not None
    }
    wanted = None if confidence is None else option("confidence", confidence, Kind.FRACTION)
    length, share = option("days", days, Kind.POSITIVE), option("readiness", readiness, Kind.FRACTION)
    voyages = None if simulate is None else int(option("simulate", simulate, Kind.COUNT))
    stream = 0 if seed is None else int(option("seed", seed, Kind.COUNT))
    require(share > 0, "--readiness: it must be above 0")
    require(voyages is None or voyages > 1, "--simulate: give the number of voyages, 2 or more")
    optimising = wanted is not None or bool(limits)
    require(optimising or stock is not None, "give --confidence, or --budget, --max-weight or --max-volume")
    require(not optimising or stock is None, "give --stock, or a confidence or limits, not both")

    model, findings = model_for(model, stock), Findings()
    if seed is not None and voyages is None:
        findings.warnings.append("--seed is not used without --simulate")
    whole = current_network(network_of(model), history, period, trend=trend)
    away = voyage(whole, length, None if site is None else str(site).strip(), findings)
    required = np.array([systems_required(share, count) for count in away.fleet.count])
    solution, files = None, files_of(model)
    if optimising:
        goal, clock = _goal(away, required, wanted, limits), clock_for(time_limit)
        tolerance = option("gap", gap, Kind.FRACTION)
        engine, solution = optimise(
            away, goal, evaluator="vari-metric", method=cast(Method, method), tolerance=tolerance, clock=clock
        )
        held, findings.warnings = solution.stock, [*findings.warnings, *solution.warnings]
        if not goal.met_by(engine.totals(held)):
            raise NoPlanError("the kit that was found missed a target when it was evaluated afresh")
    else:
        held, read = _given_kit(whole, away, stock.plan if isinstance(stock, Kit) else stock, findings)
        files += read
    warnings = by_weight([*whole.warnings, *findings.warnings, *_unused(whole)])
    result = Result(Evaluator(away, "vari-metric"), held, files, list(warnings), wanted={"readiness": share})
    completed = None
    if voyages:
        completed = _voyages_completed(away, held, required, length, voyages, stream), voyages
    found = Kit(result, solution, length, completed)
    if write_model is not None:
        save(_as_model(away, share, wanted or _rounded_down(found.confidence), limits), Path(write_model))
    return found
