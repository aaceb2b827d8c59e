"""Seeded small synthetic networks, by class, on which the evaluators are judged."""

import numpy as np
import pandas as pd

from benchmarks.fleets import Tables, generate
from benchmarks.practices import PRACTICES
from benchmarks.shape import Shape

CLASSES = {
    "two echelons": Shape(8, 4),
    "three echelons": Shape(8, 4, hubs=2),
    "multi-indenture": Shape(5, 3, sub_parts=3),
    "common parts": Shape(5, 4, hubs=2, sub_parts=3, common=0.4),
    "provisioned parts": Shape(8, 3),
    "uncertain, shared": Shape(8, 4),
    "uncertain, per site": Shape(8, 4),
    "lumpy": Shape(8, 4),
    "criticality": Shape(8, 4),
    "redundancy": Shape(8, 4),
    "cannibalising": Shape(8, 4),
    "kits": Shape(30, 1),
    "no-fault": Shape(5, 3, sub_parts=3),
    "life-limits": Shape(8, 4),
    "shops": Shape(8, 4),
    "lending": Shape(8, 4),
    "lending, ten bases": Shape(8, 10),
    "lending, assemblies": Shape(5, 6, hubs=2, sub_parts=3),
    "lending, uncertain, shared": Shape(8, 4),
    "lending, lumpy": Shape(8, 4),
    "shops, lumpy": Shape(8, 4),
    "redundancy, lending": Shape(8, 4),
    "criticality, redundancy, no-fault, shops, lending": Shape(5, 4, sub_parts=3),
    "order quantities": Shape(8, 4),
    "routes": Shape(8, 4),
    "routes, assemblies": Shape(5, 4, sub_parts=3),
    "lower-lots": Shape(8, 4),
    "lower-lots, lumpy": Shape(8, 4),
    "lower-lots, uncertain, shared": Shape(8, 4),
    "lower-lots, three echelons": Shape(8, 4, hubs=2),
}


def network(name: str, seed: int) -> tuple[Tables, float]:
    """A network of this class, and the availability to optimise it for."""
    rng = np.random.default_rng([seed, list(CLASSES).index(name)])
    tables = generate(CLASSES[name], seed)
    parts, count = tables["parts"], CLASSES[name].parts
    # So few parts must fail often for stock to matter.
    parts.loc[: count - 1, "mtbf_hours"] = np.ceil(rng.lognormal(8.6, 0.7, count))
    if name == "provisioned parts":
        chosen = np.arange(count) % 2 == 0
        parts.loc[chosen, ["repair_days", "lead_days", "scrap_fraction"]] = np.nan
        parts["emergency_days"] = np.where(chosen, rng.integers(10, 60, count), np.nan)
        parts["emergency_price"] = np.where(chosen, parts["price"] * rng.uniform(1.5, 4, count), np.nan)
        tables["settings"] = pd.DataFrame({"setting": ["horizon_years"], "value": [int(rng.integers(1, 4))]})
    if "uncertain, shared" in name:
        parts["rate_cv"] = rng.uniform(0.1, 0.6, count)
    if name == "uncertain, per site":
        pairs = parts[["part"]].merge(tables["fleet"][["site"]], how="cross")
        tables["rates"] = pairs.assign(rate_cv=rng.uniform(0.1, 0.8, len(pairs)))
    if "lumpy" in name:
        parts["variance_to_mean"] = rng.uniform(1.2, 5, count)
    if name == "order quantities":
        parts["lead_days"], parts["order_quantity"] = parts.pop("repair_days"), rng.integers(2, 21, count)
        del parts["scrap_fraction"]
    if name == "kits":
        parts["mtbf_hours"] *= 4
        for practice in ("cannibalising", "redundancy"):
            PRACTICES[practice](tables, rng)
    for practice in filter(PRACTICES.__contains__, name.split(", ")):
        PRACTICES[practice](tables, rng)
    return tables, float(rng.choice([0.9, 0.95, 0.98]))
