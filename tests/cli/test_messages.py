"""What the user is told: unused input, the order of warnings, and the command to try."""

import os
import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import sparopt
from sparopt.cli import main
from tests.support import MODELS, ROOT, frames, wide, write_texts

PARTS = "part,price,quantity,mtbf_hours,repair_days a,10,1,500,20"
FLEET = "site,system,count,hours_per_year main,tug,5,1000"
HISTORY = "part,period,failures " + " ".join(f"a,2020-{n:02},{n % 2}" for n in range(1, 13))
COMMANDS = {
    "solve": lambda model: sparopt.solve(model, fill_rate=0.9),
    "evaluate": sparopt.evaluate,
    "frontier": sparopt.frontier,
    "explain": lambda model: sparopt.explain(model, "a"),
    "period": lambda model: sparopt.evaluate(model, period=1),
    "simulate": lambda model: sparopt.simulate(model, replications=2),
    "backtest": lambda model: sparopt.backtest(model, holdout=3, fill_rate=0.9),
    "estimate": sparopt.estimate,
    "service": lambda model: sparopt.protect(model, service=0.9),
    "lifetime": lambda model: sparopt.protect(model, no_stockout=0.9, years=1),
    "schedule": lambda model: sparopt.schedule(model, risk=0.1, periods=1),
    "forecast": sparopt.forecast,
}


@pytest.mark.parametrize(
    ("added", "named", "users"),
    [
        ({"repairers": 3}, '"repairers"', {"simulate", "schedule"}),
        ({"service": 0.9}, '"service"', {"service"}),
        ({"no_stockout": 0.9}, '"no_stockout"', {"lifetime", "forecast"}),
        ({"duane_lambda": 0.002, "duane_beta": 1}, '"duane_beta"', {"period", "schedule"}),
        ({"current_max": 3}, '"current_max"', {"backtest", "solve", "period", "evaluate", "explain"}),
        (
            {"min_order": 5},
            '"min_order"',
            {"solve", "period", "evaluate", "explain", "frontier", "simulate", "backtest"},
        ),
        (
            {"holding_rate": 0.2},
            '"holding_rate"',
            {"solve", "period", "evaluate", "explain", "frontier", "backtest"},
        ),
        ({}, "programme table", {"period", "schedule"}),
    ],
)
def test_a_command_names_the_input_that_it_does_not_use(added, named, users):
    tables = frames(parts=PARTS, fleet=FLEET, history=HISTORY, programme="site,period,hours main,1,400")
    tables["parts"] = tables["parts"].assign(**added)
    model = sparopt.read(tables)
    silent = {
        name
        for name, command in COMMANDS.items()
        if not any(named in each and "not used" in each for each in command(model).warnings)
    }
    assert silent == users


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"programme": "site,period,hours main,1,9999999"}, "row 2, hours: .* more than the calendar"),
        ({"programme": "site,period,hours main,2030,100 main,2030-02,5"}, "row 3, period: .* overlaps"),
        ({"parts": PARTS.replace("days", "days,duane_beta") + ",0.7"}, "duane_lambda: blank"),
        ({"settings": "setting,value anchor,median"}, "neither mean nor mode"),
    ],
)
def test_check_refuses_what_a_later_command_would(tables, message):
    with pytest.raises(sparopt.InputError, match=message):
        sparopt.check(frames(**{"parts": PARTS, "fleet": FLEET} | tables))


def test_unpriced_parts_come_first_with_their_number_and_units():
    parts = frames(p="part,price,lead_days,demand_per_year,colour a,0,30,5,red b,0,30,9,red c,4,30,5,red")[
        "p"
    ]
    result = sparopt.solve(parts, fill_rate=0.9)
    units = result.plan.set_index("part")["quantity"][["a", "b"]].sum()
    assert "2 parts" in result.warnings[0] and f"{units} units" in result.warnings[0]


def test_an_unreachable_target_at_many_sites_is_summarised():
    sites = pd.DataFrame({"site": ["top", *range(60)], "parent": [None, *["top"] * 60], "transit_days": 1})
    fleet = pd.DataFrame({"site": range(60), "system": "tug", "count": 2, "hours_per_year": 900})
    fleet["scheduled_downtime"] = np.linspace(0.1, 0.2, 60)
    with pytest.raises(sparopt.UnreachableError) as refusal:
        sparopt.solve({"sites": sites, "fleet": fleet, **frames(parts=PARTS)}, site_availability=0.95)
    lines = str(refusal.value).splitlines()
    assert len(lines) == 4 and "at 59 cannot" in lines[0] and "57 more" in lines[3]


