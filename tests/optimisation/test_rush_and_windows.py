"""The search and its bound under rush supply and time windows, against every plan of tiny random models."""

import itertools
import random

import numpy as np
import pandas as pd
import pytest

import sparopt
from sparopt.evaluation.annual import AnnualCosts
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.state import BACKORDERS, COMPLEMENTARY, STOCK_COST, UNFILLED
from sparopt.evaluation.tallies import Tally
from sparopt.model import network_of
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.pricing import Pricer
from sparopt.optimisation.stock import solver
from tests.random_models import random_tables
from tests.random_practices import practice_tables
from tests.support import close


def in_a_hurry(tables, rng):
    """Most sites can rush, and some parts can be bought in an emergency. All of them cost to hold."""
    sites, parts = tables["sites"].copy(), tables["parts"].copy()
    if "transit_days" in sites:
        shares = [rng.choice([0, 0.1, 0.3, 0.3, np.nan]) for _ in range(len(sites))]
        sites["emergency_transit_days"] = sites["transit_days"] * shares
        sites["rush_cost"] = sites["emergency_transit_days"] * 0 + rng.choice([0, 15, 200])
    times = parts.reindex(columns=["repair_days", "lead_days", "emergency_days", "emergency_price"])
    ordinary = times[["repair_days", "lead_days"]].min(axis=1)
    bought = ordinary.notna() & np.array([rng.random() < 0.35 for _ in range(len(parts))])
    parts["emergency_days"] = times["emergency_days"].mask(bought, ordinary / 5)
    parts["emergency_price"] = times["emergency_price"].mask(bought, parts["price"] * 1.3)
    settings = pd.concat([tables["settings"], pd.DataFrame({"setting": ["rush"], "value": ["yes"]})])
    return tables | {"sites": sites, "parts": parts, "settings": settings}


def every_plan(network, days, objective):
    """The objective, the backorders and each window's fill rate of every plan within the stock's limits."""
    requests = network.flow.own / network.flow.own.sum()
    windows = [Tally.of_late(requests, each) for each in days]
    costs = AnnualCosts(network)
    evaluator = Evaluator(network, "vari-metric", tallies=[*windows, costs.tally])
    ranges = map(range, np.maximum(network.fewest, network.on_hand), network.highest + 1)
    measures = np.array([evaluator.totals(np.array(plan)) for plan in itertools.product(*ranges)])
    cost = measures[:, STOCK_COST] + measures[:, COMPLEMENTARY]
    if objective == "annual":
        cost = measures[:, -1] + costs.offset(network.lots) + costs.steady
    return cost, measures[:, 2], 1 - measures[:, -1 - len(days) : -1]


