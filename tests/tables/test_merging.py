"""Several files of one table, other formats, the header's row, and the account of it all."""

import json

import numpy as np
import pandas as pd
import pytest

import sparopt
from sparopt.tables.files import text
from tests.tables.following import PRICED, files_in, net_units, questions
from tests.tables.ways import column, periods, refusal, warning

PARTS = pd.DataFrame({"part": ["007", "B"], "price": [4.5, 9], "lead_days": 30, "demand_per_year": [6, 1]})
LISTED = pd.DataFrame({"part": ["A", "B"], "price": 1, "lead_days": 9})


def movements(seed, days=730):
    rng = np.random.default_rng(seed)
    dates = np.datetime64("2023-01-01") + np.sort(rng.integers(0, days, 400))
    columns = {"Material": rng.choice(["A", "B"], 400), "Posting Date": dates.astype(str)}
    return pd.DataFrame(
        columns
        | {"Movement Type": rng.choice(["261", "201", "101"], 400), "Quantity": rng.integers(1, 4, 400)}
    )


def issued(log):
    return log[log["Movement Type"] != "101"].groupby("Material")["Quantity"].sum().to_dict()


@pytest.mark.parametrize(
    "split",
    [
        lambda log: [log[:200], log[200:]],
        lambda log: [log[:300], log[100:]],
        lambda log: [log, log.copy()],
        lambda log: [log[150:], log[:151], log[100:200]],
        lambda log: [own for _, own in log.groupby("Movement Type") if set(own["Movement Type"]) != {"101"}],
    ],
    ids=["in turn", "overlapping", "twice", "out of order", "by type"],
)
def test_logs_are_joined_and_what_two_hold_counts_once(split):
    log = movements(0).drop_duplicates(["Material", "Posting Date"], ignore_index=True)
    model = sparopt.read(LISTED, table={"history": split(log)})
    assert net_units(model) == issued(log)
    account = sparopt.check(model).account
    counted = [entry for file in account["files"] for entry in file["counted"]]
    assert sum(entry["units"] for entry in counted) == account["demand_units"]


def test_each_log_has_its_own_order_of_day_and_month(tmp_path):
    logs = files_in(
        tmp_path,
        one="part,date,qty\nA,13/01/2024,1\nA,02/01/2024,2",
        two="part,date,qty\nA,02/14/2024,4\nA,02/03/2024,8",
    )
    model = sparopt.read(logs[0], table={"history": logs[1]}, set=PRICED)
    assert list(model.tables["history"]["failures"]) == [3, 12]


def test_a_year_that_no_log_covers_is_not_a_year_without_demand():
    log = movements(1, 3 * 365)
    years = log["Posting Date"].str[:4]
    model = sparopt.read(LISTED, table={"history": [log[years == "2023"], log[years == "2025"]]})
    assert not any(period.startswith("2024") for period in periods(model))
    assert warning(model, "no file covers 2024-01 to 2024-12")


def test_other_tables_merge_by_their_keys(tmp_path):
    times, prices, other = files_in(
        tmp_path,
        marc="MATNR,PLIFZ,demand_per_year\n000017,30,4\n18,9,2",
        mbew="MATNR,VERPR,PEINH\n17,500,100\n18,7,1",
        other="MATNR,VERPR\n18,8",
    )
    model = sparopt.read(tmp_path, table={"parts": [times, prices]})
    assert column(model, "price") == {"000017": 5, "18": 7}
    with refusal('other.csv, row 2, VERPR: 8 for "18", but'):
        sparopt.read(tmp_path, table={"parts": [times, prices, other]})


def test_the_files_replace_the_folders_table(tmp_path):
    _, _, one, two = files_in(
        tmp_path,
        parts="part,price,lead_days,demand_per_year\nA,1,9,2\nB,1,9,2",
        stock="part,on_hand\nA,50",
        one="part,on_hand\nA,1",
        two="part,on_hand\nB,2",
    )
    model = sparopt.read(tmp_path, table=[f"stock={one}", f"stock={two}"])
    assert column(model, "on_hand", "stock") == {"A": 1, "B": 2}


def test_limits_in_a_stock_table_leave_the_lists_stock_owned():
    limits = pd.DataFrame({"part": ["B"], "min": [3]})
    model = sparopt.read({"parts": PARTS.assign(on_hand=[40, 0]), "stock": limits})
    assert sparopt.solve(model, fill_rate=0.9).cost.total == 3 * 9


@pytest.mark.parametrize(
    ("name", "write"),
    [
        *(
            ("a.json", lambda path, o=o: PARTS.to_json(path, orient=o))
            for o in ("records", "split", "columns", "table")
        ),
        ("a.jsonl", lambda path: PARTS.to_json(path, orient="records", lines=True)),
        ("a.txt", lambda path: path.write_text(json.dumps({"d": {"results": PARTS.to_dict("records")}}))),
        ("a.json", lambda path: path.write_text(json.dumps(PARTS.to_dict("list")), encoding="utf-16")),
        ("a.parquet", PARTS.to_parquet),
        ("a.parquet", PARTS.set_index("part").to_parquet),
    ],
)
def test_json_and_parquet_are_tables(tmp_path, name, write):
    write(tmp_path / name)
    assert sparopt.read(tmp_path / name).tables["parts"].to_dict("list") == PARTS.to_dict("list")


