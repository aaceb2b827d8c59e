"""What a plan's report tells the budget holder, and the workbook's words."""

import re
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sparopt
from sparopt.reporting import charts
from sparopt.studies.standing import under_higher_demand
from tests.random_practices import mixed, practice_tables
from tests.reference_waits import backorder_moments
from tests.support import MODELS, close, frames, model_tables

MOTOR = MODELS / "shared-motor"
RATES = {"holding_rate": 0.2, "order_cost": 50, "fill_rate": 0.95}


def first_page(result, folder):
    result.write_report(folder / "page.html")
    header = (
        (folder / "page.html").read_text(encoding="utf-8").partition("<header")[2].partition("</header>")[0]
    )
    return " ".join(re.sub("<[^>]*>", " ", header).replace("&#39;", "'").split())


def test_it_names_the_model_the_date_the_ask_and_a_point_either_way(tmp_path):
    plans = {target: sparopt.solve(MOTOR, availability=target) for target in (0.93, 0.94, 0.95)}
    page, cost = first_page(plans[0.94], tmp_path), plans[0.94].cost.total
    assert f"for shared-motor {date.today().day} {date.today():%B %Y}" in page
    assert f"The ask {cost:,.0f} Availability {plans[0.94].availability:.2%}" in page
    more, less = (float(f"{abs(plans[target].cost.total - cost):.3g}") for target in (0.95, 0.93))
    assert (
        f"to 95.00% would cost about {more:,.0f} more" in page
        and f"93.00% would save about {less:,.0f}" in page
    )
    assert "the baseline is to hold no spares" in page and "onfidence" not in page


def test_it_compares_with_todays_levels_where_they_are_known(tmp_path):
    tables = frames(
        parts="part,price,lead_days,demand_per_year,Max a,50,73,5,1", settings="setting,value name,Plant<2>"
    )
    page = first_page(sparopt.solve(tables, fill_rate=0.9), tmp_path)
    assert "for Plant&lt;2&gt;" in page
    assert f"Today's levels 50 {1 / np.e:.2%} {backorder_moments(1, 1, 1)[0]:.4f} This plan 150" in page
    assert "Part by part" not in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_it_lists_the_ten_largest_purchases(tmp_path):
    parts = pd.DataFrame({"part": [f"p{n}x" for n in range(14)], "price": 2.0 ** np.arange(14)})
    held = parts[["part"]].assign(quantity=1)
    page = first_page(sparopt.evaluate(parts.assign(lead_days=9, demand_per_year=3), held), tmp_path)
    assert re.findall(r"p(\d+)x", page) == [str(n) for n in range(13, 3, -1)]


def test_a_target_that_cannot_rise_is_said_to_have_no_plan(tmp_path):
    tables = frames(parts="part,price,lead_days,demand_per_year a,50,73,5", stock="part,max a,3")
    assert "No plan was found for 92.50%" in first_page(sparopt.solve(tables, fill_rate=0.915), tmp_path)


@pytest.mark.parametrize("seed", [n for n in range(14) if "shops" not in mixed(n)])
def test_higher_demand_is_that_of_a_fleet_that_works_a_fifth_more(seed):
    tables = practice_tables(seed, mixed(seed), uncertain=seed % 2)
    held = tables["stock"].assign(quantity=tables["stock"]["max"])[["part", "site", "quantity"]]
    busier = tables | {
        "fleet": tables["fleet"].assign(hours_per_year=1.2 * tables["fleet"]["hours_per_year"])
    }
    if "demand" in tables:
        busier["demand"] = tables["demand"].assign(demand_per_year=1.2 * tables["demand"]["demand_per_year"])
    shown, expected = (
        under_higher_demand(sparopt.evaluate(tables, held)._plan),
        sparopt.evaluate(busier, held),
    )
    assert (shown.availability, shown.backorders) == close((expected.availability, expected.backorders))


