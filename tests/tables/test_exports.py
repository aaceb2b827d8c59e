"""Made-up files in the shape of real ones. Each expected value is counted from the file."""

import math
from pathlib import Path

import pytest

import sparopt
from sparopt.errors import Weight
from tests.support import close, held
from tests.tables.test_workbooks import edited
from tests.tables.ways import column, periods, refusal, used, warning, write_file, years_observed

EXPORTS = Path(__file__).parent / "data" / "exports"
PRICED = ["price=10", "lead_days=30"]


def opened(name, **options):
    return sparopt.read(EXPORTS / name, **options)


def test_a_log_of_movements():
    model = opened("issue-log", table={"history": EXPORTS / "issue-log" / "movements.csv"})
    assert periods(model) == ["2025-01", "2025-02", "2025-03", "2025-04"]
    assert used(model) == {"4001": [3, 0, 0, 3], "4002": [0, 3, 0, 5]}
    assert "101 (1 row), 311 (1 row)" in warning(model, "left out as not demand")


def test_a_log_that_is_left_in_the_folder_names_its_flag():
    note = warning(opened("issue-log"), "movements.csv")
    assert note.flags == ("--table", f"history={EXPORTS / 'issue-log' / 'movements.csv'}")


def test_a_log_of_failures():
    assert used(opened("failure-log.csv", set=PRICED)) == {"valve": [2, 0, 1], "rotor": [0, 1, 0]}


def test_negative_issues():
    assert used(opened("negative-issues")) == {"seal": [4, 2, 5, 3, 6, 4]}


def test_notes_before_the_parts_list():
    assert column(opened("notes-first.xlsx"), "price") == {"F1": 80, "F2": 500}


def test_weeks():
    model = opened("weeks.csv")
    assert sum(used(model)["belt"]) / years_observed(model) == close(6 * 365 / 7)


def test_month_names():
    model = opened("month-names.csv")
    assert (sum(used(model)["A1"]), years_observed(model)) == (24, close(1))


def test_parts_as_columns():
    assert used(opened("parts-as-columns.csv", set=PRICED)) == {
        "21001": [1, 0, 2, 0, 0, 3],
        "21002": [0, 0, 1, 0, 0, 0],
    }


def test_a_stacked_header():
    model = opened("stacked-header.csv")
    assert column(model, "lead_days") == {"B7": 42, "B8": 14}
    assert (used(model)["B7"], periods(model)[0]) == ([2, 0, 5, 1], "2025-01")


@pytest.mark.parametrize(("blanks", "years"), [(None, 1), ("unobserved", 1), ("zero", 4)])
def test_blank_years(blanks, years):
    model = opened("blank-years.csv", blanks=blanks)
    assert [column(model, name)["900"] for name in ("on_hand", "current_min", "current_max")] == [4, 2, 5]
    assert (sum(filter(None, used(model)["900"])), years_observed(model)) == (20, close(years))


def test_a_stock_list():
    result = sparopt.solve(opened("stock-list.csv"), fill_rate=0.95)
    assert held(result)["C1", "main"] == 9
    assert result.cost.total == 250 * held(result)["C2", "main"]


def test_a_currency_in_a_header():
    assert opened("currency-in-header.csv").tables["parts"].iloc[0].tolist() == ["D1", 300, 45, 30]


def test_a_programmes_count():
    assert sparopt.solve(opened("programme-count"), availability=0.97, period=2027).cost.total == 26_000


def test_a_formula_that_was_never_calculated():
    with refusal('sheet Sheet1, row 2, demand_per_year: "#formula saved without its value"'):
        opened("formula-never-calculated.xlsx")


@pytest.mark.parametrize("name", ["error-indented.xlsx", "error-no-references.xlsx"])
def test_an_error_cell_however_the_xml_is_laid_out(name):
    with refusal('row 2, on_hand: "#N/A" is not a number'):
        opened(name)
    assert column(opened(name, columns={"on_hand": "ignore"}), "scrap_fraction") == {"A": 0.05, "B": 0.1}


def test_a_merged_cell_in_an_ods_workbook():
    assert column(opened("merged.ods"), "on_hand") == {"A": 4, "B": 4}


