"""The supply table: lead times, lots, groups and prices by site."""

import numpy as np
import pytest
from scipy import stats

import sparopt
from sparopt.errors import Findings
from sparopt.inputs.plans import read_plan
from sparopt.network.multiples import levels_in_multiples, plan_in_multiples
from tests.support import close, frames, held


def plants(supply, parts="part,price,lead_days A,100,73 B,10,73", **others):
    """A and B are each used 10 times a year at N and at S."""
    demand = "part,site,demand_per_year A,N,10 A,S,10 B,N,10 B,S,10"
    return frames(**{"parts": parts, "sites": "site N S", "demand": demand, "supply": supply} | others)


def column(result, name):
    return result.stock.set_index(["part", "site"])[name].to_dict()


def pipelines(model):
    return list(column(sparopt.evaluate(model), "pipeline").values())


def codes(warnings):
    return [getattr(warning, "code", "") for warning in warnings]


def test_a_site_has_its_own_lead_time_and_a_blank_takes_the_parts():
    assert pipelines(plants("part,site,lead_days A,N,36.5 A,S, B,S,365")) == close([1, 2, 2, 10])


def test_a_lead_time_may_be_only_in_supply():
    parts = "part,price,lead_days A,100, B,10,73"
    assert pipelines(plants("part,site,lead_days A,N,36.5 A,S,146", parts)) == close([1, 4, 2, 2])
    with pytest.raises(sparopt.InputError, match='"A" is bought at S'):
        sparopt.read(plants("part,site,lead_days A,N,36.5", parts))


def test_a_lower_site_takes_no_lead_time_and_says_so():
    sites = "site,parent,transit_days N,, S,N,0"
    model = sparopt.read(plants("part,site,lead_days A,S,5", sites=sites))
    result = sparopt.evaluate(model)
    assert codes(model.warnings) == ["supply-below-top"]
    assert column(result, "pipeline")["A", "N"] == close(4)
    assert set(column(result, "order_quantity").values()) == {1}


def test_lots_are_raised_to_the_least_order_and_then_to_a_multiple():
    parts = "part,price,lead_days,order_multiple A,100,73,4 B,10,73,50"
    supply = "part,site,order_quantity,min_order,order_multiple A,N,5,, A,S,,7,3 B,S,,,1"
    result = sparopt.solve(plants(supply, parts), fill_rate=0.9)
    assert list(column(result, "order_quantity").values()) == [8, 9, 50, 1]
    assert "lot-not-a-multiple" in codes(result.warnings)
    positions = held(result)["B", "N"] - np.arange(50)
    assert column(result, "fill_rate")["B", "N"] == close(stats.poisson.cdf(positions - 1, 2).mean())


def test_a_max_cuts_a_lot_to_a_whole_multiple():
    tables = plants("part,site,order_quantity,order_multiple A,N,12,4", stock="part,site,max A,N,9")
    assert column(sparopt.solve(tables, fill_rate=0.5), "order_quantity")["A", "N"] == 8


def test_given_lots_are_made_multiples():
    network = sparopt.read(plants("part,site,order_multiple A,N,4 A,S,4 B,N,4"))._network
    stock, lots, findings = np.array([9, 5, 1, 9]), np.array([5, 5, 2, 5]), Findings()
    assert plan_in_multiples(network, stock, lots, findings).tolist() == [8, 4, 2, 5]
    assert codes(findings.warnings) == ["plan-lot-rounded", "plan-under-multiple"]
    raised, whole = levels_in_multiples(network, stock, lots)
    assert whole.tolist() == [8, 8, 4, 5]
    assert (raised - whole == stock - lots).all()


def test_todays_levels_and_a_plan_are_read_in_multiples():
    stock = "part,site,current_min,current_max A,N,3,7"
    network = sparopt.read(plants("part,site,order_multiple A,N,4", stock=stock))._network
    _, today = read_plan(network, "current", Findings())
    assert (today.stock[0], today.lots[0]) == (10, 8)
    findings = Findings()
    _, given = read_plan(network, frames(plan="part,site,quantity,order_quantity A,N,9,5")["plan"], findings)
    assert (given.stock[0], given.lots[0]) == (9, 8)
    assert codes(findings.warnings) == ["plan-lot-rounded"]


def test_a_target_on_a_group_covers_the_sites_where_a_part_is_in_it():
    parts = "part,price,lead_days,group A,100,73,vital B,10,73,plain"
    targets = "measure,value,group fill_rate,0.99,vital"
    result = sparopt.solve(plants("part,site,group A,S,plain B,S,vital", parts, targets=targets))
    assert set(held(result)) == {("A", "N"), ("B", "S")}
    assert np.mean([stats.poisson.cdf(units - 1, 2) for units in held(result).values()]) >= 0.99


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"factor": 2}, [2, 4, 4, 4]),
        ({"value": 146, "part": "A"}, [4, 4, 2, 2]),
        ({"value": 146, "part": "A", "table": "parts"}, [4, 4, 2, 2]),
        ({"factor": 2, "site": "N"}, [2, 2, 4, 2]),
        ({"value": 365, "site": "S", "part": "B"}, [1, 2, 2, 10]),
        ({"factor": 3, "table": "supply", "part": "A"}, [3, 6, 2, 2]),
    ],
)
def test_a_what_if_on_the_lead_time_reaches_the_sites(change, expected):
    model = sparopt.what_if(plants("part,site,lead_days A,N,36.5 A,S,"), [{"column": "lead_days"} | change])
    assert pipelines(model) == close(expected)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"factor": 2}, [320, 200, 20, 20]),
        ({"value": 7, "part": "A"}, [7, 7, 10, 10]),
        ({"factor": 2, "site": "S"}, [160, 200, 10, 20]),
    ],
)
def test_a_what_if_on_the_price_reaches_the_sites(change, expected):
    model = sparopt.what_if(plants("part,site,price A,N,160 A,S,"), [{"column": "price"} | change])
    assert sparopt.evaluate(model).stock["price"].tolist() == expected


def test_a_what_if_on_lots_and_groups_needs_no_supply_table():
    tables = plants("part,site A,N")
    del tables["supply"]
    changes = [
        {"column": "order_multiple", "value": 6, "site": "S"},
        {"column": "group", "value": "vital", "site": "S", "part": "B"},
    ]
    model = sparopt.what_if(tables, changes)
    assert list(column(sparopt.solve(model, fill_rate=0.9), "order_quantity").values()) == [1, 6, 1, 6]
    assert model.tables["supply"]["group"].tolist() == ["", "vital"]
