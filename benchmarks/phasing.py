"""Buying over years, against one solve and against buying year by year: python -m benchmarks.phasing

--months times long programmes, and --budgets gives the gaps under budgets.
"""

import argparse
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np
import pandas as pd

import sparopt
from benchmarks.fleets import Tables, generate
from benchmarks.shape import Shape

FIRST_YEAR, GROWING_SHARE = 2030, 0.3
GAPS = (1e-4, 0.01)
CASES = (("growing", 0.08), ("shrinking", 0.08), ("mixed", 0.08), ("growing", 0.0))
TARGETS = {"site_availability": 0.95}
WORN_SHARE = 0.05  # Of the parts, those that come off after three to eight years where there are waves.
# Each is the kind of programme, its periods, whether it is transient, and whether it has waves.
LONG_CASES = (
    ("growing", 10, False, False),
    ("growing", 12, False, False),
    ("growing", 120, False, False),
    ("mixed", 120, False, False),
    ("shrinking", 120, False, False),
    ("growing", 12, True, False),
    ("growing", 120, True, False),
    ("growing", 120, True, True),
)


def with_programme(shape: Shape, kind: str, years: int, seed: int = 0) -> Tables:
    """A synthetic fleet that builds up, runs down, or peaks in another year at each base.

    Three parts in ten grow more reliable, from their stated rate after a year of the whole fleet's hours.
    """
    tables, rng = generate(shape, seed), np.random.default_rng([seed, 1])
    fleet, parts, time_gone = tables["fleet"], tables["parts"], np.linspace(0, 1, years)
    peaks = {"growing": np.ones(len(fleet)), "shrinking": np.zeros(len(fleet))}
    peak = peaks.get(kind, rng.random(len(fleet)))
    counts = np.ceil(fleet["count"].to_numpy()[:, None] * (1 - 0.7 * np.abs(time_gone - peak[:, None])))
    tables["programme"] = pd.DataFrame(
        {
            "site": np.repeat(fleet["site"].to_numpy(), years),
            "period": np.tile(FIRST_YEAR + np.arange(years), len(fleet)),
            "count": counts.ravel(),
            "hours": (counts * fleet["hours_per_year"].to_numpy()[:, None]).ravel(),
        }
    )
    grows = (rng.random(len(parts)) < GROWING_SHARE) & parts["mtbf_hours"].notna()
    beta, age = rng.uniform(0.6, 0.9, len(parts)), float(fleet["count"] @ fleet["hours_per_year"])
    parts["duane_beta"], parts["duane_hours"] = np.where(grows, beta, np.nan), np.where(grows, age, np.nan)
    parts["duane_lambda"] = age ** (1 - parts["duane_beta"]) / (parts["duane_beta"] * parts["mtbf_hours"])
    return tables


def monthly(tables: Tables) -> Tables:
    """The same programme with each of its years as a month, and a twelfth of the hours."""
    programme = tables["programme"]
    months = [divmod(place, 12) for place in programme["period"] - FIRST_YEAR]
    names = [f"{FIRST_YEAR + year}-{month + 1:02}" for year, month in months]
    return tables | {"programme": programme.assign(period=names, hours=programme["hours"] / 12)}


def year_by_year(tables: Tables, years: int, rate: float, **targets: Any) -> float:
    """The discounted spending if each year buys the cheapest addition to what is owned."""
    total, owned = 0.0, tables
    for year in range(years):
        result = sparopt.solve(owned, period=FIRST_YEAR + year, **targets)
        total += result.cost.total / (1 + rate) ** year
        owned = tables | {"stock": result.plan.rename(columns={"quantity": "on_hand"})}
    return total


