"""How the overrides table is read, and what is said of its rows."""

import datetime
import json

import pandas as pd
import pytest

import sparopt
from sparopt.cli import main
from tests.support import frames, held, write_texts

STORE = {
    "parts": "part,price,lead_days pump,100,60 seal,5,30",
    "sites": "site,parent,transit_days depot,, north,depot,5 south,depot,5 spare,depot,5",
    "demand": "part,site,demand_per_year pump,north,4 pump,south,4 seal,north,20",
}


def model(overrides, **reading):
    return sparopt.read(frames(**STORE, overrides=overrides), **reading)


def pumps(model):
    return {
        site: units
        for (part, site), units in held(sparopt.solve(model, backorders=5)).items()
        if part == "pump"
    }


def warnings_coded(outcome, code):
    return [warning for warning in outcome.warnings if warning.code == code]


def test_a_blank_site_is_each_site_of_the_part_and_a_row_with_a_site_wins():
    assert pumps(model("part,site,min,max pump,,2,2")) == {"depot": 2, "north": 2, "south": 2}
    crossed = "part,site,min,max pump,north,5, pump,,2,2 pump,south,,0 pump,spare,1,1"
    assert pumps(model(crossed)) == {"depot": 2, "north": 5, "spare": 1}


def test_it_wins_over_the_stock_table():
    stock = "part,site,min,max pump,north,4,6 pump,south,0,1"
    tables = frames(**STORE, stock=stock, overrides="part,site,min,max pump,north,,1 pump,south,3,")
    assert pumps(tables) == {"north": 1, "south": 3}


@pytest.mark.parametrize("form", ["folder", "workbook", "flag"])
def test_every_form_gives_the_same_plan(tmp_path, form, capsys):
    rows = pd.DataFrame({"Part No": ["pump"], "Plant": "north", "Minimum": 3, "Comment": "=1+1"})
    rows["Valid until"] = datetime.datetime(2030, 1, 2)
    arguments = [str(write_texts(tmp_path, **STORE))]
    if form == "workbook":
        arguments = [str(tmp_path / "model.xlsx")]
        with pd.ExcelWriter(arguments[0], engine="xlsxwriter") as book:
            book.book.strings_to_formulas = False
            for name, table in {**frames(**STORE), "Overrides": rows}.items():
                table.to_excel(book, sheet_name=name, index=False)
    else:
        name = "overrides.csv" if form == "folder" else "mine.csv"
        rows.to_csv(tmp_path / name, index=False)
        if form == "flag":
            arguments += ["--table", f"overrides={tmp_path / name}"]
    assert main(["solve", *arguments, "--backorders", "5", "--as-of", "2030-01-02", "--json"]) == 0
    (row,) = json.loads(capsys.readouterr().out)["overrides"]
    assert (row["part"], row["site"], row["reason"], row["cost"]) == ("pump", "north", "=1+1", 300)


def test_a_row_holds_through_its_last_day_and_is_then_named():
    table = "part,site,min,reason,until pump,north,3,refit,2030-01-31 pump,south,2,,31/12/9999"
    assert pumps(model(table, as_of=datetime.date(2030, 1, 31))) == {"north": 3, "south": 2}
    later = model(table, as_of="1 Feb 2030")
    assert pumps(later) == {"south": 2}
    (warning,) = warnings_coded(later, "override-expired")
    assert all(words in warning for words in ("row 2", "pump at north", "refit", "2030-01-31"))


@pytest.mark.parametrize("until", ["2999-01-31", "31.12.2999", "12/31/4712", "29991231"])
def test_a_day_in_a_far_year_means_no_end(until):
    assert pumps(model(f"part,site,min,until pump,north,3,{until}", as_of="2090-01-01")) == {"north": 3}


def test_the_day_is_today_unless_a_setting_or_a_flag_gives_it():
    today = datetime.date.today()
    week = datetime.timedelta(7)
    tables = frames(
        **STORE, overrides=f"part,site,min,until pump,north,3,{today - week} pump,south,2,{today + week}"
    )
    assert pumps(tables) == {"south": 2}
    tables |= frames(settings=f"setting,value as_of,{today - week}")
    assert pumps(tables) == {"north": 3, "south": 2}
    assert pumps(sparopt.read(tables, as_of=today + 2 * week)) == {}


def test_an_expired_row_does_not_clash_with_the_one_that_follows_it():
    table = "part,site,min,max,until pump,north,5,5,2020-01-01 pump,north,1,, pump,north,,1,"
    assert pumps(model(table)) == {"north": 1}


