"""One job of the speed benchmark, in a process of its own. It imports only what that job needs."""

import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.cases import AVAILABILITY, FleetCase
from benchmarks.figures import Figures
from benchmarks.shape import Shape


@contextmanager
def _timed(figures: Figures, phase: str) -> Iterator[None]:
    start = time.perf_counter()
    yield
    figures.phases[phase] = time.perf_counter() - start
    figures.seconds += figures.phases[phase]


def generate(case: FleetCase, folder: Path) -> Figures:
    from benchmarks import fleets

    fleets.write(fleets.generate(case.shape), folder / "model")
    return Figures()


def solve(case: FleetCase, folder: Path) -> Figures:
    import sparopt

    read, optimise, figures = sparopt.read, sparopt.solve, Figures()
    with _timed(figures, "read"):
        model = read(folder / "model")
    with _timed(figures, "solve"):
        result = optimise(model, gap=case.gap, **case.target)
    figures.phases |= {f"solve/{phase}": seconds for phase, seconds in result.seconds.items()}
    with _timed(figures, "write"):
        result.write(folder / "sparopt.csv")
    figures.cost, figures.bound, figures.gap = result.cost.total, result.bound, result.gap
    return figures


def threads(case: FleetCase, folder: Path) -> Figures:
    """Solves on one thread and on two in turn. The figures are those of the quickest of three runs on two."""
    runs: dict[str, list[Figures]] = {"1": [], "2": []}
    answers = set()
    for count in "121212":
        os.environ["SPAROPT_THREADS"] = count
        runs[count].append(solve(case, folder))
        answers.add(((folder / "sparopt.csv").read_bytes(), runs[count][-1].bound))
    one, two = (min(own, key=lambda figures: figures.seconds) for own in runs.values())
    plans = "the same plan and bound" if len(answers) == 1 else "DIFFERENT ANSWERS"
    two.note = (
        f"two threads solve {one.phases['solve'] / two.phases['solve']:.2f} × as fast as one, "
        f"or {one.seconds / two.seconds:.2f} × with reading and writing, and give {plans}"
    )
    return two


def what_if(case: FleetCase, folder: Path) -> Figures:
    """Each changes a tenth of the repair times by up to a quarter, and is solved afresh and from a start."""
    import numpy as np

    import sparopt

    model, figures, ratios = sparopt.read(folder / "model"), Figures(), []
    optimise = partial(sparopt.solve, site_availability=AVAILABILITY, gap=case.gap)
    first = optimise(model)
    for rng in map(np.random.default_rng, range(9)):
        tables, timings = model.tables, Figures()
        days = tables["parts"]["repair_days"]
        tables["parts"]["repair_days"] = days * (
            1 + rng.uniform(-0.25, 0.25, len(days)) * (rng.random(len(days)) < 0.1)
        )
        changed = sparopt.read(tables)
        with _timed(timings, "fresh"):
            fresh = optimise(changed)
        with _timed(timings, "started"):
            started = optimise(changed, start=first)
        ratios.append(timings.phases["started"] / timings.phases["fresh"])
        figures.seconds += timings.phases["started"] / 9
        figures.gap = max(figures.gap or 0.0, 1 - fresh.bound / started.cost.total)
    low, middle, high = np.quantile(ratios, [0, 0.5, 1])
    figures.note = (
        f"a start takes {middle:.2f} × the time of a fresh solve at the median; {low:.2f} to {high:.2f}"
    )
    return figures


def _beside(plain: Callable[[], object], own: Callable[[], Any], runs: int, what: str) -> Figures:
    """Runs the two in turn. Their times are medians, of the clock and of the processor."""
    import numpy as np

    timings = []
    for _ in range(runs):
        began = np.array([time.perf_counter(), time.process_time()])
        plain()
        between = np.array([time.perf_counter(), time.process_time()])
        result = own()
        ended = np.array([time.perf_counter(), time.process_time()])
        timings.append((between - began, ended - between))
    (before, cpu_before), (seconds, cpu) = np.median(timings, axis=0)
    note = (
        f"{seconds / before:.1f} × the {before:.2f} s of {what}, "
        f"and {cpu / cpu_before:.1f} × its {cpu_before:.2f} s of processor time"
    )
    cost = result.annual.total if result.objective == "annual" else result.cost.total
    return Figures(seconds, cost=cost, bound=result.bound, gap=result.gap, note=note)


def practice(case: FleetCase, folder: Path) -> Figures:
    """Reading and solving, in turn with the plain fleet at a gap of 0.5%."""
    import numpy as np

    import sparopt
    from benchmarks.practices import PRACTICES

    name, plain = case.name.removeprefix("practice-"), sparopt.read(folder / "model").tables
    tables = {name: table.copy() for name, table in plain.items()}
    optimise = partial(sparopt.solve, site_availability=AVAILABILITY, gap=case.gap)
    if name == "kit":
        optimise = partial(sparopt.kit, days=90, confidence=0.9, readiness=0.9, site="base0", gap=case.gap)
    else:
        PRACTICES[name](tables, np.random.default_rng(0))
    if name == "cannibalising":
        optimise = partial(sparopt.solve, readiness=0.9, confidence=0.9, gap=case.gap)
    solve_plain = partial(sparopt.solve, plain, site_availability=AVAILABILITY, gap=0.005)
    return _beside(solve_plain, partial(optimise, tables), 5, "the plain fleet")


