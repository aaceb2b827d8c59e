"""Seeded tiny models with cost rates and order quantities, and what their tests ask of them."""

import random

import pandas as pd

from tests.random_models import random_tables
from tests.random_practices import mixed, practice_tables


def _with_rates(rng, row):
    rates = {
        "holding_rate": rng.choice([0.1, 0.25, 0.25, 0.6]),
        "order_cost": rng.choice([None, 5, 40, 40, 300]),
        "repair_cost": rng.choice([None, 25]),
        "shortage_cost": rng.choice([None, 50, 400, 3000]),
        "move_cost": rng.choice([None, 15, 90]),
    }
    return row | rates


def _made_reordered(rng, row, most):
    """Half of these parts get a least or a fixed order, which a stock of `most` can take."""
    row = {name: row[name] for name in ("part", "price", "mtbf_hours", "weight", "volume")}
    row["lead_days"] = rng.randint(10, 150)
    units = rng.randint(1, most + 1)
    column = rng.choice(["min_order", "order_quantity", None, None])
    if column:
        row[column] = units
    return row


def costed_network(seed, plans=120):
    """Most parts that hold no others are reordered."""
    rng = random.Random(seed)
    tables = random_tables(seed, plans=plans)
    assemblies = set(tables["structure"]["parent"])
    sites = tables["sites"].reindex(columns=["site", "parent"])
    tops = sites["site"][sites["parent"].isna()]
    most_at_tops = tables["stock"][tables["stock"]["site"].isin(tops)].groupby("part")["max"].min()
    rows = []
    for row in tables["parts"].to_dict("records"):
        if row["part"] not in assemblies and rng.random() < 0.6:
            row = _made_reordered(rng, row, most_at_tops[row["part"]])
        rows.append(_with_rates(rng, row))
    return tables | {"parts": pd.DataFrame(rows)}


def _store_part(rng, name):
    row = {"part": name, "price": rng.choice([2, 30, 400]), "lead_days": rng.randint(0, 120)}
    return _with_rates(rng, row) | {
        "demand_per_year": rng.choice([0.7, 4, 15]),
        "weight": 2,
        "min_order": rng.choice([None, None, 3]),
        "variance_to_mean": rng.choice([None, 3]),
        "rate_cv": rng.choice([None, None, 0.5]),
    }


def costed_store(seed):
    """One site, with room for larger orders. Demand may be lumpy or uncertain."""
    rng = random.Random(seed)
    names, most = rng.choice([("A", 40), ("AB", 8)])
    parts = [_store_part(rng, name) for name in names]
    stock = [
        {"part": name, "site": "main", "max": most, "on_hand": rng.choice([0, 0, 2, 6])} for name in names
    ]
    sites = pd.DataFrame({"site": ["main"]})
    return {"parts": pd.DataFrame(parts), "sites": sites, "stock": pd.DataFrame(stock)}


def costed_fleet(seed, poisson=False, plans=150):
    """Run in some of the ways that real fleets are. Its last part is reordered.

    Unless demand must be Poisson, it is lumpy or uncertain for every third seed.
    """
    rng = random.Random(seed)
    tables = practice_tables(seed, mixed(seed), uncertain=seed % 3 == 0 and not poisson, plans=plans)
    rows = [_with_rates(rng, row) | {"order_cost": 40} for row in tables["parts"].to_dict("records")]
    blanks = dict.fromkeys(("repair_days", "scrap_fraction", "emergency_days", "emergency_price", "shop"))
    rows[-1] |= blanks | {"lead_days": 40, "test_days": 3}
    return tables | {"parts": pd.DataFrame(rows)}


def targets_near(rng, reference, years):
    """Up to two targets, which the plan of one of these years just meets."""
    better_half = sorted(years, key=lambda year: year.figures.backorders)[: len(years) // 2 + 1]
    figures = rng.choice(better_half).figures
    offered = {
        "backorders": figures.backorders * 1.02 + 1e-4,
        "fill_rate": figures.fill_rate * 0.99,
        "budget": figures.cost * 1.01 + 1,
        "max_weight": figures.weight + 0.5,
    }
    if reference.fleet:
        offered["site_availability"] = min(figures.group_availability) * 0.9999
    return {name: offered[name] for name in rng.sample(sorted(offered), rng.choice([0, 1, 1, 2]))}


def year_of(result, reference):
    """The reference's year for a result's stock and order quantities, which must be among those allowed."""
    rows = result.stock.set_index(["part", "site"])
    reference.lots = {pair: rows["order_quantity"][pair] for pair in reference.buyers}
    assert all(lot in reference.lot_choices(*pair) for pair, lot in reference.lots.items())
    return reference.year(rows["quantity"].to_dict())
