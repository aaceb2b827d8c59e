"""Each evaluator's error against simulation, at optimised plans: python -m benchmarks.accuracy"""

import argparse
import os
import time

import pandas as pd

import sparopt
from benchmarks.fleets import generate
from benchmarks.networks import CLASSES, network
from benchmarks.shape import Shape

EVALUATORS = ("vari-metric", "metric", "bop")


def errors(name: str, seed: int, precision: float) -> dict[str, float]:
    """In per cent of the simulated backorders; and the default's error in LSOA, in points."""
    tables, availability = network(name, seed)
    model = sparopt.read(tables)
    plan = sparopt.solve(model, availability=availability, method="marginal", gap=0.05)
    simulated = sparopt.simulate(model, plan, seed=seed, precision=precision)
    found = {
        e: 100 * (sparopt.evaluate(model, plan, evaluator=e).backorders / simulated.backorders - 1)
        for e in EVALUATORS
    }
    return found | {"LSOA": 100 * (plan.availability - simulated.lsoa)}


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
    parser.add_argument("--only", choices=CLASSES, action="append")
    options, rows = parser.parse_args(), {}
    for name in options.only or CLASSES:
        signed = pd.DataFrame([errors(name, seed, options.precision) for seed in range(options.networks)])
        rows[name] = signed.abs().agg(["median", "max"]).unstack()
        rows[name]["vari-metric", "bias"] = signed["vari-metric"].median()
    print(pd.DataFrame(rows).T.sort_index(axis=1, level=0, sort_remaining=False).round(2).to_string())
    print(f"The simulator runs {demands_a_second() / 1e6:.1f} million removals a second on one core.")


if __name__ == "__main__":
    main()
