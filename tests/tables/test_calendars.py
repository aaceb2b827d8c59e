"""The periods that headers stand for."""

import pytest

from tests.support import close
from tests.tables.ways import periods, refusal, used, warning, years_observed

WEEK, MONTH = 7 / 365, 1 / 12


def wide(labels, units="1,2,3"):
    return f"part,price,lead_days,{labels}\nA,1,30,{units}"


@pytest.mark.parametrize(
    ("labels", "years"),
    [
        ("2024-W01,2024-W02,2024-W03", WEEK),
        ("week 1,week 2,week 3", WEEK),
        ("wk01,wk02,wk03", WEEK),
        ("W51,W52,W1", WEEK),
        ("KW 1/24,KW 2/24,KW 3/24", WEEK),
        ("202412,202413,202414", WEEK),
        ("2024-01-29,2024-02-05,2024-02-12", WEEK),
        ("01/06/2025,01/13/2025,01/20/2025", WEEK),
        ("30-Dec,6-Jan,13-Jan", WEEK),
        ("Feb-20,Feb-27,Mar-06", WEEK),
        ("W-3,W-2,W-1", WEEK),
        ("2024-01-30,2024-01-31,2024-02-01", 1 / 365),
        ("day 1,day 2,day 3", 1 / 365),
        ("Nov,Dec,Jan", MONTH),
        ("Oktober,November,Dezember", MONTH),
        ("Jan-22,Feb-22,Mar-22", MONTH),
        ("Usage Jan-24,Usage Feb-24,Usage Mar-24", MONTH),
        ("last -2,last -1,latest", MONTH),
        ("M-3,M-2,M-1", MONTH),
        ("Q1,Q2,Q3", 1 / 4),
        ("2009/10,2010/11,2011/12", 1),
        ("FY22/23,FY23/24,FY24/25", 1),
    ],
)
def test_three_periods(model, labels, years):
    read = model(parts=wide(labels))
    assert (used(read), years_observed(read)) == ({"A": [1, 2, 3]}, close(3 * years))


@pytest.mark.parametrize("labels", ["latest,last -1,last -2", "M,M-1,M-2", "2024-03,2024-02,2024-01"])
def test_the_newest_may_come_first(model, labels):
    assert used(model(parts=wide(labels))) == {"A": [3, 2, 1]}


@pytest.mark.parametrize(
    ("header", "labels", "years"),
    [
        ("period", "2024-W01 2024-W02", WEEK),
        ("Week", "1 2", WEEK),
        ("Month", "Dec Jan", MONTH),
        ("period", "M-2 M-1", MONTH),
    ],
)
def test_periods_down_a_column(model, header, labels, years):
    rows = map("A,{},{}".format, labels.split(), (4, 0))
    read = model(parts="part,price,lead_days\nA,1,30", history="\n".join([f"part,{header},qty", *rows]))
    assert (used(read), years_observed(read)) == ({"A": [4, 0]}, close(2 * years))


def test_a_year_in_one_column_and_its_month_in_another(model):
    read = model(parts="part,price,lead_days\nA,1,30", history="part,Year,Month,qty\nA,2024,12,4\nA,2025,1,0")
    assert periods(read) == ["2024-12", "2025-01"]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (",,,2024,2025,\n" + wide("Dec,Jan,Feb"), ["2024-12", "2025-01", "2025-02"]),
        (",,,2024,2025,\n" + wide("wk 52,wk 1,wk 2"), ["2024-W52", "2025-W01", "2025-W02"]),
        ("part,price,lead_days,2024,,\n,,,Q1,Q2,Q3\nA,1,30,1,2,3", ["2024-Q1", "2024-Q2", "2024-Q3"]),
    ],
)
def test_a_year_above_its_periods(model, text, names):
    read = model(parts=text)
    assert (periods(read), used(read)) == (names, {"A": [1, 2, 3]})


@pytest.mark.parametrize(
    "text",
    [
        "part,price,Jan-25,,Feb-25,\n,,Qty,Value,Qty,Value\nA,5,1,5,2,10",
        ",,Jan-25,,Feb-25,\npart,price,Value,Qty,Value,Qty\nA,5,5,1,10,2",
        ",,Jan-25,,Feb-25,\npart,price,Received,Issued,Received,Issued\nA,5,10,1,20,2",
        ",,Usage,,Forecast,\npart,price,Jan-25,Feb-25,Mar-25,Apr-25\nA,5,1,2,30,40",
    ],
)
def test_only_usage_counts_under_a_period(model, text):
    read = model(parts=text)
    assert (periods(read), used(read)) == (["2025-01", "2025-02"], {"A": [1, 2]})


def test_parts_as_columns(model):
    read = model({"set": {"price": 1, "lead_days": 30}}, history="Week,A,B\n1,4,0\n2,5,1\n3,6,0")
    assert (used(read), years_observed(read)) == ({"A": [4, 5, 6], "B": [0, 1, 0]}, close(3 * WEEK))


def test_a_year_beside_its_months_is_their_total(model):
    read = model(parts=wide("2023,Jan-24,Feb-24,Q1 2024,2024", "9,1,2,3,3"))
    assert used(read) == {"A": [9, 1, 2]}
    assert '"Q1 2024", "2024"' in warning(read, "total of shorter periods")


def test_52_numbered_periods_may_be_weeks(model):
    text = wide(",".join(map(str, range(1, 53))), ",".join("1" * 52))
    assert warning(model(parts=text), "If these 52 are weeks").flags == ("--per", "week")
    assert years_observed(model({"per": "week"}, parts=text)) == close(52 * WEEK)


def test_blanks_are_unobserved_and_the_warning_gives_both_totals(model):
    read = model(parts=wide("2022,2023,2024", ",,6"))
    note = warning(read, "So demand is 6 units a year; if they mean that nothing was used it is 2")
    assert (note.flags, years_observed(read)) == (("--blanks", "zero"), close(1))


def test_blanks_may_be_zero(model):
    assert used(model({"blanks": "zero"}, parts=wide("2022,2023,2024", ",,6"))) == {"A": [0, 0, 6]}


@pytest.mark.parametrize("mark", ["-", "NA", "n/a"])
def test_a_dash_is_a_blank_once_the_user_says_what_that_means(export, mark):
    text = wide("Jan,Feb,Mar", f"1,{mark},3")
    with refusal(f'row 2, Feb: "{mark}" is not a number. If it means that nothing is known, give --blanks'):
        export(text)
    assert used(export(text, blanks="zero")) == {"A": [1, 0, 3]}
    assert used(export(text, blanks="unobserved")) == {"A": [1, None, 3]}