def test_a_hidden_sheet_is_no_candidate():
    model = opened("hidden-sheet.xlsx")
    assert (column(model, "price"), model.warnings) == ({"A": 100, "B": 200}, ())


def test_an_identifier_as_its_cell_shows_it():
    assert list(column(opened("padded-identifier.xlsx"), "price")) == ["000-0007", "00008"]


def test_tabs_under_the_name_xls():
    assert column(opened("text-named-xls.xls"), "repair_days") == {"A": 3}


def test_a_header_row_that_is_numbered_0(tmp_path):
    path = edited(
        EXPORTS / "hidden-sheet.xlsx",
        tmp_path,
        "xl/worksheets/sheet1.xml",
        lambda xml: xml.replace(b'<row r="1"', b'<row r="0"'),
    )
    assert column(sparopt.read(path), "price") == {"A": 100, "B": 200}


PAGE = """\
07.04.2025                   Dynamic List Display                           {}
------------------------------------------------------------------------------
|  Material|Material Description|Plnt|MvT|Pstng Date|  Quantity |BUn|Amount in LC|
|----------------------------------------------------------------------------|
"""
PRINTOUT = f"""{PAGE.format(1)}\
|  4001    |Pipe 3/8", steel    |P100|261|01.01.2025| 1.234,000-|PC |   2.468,00-|
|  4001    |Pipe 3/8", steel    |P100|101|18.02.2025|    50,000 |PC |     100,00 |
|  4001    |Pipe 3/8", steel    |P100|261|17.02.2025|     2,000-|PC |       4,00-|
|* 4001    |                    |    |   |          | 1.186,000-|PC |   2.372,00-|
------------------------------------------------------------------------------
\f{PAGE.format(2)}\
|  4002    |"O" ring | large    |P100|201|31.03.2025|     3,000-|PC |      30,00-|
|* 4002    |                    |    |   |          |     3,000-|PC |      30,00-|
|**        |                    |    |   |          | 1.189,000-|PC |   2.402,00-|
------------------------------------------------------------------------------
"""


def test_saps_printed_list(export):
    model = export(PRINTOUT, set="lead_days=30")
    assert used(model) == {"4001": [1234, 2, 0], "4002": [0, 0, 3]}
    assert column(model, "price") == {"4001": 2, "4002": 10}
    assert column(model, "name")["4002"] == '"O" ring | large'


def test_a_price_that_is_set_wins_over_the_rows_value(export):
    assert column(model := export(PRINTOUT), "price") == {"4001": 10, "4002": 10}
    assert warning(model, "Amount in LC: not used, as there is a price")


def test_saps_list_in_two_levels(export):
    model = export("""\
        07.04.2025  Material Document List  1

        \tMaterial\tMaterial Description\t\t\tPlnt
        \tSLoc\tMvT\tItem\tPstng Date\tQty in UnE\tEUn

        \t4001\t"O" ring\t\t\tP100
        \t0001\t261\t1\t01.01.2025\t2-\tPC
        \t0001\t261\t2\t17.02.2025\t1-\tPC
        * Total\t\t\t\t\t3-\tPC

        \t4002\tPump\t\t\tP100
        \t0001\t201\t1\t31.03.2025\t3-\tPC
        """)
    assert used(model) == {"4001": [2, 1, 0], "4002": [0, 0, 3]}


@pytest.mark.parametrize(
    "header",
    [
        "MATNR;WERKS;BWART;BUDAT;MENGE",
        "Material;Plant;Movement Type;Posting Date;Qty in Un. of Entry",
        "Material;Plnt;MvT;Entry Date;Qty in unit of entry",
        "Material;Werk;Bewegungsart;Buchungsdatum;Menge in ErfassME",
        "Material;Centro;Clase de movimiento;Fe.contabilización;Ctd.en UM entrada",
        "Material;Centro;Tipo de movimento;Data de lançamento;Qtd.  UM registro",
    ],
)
def test_saps_headers_in_each_language(export, header):
    assert used(
        export(f"{header}\nA;P1;261;01.01.2025;-2\nA;P1;101;20.01.2025;9\nA;P1;201;28.02.2025;-1")
    ) == {"A": [2, 1]}


