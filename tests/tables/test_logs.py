"""Histories with a row for each movement, and those that only look like one."""

import pytest

import sparopt
from sparopt.errors import Weight
from sparopt.tables.history import filling
from tests.support import close
from tests.tables.ways import periods, refusal, used, warning, years_observed

PARTS = "part,price,lead_days\nA,10,30\nB,20,30"
SITES = "site,parent,transit_days\nP1,,\nP2,P1,3"
MOVEMENTS = """Material,Plant,Posting Date,Movement Type,Quantity
    A,P1,2025-01-01,261,-2
    A,P2,2025-01-17,201,-1
    A,P1,2025-01-20,101,10
    B,P1,2025-03-03,601,-4
    B,P1,2025-03-04,602,1
    B,P2,2025-03-31,261,-5"""


def history(*rows, header="part,date,qty"):
    return "\n".join([header, *rows])


def test_a_log_is_summed_with_0_where_it_has_no_row(model):
    read = model(parts=PARTS, history=MOVEMENTS)
    assert used(read) == {"A": [3, 0, 0], "B": [0, 0, 5]}
    assert "101 (1 row), 601 (1 row), 602 (1 row)" in warning(read, "left out as not demand")
    assert "no site P1, P2" in warning(read, "pooled")


def test_a_log_is_a_whole_model(model):
    read = model({"set": {"price": 5, "lead_days": 9}}, history=MOVEMENTS)
    assert read.tables["parts"].to_numpy().tolist() == [["A", 5, 9], ["B", 5, 9]]
    assert used(read) == {"A": [3, 0, 0], "B": [0, 0, 5]}


def test_where_chooses_other_types(model):
    read = model({"where": {"Movement Type": "601,602"}}, parts=PARTS, history=MOVEMENTS)
    assert used(read) == {"A": [0, 0, 0], "B": [0, 0, 3]}


def test_where_keeps_one_plant_and_the_logs_whole_span(model):
    assert used(model({"where": {"Plant": "P1"}}, parts=PARTS, history=MOVEMENTS)) == {
        "A": [2, 0, 0],
        "B": [0, 0, 0],
    }


def test_the_models_own_sites_are_kept(model):
    table = model(parts=PARTS, sites=SITES, history=MOVEMENTS).tables["history"]
    assert table.groupby(["part", "site"])["failures"].sum().to_dict() == {
        ("A", "P1"): 2,
        ("A", "P2"): 1,
        ("B", "P1"): 0,
        ("B", "P2"): 5,
    }


@pytest.mark.parametrize(
    ("per", "first", "units"),
    [
        ("week", "2025-W01", [2, 0, 1, *[0] * 11]),
        ("month", "2025-01", [3, 0, 0]),
        ("quarter", "2025-Q1", [3]),
    ],
)
def test_per(model, per, first, units):
    read = model({"per": per}, parts=PARTS, history=MOVEMENTS)
    assert (periods(read)[0], used(read)["A"]) == (first, units)
    assert years_observed(read) == close(90 / 365 if per == "week" else 1 / 4)


def test_a_period_that_is_covered_in_part_counts_for_its_days(model):
    read = model(parts=PARTS, history=history("A,2025-01-22,1", "A,2025-01-23,1", "B,2025-04-06,1"))
    assert years_observed(read) == close((10 / 31 + 2 + 6 / 30) / 12)


@pytest.mark.parametrize("issue", [201, 221, 241, 261, 281, 291])
@pytest.mark.parametrize("signs", [("", ""), ("-", ""), ("", "-")])
def test_a_type_gives_its_rows_sign(export, issue, signs):
    rows = f"A,2025-01-01,{signs[0]}5,{issue}", f"A,2025-01-31,{signs[1]}2,{issue + 1}"
    assert used(export(history(*rows, header="part,date,qty,BWART"))) == {"A": [3]}


@pytest.mark.parametrize("header", ["Type", "Direction", "Movement"])
def test_a_vague_header_holds_types_if_its_cells_do(export, header):
    rows = "A,2025-01-01,5,OUT", "A,2025-01-31,20,IN"
    assert used(export(history(*rows, header=f"part,date,qty,{header}"))) == {"A": [5]}


@pytest.mark.parametrize(
    ("types", "flags"),
    [(("Issue", "Receipt"), ("--column", "Kind=movement_type")), (("H", "S"), ("--issues", "Kind=H"))],
)
def test_receipts_that_would_count_as_demand_raise_a_doubt(export, types, flags):
    text = history(f"A,2025-01-01,5,{types[0]}", f"A,2025-01-31,20,{types[1]}", header="part,date,qty,Kind")
    with refusal("sorts the rows into kinds") as refused:
        export(text)
    assert refused.value.problems[0].answers[0].flags == flags
    settled = {"columns": {"Kind": "movement_type"}} if flags[0] == "--column" else {"issues": flags[1]}
    assert used(export(text, **settled)) == {"A": [5]}


def test_types_in_words(export):
    types = ("Issue to WO", "Return from WO", "PO Receipt", "Return to vendor", "Issue for transfer")
    rows = map("A,2025-01-0{},{},{}".format, "12345", (30, 1, 2, 4, 8), types)
    assert used(export(history(*rows, header="part,date,qty,Transaction Type"))) == {"A": [29]}


def test_quantities_that_all_have_three_decimals(export):
    rows = (f"A;{day}.01.2025;261;{day},000-" for day in (10, 20, 21, 31))
    read = export(history(*rows, header="Material;Posting Date;Movement Type;Quantity"))
    assert used(read) == {"A": [82]}
    assert warning(read, "was read as -10, as every row has three decimals")


def test_a_log_of_receipts_alone_is_refused(export):
    with refusal("no type is demand (101 (1 row))"):
        export(history("A,2025-01-01,5,101", header="part,date,qty,BWART"))


