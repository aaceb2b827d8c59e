"""Chosen movement types, reversals, rows for several plants, and rules that reach nothing."""

import pytest

from sparopt.errors import Weight
from tests.tables.ways import column, refusal, used, warning

RATED = "part,price,lead_days,demand_per_year", "A,10,30,24"


def log(*rows):
    return "\n".join(["Material,Plant,Posting Date,Movement Type,Quantity", *rows])


@pytest.mark.parametrize(
    ("first", "second", "chosen", "net"),
    [
        ("261", "702", "261,702", 7),
        ("261", "602", "261,602", 7),
        ("261", "262", "261", 3),
        ("601", "602", "601", 3),
        ("601", "602", "601,602", 3),
        ("601 GD goods issue", "602 RE goods issue", "601", 3),
        ("Z61", "Z62", "Z61", 3),
        ("702", "701", "702", 5),
        ("702", "701", "701,702", 3),
        ("201", "262", "201,262", 3),
        ("201", "262", "201", 5),
        ("ISSUE", "RETURN", "ISSUE", 3),
        ("Sale", "Sales return", "Sale", 3),
        ("Issue", "Return to vendor", "Issue", 5),
        ("Issue", "Return to vendor", "Issue,Return to vendor", 7),
    ],
)
def test_a_chosen_type_is_demand_and_brings_its_reversal(export, first, second, chosen, net):
    text = log(f"A,P1,2024-01-03,{first},5", f"A,P1,2024-01-19,{second},2")
    assert used(export(text, where=f"Movement Type={chosen}")) == {"A": [net]}


def mistaken(reversal, *others):
    return log(
        "A,P1,2024-01-05,261,-2", "A,P1,2024-01-30,261,-1000", reversal, *others, "A,P1,2024-04-30,261,-3"
    )


def test_a_reversal_takes_back_from_the_period_before(export):
    model = export(mistaken("A,P1,2024-02-01,262,1000", "A,P1,2024-02-11,261,-4"))
    assert used(model) == {"A": [2, 4, 0, 3]}
    assert "row 4" in warning(model, "1 reversal taken from an issue")


@pytest.mark.parametrize(
    "reversal", ["A,P1,2024-02-01,262,999", "A,P2,2024-02-01,262,1000", "A,P1,2024-03-29,262,1000"]
)
def test_but_not_of_another_quantity_or_site_or_long_after(export, reversal):
    model = export(mistaken(reversal))
    assert used(model) == {"A": [1002, 0, 0, 3]}
    note = warning(model, f"A ({int(reversal.rpartition(',')[2]):,})")
    assert note.weight == Weight.CHANGES_ANSWER


def test_an_issue_is_taken_back_once(export):
    model = export(mistaken("A,P1,2024-01-31,262,1000", "A,P1,2024-02-01,262,1000"))
    assert used(model) == {"A": [2, 0, 0, 3]}
    assert warning(model, "A (1,000)")


def test_a_reversal_that_its_period_covers_stays_there(export):
    model = export(mistaken("A,P1,2024-02-01,262,1000", "A,P1,2024-02-11,261,-1500"))
    assert used(model) == {"A": [1002, 500, 0, 3]}


def test_a_few_units_that_are_not_taken_back_do_not_change_the_answer(export):
    assert warning(export(mistaken("A,P1,2024-02-01,262,1")), "A (1)").weight == Weight.USUAL


def test_the_levels_of_plants_add_up_and_other_cells_that_differ_are_named(read):
    model = read(
        "Material,Plant,Moving price,Price Unit,PLIFZ,MINBE,MABST,Unrestricted",
        "A,P1,100,100,30,1,2,3",
        "A,P2,2,1,60,2,4,5",
        "B,P1,5,,10,0,0,1",
        "B,P2,500,100,10,,1,1",
    )
    assert column(model, "current_min") == {"A": 3, "B": 0}
    assert column(model, "current_max") == {"A": 6, "B": 1}
    assert column(model, "price") == {"A": 1, "B": 5}
    assert "1 part differ" in warning(model, "A has price 1 (row 2), not 2 (row 3)")
    assert warning(model, "A has lead_days 30 (row 2), not 60 (row 3)")


@pytest.mark.parametrize(("where", "level"), [(None, 6), ("Plant=P1,P2", 6), ("Plant=P1", 2)])
def test_the_bins_of_one_plant_repeat_its_levels(read, where, level):
    model = read(
        "Material,Plant,Storage Location,Moving price,PLIFZ,MABST,Unrestricted",
        "A,P1,L1,5,30,2,3",
        "A,P1,L2,5,30,2,1",
        "A,P2,L1,5,30,4,5",
        where=where,
    )
    assert column(model, "current_max") == {"A": level}
    assert not any("differ" in each for each in model.warnings)


def test_a_letter_that_reaches_nothing(read):
    assert warning(read(*RATED, columns=["@Z=price"]), "@Z=price is not used, as parts.csv ends at column D")
    assert warning(read(*RATED, columns="@C=transit_days"), "@C=transit_days is not used")
    with refusal("--where parts.@Z: the parts table ends at column D"):
        read(*RATED, where="@Z=1")
    with refusal("there is no stock table"):
        read(*RATED, where="stock.@A=1")


@pytest.mark.parametrize("where", ["Plant=P1,P22", {"Plant": ["P1", "P22"]}])
def test_a_value_that_no_row_has(export, where):
    model = export(log("A,P1,2024-01-03,261,5", "A,P2,2024-01-19,261,2"), where=where)
    assert warning(model, 'no row has "P22", which --where names; the values are "P1", "P2"')


def test_hourly_columns_with_no_fleet(read):
    lines = f"{RATED[0]},mtbf_hours,mttr_hours", f"{RATED[1]},100,3"
    assert warning(read(*lines), "mtbf_hours, mttr_hours: not used, as there is no fleet")
    assembly = read(
        "part,price,lead_days,demand_per_year,mtbf_hours,parent", "A,9,30,2,100,", "B,5,30,,200,A"
    )
    assert not any("no fleet" in each for each in assembly.warnings)


def test_columns_takes_rules_as_the_flag_writes_them(read):
    lines = "part,price,a=b,demand_per_year", RATED[1]
    for rules in (["a=b=lead_days"], "a=b=lead_days", {"a=b": "lead_days"}):
        assert column(read(*lines, columns=rules), "lead_days") == {"A": 30}
    with refusal('--column: "b" is not a column of any table'):
        read(*lines, columns=["a=b"])
