"""The search and its floors where pools lend under rush supply and time windows, against every plan."""

import random

import pandas as pd
import pytest

from sparopt.optimisation.core import tuning
from sparopt.optimisation.stock import solver
from tests.optimisation.test_rush_and_windows import check
from tests.random_practices import practice_tables
from tests.support import frames


def unequal_pool(seed):
    """One part at three members that differ in every way. Every fourth pool is of top sites."""
    rng = random.Random(seed)
    members = ["a", "b", "c"]
    sites = pd.DataFrame({"site": members, "pool": "p"})
    sites["lateral_days"] = [rng.choice([0, 1, 2, 6, 15]) for _ in members]
    if seed % 4:
        sites = sites.assign(parent="depot", transit_days=[rng.choice([3, 10, 20]) for _ in members])
        sites = pd.concat([sites, pd.DataFrame({"site": ["depot"]})], ignore_index=True)
    part = {"part": ["x"], "price": 100, "lead_days": 40, "variance_to_mean": rng.choice([1, 1, 2])}
    rates = [rng.choice([0, 3, 12]), 6, rng.choice([1, 20])]
    return frames(settings="setting,value horizon_years,2") | {
        "parts": pd.DataFrame(part),
        "sites": sites,
        "demand": pd.DataFrame({"part": "x", "site": members, "demand_per_year": rates}),
        "stock": pd.DataFrame({"part": "x", "site": sites["site"], "max": 3}),
    }


@pytest.fixture
def floors_alone(monkeypatch):
    for name in ("SMALL_FAMILY_PAIRS", "ENUMERATED_PAIRS"):
        monkeypatch.setattr(tuning, name, 0)
    monkeypatch.setattr(solver, "branch_and_price", lambda *_: None)


@pytest.mark.parametrize("seed", range(5))
def test_unequal_members(seed):
    check(unequal_pool(seed), seed)


@pytest.mark.parametrize("seed", range(7, 11))
def test_the_floors_of_unequal_members(seed, floors_alone):
    check(unequal_pool(seed), seed, closes=False)


def with_assemblies(seed):
    practices = ["lending", "redundancy"] if seed % 5 == 0 else ["lending"]
    return practice_tables(seed, practices, uncertain=seed % 4 == 0, plans=100)


# In the last two, a top site above a pool buys in an emergency.
@pytest.mark.parametrize("seed", [0, 1, 2, 5, 22, 46])
def test_the_floors_with_assemblies_redundancy_and_uncertain_rates(seed, floors_alone):
    check(with_assemblies(seed), seed, closes=False)
