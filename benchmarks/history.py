"""Forecasts and promises against real demand: python -m benchmarks.history"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import sparopt

FOLDER = Path(__file__).parent.parent.parent / "shared" / "data"
FILES = {
    "raf": ("raf-demand.csv", {}),
    "refinery": ("refinery.xls", {"columns": {"Del. time": "lead_days"}, "blanks": "zero"}),
}
ANNUAL = {"holdout": 12, "objective": "annual", "holding_rate": 0.2, "order_cost": 50, "fill_rate": 0.95}
BUDGETS = {
    "raf": {"holdout": 24, "budget": "2M"},
    "refinery": {"holdout": 12, "budget": "5.97M", "from_scratch": True},
}
GROWTHS = (0.5, 1.2, 1.5, 2, 3, 5)  # The factor in a year.
BANDS = {"60th to 90th percentile": (0.6, 0.9), "90th to 99th": (0.9, 0.99), "top 1%": (0.99, 1.0)}


def read(name: str, folder: Path = FOLDER) -> sparopt.Model:
    file, reading = FILES[name]
    return sparopt.read(folder / file, **reading)


def bands(model: sparopt.Model, back: int = 0) -> pd.DataFrame:
    """Units a year by band of past use: in the past, as forecast, and in the year held out."""
    tables = model.tables
    history, months = tables["history"], sorted(tables["history"]["period"].unique())
    months = months[: len(months) - 12 * back]
    past, held = (history[history["period"].isin(each)] for each in (months[:-12], months[-12:]))
    rates = sparopt.estimate(tables | {"history": past}).rates.set_index("part")
    used = held["failures"].clip(lower=0).groupby(held["part"]).sum()
    table = pd.DataFrame({"past": rates["observed_rate"], "forecast": rates["rate"], "used": used})
    rank = table["past"].rank(method="first", pct=True)
    return pd.DataFrame({name: table[rank.between(*ends, "right")].sum() for name, ends in BANDS.items()}).T


def growing(yearly: float, parts: int, seed: int) -> pd.DataFrame:
    """Three synthetic years of Poisson demand, all of which grows at one pace."""
    rng = np.random.default_rng(seed)
    counts = rng.poisson(rng.gamma(2, 4, (parts, 1)) * yearly ** (np.arange(-24, 12) / 12))
    months = pd.period_range("2020-01", periods=36, freq="M").astype(str)
    return pd.DataFrame(counts, columns=months).assign(part=range(parts), price=1, lead_days=30)


def inside_with_trend(yearly: float, parts: int, seeds: int = 10) -> pd.Series:
    """How many of the synthetic histories fall inside each range."""
    options = {"holdout": 12, "fill_rate": 0.9, "trend": True, "method": "marginal"}
    inside = dict.fromkeys(("backorders", "fill_rate"), 0)
    for seed in range(seeds):
        test = sparopt.backtest(growing(yearly, parts, seed), **options)
        for name in inside:
            low, high = test.promised[f"{name}_range"]
            inside[name] += low <= test.realised[name] <= high
    return pd.Series(inside)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=FOLDER, help="the folder that holds the two files")
    folder = parser.parse_args().data
    for name, (file, _) in FILES.items():
        if not (folder / file).exists():
            print(f"{file} is absent")
            continue
        model = read(name, folder)
        print(f"== {file}", pd.concat({f"{n} back": bands(model, n) for n in range(3)}).round(), sep="\n")
        for options in (
            {"holdout": 12, "folds": 3, "fill_rate": 0.95},
            BUDGETS[name],
            *[ANNUAL] * (name == "refinery"),
        ):
            print(f"\n-- {options}", sparopt.backtest(model, **options).summary(), sep="\n")
    if (folder / "drives").exists():
        test = sparopt.backtest(folder / "drives", holdout=6, fill_rate=0.95, gap=0.01)
        print("\n== drives", *test.summary().splitlines()[:3], *test.warnings, sep="\n")
    inside = {(parts, yearly): inside_with_trend(yearly, parts) for parts in (5, 40) for yearly in GROWTHS}
    print("\n== Of ten synthetic histories, by parts and growth: inside the range with --trend")
    print(pd.DataFrame(inside))


if __name__ == "__main__":
    main()
