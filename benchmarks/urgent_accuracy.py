"""The errors of rush supply and time windows against simulation, for the classes of benchmarks.accuracy."""

import numpy as np
import pandas as pd

import sparopt
from benchmarks.urgent_networks import WINDOWS, urgent_case
from sparopt.evaluation.cautions import Error
from sparopt.simulation import replications

MOST_BACKORDER_ERROR = 25  # In per cent.
MOST_FILL_ERROR = 1.5  # In points, of a fill rate at once or within a window.
PRECISION = 0.02
# Each simulation stops at that precision or at so many removals. Uncertain rates need many more.
DEMANDS = 5e5
UNCERTAIN_DEMANDS = 3e6


def _beyond(promised: np.ndarray, low: np.ndarray, high: np.ndarray) -> float:
    """How far the worst of these promises is outside its simulated interval."""
    return float(np.abs(np.asarray(promised - np.clip(promised, low, high))).max(initial=0.0))


def urgent_errors(name: str, seed: int) -> dict[str, object]:
    """In per cent and in points. An error is large if it passes its limit by more than the noise."""
    case = urgent_case(name, seed)
    model = sparopt.read(case.tables)
    search = {"method": "marginal", "gap": 0.2, "time_limit": 1}
    plan = sparopt.solve(model, rush=case.rush, within=case.within or None, **case.targets, **search)
    replications.OWN_DEMANDS = UNCERTAIN_DEMANDS if case.kind == "uncertain rates" else DEMANDS
    within = WINDOWS if case.within else None
    run = sparopt.simulate(model, plan, rush=case.rush, within=within, seed=seed, precision=PRECISION)
    windows = run.windows
    promised = windows["promised_fill_rate"].to_numpy()
    scale = 100 / max(run.backorders, 1e-9)
    too_far = (
        scale * _beyond(np.array(plan.backorders), *run.backorders_ci) > MOST_BACKORDER_ERROR,
        100 * _beyond(np.array(plan.fill_rate), *run.fill_rate_ci) > MOST_FILL_ERROR,
        100 * _beyond(promised, windows["fill_rate_low"], windows["fill_rate_high"]) > MOST_FILL_ERROR,
    )
    codes = {getattr(warning, "code", "") for warning in plan.warnings}
    return {
        "name": name,
        "kind": case.kind,
        "backorders": scale * abs(plan.backorders - run.backorders),
        "fill rate": 100 * abs(plan.fill_rate - run.fill_rate),
        "windows": 100 * np.abs(promised - windows["fill_rate"]).max(),
        "large": any(too_far),
        "warned": any(error.value in codes for error in Error),
    }


def _summed_up(cases: pd.DataFrame, by: str) -> pd.DataFrame:
    figures = ["backorders", "fill rate", "windows"]
    sizes = cases.groupby(by, sort=False)[figures].agg(["median", "max"])
    sizes.columns = [" ".join(names) for names in sizes.columns]
    unwarned = cases[~cases["warned"]].groupby(by)[figures].max().add_suffix(" if not warned")
    counted = cases.assign(networks=1, missed=cases["large"] & ~cases["warned"])
    counts = counted.groupby(by)[["networks", "large", "warned", "missed"]].sum()
    return sizes.join(unwarned).join(counts).round(1)


def run_urgent(names: list[str], seeds: range) -> None:
    """Print the errors by class, and by kind of network."""
    usual_demands = replications.OWN_DEMANDS
    cases = pd.DataFrame([urgent_errors(name, seed) for name in names for seed in seeds])
    replications.OWN_DEMANDS = usual_demands
    for by in ("name", "kind"):
        print(_summed_up(cases, by).to_string())
