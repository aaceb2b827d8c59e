"""What a what-if comes to: its assemblies, its fleet, its site, and how well its difference is known."""

import itertools
import re

import pandas as pd
import pytest

import sparopt
from sparopt.errors import code_of
from sparopt.results.differences import Difference
from tests.support import MODELS, close, frames

CARDS = (
    "part,parent,quantity,price,mtbf_hours,repair_days "
    "LRU,,1,50000,{},30 CARD,LRU,1,2000,{},30 PSU,LRU,1,1000,5000,30"
)
FLEET = {"systems": 30, "hours_per_year": 3000}
BETTER_CARD = {"column": "mtbf_hours", "factor": 4, "part": "CARD"}


def cards(assembly=1000, card=1250):
    return sparopt.read(frames(parts=CARDS.format(assembly, card)), **FLEET)


def codes(model):
    return [code_of(each) for each in model.warnings]


def demand(model):
    """Each part's, a year, at the first site."""
    network = model._network
    return dict(zip(network.parts["part"], network.flow.demand[network.nodes.first], strict=True))


def test_a_better_card_saves_what_editing_both_rows_does(tmp_path):
    scenarios = pd.DataFrame(
        [BETTER_CARD | {"scenario": "card"}, BETTER_CARD | {"scenario": "same", "factor": 1}]
    )
    result = sparopt.batch(cards(), scenarios=scenarios, availability=0.98, out=tmp_path, jobs=1)
    # The assembly fails 1000 - 800 + 200 times in a million hours.
    before, after = (
        sparopt.solve(each, availability=0.98).cost.total for each in (cards(), cards(2500, 5000))
    )
    assert result.jobs["cost_change"][1:].tolist() == [after - before, 0]
    assert after - before == pytest.approx(-264_000, rel=0.02)
    assert "changes the rate of LRU by -60%" in result.warnings[0] and result.warnings[1].code == "no-change"


def test_an_assembly_that_the_what_if_sets_itself_does_not_follow():
    for own in ({"part": "LRU"}, {}):
        changed = sparopt.what_if(cards(), [BETTER_CARD, {"column": "mtbf_hours", "factor": 2} | own])
        assert demand(changed)["LRU"] == close(45) and "assembly-follows" not in codes(changed)


def test_a_change_passes_up_every_indenture_by_the_quantity():
    tables = frames(
        parts="part,price,failures_per_million_hours,repair_days top,9,1000,9 mid,9,,9 "
        "chip,9,50,9 fan,9,70,9",
        structure="parent,part,quantity car,top,1 top,mid,2 mid,chip,3 top,fan,1",
        fleet="site,system,count,hours_per_year main,car,200,5000",
    )
    changed = sparopt.what_if(tables, [{"column": "failures_per_million_hours", "value": 20, "part": "chip"}])
    assert demand(changed) == close({"top": 1000 - 2 * 3 * 30, "mid": 120, "chip": 120, "fan": 70})
    assert changed.warnings[0].fields["parts"] == ["top"]


def test_stated_shares_and_site_rates_follow_so_that_other_sub_parts_fail_as_before():
    tables = frames(
        parts="part,price,mtbf_hours,repair_days top,9,1000,9 chip,9,4000,9 fan,9,,9",
        structure="parent,part,share car,top, top,chip,0.5 top,fan,0.3",
        rates="part,site,mtbf_hours top,main,500",
        fleet="site,system,count,hours_per_year main,car,10,5000",
    )
    changed = sparopt.what_if(tables, [{"column": "mtbf_hours", "factor": 5, "part": "chip"}])
    assert demand(changed) == close({"top": 100 - 40, "chip": 10, "fan": 30})


def test_a_factor_reaches_a_sub_part_that_has_only_a_share():
    tables = frames(
        parts="part,price,mtbf_hours,repair_days top,9,500,9 mid,9,,9 chip,9,,9 fan,9,,9",
        structure="parent,part,share car,top, top,mid,0.5 mid,chip,0.8 top,fan,0.3",
        fleet="site,system,count,hours_per_year main,car,10,5000",
    )
    changed = sparopt.what_if(tables, [{"column": "mtbf_hours", "factor": 4, "part": "chip"}])
    assert demand(changed) == close({"top": 100 - 30, "mid": 50 - 30, "chip": 40 - 30, "fan": 30})


def test_a_sub_parts_rate_at_one_site_is_said_not_to_reach_its_assembly():
    change = {"table": "rates", "column": "mtbf_hours", "value": 5000, "part": "CARD", "site": "main"}
    assert "sub-part-rate-at-site" in codes(sparopt.what_if(cards(), [change]))


def test_the_fleet_that_results_is_said():
    airline = sparopt.read(MODELS / "airline")
    each_row = sparopt.what_if(airline, [{"column": "count", "value": 57}])
    assert "from 57 to 513 systems; the value is the count of each of its 9 rows" in each_row.warnings[0]
    rounded = sparopt.what_if(airline, [{"column": "count", "factor": 1.1, "site": "island"}])
    assert "stays at 57 systems" in rounded.warnings[0] and "no-change" in codes(rounded)


def test_the_site_main_pools_an_exports_plants_for_every_job(tmp_path):
    export = tmp_path / "export.csv"
    export.write_text("Material,Plant,Moving price,PLIFZ,demand_per_year\nA,P1,10,30,24\nA,P2,10,30,12\n")
    assert list(sparopt.read(export).sites) == ["P1", "P2"]
    change = {"table": "stock", "column": "min", "value": 20, "part": "A", "site": "main"}
    changed = sparopt.what_if(export, [change])
    assert list(changed.sites) == ["main"] and "pooled" in codes(changed)
    scenarios = pd.DataFrame([change | {"scenario": "more"}])
    result = sparopt.batch(export, scenarios=scenarios, fill_rate=0.9, out=tmp_path / "out", jobs=1)
    pooled = sparopt.solve(sparopt.read(export, plants="pooled"), fill_rate=0.9)
    assert result.jobs["cost"].tolist() == [pooled.cost.total, 200] and codes(result) == ["pooled"]


def test_a_batchs_range_holds_the_difference_between_the_best_plans(tmp_path):
    model, sweep = MODELS / "shared-motor", {"availability": [0.9, 0.95]}
    result = sparopt.batch(model, sweep=sweep, method="marginal", gap=0.5, out=tmp_path, jobs=1)
    low, high = result.jobs.loc[1, ["cost_change_low", "cost_change_high"]]
    assert low <= 51_640 - 37_180 <= high and low < high  # Both are by enumeration.
    assert " 14,500 " in result.summary() and "in doubt" not in result.summary()
    result.jobs.loc[1, ["cost_change_low", "cost_change_high"]] = -310, 18_020
    assert re.search(r"51,640 +0 +-1,000 +19,000 .*in doubt", result.summary(), re.DOTALL)


@pytest.mark.parametrize(
    ("after", "gap", "shown"),
    [
        (1_264_321, 0, 264_000),
        (1_264_321, 0.01, 260_000),
        (1_001_365, 0.01, 0),
        (1e6, 0, 0),
        (987_655, 1e-3, -12_000),
    ],
)
def test_a_difference_keeps_only_the_digits_that_are_known(after, gap, shown):
    difference = Difference.between(1e6, gap, after, gap).rounded()
    assert difference.value == shown
    for best_before, best_after in itertools.product((1e6, 1e6 * (1 - gap)), (after, after * (1 - gap))):
        assert difference.low <= best_after - best_before <= difference.high
