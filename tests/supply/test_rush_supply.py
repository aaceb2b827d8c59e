"""Rush supply through the public functions: its figures, its costs, and what it refuses."""

import json
from itertools import product

import numpy as np
import pandas as pd
import pytest

import sparopt
from sparopt.cli import main
from tests.supply.urgent_models import depot, erlang_loss, held, in_store, store, with_code
from tests.support import close, frames, printed

LOST = erlang_loss(2, 3)  # The share that the store buys in an emergency, with 3 in stock and 73 days.


def test_a_base_whose_supplier_is_never_short_is_erlangs_loss_system():
    result = sparopt.evaluate(depot(1, 24, 10, 0, rush=1), held(1, 0, 2), rush=True)
    assert result.rush.shipments == printed("2.768953")
    assert result.backorders == printed("0.00758617")
    assert (result.rush.purchases, result.rush.cost) == (0, close(20 * 2.768953))


def test_bases_whose_supplier_is_short_match_a_long_simulation():
    model = depot(4, 12, 7, 45, rush=1)
    result = sparopt.evaluate(model, held(4, 7, 1), rush=True)
    assert result.backorders == pytest.approx(0.174, rel=0.05)
    assert result.fill_rate == pytest.approx(0.723, abs=0.015)
    assert result.rush.shipments / 48 == pytest.approx(0.223, abs=0.005)
    assert sparopt.evaluate(model, held(4, 7, 1)).backorders == pytest.approx(0.303, rel=0.02)


def test_an_emergency_purchase_is_erlangs_loss_system():
    result = sparopt.evaluate(store(lead_days=73), in_store(3), rush=True)
    assert result.rush.purchases == printed("2.105263")
    assert result.backorders == printed("0.0288392")
    assert result.to_dict()["rush"] == close({"shipments": 0, "purchases": 10 * LOST, "cost": 500 * LOST})


def test_the_year_of_a_reordered_part_has_the_premium_once_and_holds_what_is_on_the_shelf():
    result = sparopt.evaluate(store(lead_days=73), in_store(3), rush=True, holding_rate=0.2, order_cost=7)
    on_the_shelf = 3 - 2 * (1 - LOST)
    expected = {"holding": 20 * on_the_shelf, "ordering": 70, "purchases": 1000, "rush": 500 * LOST}
    assert {name: getattr(result.annual, name) for name in expected} == close(expected)
    assert result.annual.total == close(sum(expected.values()))
    assert result.cost.complementary == 0


def test_an_emergency_purchase_of_a_repaired_part_takes_the_place_of_a_repair():
    annual = sparopt.evaluate(store(repair_days=73), in_store(3), rush=True, repair_cost=30).annual
    assert (annual.repair, annual.purchases, annual.rush) == close(
        (300 * (1 - LOST), 1000 * LOST, 500 * LOST)
    )


def test_a_horizon_puts_the_rush_of_its_years_into_the_cost_and_not_twice_into_the_year():
    model = store(lead_days=73) | frames(settings="setting,value horizon_years,4 rush,yes")
    model |= frames(targets="measure,value cost,9000")
    result = sparopt.evaluate(model, in_store(3))
    assert result.cost.complementary == close(4 * 500 * LOST)
    assert result.targets["achieved"][0] == close(300 + 4 * 500 * LOST)
    assert result.annual.total == close(1000 + 500 * LOST)


def test_the_annual_objective_weighs_premiums_against_holding():
    def cost(stock):
        lost = erlang_loss(2, stock)
        return 1000 + 20 * (stock - 2 * (1 - lost)) + 500 * lost

    result = sparopt.solve(store(lead_days=73), rush=True, objective="annual", holding_rate=0.2)
    best = min(range(15), key=cost)
    assert list(result.plan["quantity"]) == [best]
    assert result.annual.total == close(cost(best))
    assert not with_code(result, "rush-cost-not-weighed")


def test_the_least_investment_says_that_it_does_not_weigh_the_rush():
    result = sparopt.solve(store(lead_days=73), rush=True, backorders=0.03)
    assert list(result.plan["quantity"]) == [3]
    assert with_code(result, "rush-cost-not-weighed")[0].fields == close({"cost": 500 * LOST})


