"""The planner's month, in Chromium: last month's plan, overrides, levers and saved work."""

import io
import json
import shlex
from zipfile import ZipFile

import pandas as pd
import pytest
from playwright.sync_api import expect

import sparopt
from sparopt.cli import main
from tests.app.pages import downloaded, go, press
from tests.app.served import Served

HOSTILE = '=1+1 <img src=x onerror="window.hacked=1">'
LAST_MONTH = pd.DataFrame(
    {
        "part": ["007", "belt", "pump", "valve", "gasket"],
        "price": [5, 9, 4, 60, 2],
        "lead_days": [73, 30, 60, 40, 20],
        "demand_per_year": [10, 30, 6, 12, 40],
    }
)
# The belt is used more, the pump comes later, the gasket has gone and the hose is new.
THIS_MONTH = LAST_MONTH.assign(
    part=["007", "belt", "pump", "valve", "hose"],
    lead_days=[73, 30, 240, 40, 20],
    demand_per_year=[10, 120, 6, 12, 40],
)
DROP = """([name, bytes]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


def drop(page, name, content):
    page.evaluate(DROP, [name, list(content)])


def row(page, grid, part):
    return page.locator(f"#{grid}-grid tbody tr", has=page.get_by_role("gridcell", name=part, exact=True))


def sheet(path, name):
    return pd.read_excel(path, name, engine="calamine", dtype={"part": str})


def levels(path):
    return sheet(path, "Stock by site").set_index("part")["quantity"].to_dict()


def rows_of(server, table):
    found = json.loads(server.call("GET", f"tables/{table}")[1])
    return pd.DataFrame(found["rows"], columns=found["columns"])


def repeated(server, folder, monkeypatch, capsys):
    """The JSON of each command that the app shows, run among the files that it hands out."""
    (folder / "repeat.zip").write_bytes(server.call("POST", "downloads/bundle")[1])
    ZipFile(folder / "repeat.zip").extractall(folder / "repeat")
    monkeypatch.chdir(folder / "repeat")
    for command in server.state()["commands"]:
        assert main([*shlex.split(command)[1:], "--json"]) == 0
    return list(map(json.loads, capsys.readouterr().out.splitlines()))


@pytest.fixture(scope="module")
def month(tmp_path_factory):
    folder = tmp_path_factory.mktemp("month")
    sparopt.solve(LAST_MONTH, fill_rate=0.95).write(folder / "plan.xlsx")
    THIS_MONTH.to_csv(folder / "parts.csv", index=False)
    return folder


def test_a_month_from_the_last_plan_to_a_restart(page, server, month, tmp_path, monkeypatch, capsys):
    old = levels(month / "plan.xlsx")
    page.set_input_files("#files", [month / "plan.xlsx", month / "parts.csv"])
    expect(page.locator(".ready")).to_contain_text("5 parts · 1 site · to be compared with plan.xlsx")
    expect(page.get_by_label("Use plan.xlsx as")).to_have_value("previous")
    go(page, "Plan")
    page.get_by_label("Fill rate, %").fill("95")
    press(page, "Find the plan")
    page.locator("#answer").get_by_role("link").click()
    causes = {"belt": "demand", "pump": "lead time", "hose": "new part", "gasket": "part gone"}
    for part, cause in causes.items():
        expect(row(page, "change", part)).to_contain_text(cause)
    press(page, "Lead time · 1")
    expect(page.locator("#change-grid tbody tr")).to_have_count(1)

    row(page, "change", "pump").click()
    expect(page.get_by_role("dialog")).to_be_visible()
    page.mouse.down(click_count=2)  # The second half of a double click lands on the dialog.
    page.mouse.up(click_count=2)
    expect(page.get_by_label(f"Keep the old level of {old['pump']}")).to_be_checked()
    expect(page.get_by_label("Reason")).to_be_focused()
    page.keyboard.type(f"{HOSTILE}\n")
    expect(row(page, "change", "pump")).to_contain_text(f"pinned at {old['pump']}")
    press(page, "Add an override")
    page.get_by_label("Part to override").fill("7")
    page.get_by_label("Level to hold").fill("12")
    page.get_by_label("Reason").fill("Contract")
    page.get_by_label("Until, if").fill("2199-01-31")
    press(page, "Set the override")
    expect(page.get_by_role("dialog")).to_contain_text('"7" is not a known part')
    page.get_by_label("Part to override").fill("007")
    press(page, "Set the override")
    expect(row(page, "override", "007")).to_contain_text("not solved yet")
    page.get_by_role("textbox", name="Cost of a change").fill("3")
    press(page, "Solve with the overrides")
    expect(row(page, "override", "007")).to_contain_text("in the plan")
    expect(row(page, "override", "pump")).to_contain_text(HOSTILE)
    expect(page.locator("#change-summary")).to_contain_text("a change costs 3")
    expect(row(page, "change", "pump")).to_have_count(0)

    table = sheet(downloaded(page, "Download the overrides", tmp_path), "overrides")
    assert table[["part", "min", "max", "reason"]].to_numpy().tolist() == [
        ["pump", old["pump"], old["pump"], HOSTILE],
        ["007", 12, 12, "Contract"],
    ]
    upload = sheet(downloaded(page, "Download the ERP upload", tmp_path), "ERP upload")
    go(page, "Download")
    new = levels(downloaded(page, "Workbook", tmp_path))
    assert (new["pump"], new["007"]) == (old["pump"], 12)
    assert set(upload["part"]) == {part for part in new if new[part] != old.get(part, 0)} != set(new)

    go(page, "Levers")
    page.get_by_label("Size of the cut").fill("30")
    press(page, "Rank the levers")
    expect(page.locator("#lever-chart h2")).to_contain_text("by 30% saves most")
    page.locator("#lever-1").dblclick()
    expect(page.locator("#comparison")).to_contain_text("Optimised again")
    expect(page.locator("#comparison")).to_contain_text("The lever's saving")
    state = server.settled()
    plan, best = state["answers"]["plan"], state["answers"]["levers"]["top"][0]
    (what_if,) = (state["answers"][step] for step in state["what_ifs"])
    saving = plan["cost"] + plan["change_cost"] - what_if["cost"] - what_if["change_cost"]
    assert saving == pytest.approx(best["saving"])
    solved, levers, tried = repeated(server, tmp_path, monkeypatch, capsys)
    assert (solved["cost"]["total"], tried["cost"]["total"]) == (plan["cost"], what_if["cost"])
    assert levers["levers"][0]["saving"] == pytest.approx(saving)
    assert {stock["part"]: stock["quantity"] for stock in solved["stock"]} == new

    page.set_viewport_size({"width": 360, "height": 700})
    for step in ("Changes", "Levers"):
        go(page, step)
        expect(page.locator("nav [aria-current]")).to_have_text(step)
        assert page.evaluate("document.documentElement.scrollWidth") == 360, step
    work = downloaded(page, "Save work", tmp_path).read_bytes()
    server.call("DELETE", "files")

    restarted = Served(tmp_path, "--no-browser")
    later = page.context.browser.new_page()
    try:
        later.goto(restarted.address)
        expect(later.get_by_role("heading", name="Your data")).to_be_visible()
        drop(later, "work.sparopt", work[:-100])
        expect(later.locator("#alerts")).to_contain_text("work.sparopt is damaged")
        drop(later, "renamed.zip", work)
        expect(later.locator("#answer")).to_contain_text(f"This plan costs {plan['cost']:,.0f} and")
        expect(later.get_by_label("Fill rate, %")).to_have_value("95%")
        go(later, "What if")
        expect(later.locator("#comparison")).to_contain_text(f"{what_if['cost']:,.0f}")
        go(later, "Download")
        assert levels(downloaded(later, "Workbook", tmp_path)) == new
        go(later, "Changes")
        expect(row(later, "change", "belt")).to_contain_text("demand")
        row(later, "override", "pump").click()
        expect(later.get_by_label("Reason")).to_have_value(HOSTILE)
        press(later, "Remove the override")
        expect(row(later, "override", "pump")).to_have_count(0)

        with later.expect_event("dialog") as asking:
            drop(later, "work.sparopt", work)
        assert "has not been saved" in asking.value.message
        asking.value.dismiss()
        assert rows_of(restarted, "overrides")["part"].tolist() == ["007"]
        assert (page.evaluate("window.hacked"), later.evaluate("window.hacked")) == (None, None)
    finally:
        later.close()
        restarted.stop()
    assert restarted.log.read_text() == ""


def test_thousands_of_changes_from_the_keyboard(page, server):
    """The old plan's name does not say what it is, so it is chosen as such."""
    parts = pd.DataFrame({"part": [f"p{number}" for number in range(3000)], "price": range(3001, 1, -1)})
    server.read({"parts.csv": parts.assign(lead_days=30, demand_per_year=0.001).to_csv(index=False).encode()})
    server.do("solve", {"backorders": "100"})
    page.reload()
    go(page, "Changes")
    old = parts[["part"]].assign(site="main", quantity=2).to_csv(index=False).encode()
    page.set_input_files("#previous-file", {"name": "march.csv", "mimeType": "text/csv", "buffer": old})
    expect(page.locator("#previous-plan")).to_contain_text("march.csv")
    press(page, "Find the plan")
    expect(page.locator("#change-summary")).to_contain_text("3,000 changes from march.csv")
    page.get_by_role("grid", name="Changes").press("End")
    expect(row(page, "change", "p2999")).to_be_visible()
    page.keyboard.press("Enter")
    expect(page.get_by_label("Reason")).to_be_focused()
    page.keyboard.type("Insurance\n")
    expect(row(page, "change", "p2999")).to_contain_text("pinned at 2")
    expect(page.get_by_role("grid", name="Changes")).to_be_focused()
    expect(page.locator("#change-grid tbody tr")).to_have_count(14)


