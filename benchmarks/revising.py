"""Back-tests that plan again every month,: python -m benchmarks.revising"""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import sparopt
from benchmarks import history
from benchmarks.replanning import PLANTS

HOLDOUT = 13  # Months, so that there are twelve revisions.


class Case(NamedTuple):
    name: str
    model: sparopt.Model
    asked: dict[str, Any]
    change_cost: float


def cases(data: Path) -> Iterator[Case]:
    plants = sparopt.read(PLANTS / "materials.csv", table={"history": PLANTS / "movements.txt"})
    yield Case("plants, annual", plants, history.ANNUAL, 25)
    if (data / history.FILES["refinery"][0]).exists():
        refinery = history.read("refinery", data)
        yield Case("refinery", refinery, {"fill_rate": 0.95}, 100)
        yield Case("refinery, annual", refinery, history.ANNUAL, 25)
    if (data / "drives").exists():
        yield Case("drives", sparopt.read(data / "drives"), {"fill_rate": 0.95, "gap": 0.01}, 1)


def measure(case: Case) -> Iterator[dict[str, object]]:
    """A row for the plan that is never revised, for free revisions, and for those under a change cost."""
    asked = case.asked | {"holdout": HOLDOUT}
    sparopt.backtest(case.model, **asked | {"holdout": 2}, every=1, change_cost=1)  # It loads the kernels.
    ways: dict[str, dict[str, Any]] = {
        "never revised": {},
        "free": {"every": 1},
        f"change cost {case.change_cost:g}": {"every": 1, "change_cost": case.change_cost},
    }
    seconds = []
    for way, revising in ways.items():
        started = time.process_time()
        test = sparopt.backtest(case.model, **asked, **revising)
        seconds.append(time.process_time() - started)
        judged = test.comparison.iloc[0]
        yield {
            "case": case.name,
            "way": way,
            "changes": test.changes,
            "promised fill rate": f"{test.promised['fill_rate']:.1%}",
            "fill rate": f"{test.realised['fill_rate']:.1%}",
            "backorders": round(test.realised["backorders"], 1),
            "held": test.verdict.held,
            "mean value of levels": round(judged["cost"]),
            "raised by": round(test.revisions["raised_value"].sum()),
            "CPU seconds": round(seconds[-1], 1),
            "plain back-tests": round(seconds[-1] / seconds[0], 1),
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=history.FOLDER, help="has refinery.xls and drives")
    parser.add_argument("--only", default="", help="only the cases whose name has this text")
    arguments = parser.parse_args()
    chosen = [case for case in cases(arguments.data) if arguments.only in case.name]
    print(pd.DataFrame([row for case in chosen for row in measure(case)]).to_string(index=False))


if __name__ == "__main__":
    main()
