"""What the commands make of options: closed forms, the plan's way back in, and what is refused."""

import json

import pandas as pd
import pytest

import sparopt
from benchmarks.levels import level_first, with_options
from benchmarks.shape import Shape
from sparopt.cli import main
from sparopt.optimisation.core import tuning
from tests.levels.option_models import every_choice, resources_cost, written_out
from tests.reference import Reference
from tests.support import MODELS, close, frames, model_tables, shuffled

MODEL = MODELS / "repair-levels"
ASKED = {"objective": "annual", "availability": 0.98}
# Ten units a year are removed at each of two bases. No stock is held, as a shortage costs nothing.
STEADY = {
    "parts": "part,price,lead_days unit,1000,90 card,100,30",
    "sites": "site,parent,transit_days depot,, east,depot,0 west,depot,0",
    "demand": "part,site,demand_per_year unit,east,10 unit,west,10",
    "structure": "parent,part,share unit,card,0.5",
    "options": "part,repair_at,repair_days,repair_cost,resource unit,1,30,300,bench unit,2,3,200,bench "
    "unit,discard,,, card,1,9,10,iron card,discard,,,",
}


@pytest.fixture(scope="module")
def result():
    return sparopt.solve(MODEL, **ASKED)


def choice_of(result):
    return dict(result.choices.to_numpy().tolist())


@pytest.mark.parametrize(
    ("bench", "iron", "choice", "repair", "purchases", "resources"),
    [
        (1500, 800, {"unit": "2", "card": "1"}, 20 * 200 + 10 * 10, 0, 2 * 1500 + 800),
        (2500, 950, {"unit": "1", "card": "discard"}, 20 * 300, 10 * 100, 2500),
        (14000, 800, {"unit": "discard"}, 0, 20 * 1000, 0),
    ],
)
def test_a_resource_is_paid_at_each_site_and_a_discarded_assembly_draws_nothing(
    bench, iron, choice, repair, purchases, resources
):
    tables = frames(**STEADY, resources=f"resource,cost_per_year bench,{bench} iron,{iron}")
    found = sparopt.solve(tables, objective="annual", holding_rate=0.2)
    annual = found.annual
    assert choice_of(found).items() >= choice.items()
    assert (annual.repair, annual.purchases, annual.resources) == close((repair, purchases, resources))
    assert (found.status, annual.total) == ("optimal", close(repair + purchases + resources))
    assert sparopt.evaluate(tables, found, holding_rate=0.2).annual == annual


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx", None])
def test_the_plan_carries_its_choices(result, name, tmp_path):
    if name:
        result.write(tmp_path / name)
    again = sparopt.evaluate(MODEL, tmp_path / name if name else result)
    assert (again.annual, again.backorders) == (result.annual, result.backorders)
    assert choice_of(again) == choice_of(result)
    assert not any("options" in each for each in (*again.warnings, *result.warnings))


def test_simulate_and_explain_follow_the_plan(result):
    simulated = sparopt.simulate(MODEL, result, precision=0.02)
    assert simulated.promised.backorders == result.backorders
    assert simulated.backorders == pytest.approx(result.backorders, rel=0.06)
    explained = sparopt.explain(MODEL, "radar", result)
    assert list(explained.pipeline["site"]) == ["north", "south"]
    assert "repaired at echelon 2" in explained.summary()
    assert "discarded" in sparopt.explain(MODEL, "pump", result).summary()


