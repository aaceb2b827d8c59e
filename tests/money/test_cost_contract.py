"""What every yearly cost of stock must keep to. A new cost is tried here as soon as it is registered."""

import itertools

import numpy as np
import pandas as pd
import pytest

import sparopt
from sparopt.evaluation.annual import AnnualCosts
from sparopt.evaluation.costs import COSTS, rush
from sparopt.evaluation.evaluator import Evaluator
from tests.random_models import random_tables
from tests.support import close

SEEDS = range(6)
AMPLE = 400  # Units at each node, which no pipeline of these models comes near.
every_cost = pytest.mark.parametrize("cost", COSTS, ids=lambda cost: cost.name)


def costs_with(fact):
    chosen = [cost for cost in COSTS if getattr(cost.facts, fact)]
    return pytest.mark.parametrize("cost", chosen, ids=lambda cost: cost.name)


def with_rush(tables):
    """The costs of rush supply need a setting, which no column turns on."""
    parts = tables["parts"]
    timed = parts.reindex(columns=["repair_days", "lead_days"]).notna().any(axis=1)
    stated = parts.reindex(columns=["emergency_days"])["emergency_days"]
    settings = pd.DataFrame({"setting": ["rush"], "value": ["yes"]})
    return tables | {
        "parts": parts.assign(emergency_days=stated.mask(timed, 0.0), emergency_price=2 * parts["price"]),
        "sites": tables["sites"].assign(emergency_transit_days=0.0, rush_cost=15.0),
        "settings": pd.concat([tables.get("settings"), settings], ignore_index=True),
    }


def model_with(cost, seed):
    tables = random_tables(seed, plans=60)
    if cost in (rush.COST, rush.REPLACEMENT_COST):
        tables = with_rush(tables)
    for table, column, value in cost.example:
        tables[table] = tables[table].assign(**{column: value})
    return sparopt.read(tables)


def charged(cost, network, stock):
    """What this cost alone comes to under a plan."""
    charges = cost.charges(network)
    cells = Evaluator(network, "vari-metric").state_of(stock).cells
    by_node = charges.units * stock + charges.backorders * cells["backorders"]
    return np.sum(by_node + charges.emergencies * cells["emergencies"] - charges.refund)


@every_cost
def test_no_charge_is_negative_and_some_model_has_one(cost):
    charges = [field for seed in SEEDS for field in cost.charges(model_with(cost, seed)._network)]
    assert all(np.all(field >= 0) for field in charges)
    assert any(np.any(field > 0) for field in charges)


@costs_with("rises")
@pytest.mark.parametrize("seed", SEEDS)
def test_a_rising_cost_charges_each_spare_unit(cost, seed):
    network = model_with(cost, seed)._network
    ample = np.full(len(network.nodes), AMPLE)
    added = charged(cost, network, ample + 1) - charged(cost, network, ample)
    assert added == close(np.sum(cost.charges(network).units), abs=1e-6)


@costs_with("falls")
@pytest.mark.parametrize("seed", SEEDS)
def test_more_stock_never_raises_a_falling_cost(cost, seed):
    network = model_with(cost, seed)._network
    totals = [charged(cost, network, np.full(len(network.nodes), units)) for units in range(6)]
    assert (np.diff(totals) <= 1e-9).all()
    assert totals[-1] < totals[0]


@every_cost
@pytest.mark.parametrize("seed", SEEDS)
def test_the_plan_and_its_bound_agree_with_trying_every_plan(cost, seed):
    result = sparopt.solve(
        model_with(cost, seed), objective="annual", holding_rate=0.1, shortage_cost=500, default_targets=False
    )
    network = result._plan.network
    evaluator, costs = Evaluator(network, "vari-metric"), AnnualCosts(network)
    least = np.maximum(network.least, network.on_hand)
    plans = itertools.product(*map(range, least, np.maximum(network.most, least) + 1))
    best = min(costs.of(evaluator.state_of(np.array(plan)).cells, network.lots).total for plan in plans)
    assert result.annual.total == close(best, rel=2e-4)
    assert result.bound <= best * (1 + 1e-9)
