"""A planner's journeys, in Chromium."""

import csv
import html
import io
import re
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pandas as pd
import pytest
from playwright.sync_api import expect

import sparopt
from tests.app.pages import downloaded, go, press
from tests.app.served import files_of
from tests.support import MODELS, ROOT

ERP = ROOT / "examples" / "erp"
TEMPLATE = ROOT / "sparopt" / "template"
HOSTILE = '</script><img src=x onerror="window.hacked=1"><b>x</b>'


def planned(page, server, files, **goal):
    server.read(files)
    state = server.do("solve", goal)
    page.reload()
    return state


def column(page, index):
    return page.locator(f"#grid tbody td:nth-child({index})")


def compared(page, figure):
    return page.locator("#comparison tr", has=page.get_by_role("rowheader", name=figure, exact=True)).locator(
        "td"
    )


def test_from_an_erp_export_to_a_checked_plan_and_its_downloads(page, server, tmp_path):
    page.set_input_files("#files", [ERP / "movements.txt", ERP / "materials.csv"])
    expect(page.locator("#data-status .error")).to_contain_text("no column gives a lead time")
    expect(page.get_by_role("cell", name="Ball bearing 6205")).to_be_visible()
    expect(page.get_by_label("Read Moving price as")).to_have_value("price")
    expect(page.get_by_label("Use movements.txt as")).to_have_value("history")
    press(page, "Read “Del. time” as lead days")
    page.get_by_label("Unit of Del. time").select_option(label="weeks")
    expect(page.get_by_text("weeks converted to days")).to_be_visible()
    page.get_by_label("Read MRP Controller as").select_option("group")
    expect(page.locator("#rules")).to_contain_text("“MRP Controller” is group")
    page.get_by_text("Blanks, formats and filters").click()
    page.get_by_role("combobox", name="A part with no price").select_option("median")
    expect(page.locator("#data-status")).to_contain_text("given the median")

    page.get_by_role("link", name="Set a target").click()
    press(page, "Find the plan")
    page.locator("#plan-problems").get_by_role("button", name="Fill rate").click()
    page.keyboard.type("95\n")
    rules = {"Del. time": "lead_weeks", "MRP Controller": "group"}
    model = sparopt.read(
        ERP / "materials.csv", table={"history": ERP / "movements.txt"}, columns=rules, unpriced="median"
    )
    result = sparopt.solve(model, fill_rate=0.95)
    expect(page.locator("#answer")).to_contain_text(f"This plan costs {result.cost.total:,.0f} and")
    expect(page.locator(".headline")).to_contain_text(f"gives a fill rate of {result.fill_rate:.2%}")

    go(page, "Check")
    page.get_by_label("Precision").select_option("5%")
    press(page, "Simulate")
    simulated = sparopt.simulate(model, result, fill_rate=0.95, precision=0.05)
    expect(page.locator("#simulation")).to_contain_text(simulated.summary().splitlines()[0])
    press(page, "Back-test")
    tested = sparopt.backtest(model, holdout=6, fill_rate=0.95)
    expect(page.locator("#backtest")).to_contain_text(tested.summary().splitlines()[0])

    go(page, "Download")
    workbook, clean = downloaded(page, "Workbook", tmp_path), downloaded(page, "Clean model", tmp_path)
    assert sparopt.evaluate(clean, workbook).backorders == pytest.approx(result.backorders)
    assert f"{result.cost.total:,.0f}" in downloaded(page, "Report", tmp_path).read_text(encoding="utf-8")
    expect(page.locator("pre").first).to_contain_text(
        "sparopt solve materials.csv --table history=movements.txt"
    )


