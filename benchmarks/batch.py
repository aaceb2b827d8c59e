"""The throughput of a batch on one process and on two: python -m benchmarks.batch"""

import argparse
import os
import tempfile
import time
from pathlib import Path

import sparopt
from benchmarks.fleets import generate, write
from benchmarks.shape import Shape


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=200)
    parser.add_argument("--method", default="marginal")
    options = parser.parse_args()
    os.environ["SPAROPT_THREADS"] = "1"
    with tempfile.TemporaryDirectory() as scratch:
        models = [Path(scratch) / f"fleet{seed}" for seed in range(options.jobs)]
        for seed, folder in enumerate(models):
            write(generate(Shape(100, 5), seed), folder)
        sparopt.solve(models[0], site_availability=0.95)  # Leaves the kernels cached.
        seconds, costs = [], []
        for processes in (1, 2):
            start, out = time.perf_counter(), Path(scratch) / f"out{processes}"
            jobs = sparopt.batch(
                models, site_availability=0.95, method=options.method, out=out, jobs=processes
            ).jobs
            seconds.append(time.perf_counter() - start)
            costs.append(jobs["cost"].tolist())
            outside = seconds[-1] - jobs["seconds"].sum() / processes
            print(f"{processes} process(es): {seconds[-1]:.1f} s, of which {outside:.1f} s outside the jobs")
    print(
        f"Two processes reach {seconds[0] / seconds[1]:.2f} × the "
        f"throughput. Same costs: {costs[0] == costs[1]}."
    )


if __name__ == "__main__":
    main()
