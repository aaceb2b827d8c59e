"""What the command prints and writes, what it refuses, and the levers on a plan's first page."""

import json
import threading

import pandas as pd
import pytest

import sparopt
from sparopt.batching.changes import changed
from sparopt.batching.scenarios import read_scenarios
from sparopt.cli import main
from sparopt.errors import Findings
from sparopt.inputs.question import Question
from sparopt.reporting.page import Answer, fits_one_sheet
from sparopt.studies.levers import entry
from tests.support import MODELS, frames

FIVE_BASES = MODELS / "sherbrooke-five-bases"
STORE = frames(parts="part,price,demand_per_year,repair_days <b>a,100,73,100 b,10,5,20")


@pytest.mark.parametrize("by", ["0", "100%", "-5%", "10", "a tenth", "nan"])
def test_a_bad_cut_is_refused(by, capsys):
    assert main(["levers", str(FIVE_BASES), "--budget", "6", f"--by={by}"]) == 2
    assert capsys.readouterr().err.startswith("error: --by: ")


def test_the_command_writes_every_form(tmp_path, capsys):
    book = tmp_path / "levers.xlsx"
    page = tmp_path / "levers.html"
    flags = ["--budget", "6", "--by", "20%", "--json", "--out", str(book), "--report", str(page)]
    assert main(["levers", str(FIVE_BASES), *flags]) == 0
    printed = json.loads(capsys.readouterr().out)
    first = printed["levers"][0]
    last = printed["levers"][-1]
    assert (printed["objective"], printed["by"]) == ("backorders", 0.2)
    assert (first["part"], first["site"], first["input"]) == ("unit", None, "failure_rate")
    assert (last["part"], last["input"]) == (None, "transit_days")

    sheet = pd.read_excel(book, "Levers", engine="calamine")
    assert sheet["fewer_backorders"][0] == pytest.approx(first["saving"])
    assert '"orientation":"h"' in page.read_text(encoding="utf-8")

    better = sparopt.solve(sparopt.what_if(FIVE_BASES, first["changes"]), budget=6)
    assert printed["baseline"] - better.backorders == pytest.approx(first["saving"])


def test_the_workbooks_scenarios_give_the_savings(tmp_path):
    found = sparopt.levers(STORE, by=0.5, fill_rate=0.9)
    found.write(tmp_path / "levers.xlsx")
    _, *scenarios = read_scenarios(f"{tmp_path / 'levers.xlsx'}:Scenarios", {}, Findings())
    models = [changed(sparopt.read(STORE), scenario.changes, Question())[0] for scenario in scenarios]
    savings = [found.baseline - sparopt.solve(model, fill_rate=0.9).cost.total for model in models]
    assert savings == list(found.table["saving"])


@pytest.mark.parametrize(("heard", "missing"), [("pricing the levers, pass 2", 2), ("solving the levers", 0)])
def test_a_stop_keeps_what_is_known(heard, missing):
    stop = threading.Event()

    def listener(message):
        if message.startswith(heard):
            stop.set()

    with sparopt.stoppable(stop), sparopt.listening(listener):
        found = sparopt.levers(STORE, fill_rate=0.9)
    assert [(note.code, note.fields) for note in found.warnings] == [("levers-stopped", {"missing": missing})]
    assert list(found.table["basis"]) == ["estimated"] * (4 - missing)


def test_a_stop_before_any_lever_still_gives_a_result(tmp_path):
    stop = threading.Event()
    with sparopt.stoppable(stop), sparopt.listening(lambda said: "levers" in said and stop.set()):
        found = sparopt.levers(STORE, fill_rate=0.9)
    found.write(tmp_path / "levers.xlsx")
    found.write_report(tmp_path / "levers.html")
    assert (found.to_dict()["levers"], found.summary().splitlines()[0]) == ([], "No lever was priced.")


def first_page(result, folder):
    result.write_report(folder / "plan.html")
    return (folder / "plan.html").read_text(encoding="utf-8").split("</header>")[0]


def test_a_plans_first_page_has_the_largest_levers_as_estimates(tmp_path, monkeypatch):
    plan = sparopt.solve(STORE, fill_rate=0.9)
    shown = first_page(plan, tmp_path)
    assert "of &lt;b&gt;a by 10% would save about" in shown and "estimates" in shown
    assert "What to fix" not in first_page(sparopt.evaluate(STORE, plan), tmp_path)
    monkeypatch.setattr(entry, "_REPORT_PASSES", 1)
    assert "What to fix" not in first_page(plan, tmp_path)


def test_a_full_first_page_has_no_room():
    short = Answer("A", ["word " * 40])
    assert fits_one_sheet([short] * 7)
    assert not fits_one_sheet([Answer("A", ["word " * 200])] * 7)
    assert not fits_one_sheet([Answer("A", [], pd.DataFrame({"part": ["a"] * 50}))])
