"""Each function and command takes the options that the manual's table gives it, and they take effect."""

import inspect
import pickle
import re
from typing import get_args

import numpy as np
import pytest
from typer.main import get_command

import sparopt
from sparopt import literals
from sparopt.api.keywords import keywords_of
from sparopt.cli.app import app
from sparopt.errors import flag
from sparopt.evaluation.evaluator import EVALUATORS
from sparopt.inputs.question import Question
from sparopt.simulation.judging import PERIODS_A_YEAR
from sparopt.simulation.randomness import TIMES
from tests.support import MODELS, ROOT, frames, model_plan, model_tables, wide
from tests.test_message_codes import lines_without_a_code

MOTOR = MODELS / "shared-motor"
FUNCTIONS = [name for name in sparopt.__all__ if inspect.isfunction(getattr(sparopt, name))]
# It is taken only so that it can be refused with its reason, as it was in an earlier release.
TAKEN_TO_BE_REFUSED = {("phase", "reallocate")}


def documented():
    """Whether each function takes each option, as the table in the manual says."""
    page = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")
    section = page.split("## Where each option applies")[1].split("\n## ")[0]
    header, _, *rows = [line.strip("|").split("|") for line in section.splitlines() if line.startswith("|")]
    functions = [cell.strip() for cell in header[1:]]
    return {
        (function, name.replace("-", "_")): cell.strip() == "yes"
        for flags, *cells in rows
        for name in re.findall(r"`--([\w-]+)`", flags)
        for function, cell in zip(functions, cells, strict=True)
    }


def test_the_library_takes_what_the_table_says():
    table = documented()
    assert len(table) > 200
    taken = {(function, name): name in keywords_of(getattr(sparopt, function)) for function, name in table}
    assert {pair for pair in table if table[pair] != taken[pair]} == TAKEN_TO_BE_REFUSED


def test_the_table_has_every_option_of_solve_but_the_targets():
    listed = {name for _, name in documented()}
    named = set(inspect.signature(sparopt.solve).parameters) - {"model", "targets"}
    assert named <= listed


@pytest.mark.parametrize("name", sorted(set(FUNCTIONS) & set(get_command(app).commands) - {"init"}))
def test_a_command_has_a_flag_for_each_keyword_and_no_other(name):
    command = get_command(app).commands[name]
    of_files = {parameter.name for parameter in get_command(app).commands["check"].params}
    of_files |= {"report", "out", "models", "reading"}
    flags = {parameter.name for parameter in command.params} - of_files
    assert flags == set(keywords_of(getattr(sparopt, name))) - of_files
    for parameter in command.params:
        assert parameter.param_type_name == "argument" or flag(parameter.name) in parameter.opts


@pytest.mark.parametrize("name", FUNCTIONS)
def test_an_unknown_keyword_raises_one_error_everywhere(name):
    arguments = [MOTOR] if name == "preview" else []
    with pytest.raises(TypeError, match=f'"colour" is not an option of {name}') as caught:
        getattr(sparopt, name)(*arguments, colour="red")
    error = pickle.loads(pickle.dumps(caught.value))
    assert isinstance(error, sparopt.InputError) and isinstance(error, TypeError)
    assert (error.code, error.fields) == ("unknown-option", {"function": name, "option": "colour"})


@pytest.mark.parametrize(
    ("call", "meant"),
    [
        (lambda: sparopt.solve(MOTOR, availabilty=0.9), "availability"),
        (lambda: sparopt.frontier(MOTOR, holding_rat=0.2), "holding_rate"),
        (lambda: sparopt.estimate(MOTOR, omegas=2), "omega"),
        (lambda: sparopt.read(MOTOR, column={}), "columns"),
        (lambda: sparopt.preview(MOTOR, encodng="utf-8"), "encoding"),
        (lambda: sparopt.batch(MOTOR, out="unused", reading={"sheets": "a"}), "sheet"),
        (lambda: sparopt.frontier(MOTOR).plan_at(budgt=1), "budget"),
    ],
)
def test_a_misspelt_keyword_gets_a_suggestion(call, meant):
    with pytest.raises(sparopt.InputError, match=f'did you mean "{meant}"'):
        call()


def test_an_option_that_does_not_apply_is_refused_by_name():
    for (function, name), applies in documented().items():
        if not applies and (function, name) not in TAKEN_TO_BE_REFUSED:
            with pytest.raises(TypeError) as caught:
                getattr(sparopt, function)(MOTOR, **{name: 1})
            assert caught.value.code == "option-does-not-apply"
            assert caught.value.fields == {"function": function, "option": name}


