"""Cancel in the middle of a search."""

import time

import pandas as pd
from playwright.sync_api import expect

from benchmarks.fleets import generate
from benchmarks.shape import Shape
from tests.app.pages import go, press
from tests.app.served import PATIENCE_SECONDS

LONG = generate(Shape(150, 12, 3, 3, common=0.3))  # Its search takes many seconds.


def cancel_a_search(page, availability):
    page.get_by_label("Availability, %").fill(availability)
    press(page, "Find the plan")
    expect(page.locator("#progress-phase")).to_contain_text("best so far")
    press(page, "Cancel")
    expect(page.get_by_role("progressbar")).to_be_hidden()


def test_cancel_offers_the_plan_so_far(page, server):
    server.read({f"{name}.csv": table.to_csv(index=False).encode() for name, table in LONG.items()})
    page.reload()
    go(page, "Plan")
    cancel_a_search(page, "90")
    expect(page.locator("#answer")).to_contain_text("The search was stopped")
    first = server.state()["answers"]["plan"]
    assert first["availability"] >= 0.9
    assert 0 < first["gap"] <= 1

    cancel_a_search(page, "92")
    expect(page.locator("#plan-problems")).to_contain_text("Its best plan so far costs")
    assert server.state()["answers"]["plan"] == first
    press(page, "Use the plan so far")
    expect(page.locator("#answer")).to_contain_text("The goal: 92% availability")
    second = server.state()["answers"]["plan"]
    assert second["availability"] >= 0.92
    assert server.call("POST", "plan-so-far")[0] == 409


def cancel_buying(server, availability):
    assert server.call("POST", "phase", {"availability": availability})[0] == 204
    while not (job := server.state()["jobs"][0])["best"]:
        assert job["seconds"] < PATIENCE_SECONDS
        time.sleep(0.03)
    return server.do("cancel")


def test_cancel_offers_the_buys_so_far(server):
    fleet = LONG["fleet"]
    hours = fleet["count"] * fleet["hours_per_year"]
    years = [
        fleet[["site", "system"]].assign(period=2030 + n, hours=hours * (0.9 + n / 10)) for n in range(2)
    ]
    tables = LONG | {"programme": pd.concat(years)}
    server.read({f"{name}.csv": table.to_csv(index=False).encode() for name, table in tables.items()})
    first = cancel_buying(server, "90%")["answers"]["phase"]
    assert first["stopped"] and min(period["availability"] for period in first["periods"]) >= 0.9
    assert cancel_buying(server, "92%")["answers"]["phase"] == first
    assert server.do("phase/so-far")["answers"]["phase"]["goal"]["availability"] == "92%"
    assert server.call("POST", "phase/so-far")[0] == 409
