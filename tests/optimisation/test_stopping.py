"""Stops and time limits at every stage of each kind of search, with no real clock."""

import math
import threading
import time
from contextlib import nullcontext
from functools import partial

import numpy as np
import pandas as pd
import pytest
from pyomo.core import Constraint

import sparopt
from benchmarks.fleets import generate
from benchmarks.levels import level_first, with_options
from benchmarks.phasing import with_programme
from benchmarks.shape import Shape
from sparopt.errors import code_of
from sparopt.optimisation.core import anytime
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.milp import Milp, Rows, Stop, solve_milp
from tests.support import MODELS, ROOT, close

ANNUAL = {"objective": "annual", "holding_rate": 0.2}
ABOUT_TIME = {"stopped", "out-of-time", "hurried"}
TEMPLATE = ROOT / "sparopt" / "template"
SEARCHES = {
    "single parts": partial(sparopt.solve, generate(Shape(40, 4)), availability=0.99),
    "assemblies": partial(sparopt.solve, generate(Shape(3, 3, sub_parts=2)), availability=0.99, gap=0.01),
    "lots": partial(sparopt.solve, MODELS / "storeroom", fill_rate=0.95, order_cost=50, **ANNUAL),
    "levels": partial(sparopt.solve, with_options(Shape(3, 2, hubs=2), 2), availability=0.99, **ANNUAL),
    "exact": partial(sparopt.solve, generate(Shape(3, 2)), availability=0.99, evaluator="exact"),
    "phase": partial(sparopt.phase, with_programme(Shape(6, 2), "mixed", 3), availability=0.99),
}


class StopAfter(threading.Event):
    """It is set once it has been looked at so many times."""

    def __init__(self, looks):
        super().__init__()
        self.looks = 0
        self._most = looks

    def is_set(self):
        self.looks += 1
        return self.looks > self._most


class FakeTime:
    """It stands still for so many looks, and then jumps by `leap` seconds."""

    def __init__(self, monkeypatch, looks=math.inf, leap=0.0):
        self.looks = 0
        self._most = looks
        self._leap = leap
        monkeypatch.setattr(anytime, "_now", self.now)

    def now(self):
        self.looks += threading.current_thread() is threading.main_thread()
        return self._leap if self.looks > self._most else 0.0


def minimised(result):
    if isinstance(result, sparopt.Phasing):
        return result.cost.discounted
    return result.annual.total if result.objective == "annual" else result.cost.total


def about_time(result):
    return [code_of(warning) for warning in result.warnings if code_of(warning) in ABOUT_TIME]


@pytest.mark.parametrize("kind", SEARCHES)
def test_a_stop_at_any_stage_gives_a_plan_whose_bound_holds(kind, monkeypatch):
    FakeTime(monkeypatch)
    never = StopAfter(math.inf)
    with sparopt.stoppable(never):
        whole = SEARCHES[kind]()
    assert about_time(whole) == []

    left_a_gap = False
    for looks in np.linspace(0, never.looks, 9).astype(int):
        with sparopt.stoppable(StopAfter(looks)):
            stopped = SEARCHES[kind]()
        assert stopped.bound <= minimised(whole) * (1 + 1e-9)
        assert minimised(stopped) >= whole.bound * (1 - 1e-9)
        if stopped.status == "feasible" and stopped.gap > whole.gap:
            left_a_gap = True
            assert about_time(stopped) == ["stopped"]
        assert about_time(stopped) in ([], ["stopped"])
    assert left_a_gap


@pytest.mark.parametrize("kind", SEARCHES)
def test_the_best_so_far_only_improves_and_ends_at_the_result(kind):
    heard = []
    with sparopt.listening(heard.append):
        result = SEARCHES[kind]()
    figures = pd.DataFrame([note.fields for note in heard if code_of(note) == "best-so-far"])
    assert figures["value"].is_monotonic_decreasing
    assert figures["gap"].round(9).is_monotonic_decreasing
    assert figures["value"].iloc[-1] == close(minimised(result), abs=1)  # Only a change in the words is said.
    assert figures["gap"].iloc[-1] == close(result.gap, abs=1e-4)


@pytest.mark.parametrize("kind", SEARCHES)
def test_a_limit_is_blamed_if_it_ends_the_search_and_only_then(kind, monkeypatch):
    search = partial(SEARCHES[kind], method="marginal", gap=0, time_limit=1e6)
    untimed = FakeTime(monkeypatch)
    assert about_time(search()) == []

    FakeTime(monkeypatch, looks=3, leap=2e6)
    assert about_time(search()) == ["out-of-time"]

    FakeTime(monkeypatch, looks=untimed.looks, leap=2e6)  # The time runs out once the search is over.
    assert about_time(search()) == []


def test_a_limit_that_only_shortens_a_step_is_not_said_to_have_ended_the_search(monkeypatch):
    FakeTime(monkeypatch, looks=3, leap=6e5)  # That is past the multipliers' share.
    result = SEARCHES["single parts"](method="marginal", gap=0, time_limit=1e6)
    assert about_time(result) == ["hurried"]


