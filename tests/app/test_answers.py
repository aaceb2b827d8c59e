"""What the page says of a what-if, a goal and a check, in Chromium."""

import re

import pytest
from playwright.sync_api import expect

import sparopt
from sparopt.app import views
from tests.app.pages import go, press
from tests.app.served import files_of
from tests.app.test_page import TEMPLATE, compared, planned
from tests.app.test_work import tried
from tests.support import MODELS, frames

TUGS = {
    "parts.csv": b"part,parent,price,mtbf_hours,repair_days,weight\n"
    b"LRU,,5000,1000,30,9\nCARD,LRU,200,1250,30,1\nlamp,,90,500,20,1\n",
    "sites.csv": b"site,parent,transit_days\ndepot,,\neast,depot,4\nwest,depot,9\n",
    "fleet.csv": b"site,system,count,hours_per_year\neast,tug,6,2000\nwest,tug,3,1500\n",
}


def tables(**edits):
    texts = {name.removesuffix(".csv"): text.decode() for name, text in TUGS.items()}
    for name, pairs in edits.items():
        for old, new in pairs.items():
            texts[name] = texts[name].replace(old, new)
    return frames(**texts)


def surging():
    """Two years of 3 a month, and then half a year of 12."""
    months = [f"{2022 + n // 12}-{n % 12 + 1:02}" for n in range(30)]
    counts = ",".join(["3"] * 24 + ["12"] * 6)
    rows = [f"p{n},{10 * n + 10},60,{n},{n + 4},{counts}" for n in range(4)]
    return {
        "parts.csv": "\n".join(
            [f"part,price,lead_days,on_hand,current_max,{','.join(months)}", *rows]
        ).encode()
    }


def test_what_ifs_on_the_fleet_and_on_a_sub_part(page, server):
    plan = planned(page, server, TUGS, availability="0.95")["answers"]["plan"]
    for change in (("fleet", "to", 9), ("fleet", "percent", 10, "", "west"), ("repair", "percent", 0)):
        same = tried(server, change)
        assert same["cost"] == plan["cost"] and "changes nothing" in same["warnings"][0]["text"]
    better = tried(server, ("failures", "percent", -75, "CARD"))
    edited = tables(parts={"5000,1000": "5000,2500", "1250": "5000"})
    assert better["cost"] == sparopt.solve(edited, availability=0.95).cost.total
    larger = tried(server, ("fleet", "to", 13))
    assert (
        larger["cost"]
        == sparopt.solve(tables(fleet={",6,": ",9,", ",3,": ",4,"}), availability=0.95).cost.total
    )
    go(page, "What if")
    expect(compared(page, "Systems")).to_have_text(["9", "9", "9", "9", "9", "13+4"])
    expect(compared(page, "Cost").nth(3)).to_have_text(f"{plan['cost']:,.0f}")
    expect(page.get_by_role("group", name="The fleet that results")).to_contain_text("easttug69westtug34")
    expect(page.locator("#comparison")).to_contain_text("also changes the rate of LRU by -60%")
    expect(page.locator("#comparison")).to_contain_text("this change rounds to none")


def test_a_what_ifs_errors_name_no_table_row_or_column(server):
    server.read(TUGS)
    server.do("solve", {"availability": "0.95"})
    for change in (
        ("hours", "to", 10_000),
        ("failures", "percent", -100),
        ("failures", "percent", -100, "CARD"),
        ("transit", "percent", 5, "", "depot"),
        ("fleet", "to", 2.5),
        ("fleet", "to", 2, "", "depot"),
        ("fleet", "to", 0),
        ("repair", "to", 1e11),
        ("price", "to", 1e300),
        ("pin", "to", 1e11, "lamp", "east"),
    ):
        outcome = tried(server, change)
        texts = [each["text"] for each in (outcome if isinstance(outcome, list) else outcome["warnings"])]
        assert not re.search(r"scenario|row \d|[a-z]_[a-z]|fault", " ".join(texts)), texts


