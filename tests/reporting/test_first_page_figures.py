"""Each figure on the first page, against a fresh run on edited tables."""

import html
import re

import pandas as pd
import pytest

import sparopt
from tests.reporting.test_first_page import first_page
from tests.support import MODELS, frames, model_tables

TUGS = frames(
    parts="part,price,quantity,mtbf_hours,repair_days a,1000,1,900,30 b,2500,2,4000,60 c,300,1,700,20",
    sites="site,parent,transit_days depot,, east,depot,4 west,depot,9",
    fleet="site,system,count,hours_per_year east,tug,6,2000 west,tug,3,1500",
    stock="part,site,on_hand,current_max a,east,1,2 b,west,1,1 c,east,9,1",
)


def with_fleet_target(value):
    return TUGS | {"fleet": TUGS["fleet"].assign(availability=[None, value])}, {}


def with_row(measure, value):
    return TUGS | {"targets": pd.DataFrame({"measure": [measure], "site": "west", "value": value})}


def whole_page(result, folder):
    result.write_report(folder / "page.html")
    return html.unescape((folder / "page.html").read_text(encoding="utf-8"))


def about(amount):
    return f"about {float(f'{abs(amount):.3g}'):,.0f}" if amount else "nothing"


# Each gives the tables and the targets, so many steps better than those of the plan.
QUESTIONS = {
    "two flags": lambda n: (TUGS, {"availability": 0.96 + n / 100, "site_availability": 0.95 + n / 100}),
    "a setting": lambda n: (
        TUGS | frames(settings=f"setting,value site_availability,{0.95 + n / 100}"),
        {"availability": 0.95 + n / 100},
    ),
    "the fleet table": lambda n: with_fleet_target(0.96 + n / 100),
    "the targets table": lambda n: (with_row("fill_rate", 0.95 + n / 100), {"fill_rate": 0.9 + n / 100}),
    "backorders": lambda n: (with_row("backorders", 0.03 * (1 - n / 10)), {"backorders": 0.1 * (1 - n / 10)}),
    "a wait": lambda n: (TUGS, {"wait_hours": 50 * (1 - n / 10)}),
}


@pytest.mark.parametrize("question", QUESTIONS)
def test_a_point_moves_every_target_of_its_kind(question, tmp_path):
    worse, plan, better = (
        sparopt.solve(tables, gap=0, **asked) for tables, asked in map(QUESTIONS[question], (-1, 0, 1))
    )
    page = first_page(plan, tmp_path)
    assert worse.cost.total < better.cost.total
    assert f"would cost {about(better.cost.total - plan.cost.total)} more." in page
    assert f"would save {about(plan.cost.total - worse.cost.total)}." in page


def test_a_budget_plan_is_set_against_fresh_solves(tmp_path):
    plan = sparopt.solve(TUGS, budget=9000)
    page = first_page(plan, tmp_path)
    for step, word in ((0.01, "more"), (-0.01, "less")):
        other = sparopt.solve(TUGS, availability=plan.availability + step)
        assert (
            f"{plan.availability + step:.2%} would cost {about(other.cost.total - plan.cost.total)} {word}"
            in page
        )


def test_a_wide_gap_gives_a_range_that_holds_the_true_difference(tmp_path):
    motor = MODELS / "shared-motor"
    best, better = (sparopt.solve(motor, site_availability=each, gap=0).cost.total for each in (0.9, 0.91))
    page = first_page(sparopt.solve(motor, site_availability=0.9, method="marginal", gap=0.2), tmp_path)
    ends = re.search(
        r"91.00% would cost (?:at most|about \S+ more \(between (\S+) and) ([\d,]+)", page
    ).groups("0")
    low, high = (float(each.replace(",", "")) for each in ends)
    assert low <= better - best <= high and "known more finely" in page


