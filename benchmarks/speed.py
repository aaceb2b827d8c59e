"""Time, peak memory, cost and gap of sparopt beside other methods: python -m benchmarks.speed

"work s" is reading, solving and writing, with the loading of cached kernels; "process s" adds Python's start
and the imports. Ratios are a peer's work, memory and cost over sparopt's, so above 1 favours sparopt.
A peer's plan is scored by sparopt.evaluate, and its gap is to sparopt's bound.
"""

import argparse
import os
import platform
import sys
from pathlib import Path

from benchmarks import layout
from benchmarks.cases import CASES, Case, CommandCase, FleetCase
from benchmarks.figures import Figures
from benchmarks.measuring import measure_command, measure_fleet
from benchmarks.process import ProcessError

_GROUPS = ("scaling", "sparse", "practice")


def main() -> int:
    cases, other = _chosen()
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    measured: dict[str, Figures] = {}
    failed = False
    for case in cases:
        print(layout.heading(case), flush=True)
        try:
            if isinstance(case, CommandCase):
                own = measure_command(case)
                measured[case.name] = own
                print(layout.row("sparopt", own), flush=True)
                if case.baseline in measured:
                    print(layout.growth(own, measured[case.baseline], case.baseline))
                if other:
                    print(layout.row("the other", measure_command(case, other), own), flush=True)
            else:
                _compare(case, measured, other)
        except ProcessError as error:
            print(f"  FAILED with {error}", flush=True)
            failed = True
    return int(failed)


def _compare(case: FleetCase, measured: dict[str, Figures], other: Path | None) -> None:
    """Prints each method's row as it ends, and adds sparopt's figures to `measured`."""
    for method, figures in measure_fleet(case, other):
        if figures is None:
            print(f"  {method} is not installed: skipped")
            continue
        print(layout.row(method, figures, measured.get(case.name)), flush=True)
        measured.setdefault(case.name, figures)
    if case.baseline in measured:
        print(layout.growth(measured[case.name], measured[case.baseline], case.baseline))


def _chosen() -> tuple[list[Case], Path | None]:
    names = [case.name for case in CASES]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument(
        "--only",
        action="append",
        choices=[*names, *_GROUPS],
        metavar="NAME",
        help=f"run this case; may be repeated: {', '.join(names)}, or all of {', '.join(_GROUPS)}",
    )
    parser.add_argument("--quick", action="store_true", help="small fleets and no first run: a smoke test")
    parser.add_argument("--against", type=Path, help="a checkout of another release, to time it too")
    options = parser.parse_args()
    wanted = options.only or [name for name in names if not (options.quick and name.startswith("first-"))]
    cases = [case for case in CASES if case.name in wanted or case.name.split("-")[0] in wanted]
    return [
        case.quick() if options.quick and isinstance(case, FleetCase) else case for case in cases
    ], options.against


if __name__ == "__main__":
    sys.exit(main())
