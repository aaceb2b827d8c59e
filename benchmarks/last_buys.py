"""What a limit on the chance of running out costs in time and in gap, on synthetic models.

python -m benchmarks.last_buys
"""

import time

import numpy as np
import pandas as pd

import sparopt

SIZES = ((1000, 0), (1, 2), (20, 3), (200, 10))  # Parts and bases.


def model(parts: int, bases: int, seed: int = 0) -> dict[str, pd.DataFrame]:
    """Parts that are bought once for five years, each wanted 0.5 to 30 times a year at all sites together."""
    rng = np.random.default_rng(seed)
    names = [f"part{number}" for number in range(parts)]
    users = [f"base{number}" for number in range(bases)] or ["depot"]
    prices = np.exp(rng.uniform(np.log(50), np.log(5000), parts)).round()
    rates = np.exp(rng.uniform(np.log(0.5), np.log(30), parts))
    demand = pd.MultiIndex.from_product([names, users], names=["part", "site"]).to_frame(index=False)
    demand["demand_per_year"] = np.outer(rates, rng.dirichlet(np.full(len(users), 4))).ravel()
    sites = list(dict.fromkeys(["depot", *users]))
    return {
        "parts": pd.DataFrame(
            {"part": names, "price": prices, "emergency_days": 90, "emergency_price": 2 * prices}
        ),
        "sites": pd.DataFrame({"site": sites, "parent": ["", *["depot"] * bases], "transit_days": 5}),
        "demand": demand,
        "settings": pd.DataFrame({"setting": ["horizon_years"], "value": [5]}),
    }


def main() -> None:
    sparopt.solve(model(1, 2), fill_rate=0.9, run_out_risk=0.05)  # To load the kernels.
    print("parts  bases  risk  CPU seconds  gap  highest chance")
    for parts, bases in SIZES:
        for risk in (None, 0.05):
            start = time.process_time()
            result = sparopt.solve(model(parts, bases), fill_rate=0.9, run_out_risk=risk)
            chance = result.last_buys["run_out_chance"].max()
            print(
                parts, bases, risk, f"{time.process_time() - start:.1f}", f"{result.gap:.2%}", f"{chance:.2%}"
            )


if __name__ == "__main__":
    main()
