"""An export by material and plant becomes a site for each plant."""

import re

import pandas as pd
import pytest

import sparopt
from tests.support import ROOT
from tests.tables.following import answered, by_pair, files_in, net_units, questions
from tests.tables.ways import column, refusal, warning

LIST = """
    Material,Plant,Storage Location,Moving price,PLIFZ,Unrestricted,MINBE,MABST,BSTRF
    A,P1,L1,10,20,3,2,4,0
    A,P1,L2,10,20,1,2,4,0
    A,P2,L1,14,80,5,1,2,5
    B,P1,L1,7,10,0,1,1,0
"""
LOG = """
    Material,Plant,Posting Date,Movement Type,Quantity
    A,P1,2024-01-01,261,-2
    A,P2,2024-02-09,261,-3
    B,P1,2024-02-17,261,-1
    B,P9,2024-02-19,101,50
    A,P1,2024-03-31,261,-4
"""


@pytest.fixture
def plants(tmp_path):
    def plants(listed=LIST, log=LOG, table=None, **options):
        parts, history = files_in(tmp_path, listed=listed, log=log)
        others = dict(zip(table or {}, files_in(tmp_path, **(table or {})), strict=True))
        return sparopt.read(parts, table={"history": history, **others}, **options)

    return plants


def used_at(model):
    return model.tables["history"].groupby(["part", "site"])["failures"].sum().to_dict()


def test_each_plant_has_its_own_stock_levels_and_lead_time(plants):
    model = plants()
    assert list(model.sites) == ["P1", "P2"]
    assert by_pair(model, "stock", "on_hand") == {("A", "P1"): 4, ("A", "P2"): 5, ("B", "P1"): 0}
    assert by_pair(model, "stock", "current_max") == {("A", "P1"): 4, ("A", "P2"): 2, ("B", "P1"): 1}
    assert by_pair(model, "supply", "lead_days") == {("A", "P1"): 20, ("A", "P2"): 80, ("B", "P1"): 10}
    assert by_pair(model, "supply", "order_multiple")["A", "P2"] == 5
    assert used_at(model) == {("A", "P1"): 6, ("A", "P2"): 3, ("B", "P1"): 1}


def test_each_plant_keeps_its_price_and_the_part_has_their_mean(plants):
    model = plants()
    assert column(model, "price") == {"A": 12, "B": 7}
    supply = model.tables["supply"]
    assert supply.loc[supply["part"] == "A", "price"].tolist() == [10, 14]


def test_a_part_that_was_issued_at_a_plant_without_a_row_takes_its_longest_lead_time(plants):
    model = plants(log=f"{LOG}A,P3,2024-03-01,261,-9")
    assert used_at(model)["A", "P3"] == 9 and ("B", "P3") not in used_at(model)
    assert column(model, "lead_days")["A"] == 80
    assert warning(model, "no list has a row for P3")


def test_a_row_with_no_plant_counts_where_its_part_is_used_most(plants):
    assert used_at(plants(log=f"{LOG}A,,2024-03-01,261,-10"))["A", "P1"] == 16


def test_a_lone_plant_stays_main(plants):
    model = plants(where="Plant=P1")
    assert list(model.sites) == ["main"] and column(model, "on_hand") == {"A": 4, "B": 0}
    assert not any("pooled" in each for each in model.warnings)


def test_pooled_plants_are_one_store(plants):
    model = plants(plants="pooled")
    assert list(model.sites) == ["main"]
    assert (column(model, "on_hand")["A"], column(model, "current_max")["A"]) == (9, 6)
    assert net_units(model) == {"A": 9, "B": 1}


@pytest.mark.parametrize("plan", [{}, {"site": "main"}])
def test_a_plan_for_one_store_pools_them(plants, plan):
    stock = pd.DataFrame({"part": ["A", "B"], "quantity": [9, 1], **plan})
    result = sparopt.evaluate(plants(), stock)
    assert result.backorders == sparopt.evaluate(plants(plants="pooled"), stock).backorders
    assert warning(result, "as the plan is for one site")