def test_a_file_of_overrides_joins_the_list(server, month, tmp_path, monkeypatch, capsys):
    def listed():
        return rows_of(server, "overrides").set_index("part")

    server.read({"parts.csv": (month / "parts.csv").read_bytes()})
    for part in ("belt", "valve"):
        server.do("overrides", {"row": {"part": part, "site": "main", "min": 30, "reason": "Here"}})
    pins = (
        "part,site,min,max,reason,until\nvalve,main,9,9,File,\nPUMP,,20,,File,\n"
        "hose,,0,0,Old,2020-01-01\nnut,,1,1,Gone,\n"
    )
    assert server.read({"pins.csv": pins.encode()})["answers"]["data"]["questions"] == []
    assert listed()["reason"].to_dict() == {
        "belt": "Here",
        "valve": "File",
        "PUMP": "File",
        "hose": "Old",
        "nut": "Gone",
    }
    server.do("overrides/removal", {"part": "valve", "site": "main", "min": 9, "max": 9, "reason": "File"})
    later = server.read({"more.csv": b"part,min,reason\n007,0,Later\n"})
    assert (later["answers"]["data"]["questions"], "valve" in listed().index) == ([], False)
    server.do("overrides/removal", {"part": "007", "min": 0, "reason": "Later"})
    # The floors alone meet this target, so each costs the units that the best plan without it does not hold.
    plan = server.do("solve", {"backorders": "100"})["answers"]["plan"]
    assert listed()["status"].to_dict() == {
        "belt": "in the plan",
        "PUMP": "in the plan",
        "hose": "expired",
        "nut": "ignored",
    }
    assert listed()["cost"].dropna().to_dict() == {"belt": 30 * 9, "PUMP": 20 * 4}
    assert (
        plan["cost"] == repeated(server, tmp_path, monkeypatch, capsys)[0]["cost"]["total"] == 30 * 9 + 20 * 4
    )


