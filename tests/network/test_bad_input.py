"""Faults between rows and tables. Each message gives the file, row, column and value."""

import pandas as pd
import pytest

import sparopt
from sparopt.network.limits import MAX_DEPTH
from tests.support import frames, write_texts

PARTS = "part,price,mtbf_hours,repair_days pump,900,2000,30 seal,20,9000,10"
GOOD = {
    "parts": PARTS,
    "sites": "site,parent,transit_days depot,, east,depot,5",
    "fleet": "site,system,count,hours_per_year east,tug,3,2000",
    "structure": "parent,part tug,pump pump,seal",
}
TIMES = (
    "part,price,mtbf_hours,repair_days,scrap_fraction,emergency_days,policy pump,900,2000,30,,, seal,20,9000"
)


def problems(folder, **changes):
    with pytest.raises(sparopt.InputError) as caught:
        sparopt.read(write_texts(folder, **GOOD | changes))
    return str(caught.value).splitlines()


def test_the_model_that_these_tests_spoil_is_sound(tmp_path):
    assert not sparopt.read(write_texts(tmp_path, **GOOD)).warnings


@pytest.mark.parametrize(
    ("table", "text", "place", "value"),
    [
        ("parts", f"{PARTS} pump,1,1,1", "row 4, part", "pump"),
        ("parts", f"{TIMES},,,,", "row 3, repair_days", "seal"),
        ("parts", f"{TIMES},10,0.1,,", "row 3, lead_days", "seal"),
        ("parts", f"{TIMES},,,10,", "row 3, emergency_days", "horizon_years"),
        ("parts", f"{TIMES},10,,,mend", "row 3, policy", "mend"),
        ("parts", f"{TIMES},10,,,reorder", "row 3, lead_days", "seal"),
        ("sites", "site,parent,transit_days depot,, east,dpot,5", "row 3, parent", "dpot"),
        ("sites", "site,parent,transit_days depot,east,1 east,depot,5", "row 3, parent", "cycle"),
        ("sites", "site,parent,transit_days depot,, east,east,5", "row 3, parent", "cycle"),
        ("sites", "site,parent,transit_days depot,, east,depot,", "row 3, transit_days", "east"),
        ("sites", f"{GOOD['sites']} east,depot,6", "row 4, site", "east"),
        ("fleet", f"{GOOD['fleet']} west,tug,1,100", "row 3, site", "west"),
        ("fleet", f"{GOOD['fleet']} east,tug,1,100", "row 3, site", "duplicate"),
        ("fleet", f"{GOOD['fleet']} depot,TUG,1,100", "row 3, system", "TUG"),
        ("fleet", f"{GOOD['fleet']} depot,tug.,1,100", "row 3, system", "tug."),
        ("fleet", f"{GOOD['fleet']} depot,tug,1,9000", "row 3, hours_per_year", "9000"),
        (
            "fleet",
            "site,system,count,hours_per_year,required,confidence east,tug,3,9,4,0.9",
            "row 2, required",
            "4",
        ),
        ("structure", f"{GOOD['structure']} pump,valve", "row 4, part", "valve"),
        ("structure", f"{GOOD['structure']} barge,pump", "row 4, parent", "barge"),
        ("structure", f"{GOOD['structure']} seal,pump", "row 4, parent", "cycle"),
        ("structure", f"{GOOD['structure']} pump,seal", "row 4, parent", "duplicate"),
        ("demand", "part,site,demand_per_year pump,west,1", "row 2, site", "west"),
        ("repair", "part,site,fraction pmup,east,0.5", "row 2, part", "pmup"),
        ("stock", "part,site,min,max pump,east,3,2", "row 2, min", "3"),
        ("stock", "part,site,on_hand pump,east,1 pump,east,2", "row 3, part", "duplicate"),
        ("settings", "setting,value availability,high", "row 2, value", "high"),
    ],
)
def test_one_fault_gives_one_message(tmp_path, table, text, place, value):
    (problem,) = problems(tmp_path, **{table: text})
    assert problem.startswith(f"{table}.csv, {place}: ")
    assert value in problem.partition(": ")[2]


