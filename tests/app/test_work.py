"""What-ifs, refusals and the commands that repeat the work, through the server."""

import io
import json
import os
import re
import subprocess
from typing import get_args
from zipfile import ZipFile

import pytest

import sparopt
from sparopt.app import answering, reading, sheet_roles
from sparopt.app.forms import Role, TableName
from sparopt.app.messages import message
from sparopt.app.sheets import Place
from sparopt.app.sources import Sources
from sparopt.cli import main
from sparopt.errors import Note
from tests.app.served import files_of
from tests.support import MODELS, ROOT, frames

TEMPLATE = ROOT / "sparopt" / "template"


def tried(server, *changes, fixed=False):
    rows = [dict(zip(("what", "how", "amount", "part", "site"), change, strict=False)) for change in changes]
    state = server.do("what-ifs", {"name": "x", "changes": rows, "fixed": fixed})
    step = list(state["what_ifs"])[-1]
    return state["answers"].get(step) or state["problems"][step]


def test_each_kind_of_what_if_changes_its_own_column(server):
    server.read(files_of(TEMPLATE))
    server.do("solve", {})
    plan = sparopt.solve(TEMPLATE)
    for what, table, name, factor in (
        ("hours", "fleet", "hours_per_year", 1.5),
        ("fleet", "fleet", "count", 1.5),
        ("failures", "parts", "mtbf_hours", 1 / 1.5),
        ("lead", "parts", "lead_days", 1.5),
        ("transit", "sites", "transit_days", 1.5),
        ("price", "parts", "price", 1.5),
    ):
        tables = sparopt.read(TEMPLATE).tables
        tables[table][name] *= factor
        found, expected = tried(server, (what, "percent", 50), fixed=True), sparopt.evaluate(tables, plan)
        assert (found["cost"], found["backorders"]) == pytest.approx(
            (expected.cost.total, expected.backorders)
        )
    assert tried(server, ("repair", "percent", -50))["cost"] < plan.cost.total
    assert tried(server, ("pin", "to", 1, "nothing", "north")) == [{"text": '"nothing" is not a known part.'}]


def test_a_refused_target_keeps_the_last_plan_and_offers_its_flag(server):
    server.read(files_of(TEMPLATE))
    before = server.do("solve", {})["answers"]["plan"]
    state = server.do("solve", {"budget": "40k"})
    assert state["answers"]["plan"] == before
    assert ["--no-default-targets"] in [each.get("fix") for each in state["problems"]["plan"]]
    moved = server.do("solve", {"reallocate": True, "move_cost": "10"})["answers"]["plan"]
    assert moved["cost"] == sparopt.solve(TEMPLATE, reallocate=True, move_cost=10).cost.total


def test_a_file_that_is_no_table_is_named_and_can_be_removed(server):
    state = server.read(
        {"broken.xlsx": b"PK\x03\x04 not a workbook", "empty.csv": b""} | files_of(MODELS / "storeroom")
    )
    sheets = {each["file"]: each for each in state["answers"]["data"]["sheets"]}
    assert sheets["broken.xlsx"]["problem"].startswith("broken.xlsx: not a readable workbook")
    assert state["answers"]["data"]["model"]["counts"]["parts"] == 8
    assert server.call("DELETE", f"files/{sheets['broken.xlsx']['upload']}")[0] == 204
    assert server.settled()["uploads"] == ["empty.csv", "parts.csv"]


def test_an_earlier_plan_among_the_files_is_not_taken_for_stock(server):
    sheets = server.read(files_of(MODELS / "shared-motor"))["answers"]["data"]["sheets"]
    assert [each["file"] for each in sheets if each["file"] != f"{each['table']}.csv"] == ["plan.csv"]
    assert "stock" not in [each["table"] for each in sheets]


def test_every_table_of_the_manual_can_be_chosen():
    manual = (ROOT / "docs" / "tables.md").read_text(encoding="utf-8")
    menu = (ROOT / "sparopt" / "app" / "static" / "js" / "sheets.js").read_text(encoding="utf-8")
    tables = set(re.findall(r"^### (\w+)$", manual, re.MULTILINE)) - {"plan"}
    assert tables == set(get_args(TableName)) == set(re.findall(r'^  (\w+): "', menu, re.MULTILINE))


@pytest.mark.parametrize(
    "folder",
    [TEMPLATE, *sorted(each.parent for each in MODELS.glob("*/parts.csv"))],
    ids=lambda each: each.name,
)
def test_dropped_files_give_the_tables_that_their_folder_does(folder):
    """The settings of repair-levels are so short that they look like a parts list's header."""
    files = tuple(sorted(folder.glob("*.csv")))
    roles = sheet_roles.with_roles(Sources(uploads=files, unsorted=files)).tables
    assert roles == {file.stem: [Place(file)] for file in files if file.stem in get_args(TableName)}


