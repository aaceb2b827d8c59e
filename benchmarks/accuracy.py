"""Each evaluator's error against simulation, at optimised plans: python -m benchmarks.accuracy

With --extremes, the default evaluator's on harsher networks, with whether each result warned.
"""

import argparse
import os
import time

import numpy as np
import pandas as pd

import sparopt
from benchmarks.extremes import EXTREMES, extreme
from benchmarks.fleets import generate
from benchmarks.networks import CLASSES, network
from benchmarks.shape import Shape
from benchmarks.urgent_accuracy import run_urgent
from benchmarks.urgent_networks import URGENT_CLASSES
from sparopt.evaluation.cautions import Error
from sparopt.simulation import replications

EVALUATORS = ("vari-metric", "metric", "bop")
MOST_BACKORDER_ERROR, MOST_FILL_ERROR = 20, 2  # In per cent, and in points.
EXTREME_PRECISION, EXTREME_DEMANDS = 0.06, 2e6  # Each simulation stops at the first of these.


def _judged(figures: "sparopt.Result | sparopt.Simulation") -> float:
    """What a class is judged by: the systems down if cannibalising, or else the effective backorders."""
    groups = figures.groups
    if figures.availability_cannibalised is not None:
        return 1 - figures.availability_cannibalised
    effective = groups.get("effective_backorders", groups["backorders"] * np.nan)
    return float(effective.sum() if effective.notna().any() else figures.backorders)


def _kit_errors(model: "sparopt.Model", confidence: float, seed: int) -> dict[str, float]:
    """In per cent of the simulated voyages that fail."""
    kit = sparopt.kit(model, days=90, confidence=confidence - 0.1, readiness=0.9, simulate=40_000, seed=seed)
    return {"vari-metric": 100 * ((1 - kit.confidence) / (1 - kit.simulated_confidence) - 1), "warned": 0}


def errors(name: str, seed: int, precision: float) -> dict[str, float]:
    """In per cent of the simulated backorders; and the default's error in LSOA, in points."""
    tables, availability = network(name, seed)
    model = sparopt.read(tables)
    if name == "kits":
        return _kit_errors(model, availability, seed)
    targets = (
        {"readiness": 0.9, "confidence": availability}
        if "cannibal" in name
        else {"availability": availability}
    )
    plan = sparopt.solve(model, **targets, method="marginal", gap=0.05)
    simulated = sparopt.simulate(model, plan, seed=seed, precision=precision)
    textbook = not model._network.has_practices and model._network.lots.max() == 1  # bop takes no other.
    found = {
        e: 100 * (_judged(sparopt.evaluate(model, plan, evaluator=e)) / _judged(simulated) - 1)
        for e in EVALUATORS[: 3 if textbook else 2]
    }
    warned = any("simulate" in each for each in plan.warnings)
    return found | {"LSOA": 100 * (plan.availability - simulated.lsoa), "warned": warned}


def _outside(promised: float, interval: tuple[float, float]) -> float:
    """How far a promise is above the simulation's interval, or below it if negative."""
    return promised - min(max(promised, interval[0]), interval[1])


def judge(plan: sparopt.Result, simulated: sparopt.Simulation) -> dict[str, float]:
    """The errors in per cent and in points. One is large if it passes its limit by more than the noise."""
    scale = 100 / max(simulated.backorders, 1e-9)
    too_many = scale * _outside(plan.backorders, simulated.backorders_ci) / MOST_BACKORDER_ERROR
    too_full = 100 * _outside(plan.fill_rate, simulated.fill_rate_ci) / MOST_FILL_ERROR
    flatters, belittles = too_many < -1 or too_full > 1, too_many > 1 or too_full < -1
    codes = {getattr(each, "code", "") for each in plan.warnings}
    warned = {error for error in Error if error.value in codes}
    wrong = {Error.OVERSTATES} if flatters else {Error.UNDERSTATES}
    return {
        "backorders": scale * (plan.backorders - simulated.backorders),
        "fill rate": 100 * (plan.fill_rate - simulated.fill_rate),
        "large": flatters or belittles,
        "warned": bool(warned),
        "large, unwarned": (flatters or belittles) and not warned,
        "large, wrong way": flatters != belittles and warned == wrong,
    }


def extreme_errors(name: str, seed: int) -> dict[str, float]:
    tables, target = extreme(name, seed)
    model = sparopt.read(tables)
    plan = sparopt.solve(model, **target, method="marginal", gap=0.2, time_limit=1)
    return judge(plan, sparopt.simulate(model, plan, seed=seed, precision=EXTREME_PRECISION))


def extremes_table(cases: pd.DataFrame) -> pd.DataFrame:
    """By class: the median and the worst errors, and the counts of large errors and of warnings."""
    both = pd.concat([cases, cases.assign(name="all")])
    sizes = both[["backorders", "fill rate"]].abs().groupby(both["name"], sort=False).agg(["median", "max"])
    sizes.columns = [" ".join(each) for each in sizes.columns]
    counts = both.drop(columns=["backorders", "fill rate"]).groupby("name", sort=False).sum()
    return sizes.join(counts).round(1)


def run_extremes(networks: int) -> None:
    replications.OWN_DEMANDS = EXTREME_DEMANDS
    cases = [{"name": name} | extreme_errors(name, seed) for name in EXTREMES for seed in range(networks)]
    print(extremes_table(pd.DataFrame(cases)).to_string())


def demands_a_second() -> float:
    os.environ["SPAROPT_THREADS"] = "1"
    model = sparopt.read(generate(Shape(100, 6, hubs=2, sub_parts=3)))
    plan = sparopt.solve(model, availability=0.95, method="marginal", time_limit=3)
    start = time.perf_counter()
    demands = sparopt.simulate(model, plan, replications=20, years=1000).demands
    return demands / (time.perf_counter() - start)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--networks", type=int, default=30, help="in each class")
    parser.add_argument("--precision", type=float, default=0.01, help="of the simulated backorders")
    parser.add_argument("--only", choices=[*CLASSES, *URGENT_CLASSES], action="append")
    parser.add_argument("--first-seed", type=int, default=0, help="of the networks with rush or windows")
    parser.add_argument("--extremes", action="store_true", help="judge the harsher networks instead")
    options, rows = parser.parse_args(), {}
    if options.extremes:
        run_extremes(options.networks)
        return
    names = options.only or [*CLASSES, *URGENT_CLASSES]
    urgent = [name for name in names if name in URGENT_CLASSES]
    if urgent:
        run_urgent(urgent, range(options.first_seed, options.first_seed + options.networks))
    if urgent == names:
        return
    for name in filter(CLASSES.__contains__, names):
        signed = pd.DataFrame([errors(name, seed, options.precision) for seed in range(options.networks)])
        warned = signed.pop("warned").astype(bool)
        rows[name] = signed.abs().agg(["median", "max"]).unstack()
        rows[name]["warned", "share"] = warned.mean()
        rows[name]["warned", "max if not"] = signed["vari-metric"][~warned].abs().max()
        rows[name]["vari-metric", "bias"] = signed["vari-metric"].median()
    print(pd.DataFrame(rows).T.sort_index(axis=1, level=0, sort_remaining=False).round(2).to_string())
    print(f"The simulator runs {demands_a_second() / 1e6:.1f} million removals a second on one core.")


if __name__ == "__main__":
    main()
