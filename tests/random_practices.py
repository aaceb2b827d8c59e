"""The seeded tiny networks, run in the ways that real fleets are."""

import itertools
import random

import numpy as np
import pandas as pd

from tests.random_models import random_tables
from tests.reference import Reference

PRACTICES = ("criticality", "redundancy", "cannibalise", "no_fault", "life", "shops", "lending")


def _some(rng, eligible, values):
    """One of the values for the first eligible row and for most others, and None for the rest."""
    chosen = [rng.choice(values) if flag and rng.random() < 0.7 else None for flag in eligible]
    if any(eligible):
        chosen[list(eligible).index(True)] = rng.choice(values)
    return chosen


def _has(parts, column):
    """Which rows have a value in a column that the table may lack."""
    return parts.reindex(columns=[column])[column].notna()


def _criticality(rng, tables):
    parts = tables["parts"]
    parts["critical_fraction"] = _some(rng, [True] * len(parts), [0.2, 0.5, 0.9, 0.9, 0])


def _redundancy(rng, tables):
    links = tables["structure"]
    required = _some(rng, links["parent"].isin(tables["fleet"]["system"]), [1, 1, 2])
    links["quantity"] = [
        needed + rng.choice([1, 1, 2]) if needed else quantity
        for quantity, needed in zip(links["quantity"], required, strict=True)
    ]
    links["required"] = required
    links["redundancy"] = [rng.choice(["active", "standby", None]) if needed else None for needed in required]


def _cannibalise(rng, tables):
    tables["settings"].loc[len(tables["settings"])] = ["cannibalise", "yes"]


def _test_days(rng, repaired):
    """A part that is repaired may leave it to its repair time."""
    return None if repaired and rng.random() < 0.3 else rng.randint(0, 9)


def _no_fault(rng, tables):
    parts = tables["parts"]
    shares = _some(rng, ~_has(parts, "emergency_days"), [0.1, 0.4])
    parts["no_fault_fraction"] = shares
    parts["test_days"] = [
        _test_days(rng, repaired) if share else None
        for share, repaired in zip(shares, _has(parts, "repair_days"), strict=True)
    ]


def _life(rng, tables):
    parts = tables["parts"]
    limits = _some(rng, [True] * len(parts), [2000, 4000])
    parts["life_hours"] = limits
    parts["weibull_shape"] = [rng.choice([None, 0.8, 2.5]) if limit else None for limit in limits]


def _shops(rng, tables):
    """Each site has one shop for all its repairs, with a load under 0.8."""
    parts = tables["parts"]
    model = Reference(tables)
    parts["shop"] = ["bench" if model.policy(part) == "repair" else None for part in parts["part"]]
    rows = []
    for site in model.sites:
        busy_repairers = sum(
            model.demand(part, site) * model.repaired(part, site) * model.repair_days(part, site) / 365
            for part in model.parts
        )
        repairers = int(busy_repairers / 0.8) + 1
        bench_cv = rng.choice([None, 0, 1.5])
        rows.append({"shop": "bench", "site": site, "repairers": repairers, "bench_cv": bench_cv})
    tables["shops"] = pd.DataFrame(rows)


def _lending(rng, tables):
    """Sites that have one parent, and supply no other site, form a pool."""
    sites = tables["sites"]
    parent = sites["parent"].fillna("")
    leaves = ~sites["site"].isin(parent)
    pooled = leaves & (parent.map(parent[leaves].value_counts()) > 1)
    sites["pool"] = (parent + "pool").where(pooled)
    sites["lateral_days"] = [rng.choice([0, 1, 4, 12]) if member else None for member in pooled]
    tables["parts"]["lendable"] = np.where(_has(tables["parts"], "emergency_days"), "no", None)


# In the order in which they are applied. Shops come last, to be sized for the demand that the others leave.
_APPLY = {
    "criticality": _criticality,
    "redundancy": _redundancy,
    "cannibalise": _cannibalise,
    "no_fault": _no_fault,
    "life": _life,
    "lending": _lending,
    "shops": _shops,
}


def _pooled_seed(seed):
    """A seed whose network has a depot and two bases, and whose parts have the shape that this one's do."""
    return next(n for n in itertools.count(seed * 8 + seed % 8, 8) if n % 7 in (2, 3))


def practice_tables(seed, practices, uncertain=False, plans=400):
    """The tables of `random_tables`, with these practices."""
    rng = random.Random(seed)
    tables = random_tables(_pooled_seed(seed) if "lending" in practices else seed, uncertain, plans)
    tables["settings"] = tables["settings"].astype(object)
    for name, apply in _APPLY.items():
        if name in practices:
            apply(rng, tables)
    return tables


def mixed(seed):
    """One practice for every third seed, and otherwise a few together."""
    rng = random.Random(seed)
    first = PRACTICES[seed % len(PRACTICES)]
    if seed % 3 == 0:
        return (first,)
    return (first, *(name for name in PRACTICES if name != first and rng.random() < 0.45))