def check(tables, seed, closes=True):
    rng = random.Random(seed)
    objective = rng.choice(["investment", "annual"])
    tables = tables | {"parts": tables["parts"].assign(holding_rate=0.25)}
    if seed % 3:
        tables = in_a_hurry(tables, rng)
    model = sparopt.read(tables)
    days = rng.sample([1, 4, 12, 35], 2)
    cost, backorders, fills = every_plan(network_of(model), days, objective)
    for _ in range(3):
        near = rng.choice(np.argsort(backorders)[: len(cost) // 2 + 1])
        wanted = np.maximum(fills[near] - 1e-4, 0) * [rng.random() < 0.7 for _ in days]
        most = backorders[near] * rng.choice([1.001, 3]) + 1e-6
        within = {f"{each}d": share for each, share in zip(days, wanted, strict=True) if share > 0}
        least = cost[(backorders <= most) & (fills >= wanted).all(axis=1)].min()
        try:
            result = sparopt.solve(model, objective=objective, backorders=most, within=within or None)
        except sparopt.NoPlanError:
            assert not closes
            continue
        found = result.annual.total if objective == "annual" else result.cost.total
        assert "invalid-bound" not in [warning.code for warning in result.warnings]
        assert result.bound <= least * (1 + 1e-7) + 1e-6
        assert found >= least * (1 - 1e-7) - 1e-6
        if closes:
            assert (result.status, found) == ("optimal", close(least, rel=1e-4, abs=1e-6))


@pytest.mark.parametrize("seed", range(18))
def test_networks_with_assemblies_lumps_and_uncertain_rates(seed):
    check(random_tables(seed, uncertain=seed % 2 == 0, plans=150), seed)


@pytest.mark.parametrize("seed", range(4))
def test_with_lending(seed):
    check(practice_tables(seed, ["lending"], plans=100), seed)


@pytest.mark.parametrize("seed", range(18, 32))
def test_the_floors_alone_are_never_above_the_optimum(seed, monkeypatch):
    for name in ("SMALL_FAMILY_PAIRS", "ENUMERATED_PAIRS"):
        monkeypatch.setattr(tuning, name, 0)
    monkeypatch.setattr(solver, "branch_and_price", lambda *_: None)
    check(random_tables(seed, uncertain=seed % 2 == 0, plans=150), seed, closes=False)


VANS = ["van0", "van1", "van2"]
KINDS_OF_PART = [
    {},
    {"variance_to_mean": 2.5},
    {"rate_cv": 0.6},
    {"order_quantity": 2},
    {"emergency_days": 3, "emergency_price": 150},
]


def vans_under_regions(rng, rushes, of_part, lends):
    sites = {
        "site": ["centre", "east", "west", *VANS],
        "parent": [None, "centre", "centre", "east", "east", "west"],
        "transit_days": [None, *rng.uniform(2, 8, 5)],
        "emergency_transit_days": [None, None, None, *[1 if rushes else None] * 3],
    }
    if lends:
        sites["pool"] = [None, None, None, "vans", "vans", None]
        sites["lateral_days"] = [None, None, None, 0.1, 0.1, None]
    tables = {
        "parts": pd.DataFrame({"part": ["a"], "price": 100, "lead_days": 30, **of_part}),
        "stock": pd.DataFrame({"part": "a", "site": sites["site"], "on_hand": 0, "max": 2}),
        "sites": pd.DataFrame(sites),
        "demand": pd.DataFrame({"part": "a", "site": VANS, "demand_per_year": rng.uniform(1, 15, 3)}),
        "settings": pd.DataFrame({"setting": ["rush"], "value": ["yes" if rushes else "no"]}),
    }
    return network_of(sparopt.read(tables))


@pytest.mark.parametrize("rushes", [False, True])
@pytest.mark.parametrize(("of_part", "lends"), [*((kind, False) for kind in KINDS_OF_PART), ({}, True)])
def test_a_search_that_cuts_trials_short_finds_the_least_value_from_any_stock(rushes, of_part, lends):
    rng = np.random.default_rng(0)
    network = vans_under_regions(rng, rushes, of_part, lends)
    requests = network.flow.own / network.flow.own.sum()
    windows = [Tally.of_late(requests, days) for days in (0.2, 1, 3, 9, 20, 40)]
    evaluator = Evaluator(network, "vari-metric", tallies=windows)
    pricer = Pricer(evaluator, wants_fill=True)
    assert pricer.most.max() == 2
    plans = np.array(list(itertools.product(*map(range, pricer.least, pricer.most + 1))))
    measures = np.array([evaluator.totals(plan) for plan in plans])
    served = [BACKORDERS, UNFILLED, *range(-len(windows), 0)]
    for _ in range(60):
        weights = np.zeros(measures.shape[1])
        weights[served] = rng.lognormal(6, 1.5, len(served)) * (rng.random(len(served)) < 0.4)
        weights[UNFILLED] /= network.flow.own.sum()
        weights[STOCK_COST] = 1
        pricer.load(rng.choice(plans))
        assert pricer.least_values(weights, np.array([0]))[0] == close((measures @ weights).min(), rel=1e-8)
