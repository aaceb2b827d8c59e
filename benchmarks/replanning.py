"""Planning again after one more month, with changes held back: python -m benchmarks.replanning"""

import argparse
import statistics
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import sparopt
from benchmarks import history
from benchmarks.fleets import generate
from benchmarks.process import ROOT
from benchmarks.shape import Shape

PLANTS = ROOT / "examples" / "plants"
ANNUAL = {"objective": "annual", "holding_rate": 0.2, "order_cost": 50, "fill_rate": 0.95}
DRIFT = 0.03  # Of a synthetic fleet's rates in a month, as a standard deviation.


class Case(NamedTuple):
    name: str
    last_month: sparopt.Model
    this_month: sparopt.Model
    asked: dict[str, Any]
    change_cost: float


def _a_month_apart(model: sparopt.Model) -> tuple[sparopt.Model, sparopt.Model]:
    tables = model.tables
    past = tables["history"]
    earlier = past[past["period"] != past["period"].max()]
    return sparopt.read(tables | {"history": earlier}), sparopt.read(tables)


def _drifted(tables: dict[str, pd.DataFrame]) -> tuple[sparopt.Model, sparopt.Model]:
    parts = tables["parts"]
    drift = np.random.default_rng(0).lognormal(0, DRIFT, len(parts))
    later = parts.assign(mtbf_hours=parts["mtbf_hours"] * drift)
    return sparopt.read(tables), sparopt.read(tables | {"parts": later})


def cases(data: Path) -> Iterator[Case]:
    plants = _a_month_apart(
        sparopt.read(PLANTS / "materials.csv", table={"history": PLANTS / "movements.txt"})
    )
    yield Case("plants", *plants, ANNUAL, 25)
    yield Case("plants, from scratch", *plants, ANNUAL | {"from_scratch": True}, 25)
    if (data / history.FILES["refinery"][0]).exists():
        refinery = _a_month_apart(history.read("refinery", data))
        yield Case("refinery", *refinery, ANNUAL, 25)
        yield Case("refinery, from scratch", *refinery, ANNUAL | {"from_scratch": True}, 25)
    fleet = {"site_availability": 0.95}
    yield Case("100 x 5", *_drifted(generate(Shape(100, 5))), fleet, 500)
    yield Case("1,000 x 10", *_drifted(generate(Shape(1000, 10))), fleet, 500)
    yield Case("40 assemblies", *_drifted(generate(Shape(40, 5, sub_parts=4))), fleet, 500)


def _timed(solve: Callable[[], sparopt.Result], runs: int) -> tuple[float, sparopt.Result]:
    seconds = []
    for _ in range(runs):
        started = time.process_time()
        result = solve()
        seconds.append(time.process_time() - started)
    return statistics.median(seconds), result


def _cost(result: sparopt.Result) -> float:
    return result.annual.total if result.annual else result.cost.total


def measure(case: Case, runs: int) -> Iterator[dict[str, object]]:
    """A row for the free solve, for a change cost, and for a tenth of the free solve's changes."""
    approved = sparopt.solve(case.last_month, **case.asked)
    plain, _ = _timed(lambda: sparopt.solve(case.this_month, **case.asked), runs)
    free = sparopt.solve(case.this_month, previous=approved, **case.asked)
    for limits in ({}, {"change_cost": case.change_cost}, {"max_changes": len(free.changes) // 10}):
        asked = case.asked | limits | {"previous": approved}
        seconds, result = _timed(lambda asked=asked: sparopt.solve(case.this_month, **asked), runs)
        yield {
            "case": case.name,
            "limit": " ".join(f"{name} {value:,}" for name, value in limits.items()),
            "changes": len(result.changes),
            "more cost": f"{_cost(result) / _cost(free) - 1:.3%}",
            "gap": f"{result.gap:.3%}",
            "seconds": round(seconds, 2),
            "plain solves": round(seconds / plain, 1),
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=history.FOLDER, help="the folder that has refinery.xls")
    parser.add_argument("--only", default="", help="only the cases whose name has this text")
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    chosen = [case for case in cases(arguments.data) if arguments.only in case.name]
    print(
        pd.DataFrame([row for case in chosen for row in measure(case, arguments.runs)]).to_string(index=False)
    )


if __name__ == "__main__":
    main()