def test_a_line_number_is_not_the_part(export):
    model = export(
        "Item,Material,Posting Date,Quantity\n1,A,2025-01-03,2\n2,B,2025-01-03,5\n1,B,2025-02-13,1"
    )
    assert used(model) == {"A": [2, 0], "B": [5, 1]}


def test_an_item_beside_what_it_is_made_of_is_the_part(read):
    assert list(column(read("Item,Material,price", "1,steel,5", "2,steel,6"), "price")) == ["1", "2"]


MAXIMO = """\
    ITEMNUM,LOCATION,STORELOC,SITEID,ISSUETYPE,ACTUALDATE,QUANTITY,CURBAL,UNITCOST,LINECOST
    A,BR300,north,BED,ISSUE,3/31/25 2:03 PM,-3.00,9.00,6.00,18.00
    B,BR200,south,BED,ISSUE,3/30/25 9:03 AM,-4.00,4.00,"1,200.00","4,800.00"
    A,BR300,north,BED,RETURN,1/15/25 2:03 PM,1.00,8.00,5.00,-5.00
    A,BR300,north,BED,ISSUE,1/1/25 2:03 PM,-2.00,10.00,5.00,10.00
    """


def test_maximos_issues_and_returns(export):
    model = export(MAXIMO, set="lead_days=30")
    assert used(model) == {"A": [1, 0, 3], "B": [0, 0, 4]}
    assert column(model, "price") == {"A": 6, "B": 1200}  # The latest, though it is the first row.
    assert "on_hand" not in model.tables["parts"]
    assert warning(model, "CURBAL: not used").weight == Weight.CHANGES_ANSWER


def test_maximos_storeroom_is_the_site(export, tmp_path):
    sites = write_file(tmp_path / "sites.csv", "site,parent,transit_days\nnorth,,\nsouth,north,2")
    history = export(MAXIMO, table={"sites": sites}).tables["history"]
    assert history.groupby("site")["failures"].sum().to_dict() == {"north": 4, "south": 4}


def test_maximos_inventory(export):
    model = export(
        """\
        ITEMNUM,CURBAL,MINLEVEL,MAXLEVEL,DELIVERYTIME,AVGCOST,STDCOST,ISSUEYTD,ISSUE1YRAGO,ISSUE2YRAGO
        A,3,-1,5,14,0,5.5,1,4,6
        """,
        set=None,
    )
    assert model.tables["parts"].iloc[0].to_dict() == {
        "part": "A",
        "price": 5.5,
        "lead_days": 14,
        "on_hand": 3,
        "current_min": 0,
        "current_max": 5,
    }
    assert (used(model), years_observed(model)) == ({"A": [6, 4]}, close(2))


@pytest.mark.parametrize(
    ("types", "units"), [(("REMOVE", "INSTALL", "REMOVE"), [1, 4]), (("REMOVE", "ISSUED", "ISSUED"), [2, 4])]
)
def test_traxs_removals_count_unless_issues_do(export, types, units):
    rows = map("A,{},{},{}".format, types, ("01-JAN-25", "05-JAN-25", "28-FEB-25"), (1, 2, 4))
    assert used(export("\n".join(["PN,TRANSACTION_TYPE,TRANSACTION_DATE,QTY", *rows]))) == {"A": units}


STOCK_BY_BIN = """\
    Material,Plant,Storage Location,Batch,Unrestricted,Value Unrestricted
    A,P1,0001,x,1.5,15
    A,P1,0001,y,2.5,25
    A,P2,0001,,3,30
    A,,,,7,70
    B,P1,0002,,4,8
    """


def test_stock_by_bin_as_the_parts_list(export):
    model = export(STOCK_BY_BIN, set="lead_days=30")
    assert (column(model, "on_hand"), column(model, "price")) == ({"A": 7, "B": 4}, {"A": 10, "B": 2})