def _timed(run: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    """The quickest of two runs, as the first may load kernels."""
    seconds = []
    for _ in range(2):
        start = time.perf_counter()
        result = run(*arguments, **options)
        seconds.append(time.perf_counter() - start)
    return result, min(seconds)


def _long_model(shape: Shape, kind: str, periods: int, has_waves: bool) -> Tables:
    """Up to ten periods are years, and more are months."""
    tables = with_programme(shape, kind, periods)
    if has_waves:
        parts, rng = tables["parts"], np.random.default_rng(1)
        wears = (rng.random(len(parts)) < WORN_SHARE) & parts["duane_beta"].isna()
        life = tables["fleet"]["hours_per_year"].mean() * rng.uniform(3, 8, len(parts))
        parts["life_hours"] = np.where(wears, life, np.nan)
    return monthly(tables) if periods > 10 else tables


def _time_long(shape: Shape, kind: str, periods: int, transient: bool, has_waves: bool) -> tuple[float, ...]:
    """The CPU seconds, the gap and this process's peak memory in MB. A small run first loads the kernels."""
    import resource  # Windows lacks it, and the tests import this module.

    options: dict[str, Any] = {"discount_rate": 0.08, "gap": 0.02, "transient": transient, **TARGETS}
    sparopt.phase(_long_model(Shape(100, 3), kind, periods, has_waves), **options | {"gap": 0.1})
    model = sparopt.read(_long_model(shape, kind, periods, has_waves))
    seconds = []
    for _ in range(1 if has_waves else 2):  # New memory is slow, and unevenly so.
        start = time.process_time()
        gap = sparopt.phase(model, **options).gap
        seconds.append(time.process_time() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return min(seconds), gap, peak / (1e6 if sys.platform == "darwin" else 1e3)


def print_long_programmes(shape: Shape) -> None:
    print("| Programme | Periods | Pipelines | CPU seconds | ÷ ten years | Proved gap | Peak MB |")
    print("|---" * 7 + "|")
    first = None
    for kind, periods, transient, has_waves in LONG_CASES:
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            seconds, gap, peak = fresh.submit(_time_long, shape, kind, periods, transient, has_waves).result()
        first = first or seconds
        pipelines = "with waves" if has_waves else "transient" if transient else "steady"
        figures = f"{seconds:.1f} | {seconds / first:.1f} | {gap:.2%} | {peak:,.0f}"
        print(f"| {kind} | {periods} | {pipelines} | {figures} |", flush=True)


def print_budgets() -> None:
    print("| Model | Budgets | Targets | CPU seconds | Proved gap |")
    print("|---" * 5 + "|")

    def print_row(name: object, words: str, model: Any, budgets: Any, targets: dict[str, Any]) -> None:
        start = time.process_time()
        gap = sparopt.phase(model, budgets=budgets, **targets).gap
        figures = f"{time.process_time() - start:.1f} | {gap:.2%}"
        print(f"| {name} | {words} | {'yes' if targets else 'no'} | {figures} |", flush=True)

    for budgets in ("400k,200k,150k,50k,50k", "800k,100k,100k,300k,100k"):
        print_row("growing-fleet", budgets, "models/growing-fleet", budgets, {"availability": 0.95})
    for shape in (Shape(30, 4), Shape(300, 10), Shape(40, 4, sub_parts=4)):
        model = sparopt.read(with_programme(shape, "growing", 6))
        spend = sparopt.phase(model, discount_rate=0.08, gap=0.01, **TARGETS).periods["spend"].to_numpy()
        print_row(shape, "the least cost", model, spend, {})
        for extra in (0.03, 0.005):
            print_row(shape, f"{extra:.1%} over it", model, spend * (1 + extra), TARGETS)


def print_years(options: argparse.Namespace) -> None:
    print(
        "| Programme | Rate | --gap | Seconds | Proved gap | ÷ a default solve | ÷ a solve to 1% | Saving |"
    )
    print("|---" * 8 + "|")
    for kind, rate in CASES:
        tables = with_programme(Shape(options.parts, options.bases), kind, options.years)
        model, middle = sparopt.read(tables), FIRST_YEAR + options.years // 2
        myopic = year_by_year(tables, options.years, rate, **TARGETS)
        solves = [_timed(sparopt.solve, model, period=middle, gap=gap, **TARGETS)[1] for gap in GAPS]
        for gap in GAPS:
            result, seconds = _timed(sparopt.phase, model, discount_rate=rate, gap=gap, **TARGETS)
            figures = f"{seconds:.1f} | {result.gap:.2%} | " + " | ".join(
                f"{seconds / each:.1f}" for each in solves
            )
            saving = 1 - result.cost.discounted / myopic
            print(f"| {kind} | {rate:.0%} | {100 * gap:g}% | {figures} | {saving:.1%} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("parts", 1000), ("bases", 10), ("years", 10)):
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--months", action="store_true")
    parser.add_argument("--budgets", action="store_true")
    options = parser.parse_args()
    if options.months:
        print_long_programmes(Shape(options.parts, options.bases))
    elif options.budgets:
        print_budgets()
    else:
        print_years(options)


if __name__ == "__main__":
    main()
