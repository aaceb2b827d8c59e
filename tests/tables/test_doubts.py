"""What the cells settle is read, and what they only cast doubt on is asked."""

import numpy as np
import pytest

import sparopt
from sparopt.cli import main
from tests.support import MODELS, ROOT
from tests.tables.following import PRICED, answered, files_in, followed, net_units, questions
from tests.tables.ways import column, refusal, warning

FLEET = {"systems": 2, "hours_per_year": 1000}


def stock_card(seed, parts=("A", "B", "C")):
    """Rows of part, date, change and balance, with each part's true issues."""
    rng, rows, issued = np.random.default_rng(seed), [], dict.fromkeys(parts, 0)
    balance = dict.fromkeys(parts, 0)
    for day in np.datetime64("2024-01-01") + np.sort(rng.choice(360, 90, replace=False)):
        part, wanted = rng.choice(parts), int(rng.integers(1, 6))
        change = -wanted if balance[part] >= wanted else int(rng.integers(15, 30))
        balance[part] += change
        issued[part] += max(-change, 0)
        rows.append((part, day, change, balance[part]))
    return rows, issued


def written(tmp_path, header, rows):
    return files_in(tmp_path, file="\n".join([header, *(",".join(map(str, row)) for row in rows)]))[0]


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Part,Date,Qty,Kalan", lambda change, balance: (abs(change), balance)),
        ("Part,Date,Qty,Kalan", lambda change, balance: (change, balance)),
        ("Part,Date,Masuk,Keluar,Sisa", lambda change, balance: (max(change, 0), max(-change, 0), balance)),
        ("Part,Date,Qty,On hand", lambda change, balance: (abs(change), balance)),
    ],
)
def test_a_running_balance_gives_each_rows_direction(tmp_path, header, cells, newest_first):
    rows, issued = stock_card(1)
    rows = [(part, day, *cells(change, balance)) for part, day, change, balance in rows]
    path = written(tmp_path, header, rows[::-1] if newest_first else rows)
    assert net_units(sparopt.read(path, set=PRICED)) == issued


def test_what_raises_the_balance_is_no_demand(tmp_path):
    rows, issued = stock_card(2)
    rows = [(part, day, max(change, 0), max(-change, 0), balance) for part, day, change, balance in rows]
    path = written(tmp_path, "Part,Date,Qty,Taken,Balance", rows)
    answer = questions(path, set=PRICED)["no-demand"].answers[0]
    assert net_units(sparopt.read(path, **answered({"set": PRICED}, answer))) == issued


@pytest.mark.parametrize(
    ("header", "cell", "chosen"),
    [
        ("Hareket", lambda n, change: "Giriş" if change > 0 else "Çıkış", "Hareket=Çıkış"),
        (
            "Voucher Type",
            lambda n, change: "Purchase Receipt" if change > 0 else "Stock Entry",
            "Voucher Type=Stock Entry",
        ),
        ("Beleg", lambda n, change: f"{'WE' if change > 0 else 'WA'}-{n:04}", "Beleg=WA-*"),
        ("Doc type", lambda n, change: 10 if change > 0 else 20, "Doc type=20"),
    ],
)
def test_a_column_that_sorts_the_rows_into_kinds_is_asked_about(tmp_path, header, cell, chosen):
    rows, issued = stock_card(3)
    rows = [(part, day, abs(change), cell(n, change)) for n, (part, day, change, _) in enumerate(rows)]
    path = written(tmp_path, f"Part,Date,Qty,{header}", rows)
    question = questions(path, set=PRICED)["row-kinds"]
    (answer,) = (each for each in question.answers if each.flags == ("--issues", chosen))
    assert f"{sum(issued.values())} units" in answer.evidence
    assert net_units(sparopt.read(path, set=PRICED, issues=chosen)) == issued
    everything = sparopt.read(path, **answered({"set": PRICED}, question.answers[-1]))
    assert sum(net_units(everything).values()) == sum(row[2] for row in rows)


def test_signs_alone_do_not_say_whether_the_others_are_receipts_or_returns(tmp_path):
    rows, issued = stock_card(4)
    path = written(tmp_path, "Part,Date,Qty", [row[:3] for row in rows])
    answer = questions(path, set=PRICED)["signs"].answers[0]
    assert net_units(sparopt.read(path, **answered({"set": PRICED}, answer))) == issued