def test_a_difference_within_the_gaps_is_not_claimed(page, server):
    planned(page, server, TUGS, availability="0.95")
    tried(server, ("hours", "percent", 5))

    def with_difference(route):
        state = route.fetch().json()
        state["answers"][next(iter(state["what_ifs"]))]["difference"] = difference
        route.fulfill(json=state)

    difference = None
    go(page, "What if")
    page.route("**/state", with_difference)
    for after, words in (
        (1_001_365, "too small to tellfrom −9,000 to +12,000"),
        (1_064_321, "about +60,000from +53,000 to +75,000"),
    ):
        plans = ({"objective": "cost", "cost": cost, "gap": 0.01} for cost in (1e6, after))
        difference = views.difference(*plans)
        page.reload()
        expect(compared(page, "Cost").last).to_contain_text(words)


def test_planning_for_a_budget_keeps_the_limits_and_says_what_it_sets_aside(page, server):
    planned(page, server, TUGS, availability="0.95", max_weight="60")
    go(page, "Plan")
    expect(page.locator("#answer")).to_contain_text("The goal: 95% availability, a weight of at most 60.")
    page.get_by_role("slider").press("End")
    press(page, "Plan for this budget")
    expect(page.locator("#answer")).to_contain_text(re.compile(r"a budget of [\d,]+, a weight of at most 60"))
    expect(page.locator("#set-aside")).to_contain_text("set aside: 95% availability.")


def test_a_simulation_opens_with_its_verdict_and_keeps_its_settings(page, server):
    planned(page, server, files_of(TEMPLATE), fill_rate="0.9")
    go(page, "Check")
    page.get_by_label("Precision").select_option("5%")
    page.get_by_label("A contract is judged").select_option("quarter")
    page.get_by_label("Penalty").fill("10k")
    press(page, "Simulate")
    plan = sparopt.solve(TEMPLATE, fill_rate=0.9)
    run = sparopt.simulate(TEMPLATE, plan, fill_rate=0.9, precision=0.05, judged="quarter", penalty=10_000)
    expect(page.locator("#simulation .verdict")).to_be_visible()
    page.reload()
    expect(page.locator("#simulation > :first-child")).to_contain_text(run.verdict.sentence())
    expect(page.locator("#simulation .settings")).to_contain_text(
        "within 5%; judged by the quarter; a penalty of 10k a miss. The goal: 95% availability"
    )
    expect(page.locator("#simulation .tiles")).to_contain_text(
        f"a quarter misses{run.contract.miss_chance:.1%}"
    )
    assert page.locator("#simulation .verdict").bounding_box()["height"] < 200
    expect(page.get_by_role("group", name="Each target")).to_contain_text("Fill rate 90.00%")
    expect(page.get_by_label("A contract is judged")).to_have_value("quarter")


def test_a_missed_backtest_looks_like_one_and_a_budget_tests_the_plan_shown(page, server):
    plan = planned(page, server, surging(), budget="600")["answers"]["plan"]
    go(page, "Plan")
    low, high = plan["fill_rate_range"]
    expect(page.locator("#answer")).to_contain_text(f"a fill rate from {low:.2%} to {high:.2%}")
    go(page, "Check")
    page.get_by_label("Periods to replay").fill("6")
    press(page, "Back-test")
    expect(page.locator("#backtest .verdict.missed")).to_contain_text("MissedThe promise did not hold")
    page.reload()
    expect(page.locator("#backtest .settings")).to_contain_text(
        "6 periods, 2024-01 to 2024-06, against this very plan"
    )
    expect(page.get_by_label("Periods to replay")).to_have_value("6")
    assert server.do("backtest", {"holdout": "5"})["answers"]["backtest"]["cost"] == pytest.approx(
        plan["cost"]
    )
    assert tried(server, ("lead", "percent", 0))["backorders"] == plan["backorders"]


def test_the_plan_gives_the_chance_of_running_out(page, server):
    plan = planned(page, server, files_of(MODELS / "provisioned-filter"), run_out_risk="5%")["answers"][
        "plan"
    ]
    go(page, "Plan")
    (row,) = plan["last_buys"]
    assert 0 < row["run_out_chance"] <= 0.05
    expect(page.locator("#answer")).to_contain_text(f"{row['part']} runs out is {row['run_out_chance']:.2%}")
