"""Plans for synthetic companies, judged on their true rates: python -m benchmarks.promises

Each plan is made for a fill rate of 95% from three years of history, with nothing owned.
"""

import argparse

import sparopt
from benchmarks.plants import Shape, company

SHAPES = {
    "example": Shape(),
    "slow": Shape(parts=300, plants=6, carried=0.4, requests=1.0),
    "very slow": Shape(parts=400, plants=10, carried=0.8, requests=0.3),
    "unlike": Shape(parts=200, requests=4.0, unlike=1.4),
    "alike": Shape(parts=200, carried=0.9, requests=3.0, unlike=0.05),
    "lumpy": Shape(parts=200, requests=4.0, lumpy=0.9),
}


def misses(shape: Shape, seed: int) -> tuple[float, float]:
    """The true fill rate less the promised one, in points: in all, and at the plant where that is lowest."""
    made = company(shape, seed)
    tables = {name: table for name, table in made.tables().items() if name != "stock"}
    promised = sparopt.solve(tables, fill_rate=0.95, gap=0.01)
    del tables["history"]
    tables["parts"] = tables["parts"].assign(variance_to_mean=made.ratio)
    tables["demand"] = made.by_pair(demand_per_year=made.rate)
    true = sparopt.evaluate(tables, promised)
    by_plant = true.sites["fill_rate"] - promised.sites["fill_rate"]
    return 100 * (true.fill_rate - promised.fill_rate), 100 * by_plant.min()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.promises", description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    seeds = range(parser.parse_args().seeds)
    print(f"{'company':<10}{'mean':>7}{'worst':>7}{'over 2':>8}{'worst plant':>13}{'over 5':>8}")
    for name, shape in SHAPES.items():
        overall, by_plant = zip(*(misses(shape, seed) for seed in seeds), strict=True)
        in_all = f"{sum(overall) / len(seeds):>7.1f}{min(overall):>7.1f}{sum(abs(m) > 2 for m in overall):>8}"
        print(f"{name:<10}{in_all}{min(by_plant):>13.1f}{sum(m < -5 for m in by_plant):>8}", flush=True)


if __name__ == "__main__":
    main()
