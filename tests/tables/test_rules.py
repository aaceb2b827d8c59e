"""The flags for reading, and what a parts list from an ERP system holds."""

import pandas as pd
import pytest

import sparopt
from sparopt.errors import Weight
from tests.tables.ways import column, read_by_flags, refusal, used, warning, write_book, write_file

PARTS = "part,price,lead_days,demand_per_year\nA,10,30,1\nB,20,30,2"
SITES = "site,parent,transit_days\nP1,,\nP2,P1,"
FLEET = "site,system,count,hours_per_year\nmain,truck,4,1000"
LOG = "part,date,qty\nA,2025-01-01,1\nA,2025-01-09,2\nB,2025-02-28,4"
LOG_USED = {"A": [3, 0], "B": [0, 4]}


def test_sheets_that_each_read_as_a_parts_list_are_listed(tmp_path):
    path = write_book(tmp_path / "a.xlsx", Notes="Read this", Old=PARTS, New=PARTS)
    with refusal('"Old", "New" each read as that table; choose one, as in --sheet Old'):
        sparopt.read(path)


@pytest.mark.parametrize("way", ["keyword", "flag", "setting"])
def test_sheet(tmp_path, monkeypatch, way):
    settings = {"settings": "setting,value\nsheet,New"} if way == "setting" else {}
    path = write_book(tmp_path / "a.xlsx", Old=PARTS, New=PARTS.replace("10", "11"), **settings)
    options = {} if settings else {"sheet": "New"}
    read = read_by_flags(path, options, monkeypatch) if way == "flag" else sparopt.read(path, **options)
    assert column(read, "price") == {"A": 11, "B": 20}


def test_a_dropped_sheet_of_stock_has_its_own_warning_above_sixty_ignored_columns(tmp_path):
    extra = "".join(f",Remark {letter}{n}" for letter in "xyz" for n in range(20))
    sheets = {"parts": PARTS.replace("\n", f"{extra}\n", 1), "Current stock": "part,qty\nA,4"}
    path = write_book(tmp_path / "a.xlsx", **sheets)
    dropped, columns = sparopt.read(path).warnings
    assert (dropped.weight, dropped.flags) == (
        Weight.CHANGES_ANSWER,
        ("--table", f"stock={path}:Current stock"),
    )
    assert "60 columns are unknown and ignored" in columns
    assert column(sparopt.read(path, table=dropped.flags[1]), "on_hand", "stock") == {"A": 4}


@pytest.mark.parametrize("place", ["log.csv", "log.xlsx:Issues"])
def test_table_adds_or_replaces_one(model, tmp_path, place):
    write_file(tmp_path / "log.csv", LOG)
    write_book(tmp_path / "log.xlsx", Other=PARTS, Issues=LOG)
    options = {"table": {"history": str(tmp_path / place)}}
    assert used(model(options, parts=PARTS)) == LOG_USED
    assert used(model(options, parts=PARTS, history="part,period,qty\nA,2020,9")) == LOG_USED


def test_with_a_table_of_parts_the_model_is_the_history(tmp_path):
    log, parts = write_file(tmp_path / "log.csv", LOG), write_file(tmp_path / "list.csv", PARTS)
    assert used(sparopt.read(log, table=f"parts={parts}")) == LOG_USED
    assert used(sparopt.read(pd.read_csv(log), table={"parts": pd.read_csv(parts)})) == LOG_USED


def test_set_fills_a_missing_column_or_its_blanks(model):
    read = model(
        {"set": {"lead_weeks": 2, "price": "2.5k", "sites.transit_days": 3}},
        parts="part,price\nA,\nB,7",
        sites=SITES,
    )
    assert read.tables["parts"].to_numpy().tolist() == [["A", 2500, 14], ["B", 7, 14]]
    assert read.sites.edges["P1", "P2"]["transit_days"] == 3


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"set": {"led_days": 3}}, 'did you mean "lead_days"?'),
        ({"set": {"lead_days": "soon"}}, '--set lead_days: "soon" is not a number'),
        ({"where": {"Plant": "P1"}}, '--where: no table has the header "Plant"'),
        ({"where": {"part": "Z"}}, '--where keeps no row, as none has "Z"'),
        ({"table": {"histroy": "a.csv"}}, 'did you mean "history"?'),
        ({"table": {"history": "absent.csv"}}, "absent.csv: no such file"),
        ({"columns": {"@Z": "weight"}}, "has no column Z"),
        ({"blanks": "nought"}, '--blanks: "nought" is not one of unobserved, zero'),
        ({"per": "day"}, '--per: "day" is not one of week, month, quarter'),
        ({"unpriced": "drop"}, '--unpriced: "drop" is not one of free, skip, median'),
    ],
)
def test_a_rule_that_cannot_be_followed(model, options, problem):
    with refusal(problem):
        model(options, parts=PARTS)