def test_a_stop_ends_a_milp_with_its_bound():
    """A market-split programme, which takes HiGHS minutes. The columns after the binaries are the misses."""
    rng = np.random.default_rng(0)
    rows = Rows()
    for n, factors in enumerate(rng.integers(100, size=(6, 50))):
        half = factors.sum() // 2
        rows.add_one([*range(50), 50 + n, 56 + n], [*factors, 1, -1], upper=half, lower=half)
    is_miss = np.arange(62) >= 50
    milp = Milp(1.0 * is_miss, np.where(is_miss, np.inf, 1.0), ~is_miss, [rows])
    clock = Clock(stop=StopAfter(20))
    values, bound = solve_milp(milp, Stop(10**9, clock))
    assert clock.cut_short
    assert 0 <= bound <= milp.cost @ values


def test_a_stop_with_no_plan_says_so():
    with sparopt.stoppable(StopAfter(0)), pytest.raises(sparopt.NoPlanError) as raised:
        sparopt.solve(MODELS / "shared-motor", availability=0.9, assurance=0.9, judged="year")
    assert raised.value.code == "stopped-without-plan"


def test_a_stopped_frontier_is_the_start_of_the_whole_one():
    whole = sparopt.frontier(MODELS / "storeroom")
    with sparopt.stoppable(StopAfter(12)):
        stopped = sparopt.frontier(MODELS / "storeroom")
    assert about_time(stopped) == ["stopped"]
    assert 1 < len(stopped.points) < len(whole.points)
    assert list(stopped.points["backorders"]) == close(
        list(whole.points["backorders"][: len(stopped.points)])
    )


def test_outputs_after_a_stop_say_what_they_leave_out(tmp_path):
    result = sparopt.solve(TEMPLATE)
    heard = []
    with sparopt.stoppable(StopAfter(0)), sparopt.listening(heard.append):
        result.write(tmp_path / "plan.xlsx")
        result.write_report(tmp_path / "plan.html")
    assert "pricing" not in heard
    assert {"stopped-before-surplus", "stopped-before-moves"} <= set(map(code_of, result.all_warnings()))
    assert (tmp_path / "plan.html").read_text("utf-8").count("as the run was stopped") == 3
    assert sparopt.evaluate(TEMPLATE, tmp_path / "plan.xlsx").cost.total == close(result.cost.total)


def test_with_no_time_for_floors_a_guess_at_the_stock_beats_choosing_the_level_first(monkeypatch):
    tables = with_options(Shape(60, 12, 3, 3, common=0.1), 3)
    tables["resources"]["cost_per_year"] /= 100  # As in a large fleet, where many parts share each.
    asked = {"availability": 0.95, "method": "marginal", "gap": 0.05, **ANNUAL}
    FakeTime(monkeypatch)
    guessed = sparopt.solve(tables, time_limit=0.1, **asked)
    first = sparopt.solve(level_first(tables), time_limit=0.1, **asked).annual
    assert guessed.availability >= 0.95
    assert guessed.annual.total < first.total
    assert 0 < guessed.bound <= first.repair + first.purchases + first.resources
    assert about_time(guessed) == ["hurried"]


def test_the_alarm_ends_a_kernel_with_floors_that_hold(monkeypatch):
    search = partial(SEARCHES["single parts"], time_limit=1e6, method="marginal")
    whole = search()
    monkeypatch.setattr(Clock, "alarm", lambda clock: nullcontext(np.ones(1, bool)))
    assert 0 <= search().bound < whole.bound


def test_the_alarm_is_set_by_a_stop():
    stop = threading.Event()
    with Clock(stop=stop).alarm() as flag:
        assert not flag[0]
        stop.set()
        give_up = time.monotonic() + 60
        while not flag[0] and time.monotonic() < give_up:
            time.sleep(0.01)
        assert flag[0]


def _with_history():
    parts = pd.DataFrame({"part": list("abcdefgh"), "price": np.arange(3, 11), "lead_days": 60})
    months = pd.DataFrame({"period": [f"2030-{month:02}" for month in range(1, 13)]})
    history = parts[["part"]].merge(months, how="cross")
    history["quantity"] = np.random.default_rng(0).poisson(2, len(history))
    return {"parts": parts, "history": history}


def _formulated(**options):
    """A linear constraint makes it search again, where the MILP alone would go by HiGHS's real clock."""
    opened = sparopt.formulate(generate(Shape(20, 3)), availability=0.99, candidates=50)
    opened.model.rule = Constraint(expr=next(iter(opened.model.stock.values())) <= 100)
    return opened.solve(**options)


OTHER_COMMANDS = {
    "kit": partial(sparopt.kit, generate(Shape(40, 1)), days=90, confidence=0.9, gap=0),
    "explain": partial(sparopt.explain, MODELS / "shared-motor", "motor", availability=0.9, gap=0),
    "backtest": partial(
        sparopt.backtest, _with_history(), holdout=2, fill_rate=0.9, method="marginal", gap=0
    ),
    "formulate": _formulated,
}


@pytest.mark.parametrize("command", OTHER_COMMANDS)
def test_every_other_command_blames_a_limit_only_if_it_ran_out(command, monkeypatch):
    FakeTime(monkeypatch)
    assert about_time(OTHER_COMMANDS[command](time_limit=1e6)) == []
    assert about_time(OTHER_COMMANDS[command](time_limit=0)) == ["out-of-time"]
