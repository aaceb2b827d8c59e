"""Level of repair on a synthetic fleet, beside choosing the level first: python -m benchmarks.levels"""

import argparse
import time

import numpy as np
import pandas as pd

import sparopt
from benchmarks.fleets import Tables, generate
from benchmarks.shape import Shape
from sparopt.optimisation.choices.levels.cases import Cases, nth_options
from sparopt.optimisation.choices.levels.master import Costing, Master
from sparopt.optimisation.core.anytime import Clock

_REPAIR_SHARE = (0.1, 0.4)  # Of its price, what a repair at the depot costs.
_DEARER_BELOW = (1.0, 1.25)  # By this factor at each echelon down,
_QUICKER_BELOW = (0.25, 0.6)  # and it takes this share of the time.
_NEEDING = 0.8  # The share of parts whose repair needs a resource.


def with_options(shape: Shape, resources: int, seed: int = 0) -> Tables:
    """Every part may be discarded, or repaired at any of the three echelons."""
    tables, rng = generate(shape, seed), np.random.default_rng([seed, 1])
    parts, names = tables["parts"], [f"bench{n}" for n in range(resources)]
    size = len(parts)
    needs = np.where(rng.random(size) < _NEEDING, rng.choice(names, size), "")
    days, cost = parts["repair_days"], parts["price"] * rng.uniform(*_REPAIR_SHARE, size)
    options = [parts[["part"]].assign(repair_at="discard")]
    for echelon in "123":
        figures = {"repair_days": np.ceil(days), "repair_cost": cost.round(2), "resource": needs}
        options.append(parts[["part"]].assign(repair_at=echelon, **figures))
        days, cost = days * rng.uniform(*_QUICKER_BELOW, size), cost * rng.uniform(*_DEARER_BELOW, size)
    yearly = np.ceil(rng.lognormal(np.log(400 * shape.parts / resources), 1.0, resources))
    tables.pop("repair", None)
    return tables | {
        "options": pd.concat(options, ignore_index=True),
        "resources": pd.DataFrame({"resource": names, "cost_per_year": yearly}),
    }


def level_first(tables: Tables) -> Tables:
    """With only the options that are best by repairs, purchases and resources."""
    network = sparopt.read(tables)._network
    cases = Cases(network)
    master, costing, top = Master(cases), Costing(cases.steady), nth_options(network, 0)
    chosen = master.pick([costing], top, master.cost(costing, top), 0.0, Clock()).chosen
    kept = network.options.table.take(network.options.start[:-1] + chosen).frame()
    return tables | {"options": kept}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("assemblies", 500), ("sub-parts", 3), ("resources", 20), ("seed", 0)):
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--common", type=float, default=0.0)
    parser.add_argument("--order-cost", type=float)
    parser.add_argument("--time-limit", type=float)
    parser.add_argument("--target", default="availability=0.95")
    given = parser.parse_args()
    asked = {"objective": "annual", "holding_rate": 0.2, "order_cost": given.order_cost}
    asked |= dict([given.target.split("=")])
    sparopt.solve(with_options(Shape(3, 4, 2, 2), 2), method="marginal", **asked)  # Loads the kernels.
    shape = Shape(given.assemblies, 12, 3, given.sub_parts, given.common)
    tables = with_options(shape, given.resources, given.seed)
    wall, cpu = time.perf_counter(), time.process_time()
    joint = sparopt.solve(tables, time_limit=given.time_limit, **asked)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(f"{shape}, {given.resources} resources: {wall:.1f} s, {cpu:.1f} s of CPU")
    print("Seconds:", {name: round(seconds, 1) for name, seconds in joint.seconds.items()})
    print(f"Together: {joint.annual.total:,.0f} a year, with a gap of {joint.gap:.2%}; {joint.annual}")
    print("Choices:", joint.choices["repair_at"].value_counts().sort_index().to_dict())
    first = sparopt.solve(level_first(tables), **asked).annual.total
    print(f"Level first: {first:,.0f} a year. Choosing together saves {1 - joint.annual.total / first:.1%}.")


if __name__ == "__main__":
    main()