def test_an_approved_plan_is_the_next_ones_previous_and_its_what_ifs_keep_its_limit(server, month):
    server.read({file.name: file.read_bytes() for file in month.iterdir()})
    server.do("solve", {"fill_rate": "95%"})
    assert server.do("approval")["previous"].startswith("approved-")
    assert server.do("solve", {"fill_rate": "95%", "max_changes": "1"})["answers"]["plan"]["changes"] == 0
    quicker = {"what": "lead", "how": "percent", "amount": -70}
    state = server.do("what-ifs", {"name": "Quicker", "changes": [quicker], "fixed": False})
    assert [state["answers"][step]["changes"] for step in state["what_ifs"]] == [1]


def test_levers_can_be_cancelled_and_a_stale_one_is_refused(page, server, month):
    server.read({"parts.csv": (month / "parts.csv").read_bytes()})
    server.do("solve", {"budget": "200"})
    first = server.do("levers", {"percent": 20})["answers"]["levers"]
    page.reload()
    go(page, "Levers")
    expect(page.locator("#lever-chart h2")).to_contain_text("backorders")
    (worker := server.worker()).suspend()
    try:
        press(page, "Rank the levers")
        expect(page.get_by_role("progressbar", name="Ranking the levers")).to_be_visible()
        server.call("POST", "cancel")
    finally:
        worker.resume()
    expect(page.locator("#lever-problems")).to_contain_text("The earlier ranking still stands")
    server.do("solve", {"budget": "250"})
    expect(page.locator("#lever-chart")).to_be_empty()
    assert server.call("POST", "levers/what-if", {"revision": first["revision"], "rank": 1})[0] == 404


def test_a_previous_plan_of_one_store_pools_the_plants_for_overrides_and_what_ifs_too(server):
    export = b"Material,Plant,Price,lead_days,demand_per_year\nseal,1000,5,73,4\nseal,2000,5,73,6\n"
    server.read({"materials.csv": export, "plan.csv": b"part,site,quantity\nseal,main,3\n"})
    server.do(
        "overrides",
        {"row": {"part": "seal", "site": "main", "min": 5, "reason": "Agreed", "until": "2199-01-01"}},
    )
    server.do("solve", {"fill_rate": "50%"})
    dearer = {"what": "price", "how": "percent", "amount": 100}
    state = server.do("what-ifs", {"name": "Dearer", "changes": [dearer], "fixed": False})
    assert [state["answers"][step]["cost"] for step in ("plan", *state["what_ifs"])] == [25, 50]
    clean = pd.read_excel(
        io.BytesIO(server.call("POST", "downloads/clean_model")[1]), None, engine="calamine"
    )
    assert clean["overrides"]["reason"].tolist() == ["Agreed"]
    assert "as_of" not in clean["settings"]["setting"].tolist()