def urgent(case: FleetCase, folder: Path) -> Figures:
    """Reading and solving, in turn with the plain fleet. The after-sales model has half its parts."""
    import sparopt
    from benchmarks import after_sales

    plain = sparopt.read(folder / "model").tables
    tables, keywords = after_sales.CASES[case.name](plain)
    plain_gap, runs = (5e-4, 1) if case.name == "after-sales" else (case.gap, 5)
    solve_plain = partial(sparopt.solve, plain, site_availability=AVAILABILITY, gap=plain_gap)
    return _beside(
        solve_plain, partial(sparopt.solve, tables, gap=case.gap, **keywords), runs, "the plain fleet"
    )


def sourcing(case: FleetCase, folder: Path) -> Figures:
    """The cost of a year with each part's way of supply chosen, in turn with all going through the depot."""
    import sparopt
    from benchmarks import lots

    tables = lots.network(case.shape)
    tables["sites"] = tables["sites"].assign(shipment_cost=15)
    optimise = partial(sparopt.solve, tables, site_availability=AVAILABILITY, gap=case.gap, **lots.ANNUAL)
    return _beside(optimise, partial(optimise, choose_supply=True), 3, "the solve without the choice")


def frontier(case: FleetCase, folder: Path) -> Figures:
    import sparopt

    read, trace, figures = sparopt.read, sparopt.frontier, Figures()
    with _timed(figures, "read"):
        model = read(folder / "model")
    with _timed(figures, "frontier"):
        points = trace(model, evaluator="metric").points
    figures.note = f"{len(points):,} points, down to {points['backorders'].min():.3g} backorders"
    return figures


def textbook(case: FleetCase, folder: Path) -> Figures:
    from benchmarks.peers import problem, textbook

    figures = Figures()
    with _timed(figures, "read"):
        fleet = problem.read(folder / "model", AVAILABILITY)
    with _timed(figures, "solve"):
        stock = textbook.solve(fleet)
    with _timed(figures, "write"):
        fleet.plan(stock).to_csv(folder / "peer.csv", index=False)
    return figures


def monolithic(case: FleetCase, folder: Path) -> Figures:
    from benchmarks.peers import monolithic, problem

    figures = Figures()
    with _timed(figures, "read"):
        fleet = problem.read(folder / "model", AVAILABILITY)
    with _timed(figures, "solve"):
        stock, figures.note = monolithic.solve(fleet, case.gap, case.peer_time_limit)
    if stock is not None:
        with _timed(figures, "write"):
            fleet.plan(stock).to_csv(folder / "peer.csv", index=False)
    return figures


def xmetric(case: FleetCase, folder: Path) -> Figures:
    from benchmarks.peers import problem, xmetric

    fleet = problem.read(folder / "model", AVAILABILITY)
    curve, seconds = xmetric.frontier(fleet)
    fleet.plan(xmetric.stock_at(fleet, curve, fleet.limit.sum())).to_csv(folder / "peer.csv", index=False)
    note = f"{len(curve):,} points, down to a claimed {curve['EBO'].min():.3g} backorders"
    return Figures(seconds, phases={"METRIC1": seconds}, note=note)


def score(case: FleetCase, folder: Path) -> Figures:
    """Judges the plan that a peer left, with sparopt's evaluator."""
    import pandas as pd

    import sparopt

    model, plan = sparopt.read(folder / "model"), pd.read_csv(folder / "peer.csv")
    if case.job == "solve":
        result = sparopt.evaluate(model, plan)
        worst = result.groups["availability"].min()
        note = f"MISSES THE TARGET: a base has {worst:.6%}" if worst < AVAILABILITY - 1e-9 else ""
        return Figures(cost=result.cost.total, note=note)
    result = sparopt.evaluate(model, plan, evaluator="metric")
    points = sparopt.frontier(model, evaluator="metric").points
    matched = float(points["total_cost"][points["backorders"] <= result.backorders * (1 + 1e-9)].min())
    note = f"its plan leaves {result.backorders:.3g} backorders, which sparopt reaches for {matched:,.0f}"
    return Figures(cost=result.cost.total, matched_cost=matched, note=note)


_JOBS: dict[str, Callable[[FleetCase, Path], Figures]] = {
    job.__name__: job
    for job in (
        generate,
        solve,
        threads,
        what_if,
        practice,
        urgent,
        sourcing,
        frontier,
        textbook,
        monolithic,
        xmetric,
        score,
    )
}


def main(job: str, case: str, folder: str, checkout: str) -> None:
    sys.path.insert(0, checkout)  # No job has imported sparopt yet, so it comes from there.
    fields = json.loads(case)
    task = FleetCase(**fields | {"shape": Shape(**fields["shape"])})
    figures = _JOBS[job](task, Path(folder))
    if job == task.job and task.peers:
        later = [_JOBS[job](task, Path(folder)) for _ in range(5)]
        figures.again_seconds = median(each.seconds for each in later)
        figures.again_solving = median(each.phases.get("solve", 0.0) for each in later)
        figures.repeating_seconds = sum(each.seconds for each in later)
    compiling = sys.modules.get("sparopt.compiling")
    figures.compiled = bool(compiling and compiling.compile_watch.seconds)
    # A file, because HiGHS can print to standard output by itself.
    Path(folder, "figures.json").write_text(json.dumps(asdict(figures)))


if __name__ == "__main__":
    main(*sys.argv[1:])