def test_a_plan_is_explored_and_survives_a_reload(page, server):
    planned(page, server, files_of(TEMPLATE))
    result = sparopt.solve(TEMPLATE)
    go(page, "Plan")
    expect(page.locator("#answer")).to_contain_text(f"{result.cost.total:,.0f} USD")
    page.locator("#network").get_by_role("button", name="south").click()
    expect(column(page, 3)).to_have_text(["south"] * int((result.stock["site"] == "south").sum()))
    page.get_by_role("searchbox").fill("")
    press(page, "What to buy first")
    expect(column(page, 2)).to_have_text(list(result.buy_order["part"][:14]))
    press(page, "All parts")
    press(page, "Cost")
    expect(column(page, 1).first).to_have_text(result.buy["part"][0])
    page.get_by_role("searchbox").fill("hydraulic PUMP")
    expect(column(page, 1)).to_have_text(["P-100"])
    column(page, 1).click()
    expect(page.get_by_role("dialog")).to_contain_text(
        sparopt.explain(TEMPLATE, "P-100", result).summary().splitlines()[0]
    )

    press(page, "Try another quantity")
    page.get_by_label("Amount").fill("9")
    press(page, "Try it")
    page.get_by_role("combobox", name="Change").select_option("hours")
    page.get_by_role("combobox", name="Site").select_option("north")
    page.get_by_label("Amount").fill("20")
    page.get_by_label("Keep the plan's stock").check()
    press(page, "Try it")
    tables = sparopt.read(TEMPLATE).tables
    tables["fleet"].loc[tables["fleet"]["site"] == "north", "hours_per_year"] *= 1.2
    expected = [f"{result.availability:.2%}", "%", f"{sparopt.evaluate(tables, result).availability:.2%}"]
    expect(compared(page, "Availability")).to_contain_text(expected)
    page.reload()
    expect(compared(page, "Availability")).to_contain_text(expected)
    expect(page.locator("#comparison")).to_contain_text("9 of P-100 at")

    page.set_viewport_size({"width": 360, "height": 700})
    for step in ("Data", "Parts", "What if", "Check", "Download", "Plan"):
        go(page, step)
        expect(page.locator("nav [aria-current]")).to_have_text(step)
        assert page.evaluate("document.documentElement.scrollWidth") == 360, step

    page.get_by_role("slider").click(position={"x": 150, "y": 40})
    point = server.state()["answers"]["frontier"]["points"][
        int(page.get_by_role("slider").get_attribute("aria-valuenow"))
    ]
    expect(page.locator(".point")).to_contain_text("Its largest purchases")
    press(page, "Plan for this budget")
    expect(page.locator("#answer")).to_contain_text("no plan within the budget")
    answers = server.settled()["answers"]
    assert answers["plan"]["cost"] <= point["total_cost"] + 1
    assert answers["plan"]["backorders"] <= point["backorders"] * (1 + 1e-9)
    assert {step for step in answers if step.startswith("what-if")} == set(server.state()["what_ifs"])


def test_the_cost_of_a_year_and_the_surplus(page, server):
    server.read(files_of(MODELS / "storeroom"))
    page.reload()
    go(page, "Plan")
    page.get_by_label("The least cost a year").check()
    for label, value in (("Holding", "20"), ("Cost of an order", "50"), ("A backorder", "3000")):
        page.get_by_role("textbox", name=label).fill(value)
    page.reload()  # What is typed but not yet sent is kept too.
    press(page, "Find the plan")
    result = sparopt.solve(
        MODELS / "storeroom", objective="annual", holding_rate=0.2, order_cost=50, shortage_cost=3000
    )
    expect(page.locator("#answer")).to_contain_text(f"{result.annual.total:,.0f} a year")
    page.get_by_role("button", name="Surplus, worth").click()
    expect(column(page, 1)).to_have_text(list(result.actions.query("action == 'surplus'")["part"]))


