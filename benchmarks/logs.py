"""From a log of movements to a plan, at two sizes: python -m benchmarks.logs

The log is synthetic, in the shape of SAP's list of material documents: 20 rows a part over three years, at
one plant. Two further logs are as long, and are of 20 plants with stock on hand (see benchmarks.plants).
"""

import argparse
import csv
import datetime
import os
import platform
import random
import tempfile
from itertools import accumulate
from pathlib import Path

from benchmarks.process import run_python

ROWS_PER_PART = 20
_TYPES = {"261": 60, "201": 20, "262": 2, "101": 12, "311": 6}  # Each type's share of the rows.
PLANTS, ROWS_PER_PART_OF_PLANTS = 20, 50
_CARRIED = {"a few": 0.1, "all": 0.99}  # The chance that a further plant carries a part.
_READ = "import sys, sparopt; sparopt.read(sys.argv[1], table={'history': sys.argv[2]})"


def write_export(folder: Path, rows: int, seed: int = 0) -> tuple[Path, Path]:
    """The parts list and the log. Rows are written one by one, as a child's peak memory starts from ours."""
    rng, names = random.Random(seed), [str(10_000_000 + n) for n in range(rows // ROWS_PER_PART)]
    parts, log = folder / "materials.csv", folder / "movements.csv"
    with parts.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["Material", "Moving price", "PLIFZ"])
        writer.writerows(
            [name, f"{rng.lognormvariate(4, 1.5) + 0.01:.2f}", rng.randint(7, 180)] for name in names
        )
    weights = list(accumulate(rng.lognormvariate(0, 1.2) for _ in names))
    days = [f"{datetime.date(2023, 1, 1) + datetime.timedelta(n):%d.%m.%Y}" for n in range(1096)]
    types = [name for name, share in _TYPES.items() for _ in range(share)]
    with log.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(
            ["Material Document", "Posting Date", "Movement Type", "Plant", "Material", "Quantity"]
        )
        for n in range(rows):
            kind, units = rng.choice(types), 1 + int(rng.expovariate(0.7))
            signed = units if kind in ("101", "262") else -units
            name = rng.choices(names, cum_weights=weights)[0]
            writer.writerow([4_900_000_000 + n, days[n * len(days) // rows], kind, "P100", name, signed])
    return parts, log


def write_plants(folder: Path, rows: int, carried: float) -> tuple[Path, Path]:
    """The same for several plants. Another process writes them, so that ours stays small."""
    size = {"parts": rows // ROWS_PER_PART_OF_PLANTS, "plants": PLANTS, "carried": carried, "rows": rows}
    run_python(["-m", "benchmarks.plants", str(folder), *(f"--{name}={size[name]}" for name in size)])
    return folder / "materials.csv", folder / "movements.txt"


def measure(files: tuple[Path, Path], label: str, read_only: bool) -> dict[str, float]:
    """Print a line for each job, and return their seconds."""
    parts, log = map(str, files)
    jobs = {"read": ["-c", _READ, parts, log]}
    if not read_only:
        solve = ["solve", parts, "--table", f"history={log}", "--fill-rate", "95%"]
        jobs["solve"] = ["-m", "sparopt", *solve, "--out", str(files[0].with_name("plan.csv"))]
    seconds = {}
    for job, command in jobs.items():
        usage = run_python(command)
        seconds[job] = usage.seconds
        print(f"{job:<6}{label}{usage.seconds:>11.1f}{usage.megabytes:>7.0f}", flush=True)
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.logs", description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000, help="of the larger log")
    parser.add_argument("--read-only", action="store_true", help="leave out the plan")
    options = parser.parse_args()
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(f"{'job':<6}{'rows':>11}{'parts':>8}{'plants':>14}{'process s':>11}{'MB':>7}")
    one_plant, several = [], {}
    with tempfile.TemporaryDirectory() as name:
        for rows in (2000, options.rows // 10, options.rows):  # The smallest run fills the cache of kernels.
            label = f"{rows:>11,}{rows // ROWS_PER_PART:>8,}{1:>14}"
            one_plant.append(measure(write_export(Path(name), rows), label, options.read_only))
        for words, carried in _CARRIED.items():
            plants = f"{words} of {PLANTS}"
            label = f"{options.rows:>11,}{options.rows // ROWS_PER_PART_OF_PLANTS:>8,}{plants:>14}"
            files = write_plants(Path(name), options.rows, carried)
            several[plants] = measure(files, label, options.read_only)
    _, tenth, whole = one_plant
    for job in whole:
        print(f"{job}: ten times the rows take {whole[job] / tenth[job]:.1f} × as long")
        for plants, seconds in several.items():
            print(f"{job}: parts at {plants} plants take {seconds[job] / whole[job]:.1f} × as long as at one")


if __name__ == "__main__":
    main()
