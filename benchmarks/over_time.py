"""The evaluator's backorders in each period, against a simulation of the programme.

Run `python -m benchmarks.over_time`. The classes are in benchmarks/programmes.py.
"""

import argparse

import pandas as pd

import sparopt
from benchmarks.programmes import CLASSES, Case, case_of

# A period's backorders are material if they are at least this many, and this share of the worst period's.
LEAST_BACKORDERS = 0.01
LEAST_SHARE = 0.1
SEARCH = {"gap": 0.05, "time_limit": 5}


def _periods(case: Case, command: str, seed: int, runs: int) -> pd.DataFrame:
    """Return the simulated and the promised figures of each period. A steady fleet has one."""
    model = sparopt.read(case.tables)
    if command == "phase":
        stock = sparopt.phase(model, transient=True, **case.targets, **SEARCH)
    else:
        stock = sparopt.solve(model, **case.targets, **SEARCH)
    if "programme" in case.tables:
        return sparopt.simulate(model, stock, transient=True, seed=seed, replications=runs).periods
    run = sparopt.simulate(model, stock, seed=seed, replications=max(runs // 20, 10))
    figures = {
        "period": "steady",
        "backorders": run.backorders,
        "backorders_high": run.backorders_ci[1],
        "promised_backorders": stock.backorders,
    }
    return pd.DataFrame([figures])


def errors(name: str, command: str, seed: int, runs: int) -> pd.DataFrame:
    """Return each material period's error in per cent, at the stock that `phase` or `solve` gives."""
    periods = _periods(case_of(name, seed), command, seed, runs)
    least = max(LEAST_BACKORDERS, LEAST_SHARE * periods["backorders"].max())
    periods = periods[periods["backorders"] >= least]
    columns = {
        "class": name,
        "stock": command,
        "seed": seed,
        "period": periods["period"],
        "simulated": periods["backorders"],
        "error": 100 * (periods["promised_backorders"] / periods["backorders"] - 1),
        "noise": 100 * (periods["backorders_high"] / periods["backorders"] - 1),
    }
    return pd.DataFrame(columns)


def summed_up(periods: pd.DataFrame) -> pd.DataFrame:
    by_class = periods.assign(size=periods["error"].abs()).groupby(["class", "stock"], sort=False)
    columns = {
        "periods": by_class.size(),
        "median": by_class["size"].median(),
        "lowest": by_class["error"].min(),
        "highest": by_class["error"].max(),
        "noise": by_class["noise"].median(),
    }
    return pd.DataFrame(columns).round(1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="Run the classes whose names have this text.")
    parser.add_argument("--networks", type=int, default=8, help="In each class.")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--runs", type=int, default=3000, help="Of each programme.")
    asked = parser.parse_args()
    seeds = range(asked.first_seed, asked.first_seed + asked.networks)
    names = [name for name in CLASSES if asked.only in name]
    found = [
        errors(name, command, seed, asked.runs)
        for name in names
        for command in (("solve", "phase") if "programme" in case_of(name, 0).tables else ("solve",))
        for seed in seeds
    ]
    periods = pd.concat(found, ignore_index=True)
    print(summed_up(periods).to_string())
    print("\nThe largest errors:")
    print(periods.loc[periods["error"].abs().nlargest(15).index].round(3).to_string(index=False))


if __name__ == "__main__":
    main()
