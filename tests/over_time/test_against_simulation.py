"""A few of the benchmark's networks. The evaluator must be close to a simulation in each material period."""

import pytest

import sparopt
from benchmarks.over_time import errors
from benchmarks.programmes import case_of


@pytest.mark.parametrize(
    "name", ["surge, three echelons", "surge, assemblies", "new fleet", "waves", "planned work", "last buy"]
)
def test_the_backorders_of_each_period_are_close_to_a_simulation(name):
    error = errors(name, "solve", seed=0, runs=1000)["error"].abs()
    assert len(error) >= 3
    assert error.median() < 5
    assert error.max() < 20


@pytest.mark.parametrize(("name", "warns"), [("early failures", True), ("wear-out", False)])
def test_parts_that_fail_early_draw_a_warning(name, warns):
    case = case_of(
        f"steady limits, {name}", 4
    )  # With early failures, it simulates at three times its promise.
    result = sparopt.solve(case.tables, **case.targets, gap=0.05)
    assert ("formula-understates" in {warning.code for warning in result.warnings}) == warns