def test_every_output_shows_the_choices(result, tmp_path, capsys):
    flags = ["--objective", "annual", "--availability", "98%", "--json"]
    assert main(["solve", str(MODEL), *flags, "--out", str(tmp_path / "plan.xlsx")]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["choices"][0] == {"part": "radar", "repair_at": "2"}
    sheet = pd.read_excel(tmp_path / "plan.xlsx", "Resources", engine="calamine")
    assert sheet["cost_a_year"].sum() == printed["annual"]["resources"] == 2 * 18000 + 9000
    result.write_report(tmp_path / "report.html")
    assert "Where to repair" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_order_of_rows_and_the_kind_of_file_do_not_matter(result, tmp_path):
    sparopt.check(shuffled(model_tables("repair-levels"), 1)).write_model(tmp_path / "model.xlsx")
    again = sparopt.solve(tmp_path / "model.xlsx", **ASKED)
    assert (choice_of(again), again.annual) == (choice_of(result), result.annual)


def test_whatever_does_not_use_the_options_says_so(result):
    outcomes = (
        sparopt.solve(MODEL, availability=0.9),
        sparopt.evaluate(MODEL, result.plan.drop(columns="repair_at")),
        sparopt.frontier(MODEL),
        sparopt.protect(MODEL, service=0.9),
    )
    for outcome in outcomes:
        assert sum("the options table is not used" in each for each in outcome.warnings) == 1
    partial = sparopt.evaluate(MODEL, result.plan[result.plan["part"] != "radio"])
    assert any("no repair_at for radio" in each for each in partial.warnings)


def with_history():
    months = {f"2025-{month:02}": [month % 3 + 1] for month in range(1, 13)}
    return frames(options="part,repair_at,repair_days,repair_cost a,1,10,40 a,discard,,") | {
        "parts": pd.DataFrame({"part": ["a"], "price": 100, "lead_days": 200, "holding_rate": 0.2} | months)
    }


def best_of_all(tables, **asked):
    totals = []
    for choice in every_choice(tables):
        plain = written_out(tables, choice)
        try:
            total = sparopt.solve(plain, **asked).annual.total
        except sparopt.InputError as error:
            assert "overloaded" in str(error)
        else:
            totals.append(total + resources_cost(tables, choice, Reference(plain).demand))
    return min(totals)


def test_a_history_gives_the_rates_and_a_back_test_keeps_to_the_plain_tables():
    tables, asked = with_history(), {"objective": "annual", "fill_rate": 0.9}
    plain = tables["parts"].assign(repair_days=10, repair_cost=40)
    assert sparopt.solve(tables, **asked).annual.total == close(sparopt.solve(plain, **asked).annual.total)
    tested, without = (sparopt.backtest(each, holdout=4, **asked) for each in (tables, tables["parts"]))
    assert tested.to_dict()["promised"] == without.to_dict()["promised"]
    assert any("the options table is not used" in each for each in tested.warnings)


@pytest.mark.parametrize("evaluator", ["vari-metric", "exact"])
def test_shops_whose_load_changes_and_the_exact_evaluator(evaluator):
    tables = frames(**STEADY, resources="resource,cost_per_year bench,2100 iron,0")
    tables["options"] = tables["options"].head(3)
    if evaluator != "exact":  # The depot's shop is overloaded by 20 repairs of 30 days.
        tables["parts"]["shop"] = ["bay", None]
        tables |= frames(shops="shop,site,repairers bay,depot,1 bay,east,1")
    asked = {"objective": "annual", "holding_rate": 0.2, "backorders": 0.5, "evaluator": evaluator}
    found, least = sparopt.solve(tables, **asked), best_of_all(tables, **asked)
    assert found.annual.total == close(least, rel=1e-4)
    assert found.bound <= least * (1 + 1e-9)


def test_too_many_choices_for_the_exact_evaluator_are_refused():
    with pytest.raises(sparopt.InputError, match=r"over 256 choices .* --evaluator exact"):
        sparopt.solve(with_options(Shape(5, 2, 1), 2), holding_rate=0.2, evaluator="exact", **ASKED)


def test_a_budget_that_only_some_choices_meet_and_one_that_none_does(result):
    assert sparopt.solve(MODEL, budget=result.cost.total, **ASKED).annual.total == close(result.annual.total)
    with pytest.raises(sparopt.UnreachableError, match="no choice of options"):
        sparopt.solve(MODEL, budget=100, **ASKED)


def test_a_large_model_changes_its_options_to_keep_to_a_budget(monkeypatch):
    monkeypatch.setattr(tuning, "CLOSED_CHOICE_PAIRS", 0)
    tables = model_tables("repair-levels")
    tables["resources"]["cost_per_year"] = [60_000, 9000, 8000]  # So that the depot is cheaper by the year.
    assert sparopt.solve(tables, **ASKED).cost.total > 100_000
    assert sparopt.solve(tables, budget=100_000, **ASKED).cost.total <= 100_000


@pytest.mark.parametrize("limit", [None, 0])
def test_a_larger_fleet_beats_choosing_the_level_first(limit):
    tables = with_options(Shape(20, 6, 2, 2, common=0.1), 3)
    joint = sparopt.solve(tables, holding_rate=0.2, time_limit=limit, gap=0.04, **ASKED)
    first = sparopt.solve(level_first(tables), holding_rate=0.2, gap=0.04, **ASKED)
    assert joint.availability >= 0.98
    assert joint.bound <= first.annual.total
    assert limit == 0 or (joint.annual.total <= first.annual.total and joint.gap < 0.05)


def test_a_batch_changes_the_options_table(tmp_path):
    scenarios = pd.DataFrame(
        {"scenario": ["dear"], "table": "options", "column": "repair_cost", "factor": 100}
    )
    jobs = sparopt.batch(MODEL, scenarios=scenarios, out=tmp_path, jobs=1, **ASKED).jobs.set_index("scenario")
    assert choice_of(sparopt.evaluate(MODEL, tmp_path / jobs["plan"]["dear"]))["radar"] == "discard"