def test_a_rule_that_changes_nothing_draws_a_warning(model):
    read = model({"set": {"lead_days": 5}, "per": "week"}, parts=PARTS)
    assert warning(read, "--set lead_days=5 is not used")
    assert warning(read, '"--per": not used')


def test_where_takes_a_parts_other_rows_along(model):
    parts = "part,price,lead_days,Family\nA,1,30,pump\nB,2,30,valve\nC,3,30,seal"
    read = model({"where": {"Family": "pump,seal"}}, parts=parts, stock="part,on_hand\nA,1\nB,2", history=LOG)
    assert (column(read, "on_hand", "stock"), used(read)) == ({"A": 1}, {"A": [3, 0], "C": [0, 0]})


@pytest.mark.parametrize("header", ["", "Amount"])
def test_a_column_by_its_letter(model, header):
    read = model({"columns": {"@C": "price"}}, parts=f"part,Amount,{header},lead_days\nA,1,2,30")
    assert column(read, "price") == {"A": 2}


@pytest.mark.parametrize(
    ("unpriced", "prices"),
    [("free", {"A": 0, "B": 2, "C": 8}), ("skip", {"B": 2, "C": 8}), ("median", {"A": 5, "B": 2, "C": 8})],
)
def test_unpriced(model, unpriced, prices):
    read = model({"unpriced": unpriced}, parts="part,price,lead_days\nA,0,30\nB,2,30\nC,8,30", history=LOG)
    assert (column(read, "price"), list(used(read))) == (prices, list(prices))


@pytest.mark.parametrize(
    ("header", "name", "value"),
    [
        ("Unrestricted", "on_hand", 4),
        ("CURBAL", "on_hand", 4),
        ("Stock", "on_hand", 4),
        ("Qty", "on_hand", 4),
        ("PLIFZ", "lead_days", 4),
        ("DELIVERYTIME", "lead_days", 4),
        ("Planned Deliv. Time", "lead_days", 4),
        ("MINBE", "current_min", 4),
        ("Min", "current_min", 4),
        ("MABST", "current_max", 4),
        ("Max", "current_max", 4),
        ("BSTMI", "min_order", 4),
        ("Moving price", "price", 4),
        ("unit_cost_aed", "price", 4),
        ("Avg Cost (USD)", "price", 4),
        ("avg_weekly_demand", "demand_per_year", 4 * (365 / 7)),
    ],
)
def test_a_header_of_a_parts_list(model, header, name, value):
    assert column(model({"set": {"price": 1, "lead_days": 9}}, parts=f"MATNR,{header}\nA,4"), name) == {
        "A": value
    }


def test_a_newly_known_header_whose_cells_do_not_parse_only_warns(model):
    read = model(parts="part,price,Stock\nA,1,plenty")
    assert "on_hand" not in read.tables["parts"]
    assert warning(read, '"plenty" is not a number, so the column is ignored')


def test_todays_levels_are_not_limits(model):
    read = model(parts="part,price,lead_days,demand_per_year,Min,Max\nA,1,365,20,1,2")
    assert sparopt.solve(read, backorders=1).plan["quantity"].sum() > 20


@pytest.mark.parametrize("others", [{"sites": SITES}, {"stock": "part,on_hand\nA,9"}])
def test_stock_and_levels_in_parts_are_for_one_site_without_a_stock_table(model, others):
    read = model(parts="part,price,Stock,Min\nA,1,4,2", **others)
    assert read._network.on_hand.sum() == 9 * ("stock" in others)
    assert warning(read, "Stock: not used")
    assert warning(read, "Min: not used")


def test_qty_is_stock_only_without_a_fleet(model):
    parts = "part,price,lead_days,demand_per_year,Qty\nA,1,30,1,4"
    assert warning(model(parts=parts), "read as 4 units on hand")
    assert model(parts=parts, fleet=FLEET)._network.on_hand.sum() == 0