@pytest.mark.parametrize("seed", range(5))
def test_ordinary_columns_beside_a_log_of_issues_raise_no_doubt(tmp_path, seed):
    rng, (rows, issued) = np.random.default_rng(seed), stock_card(seed)
    header = "Part,Date,Qty,Technician,Cost Center,Work Order,Shift,Material Type,Status,UoM,Machine"
    rows = [
        (
            part,
            day,
            -change,
            rng.choice(["Al", "Bo", "Cy"]),
            rng.choice([4100, 4200]),
            f"WO-{n}",
            rng.choice(["Day", "Night"]),
            f"T{part}",
            "Done",
            rng.choice(["EA", "PC"]),
            rng.integers(1, 9),
        )
        for n, (part, day, change, _) in enumerate(rows)
        if change < 0
    ]
    assert net_units(sparopt.read(written(tmp_path, header, rows), set=PRICED)) == issued


def test_two_rows_that_cancel_on_one_day_at_two_places_are_a_transfer(export):
    text = """
        Item Code,Posting Date,Warehouse,Qty
        A,2024-01-03,Main,-2
        A,2024-01-09,Main,-30
        A,2024-01-09,Van,30
        A,2024-02-21,Van,-5
    """
    assert net_units(export(text)) == {"A": 7}


def test_debit_and_credit_give_the_direction_of_a_transfer(export):
    text = """
        MATNR,BUDAT,BWART,SHKZG,LGORT,MENGE
        A,20240103,261,H,1,2
        A,20240109,311,H,1,30
        A,20240109,311,S,2,30
        A,20240110,312,S,1,10
        A,20240110,312,H,2,10
    """
    assert net_units(export(text, where="BWART=261,311")) == {"A": 22}


def test_a_companys_own_types_that_move_many_units_are_asked_about(tmp_path):
    rows = [
        ("A", f"2024-{month:02}-{day}", kind, -3)
        for month in range(1, 7)
        for day, kind in ((13, 261), (20, "Z61"))
    ]
    path = written(tmp_path, "Material,Posting Date,Movement Type,Quantity", rows)
    both, known = questions(path, set=PRICED)["unknown-types"].answers
    assert net_units(sparopt.read(path, **answered({"set": PRICED}, both))) == {"A": 36}
    assert net_units(sparopt.read(path, **answered({"set": PRICED}, known))) == {"A": 18}


def test_a_column_of_small_numbers_may_be_the_quantity(tmp_path):
    path = written(
        tmp_path,
        "Part,Date,Jumlah",
        [("A", "2024-01-13", 2), ("A", "2024-01-20", 10), ("A", "2024-03-02", 1)],
    )
    answer = questions(path, set=PRICED)["one-each"].answers[0]
    assert net_units(sparopt.read(path, **answered({"set": PRICED}, answer))) == {"A": 13}


def test_issues_and_returns_that_reach_nothing(export):
    text = "Part,Date,Qty,Sort\nA,2024-01-13,2,x\nA,2024-01-20,1,y"
    assert net_units(export(text, issues="Sort=x", returns="Sort=y")) == {"A": 1}
    assert warning(export(text, issues="Sort=x,z"), 'no row has "z", which --issues names')
    with refusal('--issues: no history has the header "Sorte"; did you mean "Sort"?'):
        export(text, issues="Sorte=x")
    with refusal('--accept: "row-kind" is not one of'):
        export(text, accept="row-kind")


@pytest.mark.parametrize(
    "levels",
    [
        ["1", "2", "3", "2", "1"],
        ["B", "C", "D", "C", "B"],
        [".1", "..2", "...3", "..2", ".1"],
        [".", "..", "...", "..", "."],
        ["1", "1.1", "1.1.1", "1.2", "2"],
        ["A01", "A0101", "A010101", "A0102", "A02"],
    ],
)
@pytest.mark.parametrize("header", ["Level", "Niveau"])
def test_an_indented_list_in_each_notation(tmp_path, levels, header):
    rows = zip(levels, "PMBSC", (900, 300, 40, 15, 500), (500, 1000, 4000, 3000, 900), strict=True)
    path = written(tmp_path, f"{header},part,price,mtbf,qty,repair_days", [(*row, 1, 9) for row in rows])
    options = (
        FLEET if header == "Level" else answered(FLEET, questions(path, **FLEET)["hierarchy"].answers[0])
    )
    assert column(sparopt.read(path, **options), "parent") == {"P": "", "M": "P", "B": "M", "S": "P", "C": ""}