def test_without_a_quantity_each_row_is_one_unit(model):
    rows = "A,2025-01-01", "A,2025-01-01", "B,2025-02-28"
    assert used(model(parts=PARTS, history=history(*rows, header="part,date"))) == {"A": [2, 0], "B": [0, 1]}


def test_a_quantity_under_an_unknown_header_is_not_counted_as_one(export):
    with refusal('--column "Qty taken=failures"'):
        export(history("A,2025-01-01,5", "A,2025-01-09,7", header="part,date,Qty taken"))


def test_a_repeated_period_makes_a_log(model):
    read = model(parts=PARTS, history=history("A,2025-01,1", "A,2025-01,2", "A,2025-03,4"))
    assert used(read) == {"A": [3, 0, 4], "B": [0, 0, 0]}


def test_a_periods_net_is_at_least_0(model):
    read = model(parts=PARTS, history=history("A,2025-01-01,5", "A,2025-01-09,2-", "A,2025-02-28,-1"))
    assert used(read)["A"] == [3, 0]


@pytest.mark.parametrize(("negative", "sign"), [(9, -1), (8, 1)])
def test_negative_quantities_are_issues_if_nine_in_ten_are(model, negative, sign):
    units = [-1] * negative + [1] * (10 - negative) + [0, 0]
    read = model(parts=PARTS, history=history(*(f"A,2025-{n:02},{each}" for n, each in enumerate(units, 1))))
    assert used(read)["A"] == [sign * each for each in units]
    assert warning(read, "negative")


def test_dates_seven_days_apart_are_weeks(model):
    read = model(parts=PARTS, history=history("A,2025-01-27,1", "A,2025-02-03,0", "A,2025-02-10,2"))
    assert (periods(read), years_observed(read)) == (["2025-W05", "2025-W06", "2025-W07"], close(21 / 365))


@pytest.mark.parametrize(
    "rows",
    [
        ("A,2025-01,1", "A,2025-04,2"),
        ("A,2025-01-15,1", "A,2025-04-03,2"),
        ("A,2025-01-31,1", "A,2025-02-28,2"),
        ("A,1,1", "A,7,2"),
        ("A,2025-01,1", "A,2025-02,", "A,2025-03,2"),
    ],
)
def test_a_plain_history_is_no_log(model, rows):
    read = model(parts=PARTS, history=history(*rows))
    assert (list(used(read)), years_observed(read)) == (["A"], close(2 / 12))


def test_a_plain_history_may_have_a_column_called_type(model):
    rows = "A,2025-01,1,issue", "A,2025-04,2,scheduled"
    assert used(model(parts=PARTS, history=history(*rows, header="part,period,qty,type"))) == {"A": [1, 2]}


def test_a_plain_history_may_have_the_date_when_it_was_entered(model):
    rows = "A,1,4,2025-06-03", "A,2,0,2025-06-03"
    assert used(model(parts=PARTS, history=history(*rows, header="part,Month,qty,Entry Date"))) == {
        "A": [4, 0]
    }


@pytest.mark.parametrize(
    ("header", "rows", "years"),
    [
        ("part,Year,Month,qty", ("A,2024,12,4", "A,2025,13,0"), 2 / 12),
        ("part,Year,Date,qty", ("A,2023,2024-01-05,4", "A,2024,2025-01-09,0"), 2),
    ],
)
def test_a_plain_history_may_have_a_second_column_of_time(model, header, rows, years):
    read = model(parts=PARTS, history=history(*rows, header=header))
    assert (used(read), years_observed(read)) == ({"A": [4, 0]}, close(years))


def test_parts_that_the_list_lacks_are_left_out_with_their_units(model):
    read = model(parts=PARTS, history=history("A,2025-01-01,1", "Z,2025-01-02,7", "Z,2025-01-31,1"))
    assert warning(read, "with 8 units, left out: Z").weight == Weight.CHANGES_ANSWER


def test_a_mistyped_year_draws_a_warning(export):
    read = export(history("A,2025-01-03,1", "A,2025-01-09,1", "A,2025-02-13,1", "A,2052-03-14,1"))
    assert warning(read, "between 2025-02 and 2052-03").endswith("row 5")


def test_boxes_and_pieces_of_one_part_raise_a_doubt(export):
    rows = "A,2025-01-03,2,BOX", "A,2025-01-09,5,PC", "B,2025-01-09,5,KG"
    text = history(*rows, header="part,date,Qty in Un. of Entry,Unit of Entry")
    with refusal("How many PC are in one BOX?"):
        export(text)
    assert used(export(text, unit="BOX=10")) == {"A": [25], "B": [5]}
    assert used(export(text, accept="unit-of-measure")) == {"A": [7], "B": [5]}


def test_a_doubtful_date_is_refused_until_the_order_is_given(model):
    text = history("A,02/03/2025,1", "A,02/04/2025,2", "A,02/04/2025,4")
    with refusal("--dates day-first"):
        model(parts=PARTS, history=text)
    assert used(model({"dates": "day-first"}, parts=PARTS, history=text))["A"] == [1, 6]
    assert used(model({"dates": "month-first"}, parts=PARTS, history=text))["A"] == [7]


def test_too_many_entries_are_refused(export, monkeypatch):
    monkeypatch.setattr(filling, "MAX_ENTRIES", 5)
    with refusal("make 6 entries, and the limit is 5"):
        export(MOVEMENTS.replace("    ", ""))


def test_the_clean_tables_read_back_the_same(model):
    first = model({"per": "week"}, parts=PARTS, history=MOVEMENTS)
    again = sparopt.read(first.tables)
    assert (used(again), years_observed(again)) == (used(first), close(90 / 365))
