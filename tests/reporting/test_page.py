"""The report, in headless Chromium."""

import shutil

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import sparopt
from sparopt.reporting.page import Page, Section, render
from tests.support import MODELS, frames, model_plan, model_tables

HOSTILE = '</script><script>window.hacked=1</script><img src=x onerror="window.hacked=1"><b>x</b>'
NEVES = MODELS / "neves-flight-protection"
RESULTS = {
    "frontier": lambda: sparopt.frontier(MODELS / "provisioned-filter"),
    "simulate": lambda: sparopt.simulate(MODELS / "shared-motor", model_plan("shared-motor"), replications=3),
    "estimate": lambda: sparopt.estimate(MODELS / "aronis-circuit-packs"),
    "schedule": lambda: sparopt.schedule(MODELS / "kim-flight-lines", risk=0.1, periods=6),
    "backtest": lambda: sparopt.backtest(NEVES, holdout=12, availability=0.99, method="marginal"),
    "forecast": lambda: sparopt.forecast(NEVES),
    "explain": lambda: sparopt.explain(MODELS / "shared-motor", "motor", model_plan("shared-motor")),
    "no fleet": lambda: sparopt.solve(MODELS / "barlow-proschan", budget=1050),
}


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens the page in tmp_path, which may raise no error and ask for no other file."""
    page, faults, address = browser.new_page(), [], (tmp_path / "page.html").as_uri()
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda request: request.url != address and faults.append(request.url))

    def go():
        page.goto(address)
        return page

    yield go
    page.close()
    assert not faults


@pytest.mark.parametrize("name", RESULTS)
def test_each_result_draws_its_charts_and_writes_its_workbook(name, opened, tmp_path):
    result = RESULTS[name]()
    result.write_report(tmp_path / "page.html")
    page = opened()
    assert page.locator(".chart:has(.trace)").count() == page.locator(".chart").count() > 0
    result.write(tmp_path / "book.xlsx")
    assert all(
        len(sheet) for sheet in pd.read_excel(tmp_path / "book.xlsx", None, engine="calamine").values()
    )


def test_a_plan_has_every_section_and_names_stay_text(opened, tmp_path):
    tables = {
        name: table.replace({"base0": HOSTILE}) for name, table in model_tables("three-echelons").items()
    }
    tables["parts"]["name"], tables["stock"] = (
        HOSTILE,
        model_plan("three-echelons").replace({"base0": HOSTILE}),
    )
    sparopt.solve(tables, readiness=0.8, confidence=0.9, method="marginal", gap=0.05).write_report(
        tmp_path / "page.html"
    )
    page = opened()
    assert page.evaluate("window.hacked") is None and page.locator("img, b").count() == 0
    assert "No plan that meets the targets costs less" in page.locator("h1").inner_text()
    assert {"This plan", "Today's stock", "Part by part", "Total cost", "Readiness"} <= set(
        page.locator(".legendtext").all_text_contents()
    )
    assert HOSTILE in page.locator(".xtick").all_text_contents()
    assert HOSTILE in page.locator(".paged td").all_text_contents()
    assert page.pdf().startswith(b"%PDF")


def test_a_long_table_is_searched_and_sorted_a_page_at_a_time(opened, tmp_path):
    table = pd.DataFrame(
        {"part": [f"p{n}" for n in range(100_000)], "quantity": np.arange(100_000) * 7 % 100_003}
    )
    (tmp_path / "page.html").write_text(
        render(Page("t", "h", [Section("s", table=table)]), ()), encoding="utf-8"
    )
    page = opened()
    assert page.locator("tbody tr").count() == 50
    page.get_by_role("button", name="quantity").dblclick()
    assert page.locator("td").first.inner_text() == table["part"][table["quantity"].idxmax()]
    page.get_by_role("searchbox").fill("P9999")
    assert page.locator(".place").inner_text() == "Rows 1 to 11 of 11"


def test_the_savings_are_at_equal_backorders(tmp_path):
    # This plan costs 104 and has 0.372 backorders. One of each has 0.736, so part by part needs two: 202.
    tables = frames(parts="part,price,demand_per_year,lead_days dear,100,1,365 cheap,1,1,365")
    result = sparopt.evaluate(tables, frames(p="part,quantity dear,1 cheap,4")["p"])
    result.write_report(tmp_path / "page.html")
    assert "this plan saves 98" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_printed_report_fits_the_page(opened, tmp_path):
    plan = sparopt.solve(MODELS / "three-echelons", readiness=0.5, confidence=0.5, method="marginal")
    plan.write_report(tmp_path / "page.html")
    page = opened()
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.wait_for_function("[...document.querySelectorAll('.main-svg')].every(s => s.clientWidth <= 680)")
    edges = page.eval_on_selector_all(
        "table, .textpoint", "all => all.map(each => each.getBoundingClientRect().right)"
    )
    assert max(edges) <= 681  # A4 between the margins, in pixels.


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    """A first page with every line that it can have, and long names."""
    tables = model_tables("storeroom")
    parts = pd.concat(
        [tables["parts"], tables["parts"].assign(part=lambda each: each["part"] + "-" + "9" * 40)]
    )
    parts = parts.assign(name="A long description of a part " * 4, on_hand=[0, 90] + [0] * 14, colour="red")
    last_buys = parts.tail(2).assign(part=lambda each: "old-" + each["part"], emergency_days=30)
    last_buys = last_buys[["part", "name", "price", "emergency_days"]].assign(demand_per_year=2)
    tables = {"parts": pd.concat([parts, last_buys])} | frames(settings="setting,value horizon_years,5")
    costs = {"objective": "annual", "holding_rate": 0.2, "order_cost": 50}
    result = sparopt.solve(tables, fill_rate=0.99, backorders=1, method="marginal", gap=0.01, **costs)
    result.write_report(path := tmp_path_factory.mktemp("crowded") / "page.html")
    return path


def test_the_brief_fits_the_first_printed_page(opened, tmp_path, crowded):
    shutil.copy(crowded, tmp_path)
    page = opened()
    page.emulate_media(media="print")
    assert page.locator("header.dense .answer").count() == 6
    assert page.locator("header").bounding_box()["height"] < 950  # Letter between the margins, in pixels.


def test_no_table_is_cut_off_on_a_phone(opened, tmp_path, crowded):
    shutil.copy(crowded, tmp_path)
    page = opened()
    page.set_viewport_size({"width": 360, "height": 700})
    page.reload()
    edges = page.eval_on_selector_all("td, dd", "all => all.map(each => each.getBoundingClientRect().right)")
    assert len(edges) > 200 and max(edges) <= 360
