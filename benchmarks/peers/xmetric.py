"""The R package xmetric (github.com/jto888/xmetric), through its METRIC1."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.peers.problem import Ints, Problem

_PROGRAM = """
files <- commandArgs(trailingOnly = TRUE)
input <- read.csv(files[1])
seconds <- system.time(curve <- xmetric::METRIC1(input))[["elapsed"]]
write.csv(curve, files[2], row.names = FALSE)
cat(seconds)
"""


def frontier(problem: Problem) -> tuple[pd.DataFrame, float]:
    """METRIC1's curve at its default convergence limit, and the seconds that the call took inside R."""
    with tempfile.TemporaryDirectory() as folder:
        given, curve = Path(folder, "input.csv"), Path(folder, "curve.csv")
        _input(problem).to_csv(given, index=False)
        seconds = subprocess.check_output(["Rscript", "-e", _PROGRAM, given, curve], text=True)
        return pd.read_csv(curve), float(seconds)


def stock_at(problem: Problem, curve: pd.DataFrame, backorders: float) -> Ints:
    """The plan at the first point that claims no more than these backorders, or at the curve's end.

    The curve gives only a total for the bases. METRIC1 deals it out in turn, longest pipeline first.
    """
    steps = curve.iloc[: int((curve["EBO"] > backorders).sum()) + 1].dropna(subset="Part")
    bases = len(problem.limit)
    stock = np.zeros((len(problem.parts), bases + 1), dtype=np.int64)
    for number, at_depot, at_bases in steps[["Part", "ds", "bs"]].to_numpy(int):
        part = number - 1
        mean, _ = problem.base_pipelines(part, np.array([0]))
        order = np.argsort(-mean[0], kind="stable")
        stock[part, 0] = at_depot
        stock[part, 1 + order] = at_bases // bases + (np.arange(bases) < at_bases % bases)
    return stock


def _input(problem: Problem) -> pd.DataFrame:
    """xmetric has no scrap or return time. Under METRIC, folding them into the depot's time is exact."""
    part, base = np.indices(problem.demand.shape).reshape(2, -1)
    return pd.DataFrame(
        {
            "Base": base,
            "LRU": part,
            "bLam": problem.demand.ravel(),
            "brT": problem.base_days.ravel(),
            "Pbr": problem.repaired.ravel(),
            "transp": problem.transit_days[base],
            "dTAT": problem.depot_days[part],
            "C": problem.price[part],
        }
    )