def test_a_named_model_shows_where_to_repair(page, server):
    page.set_input_files("#files", sorted((MODELS / "repair-levels").iterdir()))
    expect(page.get_by_label("Use options.csv as")).to_have_value("options")
    expect(page.locator(".sheet", has_text="README.md").locator("th select")).to_have_count(0)
    page.get_by_label("Name in the report").fill(HOSTILE)
    press(page, "Name it")
    expect(page.locator("#model-name")).to_have_text(HOSTILE)
    go(page, "Plan")
    page.get_by_label("The least cost a year").check()
    page.get_by_label("Availability, %").fill("98")
    press(page, "Find the plan")
    expect(page.locator("#answer")).to_contain_text("105,858 EUR a year")  # As docs/repair-levels.md has it.
    expect(page.locator("#frontier")).to_contain_text("leaves out the repair options")
    press(page, "Where to repair")
    expect(column(page, 3)).to_have_text(["Echelon 2", "Echelon 1", "Echelon 2", "Discard"])
    report = server.call("POST", "downloads/report")[1].decode()
    assert html.unescape(re.search("<title>(.*?)</title>", report)[1]) == f"Spares plan: {HOSTILE}"
    assert HOSTILE not in report


def test_a_sheet_is_chosen_from_a_menu(page, tmp_path):
    parts = pd.DataFrame({"part": list("abc"), "price": 5, "lead_days": 9, "demand_per_year": 4})
    with pd.ExcelWriter(tmp_path / "lists.xlsx") as book:
        parts[:2].to_excel(book, sheet_name="Old", index=False)
        parts.to_excel(book, sheet_name="New", index=False)
    dropping = """(bytes) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([new Uint8Array(bytes)], "lists.xlsx"));
        document.getElementById("drop").dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }"""
    page.evaluate(dropping, list((tmp_path / "lists.xlsx").read_bytes()))
    expect(page.locator(".ready")).to_contain_text("2 parts")
    page.get_by_label("Use lists.xlsx › New as").select_option("parts")
    expect(page.locator(".ready")).to_contain_text("3 parts")
    page.get_by_role("button", name="Remove lists.xlsx").first.click()
    expect(page.locator("#data-body")).to_be_hidden()


def test_the_journey_from_the_keyboard(page, server, tmp_path):
    def tab_to(selector, key="Tab"):
        target = page.locator(selector).first
        expect(target).to_be_attached()
        for _ in range(60):
            page.keyboard.press(key)
            if target.evaluate("(each) => each === document.activeElement"):
                return
        pytest.fail(f"Tab does not reach {selector}")

    def step(name):
        tab_to(f"nav [href='#{name}']", "Shift+Tab")
        page.keyboard.press("Enter")
        expect(page.locator(f"[data-page={name}] h1")).to_be_focused()

    rows = "".join(f"p{n},{10 + n},30,{1 + n % 5}\n" for n in range(600))
    (tmp_path / "list.csv").write_text(f"part,price,Wait,demand_per_year\n{rows}")
    # The browser starts to report choosers a moment after the first listener, and could miss a quick key.
    page.on("filechooser", lambda _: None)
    tab_to("#files")
    with page.expect_file_chooser() as choosing:
        page.keyboard.press("Space")
    choosing.value.set_files(tmp_path / "list.csv")
    tab_to("[aria-label='Read Wait as']")
    page.keyboard.type("Lead")
    expect(page.locator(".ready")).to_contain_text("600 parts")
    expect(page.get_by_label("Read Wait as")).to_be_focused()
    step("plan")
    tab_to("[name=fill_rate]")
    page.keyboard.type("90\n")
    tab_to("#frontier-chart")
    page.keyboard.press("End")
    expect(page.locator(".point")).to_contain_text("Its largest purchases")
    step("parts")
    tab_to(".grid")
    page.keyboard.press("End")
    page.keyboard.press("ArrowUp")
    expect(column(page, 1)).to_have_text([f"p{n}" for n in range(586, 600)])  # And no other row is drawn.
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("of p598")
    page.keyboard.press("Escape")
    expect(page.get_by_role("grid")).to_be_focused()
    step("what-if")
    tab_to("[name=amount]")
    page.keyboard.type("50\n")
    expect(page.locator("#comparison")).to_contain_text("Optimised again")
    step("download")
    tab_to("[data-download=clean_model]")
    with page.expect_download() as waiting:
        page.keyboard.press("Enter")
    assert waiting.value.suggested_filename == "model.xlsx"


