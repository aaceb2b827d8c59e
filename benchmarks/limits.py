"""How well hard synthetic models keep to --time-limit, and to a stop: python -m benchmarks.limits

Each time is that of the whole call, from a model that has been read, without compiling. The stop is asked for
when the limit would have run out, in a second run with no limit.
"""

import argparse
import os
import re
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

import sparopt
from benchmarks import practices
from benchmarks.fleets import Tables, generate
from benchmarks.levels import with_options
from benchmarks.lots import store
from benchmarks.phasing import with_programme
from benchmarks.shape import Shape
from sparopt.compiling import compile_watch

AVAILABLE = {"availability": 0.95}
ANNUAL = {"objective": "annual", "holding_rate": 0.2}
ORDERED = {**ANNUAL, "order_cost": 50}
_FIXED_DOWNTIME = ["mttr_hours", "scheduled_downtime"]  # With so many failures, it would leave no system up.


def practised(shape: Shape, practice: Callable[[Tables, practices.Rng], None], busier: float = 1.0) -> Tables:
    """A fleet with this practice, whose pipelines are so many times as long as usual."""
    tables = generate(shape)
    practice(tables, np.random.default_rng(0))
    tables["parts"]["mtbf_hours"] /= busier
    tables["fleet"] = tables["fleet"].drop(columns=_FIXED_DOWNTIME)
    return tables


def redundant_row(parts: int, systems: int = 2000, fitted: int = 200, required: int = 190) -> Tables:
    tables = generate(Shape(parts, 1))
    tables["fleet"] = tables["fleet"].drop(columns=_FIXED_DOWNTIME).assign(count=systems)
    tables["structure"] = tables["structure"].assign(quantity=fitted, required=required)
    return tables


@dataclass(frozen=True)
class Case:
    name: str
    tables: Callable[[], Tables]
    asked: dict[str, Any]
    function: Callable[..., Any] = sparopt.solve


CASES = (
    Case("single-parts", lambda: generate(Shape(10_000, 50)), {"site_availability": 0.95}),
    Case("assemblies", lambda: generate(Shape(2000, 12, 3, 4)), AVAILABLE),
    Case("common", lambda: generate(Shape(300, 12, 3, 4, common=0.3)), AVAILABLE),
    Case("deep-tree", lambda: generate(Shape(100, 128, paired=True)), AVAILABLE),
    Case("exact", lambda: generate(Shape(150, 10)), {**AVAILABLE, "evaluator": "exact"}),
    Case("lots-store", lambda: store(100_000), {"fill_rate": 0.95, **ORDERED}),
    Case("lots-fleet", lambda: generate(Shape(3000, 20)), {**AVAILABLE, **ORDERED}),
    Case("levels", lambda: with_options(Shape(5000, 12, 3, 3), 20), {**AVAILABLE, **ANNUAL}),
    Case("phase", lambda: with_programme(Shape(2000, 10), "mixed", 10), AVAILABLE, sparopt.phase),
    Case(
        "phase-assemblies",
        lambda: with_programme(Shape(100, 10, 0, 3), "mixed", 10),
        AVAILABLE,
        sparopt.phase,
    ),
    Case("lending", lambda: practised(Shape(300, 50), practices.lending), AVAILABLE),
    Case("lending-long", lambda: practised(Shape(20, 10), practices.lending, 1000), AVAILABLE),
    Case("lending-long-fill", lambda: practised(Shape(20, 10), practices.lending, 1000), {"fill_rate": 0.95}),
    Case(
        "cannibalising-long",
        lambda: practised(Shape(50, 10), practices.cannibalising, 1000),
        {"readiness": 0.8, "confidence": 0.9},
    ),
    Case("redundant-row", lambda: redundant_row(5), AVAILABLE),
)


def _now() -> float:
    return time.monotonic() - compile_watch.seconds


class _StopAt(threading.Event):
    """It is set from this moment on."""

    def __init__(self, moment: float) -> None:
        super().__init__()
        self._moment = moment

    def is_set(self) -> bool:
        return _now() >= self._moment


def _timed(case: Case, model: sparopt.Model, limit: float | None) -> tuple[float, str]:
    """The seconds that a call takes, and its answer in words."""
    began = _now()
    try:
        result = case.function(model, time_limit=limit, **case.asked)
    except sparopt.NoPlanError:
        return _now() - began, "no plan"
    seconds = _now() - began
    if isinstance(result, sparopt.Phasing):
        cost = result.cost.discounted
    else:
        cost = result.annual.total if result.objective == "annual" else result.cost.total
    return seconds, f"{cost:.4g}, {result.gap:.1%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=float, default=3.0)
    parser.add_argument("--only", default="", help="a regular expression for the names of the cases")
    parser.add_argument("--cpu", action="store_true", help="on a busy machine: one thread, and its CPU time")
    given = parser.parse_args()
    if given.cpu:
        os.environ["SPAROPT_THREADS"] = "1"
        time.monotonic = time.process_time  # The limit then counts that too.
    print("| Case | Time ÷ limit | Cost and gap | Seconds after a stop | Cost and gap |")
    print("|---" * 5 + "|")
    for case in CASES:
        if not re.search(given.only, case.name):
            continue
        model = sparopt.read(case.tables())
        limited, answer = _timed(case, model, given.limit)
        with sparopt.stoppable(_StopAt(_now() + given.limit)):
            stopped, stopped_answer = _timed(case, model, None)
        after = max(stopped - given.limit, 0.0)
        print(
            f"| {case.name} | {limited / given.limit:.2f} | {answer} | {after:.1f} | {stopped_answer} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
