import json
import os
import shutil
import subprocess
import sys
from typing import NamedTuple

import pytest

from sparopt.cli import main
from tests.support import MODELS, ROOT, close, frames, model_tables, printed, write_texts

MOTOR = MODELS / "shared-motor"
FIGURES = ("cost", "availability", "backorders", "fill_rate", "wait_hours", "groups", "stock")


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.fixture
def run(capfd):
    """Captures file descriptors, so that anything HiGHS prints by itself shows too."""
    return lambda *words: Outcome(main([str(word) for word in words]), *capfd.readouterr())


def run_process(*words, **environment):
    command = [sys.executable, "-m", "sparopt", *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, env=os.environ | environment)
    return Outcome(done.returncode, done.stdout, done.stderr)


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_solve_prints_one_json_object(run, method):
    found = run("solve", MOTOR, "--availability", "95%", "--method", method, "--json").json()
    assert found.keys() >= {*FIGURES, "status", "evaluator", "objective", "bound", "gap", "warnings"}
    assert (found["status"], found["evaluator"], found["objective"]) == ("optimal", "vari-metric", "cost")
    assert found["cost"] == {"stock": 51_640, "complementary": 0, "total": 51_640}
    assert [(group["site"], group["system"]) for group in found["groups"]] == [
        ("north", "tug"),
        ("south", "tug"),
    ]
    assert found["stock"][0].keys() >= {"part", "site", "quantity", "buy", "backorders", "fill_rate"}


def test_json_has_null_for_what_does_not_apply(run):
    found = run("evaluate", MODELS / "barlow-proschan", "--json").json()
    assert found["status"] == "evaluated"
    assert [found[key] for key in ("availability", "bound", "gap")] == [None] * 3


def test_warnings_go_to_standard_error(run):
    outcome = run("evaluate", MOTOR, "--stock", MOTOR / "plan.csv", "--evaluator", "bop", "--json")
    assert outcome.json()["backorders"] == printed("0.1614426")
    assert any("bop" in warning for warning in outcome.json()["warnings"])
    assert "bop" in outcome.err


def test_the_summary_gives_cost_sites_and_what_to_buy(run):
    outcome = run("solve", MOTOR, "--site-availability", "0.9")
    assert outcome.code == 0
    assert all(word in outcome.out for word in ("40,540", "north", "south", "bilge-pump"))


@pytest.mark.parametrize("flags", [[], ["--reallocate"]], ids=str)
def test_what_solve_writes_evaluate_reads(run, tmp_path, flags):
    model = shutil.copytree(MOTOR, tmp_path / "model")
    write_texts(model, stock="part,site,on_hand fire-pump,south,4 seal,yard,2")
    solved = run(
        "solve", model, "--availability", 0.95, "--out", tmp_path / "plan.csv", "--json", *flags
    ).json()
    evaluated = run("evaluate", model, "--stock", tmp_path / "plan.csv", "--json", *flags).json()
    assert {key: solved[key] for key in FIGURES} == {key: evaluated[key] for key in FIGURES}


def test_an_empty_plan_reads_back(run, tmp_path):
    model, plan = MODELS / "barlow-proschan", tmp_path / "plan.csv"
    assert run("solve", model, "--budget", 0, "--out", plan).code == 0
    assert run("evaluate", model, "--stock", plan, "--json").json()["backorders"] == close(7.8)