def test_a_cancel_and_a_crash_leave_the_server_up_and_the_work_intact(page, server, tmp_path):
    before = planned(page, server, files_of(TEMPLATE))["answers"]
    go(page, "Plan")
    page.get_by_label("Availability, %").fill("97")
    (stuck := server.worker()).suspend()  # As in a long search, which answers nothing.
    press(page, "Find the plan")
    expect(page.get_by_role("progressbar", name="Finding the plan")).to_be_visible()
    press(page, "Cancel")
    expect(page.get_by_role("progressbar")).to_be_hidden()
    expect(page.locator("#plan-problems")).to_contain_text("cancelled before it had an answer. The last plan")
    expect(page.locator("#answer")).to_contain_text("The goal: 95% availability")
    stuck.wait(60)
    assert server.call("POST", "explain", {"part": "P-100"})[0] == 200

    (doomed := server.worker()).suspend()
    press(page, "Find the plan")
    expect(page.get_by_role("progressbar")).to_be_visible()
    doomed.kill()
    expect(page.locator("#plan-problems")).to_contain_text("stopped unexpectedly")
    assert server.state()["answers"] == before
    go(page, "Download")
    assert (
        sparopt.evaluate(TEMPLATE, downloaded(page, "Workbook", tmp_path)).cost.total
        == before["plan"]["cost"]
    )


def test_users_text_stays_text(page, server):
    def renamed(content):
        rows, written = csv.reader(io.StringIO(content.decode())), io.StringIO()
        names = {"north": HOSTILE, "P-100": f"P{HOSTILE}", "USD": HOSTILE, "name": f"N{HOSTILE}"}
        csv.writer(written).writerows([names.get(cell, cell) for cell in row] for row in rows)
        return written.getvalue().encode()

    planned(page, server, {name: renamed(content) for name, content in files_of(TEMPLATE).items()})
    expect(page.locator("#data-status")).to_contain_text(f"N{HOSTILE}")
    expect(page.locator("#sheets")).to_contain_text(f"P{HOSTILE}")
    expect(page.locator("#network")).to_contain_text(HOSTILE)
    go(page, "Parts")
    column(page, 1).first.click()
    expect(page.get_by_role("dialog")).to_contain_text(f"of P{HOSTILE}")
    press(page, "Try another quantity")
    press(page, "Try it")
    expect(page.locator("#comparison")).to_contain_text(f"of P{HOSTILE}")
    assert page.locator("img[src=x]").count() == 0
    assert page.evaluate("window.hacked") is None


def test_the_policy_refuses_markup_and_a_large_file_is_refused_in_words(browser, server, tmp_path):
    page = browser.new_page()
    page.goto(server.address)
    with pytest.raises(Exception, match="TrustedHTML"):
        page.evaluate("document.body.innerHTML = '<b>x</b>'")
    expect(page.get_by_role("heading", name="Your data")).to_be_visible()
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(200_000_001)
    page.set_input_files("#files", tmp_path / "huge.csv")
    expect(page.locator("#alerts")).to_contain_text("huge.csv is larger than 200 MB")
    assert server.state()["uploads"] == []
    assert page.goto(server.address.replace(server.token, "wrong")).status == 403
    page.close()


def test_another_sites_page_can_do_nothing_even_with_the_token(browser, server, tmp_path):
    server.read(files_of(MODELS / "storeroom"))
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as other:
        threading.Thread(target=other.handle_request, daemon=True).start()
        page = browser.new_page()
        page.goto(f"http://127.0.0.1:{other.server_port}/")
    server.do("solve", {"fill_rate": "0.9"})
    server.worker().suspend()
    try:
        server.call("POST", "simulate", {})
        page.evaluate(
            "(to) => fetch(to, { method: 'POST', mode: 'no-cors' }).catch(() => 0)", f"{server.address}cancel"
        )
        assert [job["step"] for job in server.state()["jobs"]] == ["simulation"]
    finally:
        server.worker().resume()
        page.close()
