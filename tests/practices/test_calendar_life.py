"""A life limit by the calendar, against closed forms.

With a year to repair and no stock, backorders are a year's removals.
"""

import math

import pandas as pd
import pytest

import sparopt
from tests.support import frames

PARTS = "part,price,repair_days,quantity"
ONE_ROW = "site,system,count,hours_per_year main,ship,10,1000"


def removals(**tables):
    return sparopt.evaluate(frames(**tables)).backorders


def yearly(hours, mtbf, limit):
    """One place's removals in a year, for an exponential life that is cut off at the limit."""
    return hours / (mtbf * -math.expm1(-limit / mtbf))


@pytest.mark.parametrize("hours", [0, 100, 8000])
def test_a_part_that_never_fails_comes_off_by_the_calendar_however_it_is_used(hours):
    fleet = f"site,system,count,hours_per_year main,ship,10,{hours}"
    assert removals(parts=f"{PARTS},life_days a,1,365,2,730", fleet=fleet) == pytest.approx(10)


def test_each_fleet_row_meets_the_limit_that_comes_first_for_it():
    found = removals(
        parts="part,price,repair_days,mtbf_hours,life_hours,life_days a,1,365,5000,3000,730",
        fleet="site,system,count,hours_per_year main,busy,3,4000 main,slow,5,500 main,idle,7,0",
        structure="parent,part busy,a slow,a idle,a",
    )
    assert found == pytest.approx(3 * yearly(4000, 5000, 3000) + 5 * yearly(500, 5000, 1000) + 7 / 2)


def test_a_sub_parts_calendar_removes_its_assembly_at_each_site():
    tables = frames(
        parts="part,price,repair_days,mtbf_hours,life_days box,9,365,, seal,1,0,,730 chip,1,0,2000,",
        sites="site,parent,transit_days busy,, idle,,",
        fleet="site,system,count,hours_per_year busy,ship,4,1000 idle,ship,6,0",
        structure="parent,part ship,box box,seal box,chip",
    )
    assert sparopt.evaluate(tables).backorders == pytest.approx(4 * (0.5 + 0.5) + 6 * 0.5)


def test_a_history_counts_the_removals_that_the_calendar_caused():
    found = removals(
        parts=f"{PARTS},mtbf_hours,life_days a,1,365,1,1000,365",
        fleet=ONE_ROW,
        history="part,period,failures,hours a,2024,300,80000",
    )
    stated = yearly(1, 1000, 1000)
    assert found == pytest.approx(10_000 * (3.5615 + 300) / (3.5615 / stated + 80_000), rel=1e-4)


def test_a_kit_covers_the_removals_by_the_calendar():
    tables = frames(parts=f"{PARTS},life_days a,1,10,1,365", fleet=ONE_ROW)
    by_rate = frames(parts=f"{PARTS},mtbf_hours a,1,10,1,1000", fleet=ONE_ROW)
    kits = [sparopt.kit(model, days=100, confidence=0.9).cost.total for model in (tables, by_rate)]
    assert kits[0] == kits[1] > 0


@pytest.mark.parametrize(
    ("header", "cell", "limit_hours"),
    [
        ("life_days", 730, 2000),
        ("Life limit (days)", 730, 2000),
        ("Life Limit in Years", 2, 2000),
        ("Calendar life (months)", 24, 2000),
        ("Life limit (calendar days)", 730, 2000),
        ("Life limit (hours)", 730, 730),
        ("Life limit (operating days)", 10, 240),
        ("Shelf life (days)", 730, math.inf),
        ("Shelf life", 730, math.inf),
        ("Shelf life limit (months)", 24, math.inf),
        ("Life (years)", 2, math.inf),
    ],
)
def test_a_header_says_which_limit_it_is(header, cell, limit_hours):
    tables = frames(parts=f"{PARTS},mtbf_hours a,1,365,1,5000", fleet=ONE_ROW)
    tables["parts"][header] = cell
    assert sparopt.evaluate(tables).backorders == pytest.approx(10 * yearly(1000, 5000, limit_hours))


@pytest.mark.parametrize(
    ("columns", "code"),
    [
        ("required,redundancy,life_days a,1,365,2,1,standby,730", "standby-not-aged"),
        ("mtbf_hours,life_days a,1,365,2,100,730 b,1,365,,,730", "ignored-cells"),
    ],
)
def test_a_calendar_that_is_not_followed_draws_a_warning(columns, code):
    result = sparopt.evaluate(frames(parts=f"{PARTS},{columns}", fleet=ONE_ROW))
    assert code in [warning.code for warning in result.warnings]


@pytest.mark.parametrize("header", ["Life Limit", "Life Limit (km)", "Life (cycles)"])
def test_a_life_limit_whose_unit_may_not_be_the_parts_names_the_flag_that_reads_it(header):
    parts = pd.DataFrame({"part": ["a"], "price": 1, "quantity": 1, "mtbf_hours": 1e12, "repair_days": 365})
    tables = {"parts": parts.assign(**{header: 500})}
    fleet = {"systems": 1, "hours_per_year": 1000}
    (warning,) = sparopt.evaluate(sparopt.read(tables, **fleet)).warnings
    assert "this life limit is ignored" in warning and warning.endswith("--column @F=life_hours")
    limited = sparopt.read(tables, columns={"@F": "life_hours"}, **fleet)
    assert sparopt.evaluate(limited).backorders == pytest.approx(2)
