"""An output that is locked is refused before the work, and no result is lost to one that is locked later."""

import inspect
import json
import os
from pathlib import Path

import pandas as pd
import pytest

import sparopt
from sparopt.batching import running
from sparopt.batching.job import run_job
from sparopt.cli import main
from sparopt.cli.app import app
from sparopt.tables.files import obstacles, writing
from tests.support import MODELS

MOTOR = str(MODELS / "shared-motor")
BEST_COST = 37_180  # For an availability of 90%, by brute force.
SOLVE = ["solve", MOTOR, "--availability", "0.9"]
QUICK = ["protect", MOTOR, "--service", "0.9"]
NEEDED = {
    "explain": ["seal"],
    "kit": ["--days", "9"],
    "backtest": ["--holdout", "1"],
    "schedule": ["--risk", "0.1"],
}


def commands_with(option):
    callbacks = (command.callback for command in app.registered_commands)
    names = [each.__name__ for each in callbacks if option in inspect.signature(each).parameters]
    assert names
    return names


def never(*_, **__):
    pytest.fail("the work was begun")


def old_file(path):
    path.write_text("old")
    return path


def after(monkeypatch, owner, name, then):
    """Has `then` happen as soon as a function has done its work."""
    function = getattr(owner, name)

    def followed(*arguments, **keywords):
        outcome = function(*arguments, **keywords)
        then()
        return outcome

    monkeypatch.setattr(owner, name, followed)


@pytest.mark.parametrize("command", commands_with("report"))
@pytest.mark.parametrize(("flag", "name"), [("--out", "a.xlsx"), ("--out", "a.csv"), ("--report", "a.html")])
def test_an_open_output_is_noticed_before_the_work(excel, tmp_path, monkeypatch, capsys, command, flag, name):
    monkeypatch.setattr(sparopt, command, never)
    excel.open(old_file(tmp_path / name))
    assert main([command, MOTOR, *NEEDED.get(command, []), flag, str(tmp_path / name)]) == 2
    assert f"{name}: this file is open in Excel or another program; close it" in capsys.readouterr().err
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("command", commands_with("write_model"))
@pytest.mark.parametrize("name", ["taken.xlsx", "refused/model.xlsx", "refused/new/model", "nul", "a:b/c"])
def test_a_bad_place_for_a_model_is_noticed_before_the_work(windows, tmp_path, monkeypatch, command, name):
    for work in ("api.kits.study_kit", "api.checking.check_model", "api.estimation.study_rates"):
        monkeypatch.setattr(f"sparopt.{work}", never)
    old_file(tmp_path / "taken.xlsx")
    (tmp_path / "refused").mkdir()
    windows.refused_folders.append(tmp_path / "refused")
    assert main([command, MOTOR, *NEEDED.get(command, []), "--write-model", f"{tmp_path}/{name}"]) == 2


def test_a_read_only_output_is_noticed_before_the_work(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sparopt, "solve", never)
    old_file(tmp_path / "plan.xlsx").chmod(0o444)
    assert main([*SOLVE, "--out", str(tmp_path / "plan.xlsx")]) == 2
    assert "plan.xlsx: this file is read-only" in capsys.readouterr().err


@pytest.mark.parametrize("mark", ["~$plan.xlsx", ".~lock.plan.xlsx#"])
def test_on_a_mac_an_open_output_is_known_by_its_mark(tmp_path, monkeypatch, capsys, mark):
    monkeypatch.setattr(obstacles, "ON_WINDOWS", False)
    command = ["evaluate", MOTOR, "--out", str(old_file(tmp_path / "plan.xlsx"))]
    (tmp_path / mark).touch()
    assert main(command) == 2
    said = capsys.readouterr().err
    assert "open in Excel" in said and f'delete the hidden file "{mark}"' in said
    (tmp_path / mark).unlink()
    assert main(command) == 0


def test_on_windows_a_mark_that_a_crash_left_is_no_obstacle(windows, tmp_path):
    (tmp_path / "~$plan.xlsx").touch()
    assert main(["evaluate", MOTOR, "--out", str(old_file(tmp_path / "plan.xlsx"))]) == 0


def test_a_refused_folder_is_tried_once_before_the_work(windows, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sparopt, "solve", never)
    windows.refused_folders.append(tmp_path)
    assert main([*SOLVE, "--out", str(tmp_path / "plan.xlsx")]) == 2
    assert "plan.xlsx: cannot be written: Permission denied" in capsys.readouterr().err
    assert windows.refusals == 1