@pytest.mark.parametrize(
    ("flags", "met"),
    [
        ("--backorders 0.5", lambda found: found["backorders"] <= 0.5),
        ("--wait-hours 48", lambda found: found["wait_hours"] <= 48),
        ("--fill-rate 80% --method marginal", lambda found: found["fill_rate"] >= 0.8),
        ("--budget 30000 --gap 1% --time-limit 60", lambda found: found["cost"]["total"] <= 30_000),
        ("--readiness 100% --confidence 0.729", lambda found: found["groups"][1]["availability"] >= 0.9),
        ("--budget 30000 --max-weight 10 --max-volume 10", lambda found: found["objective"] == "backorders"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_target_flags(run, tmp_path, flags, met):
    model = shutil.copytree(MOTOR, tmp_path / "model")
    model_tables("shared-motor")["parts"].assign(weight=1, volume=2).to_csv(model / "parts.csv", index=False)
    assert met(run("solve", model, *flags.split(), "--json").json())


def test_frontier(run):
    points = run("frontier", MOTOR, "--up-to", "95%", "--json").json()["points"]
    costs = [point["cost"]["total"] for point in points]
    assert costs == sorted(set(costs))
    assert points[0]["cost"] == {"stock": 0, "complementary": 0, "total": 0}
    assert points[-1]["availability"] >= 0.95 > points[-2]["availability"]


def test_a_plain_parts_file_with_systems_and_hours(run, tmp_path):
    write_texts(tmp_path, list="part,price,repair_days,quantity,mtbf_hours A,1,73,3,500")
    found = run("evaluate", tmp_path / "list.csv", "--systems", 4, "--hours-per-year", 250, "--json").json()
    assert found["availability"] == close(1 / 1.3)


def test_init_writes_a_model_that_checks_and_solves_and_never_overwrites(run, tmp_path):
    model = tmp_path / "new"
    assert run("init", model).code == 0
    assert run("check", model).code == 0
    assert run("solve", model, "--availability", 0.9, "--json").json()["availability"] >= 0.9
    (model / "parts.csv").write_text("edited")
    assert run("init", model).code == 2
    assert (model / "parts.csv").read_text() == "edited"


@pytest.mark.parametrize("command", ["check", "evaluate", "frontier", "solve --budget 1"])
def test_bad_tables_exit_2_with_every_problem(run, tmp_path, command):
    write_texts(tmp_path, parts="part,price,repair_days,demand_per_year A,1,3o,1 B,-2,3,1 [red]C,1,,1")
    outcome = run(*command.split(), tmp_path)
    assert (outcome.code, outcome.out) == (2, "")
    assert 'parts.csv, row 2, repair_days: "3o" is not a number' in outcome.err
    assert 'parts.csv, row 3, price: "-2"' in outcome.err
    assert '"[red]C"' in outcome.err


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--availability 95",
        "--availability high",
        "--budget -1",
        "--budget 1 --evaluator x",
        "--no-such-flag",
    ],
)
def test_bad_flags_exit_2(run, flags):
    outcome = run("solve", MOTOR, *flags.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert outcome.err


def test_an_unreachable_target_exits_3_and_writes_nothing(run, tmp_path):
    outcome = run("solve", MOTOR, "--availability", 0.9999, "--out", tmp_path / "plan.csv")
    assert outcome.code == 3
    assert outcome.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("out", ["parts.csv", "stock.csv", "missing/plan.csv"])
def test_out_never_spoils_the_model(run, tmp_path, out):
    model = shutil.copytree(MOTOR, tmp_path / "model")
    before = {file: file.read_bytes() for file in model.iterdir()}
    assert run("solve", model, "--availability", 0.9, "--out", model / out).code == 2
    assert {file: file.read_bytes() for file in model.iterdir()} == before


def test_the_process_shows_no_traceback(tmp_path):
    outcome = run_process("check", tmp_path / "nowhere")
    assert outcome.code == 2
    assert "nowhere" in outcome.err
    assert "Traceback" not in outcome.err


def test_the_number_of_threads_does_not_change_the_plan(tmp_path):
    parts = " ".join(f"p{n},{50 + n * 37 % 900},{2000 + n * 613 % 9000},{20 + n % 50},1" for n in range(400))
    bases = " ".join(f"b{n},depot,{3 + n}" for n in range(4))
    tables = frames(
        parts=f"part,price,mtbf_hours,repair_days,quantity {parts}",
        sites=f"site,parent,transit_days depot,, {bases}",
        fleet="site,system,count,hours_per_year " + " ".join(f"b{n},jet,{5 + n},1500" for n in range(4)),
    )
    for name, table in tables.items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    words = ("solve", tmp_path, "--site-availability", 0.9, "--gap", 0.002, "--json")
    one, two = (run_process(*words, SPAROPT_THREADS=threads).json() for threads in "12")
    assert (one["stock"], one["bound"]) == (two["stock"], two["bound"])