def test_an_assembly_that_is_listed_twice_has_its_sub_parts_once(read):
    rows = (
        "0,RIG,,,,",
        "1,L,1,90,100,9",
        "2,M,2,30,900,9",
        "3,B,2,4,9000,9",
        "1,R,1,90,100,9",
        "2,M,1,30,900,9",
        "3,B,2,4,9000,9",
    )
    model = read("level,part,qty,price,mtbf,repair_days", *rows, **FLEET)
    fitted = {(parent, part): each["quantity"] for parent, part, each in model.structure.edges(data=True)}
    assert fitted == {("system", "L"): 1, ("system", "R"): 1, ("L", "M"): 2, ("R", "M"): 1, ("M", "B"): 2}
    with refusal('row 7, price: "M" has another value in row 4'):
        read("level,part,qty,price,mtbf,repair_days", *rows[:5], "2,M,1,31,900,9", **FLEET)


@pytest.mark.parametrize("levels", ["ABCAB", "CABBA", "13212"])
def test_a_level_that_is_a_class_of_parts_is_ignored(read, levels):
    rows = [f"P{n},{level},{50 - n},9,3" for n, level in enumerate(levels)]
    model = read("part,Level,price,lead_days,demand_per_year", *rows)
    assert "parent" not in model.tables["parts"] and warning(model, "Level: not used")


def test_a_column_of_other_rows_part_numbers_may_be_their_parents(tmp_path):
    path = written(
        tmp_path,
        "part,Used on,price,mtbf,qty,repair_days",
        [("P", "", 90, 100, 1, 9), ("M", "P", 9, 400, 1, 9)],
    )
    answer = questions(path, **FLEET)["hierarchy"].answers[0]
    assert column(sparopt.read(path, **answered(FLEET, answer)), "parent") == {"P": "", "M": "P"}


def test_further_parts_of_the_lead_time(tmp_path):
    header = "part,price,demand_per_year,Lead time (days),Transit time (weeks),Inspection days"
    path, options = written(tmp_path, header, [("A", 5, 3, 30, 2, 4)]), {}
    for _ in range(2):
        options = answered(options, questions(path, **options)["extra-lead-time"].answers[0])
    assert column(sparopt.read(path, **options), "lead_days") == {"A": 48}


def test_a_column_of_units_of_use(tmp_path):
    path = written(
        tmp_path,
        "part,price,mtbf,Basis,qty,repair_days",
        [("A", 5, 100, "cycles", 1, 9), ("B", 5, 100, "FH", 1, 9)],
    )
    options = answered({**FLEET, "cycles_per_year": 50}, questions(path, **FLEET)["use-unit"].answers[0])
    largest = sparopt.check(sparopt.read(path, **options)).account["largest"]
    assert {each["part"]: each["yearly_units"] for each in largest} == pytest.approx({"A": 1, "B": 20})


def test_a_part_that_is_bought_in_another_unit(tmp_path):
    header = "part,price,lead_days,demand_per_year,UoM,Purchase unit,Factor"
    path = written(tmp_path, header, [("A", 50, 9, 3, "EA", "BOX", 25)])
    answer = questions(path)["order-unit"].answers[0]
    assert column(sparopt.read(path, **answered({}, answer)), "price") == {"A": 2}


def test_an_item_that_only_counts_the_rows(tmp_path):
    rows = [(n, f"K-{n * 7}", 5, 9, 3) for n in (1, 2, 3)]
    path = written(tmp_path, "Item,Spare ref,price,lead_days,demand_per_year", rows)
    answer = questions(path)["row-counter"].answers[0]
    assert list(column(sparopt.read(path, **answered({}, answer)), "price")) == ["K-7", "K-14", "K-21"]


def test_a_value_that_may_be_of_another_quantity(tmp_path):
    header = "part,On hand,All stock,Stock value,lead_days,demand_per_year"
    path = written(tmp_path, header, [("A", 1, 20, 1000, 9, 3), ("B", 5, 5, 75, 9, 3)])
    answer = questions(path)["price-from-value"].answers[0]
    assert column(sparopt.read(path, **answered({}, answer)), "price") == {"A": 50, "B": 15}


def test_a_value_that_the_log_contradicts(tmp_path):
    parts, log = files_in(
        tmp_path,
        listed="Material,Unrestricted,Value Unrestricted,PLIFZ\nA,2,9000,30",
        log="Material,Posting Date,Quantity,Amount in LC\nA,2024-01-13,2,90\nA,2024-02-20,1,45",
    )
    options = {"table": {"history": log}}
    answer = questions(parts, **options)["price-from-value"].answers[0]
    assert column(sparopt.read(parts, **answered(options, answer)), "price") == {"A": 45}