@pytest.mark.parametrize(
    "table",
    [
        {"stock": "part,site,max\nA,main,20"},
        {"stock": "part,max\nA,20"},
        {"targets": "measure,value,site\nfill_rate,0.9,main"},
    ],
)
def test_so_does_a_table_for_one_store(plants, table):
    model = plants(table=table)
    assert list(model.sites) == ["main"] and warning(model, "are pooled into one site")


def test_the_stock_export_may_be_the_one_with_the_plants(plants):
    stock = "Material,Warehouse,Bin,Unrestricted,PLIFZ\nA,P1,X,2,15\nA,P1,Y,3,15\nA,P2,X,1,70\nB,P1,X,4,"
    model = plants(listed="Material,Moving price,PLIFZ\nA,10,30\nB,7,10", table={"stock": stock})
    assert by_pair(model, "stock", "on_hand") == {("A", "P1"): 5, ("A", "P2"): 1, ("B", "P1"): 4}
    assert by_pair(model, "supply", "lead_days") == {("A", "P1"): 15, ("A", "P2"): 70}
    assert ("B", "P2") not in used_at(model)


def test_a_planners_limits_join_the_lists_stock(plants):
    model = plants(table={"stock": "part,site,min\nA,P2,7"})
    assert by_pair(model, "stock", "min") == {("A", "P2"): 7}
    assert by_pair(model, "stock", "on_hand")["A", "P2"] == 5


def test_maximos_location_is_the_storeroom_that_the_log_names(plants):
    listed = "SITEID,ITEMNUM,LOCATION,AVGCOST,DELIVERYTIME,CURBAL\nX,A,CENTRAL,5,10,3\nX,A,GARAGE,5,40,1"
    log = """
        SITEID,ITEMNUM,STORELOC,LOCATION,ACTUALDATE,ISSUETYPE,QUANTITY
        X,A,CENTRAL,PUMP-1,2024-01-04,ISSUE,-2
        X,A,GARAGE,PUMP-2,2024-03-09,ISSUE,-5
    """
    model = plants(listed, log)
    assert by_pair(model, "supply", "lead_days") == {("A", "CENTRAL"): 10, ("A", "GARAGE"): 40}
    assert used_at(model) == {("A", "CENTRAL"): 2, ("A", "GARAGE"): 5}


def test_a_column_of_shelves_makes_no_sites(read):
    model = read("part,Location,price,lead_days,demand_per_year", "A,S-1,5,9,3", "B,S-2,5,9,4")
    assert list(model.sites) == ["main"]


def test_plants_with_leading_zeros_in_one_file_alone(plants):
    model = plants(LIST.replace("P1", "100").replace("P2", "200"), re.sub(r"P(\d)", r"0\g<1>00", LOG))
    assert used_at(model) == {("A", "0100"): 6, ("A", "0200"): 3, ("B", "0100"): 1}


def test_a_table_of_months_by_plant(read):
    model = read(
        "Material,Plant,Moving price,PLIFZ,2024-01,2024-02", "A,P1,5,9,1,2", "A,P2,5,30,0,7", "B,P2,5,9,3,3"
    )
    assert used_at(model) == {("A", "P1"): 3, ("A", "P2"): 7, ("B", "P2"): 6}


def test_a_sites_table_may_put_the_plants_under_a_hub(plants):
    sites = "site,parent,transit_days\nHUB,,\nP1,HUB,2\nP2,HUB,5"
    assert set(used_at(plants(table={"sites": sites}))) == {("A", "P1"), ("A", "P2"), ("B", "P1")}
    with refusal("sites.csv has no site P2. Add it, or give --where Plant=P1"):
        plants(table={"sites": "site\nP1\nP3"})


def test_a_log_alone_is_pooled_unless_the_plants_are_asked_for(export):
    assert "--plants separate" in warning(export(LOG), "demand there is pooled")
    assert used_at(export(LOG, plants="separate")) == {("A", "P1"): 6, ("A", "P2"): 3, ("B", "P1"): 1}