def test_all_problems_come_in_one_go(tmp_path):
    found = problems(
        tmp_path,
        parts="part,price,mtbf_hours,repair_days pump,-900,2000,3o seal,20,9000,10",
        structure=f"{GOOD['structure']} seal,pump",
        repair="part,site,fraction pump,east,1.5 pump,west,0.5",
    )
    assert {problem.partition(": ")[0] for problem in found} == {
        "parts.csv, row 2, price",
        "parts.csv, row 2, repair_days",
        "structure.csv, row 4, parent",
        "repair.csv, row 2, fraction",
        "repair.csv, row 3, site",
    }


def test_a_missing_column_does_not_hide_faults_in_other_tables(tmp_path):
    found = "\n".join(
        problems(tmp_path, parts="part,repair_days pump,3", repair="part,site,fraction pump,east,2")
    )
    assert '"price" is missing' in found
    assert "repair.csv, row 2, fraction" in found


@pytest.mark.parametrize(
    ("row", "place"),
    [
        ("SE-AL,east,1", "row 3, part"),
        ("seal,de-pot,1", "row 3, site"),
        ("seal,east,1.5", "row 3, quantity"),
        ("seal,east,-1", "row 3, quantity"),
        ("seal,east,1e12", "row 3, quantity"),
        ("pump,east,2", "row 3, part"),
    ],
)
def test_a_bad_plan(row, place):
    with pytest.raises(sparopt.InputError, match=place):
        sparopt.evaluate(
            sparopt.read(frames(**GOOD)), frames(plan=f"part,site,quantity pump,east,1 {row}")["plan"]
        )


def test_too_many_echelons_are_refused(tmp_path):
    chain = " ".join(f"s{n + 1},s{n},1" for n in range(MAX_DEPTH))
    (problem,) = problems(tmp_path, sites=f"{GOOD['sites']} s0,, {chain}")
    assert f"limit of {MAX_DEPTH}" in problem


def test_too_large_a_pipeline_is_refused():
    with pytest.raises(sparopt.InputError, match="limit"):
        sparopt.evaluate(sparopt.read(frames(parts="part,price,demand_per_year,lead_days A,1,1e12,365")))


def test_a_missing_column_hides_no_unknown_name_or_cycle(tmp_path):
    found = problems(
        tmp_path,
        stock="part,on_hand pump,1",
        repair="part,site,fraction pmup,east,1",
        structure="parent,part tug,pump pump,seal seal,pump",
    )
    assert len(found) == 3
    assert all(words in "".join(found) for words in ('"site" is missing', '"pmup" is not a known', "cycle"))


def test_a_bad_flag_is_named_as_a_flag():
    with pytest.raises(sparopt.InputError) as caught:
        sparopt.read(frames(parts=PARTS), systems="-2", hours_per_year="50%")
    assert caught.value.problems == (
        '--systems: "-2" is negative',
        '--hours-per-year: "50%" is a percentage, which hours_per_year is not',
    )


@pytest.mark.parametrize("name", ["backorders", "wait_hours", "budget"])
def test_an_amount_is_not_a_percentage(tmp_path, name):
    with pytest.raises(sparopt.InputError, match="is a percentage"):
        sparopt.solve(frames(**GOOD), **{name: "5%"})
    assert "is a percentage" in problems(tmp_path, settings=f"setting,value {name},5%")[0]


def test_check_refuses_the_pipeline_that_solve_would():
    with pytest.raises(sparopt.InputError, match="has a mean of 100,000,000"):
        sparopt.check(frames(parts="part,price,lead_days,demand_per_year a,1,365,1e8"))


def test_too_many_fleet_rows_are_refused_before_parts_are_fitted_to_them(monkeypatch):
    monkeypatch.delattr("sparopt.network.shortcuts._structure_from_parts")
    parts = pd.DataFrame({"part": range(50_000), "price": 1, "mtbf_hours": 1000, "quantity": 1})
    fleet = pd.DataFrame(
        {"site": "main", "system": [f"x{n}" for n in range(2000)], "count": 1, "hours_per_year": 1}
    )
    with pytest.raises(
        sparopt.InputError, match="100,000,000 pairs of a part and a fleet row pass the limit"
    ):
        sparopt.read({"parts": parts, "fleet": fleet})