def test_a_file_that_was_given_and_would_not_be_used(tmp_path):
    parts, limits, _ = files_in(
        tmp_path,
        parts="part,price,lead_days,demand_per_year\nA,5,9,3",
        limits="What,value\nfill_rate,0.9",
        mb52="Material,Plant,Unrestricted\nA,P1,4",
    )
    options = {"table": {"targets": limits}}
    answer = questions(parts, **options)["unused-file"].answers[0]
    assert len(sparopt.read(parts, **answered(options, answer)).tables["targets"]) == 1
    answer = questions(tmp_path)["unused-file"].answers[0]
    assert column(sparopt.read(tmp_path, **answered({}, answer)), "on_hand", "stock") == {"A": 4}


def test_a_question_is_printed_with_each_answer_and_no_command_to_try(tmp_path, capfd):
    path = written(tmp_path, "part,price,lead_days,demand_per_year,Pack size", [("A", 30, 9, 3, 10)])
    assert main(["solve", str(path)]) == 2
    lines = capfd.readouterr().err.splitlines()
    assert lines[0].endswith("Is the price for a pack?") and lines[-1].strip() == "--accept pack-size"
    assert "one A costs 3" in lines[1]


@pytest.mark.parametrize(
    ("header", "row", "wrong"),
    [
        ("part,price,lead_days,Last usage", "A,5,9,2024-03-01", "Last usage=demand_per_year"),
        ("part,lead_days,demand_per_year,On hand,Total cost", "A,9,3,4,200", "Total cost=price"),
        ("part,price,demand_per_year,Delivery date", "A,5,3,2024-03-01", "Delivery date=lead_days"),
    ],
)
def test_a_column_whose_cells_do_not_fit_is_never_suggested(tmp_path, capfd, header, row, wrong):
    main(["check", str(written(tmp_path, header, [[row]]))])
    assert wrong not in capfd.readouterr().err


def test_columns_that_fit_equally_are_listed_and_none_is_tried(tmp_path, capfd):
    path = written(
        tmp_path, "part,lead_days,demand_per_year,List price,Contract price", [("A", 9, 3, 12, 10)]
    )
    said = followed(capfd, "check", path)
    assert '"List price" ("12")' in said and '"Contract price" ("10")' in said and "try:" not in said


def test_a_suggestion_that_would_not_read_is_not_one_to_try(tmp_path, capfd):
    path = written(tmp_path, "part,price,demand_per_year,Del. days", [("A", 5, 3, 9), ("B", 5, 3, -1)])
    assert main(["check", str(path)]) == 2
    assert "try:" not in capfd.readouterr().err


def test_a_log_with_an_unknown_date_is_not_taken_for_a_parts_list(tmp_path, capfd):
    rows = [("A", "2024-01-13", "X", 2), ("A", "2024-01-20", "X", 2), ("A", "2024-03-02", "X", 1)]
    path = written(tmp_path, "Product,Scheduled,Store,Demand", rows)
    assert (
        followed(capfd, "check", path, "--set=price=1", "--set=lead_days=9")["account"]["demand_units"] == 5
    )


@pytest.mark.parametrize(
    "path",
    [*sorted(each.parent for each in MODELS.glob("*/parts.csv")), ROOT / "sparopt" / "template"],
    ids=lambda path: path.name,
)
def test_no_shipped_model_raises_a_doubt_or_leaves_out_a_row(path):
    files = sparopt.check(path).account["files"]
    assert files and all(file["used"] == file["rows"] for file in files)


@pytest.mark.parametrize("every", [6, 12, 25])
def test_a_balance_with_rows_missing(tmp_path, every):
    rows = [row for n, row in enumerate(stock_card(5)[0], 1) if n % every]
    path = written(
        tmp_path,
        "Part,Date,Qty,Balance",
        [(part, day, abs(change), left) for part, day, change, left in rows],
    )
    assert sum(net_units(sparopt.read(path, set=PRICED)).values()) == sum(-min(row[2], 0) for row in rows)


def test_a_stock_card_that_names_each_part_once(export):
    text = "Part,Date,Qty\nA,2024-01-13,2\n,2024-01-20,3\n,2024-02-02,1\nB,2024-01-19,7\n,2024-03-01,1"
    assert net_units(export(text)) == {"A": 6, "B": 8}


@pytest.mark.parametrize(
    ("header", "cells", "code", "net"),
    [
        ("Cancelled", ("N", "Y", "N", "N"), "void-rows", 13),
        ("isReturn", ("false", "true", "false", "false"), "returns", 11),
        ("Qty Returned", (0, 0, 3, ""), "returns", 12),
        ("PO Number", ("", 4711, "", ""), "row-kinds", 13),
    ],
)
def test_a_column_that_marks_some_rows(tmp_path, header, cells, code, net):
    rows = zip(
        "AAAA", ("2024-01-13", "2024-01-20", "2024-01-22", "2024-01-29"), (1, 2, 4, 8), cells, strict=True
    )
    path = written(tmp_path, f"Part,Date,Qty,{header}", rows)
    answer = questions(path, set=PRICED)[code].answers[0]
    assert net_units(sparopt.read(path, **answered({"set": PRICED}, answer))) == {"A": net}


