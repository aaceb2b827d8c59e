"""Titles, units, totals and periods around a table's rows."""

import pytest

import sparopt
from sparopt.errors import Findings
from sparopt.tables.loading import load_table
from sparopt.tables.schema import PLAN
from sparopt.tables.values.dates import read_dates
from sparopt.tables.values.periods import parse_period

HEADER, A, B = "part,price,demand_per_year,lead_days", "A,10,1,30", "B,20,2,30"


@pytest.mark.parametrize(
    "lines",
    [
        ("Spares list", "Cost,Description,Weight,Volume,Qty", "", HEADER, A, ",,,", B),
        (f",{HEADER},", f",{A},", f",{B},"),
        (HEADER, A, HEADER, B),
        (HEADER, ",$,-,days", A, B),
        (HEADER, A, B, "Total,30,3,"),
        (HEADER, A, B, "TOTAL:,,,"),
        (HEADER, A, B, "Total,50,,"),
        (HEADER, A, B, "Total (2 parts),30,3,60"),
        (HEADER, A, B, ",30,3,"),
        (HEADER, "Total,30,3,", A, B),
        (HEADER, A, "Pumps Total,10,1,", B, "Subtotal,20,2,", "Grand Total,30,3,"),
        (HEADER, A, B, "Total,30,3,", "", "Source: the stores ledger"),
    ],
)
def test_what_surrounds_the_rows_is_left_out(read, lines):
    assert read(*lines).tables["parts"].to_numpy().tolist() == [["A", 10, 30, 1], ["B", 20, 30, 2]]


def test_a_row_of_units_may_repeat_the_headers(read):
    parts = read("part,price,Lead time (d),Scrap %", ",$,days,%", "A,1,2,5").tables["parts"]
    assert parts.iloc[0].to_dict() == {"part": "A", "price": 1, "scrap_fraction": 0.05, "lead_days": 2}


def test_a_row_of_units_completes_the_header(read):
    assert read("part,price,Lead time", ",k$,[weeks]", "A,1,2").tables["parts"].iloc[0].tolist() == [
        "A",
        1000,
        14,
    ]


@pytest.mark.parametrize("name", ["Total", "Total seal", "Source pump"])
def test_a_part_may_be_named_like_a_total(read, name):
    model = read(HEADER, A, B, f"{name},30,3,30")
    assert list(model.tables["parts"].part) == ["A", "B", name]
    assert len(model.warnings) == (name == "Total")


@pytest.mark.parametrize(("last", "rows"), [("Total,main,3", 3), ("Total,,3", 2), ("Total,all sites,3", 2)])
def test_in_a_plan_a_total_has_no_site(tmp_path, last, rows):
    (tmp_path / "plan.csv").write_text(f"part,site,quantity\nA,main,1\nB,main,2\n{last}\n")
    assert len(load_table(tmp_path / "plan.csv", PLAN, Findings())) == rows


@pytest.mark.parametrize(
    "written",
    ["2024-03", "202403", "2024M03", "03/2024", "MAR24", "Mar-2024", "2024-03-15", "31.03.2024", "45352"],
)
def test_a_month(written):
    assert str(parse_period(written)) == "2024-03"


@pytest.mark.parametrize(
    ("dates", "months"),
    [
        (["01/02/2024", "01/03/2024"], ["2024-02", "2024-03"]),
        (["02/01/2024", "03/01/2024"], ["2024-02", "2024-03"]),
        (["05/01/2024", "15/02/2024"], ["2024-01", "2024-02"]),
        (["5/1/24 0:00", "6/15/24 0:00"], ["2024-05", "2024-06"]),
    ],
)
def test_the_dates_together_say_whether_the_day_is_first(dates, months):
    assert [str(parse_period(date)) for date in read_dates(dates).values()] == months


def test_dates_that_do_not_say_are_refused(read):
    with pytest.raises(sparopt.InputError, match='day or the month first in "05/01/2024"'):
        read("part,price,05/01/2024,05/02/2024", "A,1,1,1")


def test_period_columns_are_a_history_in_any_order(read):
    history = read("part,Feb-24,price,Jan-24", "A,2,9,1").tables["history"]
    assert history.to_numpy().tolist() == [["A", "2024-01", 1], ["A", "2024-02", 2]]
