"""Each cause, found by editing one input."""

from functools import cache

import openpyxl
import pytest

import sparopt
from tests.support import frames

ASKED = {"backorders": 0.6, "gap": 0}
STORE = {
    "parts": "part,price,demand_per_year,lead_days,on_hand "
    "seal,20,60,30,0 belt,90,12,60,0 pump,900,3,90,0 fan,150,24,20,0 hose,45,200,40,0"
}
DEPOT = {
    "parts": "part,price,repair_days,mtbf_hours pump,4000,20,500 seal,300,15, fan,700,30,900",
    "structure": "parent,part,quantity,share car,pump,1, car,fan,1, pump,seal,1,0.8",
    "sites": "site,parent,transit_days depot,, east,depot,4 west,depot,4",
    "fleet": "site,system,count,hours_per_year east,car,10,3000 west,car,10,3000",
}
MODELS = {"store": STORE, "depot": DEPOT}
ANNUAL = {"objective": "annual", "holding_rate": 0.2, "order_cost": 60, "fill_rate": 0.95}


@cache
def approved(name):
    return sparopt.solve(frames(**MODELS[name]), **ASKED)


def edited(name, old, new):
    texts = {table: text.replace(old, new) for table, text in MODELS[name].items()}
    assert texts != MODELS[name]
    return frames(**texts)


def causes(result):
    """The direction and the cause of each change, by part and site."""
    return {(row.part, row.site): (row.new > row.old, row.cause) for row in result.changes.itertuples()}


@pytest.mark.parametrize(
    ("row", "rises", "cause"),
    [
        ("belt,90,24,60,0", True, "demand"),
        ("belt,90,5,60,0", False, "demand"),
        ("belt,90,0,60,0", False, "demand"),
        ("belt,90,12,120,0", True, "lead time"),
        ("belt,90,12,20,0", False, "lead time"),
        ("belt,9,12,60,0", True, "price"),
        ("belt,600,12,60,0", False, "price"),
        ("belt,90,12,60,20", True, "stock on hand"),
        ("belt,90,12.04,180,0", True, "lead time"),  # The rate moved the same way, but hardly.
        ("belt,90,8,240,0", True, "lead time"),  # The rate moved the other way.
        ("belt,70,36,60,0", True, "demand"),  # The price moved the same way, but explains less.
    ],
)
@pytest.mark.parametrize("stored", [False, True], ids=["result", "workbook"])
def test_one_part_is_edited(row, rises, cause, stored, workbook):
    previous = workbook if stored else approved("store")
    found = causes(sparopt.solve(edited("store", "belt,90,12,60,0", row), previous=previous, **ASKED))
    assert found.pop(("belt", "main")) == (rises, cause)
    assert {cause for _, cause in found.values()} <= {"rebalancing"}


@pytest.fixture(scope="module")
def workbook(tmp_path_factory):
    path = tmp_path_factory.mktemp("plans") / "approved.xlsx"
    approved("store").write(path)
    return path


@pytest.mark.parametrize(("backorders", "rises"), [(0.1, True), (2.5, False)])
def test_a_target_explains_only_the_changes_in_its_own_direction(backorders, rises, workbook):
    tables = edited("store", "seal,20,60,", "seal,20,60.2,")
    found = causes(sparopt.solve(tables, previous=workbook, backorders=backorders))
    assert (rises, "target") in found.values()
    assert set(found.values()) <= {(rises, "target"), (not rises, "rebalancing")}


def test_a_larger_budget_is_a_target_that_asks_for_more():
    before = sparopt.solve(frames(**STORE), budget=3000)
    found = causes(sparopt.solve(frames(**STORE), budget=6000, previous=before))
    assert {cause for rises, cause in found.values() if rises} == {"target"}


def test_a_target_at_one_site_does_not_explain_a_rise_at_another():
    targets = frames(targets="measure,site,value backorders,east,0.02")
    found = causes(sparopt.solve(frames(**DEPOT) | targets, previous=approved("depot"), **ASKED))
    assert found["pump", "east"] == (True, "target")
    assert "target" not in {cause for (_, site), (_, cause) in found.items() if site == "west"}


def test_a_rate_that_hardly_moved_does_not_explain_a_level_that_doubled(workbook):
    """The planner halved the level in the workbook's plan, so none of the inputs is the cause."""

    book = openpyxl.load_workbook(workbook)
    (row,) = [row for row in book["Stock by site"].iter_rows() if row[0].value == "seal"]
    row[2].value //= 2
    book.save(workbook.with_name("halved.xlsx"))
    tables = edited("store", "seal,20,60,", "seal,20,60.2,")
    result = sparopt.solve(tables, previous=workbook.with_name("halved.xlsx"), **ASKED)
    assert causes(result) == {("seal", "main"): (True, "rebalancing")}


