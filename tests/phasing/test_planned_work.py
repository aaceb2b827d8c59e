"""How planned work and ages are read and checked, and what the commands that leave them out say."""

import pandas as pd
import pytest

import sparopt
from sparopt.batching.changes import changed_periods
from sparopt.batching.scenarios import Change
from sparopt.demand.periods import planned_periods
from sparopt.demand.timetable import read_timetable
from sparopt.inputs.question import Question
from sparopt.model import network_of
from tests.support import frames, write_texts

MONTHS = [f"{year}-{month:02}" for year in (2030, 2031) for month in range(1, 13)]
WEEKS = [f"2030-W{week:02}" for week in range(1, 11)]


def programme(labels):
    return "site,period,hours,count " + " ".join(f"main,{label},100,10" for label in labels)


REFIT = {
    "parts": "part,price,quantity,mtbf_hours,lead_days pump,10,1,1000,30 kit,5,,,30",
    "fleet": "site,system,count,hours_per_year,age_hours main,ship,10,1000,2500",
    "programme": programme([2030, 2031]),
    "planned": "part,period,quantity kit,2031,12",
}
TWO_SITES = {"sites": "site,parent,transit_days depot,, main,depot,2"}


def timetable(model):
    network = network_of(model)
    return read_timetable(network, planned_periods(network, True, None))


def planned_by_period(model):
    return timetable(model).planned.sum(axis=1).tolist()


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.mark.parametrize(
    ("labels", "rows", "units"),
    [
        (MONTHS, "kit,2031,24", [0] * 12 + [2] * 12),
        (MONTHS, "kit,2030,4", [0, 1, 0] * 4 + [0] * 12),
        (MONTHS[:6], "kit,2030-Q2,7 kit,Feb-30,1 pump,2030-02-17,2", [0, 3, 0, 2, 3, 2]),
        (MONTHS[:3], "kit,2030-01-28,1 kit,2030-02-04,2 kit,2030-02-11,3", [1, 5, 0]),
        (MONTHS[:3], "kit,2030-W06,4 kit,3,1", [0, 4, 1]),
        ([2030, 2031], "kit,2030-01,1 kit,2031-Q3,2 kit,15.12.2031,3", [1, 5]),
        (WEEKS, "kit,2030-01-16,1 kit,2030-02,8", [0, 0, 1, 0, 0, 2, 2, 2, 2, 0]),
        (["week5", "week6", "week7"], "kit,6,1 kit,wk7,2", [0, 1, 2]),
        ([3, 4], "kit,4,1", [0, 1]),
    ],
)
def test_planned_work_may_name_its_period_in_any_way(labels, rows, units):
    tables = frames(**REFIT | {"programme": programme(labels), "planned": f"part,period,quantity {rows}"})
    assert planned_by_period(sparopt.read(tables)) == units


def test_a_last_buy_in_a_longer_period_is_at_its_end():
    parts = "part,price,quantity,mtbf_hours,lead_days,last_buy pump,10,1,1000,30,2030"
    tables = frames(parts=parts, fleet=REFIT["fleet"], programme=programme(MONTHS))
    assert timetable(sparopt.read(tables)).last_buy.tolist() == [11]


def test_they_are_read_from_a_folder_a_workbook_and_rules(tmp_path):
    tables = frames(**REFIT)
    with pd.ExcelWriter(tmp_path / "model.xlsx") as book:
        for name, table in tables.items():
            table.to_excel(book, sheet_name=name.title(), index=False)
    bare = tmp_path / "bare"
    whole = tmp_path / "whole"
    for folder in (bare, whole):
        folder.mkdir()
    write_texts(whole, **REFIT)
    fleet = "site,system,count,hours_per_year main,ship,10,1000"
    write_texts(bare, parts=REFIT["parts"], fleet=fleet, programme=REFIT["programme"])
    (tmp_path / "jobs.csv").write_text("Part No;Due Date;Job\nkit;31.03.2031;refit\n")
    rules = {"table": {"planned": tmp_path / "jobs.csv"}, "set": {"age_hours": 2500, "planned.quantity": 12}}
    for model in (sparopt.read(whole), sparopt.read(tmp_path / "model.xlsx"), sparopt.read(bare, **rules)):
        assert planned_by_period(model) == [0, 12]
        assert timetable(model).systems.entered.tolist() == [-2.5 * 365] * 10
        assert "no-demand" not in codes(model)


