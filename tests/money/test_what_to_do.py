"""Actions, surplus, the ranked buy list and the levels for an ERP system."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

import sparopt
from sparopt.cli import main
from tests.random_models import random_tables
from tests.reference import Reference, as_plan
from tests.reference_waits import backorder_moments
from tests.support import MODELS, close, frames, held, model_tables

STORE = MODELS / "storeroom"
ANNUAL = {"objective": "annual", "holding_rate": 0.2, "order_cost": 50, "fill_rate": 0.95}


def two_sites(**columns):
    """Each needs 2 units for 0.06 backorders in all, and the west has 5."""
    tables = frames(
        parts="part,price,lead_days a,100,73",
        sites="site west east",
        demand="part,site,demand_per_year a,west,3 a,east,3",
        stock="part,site,on_hand a,west,5",
    )
    return tables | {"parts": tables["parts"].assign(**columns)}


def rows(table):
    return [tuple(row) for row in table.itertuples(index=False)]


def test_a_purchase_a_move_and_a_surplus():
    assert backorder_moments(0.6, 0.6, 2)[0] < 0.03 < 0.06 < backorder_moments(0.6, 0.6, 1)[0]
    staying = sparopt.solve(two_sites(), backorders=0.06)
    assert rows(staying.actions) == [("a", "east", "buy", 2, 200), ("a", "west", "surplus", 3, 300)]
    assert (staying.reallocate_saving.amount, staying.reallocate_saving.share) == (200, 1)
    assert any("--reallocate would save 200 (100%)" in each for each in staying.alternatives.warnings)
    moving = sparopt.solve(two_sites(move_cost=10), backorders=0.06, reallocate=True)
    assert rows(moving.actions) == [("a", "east", "move", 2, 200), ("a", "west", "surplus", 1, 100)]
    assert (moving.cost.total, moving.moving_cost, moving.reallocate_saving) == (20, 20, None)


@pytest.mark.parametrize("cost", [100, 250])
def test_a_move_that_does_not_pay_is_not_made(cost):
    result = sparopt.solve(two_sites(), backorders=0.06, reallocate=True, move_cost=cost)
    assert (held(result), result.cost.total, len(result.moves)) == (
        {("a", "west"): 5, ("a", "east"): 2},
        200,
        0,
    )
    assert sparopt.solve(two_sites(), backorders=0.06, move_cost=cost).reallocate_saving is None


def test_what_is_on_order_is_owned():
    tables = two_sites()
    tables["stock"] = frames(stock="part,site,on_hand,on_order a,west,1,1 a,east,,1")["stock"]
    assert rows(sparopt.solve(tables, backorders=0.06).actions) == [("a", "east", "buy", 1, 100)]


def test_from_scratch_is_the_plan_of_a_model_that_owns_nothing():
    tables = model_tables("storeroom")
    bare = sparopt.solve({"parts": tables["parts"].drop(columns=["on_hand", "on_order"])}, **ANNUAL)
    scratch, owning = sparopt.solve(STORE, **ANNUAL, from_scratch=True), sparopt.solve(STORE, **ANNUAL)
    assert scratch.plan.equals(bare.plan) and scratch.cost == bare.cost
    owned = tables["parts"].set_index("part")[["on_hand", "on_order"]].sum(axis=1)
    over = owned - bare.stock.set_index("part")["quantity"]
    for result in (scratch, owning):
        units = result.actions.pivot(index="part", columns="action", values="quantity")
        assert units["surplus"].dropna().to_dict() == over[over > 0].to_dict() != {}
        short = result.stock.set_index("part")["quantity"] - owned
        assert units["buy"].dropna().to_dict() == short[short > 0].to_dict()


def test_under_a_budget_what_is_owned_and_needed_is_no_surplus():
    tables = two_sites()
    tables["stock"] = frames(stock="part,site,on_hand a,west,2 a,east,2")["stock"]
    assert sparopt.solve(tables, budget=0).actions.empty


def test_purchases_are_ranked_as_marginal_analysis_ranks_them():
    parts = model_tables("storeroom")["parts"].iloc[2:, :5].query("demand_per_year < 100")
    result, steps = sparopt.solve(parts, backorders=0.3), []
    for row in parts.itertuples():
        mean, units = row.demand_per_year * row.lead_days / 365, held(result).get((row.part, "main"), 0)
        steps += [
            (stock_gain / row.price, row.part)
            for stock_gain in -np.diff([backorder_moments(mean, mean, n)[0] for n in range(units + 1)])
        ]
    order = result.buy_order
    assert list(np.repeat(order["part"], order["quantity"])) == [
        part for _, part in sorted(steps, reverse=True)
    ]


@pytest.mark.parametrize("seed", range(16))
def test_each_row_of_the_ranked_list_is_a_plan_with_those_figures(seed):
    tables, reallocate = random_tables(seed), seed % 2 == 0
    tables["stock"] = tables["stock"].drop(columns="max")
    reference, result = (
        Reference(tables, reallocate=reallocate),
        sparopt.solve(tables, budget=1e4, reallocate=reallocate),
    )
    order, plan = result.buy_order, as_plan(result.stock.assign(quantity=result.stock.eval("quantity - buy")))
    assert len(order) and order["cumulative_cost"].iloc[-1] == close(result.cost.stock)
    for row in order.itertuples():
        plan[row.part, row.site] += row.quantity
        if row.rank % 4 == 1:
            figures = reference.evaluate(plan)
            assert (row.backorders, row.availability) == close(
                (figures.backorders, figures.availability), abs=1e-7
            )
    assert plan == as_plan(result.stock)


def test_a_fleet_whose_stock_is_in_the_wrong_place_is_told_what_moves_would_save():
    tables = model_tables("shared-motor")
    best = sparopt.solve(tables, availability=0.9)
    heaped = (
        best.plan.groupby("part", as_index=False)["quantity"].sum().rename(columns={"quantity": "on_hand"})
    )
    tables["stock"] = heaped.assign(site=tables["sites"]["site"].iloc[-1])
    staying = sparopt.solve(tables, availability=0.9)
    assert staying.reallocate_saving.amount == close(staying.cost.total) and staying.cost.total > 0
    assert pickle.loads(pickle.dumps(staying)).actions.equals(staying.actions)


def test_the_workbook_the_json_and_the_report(tmp_path, capsys):
    parts = model_tables("storeroom")["parts"]
    parts["part"] = ["007", "=1+1", *parts["part"][2:]]
    parts.to_csv(model := tmp_path / "parts.csv", index=False)
    flags = [
        "--objective",
        "annual",
        "--holding-rate",
        "20%",
        "--order-cost",
        "50",
        "--fill-rate",
        "95%",
        "--json",
    ]
    book, page = tmp_path / "plan.xlsx", tmp_path / "plan.html"
    assert main(["solve", str(model), *flags, "--out", str(book), "--report", str(page)]) == 0
    found = json.loads(capsys.readouterr().out)
    assert list(found["annual"]) == [
        "holding",
        "ordering",
        "repair",
        "purchases",
        "shortage",
        "resources",
        "rush",
        "shipping",
        "total",
    ]
    assert list(found["actions"][0]) == ["part", "site", "action", "quantity", "value"]
    assert found["buy_order"][-1]["cumulative_cost"] == close(found["cost"]["total"])
    sheets = pd.read_excel(book, None, engine="calamine", dtype={"part": str})
    assert sheets.keys() >= {"Annual cost", "Actions", "Buy order", "ERP levels", "ERP levels from scratch"}
    assert rows(sheets["ERP levels"]) == [
        (
            *(row[name] for name in ("part", "site", "reorder_point", "order_quantity", "quantity")),
            row["reorder_point"] + 1,
        )
        for row in found["stock"]
    ]
    assert list(sheets["ERP levels"]["part"]) == list(parts["part"])
    again = sparopt.evaluate(model, book, holding_rate=0.2, order_cost=50)
    assert again.annual.total == close(found["annual"]["total"])
    assert all(title in page.read_text() for title in ("The cost of a year", "What to buy first", "Surplus"))


def test_exported_levels_read_back_as_todays():
    result, parts = sparopt.solve(STORE, **ANNUAL), model_tables("storeroom")["parts"]
    parts = parts.assign(current_min=result.levels["minimum"], current_max=result.levels["maximum"])
    assert sparopt.evaluate(parts, "current", holding_rate=0.2, order_cost=50).annual == result.annual


def test_a_part_that_is_bought_once_has_no_reorder_point(tmp_path):
    result = sparopt.solve(MODELS / "provisioned-filter", availability=0.9)
    assert result.levels["reorder_point"].isna().sum() == 1
    result.write(tmp_path / "plan.xlsx")


def test_explain_shows_the_order_quantity_that_solve_chose():
    chosen = sparopt.solve(STORE, **ANNUAL).stock["order_quantity"][0]
    assert sparopt.explain(STORE, "F-10", **ANNUAL).pipeline["order_quantity"][0] == chosen > 12


def test_leaving_owned_units_out_is_no_saving_by_moves():
    tables = two_sites()
    tables["stock"] = frames(stock="part,site,on_hand a,west,20 a,east,2")["stock"]
    assert (
        sparopt.solve(tables, objective="annual", holding_rate=0.2, backorders=0.06).reallocate_saving is None
    )


@pytest.mark.parametrize("seed", range(8))
def test_no_unit_is_both_moved_and_surplus(seed):
    tables = random_tables(seed)
    tables["stock"] = tables["stock"][["part", "site"]].assign(
        on_hand=lambda each: 9 * (each["site"] == "east")
    )
    actions = sparopt.solve(tables, wait_hours=400, reallocate=True, move_cost=1, method="marginal").actions
    assert not actions[actions["action"] != "buy"].duplicated(["part", "site"]).any() and len(actions)


def test_on_order_in_parts_serves_the_parts_that_the_stock_table_says_nothing_of():
    tables = frames(
        parts="part,price,lead_days,demand_per_year,on_order a,1,9,3,4 b,1,9,3,5", stock="part,on_order a,1"
    )
    result = sparopt.evaluate(tables)
    assert list(result.stock["quantity"]) == [1, 5] and "not used for a" in result.warnings[0]
