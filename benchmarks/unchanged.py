"""Checks that a reshaping of the code changes no answer.

    python -m benchmarks.unchanged record before.json     # On the code as it was.
    python -m benchmarks.unchanged compare before.json    # On the code as it is now.

It records the plan, the bound, the warnings, the JSON and the summary of every shipped model and of the
seeded generators. This shows only that two versions agree. The tests show that they are right.
"""

import argparse
import json
import math
import re
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

import sparopt
from benchmarks.fleets import generate
from benchmarks.shape import Shape
from tests.levels.option_models import option_tables
from tests.money.costed_models import costed_fleet, costed_network, costed_store
from tests.random_models import random_tables
from tests.random_practices import mixed, practice_tables

ROOT = Path(__file__).parent.parent
SEEDS = range(12)
SAME_NUMBER = 1e-9  # A sum that is taken in another order differs by less than this share.
SHOWN_DIFFERENCES = 4

Runs = Iterator[tuple[str, Callable[[], Any]]]

# The model, the function and its options.
SHIPPED: list[tuple[str, str, dict[str, Any]]] = [
    ("models/airline", "solve", {"gap": 0.05}),
    ("models/aronis-circuit-packs", "solve", {"fill_rate": 0.95}),
    ("models/aronis-circuit-packs", "protect", {"service": 0.95}),
    ("models/aronis-circuit-packs", "estimate", {}),
    ("models/barlow-proschan", "solve", {"budget": 1050}),
    ("models/barlow-proschan", "frontier", {}),
    ("models/growing-fleet", "phase", {"availability": 0.97, "gap": 0.02}),
    ("models/kim-flight-lines", "schedule", {"risk": 0.1}),
    ("models/lending-airline", "solve", {"gap": 0.01}),
    ("models/neves-flight-protection", "backtest", {"holdout": 6, "fill_rate": 0.9}),
    ("models/neves-flight-protection", "forecast", {}),
    ("models/provisioned-filter", "solve", {"site_availability": 0.97}),
    ("models/provisioned-filter", "solve", {"site_availability": 0.97, "evaluator": "bop"}),
    ("models/repair-levels", "solve", {"objective": "annual", "availability": 0.95}),
    ("models/rossetti-transformer", "solve", {"backorders": 2}),
    ("models/rossetti-transformer", "solve", {"backorders": 2, "evaluator": "exact"}),
    ("models/shared-motor", "solve", {"site_availability": 0.95}),
    ("models/shared-motor", "frontier", {}),
    ("models/sherbrooke-five-bases", "solve", {"budget": 5, "evaluator": "metric"}),
    ("models/ship-kit", "kit", {"days": 60, "confidence": 0.9}),
    ("models/storeroom", "solve", {"fill_rate": 0.95}),
    ("models/storeroom", "solve", {"fill_rate": 0.95, "objective": "annual", "holding_rate": 0.2}),
    ("models/three-echelons", "solve", {"availability": 0.94}),
]
SHAPES = [Shape(300, 10), Shape(100, 8, hubs=2), Shape(6, 4, sub_parts=3, common=0.3)]


def shipped_runs() -> Runs:
    for folder, function, options in SHIPPED:
        name = f"shipped {function} {folder} {json.dumps(options)}"
        yield name, partial(getattr(sparopt, function), ROOT / folder, **options)
    for plan in sorted(ROOT.glob("models/*/plan.csv")):
        folder = plan.parent
        yield f"shipped evaluate {folder.name}", partial(sparopt.evaluate, folder, plan)
        yield f"shipped simulate {folder.name}", partial(sparopt.simulate, folder, plan, replications=2)
    for example in ("erp", "plants"):
        yield f"shipped solve examples/{example}", partial(_solve_export, ROOT / "examples" / example)
    motor = ROOT / "models/shared-motor"
    yield "shipped explain shared-motor", partial(sparopt.explain, motor, "motor", motor / "plan.csv")


def _solve_export(folder: Path) -> Any:
    model = sparopt.read(folder / "materials.csv", table={"history": folder / "movements.txt"})
    return sparopt.solve(model, fill_rate=0.95)