def test_a_json_object_may_hold_the_whole_model(tmp_path):
    tables = {"parts": PARTS.to_dict("records"), "stock": [{"part": "B", "on_hand": 2}]}
    (tmp_path / "model.json").write_text(json.dumps(tables))
    assert column(sparopt.read(tmp_path / "model.json"), "on_hand", "stock") == {"B": 2}


def test_json_in_a_folder_yields_to_a_table_of_its_name(tmp_path):
    PARTS.to_csv(tmp_path / "parts.csv", index=False)
    for name in ("parts.json", "result.json"):
        (tmp_path / name).write_text('{"status": "optimal"}')
    assert sparopt.read(tmp_path).warnings == ()


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b'[{"part": "A",\n"price": }]', "a.json, line 2: this is not valid JSON"),
        (b"[]", "its JSON holds no table"),
        (b'[{"part": "A", "price": [1]}]', 'price: "[1]" is not a number'),
        (b"[" * 100_000, "nested too deeply"),
        (b"PAR1 nothing PAR1", "not a readable Parquet file"),
    ],
    ids=range(5),
)
def test_bad_records(tmp_path, data, words):
    (tmp_path / "a.json").write_bytes(data)
    with refusal(words):
        sparopt.read(tmp_path / "a.json")


def test_the_headers_row_can_be_named(export):
    rules = {"Ref": "part", "Use": "demand_per_year"}
    lines = "Stores,report,page,1\nRef,Use\nA,3\nB,4"
    assert column(export(lines, header_row=2, columns=rules), "demand_per_year") == {"A": 3, "B": 4}
    rules = ["@A=part", "@B=demand_per_year"]
    assert column(export("A,3\nB,4", header_row=0, columns=rules), "demand_per_year") == {"A": 3, "B": 4}
    with refusal("--header-row names row 9, which is empty"):
        export(lines, header_row=9)
    with refusal('"history" is neither a table that is given'):
        sparopt.read(PARTS, header_row="history=2")


def test_a_rule_may_be_for_one_file_alone(tmp_path):
    parts, log = files_in(
        tmp_path, a="part,price,lead_days,Qty\nA,1,9,50", b="part,date,Qty\nA,2024-01-13,2\nA,2024-01-20,3"
    )
    model = sparopt.read(parts, table={"history": log}, columns={"a.csv:Qty": "ignore"})
    assert net_units(model) == {"A": 5} and "on_hand" not in model.tables["parts"]


@pytest.mark.parametrize(
    ("header", "rule", "days"),
    [("Weeks to deliver", "lead_days", 14), ("Lead time (weeks)", "lead_days!", 2)],
)
def test_a_mapped_headers_unit(read, header, rule, days):
    assert column(read(f"part,price,{header}", "A,1,2", columns={header: rule}), "lead_days") == {"A": days}


@pytest.mark.parametrize("table", ["part,year,failures\nA,2029.0,1\nA,2030.0,2", "part,2029.0,2030.0\nA,1,2"])
def test_a_year_with_a_decimal_point_is_a_year(export, table):
    assert periods(export(table)) == ["2029", "2030"]


def test_the_account_adds_up(tmp_path):
    parts, log = files_in(
        tmp_path,
        listed="Material,Moving price,PLIFZ,Unrestricted\nA,10,9,3\nB,2,9,5\nTotal,,,8",
        log="""
            Material,Plant,Posting Date,Movement Type,Quantity
            A,P1,2024-01-01,261,-6
            A,P1,2024-01-19,262,1
            A,P1,2024-02-03,101,40
            A,P2,2024-02-05,261,-70
            X,P1,2024-03-05,261,-9
            ,P1,2024-03-06,261,-11
            B,P1,2024-06-30,201,-4
        """,
    )
    account = sparopt.check(sparopt.read(parts, table={"history": log}, where="Plant=P1")).to_dict()[
        "account"
    ]
    listed, logged = account["files"]
    assert (listed["file"], listed["rows"], listed["used"]) == ("listed.csv", 3, 2)
    assert (logged["rows"], logged["used"]) == (7, 3)
    assert sorted(each["units"] for each in logged["left_out"]) == [9, 11, 40, 70]
    assert (account["demand_units"], account["on_hand_value"]) == (9, 40)
    assert (account["yearly_units"], account["yearly_value"]) == pytest.approx((18, 116))


def test_the_logs_of_two_stores_meet_only_by_chance():
    logs = [movements(2), movements(3)]
    answer = questions(LISTED, table={"history": logs})["overlap"].answers[0]
    assert answer.flags == ("--overlap", "add")
    assert net_units(sparopt.read(LISTED, table={"history": logs}, overlap="add")) == issued(pd.concat(logs))


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_long_text_is_split_as_a_short_one_is(monkeypatch, ending):
    lines = ["A title", "", "part, price,name,", "007,NA,é", "B,2,x,y,z", "", "C"]
    short = text.text_grid(ending.join(lines), "a").rows
    monkeypatch.setattr(text, "_LONG_TEXT", 0)
    assert [row if any(row) else () for row in text.text_grid(ending.join(lines), "a").rows] == short
