"""The reference is itself held to published and separately computed figures."""

import pytest

from tests.reference import Reference, as_plan
from tests.reference_waits import bop
from tests.support import model_plan, model_tables, printed


@pytest.mark.parametrize(
    ("name", "evaluator", "backorders", "complementary"),
    [
        ("rossetti-transformer", "vari-metric", "1.9259", "0.0"),
        ("rossetti-transformer", "metric", "1.6218", "0.0"),
        ("shared-motor", "vari-metric", "0.4335136", "0.0"),
        ("shared-motor", "metric", "0.3937327", "0.0"),
        ("shared-motor", "bop", "0.1614426", "0.0"),
        ("three-echelons", "vari-metric", "2.5099949", "3263.5156"),
        ("three-echelons", "metric", "2.0593415", "2555.9693"),
        ("three-echelons", "bop", "0.4369597", "3420.6397"),
    ],
)
def test_known_plans(name, evaluator, backorders, complementary):
    figures = Reference(model_tables(name), evaluator).evaluate(as_plan(model_plan(name)))
    assert figures.backorders == printed(backorders)
    assert figures.complementary_cost == printed(complementary)


def test_backorder_probability():
    assert bop(2.0, 2) == printed("0.1598535")