def test_the_app_suggests_planned_work_only_for_a_file_that_has_its_columns(tmp_path):
    for text, table in ((REFIT["planned"], "planned"), ("task,owner audit,Kim", "")):
        write_texts(tmp_path, planned=text)
        assert sparopt.preview(tmp_path / "planned.csv")[0].likely == table


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"fleet": REFIT["fleet"].replace("2500", "-1")}, "fleet, row 2, age_hours"),
        ({"fleet": REFIT["fleet"].replace("2500", "25o0")}, "fleet, row 2, age_hours"),
        ({"planned": "part,period,quantity kit,2032,1"}, "planned, row 2, period: .* from 2030 to 2031"),
        ({"planned": "part,period,quantity kit,soon,1"}, 'planned, row 2, period: "soon" is not a period'),
        ({"planned": "part,period,quantity kit,2031,1.5"}, "planned, row 2, quantity"),
        ({"planned": "part,period,quantity kid,2031,1"}, "planned, row 2, part"),
        ({"programme": "site,period,hours"}, "planned, period: planned work needs a programme"),
        (TWO_SITES, "planned, row 2, site: blank, but there are several sites"),
        ({"parts": REFIT["parts"].removesuffix("30")}, 'parts, row 3, .*"kit" has demand but no way'),
        (
            {
                "sites": "site,parent main, yard,main",
                "planned": "part,site,period,quantity kit,yard,2031,1",
            },
            "sites, row 3, transit_days",
        ),
    ],
)
def test_a_fault_is_refused_with_its_place(changed, message):
    with pytest.raises(sparopt.InputError, match=message):
        sparopt.check(frames(**REFIT | changed))


def test_a_model_may_have_only_planned_work():
    parts = "part,price,lead_days kit,5,30"
    tables = frames(**REFIT | {"parts": parts})
    assert not {"no-demand", "zero-demand"} & {*codes(sparopt.check(tables))}
    assert planned_by_period(sparopt.read(tables)) == [0, 12]
    with pytest.raises(sparopt.InputError, match="only phase and --transient"):
        sparopt.solve(tables, budget=10)


def left_out(result):
    unused = [warning for warning in result.warnings if "--transient" in warning and "not used" in warning]
    return [warning for warning in unused if warning.code != "growth-not-used"]  # That is of the programme.


def test_a_command_that_leaves_them_out_names_those_that_do_not():
    tables = frames(**REFIT)
    for result in (
        sparopt.evaluate(tables),
        sparopt.schedule(tables, risk=0.1),
        sparopt.evaluate(tables, period=2031),
    ):
        assert sorted(warning.code for warning in left_out(result)) == ["column-not-used", "planned-not-used"]
    assert not left_out(sparopt.check(tables))
    assert not left_out(sparopt.phase(tables, budgets=[0, 0]))


@pytest.mark.parametrize(
    "changed",
    [
        {"planned": "task,owner audit,Kim"},
        {"planned": "part,quantity kit,3"},
        {"planned": "part,period,qty,owner kit,spring,3,Kim"},
        {"planned": "part,date,qty,vendor bolt,2024-05-01,3,Acme", "programme": ""},
        {"fleet": REFIT["fleet"].replace("2500", "old"), "planned": ""},
    ],
)
def test_a_file_or_a_header_with_another_meaning_is_ignored(tmp_path, changed):
    texts = {name: text for name, text in (REFIT | changed).items() if text}
    model = sparopt.read(write_texts(tmp_path, **texts))
    assert {"ignored-file", "ignored-column"} & {*codes(model)}
    assert "planned" not in model.tables


def test_a_scenario_changes_planned_work_only_if_it_names_the_table():
    model = sparopt.read(frames(**REFIT))
    question = Question.of(phase=True)
    for table, units in (("planned", 24), ("", 12)):
        periods, _ = changed_periods(model, (Change(table, "quantity", None, 2.0),), question)
        assert read_timetable(network_of(model), periods).planned.sum() == units