def test_the_supply_table_wins_over_the_sites_table():
    model = depot(2, 24, 10, 0, rush=5) | frames(
        supply="part,site,emergency_transit_hours,rush_cost a,base1,24,3"
    )
    result = sparopt.evaluate(model, held(2, 0, 2), rush=True)
    rushed = 24 * erlang_loss(240 / 365, 2)
    assert list(result.sites["backorders"]) == close([0, rushed * 5 / 365, rushed / 365])
    assert list(result.sites["rushed_per_year"]) == close([0, rushed, rushed])
    assert result.rush.cost == close(23 * rushed)


@pytest.mark.parametrize(
    ("model", "plan", "site", "stage", "ordinary", "rushed"),
    [
        (store(lead_days=73), in_store(3), 0, "on_order", 2 * (1 - LOST), 50 * LOST / 365),
        (depot(1, 10, 73, 0, rush=5), held(1, 0, 3), 1, "transit", 2 * (1 - LOST), 50 * LOST / 365),
    ],
)
def test_a_pipeline_counts_each_unit_for_the_time_that_it_takes(model, plan, site, stage, ordinary, rushed):
    row = sparopt.explain(model, "a", plan, rush=True).pipeline.iloc[site]
    assert (row[stage], row["rushed"], row["pipeline"]) == close((ordinary, rushed, ordinary + rushed))
    assert sparopt.evaluate(model, plan, rush=True).stock["pipeline"][site] == close(ordinary + rushed)


def test_with_no_stock_nobody_waits_while_no_rushed_unit_is_on_its_way():
    result = sparopt.evaluate(depot(1, 24, 10, 0, rush=1), held(1, 0, 0), rush=True)
    assert result.confidence_level == pytest.approx(np.exp(-24 / 365), abs=1e-3)


