"""Edge cases with closed forms, options, and repeatability."""

import math

import pandas as pd
import pytest

import sparopt
from benchmarks.fleets import generate, write
from benchmarks.peers import monolithic, problem
from benchmarks.shape import Shape
from tests.random_models import random_tables
from tests.reference import Reference, least_availability
from tests.support import MODELS, close, frames, held, model_tables, shuffled

HEADER = "part,price,demand_per_year,lead_days"


def test_a_free_part_is_stocked_until_more_cannot_help():
    tables = frames(parts=f"{HEADER} free,0,2,365 dear,100,1,365")
    result = sparopt.solve(sparopt.read(tables), budget=100)
    assert result.backorders == close(math.exp(-1), abs=2e-9)
    # Poisson(2) leaves 4.5e-9 backorders at 14 units, and 5.4e-10 at 15.
    assert held(result) == {("free", "main"): 15, ("dear", "main"): 1}
    assert any("free" in warning for warning in result.warnings)


def test_money_is_left_when_more_cannot_help():
    result = sparopt.solve(sparopt.read(frames(parts=f"{HEADER} A,1,2,365")), budget=1e9)
    assert (result.cost.total, result.gap, result.status) == (15, 0, "optimal")


@pytest.mark.parametrize("target", [{"backorders": 0.1}, {"fill_rate": 0.99}, {"budget": 100}])
def test_no_pipeline_buys_nothing(target):
    result = sparopt.solve(sparopt.read(frames(parts=f"{HEADER} idle,5,0,30 instant,5,9,0")), **target)
    assert (held(result), result.backorders, result.status) == ({}, 0, "optimal")


def test_a_pipeline_of_100_000_units():
    tables = frames(parts=f"{HEADER} A,1,100000,365")
    units = held(sparopt.solve(sparopt.read(tables), backorders=0.5))["A", "main"]
    enough, too_few = (Reference(tables).evaluate({("A", "main"): n}).backorders for n in (units, units - 1))
    assert enough <= 0.5 < too_few


def test_reallocation_moves_idle_stock_for_free():
    tables = frames(
        parts="part,price,lead_days A,100,365",
        sites="site north south",
        demand="part,site,demand_per_year A,south,1",
        stock="part,site,on_hand A,north,2",
    )
    model = sparopt.read(tables)
    fixed, moved = (sparopt.solve(model, backorders=0.11, reallocate=allowed) for allowed in (False, True))
    assert (fixed.cost.total, held(fixed)) == (200, {("A", "north"): 2, ("A", "south"): 2})
    assert (moved.cost.total, held(moved)) == (0, {("A", "south"): 2})


def test_readiness_rounds_the_required_count_exactly():
    """0.28 × 25 is 7, though floating point makes it a little more."""
    tables = frames(
        parts="part,price,mtbf_hours,repair_days A,1,100,365",
        fleet="site,system,count,hours_per_year main,jet,25,400",
        structure="parent,part jet,A",
    )
    result = sparopt.solve(sparopt.read(tables), readiness=0.28, confidence=0.9)
    assert least_availability(7, 25, 0.9) <= result.availability < least_availability(8, 25, 0.9)


def test_settings_give_default_targets_and_arguments_win():
    model = sparopt.read(model_tables("shared-motor") | frames(settings="setting,value availability,90%"))
    assert sparopt.solve(model).cost.total == 37_180
    assert sparopt.solve(model, availability=0.95).cost.total == 51_640


def test_an_availability_above_the_inherent_one_names_the_best_reachable():
    tables = model_tables("shared-motor")
    tables["fleet"] = tables["fleet"].assign(mttr_hours=0, scheduled_downtime=0.25)
    with pytest.raises(sparopt.UnreachableError, match=r"0\.8|80(\.0*)?%"):
        sparopt.solve(sparopt.read(tables), availability=0.9)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"availability": 0.9},  # There is no fleet.
        {"fill_rate": 1.5},
        {"budget": -1},
        {"budget": math.nan},
        {"backorders": math.inf},
        {"budget": 100, "method": "greedy"},
        {"budget": 100, "gap": -0.1},
        {"budget": 100, "time_limit": -1},
    ],
    ids=str,
)
def test_bad_options_are_refused(options):
    with pytest.raises(sparopt.InputError):
        sparopt.solve(sparopt.read(MODELS / "barlow-proschan"), **options)


def test_readiness_needs_a_confidence():
    with pytest.raises(sparopt.InputError, match="confidence"):
        sparopt.solve(sparopt.read(MODELS / "shared-motor"), readiness=0.8)


def test_only_a_binding_target_has_a_shadow_price():
    result = sparopt.solve(sparopt.read(MODELS / "shared-motor"), availability=0.95, backorders=1000)
    prices = result.shadow_prices.set_index("target").price
    assert prices["availability"] > 0
    assert prices["backorders"] == 0


@pytest.mark.parametrize(
    ("name", "method"),
    [("shared-motor", "auto"), ("three-echelons", "marginal"), ("provisioned-filter", "auto")],
)
def test_row_order_does_not_change_the_plan(name, method):
    tables = model_tables(name)
    one, other = (
        sparopt.solve(sparopt.read(t), site_availability=0.9, method=method)
        for t in (tables, shuffled(tables, 1))
    )
    assert held(one) == held(other)


@pytest.mark.parametrize("seed", range(4))
def test_row_order_does_not_break_ties(seed):
    tables = model_tables("sherbrooke-five-bases")
    one, other = (sparopt.solve(sparopt.read(t), budget=4 + seed) for t in (tables, shuffled(tables, seed)))
    assert held(one) == held(other)


def test_solving_leaves_the_model_as_it_was():
    model = sparopt.read(random_tables(5))
    tables, before = model.tables, sparopt.evaluate(model).to_dict()
    sparopt.solve(model, budget=1e5, reallocate=True)
    assert sparopt.evaluate(model).to_dict() == before
    for name, table in model.tables.items():
        pd.testing.assert_frame_equal(table, tables[name])


def test_a_small_model_with_many_bases_matches_the_monolithic_milp(tmp_path):
    write(generate(Shape(10, 6)), tmp_path / "model")
    fleet = problem.read(tmp_path / "model", 0.95)
    stock, status = monolithic.solve(fleet, gap=0, time_limit=60)
    result = sparopt.solve(sparopt.read(tmp_path / "model"), site_availability=0.95)
    assert status.startswith("optimal")
    assert (result.status, result.cost.total) == ("optimal", close(fleet.price @ stock.sum(axis=1)))


def test_spare_units_move_only_while_they_are_of_use():
    tables = frames(
        parts="part,price,lead_days seal,10,0",
        sites="site,parent,transit_days depot,, east,depot,365",
        demand="part,site,demand_per_year seal,east,2",
        stock="part,site,on_hand seal,depot,50",
    )
    result = sparopt.solve(sparopt.read(tables), backorders=0.1, reallocate=True)
    # Poisson(2) leaves 0.075 backorders at 4 units, 2.9e-4 at 8 and 5.6e-5 at 9.
    assert 4 <= held(result)["seal", "east"] <= 9
    assert sum(held(result).values()) == 50
