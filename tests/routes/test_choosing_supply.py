"""--choose-supply, against every choice solved one by one."""

import itertools
import random
from functools import cache

import pandas as pd
import pytest

import sparopt
from sparopt.errors import code_of
from tests.support import close, frames

BASES = ("east", "west")
ANNUAL = {"objective": "annual", "holding_rate": 0.25, "gap": 0}
TARGETS = (
    {"shortage_cost": 5000},
    {"fill_rate": 0.9},
    {"backorders": 0.3},
    {"shortage_cost": 900, "fill_rate": 0.8},
)


def seeded_tables(seed):
    """Three reordered parts. In every third model, two of them are the sub-parts of a repaired one."""
    rng = random.Random(seed)
    parts = [
        {"part": name, "price": rng.choice([20, 150, 900]), "lead_days": rng.randint(15, 90)}
        for name in "abc"
    ]
    parts[0]["order_cost"] = rng.choice([None, 30])
    tables = frames(sites="site,parent,transit_days hub,, east,hub,3 west,hub,6")
    tables["sites"]["shipment_cost"] = [None, rng.choice([0, 8]), rng.choice([2, 25])]
    used = "abc"
    if seed % 3 == 2:
        parts.append({"part": "unit", "price": 700, "repair_days": 10})
        tables |= frames(
            structure="parent,part,share unit,b,0.5 unit,c,0.3",
            repair="part,site,fraction unit,east,1 unit,west,0.5",
        )
        used = ["a", "unit"]
    demand = [(part, site, rng.choice([0.5, 2, 6])) for part in used for site in BASES]
    tables["demand"] = pd.DataFrame(demand, columns=["part", "site", "demand_per_year"])
    return tables | {"parts": pd.DataFrame(parts)}


def bought_directly(tables, direct):
    rows = [(part, site, "vendor") for part in direct for site in BASES]
    return tables | {"supply": pd.DataFrame(rows, columns=["part", "site", "supplier"])} if rows else tables


@cache
def chosen(seed):
    return sparopt.solve(seeded_tables(seed), choose_supply=True, **ANNUAL, **TARGETS[seed % 4])


@cache
def every_choice(seed):
    choices = [frozenset(direct) for size in range(4) for direct in itertools.combinations("abc", size)]
    options = ANNUAL | TARGETS[seed % 4]
    return {
        direct: sparopt.solve(bought_directly(seeded_tables(seed), direct), **options).annual.total
        for direct in choices
    }


def direct_parts(result):
    return frozenset(result.sourcing["part"][result.sourcing["via"] == "direct"])


@pytest.mark.parametrize("seed", [0, 2])
def test_it_equals_the_best_of_all_choices(seed):
    result = chosen(seed)
    costs = every_choice(seed)
    assert result.annual.total == close(min(costs.values()))
    assert costs[direct_parts(result)] == close(result.annual.total)
    assert result.bound <= min(costs.values()) * (1 + 1e-9)
    assert "invalid-bound" not in map(code_of, result.warnings)


@pytest.mark.parametrize("seed", range(4))
def test_the_floors_hold_over_every_choice(seed):
    """Where lower sites order singly, the choices are ruled out by floors and not all solved."""
    tables = seeded_tables(seed)
    singly = pd.DataFrame(itertools.product("abc", BASES), columns=["part", "site"]).assign(order_quantity=1)
    options = ANNUAL | TARGETS[seed % 4]
    result = sparopt.solve(tables | {"supply": singly}, choose_supply=True, **options)
    costs = []
    for suppliers in itertools.product(("hub", "vendor"), repeat=3):
        supply = singly.assign(supplier=singly["part"].map(dict(zip("abc", suppliers, strict=True))))
        costs.append(sparopt.solve(tables | {"supply": supply}, **options).annual.total)
    assert (result.annual.total, result.bound) == close((min(costs), min(costs)))
    assert not result.bound_for_chosen_lots


def test_a_saving_is_what_the_other_way_would_add():
    result = chosen(0)
    costs = every_choice(0)
    added = [costs[direct_parts(result) ^ {part}] - result.annual.total for part in "abc"]
    assert result.sourcing["saving"].tolist() == close(added)


def test_a_stored_plan_keeps_its_choice(tmp_path):
    """The dear, slow part is pooled. The cheap one is not worth its shipments."""
    tables = frames(
        parts="part,price,lead_days,order_quantity dear,9000,120, cheap,2,10,",
        sites="site,parent,transit_days,shipment_cost hub,,, east,hub,2,40 west,hub,2,40",
        demand="part,site,demand_per_year dear,east,1 dear,west,1 cheap,east,30 cheap,west,30",
    )
    result = sparopt.solve(tables, choose_supply=True, shortage_cost=20_000, **ANNUAL)
    assert result.sourcing["via"].tolist() == ["network", "direct"]
    result.write(tmp_path / "plan.csv")
    again = sparopt.evaluate(tables, tmp_path / "plan.csv", holding_rate=0.25, shortage_cost=20_000)
    assert again.annual.total == close(result.annual.total)
    assert set(sparopt.explain(tables, "cheap", tmp_path / "plan.csv").routes["supplier"]) == {"vendor"}

    # With no stock, a removal waits only for the way that the plan names.
    bare = frames(plan="part,site,quantity,via cheap,east,0,direct dear,hub,0,network")["plan"]
    simulated = sparopt.simulate(tables, bare, years=200, replications=4)
    assert simulated.backorders == pytest.approx((60 * 10 + 2 * 122) / 365, rel=0.04)


def test_it_needs_the_annual_objective():
    with pytest.raises(sparopt.InputError, match="needs --objective annual"):
        sparopt.solve(seeded_tables(0), choose_supply=True, fill_rate=0.9)


def test_a_plan_has_one_way_for_a_part():
    plan = frames(plan="part,site,quantity,via a,east,1,direct a,west,1,network")["plan"]
    with pytest.raises(sparopt.InputError, match="a part has one for all sites"):
        sparopt.evaluate(seeded_tables(0), plan)
