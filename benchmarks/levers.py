"""The levers' savings against fresh solves, and their time: python -m benchmarks.levers [CASE ...]

Each of the top ten levers is made a what-if, which edits the tables and reads them again, and is solved with
no start. A saving is *right* if it is within 10% of that solve's, or within that solve's gap. The next five
levers are solved too. One of them is *missed* if it beats the tenth by more than such a margin.
"""

import argparse
import time
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

import sparopt
from benchmarks import lots
from benchmarks.fleets import Tables, generate
from benchmarks.practices import PRACTICES
from benchmarks.process import ROOT
from benchmarks.shape import Shape

Answer = TypeVar("Answer")
TOP = 10
NEXT = 5
AT_EVERY_BASE = {"site_availability": 0.95}


class Case(NamedTuple):
    model: Callable[[], sparopt.Model]
    options: dict[str, Any]


def _fleet(shape: Shape, practice: str = "") -> Callable[[], sparopt.Model]:
    def model() -> sparopt.Model:
        tables = generate(shape)
        if practice:
            PRACTICES[practice](tables, np.random.default_rng(0))
        return sparopt.read(tables)

    return model


def _of_tables(tables: Callable[[], Tables]) -> Callable[[], sparopt.Model]:
    return lambda: sparopt.read(tables())


def _shipped(name: str) -> Callable[[], sparopt.Model]:
    return lambda: sparopt.read(ROOT / "models" / name)


def _plants() -> sparopt.Model:
    folder = ROOT / "examples" / "plants"
    return sparopt.read(folder / "materials.csv", table={"history": folder / "movements.txt"})


CASES = {
    "1000x10": Case(_fleet(Shape(1000, 10)), AT_EVERY_BASE),
    "1000x10-fleet": Case(_fleet(Shape(1000, 10)), {"availability": 0.95}),
    "1000x10-loose": Case(_fleet(Shape(1000, 10)), AT_EVERY_BASE | {"gap": 0.001}),
    "1000x10-budget": Case(_fleet(Shape(1000, 10)), {"budget": 10e6}),
    "1000x10-fill": Case(_fleet(Shape(1000, 10)), {"fill_rate": 0.95}),
    "30x3": Case(_fleet(Shape(30, 3)), {"availability": 0.98}),
    "300x40": Case(_fleet(Shape(300, 40, hubs=4)), AT_EVERY_BASE | {"method": "marginal"}),
    "sparse": Case(_fleet(Shape(2000, 100, used_at=6)), {"fill_rate": 0.95}),
    "assemblies": Case(_fleet(Shape(40, 4, sub_parts=4, common=0.2)), {"availability": 0.97}),
    "airline": Case(_shipped("airline"), {}),
    "shops": Case(_fleet(Shape(300, 5), "shops"), {"availability": 0.95}),
    "lending": Case(_fleet(Shape(300, 5), "lending"), {"availability": 0.95}),
    "annual-store": Case(_of_tables(lambda: lots.store(1000)), lots.ANNUAL | {"fill_rate": 0.95}),
    "annual-network": Case(
        _of_tables(lambda: lots.network(Shape(300, 3))), lots.ANNUAL | {"fill_rate": 0.95}
    ),
    "plants": Case(_plants, {"fill_rate": 0.95}),
}


def _timed(work: Callable[[], Answer]) -> tuple[float, Answer]:
    """The least of a few runs' processor times. The first run also loads the kernels."""
    seconds: list[float] = []
    while len(seconds) < 3 and sum(seconds[1:]) < 3:
        began = time.process_time()
        answer = work()
        seconds.append(time.process_time() - began)
    return min(seconds), answer


def _minimised(result: sparopt.Result) -> float:
    if result.objective == "annual":
        return result.annual.total
    return result.cost.total if result.objective == "cost" else result.backorders


def measure(name: str, case: Case, each: bool) -> str:
    model = case.model()
    solve_seconds, base = _timed(lambda: sparopt.solve(model, **case.options))
    seconds, found = _timed(lambda: sparopt.levers(model, **case.options))
    rows = found.table.head(TOP + NEXT)
    fresh = [sparopt.solve(sparopt.what_if(model, found.changes(row)), **case.options) for row in rows.index]
    saved = np.array([_minimised(base) - _minimised(result) for result in fresh])
    gaps = np.array([result.gap * _minimised(result) for result in fresh])
    if each:
        print(rows.assign(fresh=saved, gap=gaps).drop(columns="name").to_string())
    error = np.abs(rows["saving"].to_numpy() - saved)[:TOP]
    margin = np.maximum(0.1 * np.abs(saved), gaps)
    right = (error <= margin[:TOP]).sum()
    missed = (saved[TOP:] - margin[TOP:] > saved[:TOP].min()).sum()
    shares = error / np.maximum(np.abs(saved[:TOP]), 1e-300)
    solved = (found.table["basis"] == "solved").sum()
    return (
        f"{name:<15}{len(found.table):>7,}{solved:>8}{right:>7}{np.median(shares):>9.1%}{shares.max():>9.1%}"
        f"{missed:>8}{seconds:>9.2f}{seconds / solve_seconds:>8.1f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"Any of {', '.join(CASES)}. By default all are run.")
    parser.add_argument("--each", action="store_true", help="Also print each lever beside its fresh solve.")
    arguments = parser.parse_args()
    print("case            levers  solved  right   median    worst  missed  seconds  solves")
    for name in arguments.cases or CASES:
        print(measure(name, CASES[name], arguments.each), flush=True)


if __name__ == "__main__":
    main()
