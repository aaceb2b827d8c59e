"""Seeded tiny fleets with surges, waves, planned work and life limits, small enough to try every plan."""

import itertools
import random

import pandas as pd

PERIODS = 3


def _parts(rng, has_sub_part):
    assembly = {
        "part": "A",
        "price": rng.choice([60, 100, 170]),
        "quantity": rng.choice([1, 1, 2]),
        "mtbf_hours": rng.choice([700, 1500, 4000]),
        "repair_days": rng.choice([8, 20, 45]),
        "repair_fraction": rng.choice([0, 0, 0.4]),
        "life_hours": rng.choice([None, 400, 900]),
        "rate_cv": rng.choice([None, None, None, 0.4]),
        "variance_to_mean": rng.choice([None, None, None, 1.6]),
    }
    assembly["weibull_shape"] = rng.choice([0.6, 1, 3]) if assembly["life_hours"] else None
    other = {"part": "B", "price": rng.choice([15, 40]), "quantity": 1, "lead_days": rng.choice([10, 40])}
    other["mtbf_hours"] = assembly["mtbf_hours"] * rng.choice([1.5, 3])
    return pd.DataFrame([assembly, other | {"parent": "A" if has_sub_part else None}])


def _programme(rng, fleet):
    rows = []
    for row in fleet.itertuples():
        counts = rng.choice([[2, 2, 2], [1, 2, 2], [2, 2, 1], [2, 3, 3]])
        for period, count in enumerate(counts):
            hours = count * rng.choice([0, 40, 100, 100, 300]) if period else count * 100
            rows.append({"site": row.site, "period": period + 1, "count": count, "hours": hours})
    return pd.DataFrame(rows)


def tiny_programme(seed):
    """A depot and one base or two. An assembly comes with one base, or with two and little stock."""
    rng = random.Random(seed)
    bases = ["east", "west"][: 1 + seed % 2]
    has_sub_part = seed % 4 < 3
    sites = [{"site": "depot"}]
    sites += [{"site": base, "parent": "depot", "transit_days": rng.choice([0, 4, 25])} for base in bases]
    fleet = pd.DataFrame({"site": bases, "system": "S", "count": 2, "hours_per_year": 1200})
    fleet["age_hours"] = [rng.choice([None, 250, 820]) for _ in bases]
    pairs = itertools.product("AB", ["depot", *bases])
    most = 3 - len(bases)
    tables = {
        "parts": _parts(rng, has_sub_part),
        "sites": pd.DataFrame(sites),
        "fleet": fleet,
        "programme": _programme(rng, fleet),
        "stock": pd.DataFrame(
            [{"part": part, "site": site, "max": most + (part == "A")} for part, site in pairs]
        ),
        "settings": pd.DataFrame({"setting": ["period_days"], "value": [30]}),
    }
    if rng.random() < 0.4:
        work = {"part": rng.choice("AB"), "site": bases[0], "period": 2, "quantity": rng.choice([1, 3])}
        tables["planned"] = pd.DataFrame([work])
    return tables