def test_bins_that_each_show_the_plants_stock(tmp_path):
    rows = [
        f"{part},{place},5,9,{units},3"
        for part, units in zip("ABC", (4, 9, 2), strict=True)
        for place in "XY"
    ]
    (path,) = files_in(
        tmp_path, parts="\n".join(["Material,Storage Bin,Price,PLIFZ,Total Stock,Annual demand", *rows])
    )
    once, added = questions(path)["repeated-stock"].answers
    assert column(sparopt.read(path, **answered({}, once)), "on_hand") == {"A": 4, "B": 9, "C": 2}
    assert column(sparopt.read(path, **answered({}, added)), "on_hand") == {"A": 8, "B": 18, "C": 4}


@pytest.mark.parametrize("name", ["model", "model.xlsx"])
def test_the_written_model_reads_to_the_same_plan(plants, tmp_path, name):
    model = plants()
    sparopt.check(model, write_model=tmp_path / name)
    again = sparopt.solve(tmp_path / name, fill_rate=0.99)
    pd.testing.assert_frame_equal(again.stock, sparopt.solve(model, fill_rate=0.99).stock)
    assert "MINBE" in again.erp_upload


def test_the_example_reads_with_few_warnings():
    folder = ROOT / "examples" / "plants"
    model = sparopt.read(folder / "materials.csv", table={"history": folder / "movements.txt"})
    assert len(model.sites) == 4
    assert {each.code for each in model.warnings} == {"types-left-out", "log", "unknown-column"}


def test_a_part_or_a_plant_that_was_typed_another_way(plants):
    model = plants(LIST.replace("B,P1", "B,p1"), f"{LOG}a,p2.,2024-03-01,261,-10")
    assert used_at(model) == {("A", "P1"): 6, ("A", "P2"): 13, ("B", "P1"): 1}
    assert warning(plants(f"{LIST}b,P1,L1,7,10,0,1,1,0"), "look alike: B and b")


def test_stock_in_inspection_has_the_files_decimal_mark(export):
    text = "Material;Moving price;Unrestricted;Quality Inspection;Annual demand\nA;2,50;3;1.500;9"
    assert column(export(text), "on_order") == {"A": 1500}


def test_plants_under_a_header_that_is_no_systems(plants, tmp_path):
    model = plants(LIST.replace("Plant", "Store"), LOG.replace("Plant", "Store"))
    assert used_at(model) == used_at(plants())
    parts, log = files_in(tmp_path, a=LIST.replace("Plant", "Divisione"), b=LOG.replace("Plant", "Divisione"))
    options = {"table": {"history": log}}
    answer = questions(parts, **options)["plants"].answers[0]
    assert used_at(sparopt.read(parts, **answered(options, answer))) == used_at(model)


def test_odoo_names_a_product_by_its_code_and_its_name(plants):
    assert used_at(plants(log=LOG.replace("A,P", "[A] Ball bearing,P"))) == used_at(plants())


def test_stock_with_no_plant_is_refused_where_there_are_several(plants):
    with refusal("stock.csv, row 3, Plant: blank, but the model has several sites"):
        plants(table={"stock": "Material,Plant,Unrestricted\nA,P1,2\nB,,7"})


@pytest.mark.parametrize(
    "notes",
    [
        "part,site,supplier\nA,main,Acme",
        "part,location,price,vendor\nA,Lyon,3,Acme",
        "part,site,price,note\nA,main,ask,x",
    ],
)
def test_a_stored_models_notes_on_suppliers_are_not_the_supply_table(tmp_path, notes):
    files_in(tmp_path, parts="part,price,lead_days,demand_per_year\nA,5,9,3", supply=notes)
    model = sparopt.read(tmp_path)
    assert "supply" not in model.tables and warning(model, "does not read as the supply table")


def test_one_file_may_be_named_as_the_parts_and_as_the_stock(plants, tmp_path):
    once = plants()
    files = {"history": tmp_path / "log.csv", "stock": tmp_path / "listed.csv"}
    twice = sparopt.read(tmp_path / "listed.csv", table=files)
    assert by_pair(twice, "stock", "on_hand") == by_pair(once, "stock", "on_hand")
    assert set(twice.warnings) == set(once.warnings)