@pytest.mark.parametrize(
    ("function", "options", "refused"),
    [
        ("explain", {"part": "motor", "gap": 0.05}, "gap"),
        ("explain", {"part": "motor", "stock": model_plan("shared-motor"), "time_limit": 1}, "time_limit"),
        ("backtest", {"holdout": 1, "evaluator": "bop"}, "evaluator"),
        ("protect", {"no_stockout": 0.9, "queues": True}, "queues"),
        ("kit", {"days": 1, "stock": model_plan("shared-motor"), "from_scratch": True}, "from_scratch"),
        ("batch", {"out": "unused", "phase": True, "judged": "year", "assurance": 0.9}, "assurance"),
        ("batch", {"out": "unused", "shared": True, "judged": "year", "assurance": 0.9}, "assurance"),
    ],
)
def test_an_option_that_cannot_apply_to_this_run_is_refused_by_name(function, options, refused):
    with pytest.raises(sparopt.InputError, match=flag(refused)) as caught:
        getattr(sparopt, function)(MOTOR, **options)
    assert refused in caught.value.fields["options"]


def test_the_literal_types_are_the_engines_choices():
    assert set(get_args(literals.EvaluatorName)) == {*EVALUATORS, "exact"}
    assert set(get_args(literals.Judged)) == set(PERIODS_A_YEAR)
    assert set(get_args(literals.Times)) == set(TIMES)


def test_a_question_is_made_again_from_its_own_keywords():
    question = Question.of(
        availability="95%", gap="1%", holding_rate="20%", objective="annual", judged="year", assurance=0.9
    )
    assert (question.targets.values, question.search.gap) == ({"availability": 0.95}, 0.01)
    assert Question.of(**question.keywords()) == question
    phased = Question.of(budgets="1k,2k", from_scratch=True, default_targets=False)
    assert Question.of(**phased.keywords()) == phased


def test_one_error_lists_every_bad_number():
    with pytest.raises(sparopt.InputError) as caught:
        sparopt.solve(MOTOR, availability=2, gap="wide", order_cost=-1)
    assert [line.split(":")[0] for line in caught.value.problems] == [
        "--availability",
        "--gap",
        "--order-cost",
    ]


def test_the_packages_behind_the_options_give_every_message_a_code():
    packages = ("api", "batching", "cli", "formatting", "inputs", "reporting", "results", "studies")
    files = [file for package in packages for file in (ROOT / "sparopt" / package).rglob("*.py")]
    found = [f"{file}:{line}" for file in files for line in lines_without_a_code(file.read_text("utf-8"))]
    assert found == []


def two_sites(**columns):
    """Each site needs 2 units, at 100 each, for 0.06 backorders in all. The west owns 5."""
    tables = frames(
        parts="part,price,lead_days a,100,73",
        sites="site west east",
        demand="part,site,demand_per_year a,west,3 a,east,3",
        stock="part,site,on_hand a,west,5",
    )
    return tables | {"parts": tables["parts"].assign(**columns)}


def test_a_frontier_takes_the_rates_of_a_year():
    curve = sparopt.frontier(two_sites(), shortage_cost=1000)
    purchases = 6 * 100
    shown = curve.points.dropna(subset="annual_cost")
    assert len(shown) > 2
    assert list(shown["annual_cost"]) == pytest.approx(list(purchases + 1000 * shown["backorders"]))
    assert curve.plan_at(point=0).annual.total == pytest.approx(shown["annual_cost"].iloc[0])
    assert "annual_cost" not in sparopt.frontier(two_sites()).points


def test_a_frontier_from_scratch_starts_with_no_stock():
    first = sparopt.frontier(two_sites(), from_scratch=True).points.iloc[0]
    assert (first["total_cost"], first["backorders"]) == (0, pytest.approx(6 * 73 / 365))


def test_a_formulation_takes_the_costs_and_from_scratch():
    def solved(**options):
        return sparopt.formulate(two_sites(), backorders=0.06, **options).solve()

    assert solved(reallocate=True, move_cost=10).cost.total == 2 * 10
    fresh = solved(from_scratch=True, shortage_cost=1000)
    assert fresh.cost.total == 4 * 100
    assert fresh.annual.shortage == pytest.approx(1000 * fresh.backorders)


def test_a_simulation_counts_the_moves_against_a_budget():
    plan = frames(plan="part,site,quantity a,west,2 a,east,2")["plan"]
    run = sparopt.simulate(two_sites(), plan, reallocate=True, move_cost=10, budget=15, replications=2)
    assert (run.verdict.measure, run.verdict.realised, run.verdict.held) == ("budget", 20, False)