def retried(capfd, *words):
    code = main([str(word) for word in words])
    command = capfd.readouterr().err.splitlines()[-1]
    assert command.startswith("try: sparopt ")
    return code, shlex.split(command)[2:]


def test_the_first_refusal_gives_a_command_that_works(tmp_path, capfd):
    table = wide(np.array([[1, np.nan, 2], [0, 3, np.nan]])).rename(columns={"lead_days": "Del. time"})
    table.to_csv(path := tmp_path / "my parts.csv", index=False)
    code, words = retried(capfd, "solve", path)
    assert code == 2 and words[2:] == ["--column", "Del. time=lead_days", "--fill-rate", "95%"]
    assert main(words) == 0


def test_a_budget_under_the_default_targets_names_them(tmp_path, capfd):
    model = write_texts(tmp_path, parts=PARTS, fleet=FLEET, settings="setting,value availability,0.99")
    code, words = retried(capfd, "solve", model, "--budget", "0.01k")
    assert (code, words[-1], main(words)) == (3, "--no-default-targets", 0)
    assert sparopt.solve(model, budget="0.01k", default_targets=False).cost.total == 10
    with pytest.raises(sparopt.InputError, match="no target"):
        sparopt.solve(model, default_targets=False)


def test_clean_tables_are_written_once_and_need_no_flag(tmp_path):
    (source := tmp_path / "raw.csv").write_text("Item,Cost,Wait (weeks),Jan 2020,Feb 2020\n007,3,2,4,\n")
    flags = ["--column", "Wait (weeks)=lead_days", "--blanks", "zero"]
    for name in ("clean", "clean.xlsx"):
        assert main(["check", str(source), *flags, "--write-model", str(tmp_path / name)]) == 0
        tables = sparopt.read(tmp_path / name).tables
        assert tables["parts"][["part", "lead_days"]].to_numpy().tolist() == [["007", 14]]
        assert tables["history"]["failures"].tolist() == [4, 0]


def test_todays_levels_are_a_plan():
    parts = frames(p="part,price,lead_days,demand_per_year,Min,Max a,5,73,5,1,2 b,7,73,5,1,")["p"]
    result = sparopt.evaluate(parts, "current")
    assert (result.cost.total, result.warnings) == (17, ())
    assert result.backorders == pytest.approx((3 / np.e - 1 + 1 / np.e) / 2 + 1 / np.e)  # "a" holds 1 or 2.


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("words", [["check", MODELS / "shared-motor"], ["--version"], ["--help"]])
def test_a_full_standard_output_gives_one_line(words):
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [sys.executable, "-m", "sparopt", *words],
            stdout=full,
            stderr=subprocess.PIPE,
            text=True,
            cwd=ROOT,
        )
    assert done.returncode == 2
    assert done.stderr == "error: the standard output cannot be written: No space left on device\n"


def test_a_plan_too_long_for_a_sheet_is_refused_before_the_work(tmp_path, capfd, monkeypatch):
    result = sparopt.evaluate(MODELS / "shared-motor")
    monkeypatch.setattr("sparopt.tables.files.sheets.MAX_SHEET_ROWS", 3)
    for work in ("sparopt.studies.planning.optimise", "sparopt.studies.comparison.trace_frontier"):
        monkeypatch.setattr(work, lambda *_: pytest.fail("the work was begun"))
    assert (
        main(["solve", str(MODELS / "shared-motor"), "--budget", "9k", "--out", str(tmp_path / "a.xlsx")])
        == 2
    )
    assert "more rows than a sheet" in capfd.readouterr().err
    with pytest.raises(sparopt.InputError, match="more rows than a sheet"):
        result.write(tmp_path / "a.xlsx")


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
@pytest.mark.parametrize("mode", [0o600, 0o664])
@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "a.html"])
def test_a_replaced_output_keeps_its_permissions(tmp_path, name, mode):
    (path := tmp_path / name).touch()
    path.chmod(mode)
    result = sparopt.evaluate(MODELS / "shared-motor")
    (result.write_report if name.endswith("html") else result.write)(path)
    assert path.stat().st_size and path.stat().st_mode & 0o777 == mode
