"""The graphs, the defaults and the shortcuts."""

import networkx as nx
import pytest

import sparopt
from tests.support import MODELS, close, frames

FLEET = "site,system,count,hours_per_year main,jet,2,1000"


def pipelines(model):
    stock = sparopt.evaluate(model).stock
    return dict(zip(stock.part, stock.pipeline, strict=True))


def test_sites_and_structure_are_frozen_graphs():
    model = sparopt.read(MODELS / "shared-motor")
    assert set(model.sites.edges) == {("yard", "north"), ("yard", "south")}
    assert model.sites.edges["yard", "south"] == {"transit_days": 15, "return_days": 6}
    assert set(model.structure.predecessors("motor")) == {"fire-pump", "bilge-pump"}
    assert model.structure.edges["tug", "bilge-pump"]["quantity"] == 2
    assert nx.is_frozen(model.sites)
    assert nx.is_frozen(model.structure)


def test_tables_are_copies_that_read_back():
    model = sparopt.read(MODELS / "three-echelons")
    before = sparopt.evaluate(model).to_dict()
    parts = model.tables["parts"]
    parts.loc[:, "mtbf_hours"] = 1.0
    assert sparopt.evaluate(sparopt.read(model.tables)).to_dict() == before


@pytest.mark.parametrize(
    ("times", "policy", "unused"),
    [
        ("9,,,", "repair", None),
        (",9,,", "reorder", None),
        (",,9,", "provision", None),
        ("0,,,", "repair", None),
        ("9,9,,", "repair", "lead_days"),
        (",9,9,", "reorder", "emergency_days"),
        ("9,9,,reorder", "reorder", "repair_days"),
    ],
)
def test_the_policy_follows_from_the_first_time_given(times, policy, unused):
    parts = f"part,price,demand_per_year,repair_days,lead_days,emergency_days,policy A,1,1,{times}"
    model = sparopt.read(frames(parts=parts, settings="setting,value horizon_years,1"))
    assert model.structure.nodes["A"]["policy"] == policy
    assert [unused in warning for warning in model.warnings] == ([True] if unused else [])


def test_an_assembly_without_a_rate_takes_its_parts_and_shares_follow_the_rates():
    parts = "part,price,mtbf_hours,repair_days box,1,,0 fan,1,1000,365 fuse,1,2000,365"
    structure = "parent,part,quantity jet,box,1 box,fan,1 box,fuse,3"
    model = sparopt.read(frames(parts=parts, fleet=FLEET, structure=structure))
    assert model.structure.edges["box", "fuse"]["share"] == close(0.6)
    assert pipelines(model) == close({"fan": 2, "fuse": 3, "box": 5})


def test_shares_past_one_are_scaled_with_a_warning():
    parts = "part,price,mtbf_hours,repair_days box,1,1000,9 fan,1,,9 fuse,1,,9"
    structure = "parent,part,share jet,box, box,fan,0.9 box,fuse,0.6"
    model = sparopt.read(frames(parts=parts, fleet=FLEET, structure=structure))
    assert model.structure.edges["box", "fan"]["share"] == close(0.6)
    assert any("box" in warning and "scaled" in warning for warning in model.warnings)


def test_a_scrapped_unit_draws_no_sub_parts():
    parts = "part,price,mtbf_hours,repair_days,scrap_fraction,lead_days box,1,1000,0,0.25,0 fan,1,,365,,"
    model = sparopt.read(frames(parts=parts, fleet=FLEET, structure="parent,part,share jet,box, box,fan,1"))
    assert pipelines(model)["fan"] == close(1.5)


@pytest.mark.parametrize("rate", ["mtbf_hours A,1,73,3,500", "failures_per_million_hours A,1,73,3,2000"])
def test_a_plain_parts_list_with_systems_and_hours(rate):
    model = sparopt.read(
        frames(parts=f"part,price,repair_days,quantity,{rate}"), systems=4, hours_per_year=250
    )
    result = sparopt.evaluate(model)
    assert list(model.sites) == ["main"]
    assert (result.backorders, result.availability) == close((1.2, 1 / 1.3))


def test_direct_demand_shares_the_stock_but_grounds_no_system():
    tables = frames(
        parts="part,price,mtbf_hours,repair_days A,1,1000,365",
        fleet=FLEET,
        structure="parent,part jet,A",
        demand="part,site,demand_per_year A,main,6",
    )
    result = sparopt.evaluate(sparopt.read(tables))
    assert (result.backorders, result.groups.backorders[0], result.availability) == close((8, 2, 0.5))


def test_deep_echelons_and_indentures_add_up_when_there_is_no_stock():
    tables = frames(
        parts="part,price,repair_days " + " ".join(f"p{n},1,10" for n in range(30)),
        structure="parent,part,share " + " ".join(f"p{n},p{n + 1},1" for n in range(29)),
        sites="site,parent,transit_days s0,, " + " ".join(f"s{n + 1},s{n},5" for n in range(13)),
        demand="part,site,demand_per_year p0,s13,2",
    )
    assert sparopt.evaluate(sparopt.read(tables)).backorders == close(2 * (30 * 10 + 13 * 5) / 365)


def test_a_no_break_space_in_a_name_is_a_space():
    tables = frames(parts="part,price,lead_days x,10,365", demand="part,site,demand_per_year x,main,2")
    tables["parts"]["part"], tables["demand"]["part"] = "O ring", "O\xa0ring"
    assert sparopt.evaluate(sparopt.read(tables)).backorders == pytest.approx(2)
