"""A programme in cycles and kilometres, and in weeks and days.

With no money nothing is held, and each period's removals are its use ÷ the MTBF.
"""

import datetime

import pandas as pd
import pytest

import sparopt
from tests.support import close, frames

FLEET = "site,system,count,hours_per_year,cycles_per_year,km_per_year main,train,10,1000,500,80000"
PARTS = (
    "part,price,quantity,lead_days,mtbf_hours,use_unit "
    "pump,1,1,365,1000,hours door,1,1,365,1,cycles wheel,1,1,365,100,km"
)
PUMPS = {
    "parts": "part,price,quantity,lead_days,mtbf_hours pump,1,1,365,100",
    "fleet": "site,system,count,hours_per_year main,train,10,1000",
}


@pytest.mark.parametrize(
    ("cells", "hours", "cycles", "km"),
    [
        ("20000,,", 20_000, 10_000, 1_600_000),
        ("20000,300,", 20_000, 300, 1_600_000),
        ("20000,0,7000", 20_000, 0, 7000),
        (",2500,", 5000, 2500, 400_000),
        (",2500,7000", 5000, 2500, 7000),
        (",,160000", 2000, 1000, 160_000),
    ],
)
def test_a_blank_unit_of_use_follows_the_first_that_is_given(cells, hours, cycles, km):
    tables = frames(parts=PARTS, fleet=FLEET, programme=f"site,period,hours,cycles,km main,2030,{cells}")
    found = sparopt.evaluate(tables, period=2030).backorders
    assert found == close(hours / 1000 + cycles + km / 100)


def test_a_sites_cycles_are_shared_as_its_systems_run_them():
    tables = frames(
        parts="part,price,lead_days,mtbf_hours,use_unit door,1,365,1,cycles",
        fleet="site,system,count,hours_per_year,cycles_per_year main,metro,1,1000,900 main,fast,1,1000,100",
        structure="parent,part,quantity metro,door,1 fast,door,3",
        programme="site,period,cycles main,2030,2000",
    )
    assert sparopt.evaluate(tables, period=2030).backorders == close(1800 + 3 * 200)


@pytest.mark.parametrize(
    ("fleet", "programme", "message"),
    [
        (FLEET, "hours,km main,2030,,", "row 2, hours: blank, but required"),
        (FLEET, "km main,2030,-5", "row 2, km"),
        (FLEET, "km main,2030,9e7", "row 2, km: .* means 1,125,000 hours"),
        (FLEET, "hours,km,count main,2030,0,5,0", "row 2, km: .* no systems"),
        (PUMPS["fleet"], "km main,2030,5", "row 2, hours: .* the fleet has no km_per_year"),
    ],
)
def test_a_use_that_cannot_be_is_refused(fleet, programme, message):
    tables = frames(parts=PUMPS["parts"], fleet=fleet, programme=f"site,period,{programme}")
    with pytest.raises(sparopt.InputError, match=message):
        sparopt.check(tables)


@pytest.mark.parametrize(("cell", "code"), [("300", "yearly-use-not-used"), ("winter", "ignored-column")])
def test_cycles_that_are_not_used_draw_a_warning(cell, code):
    tables = frames(**PUMPS, programme=f"site,period,hours,cycles main,2030,10000,{cell}")
    assert code in [warning.code for warning in sparopt.check(tables).warnings]


def dates(step):
    return [datetime.date(2026, 1, 5) + datetime.timedelta(step * place) for place in range(400 // step)]


@pytest.mark.parametrize(
    ("labels", "days", "settings"),
    [
        ([date.strftime("%G-W%V") for date in dates(7)], 7, ""),
        ([f"week {number}" for number in range(1, 60)], 7, ""),
        ([f"day {number}" for number in range(1, 400)], 1, ""),
        (range(1, 60), 7, "period_days,7"),
        *((dates(step), step, "") for step in (1, 7, 14, 28)),
        ([date.strftime("%d.%m.%Y") for date in dates(1)], 1, ""),
    ],
)
def test_a_programme_in_weeks_or_days_runs_past_a_year(labels, days, settings):
    hours = [20.0 * days] * (len(labels) - 1) + [50.0 * days]
    tables = frames(**PUMPS, settings=f"setting,value {settings}")
    tables["programme"] = pd.DataFrame({"site": "main", "period": labels, "hours": hours, "count": 10})
    for period, hours_a_day in ((labels[-2], 20), (labels[-1], 50)):
        assert sparopt.evaluate(tables, period=str(period)).backorders == close(365 * hours_a_day / 100)


def test_schedule_keeps_the_calendars_removals_when_the_hours_change():
    tables = frames(
        parts="part,price,quantity,repair_days,life_days a,1,1,10,30",
        fleet=PUMPS["fleet"],
        programme="site,period,hours,count main,1,0,10 main,2,3000,10 main,3,3000,20",
    )
    rows = sparopt.schedule(tables, risk=0.1).stock
    assert rows[rows["role"] == "line"]["pipeline"].tolist() == close([365 / 36, 365 / 36, 365 / 18])
