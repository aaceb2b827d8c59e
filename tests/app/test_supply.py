"""Rush supply, windows, a hub and the choice of supply, in Chromium."""

import pandas as pd
from playwright.sync_api import expect

from tests.app.pages import downloaded, go, press
from tests.support import frames

PLANTS = ("east", "west", "north")


def bring_in(page, folder, **tables):
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    page.set_input_files("#files", [folder / f"{name}.csv" for name in tables])
    expect(page.locator(".ready")).to_be_visible()


def test_a_contract_that_only_rush_can_meet(page, tmp_path):
    # The base may hold nothing, so all 24 requests of a year are rushed, at 20 each, and wait one day.
    tables = frames(
        parts="part,price,lead_days pump,100,0",
        sites="site,parent,transit_days,emergency_transit_days,rush_cost depot,,,, base,depot,10,1,20",
        demand="part,site,demand_per_year pump,base,24",
        stock="part,site,max pump,base,0",
    )
    bring_in(page, tmp_path, **tables)
    go(page, "Plan")
    page.get_by_label("Met within a time").fill("4h, 1d=98%")
    page.get_by_label("Rush a unit").check()
    press(page, "Find the plan")
    answer = page.locator("#answer")
    expect(answer).to_contain_text("Within 4 hours0.00%")
    expect(answer).to_contain_text("Within 1 day100.00%")
    expect(answer).to_contain_text("Rushed a year24which costs 480")
    go(page, "Check")
    press(page, "Simulate")
    expect(page.locator("#simulation .verdict")).to_contain_text(
        "held: the target was a fill rate of 98.00% within 1d"
    )
    expect(page.locator("#simulation")).to_contain_text("Rushed shipments a year24")


def test_a_hub_pools_the_dear_part_alone(page, tmp_path):
    # Shipping the bolts would cost far more than holding them, and one motor can serve all the plants.
    rates = {"motor": 0.2, "bolt": 200}
    demand = [(part, site, rate) for part, rate in rates.items() for site in PLANTS]
    bring_in(
        page,
        tmp_path,
        **frames(parts="part,price,lead_days motor,90000,60 bolt,1,10"),
        sites=pd.DataFrame({"site": PLANTS, "shipment_cost": 30}),
        demand=pd.DataFrame(demand, columns=["part", "site", "demand_per_year"]),
    )
    page.get_by_text("Blanks, formats and filters").click()
    page.get_by_label("Supply all sites from a hub").fill("central")
    page.get_by_label("Days from the hub").fill("1")
    press(page, "Use the hub")
    expect(page.locator(".ready")).to_contain_text("4 sites")
    go(page, "Plan")
    page.get_by_label("The least cost a year").check()
    page.get_by_label("Holding, % a year").fill("20")
    page.get_by_label("A backorder, a year").fill("1M")
    page.get_by_label("Choose which parts to pool").check()
    press(page, "Find the plan")
    expect(page.locator("#answer")).to_contain_text("It pools 1 part, and each site buys 1 for itself")
    # The choice is part of the saved plan.
    page.set_input_files("#work-file", downloaded(page, "Save work", tmp_path))
    go(page, "Plan")
    for part, routes in (("motor", len(PLANTS)), ("bolt", 0)):
        page.get_by_label("The routes of one part").fill(part)
        press(page, "Show")
        picture = page.get_by_role("group", name=f"The routes of {part}")
        expect(picture).to_contain_text("east")
        expect(picture.locator(".route")).to_have_count(routes)
