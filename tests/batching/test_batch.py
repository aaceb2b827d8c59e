import json
import re
import shutil
from dataclasses import asdict

import pandas as pd
import pytest

import sparopt
from sparopt.batching.changes import changed
from sparopt.batching.scenarios import read_scenarios
from sparopt.cli import main
from sparopt.errors import Findings
from sparopt.inputs.question import Question
from tests.support import MODELS, frames, model_tables, write_texts

FILTER = MODELS / "provisioned-filter"
FLEET = {
    "parts": "part,price,quantity,mtbf_hours,repair_days a,100,1,900,30 b,250,2,4000,60",
    "sites": "site,parent,transit_days depot,, east,depot,4 west,depot,9",
    "fleet": "site,system,count,hours_per_year east,tug,6,2000 west,tug,3,1500",
}


def test_scenarios_equal_the_edited_models(tmp_path):
    scenarios = frames(
        s="scenario,column,value,factor,site quick,repair_days,,0.5, busy,hours_per_year,,1.2,west "
        "../x,availability,99%,, odd,count,2,,nowhere"
    )["s"]
    result = sparopt.batch(
        frames(**FLEET), scenarios=scenarios, availability=0.95, out=tmp_path / "out", jobs=2
    )
    edits = [
        {},
        {"parts": FLEET["parts"].replace(",30", ",15").replace(",60", ",30")},
        {"fleet": FLEET["fleet"].replace("1500", "1800")},
    ]
    costs = [sparopt.solve(frames(**FLEET | edit), availability=0.95).cost.total for edit in edits]
    costs.append(sparopt.solve(frames(**FLEET), availability=0.99).cost.total)
    summary = pd.read_csv(tmp_path / "out" / "summary.csv")
    assert summary["cost"][:4].tolist() == costs
    assert summary["cost_change"][1:4].tolist() == [cost - costs[0] for cost in costs[1:]]
    assert "nowhere" in summary["error"][4] and result.exit_code == 2
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert sparopt.evaluate(frames(**FLEET), tmp_path / "out" / summary["plan"][3]).cost.total == costs[3]


def test_a_sweep_a_bad_model_twin_names_and_a_second_run(tmp_path, capsys):
    twins = [shutil.copytree(FILTER, tmp_path / side / "fleet") for side in "ab"]
    line = ["batch", *map(str, twins), str(tmp_path / "absent"), "--sweep", "site-availability=0.97,0.99"]

    def run():
        code = main([*line, "--out", str(tmp_path / "out"), "--json", "--jobs", "1"])
        return code, json.loads(capsys.readouterr().out)

    code, first = run()
    assert (code, first["failed"], first["skipped"]) == (2, 2, 0)
    assert [job["cost"] for job in first["jobs"][:4]] == pytest.approx([9510.0361, 9705.0059] * 2)
    assert len(list((tmp_path / "out" / "plans").iterdir())) == 4
    assert run()[1]["skipped"] == 4
    write_texts(twins[1], settings="setting,value horizon_years,1")
    (tmp_path / "out" / first["jobs"][0]["plan"]).write_text("part,site,quantity\n")
    assert run()[1]["skipped"] == 1


def test_a_shared_budget_does_as_well_as_one_merged_model(tmp_path):
    fleets = {
        name: pd.DataFrame(
            {
                "part": [f"{name}{n}" for n in range(20)],
                "price": range(first, first + 20),
                "demand_per_year": rate,
                "lead_days": 90,
            }
        )
        for name, first, rate in (("a", 10, 8), ("b", 30, 20))
    }
    jobs = sparopt.batch(fleets, budget=5000, shared=True, out=tmp_path, jobs=1).jobs
    assert jobs["cost"].sum() <= 5000
    assert jobs["backorders"].sum() == pytest.approx(
        sparopt.solve(pd.concat(fleets.values()), budget=5000).backorders, rel=0.01
    )


def test_flying_more_does_not_dilute_the_history(tmp_path):
    tables = model_tables("provisioned-filter")
    tables["history"] = pd.DataFrame({"part": tables["parts"]["part"], "period": 2020, "failures": 12})
    jobs = sparopt.batch(
        tables, sweep={"hours_per_year": ["x0.5", "x1"]}, site_availability=0.9, out=tmp_path, jobs=1
    ).jobs
    assert jobs["cost"][1] == pytest.approx(2 * jobs["cost"][0], rel=0.1)


def test_a_bad_scenario_is_located(tmp_path):
    with pytest.raises(sparopt.InputError, match=r"row 2, column: .*repair_days"):
        sparopt.batch(FILTER, scenarios=frames(s="scenario,column,factor a,repiar_days,2")["s"], out=tmp_path)


def under(tables, row, **options):
    """The backorders without stock under one what-if. They are the sum of rate × time."""
    change = frames(s=f"scenario,table,column,value,factor,part,site a,{row}")["s"]
    changes = read_scenarios(change, {}, Findings())[1].changes
    model, question = changed(sparopt.read(tables), changes, Question.of(**options))
    return sparopt.evaluate(model, **asdict(question.demand)).backorders


