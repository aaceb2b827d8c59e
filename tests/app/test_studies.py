"""Buying over time and kits, through the server and in Chromium."""

import io
import json
import shlex
from zipfile import ZipFile

import pandas as pd
import pytest
from playwright.sync_api import expect
from scipy.stats import poisson

from sparopt.app import work_archive
from sparopt.cli import main
from tests.app.pages import downloaded, go, press
from tests.app.test_saved_work import opened, saved

# The pipelines are Poisson, with means of 1, 4 and 2. For 0.05 backorders they need 3, 8 and 5 units.
TUGS = {
    "parts.csv": b"part,name,price,quantity,mtbf_hours,lead_days\nhose,<b>Hose,1000,1,1000,73\n",
    "fleet.csv": b"site,system,count,hours_per_year\nmain,tug,10,1000\n",
    "programme.csv": b"site,period,count,hours\nmain,2030,5,5000\nmain,2031,20,20000\nmain,2032,10,10000\n",
}
PHASE = {"backorders": "0.05", "discount_rate": "10%"}
KIT = {"days": "73", "confidence": "90%"}  # The mean demand is 2, which 4 units meet with a chance of 94.7%.


def spending(state):
    return [period["spend"] for period in state["answers"]["phase"]["periods"]]


def sheet(server, route, name):
    status, content = server.call("POST", f"downloads/{route}")
    assert status == 200, content
    return pd.read_excel(io.BytesIO(content), name, engine="calamine")


@pytest.fixture
def studied(server):
    server.read(TUGS)
    server.do("phase", PHASE)
    return server.do("kit", KIT)


def test_the_studies_need_no_plan_outlive_one_and_go_with_the_data(server, studied):
    assert spending(studied) == [3000, 5000, 0]
    kit = studied["answers"]["kit"]
    assert (kit["cost"], kit["confidence"]) == (4000, pytest.approx(poisson.cdf(4, 2)))
    state = server.do("solve", {"fill_rate": "90%"})
    assert (spending(state), state["answers"]["kit"], state["tables"]["phase_buys"]) == (
        [3000, 5000, 0],
        kit,
        2,
    )
    state = server.do("phase", {"budgets": "1k,2k"})
    assert "2 budgets for 3 periods" in state["problems"]["phase"][0]["text"]
    assert spending(state) == [3000, 5000, 0]
    state = server.do("reading", {"unpriced": "skip"})
    assert (list(state["answers"]), state["commands"], state["problems"]) == (["data"], [], {})
    assert server.call("POST", "downloads/phase/workbook")[0] == 409


def test_the_commands_repeat_each_study_with_its_own_overrides(
    server, studied, tmp_path, monkeypatch, capsys
):
    state = server.do("overrides", {"row": {"part": "hose", "site": "main", "min": 6, "reason": "Agreed"}})
    assert state["studies"]["kit"]["is_outdated"]
    state = server.do("kit", KIT)
    assert [state["studies"][step]["is_outdated"] for step in ("phase", "kit")] == [True, False]
    ZipFile(io.BytesIO(server.call("POST", "downloads/bundle")[1])).extractall(tmp_path)
    monkeypatch.chdir(tmp_path)
    for command in state["commands"]:
        assert main([*shlex.split(command)[1:], "--json"]) == 0
    costs = [json.loads(line)["cost"]["total"] for line in capsys.readouterr().out.splitlines()]
    assert costs == [8000, 6000]
    assert sheet(server, "phase/workbook", "Buys")["quantity"].tolist() == [3, 5]
    server.do("name", {"name": "Harbour"})
    assert b"Spares kit for Harbour" in server.call("POST", "downloads/kit/report")[1]


def test_saved_work_finds_its_studies_again(server, studied):
    server.do("phase", {"budgets": "1k"})  # It is refused, so the earlier answer is the one that is saved.
    state = opened(server, saved(server))
    assert (spending(state), state["answers"]["kit"]["cost"], state["unsaved"]) == (
        [3000, 5000, 0],
        4000,
        False,
    )
    assert server.do("kit", KIT | {"days": "10"})["unsaved"]


def test_work_without_studies_is_saved_without_their_keys(server):
    server.read(TUGS)
    index = json.loads(ZipFile(io.BytesIO(saved(server))).read(work_archive.INDEX))
    assert "plan" in index and not {"phase", "kit"} & set(index)


def test_from_budgets_to_a_periods_buys_and_a_kit(page, server, tmp_path):
    server.read(TUGS)
    page.reload()
    go(page, "Over time")
    press(page, "Find the buys")
    page.locator("#phase-problems").get_by_role("button", name="Budgets").click()
    page.keyboard.insert_text("1k\n3k\n0")
    page.get_by_label("Let pipelines fill").check()
    press(page, "Find the buys")
    expect(page.locator("#phase-answer")).to_contain_text("This plan spends 4,000 over 3 periods")
    expect(page.locator("#phase-commands")).to_contain_text("--transient")
    # One unit leaves 0.37 backorders among 5 tugs, and four leave under 0.8 among 20.
    expect(page.locator("#phase-details")).to_contain_text("The worst period is 2030")
    page.get_by_role("img", name="Spend in each period").locator(".period").nth(1).click()
    expect(page.locator("#buys-grid tbody tr")).to_have_text(["hose<b>Hosemain203132030-10-203,000"])
    assert "Over time" in downloaded(page, "Download the report", tmp_path).read_text(encoding="utf-8")

    go(page, "Kit")
    page.get_by_label("The surest kit").check()
    page.get_by_label("Days cut off").fill("73")
    page.get_by_role("textbox", name="Budget").fill("3k")
    press(page, "Find the kit")
    expect(page.locator("#kit-answer")).to_contain_text(f"a confidence of {poisson.cdf(3, 2):.2%}")
    page.set_viewport_size({"width": 360, "height": 700})
    for step in ("Kit", "Over time"):
        go(page, step)
        expect(page.locator("nav [aria-current]")).to_have_text(step)
        assert page.evaluate("document.documentElement.scrollWidth") == 360, step
