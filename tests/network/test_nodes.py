"""A part has nodes only where it is used, held or passed on, and each node has its own price."""

import random

import numpy as np
import pandas as pd
import pytest

import sparopt
from sparopt.network import placing
from tests.levels.option_models import option_tables
from tests.money.costed_models import costed_fleet, costed_network
from tests.random_models import random_tables
from tests.random_practices import mixed, practice_tables
from tests.random_programmes import enumerated_years
from tests.reference import Reference
from tests.support import close, frames, held

SITES = "site,parent,transit_days depot,, east,depot,2 e1,east,1 e2,east,1 west,depot,2 w1,west,1 yard,,"


def nodes_of(tables):
    network = sparopt.read(tables)._network
    names = network.names_of(np.arange(len(network.nodes)))
    return pd.DataFrame(names).groupby("part")["site"].agg(" ".join).to_dict()


def test_a_part_is_where_it_is_used_or_held_and_at_those_sites_suppliers():
    tables = frames(
        parts="part,price,lead_days a,1,9 b,1,9 c,1,9 d,1,9",
        sites=SITES,
        demand="part,site,demand_per_year a,e2,1 a,w1,0 b,yard,1",
        stock="part,site,on_hand,max b,west,2, c,e1,0,5 d,yard,1,",
    )
    assert nodes_of(tables) == {"a": "depot east e2", "b": "depot west yard", "c": "depot", "d": "yard"}


def test_a_family_shares_its_sites_and_a_pool_is_whole():
    tables = frames(
        parts="part,price,repair_days,mtbf_hours pump,9,9,900 seal,1,9,2000 belt,1,9,",
        structure="parent,part pump,seal",
        sites=SITES,
        demand="part,site,demand_per_year pump,w1,1 seal,yard,1 belt,e1,1",
    )
    pooled = tables["sites"]["site"].isin(["e1", "e2"])
    tables["sites"] = tables["sites"].assign(pool=np.where(pooled, "e", None), lateral_days=1)
    family = "depot west w1 yard"
    assert nodes_of(tables) == {"belt": "depot east e1 e2", "pump": family, "seal": family}


def test_the_limit_is_on_nodes_and_not_on_parts_times_sites(monkeypatch):
    monkeypatch.setattr(placing, "MAX_NODES", 6)
    tables = frames(parts="part,price,lead_days a,1,9 b,1,9", sites=SITES)
    assert nodes_of(tables | frames(demand="part,site,demand_per_year a,e1,1 b,w1,1"))
    with pytest.raises(sparopt.InputError, match=r"has 7 nodes .* limit of 6"):
        sparopt.read(tables | frames(demand="part,site,demand_per_year a,e1,1 a,e2,1 b,w1,1"))


def test_a_plan_may_hold_stock_where_the_model_has_no_use_for_it():
    tables = frames(
        parts="part,price,lead_days a,100,73",
        sites=SITES,
        demand="part,site,demand_per_year a,yard,5",
        stock="part,site,max a,e1,1",
    )
    plan = frames(plan="part,site,quantity a,yard,1 a,e1,2")["plan"]
    result = sparopt.evaluate(tables, plan)
    assert held(result) == {("a", "yard"): 1, ("a", "e1"): 2}
    assert (result.cost.total, result.backorders) == (300, close(np.exp(-1)))
    assert any("outside min or max" in warning for warning in result.warnings)
    assert sparopt.simulate(tables, plan, replications=20).backorders == close(np.exp(-1), rel=0.1)
    assert held(sparopt.solve(tables, backorders=0.5, start=result)) == {("a", "yard"): 1}
    assert held(sparopt.solve(tables, backorders=0.5, start=plan)) == {("a", "yard"): 1}


def among_other_sites(tables):
    """The same model among idle sites, whose names sort first. A part that is held there is never used."""
    sites = tables["sites"]
    suppliers = sites["parent"].dropna().unique() if "parent" in sites else []
    idle = pd.DataFrame({"site": ["A", *(f"A{name}" for name in suppliers)], "parent": [None, *suppliers]})
    idle["transit_days"] = [None] + [1] * len(suppliers)
    part = {"part": "AA", "price": 1, "lead_days": 1, "weight": 0, "volume": 0, "holding_rate": 0}
    stock = pd.DataFrame({"part": "AA", "site": idle["site"], "on_hand": 1})
    return tables | {
        "sites": pd.concat([sites, idle]),
        "parts": pd.concat([tables["parts"], pd.DataFrame([part])]),
        "stock": pd.concat([tables["stock"], stock]),
    }


@pytest.mark.parametrize("seed", range(16))
def test_other_sites_change_no_figure_of_a_plan(seed):
    tables = practice_tables(seed, mixed(seed), uncertain=seed % 2 == 1)
    plan = sparopt.solve(tables, budget=6000, method="marginal", default_targets=False).plan
    plain, spread = sparopt.evaluate(tables, plan), sparopt.evaluate(among_other_sites(tables), plan)
    figures = spread.stock[spread.stock["part"] != "AA"].reset_index(drop=True)
    pd.testing.assert_frame_equal(figures, plain.stock)
    pd.testing.assert_frame_equal(spread.groups, plain.groups)