ONE = {
    "parts": "part,price,quantity,failures_per_million_hours,repair_days a,1,1,1000,73",
    "sites": "site,parent,transit_days depot,, east,depot,73",
    "fleet": "site,system,count,hours_per_year east,tug,5,1000",
}
PROGRAMME = {"programme": "site,period,hours east,2030,10000"}
SHORTCUT = {"parts": ONE["parts"], "settings": "setting,value systems,5 hours_per_year,1000"}
GROWING = {"parts": "part,price,quantity,duane_lambda,duane_beta,repair_days a,1,1,0.001,1,73"}


@pytest.mark.parametrize(
    ("tables", "row", "period", "backorders"),
    [
        (ONE, ",mtbf_hours,,2,,", None, 1),
        (ONE, ",mtbf_hours,500,,,", None, 4),
        (ONE, ",mtbf_hours,500,,,east", None, 4),
        (ONE | {"rates": "part,site,mtbf_hours a,east,500"}, ",failures_per_million_hours,,3,,", None, 12),
        (ONE, "repair,fraction,1,,a,east", None, 1),
        (SHORTCUT, ",hours_per_year,,3,,", None, 3),
        (ONE | PROGRAMME, ",hours_per_year,,1.5,,east", 2, 6),
        (ONE | PROGRAMME, ",hours,,1.5,,east", 2, 6),
        (ONE | PROGRAMME | GROWING, ",mtbf_hours,,4,,", 2, 1),
        (ONE | PROGRAMME | GROWING, ",duane_lambda,,2,,", 2, 8),
    ],
)
def test_a_change_reaches_the_figure_however_it_is_given(tables, row, period, backorders):
    assert under(frames(**tables), row, period=period) == pytest.approx(backorders)


@pytest.mark.parametrize(
    ("row", "backorders"),
    [
        (",TAT,146,,,", 3),
        (",TAT,,2,,", 3),
        (",repair_years,0.4,,,", 3),
        (",MTBF,500,,,", 4),
        ("repair,NRTS,100%,,a,east", 2),
    ],
)
def test_a_scenario_takes_the_headers_and_units_that_a_model_does(row, backorders):
    assert under(frames(**ONE), row) == pytest.approx(backorders)


def test_a_rule_for_reading_cannot_be_swept():
    with pytest.raises(sparopt.InputError, match="blanks is a rule for reading"):
        read_scenarios(None, {"blanks": ["zero", "unobserved"]}, Findings())


def test_a_factor_on_nrts_is_on_the_share_sent_away():
    tables = frames(**ONE, repair="part,site,NRTS,repair_days a,east,0.25,0")
    assert under(tables, ",NRTS,,2,,") == pytest.approx(0.5 * 2)


@pytest.mark.parametrize("by_setting", [False, True])
def test_a_table_from_another_file_travels_with_its_job(tmp_path, by_setting):
    (folder := tmp_path / "model").mkdir()
    settings = {"settings": "setting,value table,history=../used.csv"} if by_setting else {}
    write_texts(folder, parts="part,price,lead_days,colour a,1,365,red", **settings)
    reading = {} if by_setting else {"table": {"history": tmp_path / "used.csv"}}
    for used in (400, 900):
        write_texts(tmp_path, used=f"part,period,failures a,2020,{used}")
        jobs = sparopt.batch(folder, budget=0, reading=reading, out=tmp_path / "out", jobs=1).jobs
        assert jobs["backorders"][0] == pytest.approx(used + 0.5) and "colour" in jobs["warnings"][0]


def test_under_one_budget_what_ifs_are_ranked_by_backorders(tmp_path):
    result = sparopt.batch(
        frames(**ONE), sweep={"hours_per_year": ["x1", "x2"]}, budget=0, out=tmp_path, jobs=1
    )
    assert result.jobs["backorders_change"][1] == pytest.approx(2)
    assert "effect on backorders" in result.summary()


def test_each_model_has_one_frontier_whatever_its_targets(tmp_path):
    sweep = {"availability": "0.9,0.95", "price": ["x1", "x2"]}
    sparopt.batch(frames(**ONE), sweep=sweep, out=tmp_path, jobs=1)
    curves = re.findall(r'"name": ?"(model--[^"]+)"', (tmp_path / "report.html").read_text(encoding="utf-8"))
    assert curves == [f"model--availability=0.95-price=x{n}" for n in (1, 2)]


def test_the_cost_of_a_year_under_a_flags_rates(tmp_path):
    parts = frames(parts="part,price,demand_per_year,lead_days,on_hand a,100,100,0,500")
    flags = "--objective annual --holding-rate 20% --order-cost 10 --from-scratch --fill-rate 100% --jobs 1"
    parts["parts"].to_csv(path := tmp_path / "parts.csv", index=False)
    command = [
        "batch",
        str(path),
        *flags.split(),
        "--sweep",
        "order_cost=x1,x4",
        "--out",
        str(tmp_path / "out"),
    ]
    assert main(command) == 0
    summary = pd.read_csv(tmp_path / "out" / "summary.csv")
    # With no lead time, an order of Q arrives as a unit is needed, and (Q - 1) ÷ 2 are on the shelf.
    least = [10_000 + min(order * 100 / q + 20 * (q - 1) / 2 for q in range(1, 99)) for order in (10, 40)]
    assert summary["annual_cost"].tolist() == pytest.approx(least)
    assert summary["cost_change"][1] == pytest.approx(least[1] - least[0])