def test_stock_by_bin_beside_a_shorter_parts_list(export, tmp_path):
    stock = write_file(tmp_path / "mb52.csv", STOCK_BY_BIN.replace("A,", "000000000000004001,"))
    model = export("part,demand_per_year\n4001,3", table={"stock": stock})
    assert column(model, "on_hand", "stock") == {"4001": 7}
    assert "with 4 units, left out: B" in warning(model, "lacks")


def test_a_total_for_each_unit_of_measure(export):
    rows = [f"M{n},{n},{'KG' if n % 2 else 'PC'}" for n in range(10)]
    model = export("\n".join(["Material,Unrestricted,BUn", *rows, ",25,KG", ",20,PC"]))
    assert sum(column(model, "on_hand").values()) == 45


def test_a_parts_list_with_the_demand_of_two_plants_has_two_sites(export):
    text = "Material,Plant,Annual demand\nA,P1,3\nA,P2,5"
    assert export(text).tables["demand"].to_numpy().tolist() == [["A", "P1", 3], ["A", "P2", 5]]
    assert column(export(text, plants="pooled"), "demand_per_year") == {"A": 8}
    assert column(export(text, where="Plant=P1"), "demand_per_year") == {"A": 3}


def test_a_log_whose_date_is_not_known_names_the_flag(export):
    text = "Material,Withdrawal date,Qty\nA,2025-01-01,3\nA,2025-01-31,5"
    with refusal('if the rows are a log, give --column "Withdrawal date=period"'):
        export(text)
    assert used(export(text, columns={"Withdrawal date": "period"})) == {"A": [8]}


def test_weeks_under_years_with_units_and_remarks(export):
    model = export(
        """\
        SKU nr,cost price,lead time,DEMAND HISTORY,,2012,2013,2013,,,,,
        ,per unit,,week 50,week 51,week 52,Week 1,Week 2,,,,,
        ,35.9,(weeks),,,,,,,,,,
        ,,16w/asia,,,,,,,,,,
        1,2.5,7,1,2,3,4,5,,,,,
        2,4,16,0,0,0,0,9,,,,,
        ,3.25,,,,,,,,,,,
        """,
        set=None,
    )
    assert (column(model, "lead_days"), column(model, "price")) == ({"1": 49, "2": 112}, {"1": 2.5, "2": 4})
    assert (used(model)["1"], years_observed(model)) == ([1, 2, 3, 4, 5], close(35 / 365))


def test_a_blank_corner_above_the_parts(export):
    assert used(export(",latest,last -1,last -2\nS1,3,2,1\nS2,0,0,5")) == {"S1": [1, 2, 3], "S2": [5, 0, 0]}
    with refusal("if it is the one with no header, give --column @A=part"):
        export(",Jan,Feb\n1,3,2\n2,0,0")


def test_a_pivot_table(export):
    text = "Sum of Qty,Column Labels,,\nRow Labels,Jan,Feb,Grand Total\nA,1,,1\nB,1,2,3\nGrand Total,2,2,4"
    assert used(export(text, blanks="zero")) == {"A": [1, 0], "B": [1, 2]}


def test_a_few_wrong_totals_do_not_count(export):
    rows = [f"P{n},1,2,,{3 if n else 10**7},1" for n in range(20)]
    assert set(column(export("\n".join(["Material,H,M,L,Total,2024", *rows])), "installed").values()) == {3}


def test_units_installed_by_criticality(export):
    model = export("Material,H,M,L,Total,2024\nA,,2,,2,1\nB,1,4,5,,1\nC,,,20,20,1\nD,,,,,1")
    assert column(model, "group") == {"A": "M", "B": "H", "C": "L", "D": ""}
    assert list(column(model, "installed").values()) == pytest.approx([2, 10, 20, math.nan], nan_ok=True)
    assert "--column Total=ignore" in warning(model, "number installed")


@pytest.mark.parametrize(("total", "columns"), [(3, {}), (2, {"Total": "ignore"})])
def test_any_other_total_is_not_the_number_installed(export, total, columns):
    parts = export(f"Material,H,M,L,Total,2024\nA,,2,,{total},1", columns=columns).tables["parts"]
    assert not {"installed", "group"} & set(parts)
