"""Cancel in the middle of a search, in Chromium."""

from playwright.sync_api import expect

from benchmarks.fleets import generate
from benchmarks.shape import Shape
from tests.app.pages import go, press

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