@pytest.mark.parametrize("moment", ["after the solve", "while it is written"])
def test_a_result_whose_file_is_opened_later_takes_another_name(excel, tmp_path, monkeypatch, capsys, moment):
    plan = old_file(tmp_path / "plan.xlsx")
    old_file(tmp_path / "plan (2).xlsx")

    def open_it():
        excel.close()
        excel.open(plan)

    where = (sparopt, "solve") if moment == "after the solve" else (writing, "write_sheets")
    after(monkeypatch, *where, open_it)
    assert main([*SOLVE, "--out", str(plan), "--json"]) == 0
    printed, said = capsys.readouterr()
    saved = tmp_path / "plan (3).xlsx"
    told = f'is now open in another program, so it is unchanged and the result is saved as "{saved}"'
    assert told in said.splitlines()[-1] and told in json.loads(printed)["warnings"][-1]
    assert sparopt.evaluate(MOTOR, saved).cost.total == BEST_COST
    assert plan.read_text() == (tmp_path / "plan (2).xlsx").read_text() == "old"
    assert len(list(tmp_path.iterdir())) == 3


def test_a_report_that_is_opened_later_takes_another_name(excel, tmp_path, monkeypatch):
    report = old_file(tmp_path / "stock.html")
    after(monkeypatch, sparopt, "protect", lambda: excel.open(report))
    assert main([*QUICK, "--report", str(report)]) == 0
    assert "bilge-pump" in (tmp_path / "stock (2).html").read_text(encoding="utf-8")


def test_a_file_made_read_only_meanwhile_leaves_no_scratch_file(windows, tmp_path, monkeypatch, capsys):
    plan = old_file(tmp_path / "plan.xlsx")
    after(monkeypatch, writing, "write_sheets", lambda: plan.chmod(0o444))
    assert main([*QUICK, "--out", str(plan)]) == 0
    assert "is now read-only" in capsys.readouterr().err
    assert sorted(os.listdir(tmp_path)) == ["plan (2).xlsx", "plan.xlsx"]


def test_a_file_that_a_virus_scanner_holds_for_a_moment_is_waited_for(excel, tmp_path, monkeypatch):
    plan = old_file(tmp_path / "plan.csv")
    excel.open(plan)
    monkeypatch.setattr(obstacles.time, "sleep", lambda _: excel.close())
    writing.write_text("new", plan)
    assert plan.read_text() == "new"


def test_the_library_raises_and_its_result_can_be_written_again(excel, tmp_path):
    result = sparopt.solve(MOTOR, availability=0.9)
    excel.open(old_file(tmp_path / "plan.csv"))
    with pytest.raises(sparopt.InputError) as refused:
        result.write(tmp_path / "plan.csv")
    assert refused.value.code == "output-in-use"
    excel.close()
    result.write(tmp_path / "plan.csv")
    assert sparopt.evaluate(MOTOR, tmp_path / "plan.csv").cost.total == BEST_COST


def test_an_input_that_is_open_in_excel_is_read(excel, tmp_path):
    model = sparopt.init(tmp_path / "model.xlsx")
    excel.open(model)
    assert sparopt.check(model).counts["parts"] == 8


class InProcess:
    """Workers that need no process started."""

    slots = 1

    def __init__(self, _):
        self.closed = False

    def run(self, slot, job):
        return run_job(job)

    def close(self):
        self.closed = True


@pytest.fixture
def batch(tmp_path, monkeypatch):
    """Runs a batch of one job into a folder that has an earlier run's files."""
    monkeypatch.setattr(running, "LocalWorkers", InProcess)

    def run(**targets):
        return sparopt.batch({"m": MOTOR}, out=tmp_path, **targets)

    run(availability=0.5)
    return run


@pytest.mark.parametrize("name", ["summary.csv", "report.html", "plans/m--base.csv"])
def test_a_batch_notices_an_open_file_before_any_job(excel, batch, tmp_path, monkeypatch, name):
    monkeypatch.setattr(running, "LocalWorkers", never)
    excel.open(tmp_path / name)
    with pytest.raises(sparopt.InputError, match="open in Excel") as refused:
        batch(availability=0.9)
    assert refused.value.fields["file"] == str(tmp_path / name)


def test_a_batchs_files_that_are_opened_later_take_other_names(excel, batch, tmp_path, monkeypatch):
    def open_them():
        for name in ("summary.csv", "report.html", "plans/m--base.csv"):
            excel.open(tmp_path / name)

    with monkeypatch.context() as patch:
        after(patch, InProcess, "run", open_them)
        done = batch(availability=0.9)
    saved = [Path(warning.fields["saved_as"]).name for warning in done.warnings]
    assert saved == ["m--base (2).csv", "summary (2).csv", "report (2).html"]
    (plan,) = pd.read_csv(tmp_path / "summary (2).csv")["plan"]
    assert sparopt.evaluate(MOTOR, tmp_path / plan).cost.total == BEST_COST
    excel.close()
    assert batch(availability=0.9).skipped == 0
    assert sparopt.evaluate(MOTOR, tmp_path / "plans" / "m--base.csv").cost.total == BEST_COST


def test_a_failed_job_says_that_its_old_plan_could_not_be_removed(excel, batch, tmp_path, monkeypatch):
    after(monkeypatch, InProcess, "run", lambda: excel.open(tmp_path / "plans" / "m--base.csv"))
    done = batch(availability=0.99, budget=1)
    assert [warning.code for warning in done.warnings] == ["stale-plan"]
    assert done.jobs["plan"].isna().all()
