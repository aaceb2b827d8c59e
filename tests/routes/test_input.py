"""Reading suppliers, rows for groups, costs by site and --hub."""

import pytest

import sparopt
from sparopt.errors import code_of
from tests.support import ROOT, close, frames

BASE = {
    "parts": "part,price,lead_days,repair_days,group a,100,30,,fast b,200,60,,fast c,50,,10,slow",
    "sites": "site,parent,transit_days,shipment_cost depot,,, east,depot,3,10 west,depot,4,",
    "demand": "part,site,demand_per_year a,east,12 a,west,6 b,east,2 c,east,5",
}


def read(**changed):
    return sparopt.read(frames(**BASE | changed))


def suppliers(model, part):
    return dict(model.routes(part)[["site", "supplier"]].to_numpy())


def test_a_parts_own_row_wins_over_its_groups_cell_by_cell():
    model = read(supply="part,for_group,site,supplier,transit_days ,fast,east,west,7 a,,east,,2")
    assert suppliers(model, "a") == {"depot": "vendor", "west": "depot", "east": "west"}
    assert [model.routes(part)["transit_days"].iloc[-1] for part in "abc"] == [2, 7, 3]


def test_the_groups_count_as_used_where_a_row_of_supply_is_for_one():
    model = read(supply="for_group,site,supplier fast,west,vendor")
    assert "column-not-used" not in map(code_of, sparopt.solve(model, backorders=1).warnings)


def test_a_site_that_is_called_vendor_draws_a_warning_where_it_is_a_supplier():
    model = read(sites=f"{BASE['sites']} vendor,depot,2,", supply="part,site,supplier a,east,vendor")
    assert "site-named-vendor" in map(code_of, model.warnings)


def test_a_repeated_row_for_a_group_is_reported_at_a_cell_that_it_has():
    with pytest.raises(sparopt.InputError, match=r"row 3, site: .* is a duplicate of row 2"):
        read(supply="for_group,site,supplier fast,west,vendor fast,west,east")


def test_a_groups_row_puts_no_part_at_a_site():
    model = read(supply="for_group,site,supplier fast,west,Vendor")
    assert suppliers(model, "a")["west"] == "vendor"
    assert suppliers(model, "b") == {"depot": "vendor", "east": "depot"}
    assert suppliers(sparopt.read(model.tables), "a")["west"] == "vendor"


@pytest.mark.parametrize(
    ("supply", "code", "words"),
    [
        ("part,site,supplier,transit_days a,depot,east,1", "cycle", "depot -> east -> depot"),
        ("part,site,supplier,transit_days a,east,east,1", "cycle", "east -> east"),
        ("part,site,supplier c,east,vendor", "no-lead-time-at-site", 'row 2, supplier: "c" is bought'),
        ("part,site,supplier a,east,wesst", "unknown-name", 'did you mean "west"'),
        ("part,site,supplier a,depot,east a,east,vendor", "no-transit-time", "row 2, transit_days: blank"),
        ("for_group,site,supplier fats,east,vendor", "unknown-name", 'did you mean "fast"'),
        ("part,for_group,site,lead_days a,fast,depot,3", "part-and-group", "either a part or a for_group"),
        ("part,for_group,site,lead_days ,,depot,3 a,,depot,4", "blank-cell", "unless the row gives"),
    ],
)
def test_a_faulty_route_is_named(supply, code, words):
    with pytest.raises(sparopt.InputError, match=words) as caught:
        read(supply=supply)
    assert [code_of(problem) for problem in caught.value.problems] == [code]


def test_a_pool_needs_one_supplier():
    sites = "site,parent,transit_days,pool,lateral_days depot,,,, east,depot,3,p,1 west,depot,4,p,1"
    with pytest.raises(sparopt.InputError, match="lending cannot be combined with a pool whose sites"):
        read(sites=sites, supply="part,site,supplier a,east,vendor")


def test_a_column_of_firms_is_ignored_as_before():
    model = read(supply="part,site,Supplier,lead_days a,depot,Acme,45 b,depot,Bosch,")
    assert "ignored-column" in map(code_of, model.warnings)
    assert model.routes("a")["lead_days"][0] == 45


def test_the_costs_of_a_year_go_by_site():
    """Each site has ample stock, so it holds its level, less what the depot has on order."""
    supply = "part,site,shipment_cost,order_cost,holding_rate,shortage_cost a,west,25,4,0.5, c,east,,,,730"
    plan = frames(plan="part,site,quantity a,depot,40 a,east,30 a,west,20 b,depot,20 b,east,20")["plan"]
    annual = sparopt.evaluate(read(supply=supply), plan, order_cost=100).annual
    assert annual.shipping == close(10 * (12 + 2 + 5) + 25 * 6)
    assert annual.ordering == close(100 * (18 + 2) + 4 * 6)
    assert annual.holding == close(0.5 * 100 * 20)
    assert annual.shortage == close(730 * 5 * 13 / 365)


def test_a_hub_supplies_every_other_top_site():
    tables = frames(**BASE | {"sites": "site east west"})
    new = sparopt.read(tables, hub="centre", set={"transit_days": 2})
    assert suppliers(new, "a") == {"centre": "vendor", "east": "centre", "west": "centre"}
    old = sparopt.read(tables, hub="west", set={"transit_days": 2})
    assert suppliers(old, "b") == {"west": "vendor", "east": "west"}
    with pytest.raises(sparopt.InputError, match=r"--set sites\.transit_days=3"):
        sparopt.read(tables, hub="centre")


def test_an_exports_plants_take_a_hub():
    plants = ROOT / "examples" / "plants"
    rules = {"sites.transit_days": 2, "sites.shipment_cost": 15}
    model = sparopt.read(
        plants / "materials.csv", table={"history": plants / "movements.txt"}, hub="1000", set=rules
    )
    assert sorted(model.sites.edges) == [("1000", "2000"), ("1000", "3000"), ("1000", "4000")]
    assert "unused-rule" not in map(code_of, model.warnings)


def test_a_what_if_reaches_one_part_of_a_groups_row():
    model = read(supply="for_group,site,transit_days fast,east,10")
    changed = sparopt.what_if(model, [{"column": "transit_days", "part": "a", "site": "east", "factor": 0.5}])
    assert [changed.routes(part)["transit_days"][1] for part in "abc"] == [5, 10, 3]


def test_schedule_refuses_own_routes():
    with pytest.raises(sparopt.InputError, match="schedule cannot be combined with a part's own supplier"):
        sparopt.schedule(read(supply="part,site,supplier a,east,vendor"), risk=0.1)