@pytest.mark.parametrize("seed", range(16))
def test_a_simulation_agrees_with_one_that_has_a_node_at_every_site(seed):
    tables = among_other_sites(practice_tables(seed, mixed(seed), uncertain=seed % 2 == 1))
    plan = sparopt.solve(tables, budget=6000, method="marginal", default_targets=False).plan
    sites = tables["sites"]["site"]
    idle = tables["parts"][["part"]].merge(sites[sites.str.startswith("A")], how="cross").assign(quantity=1)
    everywhere = pd.concat([plan, idle]).drop_duplicates(["part", "site"])
    sparse = sparopt.simulate(tables, plan, replications=100, years=40)
    dense = sparopt.simulate(tables, everywhere, replications=100, years=40)
    # Random draws follow the nodes' numbers, so the two agree only as far as their intervals say.
    assert sparse.backorders_ci[0] <= dense.backorders_ci[1]
    assert dense.backorders_ci[0] <= sparse.backorders_ci[1]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("generator", [costed_network, costed_fleet, option_tables])
def test_other_sites_change_no_least_cost(generator, seed):
    """These generators' own optima are checked against brute force elsewhere."""
    tables = generator(seed)
    asked = {"objective": "annual", "shortage_cost": 2000, "reallocate": seed % 4 == 3}
    plain, spread = sparopt.solve(tables, **asked), sparopt.solve(among_other_sites(tables), **asked)
    assert spread.annual.total == close(plain.annual.total, rel=3e-4)
    assert spread.bound <= plain.annual.total * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_other_sites_change_no_phased_plan(seed):
    tables = enumerated_years(seed).tables
    budgets = [600] * tables["programme"]["period"].nunique()
    budgets[0] = 4000
    plain, spread = (
        sparopt.phase(own, budgets=budgets, default_targets=False)
        for own in (tables, among_other_sites(tables))
    )
    assert spread.backorders == close(plain.backorders, rel=3e-4)


def priced_by_site(seed):
    """A seeded model whose prices differ by site, and the price of each pair."""
    rng = random.Random(seed)
    tables = random_tables(seed)
    usual = tables["parts"].set_index("part")["price"]
    pairs = [(part, site) for part in usual.index for site in tables["sites"]["site"]]
    own = {pair: rng.randint(1, 40) * 10 for pair in pairs if rng.random() < 0.7}
    rows = pd.DataFrame([(*pair, price) for pair, price in own.items()], columns=["part", "site", "price"])
    tables["parts"] = tables["parts"].assign(emergency_price=500)
    return tables | {"supply": rows}, {pair: own.get(pair, usual[pair[0]]) for pair in pairs}


@pytest.mark.parametrize("seed", range(24))
def test_prices_by_site_agree_with_brute_force(seed):
    tables, price = priced_by_site(seed)
    reference = Reference({name: table for name, table in tables.items() if name != "supply"})
    everything = [reference.evaluate(plan) for plan in reference.plans()]

    def cost(figures):
        bought = (price[pair] * (units - reference.on_hand(*pair)) for pair, units in figures.plan.items())
        return sum(bought) + figures.complementary_cost

    # Stock stops where its backorders fall under 1e-9, so a limit is kept well clear of that.
    limit = float(np.quantile([figures.backorders for figures in everything], 0.3)) + 1e-7
    least = min(cost(figures) for figures in everything if figures.backorders <= limit)
    result = sparopt.solve(tables, backorders=limit, default_targets=False)
    assert result.cost.total == close(least, rel=1.1e-4)
    assert result.bound <= least * (1 + 1e-9)
    buys = result.actions[result.actions["action"] == "buy"]
    assert buys["value"].sum() == close(result.cost.stock)
    assert result.buy["cost"].sum() == close(result.cost.stock)


def two_plants(**others):
    return frames(
        parts="part,price,lead_days a,100,73",
        sites="site north south",
        demand="part,site,demand_per_year a,north,5 a,south,5",
        supply="part,site,price a,north,160 a,south,",
        **others,
    )


def test_a_year_is_costed_at_each_sites_own_price():
    plan = frames(plan="part,site,quantity a,north,1 a,south,1")["plan"]
    result = sparopt.evaluate(two_plants(), plan, holding_rate=0.2)
    assert result.annual.purchases == close(5 * 160 + 5 * 100)
    assert result.annual.holding == close(0.2 * (160 + 100) * np.exp(-1))  # The chance that a unit is there.
    assert result.stock["price"].tolist() == [160, 100]
    assert result.sites["stock_value"].tolist() == [160, 100]
    assert result.buy[["buy", "price", "cost"]].to_numpy().tolist() == [[2, 130, 260]]


def test_units_that_may_move_are_bought_at_the_mean_price_and_the_user_is_told():
    tables = two_plants(stock="part,site,on_hand a,north,1")
    for reallocate, cost in ((False, 160 + 2 * 100), (True, 3 * 130)):
        result = sparopt.solve(tables, backorders=0.21, reallocate=reallocate)
        assert result.cost.total == cost
        assert any(getattr(warning, "code", "") == "mean-price" for warning in result.warnings) == reallocate


def test_the_saving_by_moves_is_at_the_price_of_the_site_that_need_not_buy():
    stock = "part,site,on_hand,min a,north,0,3 a,south,3,2"
    result = sparopt.solve(two_plants(stock=stock), backorders=1)
    assert result.cost.total == 3 * 160
    assert result.reallocate_saving.amount == close(160)
