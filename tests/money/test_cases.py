"""Order quantities and the cost of a year, against published cases and closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sparopt
from sparopt import InputError
from tests.money.costed_models import costed_store
from tests.practices.fleets import CANNIBALISED, TWO_OF_THREE, plan, pool_of
from tests.support import close, frames, printed

ANNUAL = {"objective": "annual", "holding_rate": "20%"}


def part(**columns):
    return pd.DataFrame([{"part": "a", "price": 100, "demand_per_year": 12, "lead_days": 30} | columns])


@pytest.mark.parametrize("evaluator", ["vari-metric", "metric", "exact"])
@pytest.mark.parametrize(
    ("demand", "years", "rates", "point", "lot", "cost"),
    [(1.5, 2, (20, 150, 100), 3, 5, "107.923581"), (45, 1 / 6, (950, 8550, 220), 8, 7, "7225.149208")],
    ids=["stockpyl", "Rossetti"],
)
def test_the_best_reorder_point_and_order_quantity(evaluator, demand, years, rates, point, lot, cost):
    model = part(price=5 * rates[0], demand_per_year=demand, lead_days=365 * years)
    result = sparopt.solve(model, **ANNUAL, shortage_cost=rates[1], order_cost=rates[2], evaluator=evaluator)
    row, annual = result.stock.iloc[0], result.annual
    assert (row["reorder_point"], row["order_quantity"], row["quantity"]) == (point, lot, point + lot)
    assert annual.holding + annual.ordering + annual.shortage == printed(cost)
    assert annual.total - annual.purchases == printed(cost) and annual.purchases == close(
        5 * rates[0] * demand
    )
    assert (result.status, result.objective, result.bound) == ("optimal", "annual", close(annual.total))
    assert result.cost.total == 5 * rates[0] * (point + lot)


@pytest.mark.parametrize(("demand", "lot", "stock"), [(2, 3, 2), (2, 4, 7), (300, 450, 500)])
def test_bop_is_the_mean_over_the_stock_positions(demand, lot, stock):
    result = sparopt.evaluate(part(demand_per_year=demand, lead_days=365, order_quantity=lot), plan(a=stock))
    pipeline, positions = np.arange(1, 900), np.arange(stock + 1 - lot, stock + 1)[:, None]
    shares = np.maximum(pipeline - positions, 0) / pipeline @ stats.poisson.pmf(pipeline, demand)
    assert result.stock["bop"][0] == close(shares.mean() / stats.poisson.sf(0, demand))


@pytest.mark.parametrize(("evaluator", "within"), [("exact", 0.005), ("vari-metric", 0.1)])
def test_axsaters_depot_that_orders_four_at_a_time(evaluator, within):
    bases = [f"b{n}" for n in range(4)]
    tables = {
        "parts": pd.DataFrame({"part": ["a"], "price": 1, "lead_days": 365, "order_quantity": 4}),
        "sites": pd.DataFrame(
            {"site": ["d", *bases], "parent": [None, *"dddd"], "transit_days": [None, *[365] * 4]}
        ),
        "demand": pd.DataFrame({"part": "a", "site": bases, "demand_per_year": 1}),
    }
    held = pd.DataFrame({"part": "a", "site": ["d", *bases], "quantity": [6, 3, 3, 3, 3]})
    annual = sparopt.evaluate(tables, held, evaluator=evaluator, holding_rate=1, shortage_cost=20).annual
    in_transit = 4  # He pays holding on shelves alone.
    assert annual.holding - in_transit + annual.shortage == pytest.approx(12.38, abs=within)


def test_with_no_lead_time_the_quantity_is_the_economic_one():
    model = part(demand_per_year=90_000, lead_days=0, price=5)
    result = sparopt.solve(model, **ANNUAL, order_cost=50, shortage_cost=1000)
    assert result.stock["order_quantity"][0] == pytest.approx(np.sqrt(2 * 50 * 90_000 / 1), abs=3)


def test_a_parts_own_rate_wins_over_a_flag_and_that_over_a_setting():
    parts = pd.concat(
        [part(repair_days=9, lead_days=None, holding_rate=0.5), part(part="b", repair_days=9, lead_days=None)]
    )
    tables = {
        "parts": parts,
        "settings": pd.DataFrame({"setting": ["holding_rate", "repair_cost"], "value": ["10%", 7]}),
    }
    held = plan(a=1, b=2)
    assert sparopt.evaluate(tables, held).annual.holding == close(50 + 20)
    annual = sparopt.evaluate(tables, held, holding_rate="30%").annual
    assert (annual.holding, annual.repair, annual.purchases) == close((50 + 60, 24 * 7, 0))
    assert sparopt.evaluate(parts.drop(columns="holding_rate"), held).annual is None


def test_the_least_order_is_rounded_up_and_kept_to():
    fixed = sparopt.solve(part(min_order=7.2), fill_rate=0.5)
    assert (fixed.stock["order_quantity"][0], fixed.stock["quantity"][0]) == (8, 7)
    chosen = sparopt.solve(part(min_order=40), **ANNUAL, order_cost=1, fill_rate=0.9)
    assert chosen.stock["order_quantity"][0] == 40


def test_redundancy_is_the_mean_over_the_stock_positions():
    tables = frames(**TWO_OF_THREE)
    tables["parts"] = tables["parts"].rename(columns={"repair_days": "lead_days"}).assign(required=2)
    holes, units = np.arange(40), np.arange(60)
    grounded = [
        4 * stats.hypergeom.sf(np.arange(1, 3), 12, 3, min(n, 12)).sum() + max(n - 12, 0) for n in holes
    ]
    each = [stats.poisson.pmf(units[stock : stock + 40], 2.4) @ grounded for stock in (1, 2, 3)]
    assert each[0] == printed("0.235966")
    result = sparopt.evaluate(tables, plan(a=3).assign(order_quantity=3))
    assert result.effective_backorders == close(np.mean(each))


def test_and_so_is_the_chance_that_cannibalising_suffices():
    tables = frames(**CANNIBALISED)
    tables["parts"] = tables["parts"].rename(columns={"repair_days": "lead_days"})
    held = plan(a=3, b=40).assign(order_quantity=[3, 41])
    chance = (
        stats.poisson.cdf(np.arange(1, 4) + 1, 1.5).mean() * stats.poisson.cdf(np.arange(41) + 2, 3).mean()
    )
    result = sparopt.evaluate(tables, held, readiness=5 / 6, cannibalise=True)
    assert result.groups["readiness"][0] == close(chance)
    asked = {"readiness": 5 / 6, "confidence": 0.9, "cannibalise": True}
    chosen = sparopt.solve(tables, **ANNUAL, order_cost=5, **asked)
    assert chosen.groups["readiness"][0] >= 0.9 and chosen.stock["order_quantity"].min() > 1


def test_something_must_stop_the_stock_from_growing():
    for rates in ({}, {"holding_rate": 0}):
        with pytest.raises(InputError, match=r"nothing stops the stock of a .* --holding-rate 20%"):
            sparopt.solve(part(), objective="annual", shortage_cost=50, **rates)
    assert sparopt.solve(part(), objective="annual", shortage_cost=50, budget=350).stock["quantity"][0] == 3
    capped = {"parts": part(), "stock": pd.DataFrame({"part": ["a"], "max": 4})}
    assert sparopt.solve(capped, objective="annual", shortage_cost=50).stock["quantity"][0] == 4


def test_a_budget_that_the_economic_quantity_would_pass():
    result = sparopt.solve(part(), **ANNUAL, order_cost=500, budget=500, fill_rate=0.8)
    assert result.cost.total <= 500 and result.fill_rate >= 0.8 and result.status == "optimal"
    with pytest.raises(sparopt.UnreachableError):
        sparopt.solve(part(), **ANNUAL, order_cost=500, budget=100, fill_rate=0.8)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"objective": "yearly"}, "investment"),
        ({"holding_rate": "much"}, "--holding-rate"),
        ({"order_cost": -1}, "--order-cost"),
        ({**ANNUAL, "evaluator": "bop"}, "cannot be combined"),
    ],
)
def test_bad_flags(options, words):
    with pytest.raises(InputError, match=words):
        sparopt.solve(part(), fill_rate=0.9, **options)


def test_what_is_not_used_is_named():
    def warnings(result):
        return " ".join(result.warnings)

    assert "holds next to nothing" in warnings(sparopt.solve(part(), **ANNUAL))
    repaired = part(repair_days=9, lead_days=None, order_quantity=5)
    assert "order_quantity: not used for a" in warnings(sparopt.solve(repaired, fill_rate=0.9))
    assert '"order_cost" is not used' in warnings(sparopt.protect(part(order_cost=5), service=0.9))
    assert "move_cost is not used" in warnings(sparopt.solve(part(), fill_rate=0.9, move_cost=5))
    assert "limited to a year's demand" in warnings(
        sparopt.solve(part(price=0), **ANNUAL, order_cost=9, fill_rate=0.9)
    )
    pooled = sparopt.solve(pool_of([2, 3], 1), **ANNUAL, order_cost=9, fill_rate=0.9)
    assert "order one at a time" in warnings(pooled)


@pytest.mark.parametrize("options", [{"time_limit": 0}, {"method": "marginal"}, {"gap": 0.05}])
def test_a_short_search_still_has_a_plan_and_a_true_bound(options):
    asked = {"objective": "annual", "fill_rate": 0.8}
    best, quick = (sparopt.solve(costed_store(5), **asked, **more) for more in ({}, options))
    assert quick.fill_rate >= 0.8 and quick.bound <= best.annual.total * (1 + 1e-9)


def test_a_model_whose_order_quantities_cannot_be_kept_still_opens_and_says_so():
    capped = {"parts": part(MOQ=10), "stock": pd.DataFrame({"part": ["a"], "max": 3})}
    result = sparopt.solve(capped, fill_rate=0.5)
    assert result.stock["order_quantity"][0] == 4 and "max + 1" in result.warnings[0]
    plain = sparopt.solve(part(), fill_rate=0.9, evaluator="bop")
    singly = sparopt.solve(part(MOQ=10), fill_rate=0.9, evaluator="bop")
    given = sparopt.evaluate(part(), plain.plan.assign(order_quantity=2), evaluator="bop")
    for result in (singly, given):
        assert (
            result.backorders == plain.backorders
            and "ignores the order quantities of a" in result.warnings[0]
        )
    noted = sparopt.solve(
        part(order_cost="ask Jo", holding_rate="high", on_order="yes", order_quantity="box"), fill_rate=0.9
    )
    assert noted.annual is None and len(noted.warnings) >= 4


@pytest.mark.parametrize(
    "columns",
    [
        {"On order ($)": 300},
        {"Min order ($)": 600},
        {"min_order": "$600"},
        {"holding_rate": "€0.80"},
        {"MOQ USD": 70},
    ],
)
def test_money_is_not_read_as_units_or_as_a_share(columns):
    result, plain = (sparopt.solve(part(**each), fill_rate=0.95) for each in (columns, {}))
    assert (result.cost, result.annual) == (plain.cost, None) and next(iter(columns)) in " ".join(
        result.warnings
    )


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"repair_cost": 5}, "repair_cost is not used"),
        ({"order_cost": 5, "repair_days": 9, "lead_days": None}, "order_cost is not used"),
        ({"min_order": 50, "on_hand": 49}, "is under min_order"),
        ({"min_order": 500}, "lasts over 10 years"),
    ],
)
def test_a_rate_or_a_least_order_that_would_surprise_is_named(columns, words):
    assert words in " ".join(sparopt.solve(part(**columns), fill_rate=0.99).warnings)
    assert not sparopt.solve(part(min_order=5, order_cost=5), fill_rate=0.99).warnings


def test_a_reorder_point_beside_its_order_quantity_is_the_level_at_which_to_order():
    told = sparopt.evaluate(part(reorder_point=2, order_quantity=11, maximum=13), "current")
    assert told.stock["reorder_point"][0] == 2 and not told.warnings
    untold = sparopt.evaluate(part(reorder_point=2, maximum=13), "current")
    assert untold.stock["reorder_point"][0] == 1 and "add 1" in untold.warnings[0]
    assert "above current_max" in sparopt.evaluate(part(Min=9, Max=4), "current").warnings[0]


def test_a_dear_assembly_beside_cheap_parts_that_are_ordered_in_lots_is_proved():
    tables = frames(
        parts="part,price,mtbf_hours,repair_days,repair_fraction,lead_days "
        "A,2000,3000,30,0.5, B,20,,,,60 C,10,1500,,,45",
        sites="site,parent,transit_days D,, X,D,10",
        fleet="site,system,count,hours_per_year X,h,9,1000",
        structure="parent,part,quantity,share h,A,1, A,B,1,0.7 h,C,2,",
    )
    assert sparopt.solve(tables, **ANNUAL, order_cost=80, availability=0.97).status == "optimal"