def test_a_lead_time_that_nobody_entered_draws_a_warning(model):
    assert warning(model(parts="Material,price,PLIFZ\nA,1,0\nB,1,9"), "PLIFZ: 0 for 1 part").endswith(": A")


def test_a_price_for_a_hundred(model):
    assert column(model(parts="Material,Moving price,per\nA,500,100"), "price") == {"A": 5}


def test_money_in_thousands_and_millions(model):
    assert column(model(parts="part,price\nA,100k\nB,2.5M"), "price") == {"A": 100_000, "B": 2_500_000}


def test_prices_in_two_currencies_draw_a_warning(model):
    assert warning(
        model(parts="part,price,Currency\nA,500,JPY\nB,5,EUR"), "prices in JPY, EUR are not converted"
    )


@pytest.mark.parametrize(
    ("header", "name", "value"),
    [
        ("Wait (fortnights)", "lead_days", 28),
        ("Lieferzeit in Wochen", "lead_days", 14),
        ("Wait (working days)", "lead_days", 2.8),
        ("Cycle time (weeks)", "lead_days", 14),
        ("Wait (supplier)", "lead_days", 2),
        ("Use per quarter", "demand_per_year", 8),
        ("Buy per 100", "price", 0.02),
    ],
)
def test_the_unit_of_a_mapped_header(export, header, name, value):
    assert column(export(f"part,{header}\nA,2", columns={header: name}), name) == {"A": pytest.approx(value)}


@pytest.mark.parametrize(
    ("header", "name"),
    [
        ("Wait (shifts)", "lead_days"),
        ("Life cycles", "mtbf_hours"),
        ("Use per period", "demand_per_year"),
        ("Buy/box", "price"),
    ],
)
def test_a_unit_that_cannot_be_converted_is_refused_until_the_column_is_given_by_letter(export, header, name):
    with refusal(f"all the same, give --column @B={name}"):
        export(f"part,{header}\nA,2", columns={header: name})
    assert column(export(f"part,{header}\nA,2", columns={"@B": name}), name) == {"A": 2}


def test_words_that_may_be_a_unit_draw_a_warning(export):
    read = export("part,Wait (moons)\nA,2", columns={"Wait (moons)": "lead_days"})
    assert warning(read, '"moons" is not a unit that is known').weight == Weight.CHANGES_ANSWER


def test_a_unit_in_the_next_column_is_not_passed_over(export):
    text = "part,Wait,Lead time unit\nA,2,weeks"
    with refusal("says that it is in weeks; give --column Wait=lead_weeks"):
        export(text, columns={"Wait": "lead_days"})
    assert column(export(text, columns={"Wait": "lead_weeks"}), "lead_days") == {"A": 14}
    with refusal("its rows are in weeks and days"):
        export(f"{text}\nB,3,days", columns={"Wait": "lead_weeks"})


def test_a_replaced_parts_history_fits_and_stock_pass_along_the_chain(model):
    read = model(
        parts="part,price,lead_days,replaced_by\nA,1,30,B\nB,2,30,C\nC,3,30,",
        fleet=FLEET,
        structure="parent,part,quantity\ntruck,A,2\ntruck,C,1",
        stock="part,on_hand\nA,4\nB,1",
        history="part,period,qty\nA,2025-01,1\nB,2025-01,2\nC,2025-02,4",
    )
    assert (column(read, "price"), column(read, "quantity", "structure")) == ({"C": 3}, {"C": 3})
    assert (column(read, "on_hand", "stock"), used(read)) == ({"C": 5}, {"C": [3, 4]})


def test_a_part_that_is_listed_twice_beside_a_log_is_refused(model):
    with refusal('row 4, part: "A" is a duplicate of row 2'):
        model(parts=f"{PARTS}\nA,1,1,1", history=LOG)


def test_replacements_in_a_ring_are_refused(model):
    with refusal("closes a cycle: A -> B -> A"):
        model(parts="part,price,replaced_by\nA,1,B\nB,2,A")


def test_no_demand_at_all_lists_the_ignored_columns(model):
    with refusal("Offtake"):
        sparopt.solve(model(parts="part,price,lead_days,Offtake\nA,1,30,5"), fill_rate=0.9)
