"""What rounding leaves of a zero is never shown."""

import json

import pandas as pd
import pytest

from sparopt.formatting import text
from sparopt.reporting.view import plain


@pytest.mark.parametrize("residue", [-0.0, -1.9e-19, 0.3 - (0.1 + 0.2), -2e-10, 5.5e-17])
def test_text_shows_it_as_zero(residue):
    assert (text.number(residue), text.money(residue), text.percent(residue)) == ("0", "0", "0.00%")


def test_a_figure_that_rounds_to_zero_has_no_sign_and_a_small_one_stays():
    assert (text.money(-0.001), text.percent(-1e-8)) == ("0.00", "0.0000%")
    assert (text.number(-2e-6), text.number(3e-10), text.money(-0.01)) == ("-2e-06", "3e-10", "-0.01")


def test_json_has_no_negative_residue_and_keeps_a_tiny_chance():
    values = [-0.0, -1.9e-19, 1e-30, -0.5]
    assert json.dumps(plain(values)) == "[0.0, 0.0, 1e-30, -0.5]"
    assert json.dumps([row["x"] for row in plain(pd.DataFrame({"x": values}))]) == "[0.0, 0.0, 1e-30, -0.5]"
