"""What the words above a run of columns make of it, and which runs are a history at all."""

import pytest
import xlsxwriter

import sparopt
from sparopt.errors import Weight
from tests.support import close
from tests.tables.ways import column, periods, used, warning, years_observed

HEAD, PART = "part,price,lead_days", "A,10,30"


def stacked(caption, labels, way):
    """Lines in which part A uses 1, 2, 3 and so on."""
    gap, row = "," * (len(labels) - 1), ",".join(map(str, labels))
    header = {
        "above": [f",,,{caption}{gap}", f"{HEAD},{row}"],
        "spanning": [f"{HEAD},{caption}{gap}", f",,,{row}"],
        "repeated": [HEAD + f",{caption}" * len(labels), f",,,{row}"],
        "under a title": ["Spares,,", f",,,{caption}{gap}", f"{HEAD},{row}"],
    }[way]
    return [*header, f"{PART},{','.join(str(n + 1) for n in range(len(labels)))}"]


@pytest.mark.parametrize("way", ["above", "spanning", "repeated", "under a title"])
@pytest.mark.parametrize(
    ("caption", "labels", "days", "backwards"),
    [
        ("Week", range(1, 27), 7, False),
        ("Weekly usage", range(1, 5), 7, False),
        ("Weekly consumption", range(1, 5), 7, False),
        ("Weekly demand", ["W1", "W2", "W3", "W4"], 7, False),
        ("Usage per week 2024", range(1, 5), 7, False),
        ("Usage last 6 weeks", range(1, 7), 7, False),
        ("KW", range(1, 5), 7, False),
        ("Calendar week", [*range(40, 53), *range(1, 14)], 7, False),
        ("Week", ["2024-01", "2024-02", "2024-03"], 7, False),
        ("Year / week", [202401, 202402, 202403], 7, False),
        ("Weeks ago", [1, 2, 3], 7, True),
        ("Weeks ago", [2, 1, 0], 7, False),
        ("Weekly", ["latest", "last -1", "last -2"], 7, True),
        ("Week", [0, -1, -2], 7, True),
        ("Usage", ["W-1", "W-2", "W-3"], 7, True),
        ("Day", range(1, 9), 1, False),
        ("Days ago", [1, 2, 3], 1, True),
        ("Month", range(1, 13), 365 / 12, False),
        ("Monthly demand", ["Jan", "Feb", "Mar"], 365 / 12, False),
        ("Months ago", [1, 2, 3], 365 / 12, True),
        ("Usage last 2 years", range(1, 25), 365 / 12, False),
        ("Last year", range(1, 7), 365 / 12, False),
        ("Quarter", [1, 2, 3, 4], 365 / 4, False),
        ("Quarter", [3, 4, 1, 2, 3], 365 / 4, False),
        ("Quarter", range(3, 9), 365 / 4, False),
        ("Year", [1, 2, 3, 4], 365, False),
    ],
)
def test_a_caption_gives_the_unit_and_the_order(read, way, caption, labels, days, backwards):
    model = read(*stacked(caption, labels, way))
    assert used(model) == {"A": sorted(range(1, len(labels) + 1), reverse=backwards)}
    assert years_observed(model) == close(len(labels) * days / 365)
    assert "demand_per_year" not in model.tables["parts"]
    assert not any("missing" in each for each in model.warnings)


@pytest.mark.parametrize("caption", ["Week", "Weekly consumption"])
def test_a_merged_caption_in_a_lone_workbook(tmp_path, caption):
    with xlsxwriter.Workbook(tmp_path / "usage.xlsx") as book:
        sheet = book.add_worksheet()
        for n, name in enumerate(["Part", "Price", "Lead time (days)"]):
            sheet.merge_range(0, n, 1, n, name)
        sheet.merge_range(0, 3, 0, 28, caption)
        sheet.write_row(1, 3, range(1, 27))
        sheet.write_row(2, 0, ["A", 10, 30, *[6] * 26])
    model = sparopt.read(tmp_path / "usage.xlsx")
    assert sum(used(model)["A"]) / years_observed(model) == close(6 * 365 / 7)


def test_a_lead_time_in_weeks_does_not_make_weeks_of_months(read):
    model = read("part,price,Lead time,2024,,", ",,weeks,1,2,3", "A,10,4,1,2,3")
    assert years_observed(model) == close(3 / 12)