def test_explain_passes_the_search_on(monkeypatch):
    from sparopt.studies import planning

    seen = {}
    optimise = planning.optimise

    def watched(*arguments, **keywords):
        seen.update(keywords)
        return optimise(*arguments, **keywords)

    monkeypatch.setattr(planning, "optimise", watched)
    start = model_plan("shared-motor")
    sparopt.explain(MOTOR, "motor", availability=0.9, method="marginal", gap=0.2, time_limit=50, start=start)
    assert (seen["method"], seen["tolerance"], seen["clock"].seconds) == ("marginal", 0.2, 50)
    assert seen["start"].stock.any()


def test_a_kit_from_scratch_is_that_of_a_model_that_owns_nothing():
    tables = model_tables("ship-kit")
    unowned = sparopt.kit(tables, days=10, confidence=0.9)
    tables["parts"]["on_hand"] = 1
    assert sparopt.kit(tables, days=10, confidence=0.9).cost.total < unowned.cost.total
    assert sparopt.kit(tables, days=10, confidence=0.9, from_scratch=True).cost == unowned.cost


def test_a_search_option_on_a_given_kit_draws_a_warning():
    found = sparopt.kit(MODELS / "ship-kit", days=10, confidence=0.9)
    judged = sparopt.kit(MODELS / "ship-kit", days=10, stock=found, gap=0.1)
    assert [note.fields for note in judged.warnings if note.code == "option-not-used"] == [
        {"options": ["gap"]}
    ]


def test_phasing_from_scratch_is_that_of_a_model_that_owns_nothing():
    tables = model_tables("kim-flight-lines")
    unowned = sparopt.phase(tables, availability=0.99)
    site = unowned.buys["site"][0]
    tables |= frames(stock="part,site,on_hand unit,x,1")
    tables["stock"]["site"] = site
    assert sparopt.phase(tables, availability=0.99).cost.total < unowned.cost.total
    assert sparopt.phase(tables, availability=0.99, from_scratch=True).cost == unowned.cost


def test_protection_in_a_period_follows_that_periods_hours():
    tables = frames(
        parts="part,price,mtbf_hours,lead_days,quantity a,1,100,365,1",
        fleet="site,system,count,hours_per_year main,van,1,100",
        programme="site,period,hours main,2025,100 main,2026,300",
    )
    pipelines = [
        sparopt.protect(tables, service=0.9, period=year).stock["pipeline"][0] for year in (2025, 2026)
    ]
    assert pipelines == pytest.approx([1, 3])


def test_protection_counts_a_parts_own_queue():
    tables = frames(parts="part,price,demand_per_year,repair_days,repairers a,1,5,36.5,1")
    free, queued = (
        sparopt.protect(tables, service=0.9, queues=on).stock["pipeline"][0] for on in (False, True)
    )
    assert free == pytest.approx(0.5)
    assert queued >= 0.75 - 1e-9  # The mean number in an M/D/1 queue at this load, the least for any spread.


STEADY = np.random.default_rng(1).poisson(3.0, (3, 30))


def test_a_backtest_takes_the_evaluator_and_an_assurance():
    plain = sparopt.backtest(wide(STEADY), holdout=6, fill_rate=0.9, evaluator="metric")
    assert plain.plan.evaluator == "metric"
    assured = sparopt.backtest(wide(STEADY), holdout=6, fill_rate=0.9, judged="quarter", assurance=0.9)
    assert assured.plan.assurance.raised and assured.plan.contract.miss_chance <= 0.1
    assert assured.verdict.asked == 0.9
    assert assured.cost.total > plain.cost.total


def test_a_backtest_prices_its_moves():
    tables = two_sites()
    rows = " ".join(
        f"a,{site},2024-{month:02},{month % 2}" for site in ("west", "east") for month in range(1, 13)
    )
    tables |= frames(history=f"part,site,period,failures {rows}")
    plan = frames(plan="part,site,quantity a,west,2 a,east,2")["plan"]
    assert sparopt.backtest(tables, holdout=3, stock=plan, reallocate=True, move_cost=10).cost.total == 2 * 10


def test_a_batch_takes_an_assurance(tmp_path):
    options = {"availability": 0.9, "judged": "year", "assurance": 0.8}
    alone = sparopt.solve(MOTOR, **options)
    assert alone.assurance.raised
    assert list(sparopt.batch(MOTOR, out=tmp_path, **options).jobs["cost"]) == [alone.cost.total]
