"""Gap and time on assemblies, by default and in a tenth of the time: python -m benchmarks.assemblies"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.cases import AVAILABILITY
from benchmarks.fleets import generate, write
from benchmarks.process import ROOT
from benchmarks.shape import Shape

_ROW = "{:<34}{:>13}{:>8}{:>9}{:>12}{:>13}{:>8}{:>9}"
_FLEETS = {
    "40 assemblies": (Shape(40, 10, hubs=2, sub_parts=4, common=0.2), 1),
    "100 assemblies": (Shape(100, 8, sub_parts=6, common=0.1), 2),
    "300 assemblies": (Shape(300, 16, hubs=3, sub_parts=5, common=0.1), 3),
}
# It runs under either checkout. Its first solve loads or compiles the kernels, and is not timed.
_SOLVE = """
import json, sys, time
import sparopt
model = sparopt.read(sys.argv[1])
flags = json.loads(sys.argv[2])
sparopt.solve(model, **{**flags, "time_limit": 0.5})
start = time.perf_counter()
result = sparopt.solve(model, **flags)
print(json.dumps([result.cost.total, result.gap, time.perf_counter() - start]))
"""


def questions(cases: Path, scratch: Path) -> Iterator[tuple[str, Path, dict[str, Any]]]:
    """A name, a model's folder and the options."""
    available = {"site_availability": AVAILABILITY}
    for name in ("fleet-indentured", "fleet-common"):
        if (cases / name).is_dir():
            yield name, cases / name, available
    for name, (shape, seed) in _FLEETS.items():
        write(generate(shape, seed), scratch / name)
        yield name, scratch / name, available
    airline = ROOT / "models" / "airline"
    yield "airline", airline, {}
    yield "airline, 25M, reallocated", airline, {"budget": 25e6, "reallocate": True, "default_targets": False}
    yield "airline, fill rate", airline, {"fill_rate": 0.95, "default_targets": False}


def solved(checkout: Path, folder: Path, flags: dict[str, Any]) -> tuple[float, float, float]:
    """The cost, the gap and the seconds under this checkout."""
    command = [sys.executable, "-c", _SOLVE, str(folder), json.dumps(flags)]
    variables = {**os.environ, "PYTHONPATH": str(checkout)}
    printed = subprocess.run(command, cwd=checkout, env=variables, stdout=subprocess.PIPE, check=True).stdout
    cost, gap, seconds = json.loads(printed)
    return cost, gap, seconds


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.assemblies", description=__doc__)
    parser.add_argument("--source", type=Path, default=ROOT.parent / "shared", help="has cases/")
    parser.add_argument("--against", type=Path, metavar="CHECKOUT", help="solve under this release too")
    parser.add_argument("--only", default="", metavar="TEXT", help="the questions whose names have this")
    options = parser.parse_args()
    print(_ROW.format("", "cost", "gap", "seconds", "in a tenth", "other's cost", "gap", "× time"))
    with tempfile.TemporaryDirectory() as scratch:
        for name, folder, flags in questions(options.source.resolve() / "cases", Path(scratch)):
            if options.only not in name:
                continue
            cost, gap, seconds = solved(ROOT, folder, flags)
            early_gap = solved(ROOT, folder, {**flags, "time_limit": seconds / 10})[1]
            other = ["", "", ""]
            if options.against:
                other_cost, other_gap, other_seconds = solved(options.against.resolve(), folder, flags)
                other = [f"{other_cost:,.0f}", f"{other_gap:.2%}", f"{other_seconds / seconds:.1f}"]
            own = f"{cost:,.0f}", f"{gap:.2%}", f"{seconds:.1f}", f"{early_gap:.1%}"
            print(_ROW.format(name, *own, *other), flush=True)


if __name__ == "__main__":
    main()