def _tightened(tables: Any, measure: str, **options: Any) -> Any:
    """Solve for a target that is a little beyond the cheapest plan, so that most models can meet it."""
    cheapest = sparopt.solve(tables, backorders=1e9, method="marginal", default_targets=False)
    wanted = {
        "backorders": 0.7 * cheapest.backorders,
        "fill_rate": cheapest.fill_rate + 0.15 * (1 - cheapest.fill_rate),
        "budget": cheapest.cost.total + 600,
    }
    return sparopt.solve(tables, **{measure: wanted[measure]}, **options)


def seeded_runs() -> Runs:
    for seed in SEEDS:
        measure = ("backorders", "fill_rate", "budget")[seed % 3]
        plain = random_tables(seed, uncertain=seed % 2 == 1)
        yield f"plain {seed}", partial(_tightened, plain, measure, reallocate=seed % 4 == 0)
        yield f"practices {seed}", partial(_tightened, practice_tables(seed, mixed(seed)), measure)
        for generator in (costed_network, costed_store, costed_fleet):
            run = partial(_tightened, generator(seed), measure, objective="annual")
            yield f"lots {generator.__name__} {seed}", run
        run = partial(sparopt.solve, option_tables(seed), objective="annual", shortage_cost=2000)
        yield f"levels {seed}", run
    for shape in SHAPES:
        yield f"fleets {shape}", partial(sparopt.solve, generate(shape), site_availability=0.95, gap=0.01)


def outcome(run: Callable[[], Any]) -> dict[str, Any]:
    """All that a user sees of one run."""
    try:
        result = run()
    except sparopt.SparoptError as error:
        return {"error": type(error).__name__, "message": _steady(str(error))}
    seen = {"json": result.to_dict(), "warnings": list(result.warnings), "summary": result.summary()}
    plan = getattr(result, "plan", None)
    if isinstance(plan, pd.DataFrame):
        seen["plan"] = plan.to_dict("records")
    return dict(_steady(json.loads(json.dumps(seen, default=str))))


def _steady(value: Any) -> Any:
    """Without the times and the paths, which differ from run to run."""
    if isinstance(value, dict):
        return {key: _steady(item) for key, item in value.items() if key != "seconds"}
    if isinstance(value, list):
        return [_steady(item) for item in value]
    if isinstance(value, str):
        return re.sub(r"[\d.]+ s\b", "some seconds", value.replace(str(ROOT), ""))
    return value


def differences(before: Any, after: Any, place: str = "") -> Iterator[str]:
    """New keys are no difference, as a release may add to its JSON."""
    if isinstance(before, dict) and isinstance(after, dict):
        for key, item in before.items():
            yield from differences(item, after.get(key, "(absent)"), f"{place}.{key}")
    elif isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        for number, (old, new) in enumerate(zip(before, after, strict=True)):
            yield from differences(old, new, f"{place}[{number}]")
    elif isinstance(before, float) and isinstance(after, float):
        both_blank = math.isnan(before) and math.isnan(after)
        if not both_blank and not math.isclose(before, after, rel_tol=SAME_NUMBER, abs_tol=SAME_NUMBER):
            yield f"{place}: {before} is now {after}"
    elif isinstance(before, str) and isinstance(after, str) and before.count("\n") == after.count("\n") > 0:
        yield from differences(before.split("\n"), after.split("\n"), place)
    elif before != after:
        yield f"{place}: {str(before)[:400]} is now {str(after)[:400]}"


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.unchanged", description=__doc__)
    parser.add_argument("action", choices=["record", "compare"])
    parser.add_argument("file", type=Path)
    parser.add_argument("--only", default="", help="A regular expression for the names of the runs.")
    arguments = parser.parse_args()
    runs = {name: run for name, run in [*shipped_runs(), *seeded_runs()] if re.search(arguments.only, name)}
    if arguments.action == "record":
        arguments.file.write_text(json.dumps({name: outcome(run) for name, run in runs.items()}))
        return 0
    recorded = json.loads(arguments.file.read_text())
    changed = 0
    for name, run in runs.items():
        found = list(differences(recorded[name], outcome(run)))
        if found:
            changed += 1
            print(name, *found[:SHOWN_DIFFERENCES], sep="\n    ", flush=True)
    print(f"{changed} of {len(runs)} runs changed.")
    return int(changed > 0)


if __name__ == "__main__":
    sys.exit(main())
