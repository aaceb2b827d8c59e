"""A result holds figures: reading it never solves, except through its alternatives."""

import dataclasses
import gc
import inspect
import pickle
import weakref

import pandas as pd
import pytest

import sparopt
from sparopt.cli import main
from sparopt.studies import planning
from tests.support import frames, write_texts

# Each site needs 2 units for 0.06 backorders in all. The west owns 5, so moving 2 would save their price.
TWO_SITES = {
    "parts": "part,price,lead_days a,100,73",
    "sites": "site west east",
    "demand": "part,site,demand_per_year a,west,3 a,east,3",
    "stock": "part,site,on_hand a,west,5",
}
SAVING = "--reallocate would save 200 (100%)"
SHORT_FOR_ALTERNATIVES = {"actions", "changed_upload", "erp_upload", "reallocate_saving"}


@pytest.fixture
def solves(monkeypatch):
    """A weak reference to the evaluator of each search that has been made."""
    made = []
    optimise = planning.optimise

    def counted(*arguments, **keywords):
        evaluator, solution = optimise(*arguments, **keywords)
        made.append(weakref.ref(evaluator))
        return evaluator, solution

    monkeypatch.setattr(planning, "optimise", counted)
    return made


def solved(**options):
    return sparopt.solve(frames(**TWO_SITES), backorders=0.06, **options)


def test_reading_a_result_makes_no_further_solve(solves):
    result = solved()
    names = {name for name in dir(result) if not name.startswith("_")} - SHORT_FOR_ALTERNATIVES
    figures = {name: getattr(result, name) for name in names}
    assert {"warnings", "plan", "sites", "buy_order", "alternatives"} <= figures.keys()
    assert repr(result).startswith("<Result: This plan costs 200")
    assert len(solves) == 1


def test_each_further_solve_is_made_once_and_only_when_needed(solves, tmp_path):
    result = solved()
    result.write(tmp_path / "plan.csv")
    assert len(solves) == 1
    assert list(result.actions["action"]) == ["buy", "surplus"]
    assert list(result.erp_upload["maximum"]) == [2, 2]
    assert len(solves) == 2
    assert result.reallocate_saving.amount == 200
    assert len(solves) == 3
    result.summary()
    result.to_dict()
    result.write(tmp_path / "plan.xlsx")
    assert len(solves) == 3


def test_nothing_more_is_solved_if_nothing_is_owned_or_the_plan_is_given(solves):
    result = solved(from_scratch=True)
    given = sparopt.evaluate(frames(**TWO_SITES), result)
    assert result.to_dict()["reallocate_saving"] is given.to_dict()["reallocate_saving"] is None
    assert len(solves) == 1


def test_a_further_solves_warning_goes_with_it_and_stays_in_every_output(tmp_path, capsys):
    result = solved()
    (warning,) = result.alternatives.warnings
    assert warning.startswith(SAVING)
    assert (warning.code, warning.fields) == ("moves-would-save", {"amount": 200, "share": 1})
    assert warning not in result.warnings
    assert warning in result.all_warnings()
    assert warning in result.to_dict()["warnings"]

    result.write(tmp_path / "plan.xlsx")
    assert warning in pd.read_excel(tmp_path / "plan.xlsx", "Summary", engine="calamine").iloc[:, 1].tolist()
    result.write_report(tmp_path / "plan.html")
    assert SAVING in (tmp_path / "plan.html").read_text(encoding="utf-8")

    (tmp_path / "model").mkdir()
    write_texts(tmp_path / "model", **TWO_SITES)
    assert main(["solve", str(tmp_path / "model"), "--backorders", "0.06"]) == 0
    assert f"warning: {SAVING}" in capsys.readouterr().err


def test_the_evaluators_of_further_solves_are_let_go(solves):
    result = solved()
    assert result.alternatives.warnings
    gc.collect()
    assert [evaluator() for evaluator in solves[1:]] == [None, None]


def test_the_figures_of_a_plan_cannot_be_patched():
    with pytest.raises(dataclasses.FrozenInstanceError):
        solved()._plan.stock = None


def test_a_result_and_its_alternatives_cross_to_another_process():
    copy = pickle.loads(pickle.dumps(solved()))
    assert (copy.cost.total, copy.reallocate_saving.amount) == (200, 200)


def test_the_short_forms_are_the_attributes_of_the_alternatives():
    lazy = type(solved().alternatives)
    names = {name for name, _ in inspect.getmembers(lazy) if not name.startswith("_")}
    assert names == SHORT_FOR_ALTERNATIVES | {"warnings"}
