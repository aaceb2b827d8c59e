"""The fleet in one period of its programme."""

import pytest

import sparopt
from tests.support import close, frames

TABLES = {
    "parts": "part,price,mtbf_hours,repair_days,quantity pump,1,1000,365,1",
    "fleet": "site,system,count,hours_per_year main,truck,40,1000",
}


def without_stock(programme, period):
    """With repairs that take a year, the backorders are a year's failures: the hours over 1,000."""
    return sparopt.evaluate(frames(**TABLES, programme=programme), period=period)


@pytest.mark.parametrize(
    ("programme", "period", "backorders"),
    [
        ("main,2027,10000 main,2028,30000", 2028, 30),
        ("main,2027-01,1000 main,2027-02,2000", "2027-02", 24),
        ("main,2027-01,1000 main,2027-02,2000", 2, 24),
        ("main,2027-Q4,1000 main,2028-Q1,2000 main,2028-Q2,4000", 2028, 12),
        ("main,2027-W01,700 main,2027-W02,70", "2027-W02", 3.65),
        ("main,2027-01-25,700 main,2027-02-01,70", "2027-W05", 3.65),
        ("main,5,1000 main,6,2000", 6, 24),
    ],
)
def test_a_period_as_the_table_writes_it_or_a_year(programme, period, backorders):
    assert without_stock(f"site,period,hours {programme}", period).backorders == close(backorders)


def test_a_period_outside_the_programme_is_refused():
    with pytest.raises(sparopt.InputError, match="runs from 2027-01 to 2027-12"):
        without_stock("site,period,hours main,2027,10000", 2030)


def test_a_count_is_the_fleet_of_that_period():
    small = {**TABLES, "fleet": "site,system,count,hours_per_year main,truck,10,500"}
    result = without_stock("site,period,hours,count main,2027,5000,10", 2027)
    assert result.availability == close(sparopt.evaluate(frames(**small)).availability)


@pytest.mark.parametrize(
    ("hours", "warned"), [(32_000, False), (31_000, True), (48_000, False), (49_000, True)]
)
def test_without_a_count_hours_that_differ_by_over_a_fifth_draw_a_warning(hours, warned):
    result = without_stock(f"site,period,hours main,2027,{hours}", 2027)
    assert any("count column" in each for each in result.warnings) == warned
