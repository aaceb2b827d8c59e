"""The search and its bound where lower sites order in lots, against every plan of tiny random models."""

import random

import numpy as np
import pandas as pd
import pytest

import sparopt
from sparopt.model import network_of
from sparopt.optimisation.core import tuning
from sparopt.optimisation.stock import solver
from tests.optimisation.test_rush_and_windows import check
from tests.random_models import random_tables

SEEDS = [seed for seed in range(1, 35) if seed % 7]  # The others have one site.


def with_lower_lots(seed):
    """Each part without sub-parts is reordered, and most of its sites have a lot and room for it."""
    rng = random.Random(seed)
    tables = random_tables(seed, uncertain=seed % 2 == 0, plans=150)
    parts = tables["parts"].copy()
    simple = ~parts["part"].isin(tables["structure"]["parent"])
    for column in parts.columns.intersection(
        ["repair_days", "scrap_fraction", "emergency_days", "emergency_price"]
    ):
        parts[column] = parts[column].mask(simple)
    parts["lead_days"] = parts.reindex(columns=["lead_days"])["lead_days"].mask(simple, rng.randint(20, 120))
    stock = tables["stock"].copy()
    reordered = stock["part"].isin(parts["part"][simple])
    lots = np.where(reordered, [rng.choice([1, 2, 2, 3, 4]) for _ in range(len(stock))], 1)
    stock["min"] += lots - 1
    stock["max"] += lots - 1
    supply = stock[["part", "site"]].assign(order_quantity=lots)[reordered]
    repair = tables.get("repair", pd.DataFrame({"part": []}))
    kept = {"repair": repair[~repair["part"].isin(supply["part"])]} if len(repair) else {}
    return tables | kept | {"parts": parts, "stock": stock, "supply": supply}


def test_most_of_the_models_have_lower_lots():
    networks = [network_of(sparopt.read(with_lower_lots(seed))) for seed in SEEDS[:10]]
    assert sum((network.lots[~network.nodes.top] > 1).any() for network in networks) >= 6


@pytest.mark.parametrize("seed", SEEDS[:18])
def test_networks_with_assemblies_lumps_uncertain_rates_and_windows(seed):
    check(with_lower_lots(seed), seed)


@pytest.mark.parametrize("seed", SEEDS[18:])
def test_the_floors_alone_are_never_above_the_optimum(seed, monkeypatch):
    for name in ("SMALL_FAMILY_PAIRS", "ENUMERATED_PAIRS"):
        monkeypatch.setattr(tuning, name, 0)
    monkeypatch.setattr(solver, "branch_and_price", lambda *_: None)
    check(with_lower_lots(seed), seed, closes=False)