def test_emergency_buys_are_not_called_a_purchase():
    headline = sparopt.evaluate(MODELS / "provisioned-filter").summary().splitlines()[0]
    assert (
        "needs nothing bought" in headline and "Emergency buys" in headline and "plan costs" not in headline
    )


def test_a_shadow_price_has_its_unit():
    tables = model_tables("shared-motor") | frames(settings="setting,value currency,EUR")
    assert list(sparopt.solve(tables, availability=0.9).shadow_prices["unit"]) == ["EUR"]
    budgeted = sparopt.solve(tables, budget=30_000)
    saved = 1000 * budgeted.shadow_prices["price"][0]
    assert f"1,000 EUR less  {saved:.4g} backorders" in budgeted.summary()


def test_a_chart_with_nothing_to_draw_is_left_out():
    def chart(trace):
        return charts.chart([trace], charts.axis(""), charts.axis(""))

    assert not charts.shows_something(chart(charts.line("", [1, 1, 2], [5, 5, np.nan])))
    assert charts.shows_something(chart(charts.line("", [1, 2], [5, 5])))
    assert charts.shows_something(chart(charts.points("", [1], [5], "red")))


def test_a_workbooks_headers_show_words_and_hold_the_names_that_programs_read(tmp_path):
    result = sparopt.solve(MOTOR, availability=0.9)
    result.write(tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    header = {cell.value: cell for cell in book["Stock by site"][1]}["twait_hours"]
    assert header.number_format.endswith(';"Mean wait (hours)"') and header.comment
    assert (
        book.sheetnames[:2] == ["Summary", "Buy list"]
        and dict(book["Summary"].values)["Model"] == "shared-motor"
    )
    purchases = pd.read_excel(tmp_path / "plan.xlsx", "Purchases by site", engine="calamine")
    assert purchases["Total cost"].sum() == result.cost.stock


def test_a_fill_rate_target_is_in_the_headline_and_only_a_grave_warning_is_on_the_first_page(tmp_path):
    result = sparopt.solve(MODELS / "storeroom", fill_rate=0.95)
    page = first_page(result, tmp_path)
    assert f"backorders and a fill rate of {result.fill_rate:.2%}." in page
    assert "Read the warnings" in page and "not used" not in page


def test_a_given_plan_is_set_against_plans_optimised_a_point_either_way(tmp_path):
    wasteful = sparopt.solve(MOTOR, availability=0.9).plan.assign(quantity=lambda plan: plan["quantity"] + 3)
    for given in (sparopt.evaluate(MOTOR), sparopt.evaluate(MOTOR, wasteful.head(2))):
        page = first_page(given, tmp_path)
        best = sparopt.solve(MOTOR, availability=(target := given.availability + 0.01), default_targets=False)
        change = float(f"{best.cost.total - given.cost.total:.3g}")
        assert f"{target:.2%} would cost about {abs(change):,.0f} {'more' if change > 0 else 'less'}" in page


def test_a_plan_that_buys_nothing_claims_no_saving(tmp_path):
    first_page(sparopt.evaluate(MOTOR), tmp_path)
    assert "Part by part" not in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_todays_stock_is_the_same_beside_any_plan(tmp_path):
    model = sparopt.read(MODELS / "storeroom")
    on_hand = sparopt.evaluate(model)
    for plan in (sparopt.evaluate(model, "current"), sparopt.solve(model, objective="annual", **RATES)):
        row = re.search(r"Today's stock [\d,]+ (\S+)", first_page(plan, tmp_path))
        assert row[1] == f"{on_hand.fill_rate:.2%}"


def test_a_plan_from_scratch_says_why_the_ask_is_less_and_names_no_flag(tmp_path):
    parts = "part,price,lead_days,demand_per_year,on_hand a,50,73,5,1 b,0,9,1,0"
    page = first_page(sparopt.solve(frames(parts=parts), backorders=0.05, from_scratch=True), tmp_path)
    assert "The ask 100 " in page and "as if nothing were owned, when it would take 150." in page
    assert "the price is 0" in page and "--" not in page