def test_a_frontier_and_a_buy_order_follow_erlangs_formula():
    points = sparopt.frontier(store(lead_days=73), rush=True).points.head(5)
    stocks = (points["stock_cost"] // 100).astype(int)
    assert list(points["backorders"]) == close([50 / 365 * erlang_loss(2, stock) for stock in stocks])
    assert list(points["rush_cost"]) == close([500 * erlang_loss(2, stock) for stock in stocks])
    order = sparopt.evaluate(store(lead_days=73), in_store(3), rush=True).buy_order
    assert order["backorders"].iloc[-1] == close(50 / 365 * LOST)


def test_phasing_shows_each_periods_rush_and_leaves_it_out_of_the_cost():
    model = frames(
        parts="part,price,mtbf_hours,quantity,lead_days,emergency_days,emergency_price a,100,100,1,73,5,9000",
        fleet="site,system,count,hours_per_year main,van,1,1000",
        programme="site,period,hours main,2025,500 main,2026,1000",
        settings="setting,value horizon_years,10",
    )
    phased = sparopt.phase(model, rush=True, backorders=0.03)
    assert list(phased.plan["quantity"]) == [2, 3]
    assert list(phased.periods["emergency_purchases"]) == close([5 * erlang_loss(1, 2), 10 * LOST])
    assert (phased.cost.total, phased.bound) == close((300, 300), rel=1e-3)
    assert with_code(phased, "rush-cost-not-weighed")


def test_a_lever_may_make_ordinary_supply_quicker_than_the_rush():
    model = depot(1, 24, 10, 73, rush=5, emergency_days=40)
    found = sparopt.levers(model, rush=True, by=0.8, backorders=0.01)
    savings = found.table.set_index("input")["saving"]
    shorter = {
        "lead_days": depot(1, 24, 10, 14.6, rush=5),
        "transit_days": depot(1, 24, 2, 73, emergency_days=40),
    }
    before = sparopt.solve(model, rush=True, backorders=0.01).cost.total
    for name, edited in shorter.items():
        assert savings[name] == close(before - sparopt.solve(edited, rush=True, backorders=0.01).cost.total)


def test_a_batch_sweeps_rush_supply_and_one_window_and_keeps_the_other(tmp_path):
    sweep = {"rush": ["no", "yes"], "within": ["1d=10%", "1d=99%"]}
    jobs = sparopt.batch(store(lead_days=73), within="5d=85%", sweep=sweep, out=tmp_path, jobs=1).jobs
    # With ordinary supply, Poisson means of 68 and 72 days' demand need 4 and 7 units.
    assert list(jobs["cost"]) == [400, 700, 100, 700]
    assert list(jobs["fill_rate_within_1d"][2:]) == close([1 - erlang_loss(2, 1), 1 - erlang_loss(2, 7)])
    assert jobs["rush_cost"][2] == close(500 * erlang_loss(2, 1))


@pytest.mark.parametrize("method", ["auto", "marginal"])
def test_the_choice_of_repair_levels_is_the_best_of_those_solved_one_by_one(method):
    model = depot(2, 12, 7, 60, rush=1, emergency_days=10, emergency_price=130)
    options = frames(options="part,repair_at,repair_days,repair_cost a,discard,, a,1,40,70 a,2,20,95")[
        "options"
    ]
    asked = {"rush": True, "objective": "annual", "holding_rate": 0.3, "within": "2d=97%"}
    alone = [sparopt.solve(model | {"options": options[n : n + 1]}, **asked).annual.total for n in range(3)]
    result = sparopt.solve(model | {"options": options}, method=method, **asked)
    assert result.bound <= min(alone) * (1 + 1e-9)
    assert result.annual.total == close(min(alone), rel=max(result.gap, 1e-6))


def test_a_solve_is_the_cheapest_of_all_plans():
    model = sparopt.read(depot(2, 12, 7, 45, rush=1, emergency_days=20))
    result = sparopt.solve(model, rush=True, within={"2d": 0.9})
    units = int(result.plan["quantity"].sum())
    for first, second in product(range(units), repeat=2):
        if first <= second and first + second < units:
            plan = held(2, units - 1 - first - second, 0).assign(
                quantity=[units - 1 - first - second, first, second]
            )
            assert sparopt.evaluate(model, plan, rush=True, within="2d").windows["fill_rate"][0] < 0.9


# What is left out, and what is refused.


def test_without_the_flag_the_warnings_point_to_it_and_with_it_they_go():
    model = depot(1, 24, 10, 30, rush=1, emergency_days=5)
    plain = sparopt.evaluate(model)
    assert plain.rush is None
    assert {warning.code for warning in plain.warnings if "--rush" in warning} == {
        "unused-emergency-days",
        "column-not-used",
    }
    assert not [warning for warning in sparopt.evaluate(model, rush=True).warnings if "not used" in warning]
    turned_off = sparopt.evaluate(model | frames(settings="setting,value rush,yes"), rush=False)
    assert set(turned_off.warnings) == set(plain.warnings)
    assert with_code(sparopt.evaluate(model, evaluator="bop"), "column-not-used")


def three_echelons():
    return frames(
        parts="part,price,lead_days a,100,30",
        sites="site,parent,transit_days,emergency_transit_days top,,, region,top,5,1 van,region,2,",
        demand="part,site,demand_per_year a,van,9",
    )


def lending():
    model = depot(2, 12, 7, 45, rush=1)
    model["sites"] = model["sites"].assign(pool=[None, "p", "p"], lateral_days=[None, 0.5, 0.5])
    model["sites"].loc[2, ["emergency_transit_days", "rush_cost"]] = None
    return model


def provisioned():
    model = depot(1, 12, 7, None, rush=1, emergency_days=30)
    return model | frames(settings="setting,value horizon_years,2")


@pytest.mark.parametrize(
    ("model", "plan", "sites", "reason"),
    [
        (three_echelons(), None, ["region"], "supplies others"),
        (lending(), None, ["base0"], "another site of its pool"),
        (provisioned(), None, ["base0"], "bought once"),
        (store(lead_days=73, order_quantity=4), in_store(5), ["main"], "several at a time"),
        (store(lead_days=73), in_store(5, order_quantity=4), ["main"], "several at a time"),
    ],
)
def test_a_node_that_cannot_be_rushed_is_named_and_keeps_its_ordinary_figures(model, plan, sites, reason):
    result = sparopt.evaluate(model, plan, rush=True)
    (warning,) = with_code(result, "not-rushed")
    assert (warning.fields["parts"], warning.fields["sites"]) == (["a"], sites)
    assert reason in warning
    assert result.backorders == sparopt.evaluate(model, plan).backorders
    assert result.rush.shipments + result.rush.purchases == 0


def test_a_part_that_is_bought_in_an_emergency_keeps_a_lot_of_one():
    options = {"objective": "annual", "holding_rate": 0.2, "order_cost": 200, "fill_rate": 0.7}
    assert sparopt.solve(store(lead_days=73), **options).stock["order_quantity"][0] > 1
    result = sparopt.solve(store(lead_days=73), rush=True, **options)
    assert result.stock["order_quantity"][0] == 1
    assert with_code(result, "rushed-order-singly")[0].fields == {"parts": ["a"]}


def test_a_rush_with_no_time_and_cells_without_effect_draw_warnings():
    model = depot(1, 12, 7, 45)
    assert with_code(sparopt.evaluate(model, rush=True), "nothing-to-rush")
    model["sites"]["rush_cost"] = 5
    unused = with_code(sparopt.evaluate(model, rush=True), "rush-cells-not-used")
    assert [warning.fields["sites"] for warning in unused] == [["depot"], ["base0"]]
    cheap = sparopt.evaluate(store(lead_days=73, emergency_price=60), rush=True)
    assert with_code(cheap, "rush-cells-not-used") and cheap.rush.cost == 0


@pytest.mark.parametrize(
    ("model", "place"),
    [
        (depot(1, 12, 7, 45, rush=8), "sites, row 3, emergency_transit_days"),
        (
            depot(1, 12, 7, 45, rush=1) | frames(supply="part,site,emergency_transit_days a,base0,9"),
            "supply, row 2, emergency_transit_days",
        ),
        (store(lead_days=4), "parts, row 2, emergency_days"),
        (store(repair_days=4), "parts, row 2, emergency_days"),
    ],
)
def test_a_rush_slower_than_ordinary_supply_is_an_error_with_its_place(model, place):
    with pytest.raises(sparopt.InputError, match="slower than the ordinary") as caught:
        sparopt.solve(model, rush=True, fill_rate=0.9)
    assert caught.value.code == "rush-slower"
    assert place in str(caught.value)
    assert sparopt.solve(model, fill_rate=0.9).fill_rate >= 0.9


@pytest.mark.parametrize("evaluator", ["bop", "exact"])
def test_the_evaluators_that_lack_rush_supply_refuse_it(evaluator):
    for function in (sparopt.evaluate, sparopt.solve, sparopt.frontier):
        with pytest.raises(sparopt.InputError) as caught:
            function(store(lead_days=73), rush=True, evaluator=evaluator)
        assert caught.value.fields == {"options": ["rush", "evaluator"]}


def test_a_command_that_rushes_nothing_says_that_the_setting_is_not_used():
    model = store(lead_days=73) | frames(settings="setting,value rush,yes")
    assert with_code(sparopt.protect(model, service=0.9), "setting-not-used")[0].fields == {"setting": "rush"}


def test_the_command_line_reads_a_workbook_and_writes_the_rush(tmp_path, capsys):
    with pd.ExcelWriter(tmp_path / "model.xlsx") as book:
        for name, table in depot(1, 24, 10, 0, rush=1).items():
            table.to_excel(book, sheet_name=name, index=False)
    held(1, 0, 2).to_csv(tmp_path / "plan.csv", index=False)
    command = ["evaluate", str(tmp_path / "model.xlsx"), "--stock", str(tmp_path / "plan.csv"), "--rush"]
    assert main([*command, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["annual"]["rush"] == close(20 * 2.768953)
    assert main([*command, "--out", str(tmp_path / "out.xlsx")]) == 0
    summary = pd.read_excel(tmp_path / "out.xlsx", engine="calamine", header=None).set_index(0)[1]
    assert summary["Rushed shipments a year"] == printed("2.768953")
