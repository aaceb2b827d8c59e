"""Buying over years, against one solve and against buying year by year: python -m benchmarks.phasing"""

import argparse
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import sparopt
from benchmarks.fleets import Tables, generate
from benchmarks.shape import Shape

FIRST_YEAR, GROWING_SHARE = 2030, 0.3
GAPS = (1e-4, 0.01)
CASES = (("growing", 0.08), ("shrinking", 0.08), ("mixed", 0.08), ("growing", 0.0))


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("parts", 1000), ("bases", 10), ("years", 10)):
        parser.add_argument(f"--{name}", type=int, default=default)
    options, targets = parser.parse_args(), {"site_availability": 0.95}
    print(
        "| Programme | Rate | --gap | Seconds | Proved gap | ÷ a default solve | ÷ a solve to 1% | Saving |"
    )
    print("|---" * 8 + "|")
    for kind, rate in CASES:
        tables = with_programme(Shape(options.parts, options.bases), kind, options.years)
        model, middle = sparopt.read(tables), FIRST_YEAR + options.years // 2
        myopic = year_by_year(tables, options.years, rate, **targets)
        solves = [_timed(sparopt.solve, model, period=middle, gap=gap, **targets)[1] for gap in GAPS]
        for gap in GAPS:
            result, seconds = _timed(sparopt.phase, model, discount_rate=rate, gap=gap, **targets)
            figures = f"{seconds:.1f} | {result.gap:.2%} | " + " | ".join(
                f"{seconds / each:.1f}" for each in solves
            )
            saving = 1 - result.cost.discounted / myopic
            print(f"| {kind} | {rate:.0%} | {100 * gap:g}% | {figures} | {saving:.1%} |", flush=True)


if __name__ == "__main__":
    main()