def test_unknown_names_warn():
    read = model("part,site,min pmup,north,9 pump,nowhere,9 PUMP,North,1")
    assert [warning.fields["row"] for warning in warnings_coded(read, "override-unknown")] == [2, 3]
    assert pumps(read) == {"north": 1}


def test_a_replaced_part_does_not_pass_its_override_on():
    tables = frames(
        parts="part,price,lead_days,demand_per_year,replaced_by old,9,90,8,new new,9,90,8,",
        overrides="part,max old,0",
    )
    result = sparopt.solve(tables, fill_rate=0.9)
    assert held(result)["new", "main"] > 0
    assert 'replaced by "new"' in warnings_coded(result, "override-unknown")[0]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("pump,,3,2,,", r'row 2, min: "3" is above max, 2'),
        ("pump,,3o,2,,", r'row 2, min: "3o" is not a number'),
        ("pump,,,-1,,", r"row 2, max"),
        ("pump,,1.5,,,", r"row 2, min"),
        ("pump,,,,0,", r"row 2, order_quantity"),
        ("pump,,1,,,soon", r'row 2, until: "soon" is not a date'),
        ("pump,,1,,,2030-02-30", r"row 2, until: .* is not a date"),
        ("pump,,1,,,01/03/2030", r"row 2, until: .* --dates day-first"),
        ("pump,north,1,,, pump,north,2,,,", r"row 3, min: pump at north has its min already in row 2"),
        ("pump,,,1,, pump,,2,,,", r"row 3, min: pump has a max under this in row 2"),
    ],
)
def test_bad_rows_are_refused_with_their_place(tmp_path, rows, message):
    write_texts(tmp_path, **STORE, overrides=f"part,site,min,max,order_quantity,until {rows}")
    with pytest.raises(sparopt.InputError, match=f"^overrides.csv, {message}") as caught:
        sparopt.read(tmp_path)
    assert len(caught.value.problems) == 1


def test_the_order_of_day_and_month():
    table = "part,site,min,until pump,north,3,01/03/2030"
    assert pumps(model(table, as_of="2030-02-01", dates="day-first")) == {"north": 3}
    assert pumps(model(table, as_of="2030-02-01", dates="month-first")) == {}
    with pytest.raises(sparopt.InputError, match=r"--as-of: .* is not a date"):
        model("part,min pump,1", as_of="payday")


@pytest.mark.parametrize(
    "other",
    ["who,when Ann,Monday", "part,note pump,call", "part,min,max,unit pump,low,high,bar", "free text"],
)
def test_a_file_of_that_name_with_another_meaning_is_ignored(tmp_path, other):
    read = sparopt.read(write_texts(tmp_path, **STORE, overrides=other))
    assert [warning.code for warning in read.warnings] == ["ignored-file"]
    assert "overrides" not in read.tables


def test_a_file_of_that_name_that_is_given_as_the_stock_stays_the_stock(tmp_path):
    write_texts(tmp_path, **STORE, overrides="part,site,on_hand,max pump,north,5,3")
    assert pumps(sparopt.read(tmp_path, table={"stock": tmp_path / "overrides.csv"})) == {"north": 5}


@pytest.mark.parametrize("name", ["clean", "clean.xlsx"])
def test_a_saved_model_keeps_every_row_and_not_the_day(tmp_path, name):
    table = "part,site,min,reason,until pump,north,3,=a,31.01.2130 pump,south,2,b,1.1.2020"
    sparopt.check(model(table)).write_model(tmp_path / name)
    assert pumps(sparopt.read(tmp_path / name)) == {"north": 3}
    earlier = sparopt.read(tmp_path / name, as_of="2019-06-01")
    assert pumps(earlier) == {"north": 3, "south": 2}
    assert earlier.tables["overrides"]["reason"].tolist() == ["=a", "b"]
    assert "as_of" not in sparopt.read(tmp_path / name).tables["settings"]["setting"].tolist()


def test_the_only_plant_of_an_export_may_be_named():
    parts = pd.DataFrame(
        {"Material": ["pump"], "Plant": "P1", "price": 9, "lead_days": 9, "demand_per_year": 1}
    )
    tables = {"parts": parts} | frames(overrides="part,site,min pump,P1,4")
    assert pumps(sparopt.read(tables).tables) == {"main": 4}
