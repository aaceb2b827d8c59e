"""Cost, bound and gap on the reference fleets, against the best costs known: python -m benchmarks.quality"""

import argparse
import re
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import sparopt
from benchmarks.cases import AVAILABILITY
from benchmarks.fleets import generate
from benchmarks.process import ROOT
from benchmarks.shape import Shape

_ROW = "{:<18}{:>13}{:>13}{:>10}{:>13}{:>12}{:>9}"


def best_known(answers: Path) -> dict[str, float]:
    """The first figure in each table row that names a fleet."""
    rows = re.findall(r"^\| (fleet-[\w-]+) \| ([\d,]+) \|", answers.read_text("utf-8"), re.MULTILINE)
    return {name: float(cost.replace(",", "")) for name, cost in rows}


def measure(folder: Path, best: float) -> str:
    model = sparopt.read(folder)
    start = time.perf_counter()
    result = sparopt.solve(model, site_availability=AVAILABILITY)
    seconds, cost = time.perf_counter() - start, result.cost.total
    cells = f"{cost:,.0f}", f"{result.bound:,.0f}", f"{result.gap:.4%}", f"{best:,.0f}"
    return _ROW.format(folder.name, *cells, f"{cost / best - 1:+.4%}", f"{seconds:.2f}")


def hard_cases(cases: Path) -> Iterator[tuple[str, Any, dict[str, Any]]]:
    """Questions whose gap is hard to prove: a name, a model and the options."""
    fast = generate(Shape(3, 50))
    fast["parts"]["mtbf_hours"] = [1500, 2500, 4000]
    yield "3 fast parts at 50 bases", fast, {"site_availability": AVAILABILITY}
    airline = ROOT / "models" / "airline"
    yield "airline", airline, {}
    yield "airline, reallocated", airline, {"reallocate": True}
    yield "airline, reallocated, marginal", airline, {"reallocate": True, "method": "marginal"}
    yield "airline at 80%", airline, {"site_availability": 0.8}
    yield "airline, 25M, reallocated", airline, {"budget": 25e6, "reallocate": True, "default_targets": False}
    if (indentured := cases / "fleet-indentured").is_dir():
        for evaluator in ("vari-metric", "metric"):
            yield (
                f"fleet-indentured, fill rate, {evaluator}",
                indentured,
                {"fill_rate": 0.95, "evaluator": evaluator},
            )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.quality", description=__doc__)
    parser.add_argument("--source", type=Path, default=ROOT.parent / "shared", help="has CASES.md and cases/")
    parser.add_argument("--only", action="append", metavar="NAME", help="run this fleet; may be repeated")
    options = parser.parse_args()
    answers = options.source / "CASES.md"
    if not answers.exists():
        print(f"{answers} is absent: skipped")
        return
    known = best_known(answers)
    if unknown := set(options.only or ()) - set(known):
        parser.error(f"unknown: {', '.join(sorted(unknown))}; choose from {', '.join(known)}")
    # Compile or load the kernels outside the timings.
    sparopt.solve(sparopt.read(ROOT / "models" / "three-echelons"), site_availability=AVAILABILITY)
    print(_ROW.format("", "cost", "bound", "gap", "best known", "over best", "seconds"))
    for name in options.only or known:
        folder = options.source / "cases" / name
        print(measure(folder, known[name]) if folder.is_dir() else f"{name} is absent: skipped", flush=True)
    for name, source, flags in () if options.only else hard_cases(options.source / "cases"):
        start, result = time.perf_counter(), sparopt.solve(source, **flags)
        print(f"{name:<44}{result.gap:>10.4%}{time.perf_counter() - start:>34.2f}", flush=True)


if __name__ == "__main__":
    main()
