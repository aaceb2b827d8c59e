"""What hundreds of overrides cost to price, and how near the prices are: python -m benchmarks.overrides"""

import argparse
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import sparopt
from benchmarks.fleets import generate
from benchmarks.process import ROOT
from benchmarks.shape import Shape

PLANTS = ROOT / "examples" / "plants"
ANNUAL = {"objective": "annual", "holding_rate": 0.2, "order_cost": 50, "fill_rate": 0.95}
Tables = dict[str, pd.DataFrame]


def cases() -> Iterator[tuple[str, Tables, dict[str, Any]]]:
    plants = sparopt.read(PLANTS / "materials.csv", table={"history": PLANTS / "movements.txt"}).tables
    yield "plants", plants, {"fill_rate": 0.95}
    yield "plants, annual", plants, ANNUAL
    yield "1,000 x 10", generate(Shape(1000, 10)), {"site_availability": 0.95}
    yield "40 assemblies", generate(Shape(40, 5, sub_parts=4)), {"availability": 0.95}


def random_pins(best: sparopt.Result, rows: int) -> pd.DataFrame:
    """Pins from one under the best plan's levels to two above them."""
    rows = min(rows, len(best.stock) // 3)
    chosen = best.stock.sample(rows, random_state=0, ignore_index=True)
    level = np.maximum(chosen["quantity"] + np.random.default_rng(0).integers(-1, 3, rows), 0)
    return chosen[["part", "site"]].assign(min=level, max=level)


def _objective(result: sparopt.Result) -> float:
    return result.annual.total if result.annual else result.cost.total


def measure(tables: Tables, asked: dict[str, Any], rows: int, checked: int) -> dict[str, object]:
    """The dearest few rows, and as many at random, are set against fresh solves without them."""
    pins = random_pins(sparopt.solve(tables, **asked), rows)
    model = sparopt.read(tables | {"overrides": pins})
    _ = sparopt.solve(model, **asked).overrides  # It loads the kernels.
    started = time.process_time()
    result = sparopt.solve(model, **asked)
    solved = time.process_time()
    costs = result.overrides["cost"]
    priced = time.process_time()

    sample = costs.nlargest(checked).index.union(costs.sample(checked, random_state=0).index)
    total = _objective(result)
    fresh = [
        total - _objective(sparopt.solve(tables | {"overrides": pins.drop(row)}, **asked)) for row in sample
    ]
    errors = (costs[sample] - fresh).abs()
    return {
        "rows": len(pins),
        "solve, s": round(solved - started, 2),
        "pricing, in solves": round((priced - solved) / (solved - started), 1),
        "checked": len(sample),
        "within 10%": int((errors <= 0.1 * np.abs(fresh) + 1e-9 * total).sum()),
        "or the gap": int((errors <= np.maximum(0.1 * np.abs(fresh), (result.gap + 1e-9) * total)).sum()),
        "largest cost": round(costs.max()),
        "largest error": round(errors.max()),
        "gap": round(result.gap * total),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=300)
    parser.add_argument("--checked", type=int, default=5)
    arguments = parser.parse_args()
    measured = {
        name: measure(tables, asked, arguments.rows, arguments.checked) for name, tables, asked in cases()
    }
    print(pd.DataFrame.from_dict(measured, orient="index").to_string())


if __name__ == "__main__":
    main()