def test_every_other_figure(tmp_path):
    plan = sparopt.solve(TUGS, availability=0.96, holding_rate=0.2)
    page, prices = first_page(plan, tmp_path), TUGS["parts"].set_index("part")["price"]
    owned = TUGS["stock"].set_index(["part", "site"])["on_hand"]
    held = plan.plan.set_index(["part", "site"])["quantity"]
    bought = held.sub(owned, fill_value=0).clip(lower=0).groupby("part").sum().loc[lambda units: units > 0]
    ask = (bought * prices).sum()
    assert f"The ask {ask:,.0f} to buy {bought.sum():.0f} units of {len(bought)} parts." in page
    for part, units in bought.items():
        assert f" {part} {units:.0f} {prices[part]:,} {units * prices[part]:,.0f}" in page
    scratch = sparopt.solve(TUGS | {"stock": TUGS["stock"].assign(on_hand=0)}, availability=0.96).plan
    kept = scratch.set_index(["part", "site"])["quantity"]
    surplus = owned.sub(kept, fill_value=0).clip(lower=0).groupby("part").sum()
    assert f"worth {(surplus * prices).sum():,.0f} is surplus" in page
    moved = sparopt.solve(TUGS, availability=0.96, reallocate=True)
    assert f"between sites would save {about(plan.cost.total - moved.cost.total)}." in page

    levels = TUGS["stock"].set_index(["part", "site"])["current_max"]
    for name, stock in (("Today's levels", levels), ("Today's stock", owned), ("This plan", held)):
        fresh = sparopt.evaluate(TUGS, stock.rename("quantity").reset_index(), holding_rate=0.2)
        worth = (stock.groupby("part").sum() * prices).sum()
        row = f"{worth:,.0f} {fresh.availability:.2%} {fresh.fill_rate:.2%} {fresh.backorders:.4g}"
        assert f"{name} {row} {fresh.annual.total:,.0f}" in page
    assert f"On average {9 * fresh.availability:.1f} of 9 systems" in page
    assert f"with {fresh.groups['availability'].min():.2%}." in page
    removals = (6 * 2000 + 3 * 1500) * (1 / 900 + 2 / 4000 + 1 / 700)
    assert f"wait {365 * fresh.backorders / (removals * (1 - fresh.fill_rate)):.1f} days" in page
    busier = TUGS | {"fleet": TUGS["fleet"].assign(hours_per_year=[2400, 1800])}
    assert f"higher, it gives an availability of {sparopt.evaluate(busier, plan).availability:.2%}" in page


def test_the_repair_choices_have_their_own_credit_and_their_resources(tmp_path):
    tables = model_tables("repair-levels")
    plan = sparopt.solve(tables, objective="annual", availability=0.98)
    page, alone = first_page(plan, tmp_path), sparopt.evaluate(tables, plan.plan.assign(quantity=0))
    assert f"With no spares {sparopt.evaluate(tables).availability:.2%}" in page
    assert f"With the repair choices alone {alone.availability:.2%}" in page
    assert "repair radar, radio at echelon 2; discard pump" in page
    assert f"{2 * 18_000 + 9_000:,} EUR a year: test bench at north, test bench at south, solder" in page


def test_warnings_about_todays_levels_reach_the_page(tmp_path):
    parts = (
        "part,price,lead_days,demand_per_year,current_min,current_max a,50,73,5,4,2 b,9,30,8,, c,9,30,8,1,1"
    )
    plan, today = (
        sparopt.solve(frames(parts=parts), fill_rate=0.9),
        sparopt.evaluate(frames(parts=parts), "current"),
    )
    further, page = set(today.warnings) - set(plan.warnings), whole_page(plan, tmp_path)
    assert len(further) >= 2 and all(each in page for each in further)
    assert "are blank for b, and are taken as 0" in first_page(plan, tmp_path)


def test_no_saving_is_larger_than_the_stock_that_it_is_said_of(tmp_path):
    tables = frames(
        parts="part,price,lead_days,emergency_days,emergency_price,demand_per_year,on_hand "
        "once,10,,5,500,10,0 idle,100,30,,,1,3",
        settings="setting,value horizon_years,3",
    )
    sentence = re.search(
        r"With today's stock, worth 300.*?</p>", whole_page(sparopt.solve(tables, fill_rate=0.9), tmp_path)
    )[0]
    assert "with emergency buys of 15,000" in sentence and "with stock worth" in sentence
    assert "saves" not in sentence.partition("Your own levels")[0]
