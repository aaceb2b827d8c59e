"""Sites below a top site that order several at a time: their figures, their costs and their simulation."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest

import sparopt
from tests.supply.reference_lots import at_base
from tests.supply.urgent_models import depot, held, with_code
from tests.support import close

ANNUAL = {"objective": "annual", "holding_rate": 0.2, "shortage_cost": 400}


def in_lots(lots, depot_lot=None, rate=12, transit=7, lead=60, **of_part):
    tables = depot(len(lots), rate, transit, lead, order_quantity=depot_lot, **of_part)
    return tables | {"supply": tables["demand"][["part", "site"]].assign(order_quantity=lots)}


def with_hub(tables, lot):
    """The same bases, under a hub that is three days from the depot and has this lot."""
    sites = tables["sites"].replace({"parent": {"depot": "hub"}})
    hub = pd.DataFrame({"site": ["hub"], "parent": "depot", "transit_days": 3})
    own = pd.DataFrame({"part": ["a"], "site": "hub", "order_quantity": lot})
    return tables | {"sites": pd.concat([sites, hub]), "supply": pd.concat([tables["supply"], own])}


def axsater(bases, depot_lot):
    return in_lots([4] * bases, depot_lot, rate=1, transit=365, lead=365)


@pytest.mark.parametrize(
    ("bases", "at_each", "at_depot", "depot_lot", "backorders"),
    [(4, 6, 4, 4, 0.100), (32, 5, 36, 4, 1.319), (32, 4, 36, 16, 5.575)],
)
def test_axsaters_problems_19_27_and_32(bases, at_each, at_depot, depot_lot, backorders):
    result = sparopt.evaluate(axsater(bases, depot_lot), held(bases, at_depot, at_each))
    assert result.backorders == close(backorders, rel=0.002, abs=0.001)
    assert not result.warnings


@pytest.mark.parametrize(
    ("bases", "shortage", "depot_lot", "his_depot", "his_base"),
    [(4, 20, 4, 4, 6), (32, 20, 4, 36, 5), (32, 5, 16, 36, 4)],
)
def test_the_best_plan_costs_what_axsaters_does(bases, shortage, depot_lot, his_depot, his_base):
    tables = axsater(bases, depot_lot)
    plan = sparopt.solve(tables, objective="annual", holding_rate=0.01, shortage_cost=shortage).plan

    def on_shelves_and_short(levels):
        """He pays 1 for each unit on a shelf. Those on order, on their way or yet to be ordered are not."""
        backorders = sparopt.simulate(tables, levels, replications=10, years=20_000 // bases).backorders
        elsewhere = 2 * bases + 1.5 * bases + (depot_lot - 4) / 2
        return levels["quantity"].sum() - elsewhere + (1 + shortage) * backorders

    assert on_shelves_and_short(plan) <= 1.02 * on_shelves_and_short(held(bases, his_depot, his_base))


@pytest.mark.parametrize("seed", range(4))
def test_unequal_bases_agree_with_convolution(seed):
    rng = np.random.default_rng(seed)
    rates = rng.uniform(4, 20, 3)
    lots = rng.integers(1, 7, 3).tolist() if seed else [2, 4, 6]
    depot_lot = int(rng.choice([1, 5, 8])) if seed else 8
    at_depot = depot_lot + int(rng.integers(0, 9))
    stocks = [lot + int(rng.integers(-1, 3)) for lot in lots]
    plan = held(3, at_depot, 0).assign(quantity=[at_depot, *stocks])
    result = sparopt.evaluate(in_lots(lots, depot_lot, rates, lead=73), plan, within=["3d", "20d"])

    def figures(days):
        times = (0.2, 7 / 365, days / 365)
        return np.array([at_base(rates, lots, n, stocks[n], depot_lot, at_depot, *times) for n in range(3)])

    def met_within(days):
        return 1 - figures(days)[:, 1] @ rates / rates.sum()

    assert result.backorders == close(figures(0)[:, 0].sum(), rel=0.02)
    assert result.fill_rate == close(met_within(0), abs=0.003)
    found = [window["fill_rate"] for window in result.to_dict()["windows"]]
    assert found == close([met_within(3), met_within(20)], abs=0.007)


@pytest.mark.parametrize(("rate", "lot"), [(12, 5), (6000, 150)])
def test_under_an_empty_depot_a_base_waits_both_times(rate, lot):
    mean = rate * 67 / 365
    stock = int(mean) + lot
    counts = np.arange(3000)
    chances = np.exp(counts * math.log(mean) - mean - np.cumsum(np.log(np.maximum(counts, 1))))
    expected = np.mean([chances @ np.maximum(counts - stock + used, 0) for used in range(lot)])
    result = sparopt.evaluate(in_lots([lot, lot], rate=rate), held(2, 0, stock))
    assert result.backorders == close(2 * expected, rel=1e-3)


@pytest.mark.parametrize(
    ("tables", "at_depot", "at_each"),
    [
        (in_lots([4, 4, 4], 8), 9, 4),
        (in_lots([2, 3, 5], 7, variance_to_mean=2.5), 11, 5),
        (in_lots([3, 3, 4], 5, rate_cv=0.4), 8, 4),
        (in_lots([40, 60], 100, rate=4000), 1350, 150),
    ],
)
def test_the_simulation_agrees(tables, at_depot, at_each):
    plan = held(len(tables["demand"]), at_depot, at_each)
    years = 1 if tables["demand"]["demand_per_year"].sum() > 1000 else 10
    simulated = sparopt.simulate(tables, plan, replications=150 if years == 1 else 1500, years=years)
    promised = sparopt.evaluate(tables, plan)
    assert promised.backorders == close(simulated.backorders, rel=0.1)
    assert promised.fill_rate == close(simulated.fill_rate, abs=0.012)


def test_three_levels_are_simulated_and_warn():
    tables = with_hub(in_lots([2, 2], 8), 4)
    plan = pd.concat([held(2, 8, 2), pd.DataFrame({"part": ["a"], "site": "hub", "quantity": 4})])
    promised = sparopt.evaluate(tables, plan)
    simulated = sparopt.simulate(tables, plan, replications=10, years=600)
    assert promised.backorders == close(simulated.backorders, rel=0.25)
    assert promised.fill_rate == close(simulated.fill_rate, abs=0.015)
    assert with_code(promised, "formula-misjudges")[0].fields["parts"] == ["a"]


def test_the_cost_of_a_year():
    tables = in_lots([4, 6], 10, order_cost=30, holding_rate=0.2)
    tables["supply"] = tables["supply"].assign(order_cost=[5, 0], shipment_cost=[2, 9])
    result = sparopt.evaluate(tables, held(2, 12, 7))
    assert result.annual.ordering == close(30 * 24 / 10 + 5 * 12 / 4)
    assert result.annual.shipping == close(2 * 12 / 4 + 9 * 12 / 6)
    # The depot's position is always even, so it has 0, 2, 4, 6 or 8 yet to order.
    owned = 12 + 2 * 7 - (4 + 1.5 + 2.5) - 24 * 60 / 365 + result.backorders
    assert result.annual.holding == close(20 * owned)


def test_a_lot_comes_from_supply_an_override_the_plan_or_todays_levels_but_not_from_parts():
    plain = depot(2, 12, 7, 60, order_quantity=6)
    levels = held(2, 8, 4)
    expected = sparopt.evaluate(in_lots([3, 1], 6), levels)
    assert list(expected.plan["order_quantity"]) == [6, 3, 1]
    assert list(sparopt.evaluate(plain, levels).plan["order_quantity"]) == [6, 1, 1]
    override = pd.DataFrame({"part": ["a"], "site": "base0", "order_quantity": 3})
    today = levels.rename(columns={"quantity": "current_max"}).assign(current_min=[3, 2, 4])
    for result in (
        sparopt.evaluate(plain | {"overrides": override}, levels),
        sparopt.evaluate(plain, levels.assign(order_quantity=[6, 3, 1])),
        sparopt.evaluate(plain | {"stock": today}, "current"),
    ):
        assert result.backorders == close(expected.backorders)
        assert list(result.levels["reorder_point"]) == [2, 1, 3]


def test_chosen_lots_are_the_best_of_all_and_the_bound_says_what_it_covers():
    tables = depot(2, [10, 24], 7, 45, order_cost=25)
    tables["sites"]["shipment_cost"] = [None, 6, 6]
    result = sparopt.solve(tables, **ANNUAL)

    def cost_with(lots, depot_lot):
        given = in_lots(lots, depot_lot, [10, 24], lead=45, order_cost=25) | {"sites": tables["sites"]}
        found = sparopt.solve(given, **ANNUAL)
        assert (found.status, found.bound_for_chosen_lots) == ("optimal", False)
        return found.annual.total

    others = [cost_with([few, many], top) for few, many, top in itertools.product((2, 3), (3, 4), (8, 12))]
    assert result.annual.total <= min(others) + 1e-6
    assert result.plan["order_quantity"].min() > 1
    assert result.annual.total == close(
        sparopt.evaluate(tables, result, holding_rate=0.2, shortage_cost=400).annual.total
    )
    assert (result.status, result.to_dict()["bound_for_chosen_lots"]) == ("feasible", True)
    assert "optimal for the chosen order quantities" in result.summary()
    assert with_code(result, "bound-for-chosen-lots")


def test_an_approved_lot_stays_where_a_change_costs_more_than_it_saves():
    tables = depot(2, 12, 7, 45)
    tables["sites"]["shipment_cost"] = [None, 6, 6]
    previous = held(2, 6, 4).assign(order_quantity=[1, 5, 5])
    kept = sparopt.solve(tables, **ANNUAL, previous=previous, change_cost=1000)
    assert kept.plan.values.tolist() == previous.values.tolist()
    changes = sparopt.solve(tables, **ANNUAL, previous=previous).changes
    assert (changes["new_order_quantity"] < changes["old_order_quantity"]).sum() == 2


def test_a_back_test_replays_the_lots():
    """A base uses one a month. It orders 3 once a request waits, so the next often waits too."""
    tables = in_lots([3], transit=1.5 * 365 / 12, lead=1)
    months = pd.period_range("2020-01", periods=48, freq="M").astype(str)
    del tables["demand"]
    tables["history"] = pd.DataFrame({"part": "a", "site": "base0", "period": months, "failures": 1})
    plan = held(1, 9, 2)

    def realised(lot):
        found = sparopt.backtest(tables, stock=plan.assign(order_quantity=[1, lot]), holdout=24).to_dict()
        return found["realised"]["fill_rate"]

    assert realised(3) < 0.6 < 0.8 < realised(1)


def test_a_tree_with_lower_lots_is_not_rushed():
    tables = in_lots([3, 1])
    tables["sites"] = depot(2, 12, 7, 60, rush=1)["sites"]
    result = sparopt.evaluate(tables, held(2, 4, 3), rush=True)
    assert result.backorders == close(sparopt.evaluate(tables, held(2, 4, 3)).backorders)
    assert [note.fields["sites"] for note in with_code(result, "not-rushed")] == [["base0"], ["base1"]]


@pytest.mark.parametrize(
    ("of_sites", "of_part", "options", "named"),
    [
        ({"pool": [None, "p", "p"], "lateral_days": [None, 1, 1]}, {}, {}, "lending"),
        ({}, {"no_fault_fraction": 0.2, "test_days": 3}, {}, "no fault found"),
        ({}, {}, {"evaluator": "exact"}, "order quantities below a top site"),
    ],
)
def test_what_does_not_combine_is_refused_by_name(of_sites, of_part, options, named):
    tables = in_lots([3, 3], **of_part)
    tables["sites"] = tables["sites"].assign(**of_sites)
    with pytest.raises(sparopt.InputError, match=named):
        sparopt.evaluate(tables, held(2, 4, 3), **options)