@pytest.mark.parametrize(
    ("line", "text", "fix"),
    [
        (Note("it is 29.6: give --blanks zero", flags=("--blanks", "zero")), "it is 29.6:", "zero"),
        (
            Note("a sum; if it is not, give --column Total=ignore", flags=("--column", "Total=ignore")),
            "a sum; if it is not:",
            "Total=ignore",
        ),
        (
            Note(
                'if that is wrong, give --column "A b=scrap_percent"', flags=("--column", "A b=scrap_percent")
            ),
            "if that is wrong:",
            "A b=scrap_percent",
        ),
        ('if so, give --column "That name=price"', "if so, choose it from the menu under that column", None),
        (
            Note(
                "it cannot be reached; --availability 0 lifts it",
                code="unreachable-target",
                fields={"target": "availability"},
                plain="it cannot be reached",
            ),
            "it cannot be reached",
            None,
        ),
    ],
)
def test_a_button_takes_the_place_of_a_flag(line, text, fix):
    shown = message(line)
    assert (shown["text"], shown.get("fix", [None])[-1]) == (text, fix)


def test_a_table_of_the_commands_own_model_can_be_left_out():
    first = reading.read(Sources(own=TEMPLATE, version=-10))
    (stock,) = (each for each in first.sheets if each.table == "stock")
    left_out = answering.role(stock, Role(sheet=0, table=""), first.sources)
    second = reading.read(first.sources.with_choices(left_out))
    tables = {each["table"] for each in second.view["model"]["account"]["files"]}
    assert {"parts", "sites", "fleet"} <= tables
    assert "stock" not in tables


def test_a_time_for_every_part_leaves_each_supplied_as_it_was(server):
    header = b"part,price,demand_per_year,repair_days,lead_days\n"
    read = server.read({"parts.csv": header + b"pump,9,365,5,\nseal,1,365,,2\n"})
    assert read["answers"]["data"]["model"]["changes"] == ["demand", "repair", "lead", "price", "pin"]
    server.do("solve", {"backorders": "100"})
    change = {"what": "repair", "how": "to", "amount": 30}
    state = server.do("what-ifs", {"name": "slow", "changes": [change], "fixed": True})
    (answer,) = (state["answers"][step] for step in state["what_ifs"])
    assert (answer["backorders"], answer["warnings"]) == (pytest.approx(30 + 2), [])
    filled = sparopt.what_if(
        frames(parts=header.decode() + "pump,9,365,5, seal,1,365,,2"),
        [{"column": "repair_days", "value": 30}],
    )
    assert "gives repair_days to seal, which had none" in filled.warnings[0]


def test_a_cheap_plan_is_not_lost_on_a_frontier_with_a_long_tail(server):
    server.read({"parts.csv": b"part,price,lead_days,demand_per_year\nseal,1,90,200\nrotor,90000,30,0.5\n"})
    answers = server.do("solve", {"fill_rate": "0.9"})["answers"]
    costs = [point["total_cost"] for point in answers["frontier"]["points"]]
    assert answers["plan"]["cost"] < costs[-1] < 5 * answers["plan"]["cost"] + 90000
    assert costs[-2] <= 5 * answers["plan"]["cost"]
    assert b"<title>Spares plan: parts list<" in server.call("POST", "downloads/report")[1]


@pytest.mark.skipif(os.name == "nt", reason="it runs repeat.sh, and Windows is given a PowerShell script")
def test_the_commands_repeat_it_all(server, tmp_path, monkeypatch, capsys):
    header, erp = "it's $(touch hacked) `touch hacked`", files_of(ROOT / "examples" / "erp")
    parts = erp["materials.csv"].replace(b"Del. time", header.encode())
    server.read({"-my $HOME's list.csv": parts, "plan.html": erp["movements.txt"]})
    server.do("reading", {"columns": {header: "lead_days"}, "unpriced": "median"})
    server.do("solve", {"fill_rate": "95%", "from_scratch": True, "default_targets": False})
    server.do("simulate", {"precision": "5%"})
    server.do("backtest", {"holdout": "6", "replay": True})
    optimised = tried(server, ("lead", "percent", 30), ("pin", "to", 7, "10004001", "main"))
    fixed = tried(server, ("pin", "to", 0, "10004002", "main"), fixed=True)
    answers = server.state()["answers"]

    ZipFile(io.BytesIO(server.call("POST", "downloads/bundle")[1])).extractall(folder := tmp_path / "repeat")
    # A real shell splits the words. They then run in this process, which saves five starts.
    (command := tmp_path / "sparopt").write_text("#!/bin/sh\nprintf '%s\\0' \"$@\"; echo\n")
    command.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.chdir(folder)
    for line in subprocess.check_output(["sh", "repeat.sh"], text=True).splitlines():
        assert main([*line.split("\0")[:-1], "--json"]) == 0
    plan, simulation, backtest, *what_ifs = map(json.loads, capsys.readouterr().out.splitlines())
    for again, shown in zip([plan, *what_ifs], [answers["plan"], optimised, fixed], strict=True):
        assert (again["cost"]["total"], again["backorders"]) == pytest.approx(
            (shown["cost"], shown["backorders"])
        )
    assert simulation["backorders"] == answers["simulation"]["figures"][0]["found"]
    assert backtest["realised"]["backorders"] == answers["backtest"]["figures"][0]["found"]
    assert {row["part"]: row["quantity"] for row in what_ifs[0]["stock"]}["10004001"] == 7
    assert (folder / "plan.html").read_bytes() == erp["movements.txt"]
    assert not (folder / "hacked").exists()