def test_a_return_under_the_issues_own_type(tmp_path):
    rows = [("A", f"2024-01-{day}", "ISSUE", -2 if day < 29 else 1) for day in range(20, 30)]
    path = written(tmp_path, "ITEMNUM,ACTUALDATE,ISSUETYPE,QUANTITY", rows)
    assert net_units(sparopt.read(path, set=PRICED)) == {"A": 17}


@pytest.mark.parametrize("labels", [("Closed", "Completed"), ("Preventive", "Corrective")])
def test_kinds_of_work_are_all_demand(tmp_path, labels):
    rows = [("A", f"2024-01-{day}", 1, labels[day % 2]) for day in range(20, 30)]
    assert net_units(sparopt.read(written(tmp_path, "Part,Date,Qty,Status", rows), set=PRICED)) == {"A": 10}


def test_a_pivot_with_a_row_for_each_key_figure(tmp_path):
    path = written(
        tmp_path, "Material,Key figure,Jan-24,Feb-24", [("A", "Usage", 1, 2), ("A", "Receipts", 20, 0)]
    )
    (parts,) = files_in(tmp_path, listed="part,price,lead_days\nA,5,9")
    options = {"table": {"history": path}}
    answer = questions(parts, **options)["row-kinds"].answers[0]
    assert net_units(sparopt.read(parts, **answered(options, answer))) == {"A": 3}
    assert "Key figure=Usage" in questions(path, set=PRICED)["duplicate"]


@pytest.mark.parametrize(
    ("header", "cells"),
    [("Prijseenheid", (1, 100)), ("Cost basis", (100, 100)), ("Hinta", ("1 EA", "100 EA"))],
)
def test_a_price_for_a_hundred(tmp_path, header, cells):
    path = written(
        tmp_path,
        f"part,price,lead_days,demand_per_year,{header}",
        [("A", 5, 9, 3, cells[0]), ("B", 50, 9, 3, cells[1])],
    )
    answer = questions(path)["price-unit"].answers[0]
    assert column(sparopt.read(path, **answered({}, answer)), "price")["B"] == 0.5


@pytest.mark.parametrize(
    ("header", "cells"), [("Lead time,Lead time unit", ("2,Weeks", "30,Days")), ("Lead time", ("2W", "30D"))]
)
def test_each_row_may_give_its_times_unit(read, header, cells):
    model = read(f"part,price,{header}", f"A,1,{cells[0]}", f"B,1,{cells[1]}")
    assert column(model, "lead_days") == {"A": 14, "B": 30}


def test_a_cost_beside_a_selling_price_is_asked_about(tmp_path, capfd):
    said = followed(
        capfd,
        "check",
        written(tmp_path, "part,Unit Cost,Unit Price,lead_days,demand_per_year", [("A", 5, 8, 9, 3)]),
    )
    assert 'Use "Unit Cost" ("5")' in said and 'Use "Unit Price" ("8")' in said


@pytest.mark.parametrize(
    ("header", "cells", "code"),
    [
        ("Stock status", ("Blocked", "Free"), "void-rows"),
        ("As of", ("2024-01-31", "2024-02-29"), "snapshots"),
    ],
)
def test_rows_of_stock_that_do_not_add_up(tmp_path, header, cells, code):
    rows = [
        (part, "X", 5, 9, units, cell) for part in "AB" for units, cell in zip((30, 4), cells, strict=True)
    ]
    path = written(tmp_path, f"Material,Storage Location,Price,PLIFZ,Unrestricted,{header}", rows)
    options = {"set": ["demand_per_year=3"]}
    answer = questions(path, **options)[code].answers[0]
    assert column(sparopt.read(path, **answered(options, answer)), "on_hand") == {"A": 4, "B": 4}


def test_a_log_with_no_header(tmp_path, capfd):
    parts, log = files_in(
        tmp_path, listed="part,price,lead_days\n1003,5,9", log="1003,2024-01-13,2\n1003,2024-01-20,7"
    )
    said = followed(capfd, "check", parts, "--table", f"history={log}")
    assert 'It is "@C" ("2", "7")' in said and "--column history.@C=failures" in said


def test_a_log_of_transfers_alone_has_no_demand(export):
    with refusal("every row was left out"):
        export("Part,Date,Warehouse,Qty,UoM\nA,2024-01-19,Main,-3,BOX\nA,2024-01-19,Van,3,BOX")