def test_an_assemblys_rate_is_its_sub_parts_demand():
    tables = edited("depot", "pump,4000,20,500", "pump,4000,20,250")
    found = causes(sparopt.solve(tables, previous=approved("depot"), **ASKED))
    assert found["seal", "depot"] == found["pump", "depot"] == (True, "demand")


def test_a_sub_parts_repair_time_is_its_assemblys_lead_time_too():
    """The seal is capped, so the pump must make up for the wait."""
    cap = frames(stock="part,site,max seal,depot,2")
    before = sparopt.solve(frames(**DEPOT) | cap, **ASKED)
    found = causes(sparopt.solve(edited("depot", "300,15", "300,45") | cap, previous=before, **ASKED))
    assert found["pump", "depot"] == (True, "lead time")


def test_a_suppliers_repair_time_is_its_bases_lead_time_too():
    cap = frames(stock="part,site,max fan,depot,2")
    before = sparopt.solve(frames(**DEPOT) | cap, **ASKED)
    found = causes(sparopt.solve(edited("depot", "700,30", "700,60") | cap, previous=before, **ASKED))
    assert found["fan", "east"] == found["fan", "west"] == (True, "lead time")


def test_a_bases_demand_is_its_depots_too():
    tables = edited("depot", "east,car,10", "east,car,20")
    found = causes(sparopt.solve(tables, previous=approved("depot"), **ASKED))
    assert found["fan", "depot"] == found["fan", "east"] == (True, "demand")
    assert found.get(("fan", "west"), (True, "rebalancing"))[1] == "rebalancing"


@pytest.mark.parametrize(
    ("row", "cause"), [("seal,20,120,30,0", "demand"), ("seal,8,60,30,0", "price")], ids=["demand", "price"]
)
def test_an_order_quantity_follows_the_root_of_demand_over_price(row, cause):
    before = sparopt.solve(frames(**STORE), **ANNUAL)
    changes = sparopt.solve(edited("store", "seal,20,60,30,0", row), previous=before, **ANNUAL).changes
    (seal,) = changes[changes["part"] == "seal"].itertuples()
    assert (seal.new_order_quantity > 1.3 * seal.old_order_quantity, seal.cause) == (True, cause)


def test_stock_that_was_used_up_lets_a_level_fall():
    before = sparopt.solve(edited("store", "60,0 pump", "60,20 pump"), **ASKED)
    found = causes(sparopt.solve(edited("store", "60,0 pump", "60,15 pump"), previous=before, **ASKED))
    assert found == {("belt", "main"): (False, "stock on hand")}


def test_stock_under_the_level_is_no_cause():
    tables = edited("store", "belt,90,12,60,0", "belt,90,36,60,2")
    assert causes(sparopt.solve(tables, previous=approved("store"), **ASKED))["belt", "main"][1] == "demand"


def test_an_override_is_the_cause_when_it_comes_and_when_it_goes():
    pin = frames(overrides="part,min,max belt,12,12")
    pinned = sparopt.solve(frames(**STORE) | pin, previous=approved("store"), **ASKED)
    assert causes(pinned)["belt", "main"] == (True, "override")
    freed = sparopt.solve(frames(**STORE), previous=pinned, **ASKED)
    assert causes(freed)["belt", "main"] == (False, "override")


def test_an_override_that_does_not_bind_is_no_cause():
    tables = edited("store", "belt,90,12", "belt,90,36") | frames(overrides="part,min,max belt,1,99")
    assert causes(sparopt.solve(tables, previous=approved("store"), **ASKED))["belt", "main"][1] == "demand"


def test_a_level_that_was_held_back_remembers_the_demand_that_it_was_set_for():
    tables = edited("store", "belt,90,12", "belt,90,5")
    held = sparopt.solve(tables, previous=approved("store"), max_changes=0, **ASKED)
    assert causes(sparopt.solve(tables, previous=held, **ASKED))["belt", "main"] == (False, "demand")


def test_a_bare_plan_tells_only_what_has_come_and_gone():
    tables = edited("store", "belt,90,12,60,0 pump,900,3", "cog,90,12,60,0 pump,900,30")
    found = causes(sparopt.solve(tables, previous=approved("store").plan, **ASKED))
    assert found.pop(("cog", "main")) == (True, "new part")
    assert found.pop(("belt", "main")) == (False, "part gone")
    assert {cause for _, cause in found.values()} == {""}