@pytest.mark.parametrize(
    "header",
    [
        (f"{HEAD},Usage,,", ",,Week no.,1,2,3"),
        (f"{HEAD},Usage,,", "Calendar week,,,1,2,3"),
        (",,Week,1,2,3", f"{HEAD},Qty,Qty,Qty"),
    ],
)
def test_a_caption_may_stand_before_its_labels(read, header):
    assert years_observed(read(*header, f"{PART},1,2,3")) == close(21 / 365)


def test_a_caption_of_another_column_only_draws_a_warning(read):
    model = read(",,,Weeks of cover,,,", f"{HEAD},target,1,2,3", f"{PART},4,1,2,3")
    assert years_observed(model) == close(3 / 12)
    assert warning(model, "--per week")


def test_a_title_that_speaks_of_weeks_draws_a_warning(read):
    model = read("Weekly usage report", "", f"{HEAD},1,2,3", f"{PART},1,2,3")
    assert warning(model, "Weekly usage report").flags == ("--per", "week")


@pytest.mark.parametrize(
    ("header", "labels", "first", "days"),
    [
        ("Cal. year / week", ["01.2024", "02.2024"], 3, 7),
        ("KW", [1, 2], 3, 7),
        ("Weeks ago", [1, 2], 4, 7),
        ("Fiscal quarter", [1, 2], 3, 365 / 4),
        ("Year", [1, 2], 3, 365),
    ],
)
def test_the_header_of_a_period_column_is_a_caption(export, header, labels, first, days):
    model = export(f"part,{header},Qty\nA,{labels[0]},3\nA,{labels[1]},4", columns={header: "period"})
    assert model.tables["history"].sort_values("period")["failures"].iloc[0] == first
    assert years_observed(model) == close(2 * days / 365)


@pytest.mark.parametrize(
    "headers", ["D1", "W1", "D1,D2,W1,W2", "D1,D2,D3,D4", "W1,W2,W3", "W1,W3,W5,W7", "Q1,Q2", "FY24"]
)
def test_a_few_such_headers_beside_stated_rates_are_no_history(read, headers):
    model = read(f"{HEAD},demand_per_year,{headers}", f"{PART},12" + ",30" * len(headers.split(",")))
    assert "history" not in model.tables
    assert headers[:2] in warning(model, "too few periods in a row")


def test_nor_are_they_beside_a_demand_table_or_in_a_log(model, export):
    read = model(
        parts=f"{HEAD},D1,D2\n{PART},5,6", demand="part,site,demand_per_year\nA,X,3", sites="site\nX"
    )
    assert "history" not in read.tables
    assert used(export("part,date,qty,W1\nA,2024-01,3,50\nA,2024-02,4,50")) == {"A": [3, 4]}


def test_a_stray_does_not_spoil_a_history(read):
    assert periods(read(f"{HEAD},D1,2024-01,2024-02", f"{PART},50,1,2")) == ["2024-01", "2024-02"]


@pytest.mark.parametrize("headers", ["W1,W2,W3,W4", "M1"])
def test_a_doubtful_history_beside_stated_rates_is_named(read, headers):
    names = headers.split(",")
    model = read(f"{HEAD},demand_per_year,{headers}", f"{PART},12" + ",3" * len(names))
    assert used(model) == {"A": [3] * len(names)}
    note = warning(model, f'"{names[-1]}", read as a history')
    assert note.weight == Weight.CHANGES_ANSWER


def test_this_year_may_not_be_over(read):
    lines = f"{HEAD},This year,Last year,2 years ago", f"{PART},2,12,12"
    assert warning(read(*lines), "whole period").flags == ("--column", "This year=ignore")
    assert used(read(*lines, columns=["This year=ignore"])) == {"A": [12, 12]}


@pytest.mark.parametrize(
    ("header", "yearly", "doubtful"),
    [
        ("Usage last 24 months", 12, False),
        ("Usage last 3 years", 8, False),
        ("Usage last three years", 8, False),
        ("Usage 24M", 12, False),
        ("usage_L6M", 48, False),
        ("Usage (24 mths)", 12, False),
        ("Usage 24M (kg)", 12, True),
        ("2-year usage", 12, False),
        ("Issues last 73 days", 120, False),
        ("Avg monthly usage last 24 months", 288, False),
        ("Usage in 2024", 24, True),
        ("Usage 2022-2024", 8, True),
        ("Average usage over 3 years", 24, True),
        ("Usage YTD", 24, True),
    ],
)
def test_a_total_over_some_time_is_converted(read, header, yearly, doubtful):
    model = read(f"{HEAD},{header}", f"{PART},24", columns={header: "demand_per_year"})
    assert column(model, "demand_per_year") == {"A": close(yearly)}
    assert bool(model.warnings) == doubtful
